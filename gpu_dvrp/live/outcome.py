"""A live day so far as an instance, and as the fields of a result."""

import copy
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import CANCELLED, SENT
from gpu_dvrp.live.tracking.vehicle_types import with_own_rows
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import ASSUMED, PLANNED, UNSERVED, GoodsTransfer, Rejection, Route
from gpu_dvrp.schedule.legs import AT_ONCE
from gpu_dvrp.schedule.trips import driven

Entry = dict[str, Any]


def known_day(fleet: FleetState) -> Instance:
    """Return the day so far as an instance.

    Cancelled orders are left out, unless a vehicle made a failed visit to them or their partner.
    """
    visited = {name for name, records in fleet.index.of_order.items() if records}
    states = sorted(fleet.ledger.orders.values(), key=lambda order_state: order_state.number)
    orders = [
        t.order
        for t in states
        if t.state != CANCELLED or visited & {t.order.id, t.order.partner or ""}
    ]
    day = replace(
        fleet.empty_day,
        orders=orders,
        slices="events",
        cutoff=None,
        date=fleet.ledger.clock.date,
        zone=fleet.ledger.clock.zone,
        _set_aside=fleet.set_aside(),
    )
    return with_own_rows(day, fleet.ledger)


def outcome_of(fleet: FleetState, day: Instance) -> Entry:
    """Return the fields of the day's result, assuming that every vehicle drives its plan."""
    ledger, orders = fleet.ledger, {order.id: order for order in day.orders}
    routes: list[Route] = []
    for name in fleet.names:
        driver = copy.deepcopy(fleet.driver(name))
        if fleet.out(name):  # it goes home from when it dropped out, however late it is now
            driver.ahead = deque(fleet.timed(driver, [], AT_ONCE, ledger.duties[name].until))
        while driver.ahead:
            driver.commit()
        driver.vehicle_type = (
            day.vehicle(name) or driver.vehicle_type
        )  # with the breaks after an early end
        routes += driver.finished_routes()
    lengths = [length for trip in driven(day, routes) for length in trip.lengths]
    routed = {stop.order for route in routes for stop in route.stops if not stop.failed}
    status = {}
    for name in orders:
        visit = found.state if (found := fleet.visit_to(name)) else SENT
        if name in routed:
            status[name] = visit if visit != SENT else PLANNED if ledger.reporting else ASSUMED
        elif ledger.orders[name].state == UNSERVED:
            status[name] = UNSERVED
    used = {route.vehicle for route in routes}
    return {
        "distance": math.fsum(lengths),
        "vehicles": len(used),
        "fixed_cost": math.fsum(fleet.vehicle_type(name).fixed_cost for name in used),
        "routes": tuple(routes),
        "rejected": tuple(
            Rejection(name, ledger.orders[name].reason or "cancelled after a visit")
            for name in orders
            if name not in routed
        ),
        "decisions": tuple(ledger.decisions[key] for key in sorted(ledger.decisions, key=int)),
        "status": status,
        "transfers": tuple(_transfers(fleet, day, routes)),
    }


def _transfers(
    fleet: FleetState, day: Instance, routes: Sequence[Route]
) -> Iterator[GoodsTransfer]:
    """A handover that only a delivery's report shows took place by the start of that delivery."""
    starts = {s.order: s.start for route in routes for s in route.stops if not s.failed}
    for order in day.orders:
        latest = starts.get(order.deliver_to or "", math.inf)
        for own in fleet.ledger.orders[order.id].transfers:
            yield GoodsTransfer(order.id, min(own.time, latest), own.source, own.target)
