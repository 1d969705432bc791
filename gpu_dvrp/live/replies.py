"""A live day as its users see it: the plan, what is late, and what has changed."""

import math
from collections import Counter, defaultdict
from operator import attrgetter
from typing import Any

from gpu_dvrp.live.replanning.placing import GAVE_WAY
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.lateness import missed_limits
from gpu_dvrp.live.tracking.ledger import Changes, Ledger
from gpu_dvrp.live.tracking.loading import next_trip
from gpu_dvrp.live.tracking.records import ACCEPTED, FAILED, REJECTED, SENT, Visit
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import DONE, UNSERVED
from gpu_dvrp.schedule.legs import Leg, late_by
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState

Entry = dict[str, Any]
VisitCounts = Counter[tuple[str, str]]  # by vehicle and order
_AGE = attrgetter("number")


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
    states, visits = fleet.ledger.orders, fleet.visits(driver.name)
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


def vehicle_plan(fleet: FleetState, name: str) -> Entry:
    """One vehicle's entry in the reply to `plan`."""
    ledger, visits, legs = fleet.ledger, fleet.visits(name), fleet.driver(name).ahead
    return {
        "vehicle": name,
        "committed": [described(ledger, visit.order, visit) for visit in visits],
        "planned": [described(ledger, leg.order.id if leg.order else None, leg) for leg in legs],
        "done": [v.order for v in visits if v.state == DONE and v.order is not None],
        "reports": name in ledger.reporting,
        **_priced_times(fleet, fleet.driver(name)),
    }


def plan(fleet: FleetState, vehicles: list[Entry] | None = None) -> Entry:
    """The reply to `plan`: each vehicle's stops, unless given, and the orders that have none."""
    ledger = fleet.ledger
    if vehicles is None:
        vehicles = [vehicle_plan(fleet, name) for name in fleet.names]
    priced = {n: [own[n] for own in vehicles if n in own] for n in ("lateness", "overtime")}
    set_aside = [{"order": name, "reason": reason} for name, reason in fleet.set_aside().items()]
    return {
        "vehicles": vehicles,
        "rejected": listed(fleet, REJECTED) + set_aside,
        "unserved": listed(fleet, UNSERVED),
        "out": {name: fleet.out(name) for name in sorted(ledger.duties) if fleet.out(name)},
        "pins": {name: pin for name in sorted(ledger.orders) if (pin := ledger.orders[name].pin)},
        "held": fleet.hold().orders,
        "distance": fleet.distance(),
        **{name: math.fsum(times) for name, times in priced.items() if times},
        "moves": sum(decision.moves for decision in ledger.decisions.values()),
    }


def listed(fleet: FleetState, state: str) -> list[Entry]:
    """List the orders in a state with their reasons, oldest first."""
    states = (fleet.ledger.orders[name] for name in fleet.index.in_state[state])
    return [{"order": own.id, "reason": own.reason} for own in sorted(states, key=_AGE)]


def late(fleet: FleetState) -> list[Entry]:
    """List each hard limit on time, or promise, that is or will be missed.

    A shift has no order, and neither has a break, which has its number.
    """
    return [
        {"vehicle": name, "order": own.order, "by": own.by}
        | ({"break": own.break_number} if own.break_number else {})
        for name, missed in fleet.of_each(missed_limits).items()
        for own in missed
    ]


def news(fleet: FleetState, changes: Changes, subject: str | None) -> Entry:
    """What an event brought about beside its own answer, which is about the order `subject`."""
    found = defaultdict[str, list[Any]](list)
    for (table, name), change in changes.items():
        if table != "orders" or not change.after or name == subject:
            continue
        before, after = change.before and change.before.state, change.after.state
        if subject is not None and change.after.order.partner == subject:
            continue
        if (before, after) == (UNSERVED, ACCEPTED):
            found["reinstated"].append(name)
        elif (before, after) == (ACCEPTED, UNSERVED) and change.after.reason.startswith(GAVE_WAY):
            found["displaced"].append(name)
        elif before is None and after == REJECTED:
            found["refused"].append({"order": name, "reason": change.after.reason})
    if fleet.rules.loads_at_depot and (left := _trips_left(fleet, changes)):
        found["left"] = left
    return dict(found)


def _trips_left(fleet: FleetState, changes: Changes) -> list[Entry]:
    """The trips that had no committed or reported stop before these changes."""
    (entered, removed), left = _visits_changed(changes), []
    for name in sorted({vehicle for vehicle, _ in entered}):
        past, own = fleet.past(name).state, list[Entry]()
        trips = [(route.stops, list[str]()) for route in past.routes]
        for stops, planned in reversed([*trips, (tuple(past.stops), next_trip(fleet, name))]):
            visited = Counter((name, stop.order) for stop in stops)
            orders = [*(stop.order for stop in stops), *planned]
            if stops and visited <= entered and not any(removed[name, order] for order in orders):
                own.insert(0, {"vehicle": name, "depart": stops[0].depart, "orders": orders})
            entered -= visited
        left += own
    return left


def _visits_changed(changes: Changes) -> tuple[VisitCounts, VisitCounts]:
    """Count the visits that were entered, and those that were replaced or taken back.

    A vehicle that is sent has left only now, whatever had been assumed of it before.
    """
    records = [c for (table, _), c in changes.items() if table in ("visits", "reports")]
    sent = {c.after.vehicle for c in records if not c.before and c.after.state == SENT}
    entered = [c.after for c in records if c.after]
    removed = [c.before for c in records if c.before and c.before.vehicle not in sent]
    return (
        Counter((visit.vehicle, visit.order) for visit in entered),
        Counter((visit.vehicle, visit.order) for visit in removed),
    )
