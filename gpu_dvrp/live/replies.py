"""A live day as its users see it: the plan, what is late, and the result."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.live.tracking.records import CANCELLED, FAILED, REJECTED, SENT, Visit
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import ASSUMED, DONE, PLANNED, UNSERVED, Rejection, Route
from gpu_dvrp.schedule.state import Leg, VehicleState, exceeds
from gpu_dvrp.schedule.trips import driven

Entry = dict[str, Any]


def described(ledger: Ledger, order: str | None, times: Leg | Visit) -> Entry:
    """A stop with its order's extra keys."""
    own = {"order": order, "depart": times.depart, "arrive": times.arrive, "start": times.start}
    own |= with_breaks(times)
    if isinstance(times, Visit) and times.state == FAILED:
        own["failed"] = True
    extra = {} if order is None else ledger.order_states[order].order.extra
    return own | {f"order_{k}" if k in (*own, "failed") else k: value for k, value in extra.items()}


def with_breaks(times: Leg | Visit) -> Entry:
    return {"breaks": [dict(vars(rest)) for rest in times.rests]} if times.rests else {}


def plan(fleet_state: FleetState) -> Entry:
    ledger = fleet_state.ledger

    def vehicle(name: str) -> Entry:
        visits, legs = fleet_state.visits(name).values(), fleet_state.driver(name).ahead
        return {
            "vehicle": name,
            "committed": [described(ledger, visit.order, visit) for visit in visits],
            "planned": [
                described(ledger, leg.order.id if leg.order else None, leg) for leg in legs
            ],
            "done": [v.order for v in visits if v.state == DONE and v.order is not None],
            "reports": name in ledger.reporting,
        }

    return {
        "vehicles": list(map(vehicle, fleet_state.names)),
        "rejected": listed(ledger, REJECTED),
        "unserved": listed(ledger, UNSERVED),
        "out": {
            name: fleet_state.out(name) for name in sorted(ledger.duties) if fleet_state.out(name)
        },
        "pins": {
            name: pin
            for name in sorted(ledger.order_states)
            if (pin := ledger.order_states[name].pin)
        },
        "held": fleet_state.rules.commit == "late",
        "distance": fleet_state.distance(),
        "moves": sum(decision.moves for decision in ledger.decisions.values()),
    }


def listed(ledger: Ledger, state: str) -> list[Entry]:
    found = sorted(
        (t.number, name, t.reason) for name, t in ledger.order_states.items() if t.state == state
    )
    return [{"order": name, "reason": reason} for _, name, reason in found]


def late(fleet_state: FleetState) -> list[Entry]:
    """Every window, promise and shift that is broken or will be. The order is None for a shift."""
    return [
        entry
        for name in fleet_state.names
        for entry in _late(fleet_state, fleet_state.driver(name))
    ]


def _late(fleet_state: FleetState, driver: VehicleState) -> Iterator[Entry]:
    order_states, visits = fleet_state.ledger.order_states, fleet_state.visits(driver.name).values()
    starts: list[tuple[str | None, float, float]] = [
        (v.order, v.start, order_states[v.order].closes)
        for v in visits
        if v.order is not None and v.state != FAILED
    ]
    starts += [(leg.order.id, leg.start, leg.order.closes) for leg in driver.ahead if leg.order]
    returns = [leg.arrive for leg in driver.ahead] or [r.back.arrive for r in driver.routes]
    if returns and not fleet_state.out(driver.name):
        starts.append((None, returns[-1], driver.deadline))
    for order, start, closes in starts:
        if start > closes and exceeds(start, closes):
            yield {"vehicle": driver.name, "order": order, "by": start - closes}


def known_day(fleet_state: FleetState) -> Instance:
    """A cancelled order stays only if a vehicle went there in vain."""
    visited = {visit.order for visit in fleet_state.ledger.visits.values()}
    order_states = sorted(
        fleet_state.ledger.order_states.values(), key=lambda order_state: order_state.number
    )
    orders = [
        t.order
        for t in order_states
        if t.state != CANCELLED or visited & {t.order.id, t.order.partner or ""}
    ]
    return replace(
        fleet_state.fleet,
        orders=orders,
        slices="events",
        cutoff=None,
        date=fleet_state.ledger.clock.date,
    )


def outcome(fleet_state: FleetState, day: Instance) -> Entry:
    """The fields of the result, were every vehicle to drive what is planned."""
    ledger, orders = fleet_state.ledger, {order.id: order for order in day.orders}
    routes: list[Route] = []
    for name in fleet_state.names:
        driver = copy.deepcopy(fleet_state.driver(name))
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
        visit = found[1].state if (found := fleet_state.visit_to(name)) else SENT
        if name in routed:
            status[name] = visit if visit != SENT else PLANNED if ledger.reporting else ASSUMED
        elif ledger.order_states[name].state == UNSERVED:
            status[name] = UNSERVED
    used = {route.vehicle for route in routes}
    return {
        "distance": math.fsum(lengths),
        "vehicles": len(used),
        "fixed_cost": math.fsum(fleet_state.vehicle_type(name).fixed_cost for name in used),
        "routes": tuple(routes),
        "rejected": tuple(
            Rejection(name, ledger.order_states[name].reason or "cancelled after a failed visit")
            for name in orders
            if name not in routed
        ),
        "decisions": tuple(ledger.decisions[key] for key in sorted(ledger.decisions, key=int)),
        "status": status,
    }
