"""Fit what a driver reports into a vehicle's visits, in place of what was only assumed."""

import math

from gpu_dvrp.live.events.context import EventContext
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.tracking.records import FAILED, REPORTED, SENT, OrderState, Visit
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import ASSUMED, DONE, Rest
from gpu_dvrp.model.travel import Site
from gpu_dvrp.schedule.legs import exceeds

FASTEST = 3.0  # a report may imply up to this multiple of the assumed speed, as on a motorway
CLOCK_SLACK = 1.0  # minutes, since reports are often rounded to one


def begin_reporting(day: EventContext, name: str) -> None:
    """Mark a vehicle as one that reports, so that its stops are no longer assumed."""
    day.fleet.vehicle_type(name)
    with day.ledger.as_consequence():
        day.ledger.reporting[name] = True


def reopen(day: EventContext, name: str, keys: list[str]) -> None:
    """Remove visits, and put their stops back at the head of the vehicle's plan."""
    stops = [day.ledger.visits[key].order for key in keys]
    for key in keys:
        day.ledger.visits[key] = None
    if keys:
        day.fleet.set_stops(name, [*stops, *day.fleet.stops(name)])


def reopen_unfinished(day: EventContext, name: str, time: float) -> None:
    """Reopen the visit that a vehicle was sent to, and assumed ones that end after `time`."""
    own = day.fleet.visits(name).items()
    reopen(
        day, name, [k for k, v in own if v.state == SENT or (v.state == ASSUMED and v.end > time)]
    )


def reopen_assumed(day: EventContext, name: str) -> float:
    """Reopen the stops that were only assumed, since their driver has not reported them.

    Returns the earliest time at which the vehicle may have set off for the first of them, or
    infinity if there are none.
    """
    own = list(day.fleet.visits(name).items())
    doubted = [k for k, (_, v) in enumerate(own) if v.state == ASSUMED and v.order is not None]
    kept = {v.order for _, v in own if v.state in (DONE, SENT)}
    proven = {day.order_state(order).order.picked_up_at for order in kept if order is not None}
    doubted = [k for k in doubted if own[k][1].order not in proven]
    if not doubted:
        return math.inf
    first = own[doubted[0]][1]
    if own[-1][1].state == SENT:  # it keeps the stop that it was sent to
        reopen(day, name, [own[k][0] for k in doubted])
        return first.since
    reported = max((k for k, (_, v) in enumerate(own) if v.state in REPORTED), default=-1)
    later = range(max(reported + 1, doubted[0]), len(own))
    reopen(day, name, [own[k][0] for k in sorted({*doubted, *later})])
    return first.since


def require_reachable(
    day: EventContext, event: Event, name: str, site: Site, what: str, since: float = -math.inf
) -> None:
    """Refuse a report from a site that the vehicle cannot have reached by the event's time.

    The drive is measured from its last reported visit, since assumed ones prove nothing.
    """
    vehicle_type, own = day.fleet.vehicle_type(name), day.fleet.visits(name).values()
    known = [(v.site, v.end) for v in own if v.state in REPORTED and v.end <= event.time]
    origin, left = known[-1] if known else (vehicle_type.start_site, vehicle_type.opens)
    left, travel_time = max(left, since), day.fleet.travel_time(name, origin, site)
    if exceeds(left + travel_time / FASTEST - CLOCK_SLACK * day.fleet.instance.clock, event.time):
        format_time = event.times.format_time
        raise InputError(
            f"vehicle {name} cannot have reached {what} by {format_time(event.time)}: setting off"
            f" at {format_time(left)}, it would arrive at {format_time(left + travel_time)}"
        )


def record_stop(
    day: EventContext, event: Event, name: str, order_state: OrderState, state: str
) -> None:
    """Enter a done or failed visit, in place of the one that was sent or assumed."""
    fleet, order, time = day.fleet, order_state.order, event.time
    begin_reporting(day, name)
    old = _take_back(day, name, time, fleet.visit_to(order.id))
    since = old.since if old and old.state != ASSUMED else order_state.known_at
    require_reachable(day, event, name, order.site, f"order {order.id}", since)
    if order.picked_up_at is None:  # goods on board show that it has not been to the depot
        _settle_reload(day, name, order.id, order.site, order.demand * (state != FAILED), time)
    before = _before(day, name, time)
    origin = before.site if before else fleet.vehicle_type(name).start_site
    service_duration = 0.0 if state == FAILED else order.stay_after(origin)
    times = _times(day, name, order.site, time, service_duration, old, order_state.known_at)
    rests = _taken(old, time - service_duration)
    _enter(day, Visit.to(order, name, state, *times)._replace(end=time, since=since, rests=rests))


def _taken(old: Visit | None, until: float) -> tuple[Rest, ...]:
    """Return the planned breaks that a report leaves time for. The others are due again."""
    return tuple(rest for rest in old.rests if rest.end <= until + CLOCK_SLACK) if old else ()


def record_depot(day: EventContext, event: Event, name: str) -> None:
    """Record that a reload has ended, or that a vehicle is home."""
    fleet, vehicle_type = day.fleet, day.fleet.vehicle_type(name)
    begin_reporting(day, name)
    at_depot = [(k, v) for k, v in fleet.visits(name).items() if v.order is None]
    meant = [(k, v) for k, v in at_depot if v.state != DONE and v.depart <= event.time]
    last = fleet.last_visit(name)
    reported = max(
        (v.end for v in fleet.visits(name).values() if v.state in REPORTED), default=-math.inf
    )
    found = next((entry for entry in meant[::-1] if entry[1].end >= reported), None)
    old = _take_back(day, name, event.time, found or (last if last in at_depot else None))
    reopen_unfinished(day, name, event.time)
    before = _before(day, name, event.time)
    has_left = (before and before.order is not None) or name in day.ledger.positions
    if not (has_left or (old and old.is_last)):  # it may go from a reload straight to its end
        raise InputError(f"vehicle {name} has not left its depot")
    goes_on = vehicle_type.reload is not None and (
        any(fleet.stops(name)) or bool(old and not old.is_last)
    )
    is_last = vehicle_type.end_site != vehicle_type.site and not goes_on
    site = vehicle_type.end_site if is_last else vehicle_type.site
    require_reachable(day, event, name, site, "its depot")
    times = _times(day, name, site, event.time, vehicle_type.reload or 0, old, -math.inf)
    visit = Visit.to(vehicle_type, name, DONE, *times)._replace(site=site, is_last=is_last)
    _enter(day, visit._replace(end=event.time, rests=_taken(old, event.time)))


def _take_back(
    day: EventContext, name: str, time: float, found: tuple[str, Visit] | None
) -> Visit | None:
    """Remove the visit that a report replaces, and what was assumed to follow it."""
    own = day.fleet.visits(name)
    old = found[1] if found and found[0] in own else None
    after = min(time, old.end) if old else time
    following = list(own)[list(own).index(found[0]) + 1 :] if found and old else []
    last_report = max(
        (v.end for v in own.values() if v.state in REPORTED and v is not old), default=-math.inf
    )
    doubted = [
        key
        for key, visit in own.items()
        if visit is not old and visit.state == ASSUMED and visit.end >= last_report
        if key in following or visit.end > after
    ]
    if found:
        day.ledger.visits[found[0]] = None
    reopen(day, name, doubted)
    return old


def _before(day: EventContext, name: str, time: float) -> Visit | None:
    """Return the vehicle's last visit that had ended by `time`."""
    own = day.fleet.visits(name).values()
    return next((v for v in reversed(own) if v.state != SENT and v.end <= time), None)


def _settle_reload(
    day: EventContext, name: str, order: str, site: Site, demand: float, time: float
) -> None:
    """Take a reload that nobody reported as made, if it was due or needed and there was time."""
    fleet, vehicle_type = day.fleet, day.fleet.vehicle_type(name)
    last = fleet.last_visit(name)
    is_due = fleet.stops(name)[:2] == (None, order)
    if last and last[1].order is None:
        unreported = last[1].state == SENT or (
            last[1].state == ASSUMED and vehicle_type.reload is None
        )
        if unreported and last[1].depart <= time:
            day.ledger.visits[last[0]], is_due = None, True
    before, load = _before(day, name, time), 0.0
    for visit in fleet.visits(name).values():
        if visit.state != SENT and visit.end <= time:
            load = 0.0 if visit.order is None else load + visit.demand
    if (
        vehicle_type.reload is None
        or not before
        or before.order is None
        or fleet.driver(name).cargo.deliveries
    ):
        return
    there, back = (
        fleet.travel_time(name, before.site, vehicle_type.site),
        fleet.travel_time(name, vehicle_type.site, site),
    )
    pace = min((time - before.end) / (there + vehicle_type.reload + back or 1), 1)
    slack = CLOCK_SLACK * fleet.instance.clock
    if (is_due or exceeds(load + demand, vehicle_type.capacity)) and not exceeds(
        before.end + (there + back) / FASTEST - slack, time
    ):
        arrive = before.end + there * pace
        visit = Visit.to(vehicle_type, name, ASSUMED, before.end, arrive, arrive)
        day.ledger.add_visit(visit._replace(end=min(arrive + vehicle_type.reload * pace, time)))


def _times(
    day: EventContext,
    name: str,
    site: Site,
    end: float,
    service_duration: float,
    old: Visit | None,
    known_at: float,
) -> tuple[float, float, float]:
    """Estimate a visit's departure, arrival and start from its reported end."""
    vehicle_type, before = day.fleet.vehicle_type(name), _before(day, name, end)
    origin = before.site if before else vehicle_type.start_site
    travel_time = day.fleet.travel_time(name, origin, site)
    free = max(before.end if before else vehicle_type.opens, known_at)
    if old:
        estimate = min(old.depart, end - travel_time / FASTEST)
    else:
        estimate = end - service_duration - travel_time
    depart = min(max(free, estimate), end)
    start = min(max(end - service_duration, depart + travel_time / FASTEST), end)
    return depart, min(depart + travel_time, start), start


def _enter(day: EventContext, visit: Visit) -> None:
    """Add a reported visit to the ledger, and remove its stop from the plan.

    If the vehicle was sent to another stop, that stays its next one, provided that the load fits.
    """
    fleet, name = day.fleet, visit.vehicle
    day.ledger.add_visit(visit)
    day.forget_position(name)
    fleet.set_stops(name, [s for s in fleet.stops(name) if s is None or s != visit.order])
    key, last = next(reversed(fleet.visits(name).items()))
    if last.state == SENT and last.depart <= visit.end:
        arrive = visit.end + fleet.travel_time(name, visit.site, last.site)
        day.ledger.visits[key] = fleet.retimed(key, arrive)._replace(depart=visit.end)
    try:
        fleet.require_room(name)
    except InputError:
        reopen_unfinished(day, name, visit.end)
        fleet.require_room(name)
