"""Relax a late vehicle's limits just enough for its plan to be feasible, as a search needs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Break, Vehicle
from gpu_dvrp.schedule.legs import Leg
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.time_bounds import arrival_with_breaks
from gpu_dvrp.schedule.violations import LIMITS

Timed = TypeVar("Timed", Order, Vehicle)
TOTALS = *LIMITS, "max_duration"  # a vehicle's fields that limit a total


def stretch(
    driver: VehicleState, legs: Sequence[Leg], slack: float, prices_lateness: bool = False
) -> list[Order | None]:
    """Widen a vehicle's limits until these timed legs keep them, and return its widened stops.

    It changes `driver`. Each limit gets `slack` to spare, since kernels round against a plan. With
    `prices_lateness`, a window or shift that is widened is late after its true closing time, so a
    search gains by saving it.
    """
    kind, ends = driver.vehicle_type, legs[-1].arrive + slack
    changes = _wider_totals(driver, legs, slack)
    if kind.last_pickup is not None:
        pickups = (leg.start + slack for leg in legs if leg.order and leg.order.is_pickup)
        changes["last_pickup"] = max([kind.last_pickup, *pickups])
    if prices_lateness and kind.closes < ends:
        changes["late_after"] = _due(kind)
    closes = max(kind.closes, ends)
    driver.vehicle_type = replace(
        kind,
        opens=min([kind.opens, *(rest.start for leg in legs for rest in leg.rests)]),
        closes=closes,
        breaks=_wider_breaks(driver, legs, closes, slack),
        **changes,
    )
    driver.rested = 0  # those behind it are left out, since they may not have kept their windows
    starts = {leg.order.id: leg.start + slack for leg in legs if leg.order}
    driver.rides = {name: max(end, starts.get(name, end)) for name, end in driver.rides.items()}
    rides = _rides(legs, slack)
    return [
        leg.order and _wider_order(leg.order, starts, rides, prices_lateness) for leg in legs[:-1]
    ]


def _due(thing: Timed) -> float:
    return thing.closes if thing.late_after is None else min(thing.late_after, thing.closes)


def _wider_totals(driver: VehicleState, legs: Sequence[Leg], slack: float) -> dict[str, Any]:
    """New limits on the totals that are exceeded, or only just kept."""
    kind, limits = driver.vehicle_type, dict[str, Any]()
    lengths = (name for name in TOTALS if isinstance(getattr(kind, name), float))
    narrower: dict[str, Any] = {n: max(getattr(kind, n) * (1 - 1e-6) - slack, 0) for n in lengths}
    tight = replace(driver, vehicle_type=replace(kind, **narrower))
    for violation in Schedule(tight, legs).violations:
        if (name := violation.field) in TOTALS:
            is_count = isinstance(violation.limit, int)
            wider = violation.value if is_count else violation.value * (1 + 1e-6) + slack
            limits[name] = max(wider, limits.get(name, getattr(kind, name)))
    return limits


def _wider_breaks(
    driver: VehicleState, legs: Sequence[Leg], closes: float, slack: float
) -> tuple[Break, ...]:
    """Each break may also start when it is planned. Those at the end stay only if they fit."""
    rests = [rest for leg in legs for rest in leg.rests]
    breaks = [
        replace(pause, windows=(*pause.windows, (rest.start, rest.start + slack)))
        for pause, rest in zip(driver.breaks_due, rests, strict=False)
    ]
    at_home = driver.breaks_due[len(rests) :]
    if arrival_with_breaks(at_home, legs[-1].arrive + slack, 0).clock < closes:
        breaks += at_home
    return tuple(breaks)


def _rides(legs: Sequence[Leg], slack: float) -> dict[str, float]:
    """The limit on the ride that each half of a shipment needs, where both are on these legs."""
    calls, rides = {leg.order.id: leg for leg in legs if leg.order}, {}
    for name, leg in calls.items():
        if leg.order and leg.order.max_ride < math.inf and leg.order.picked_up_at in calls:
            pickup = leg.order.picked_up_at
            rides[name] = rides[pickup] = leg.start - calls[pickup].end + slack
    return rides


def _wider_order(
    order: Order, starts: dict[str, float], rides: dict[str, float], prices_lateness: bool
) -> Order:
    if order.max_ride < rides.get(order.id, 0):
        order = replace(order, max_ride=rides[order.id])
    if order.closes >= starts[order.id]:
        return order
    wider = order.within(order.opens, starts[order.id])
    return replace(wider, late_after=_due(order)) if prices_lateness else wider
