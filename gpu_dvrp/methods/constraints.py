"""The constraints that an instance may bring, by name, so that a method can refuse them."""

import math
from collections.abc import Callable
from functools import partial

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order

MATRICES_ALONE = "matrices without positions"
RELOADING, MOVE_COSTS, HISTORY = "reloading", "move costs", "a history"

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
IN_SNAPSHOTS = frozenset(CONSTRAINTS)  # what a user's own method is told of

OF_RICH_MODEL = {  # of orders and vehicles, which only the default method honours
    "shipments": "deliver_to picked_up_at",
    "pick-ups": "pickup",
    "several kinds of load": "other_demands",
    "skills": "skills",
    "orders for named vehicles": "vehicles",
    "several windows": "windows",
    "release times": "release",
    "set-up times": "setup",
    "priorities": "priority",
    "prizes": "prize",
    "breaks": "breaks",
    "routes that start or end elsewhere": "end_x end_y end_place returns starts_at_depot",
    "speeds or matrices of single vehicles": "speed_factor profile",
    "costs for distance and time": "distance_cost time_cost driving_cost service_cost",
    "limits on a vehicle's day": "max_distance max_stops max_driving max_elapsed max_reloads",
}


def _uses(fields: str, day: Instance) -> bool:
    own = day.orders if hasattr(Order, fields.split()[0]) else day.vehicles
    things = () if day.is_plain else own
    return any(
        getattr(thing, name) != getattr(type(thing), name)
        for thing in things
        for name in fields.split()
    )


CONSTRAINTS[HISTORY] = lambda day: bool(day._history)
CONSTRAINTS |= {name: partial(_uses, fields) for name, fields in OF_RICH_MODEL.items()}


def require_supported(
    instance: Instance, method: str, supports: frozenset[str], moves: bool = False
) -> None:
    for name, applies in CONSTRAINTS.items():
        if name not in supports and (applies(instance) or (moves and name == MOVE_COSTS)):
            remedy = ", and --plain leaves such columns of a table out" * (name in OF_RICH_MODEL)
            raise InputError(f"{method} does not support {name}; the default method does{remedy}")
