"""Work out a vehicle's visits from what it was told and what it has reported.

`visits_of` is a pure function of those facts. It sorts them by their own times, so the order in
which they came in makes no difference, and nothing that it estimates is ever stored.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from gpu_dvrp.live.tracking.records import (
    FAILED,
    REPORTED,
    OrderState,
    Visit,
    VisitReport,
    stocked,
)
from gpu_dvrp.live.tracking.trail import Trail
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import ASSUMED, DONE, Rest
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import exceeds, service_start

FASTEST = 3.0  # a report may imply up to this multiple of the assumed speed, as on a motorway


class Facts(NamedTuple):
    """All that is known of one vehicle."""

    name: str
    vehicle_type: Vehicle
    records: Sequence[Visit | VisitReport]  # its commitments and reports, as they were entered
    trail: Trail
    rests: Sequence[Rest]  # the breaks that its driver reported
    orders: Mapping[str, OrderState]
    is_visited: Callable[[str], bool]  # whether any vehicle has a record of serving an order
    travel_time: Callable[[Site, Site], float]
    slack: float  # by which a reported time may be off


def visits_of(facts: Facts) -> list[Visit]:
    """The vehicle's visits in the order of driving, with any that its reports imply."""
    visits: list[Visit] = []
    for record in _in_turn(facts):
        if isinstance(record, VisitReport):
            _add_reported(facts, visits, record)
        elif record.state in REPORTED:  # older journals hold reports as finished visits
            visits.append(record)
        else:
            visits.append(_committed(facts, _free(facts, visits), record))
    return _with_breaks_left(visits, len(facts.vehicle_type.breaks) - len(facts.rests))


def _in_turn(facts: Facts) -> list[Visit | VisitReport]:
    """The records by time. A pick-up goes before a delivery of its goods that has the same time."""
    records = sorted(facts.records, key=lambda record: record.turn)
    for at in range(1, len(records)):
        record = records[at]
        if record.order is None or record.turn != records[at - 1].turn:
            continue
        delivery = facts.orders[record.order].order.deliver_to
        tied = (
            k for k in range(at) if (records[k].order, records[k].turn) == (delivery, record.turn)
        )
        if delivery is not None:
            records.insert(next(tied, at), records.pop(at))
    return records


def _with_breaks_left(visits: list[Visit], count: int) -> list[Visit]:
    """Assume no more breaks than the driver has left, after those that were reported."""
    for number, visit in enumerate(visits):
        if visit.rests:
            visits[number] = visit._replace(rests=visit.rests[: max(count, 0)])
            count -= len(visit.rests)
    return visits


class _Free(NamedTuple):
    """Where and when a vehicle is free for its next leg."""

    site: Site
    time: float


def _free(facts: Facts, visits: Sequence[Visit]) -> _Free:
    if visits:
        return _Free(visits[-1].site, visits[-1].end)
    return _Free(facts.vehicle_type.start_site, -math.inf)


def _committed(facts: Facts, free: _Free, visit: Visit) -> Visit:
    """A leg that is not reported done, with the times that its positions and breaks suggest."""
    depart, arrive = visit.depart, visit.arrive
    if free.time > depart:  # another stop was done first
        depart, arrive = free.time, free.time + facts.travel_time(free.site, visit.site)
    until = visit.end if visit.state == ASSUMED else math.inf
    taken = [rest for rest in facts.rests if free.time <= rest.start < until]
    planned = visit.rests[sum(rest.start >= visit.since for rest in taken) :]
    unplanned = [rest for rest in taken if rest.start >= visit.since][len(visit.rests) :]
    arrive += sum(rest.end - max(rest.start, depart) for rest in unplanned if rest.end > depart)
    seen = None if visit.state == ASSUMED else _arrival(facts, free.site, visit.site, depart, until)
    if seen is not None:
        taken, arrive = [rest for rest in taken if rest.start <= seen], seen
    ready = max([arrive, *(rest.end for rest in (*taken, *planned))])
    if (depart, arrive, planned) == (visit.depart, visit.arrive, visit.rests) and not taken:
        return visit
    order = None if visit.order is None else facts.orders[visit.order].wanted()
    start = service_start(order, ready)
    end = start + visit.end - visit.start
    return visit._replace(depart=depart, arrive=arrive, start=start, end=end, rests=planned)


def _arrival(facts: Facts, origin: Site, site: Site, since: float, until: float) -> float | None:
    """When positions show that a vehicle came to a site, or will. None if there are none."""
    if not (latest := facts.trail.latest(since, until)):
        return None
    stay = facts.trail.stay(origin, site, since, until)
    has_passed = stay and stay.first is stay.last is not latest and until == math.inf
    if not stay or has_passed:
        return latest.time + facts.travel_time(latest.site, site)
    came = stay.before or _Free(origin, since)
    return min(came.time + facts.travel_time(came.site, site), stay.first.time)


def _add_reported(facts: Facts, visits: list[Visit], report: VisitReport) -> None:
    order = None if report.order is None else facts.orders[report.order].order
    if order and order.picked_up_at is not None and not facts.is_visited(order.picked_up_at):
        _imply_pickup(facts, visits, facts.orders[order.picked_up_at], report)
    elif order and order.picked_up_at is None:
        _imply_reload(facts, visits, order, report)
    is_home_already = not order and not (visits and visits[-1].order is not None)
    if not is_home_already or report.is_last or report.set_off is not None:
        visits.append(_reported(facts, _free(facts, visits), order, report))


def _reported(facts: Facts, free: _Free, order: Order | None, report: VisitReport) -> Visit:
    """A visit whose end is reported. Without positions, its service took the planned time."""
    vehicle_type, end = facts.vehicle_type, report.time
    service = order.stay_after(free.site) if order else vehicle_type.reload or 0.0
    service = 0.0 if report.state == FAILED else service
    way = facts.travel_time(free.site, report.site)
    known_at = facts.orders[order.id].known_at if order else -math.inf
    estimate = end - service - way
    if report.set_off is not None:
        estimate = min(report.set_off, end - way / FASTEST)
    depart = min(max(free.time, vehicle_type.opens, known_at, estimate), end)
    start = min(max(end - service, depart + way / FASTEST), end)
    arrive = min(depart + way, start)
    since = min(max(free.time, known_at), end)
    if report.set_off is not None and report.set_off < end - facts.slack:  # it waited to be sent
        since = max(free.time, min(report.set_off, depart))
    if (seen := _arrival(facts, free.site, report.site, since, end)) is not None:
        arrive = min(max(seen, free.time), end)
        depart = min(depart, max(arrive - way, since) if report.set_off is None else arrive)
        ends = (rest.end for rest in facts.rests if rest.start <= arrive < rest.end <= end)
        wanted = order and facts.orders[order.id].wanted_at(end)
        soonest = min(service_start(wanted, max([arrive, *ends])), end)
        has_stood = facts.trail.stay(free.site, report.site, since, end) is not None
        start = soonest if has_stood else max(soonest, start)
    reported = sum(free.time <= rest.start < end for rest in facts.rests)
    rests = tuple(r for r in report.rests[reported:] if r.end <= end - service + facts.slack)
    return Visit(
        vehicle=facts.name,
        order=report.order,
        state=report.state,
        site=report.site,
        demand=stocked(order) if order and report.state == DONE else 0.0,
        depart=depart,
        arrive=arrive,
        start=start,
        end=end,
        since=depart,
        rests=rests,
        is_last=report.is_last,
    )


def _imply_pickup(
    facts: Facts, visits: list[Visit], pickup: OrderState, report: VisitReport
) -> None:
    """A delivery shows that its goods were picked up, though that report has not come."""
    if any(visit.order == pickup.order.id and visit.state != FAILED for visit in visits):
        return
    free, order = _free(facts, visits), pickup.order
    depart = min(max(free.time, facts.vehicle_type.opens, pickup.known_at), report.time)
    latest = max(report.time - facts.travel_time(order.site, report.site) / FASTEST, depart)
    arrive = min(depart + facts.travel_time(free.site, order.site), latest)
    start = min(service_start(order, arrive), max(order.closes, depart), latest)
    visit = Visit.to(order, facts.name, ASSUMED, depart, min(arrive, start), start)
    visits.append(visit._replace(end=min(visit.end, latest)))


def _imply_reload(facts: Facts, visits: list[Visit], order: Order, report: VisitReport) -> None:
    """Put in a reload that nobody reported, if it was due or needed and there was time for it."""
    vehicle_type, trip = facts.vehicle_type, list(last_trip(visits))
    if vehicle_type.reload is None or not trip:
        return
    load = sum(visit.demand for visit in trip) + (stocked(order) if report.state == DONE else 0)
    is_needed = exceeds(load, vehicle_type.capacity)
    if not (is_needed or report.follows_reload):
        return
    ends = [*((visit.site, visit.end) for visit in trip[1:]), (report.site, report.time)]
    for count in range(len(trip), 0 if is_needed else len(trip) - 1, -1):
        before, (site, end) = trip[count - 1], ends[count - 1]
        there = facts.travel_time(before.site, vehicle_type.site)
        back = facts.travel_time(vehicle_type.site, site)
        has_time = not exceeds(before.end + (there + back) / FASTEST - facts.slack, end)
        if has_time and not _has_shipments_on_board(facts, trip[:count]):
            until = trip[count].start if count < len(trip) else end
            pace = min((until - before.end) / (there + vehicle_type.reload + back or 1), 1)
            arrive = before.end + there * pace
            reload = Visit.to(vehicle_type, facts.name, ASSUMED, before.end, arrive, arrive)
            reload = reload._replace(end=arrive + vehicle_type.reload * pace)
            at = len(visits) - len(trip) + count
            visits[at:] = [reload, *(_after(reload, visit) for visit in visits[at:])]
            return


def _after(reload: Visit, visit: Visit) -> Visit:
    return visit._replace(
        depart=max(visit.depart, reload.end), arrive=max(visit.arrive, reload.end)
    )


def _has_shipments_on_board(facts: Facts, trip: Iterable[Visit]) -> bool:
    served = [facts.orders[str(visit.order)] for visit in trip if visit.state != FAILED]
    deliveries = {own.order.deliver_to for own in served if not own.is_unloaded}
    return bool(deliveries - {None, *(own.order.id for own in served)})


def last_trip(visits: Sequence[Visit]) -> Sequence[Visit]:
    """The visits since the vehicle was last at its depot."""
    depots = (k for k in reversed(range(len(visits))) if visits[k].order is None)
    return visits[next(depots, -1) + 1 :]
