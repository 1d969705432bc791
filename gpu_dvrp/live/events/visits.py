"""Enter a driver's report of a visit, in place of what was sent or only assumed."""

import math

from gpu_dvrp.live.events.context import EventContext
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.tracking.commitment import commitments, reopen, reopen_unfinished
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.ledger import Key
from gpu_dvrp.live.tracking.records import (
    FAILED,
    REPORTED,
    SENT,
    OrderState,
    Transfer,
    Visit,
    VisitReport,
)
from gpu_dvrp.live.tracking.timeline import FASTEST
from gpu_dvrp.live.tracking.trail import is_near
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import ASSUMED, DONE
from gpu_dvrp.model.travel import Site
from gpu_dvrp.schedule.cargo import Cargo
from gpu_dvrp.schedule.legs import exceeds


def begin_reporting(day: EventContext, name: str) -> None:
    """Mark a vehicle as one that reports, so that its stops are no longer assumed."""
    day.fleet.vehicle_type(name)
    with day.ledger.as_consequence():
        day.ledger.reporting[name] = True


def reopen_assumed(fleet: FleetState, name: str) -> float:
    """Reopen the stops that were only assumed, since their driver has not reported them.

    Returns the earliest time at which the vehicle may have set off for the first of them, or
    infinity if there are none.
    """
    own, states = commitments(fleet, name), fleet.ledger.orders
    kept = (v.order for v in fleet.visits(name) if v.order is not None and v.state != ASSUMED)
    proven = {None, *(states[order].order.picked_up_at for order in kept)}
    doubted = [key for key, v in own.items() if v.state == ASSUMED and v.order not in proven]
    if not doubted:
        return math.inf
    first = own[doubted[0]]
    if all(visit.state != SENT for visit in own.values()):  # or it keeps the stop that it has
        since = max(first.end, _last_report(fleet, name))
        doubted = [key for key, visit in own.items() if key in doubted or visit.end > since]
    reopen(fleet, name, doubted)
    return first.since


def require_reachable(
    fleet: FleetState, event: Event, name: str, site: Site, what: str, since: float | None
) -> None:
    """Refuse a report from a site that the vehicle cannot have reached by the event's time.

    It must be within reach of its last reported visit, or of one of its last two positions, since
    a tracker may jump. A visit counts from setting off at `since`; for a position that is None.
    """
    vehicle_type, time, trail = fleet.vehicle_type(name), event.time, fleet.index.trails[name]
    ends = [(v.end, v.site) for v in fleet.visits(name) if v.state in REPORTED and v.end <= time]
    fixes = [(fix.time, fix.site) for fix in trail.last_two(until=time)]
    if since is None and not (ends or fixes):  # its first position may be anywhere
        return
    left, origin = max(ends, default=(vehicle_type.opens, vehicle_type.start_site))
    origins = [(left if since is None else max(left, since), origin), *fixes]
    for left, origin in reversed(origins):
        way = fleet.travel_time(name, origin, site)
        is_in_time = not exceeds(left + way / FASTEST - fleet.slack, time)
        if is_in_time or is_near(fleet.instance.travel, origin, site):
            return
    format_time = event.times.format_time
    raise InputError(
        f"vehicle {name} cannot have reached {what} by {format_time(time)}: setting off"
        f" at {format_time(left)}, it would arrive at {format_time(left + way)}"
    )


def require_room(fleet: FleetState, name: str) -> None:
    """Refuse visits that no vehicle could have made, whatever reports are still to come."""
    vehicle_type, cargo, has_ended = fleet.vehicle_type(name), Cargo(), False
    for visit in fleet.visits(name):
        if visit.order is None:
            cargo, has_ended = Cargo(), vehicle_type.reload is None
            continue
        if has_ended:
            raise InputError(f"vehicle {name} is back at its depot, and makes one trip only")
        own = fleet.ledger.orders[visit.order]
        if visit.state == FAILED or own.order.picked_up_at is not None:
            continue
        alone = Cargo().after(own.order)
        cargo = cargo if own.order.is_pickup else cargo.after(own.order)
        for peak in alone.peak, cargo.peak:
            for load, capacity in zip(peak, vehicle_type.capacities, strict=False):
                if exceeds(load, capacity):
                    raise InputError(f"vehicle {name} would carry {load:g} of {capacity:g}")


def record_stop(day: EventContext, event: Event, name: str, own: OrderState, state: str) -> None:
    """Enter that a vehicle has ended a visit to an order, done or in vain."""
    fleet, order, time = day.fleet, own.order, event.time
    begin_reporting(day, name)
    found = fleet.index.serving(order.id)
    is_earlier_try = found and state == FAILED and _is_later_try(found[1], time)
    old = _take_back(fleet, name, time, None if is_earlier_try else found)
    since = old.since if old and old.state != ASSUMED else own.known_at
    require_reachable(fleet, event, name, order.site, f"order {order.id}", since)
    follows_reload = False
    if order.picked_up_at is None:  # goods on board show that it has not been to the depot
        follows_reload = _takes_reload(fleet, name, own, time)
    else:
        _settle_pickup(fleet, event, name, own)
    report = VisitReport(name, order.id, state, order.site, time, since=since)
    _enter(fleet, _as_sent(report, old)._replace(follows_reload=follows_reload))


def record_depot(day: EventContext, event: Event, name: str) -> None:
    """Enter that a reload has ended, or that a vehicle is home."""
    fleet, vehicle_type, time = day.fleet, day.fleet.vehicle_type(name), event.time
    begin_reporting(day, name)
    reported = _last_report(fleet, name, until=time)
    at_depot = [(key, v) for key, v in commitments(fleet, name).items() if v.order is None]
    meant = [(key, v) for key, v in at_depot if v.since <= time and v.turn > (False, reported)]
    is_latest = time >= _last_report(fleet, name)
    is_sent = any(v.since < time for v in commitments(fleet, name).values() if v.state == SENT)
    had_left = fleet.past(name).state.strayed or is_sent or not is_latest
    if is_latest and not meant:
        meant = at_depot
    old = _take_back(fleet, name, time, next(reversed(meant), None))
    for key, visit in commitments(fleet, name).items():
        if visit.since < time and (visit.state == SENT or visit.end > time):
            reopen(fleet, name, [key])
    before = [visit for visit in fleet.visits(name) if visit.state != SENT and visit.end <= time]
    before = [v for v in before if v.order is not None or v.state == DONE]  # no implied reload
    if not (old or had_left or (before and before[-1].order is not None)):
        raise InputError(f"vehicle {name} has not left its depot")
    goes_on = any(fleet.stops(name)) or bool(old and not old.is_last) or not is_latest
    is_last = vehicle_type.end_site != vehicle_type.site
    is_last &= not (goes_on and vehicle_type.reload is not None)
    site = vehicle_type.end_site if is_last else vehicle_type.site
    require_reachable(fleet, event, name, site, "its depot", -math.inf)
    _enter(fleet, _as_sent(VisitReport(name, None, DONE, site, time, time, is_last=is_last), old))


def _as_sent(report: VisitReport, old: Visit | VisitReport | None) -> VisitReport:
    """A report with the departure and the breaks of the record that it replaces."""
    return report._replace(set_off=_set_off(old), rests=old.rests) if old else report


def _set_off(record: Visit | VisitReport) -> float:
    if isinstance(record, Visit):
        return record.depart
    return record.time if record.set_off is None else record.set_off


def _is_later_try(record: Visit | VisitReport, failed_at: float) -> bool:
    """Whether a record is of another visit to an order than the one that failed at this time."""
    return record.state == DONE or _set_off(record) > failed_at


def _last_report(fleet: FleetState, name: str, until: float = math.inf) -> float:
    ends = (visit.end for visit in fleet.visits(name) if visit.state in REPORTED)
    return max((end for end in ends if end <= until), default=-math.inf)


def _take_back(
    fleet: FleetState, name: str, time: float, found: tuple[Key, Visit | VisitReport] | None
) -> Visit | VisitReport | None:
    """Remove the record that a report replaces, and what was assumed to follow it.

    Returns that record, if it is this vehicle's.
    """
    old = found[1] if found and found[1].vehicle == name else None
    if found:
        fleet.ledger.tables[found[0][0]][found[0][1]] = None
    reported = _last_report(fleet, name)
    doubted = [
        key
        for key, visit in commitments(fleet, name).items()
        if visit.state == ASSUMED and visit.end >= reported
        if visit.end > time or (old and visit.turn >= old.turn and visit.depart >= _set_off(old))
    ]
    reopen(fleet, name, doubted)
    return old


def _takes_reload(fleet: FleetState, name: str, own: OrderState, time: float) -> bool:
    """Whether a reload was to come before this stop. If so, it is no longer to come."""
    may_reload, stops = fleet.vehicle_type(name).reload is not None, fleet.stops(name)
    for (_, key), visit in list(commitments(fleet, name).items())[-1:]:
        is_unreported = visit.state == SENT or not may_reload
        if visit.order is None and is_unreported and visit.depart <= time and own.aboard != name:
            fleet.ledger.visits[key] = None
            return True
    if stops[:2] == (None, own.id):
        fleet.set_stops(name, stops[1:])
        return True
    return False


def _settle_pickup(fleet: FleetState, event: Event, name: str, delivery: OrderState) -> None:
    """A vehicle at a delivery has its goods: it picked them up, or another handed them over."""
    states, pickup = fleet.ledger.orders, str(delivery.order.picked_up_at)
    found = fleet.index.serving(pickup)
    if found and found[1].state in REPORTED and found[1].turn > (False, event.time):
        raise InputError(
            f"vehicle {name} has not picked up order {pickup} by"
            f" {event.times.format_time(event.time)}, whose goods order {delivery.id} gets"
        )
    if found and found[1].turn > (False, event.time):  # its own report is still to come
        fleet.ledger.visits[found[0][1]] = None
    if (holder := fleet.holder(delivery.id)) not in (None, name):
        states[pickup] = states[pickup].with_transfer(Transfer(event.time, str(holder), name))
        states[delivery.id] = states[delivery.id]._replace(aboard=name)


def note_handover(fleet: FleetState, name: str, pickup: str, delivery: str) -> None:
    """A pick-up whose delivery another vehicle has reported already was followed by a handover."""
    states, visit = fleet.ledger.orders, fleet.visit_to(delivery)
    if visit and visit.state == DONE and visit.vehicle != name and not states[pickup].is_unloaded:
        states[pickup] = states[pickup].with_transfer(Transfer(visit.end, name, visit.vehicle))


def _enter(fleet: FleetState, report: VisitReport) -> None:
    """If the vehicle was sent to another stop, that stays its next one, provided that it fits."""
    name, ledger = report.vehicle, fleet.ledger
    ledger.add(ledger.reports, report)
    with ledger.as_consequence():
        ledger.positions[name] = None
    try:
        require_room(fleet, name)
    except InputError:
        reopen_unfinished(fleet, name, report.time)
        require_room(fleet, name)
