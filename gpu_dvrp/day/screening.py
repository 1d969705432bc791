"""Tell the orders that no vehicle could serve from those for which no room was found."""

from collections.abc import Sequence

import numpy as np

from gpu_dvrp.day.driver import Driver
from gpu_dvrp.model.clock import spoken
from gpu_dvrp.model.instance import Order
from gpu_dvrp.model.travel import Travel

IMPOSSIBLE = "impossible for any vehicle"
NO_ROOM = "no room was found in the vehicles' loads, windows and shifts"
TOO_LARGE, TOO_FAR = 0, 1
_SLACK = 1e-9
_PAIRS_AT_ONCE = 1_000_000


def obstacles(
    orders: Sequence[Order], drivers: Sequence[Driver], travel: Travel, now: float, clock: bool
) -> dict[str, tuple[int, str]]:
    """Why an order is impossible, for each that no driver could serve even with nothing else."""
    step = max(_PAIRS_AT_ONCE // len(drivers), 1)
    if len(orders) > step:
        parts = (orders[at : at + step] for at in range(0, len(orders), step))
        return {
            k: v for part in parts for k, v in obstacles(part, drivers, travel, now, clock).items()
        }
    if not orders:
        return {}
    sites = np.array([order.site for order in orders])[:, None]
    columns = [(order.demand, order.service, order.opens, order.closes) for order in orders]
    demand, service, opens, closes = np.array(columns).T[:, :, None]
    limits = [(d.free_at, d.kind.capacity, d.kind.closes, d.kind.max_duration) for d in drivers]
    free_at, capacity, back_by, longest = np.array(limits).T
    there = travel.between(np.array([driver.site for driver in drivers]), sites)[1]
    back = travel.between(sites, np.array([driver.kind.site for driver in drivers]))[1]
    start = np.maximum(np.maximum(free_at, now) + there, opens)

    fits = demand <= capacity + _SLACK
    punctual = fits & (start <= closes + _SLACK)
    home = punctual & (start + service + back <= back_by + _SLACK)
    short = home & (there + service + back <= longest + _SLACK)
    found = {}
    for k in np.flatnonzero(~short.any(axis=1)).tolist():
        order, kind = orders[k], TOO_FAR
        if not fits[k].any():
            kind = TOO_LARGE
            cause = (
                f"its demand of {order.demand:g} exceeds the largest capacity, {capacity.max():g}"
            )
        elif not punctual[k].any():
            cause = f"it cannot be reached before it closes at {spoken(order.closes, clock)}"
        elif not home[k].any():
            cause = "no vehicle could serve it and be back before closing time"
        else:
            cause = "a trip to it alone takes longer than a trip may"
        found[order.id] = kind, f"{IMPOSSIBLE}: {cause}"
    return found
