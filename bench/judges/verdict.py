"""What every judge returns, and the rule that they all apply."""

from collections import Counter
from typing import NamedTuple

TOLERANCE = 1e-6


class Verdict(NamedTuple):
    """A plan's recomputed cost, which means something only if there are no violations."""

    cost: float
    violations: list[str]


def not_listed_once(expected, listed):
    """A violation for each expected name that is not listed exactly once."""
    counts = Counter(listed)
    return [f"{name} is listed {counts[name]} times" for name in expected if counts[name] != 1]


def unknown_names(expected, listed):
    """A violation for each listed name that the day does not have."""
    return [f"{name} is not in the day" for name in listed if name not in expected]
