"""Tell the orders that no vehicle could serve from those for which no room was found."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.clock import spoken
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.reasons import (
    AFTER_HOURS,
    CLOSED,
    CUT_OFF,
    IMPOSSIBLE,
    NO_ROOM,
    NO_WAY_ROUND,
    NOT_WORTH_IT,
    TOO_LARGE,
    TOO_LONG,
)
from gpu_dvrp.model.travel import NO_WAY, Travel
from gpu_dvrp.schedule.lone_trips import hopeless
from gpu_dvrp.schedule.state import VehicleState

_SLACK = 1e-9
_PAIRS_AT_ONCE = 1_000_000


class Obstacle(NamedTuple):
    reason: str
    is_certain: bool  # otherwise the method may try a way round by other orders


def obstacles(
    orders: Sequence[Order],
    drivers: Sequence[VehicleState],
    travel: Travel,
    now: float,
    clock: bool,
) -> dict[str, Obstacle]:
    """For each order that no driver could serve by the direct way, even with nothing else to do."""
    is_plain_fleet = all(driver.vehicle_type.is_plain for driver in drivers)
    plain = [order for order in orders if is_plain_fleet and order.is_plain]
    others = [order for order in orders if not (is_plain_fleet and order.is_plain)]
    found = _of_plain_orders(plain, drivers, travel, now, clock)
    for job, cause, is_certain in hopeless(others, drivers, travel, now, clock):
        reason = f"{IMPOSSIBLE}: {cause}" if is_certain else NO_WAY_ROUND
        found |= {order.id: Obstacle(reason, is_certain) for order in job}
    return found


def no_place_for(order: Order) -> str:
    return NO_ROOM if order.prize is None else NOT_WORTH_IT


def _of_plain_orders(
    orders: Sequence[Order],
    drivers: Sequence[VehicleState],
    travel: Travel,
    now: float,
    clock: bool,
) -> dict[str, Obstacle]:
    step = max(_PAIRS_AT_ONCE // len(drivers), 1)
    if len(orders) > step:
        parts = (orders[at : at + step] for at in range(0, len(orders), step))
        return {
            k: v
            for part in parts
            for k, v in _of_plain_orders(part, drivers, travel, now, clock).items()
        }
    if not orders:
        return {}
    sites = np.array([order.site for order in orders])[:, None]
    columns = [(order.demand, order.service, order.opens, order.closes) for order in orders]
    demand, service, opens, closes = np.array(columns).T[:, :, None]
    limits = [
        (
            d.ready_at(now),
            d.vehicle_type.capacity,
            d.vehicle_type.closes,
            d.vehicle_type.max_duration,
        )
        for d in drivers
    ]
    free_at, capacity, back_by, longest = np.array(limits).T
    origins, depots = (
        np.array(own) for own in zip(*((d.site, d.vehicle_type.site) for d in drivers), strict=True)
    )
    (out, there), (home, back) = travel.between(origins, sites), travel.between(sites, depots)
    start = np.maximum(free_at + there, opens)

    joined = np.maximum.reduce([out, there, home, back]) < (NO_WAY if travel.matrices else np.inf)
    fits = joined & (demand <= capacity + _SLACK)
    punctual = fits & (start <= closes + _SLACK)
    in_time = punctual & (start + service + back <= back_by + _SLACK)
    short = in_time & (there + service + back <= longest + _SLACK)
    failing = np.flatnonzero(~short.any(axis=1))
    has_hope = np.zeros(len(orders), bool)
    if travel.matrices and fits[failing].any():  # a matrix need not keep the triangle inequality
        places, zeros = sites[:, :, 2].astype(np.intp), np.zeros(len(drivers))
        soonest = np.maximum(travel.soonest(origins, free_at)[places], opens)
        latest = (
            -travel.soonest(depots, -np.minimum(back_by, NO_WAY), backwards=True)[places] - service
        )
        way = travel.soonest(origins, zeros) + travel.soonest(depots, zeros, backwards=True)
        hope = (soonest <= np.minimum(closes, latest) + _SLACK) & (
            way[places] + service <= longest.max() + _SLACK
        )
        has_hope = hope[:, 0] & fits.any(axis=1)
    found = {}
    for k in failing.tolist():
        order = orders[k]
        if not joined[k].any():
            cause = CUT_OFF
        elif not fits[k].any():
            cause = f"its demand of {order.demand:g} {TOO_LARGE}, {capacity.max():g}"
        elif not punctual[k].any():
            cause = f"{CLOSED} at {spoken(order.closes, clock)}"
        else:
            cause = TOO_LONG if in_time[k].any() else AFTER_HOURS
        reason = NO_WAY_ROUND if has_hope[k] else f"{IMPOSSIBLE}: {cause}"
        found[order.id] = Obstacle(reason, is_certain=not (travel.matrices and fits[k].any()))
    return found
