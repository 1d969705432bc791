"""The constraints that an instance may bring, by name, so that a method can refuse them."""

from collections.abc import Callable
from functools import partial

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import declared, rich_fields
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle

MATRICES_ALONE = "matrices without positions"
RELOADING, MOVE_COSTS, HISTORY = "reloading", "move costs", "a history"
TIME_PRICES = "a policy's prices on time"
STARTING_PLAN = "a starting plan"


def _is_switched_on(constraint: str, day: Instance) -> bool:
    """Whether an order or vehicle sets a field that is declared with this constraint."""
    return any(
        getattr(record, name) != entry.default
        for owner, records in ((Order, day.orders), (Vehicle, day.vehicles))
        for name, entry in declared(owner).items()
        if entry.constraint == constraint and (entry.plain or not day.is_plain)
        for record in records
    )


CONSTRAINTS: dict[str, Callable[[Instance], bool]] = {
    "time windows": lambda day: any(map(day.has_window, day.orders)),
    "trip duration": partial(_is_switched_on, "trip duration"),
    "fixed costs": partial(_is_switched_on, "fixed costs"),
    "mixed fleets": lambda day: len({(v.capacity, v.opens, v.closes) for v in day.vehicles}) > 1,
    "several depots": lambda day: len({v.site for v in day.vehicles}) > 1,
    "road matrices": lambda day: bool(day.travel.matrices or day.travel._roads),
    MATRICES_ALONE: lambda day: not day.has_positions,
    RELOADING: partial(_is_switched_on, RELOADING),
    MOVE_COSTS: lambda day: False,  # an option of the run
}
ROUTING = frozenset(CONSTRAINTS) - {RELOADING, MOVE_COSTS}  # what any method can honour

# Of the built-in methods, only the default honours these. A refusal names the first that applies,
# and a shipment is a pick-up too, so those two lead.
_DECLARED = [f.constraint for f in (*rich_fields(Order), *rich_fields(Vehicle)) if f.constraint]
OF_RICH_MODEL = tuple(dict.fromkeys(["shipments", "pick-ups", *_DECLARED]))

CONSTRAINTS[TIME_PRICES] = lambda day: False  # an option of the run
CONSTRAINTS[HISTORY] = lambda day: bool(day._history)
CONSTRAINTS[STARTING_PLAN] = lambda day: bool(day._starting_plan)
CONSTRAINTS |= {name: partial(_is_switched_on, name) for name in OF_RICH_MODEL}
# What a user's method is told of.
IN_SNAPSHOTS = frozenset(CONSTRAINTS) - {TIME_PRICES, HISTORY, STARTING_PLAN}


def require_supported(
    instance: Instance,
    method: str,
    supports: frozenset[str],
    moves: bool = False,
    prices_time: bool = False,
) -> None:
    """Refuse the first constraint of the instance, or option of the run, that a method lacks."""
    options = {MOVE_COSTS: moves, TIME_PRICES: prices_time}
    for name, applies in CONSTRAINTS.items():
        if name not in supports and (options.get(name) or applies(instance)):
            cause = f"{method} does not support {name}; the default method does"
            if name in OF_RICH_MODEL:
                cause += ", and --plain leaves such columns of a table out"
            raise InputError(cause)
