"""The constraints that an instance may bring, by name, so that a method can refuse them."""

import math
from collections.abc import Callable

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance

MATRICES_ALONE = "matrices without positions"
RELOADING, MOVE_COSTS = "reloading", "move costs"

CONSTRAINTS: dict[str, Callable[[Instance], bool]] = {
    "time windows": lambda day: any(map(day.has_window, day.orders)),
    "trip duration": lambda day: any(v.max_duration < math.inf for v in day.vehicles),
    "fixed costs": lambda day: any(v.fixed_cost for v in day.vehicles),
    "mixed fleets": lambda day: len({(v.capacity, v.opens, v.closes) for v in day.vehicles}) > 1,
    "several depots": lambda day: len({v.site for v in day.vehicles}) > 1,
    "road matrices": lambda day: bool(day.travel.matrices),
    MATRICES_ALONE: lambda day: not day.has_positions,
    RELOADING: lambda day: any(v.reload is not None for v in day.vehicles),
    MOVE_COSTS: lambda day: False,  # an option of the run
}
ROUTING = frozenset(CONSTRAINTS) - {RELOADING, MOVE_COSTS}  # what any method can honour


def require_supported(
    instance: Instance, method: str, supports: frozenset[str], moves: bool = False
) -> None:
    for name, applies in CONSTRAINTS.items():
        if name not in supports and (applies(instance) or (moves and name == MOVE_COSTS)):
            raise InputError(f"{method} does not support {name}; the default method does")
