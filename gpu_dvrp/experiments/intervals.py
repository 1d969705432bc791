"""How well a sample's mean is known."""

import math

from gpu_dvrp.model.travel import Floats
from gpu_dvrp.views.what_if_table import CONFIDENCE


def half_width(sample: Floats) -> float:
    """Half the width of Student's interval for the mean. It is infinite for a single value."""
    from scipy.special import stdtrit  # SciPy is slow to import

    if len(sample) < 2:
        return math.inf
    error = sample.std(ddof=1) / math.sqrt(len(sample))
    return float(stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2) * error)
