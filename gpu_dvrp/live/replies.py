"""A live day as its users see it: the plan, what is late, and the result."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.live.tracking.records import CANCELLED, FAILED, REJECTED, SENT, Visit
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import ASSUMED, DONE, PLANNED, UNSERVED, Rejection, Route
from gpu_dvrp.schedule.legs import Leg, exceeds, late_by
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.trips import driven

Entry = dict[str, Any]


def described(ledger: Ledger, order: str | None, times: Leg | Visit) -> Entry:
    """Describe a stop for a reply: its times, breaks and lateness, and its order's extra keys."""
    own = {"order": order, "depart": times.depart, "arrive": times.arrive, "start": times.start}
    own |= with_breaks(times)
    if isinstance(times, Visit) and times.state == FAILED:
        own["failed"] = True
    elif order is not None:
        own |= with_lateness(ledger.orders[order].order, times.start)
    extra = {} if order is None else ledger.orders[order].order.extra
    return own | {f"order_{k}" if k in (*own, "failed") else k: value for k, value in extra.items()}


def with_breaks(times: Leg | Visit) -> Entry:
    return {"breaks": [dict(vars(rest)) for rest in times.rests]} if times.rests else {}


def with_lateness(order: Order, start: float) -> Entry:
    return {} if order.late_after is None else {"lateness": late_by(order, start)}


def _priced_times(fleet: FleetState, driver: VehicleState) -> Entry:
    """The lateness, overtime and working time of a vehicle's day, where these have a price."""
    states, visits = fleet.ledger.orders, fleet.visits(driver.name).values()
    starts = [(states[v.order].order, v.start) for v in visits if v.order and v.state != FAILED]
    starts += [(leg.order, leg.start) for leg in driver.ahead if leg.order]
    vehicle_type, own, times = driver.vehicle_type, Schedule.of(driver), {}
    if any(order.late_after is not None for order, _ in starts):
        times["lateness"] = math.fsum(late_by(*start) for start in starts)
    if vehicle_type.late_after is not None:
        times["overtime"] = own.totals.overtime
    if vehicle_type.late_after is not None or vehicle_type.balance:
        times["work"] = own.totals.work(vehicle_type)
    return times


def plan(fleet: FleetState) -> Entry:
    ledger = fleet.ledger

    def vehicle(name: str) -> Entry:
        visits, legs = fleet.visits(name).values(), fleet.driver(name).ahead
        return {
            "vehicle": name,
            "committed": [described(ledger, visit.order, visit) for visit in visits],
            "planned": [
                described(ledger, leg.order.id if leg.order else None, leg) for leg in legs
            ],
            "done": [v.order for v in visits if v.state == DONE and v.order is not None],
            "reports": name in ledger.reporting,
            **_priced_times(fleet, fleet.driver(name)),
        }

    vehicles = list(map(vehicle, fleet.names))
    priced = {n: [own[n] for own in vehicles if n in own] for n in ("lateness", "overtime")}
    return {
        "vehicles": vehicles,
        "rejected": listed(ledger, REJECTED),
        "unserved": listed(ledger, UNSERVED),
        "out": {name: fleet.out(name) for name in sorted(ledger.duties) if fleet.out(name)},
        "pins": {name: pin for name in sorted(ledger.orders) if (pin := ledger.orders[name].pin)},
        "held": fleet.hold().orders,
        "distance": fleet.distance(),
        **{name: math.fsum(times) for name, times in priced.items() if times},
        "moves": sum(decision.moves for decision in ledger.decisions.values()),
    }


def listed(ledger: Ledger, state: str) -> list[Entry]:
    """List the orders in a state with their reasons, oldest first."""
    found = sorted(
        (t.number, name, t.reason) for name, t in ledger.orders.items() if t.state == state
    )
    return [{"order": name, "reason": reason} for _, name, reason in found]


def late(fleet: FleetState) -> list[Entry]:
    """List each hard limit on time, or promise, that is or will be missed. A shift has no order."""
    return [entry for name in fleet.names for entry in _late(fleet, fleet.driver(name))]


def _late(fleet: FleetState, driver: VehicleState) -> Iterator[Entry]:
    states, visits = fleet.ledger.orders, fleet.visits(driver.name).values()
    starts: list[tuple[str | None, float, float]] = [
        (v.order, v.start, states[v.order].closes)
        for v in visits
        if v.order is not None and v.state != FAILED
    ]
    starts += [(leg.order.id, leg.start, leg.order.closes) for leg in driver.ahead if leg.order]
    if not driver.is_plain_with(states[name].order for name, _, _ in starts if name):
        ends = {v.order: v.end for v in visits if v.state != FAILED}
        ends |= {leg.order.id: leg.end for leg in driver.ahead if leg.order}
        limits = [_latest_start(states[str(n)].order, driver, ends) for n, _, _ in starts]
        starts = [(n, at, min(by, own)) for (n, at, by), own in zip(starts, limits, strict=True)]
    returns = [leg.arrive for leg in driver.ahead] or [r.back.arrive for r in driver.routes]
    if returns and not fleet.out(driver.name):
        starts.append((None, returns[-1], driver.deadline))
    for order, start, closes in starts:
        if start > closes and exceeds(start, closes):
            yield {"vehicle": driver.name, "order": order, "by": start - closes}


def _latest_start(order: Order, driver: VehicleState, ends: Mapping[str | None, float]) -> float:
    """By a limit on its ride, or by the last pick-up time. `ends` has when each service ends."""
    if order.picked_up_at is not None:
        return ends.get(order.picked_up_at, math.inf) + order.max_ride
    last_pickup = driver.vehicle_type.last_pickup
    return last_pickup if order.is_pickup and last_pickup is not None else math.inf


def known_day(fleet: FleetState) -> Instance:
    """Return the day so far as an instance.

    Cancelled orders are left out, unless a vehicle made a failed visit to them or their partner.
    """
    visited = {visit.order for visit in fleet.ledger.visits.values()}
    states = sorted(fleet.ledger.orders.values(), key=lambda order_state: order_state.number)
    orders = [
        t.order
        for t in states
        if t.state != CANCELLED or visited & {t.order.id, t.order.partner or ""}
    ]
    return replace(
        fleet.empty_day,
        orders=orders,
        slices="events",
        cutoff=None,
        date=fleet.ledger.clock.date,
    )


def outcome(fleet: FleetState, day: Instance) -> Entry:
    """Return the fields of the day's result, assuming that every vehicle drives its plan."""
    ledger, orders = fleet.ledger, {order.id: order for order in day.orders}
    routes: list[Route] = []
    for name in fleet.names:
        driver = copy.deepcopy(fleet.driver(name))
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
        visit = found[1].state if (found := fleet.visit_to(name)) else SENT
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
            Rejection(name, ledger.orders[name].reason or "cancelled after a failed visit")
            for name in orders
            if name not in routed
        ),
        "decisions": tuple(ledger.decisions[key] for key in sorted(ledger.decisions, key=int)),
        "status": status,
    }
