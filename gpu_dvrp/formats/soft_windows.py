"""Make windows soft, as `--lateness-cost` asks, and warn of prices that nothing incurs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.validation import as_number
from gpu_dvrp.model.vehicle import Vehicle

OPTION = "lateness_cost"  # among a day's `read_options`
PRICES = "lateness_cost", "overtime_cost"


def usual_cost(day: Instance) -> float | None:
    """The lateness cost that a day was read with, for each unit of its time."""
    if OPTION not in day.read_options:
        return None
    text, per, name = str(day.read_options[OPTION]).partition("/")
    unit = units.TIME.get(name.strip().lower())
    if per and not (unit and day.clock):
        form = "a number, or like 30/h" if day.clock else "a plain number on a day with no clock"
        raise InputError(f"the lateness cost is {form}, not {text + per + name!r:.40}")
    try:
        cost = grid.number(text.strip(), None)
    except ValueError as error:
        raise InputError(f"the lateness cost: {error}") from None
    return as_number(cost, "the lateness cost", 0) / (unit.size if unit else 1)


def softened(order: Order, cost: float | None) -> Order:
    """The order with its `closes` as its `late_after`, and with this cost if one is given.

    An order that has a `late_after` already keeps it, and its hard `closes` too.
    """
    if order.late_after is None and order.closes < math.inf:
        order = replace(order.within(order.opens, math.inf), late_after=order.closes)
    if order.late_after is None or cost is None:
        return order
    return replace(order, lateness_cost=cost)


def with_soft_windows(day: Instance, option: Any) -> Instance:
    """The day with every window soft. The option is the cost for orders that state none."""
    day = replace(day, read_options={**day.read_options, OPTION: str(option)})
    cost = usual_cost(day)
    if kept := sum(o.late_after is not None and o.closes < math.inf for o in day.orders):
        log.info("%d orders have a late_after of their own, so their closes stays hard", kept)
    orders = [softened(o, None if _states(day, o, "lateness_cost") else cost) for o in day.orders]
    if orders and all(order.late_after is None for order in orders):
        log.warning("--lateness-cost changes none of these orders, since none has a closing time")
    return replace(day, orders=orders)


def warn_of_void_prices(day: Instance) -> None:
    """Warn of a kind of price if nothing that states it has a `late_after`."""
    owners: tuple[Sequence[Order | Vehicle], ...] = day.orders, day.vehicles
    remedies = "Add that, or --lateness-cost to make the windows soft", "Add that to the vehicles"
    for price, things, remedy in zip(PRICES, owners, remedies, strict=True):
        priced = [thing for thing in things if _states(day, thing, price)]
        if priced and all(thing.late_after is None for thing in priced):
            log.warning(
                "%s has no effect without a late_after, except under travel noise. %s",
                *(price, remedy),
            )


def void_prices(thing: Order | Vehicle, stated: Mapping[str, Any]) -> list[str]:
    """The warnings about the prices that are stated for one order or vehicle."""
    prices = [price for price in PRICES if stated.get(price) and thing.late_after is None]
    return [f"{price} has no effect without a late_after" for price in prices]


def _states(day: Instance, thing: Order | Vehicle, price: str) -> bool:
    """Whether the input gives this price. Only a table tells a stated default from none."""
    is_default = getattr(thing, price) == getattr(type(thing), price)
    return not is_default or thing.id in day._source.get(price, ())
