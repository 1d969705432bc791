"""How a time limit for a whole day is shared among its decisions."""

import math

from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.records import DAY
from gpu_dvrp.simulation.array_days import ArrayDays
from gpu_dvrp.simulation.day_copy import DayCopy

FIRST_SHARE = 0.1  # of a time limit, for the first plan, which starts from nothing
LAST_SHARE = 0.2  # for the first plan after the cut-off, which no order will disturb
ENDLESS_SHARE = 0.03  # of what is left, for each decision of a day without closing time
CLOSING_SHARE = 0.04  # for the orders that come later than any in the history
LATE_SHARE = 0.8  # of what is left then, for each decision


def allowance(days: ArrayDays, run: int, copy: DayCopy | None, time_limit: float) -> float:
    """The seconds for a run's present decision, from the clock and the rules alone."""
    record, spent = days.records[run].tolist(), float(days.seconds[run])
    cutoff, length = days.runs[run].rules.cutoff, max(record[DAY.end] - record[DAY.start], 1)
    progress = min((record[DAY.now] - record[DAY.start]) / length, 1.0)
    if record[DAY.until] == INFINITE:
        share = 1.0
    elif copy and copy.instance._history and (forecast := copy.forecast):
        if forecast.later(copy.now) == math.inf:
            return (time_limit - spent) * LATE_SHARE
        share = (1 - CLOSING_SHARE) * forecast.progress(copy.now)
    elif record[DAY.end] == INFINITE:
        return (time_limit - spent) * (ENDLESS_SHARE if record[DAY.decisions] else 4 * FIRST_SHARE)
    elif cutoff is None or cutoff == 1:
        share = 1 - (1 - FIRST_SHARE) * (1 - progress) ** 2
    elif progress < cutoff - 1e-9:
        share = FIRST_SHARE + (1 - FIRST_SHARE - LAST_SHARE) * progress / cutoff
    else:
        share = 1.0
    return share * time_limit - spent
