"""Events from drivers: next, done, failed, position and break."""

import math

from gpu_dvrp.live.events import goods, visits
from gpu_dvrp.live.events.context import Effect, EventContext, Reply, saying
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.events.fields import read_fields
from gpu_dvrp.live.replanning.step import Disruption
from gpu_dvrp.live.replies import described, with_breaks
from gpu_dvrp.live.tracking.commitment import commit, commitments, leg_when_asked
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.loading import note_loads
from gpu_dvrp.live.tracking.on_roads import beside, follow_on_roads
from gpu_dvrp.live.tracking.records import (
    ACCEPTED,
    BROKE_DOWN,
    CANCELLED,
    FAILED,
    REJECTED,
    REPORTED,
    SENT,
    Fix,
    Visit,
)
from gpu_dvrp.live.tracking.trail import is_near
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import ASSUMED, DONE, UNSERVED, Rest
from gpu_dvrp.schedule.legs import exceeds

RETRY_MINUTES, RETRY_SHARE = 30.0, 0.05  # the wait after a failure: by the clock, or of the day


def next_stop(day: EventContext, event: Event) -> Effect:
    """Tell a driver the stop under way, or send a free vehicle to its next stop."""
    fleet, name = day.fleet, event.name("vehicle")
    visits.begin_reporting(day, name)
    since = min(visits.reopen_assumed(fleet, name), fleet.now)

    def answer() -> Reply:
        if not (visit := _under_way(fleet, name)):
            driver = fleet.driver(name)
            if not driver.ahead or fleet.out(name) == BROKE_DOWN:
                return {"vehicle": name, "stop": None}
            leg, is_due = leg_when_asked(fleet, name, event.time)
            if not is_due:
                when = "return_at" if len(driver.ahead) == 1 else "leave_at"
                return {"vehicle": name, "stop": None, when: leg.depart, **with_breaks(leg)}
            commit(fleet, name, [leg], SENT, since)
            note_loads(fleet)
            visit = fleet.visits(name)[-1]
        return {"vehicle": name, "stop": described(day.ledger, visit.order, visit)}

    _assume_reload(fleet, name)
    return Effect(answer, Disruption(f"vehicle {name} was behind its plan"))


def done(day: EventContext, event: Event) -> Effect:
    """Record that a stop is finished, or with no order, that a vehicle is at its depot."""
    if event.data.get("order") is None and "vehicle" in event.data:
        return _done_at_depot(day, event)
    name = event.name("order")
    found = day.fleet.visit_to(name)
    if found and found.state == DONE and (found.end == event.time or not event.is_timed):
        return Effect()
    if found and not event.is_timed and _first_delivery_report(day, name) < event.time:
        event = Event(event.data | {"time": found.end}, event.times)  # as it was assumed
    was_cancelled = day.order_state(name).state == CANCELLED
    vehicle = _record(day, event, name, DONE)
    answer = saying(order=name, cancelled=False) if was_cancelled else saying()
    return Effect(answer, Disruption(f"vehicle {vehicle} did a stop out of turn", [vehicle]))


def failed(day: EventContext, event: Event) -> Effect:
    """Record a failed visit, and plan a retry unless the event rules one out."""
    name, states = event.name("order"), day.ledger.orders

    def answer() -> Reply:
        again, reason = states[name].state == ACCEPTED, states[name].reason or "it is cancelled"
        return {"order": name, "retry": again} | ({} if again else {"reason": reason})

    found = day.fleet.visit_to(name)
    if found and found.state == DONE and event.time >= found.end:
        raise InputError(f"order {name} was reported done; `undo` that first")
    records = day.fleet.index.of_order.get(name, {}).values()
    earlier = [own.turn[1] for own in records if own.state == FAILED]
    if event.time in earlier or (earlier and not found and not event.is_timed):
        return Effect(answer)
    vehicle = _record(day, event, name, FAILED)
    if states[name].state == CANCELLED:
        return Effect(answer)
    if day.fleet.visit_to(name) or any(time > event.time for time in earlier):
        if not earlier:  # a later try is known already, and the promise was for this one
            states[name] = states[name]._replace(promise=None)
        return Effect(answer)
    why = f": {event.name('reason')}" if event.data.get("reason") else ""
    cause = f"the visit at {event.times.format_time(event.time)} failed{why}".replace("; ", ", ")
    own = states[name]._replace(promise=None, reason=cause)
    if (delivery := own.order.deliver_to) is not None:
        states[delivery] = states[delivery]._replace(promise=None, reason=cause)
    if event.data.get("retry") is False:
        states[name] = own._replace(state=UNSERVED, given_up=True)
    else:
        states[name] = own._replace(retry_at=_retry_time(day, event, own.order))
    if carrier := day.fleet.carriers().get(name):
        day.fleet.set_stops(carrier, [stop for stop in day.fleet.stops(carrier) if stop != name])
    return Effect(answer, Disruption(cause, [vehicle]))


def position(day: EventContext, event: Event) -> Effect:
    """Record where a vehicle was at the event's time."""
    fleet, ledger, name = day.fleet, day.ledger, event.name("vehicle")
    given = {k: v for k, v in event.data.items() if k not in ("event", "id", "time", "vehicle")}
    point = Order(name, **read_fields(given, "orders", event.times).values)
    fleet.instance.require_reachable(point)
    visits.begin_reporting(day, name)
    fix, trail = Fix(event.time, point.site, name), fleet.index.trails[name]
    answer, before = saying(vehicle=name), trail.latest()
    if fix in trail or beside(fix) in trail:
        return Effect(answer)
    visits.require_reachable(fleet, event, name, point.site, "this position", None)
    fix = follow_on_roads(fleet, fix)
    ledger.add(ledger.fixes, fix)
    for (_, key), visit in list(commitments(fleet, name).items())[-1:]:
        if visit.state == ASSUMED and visit.end > event.time:  # from now on its end is awaited
            with ledger.as_consequence():
                ledger.visits[key] = visit._replace(state=SENT)
    if before and before < fix:
        _notice_departure(fleet, name, before, fix)
    is_there = before and is_near(fleet.instance.travel, before.site, fix.site)
    return Effect(
        answer, Disruption(f"vehicle {name} is elsewhere", moved=None if is_there else name)
    )


def rest(day: EventContext, event: Event) -> Effect:
    """Record that a driver begins the next break, in place of one planned on the way."""
    fleet, ledger, name = day.fleet, day.ledger, event.name("vehicle")
    visits.begin_reporting(day, name)
    visits.reopen_assumed(fleet, name)
    earlier, breaks = ledger.rests.get(name, ()), fleet.vehicle_type(name).breaks
    if known := next((own for own in earlier if own.start <= event.time < own.end), None):
        return Effect(saying(vehicle=name, until=known.end))
    assumed = sum(
        len(v.rests) for v in fleet.visits(name) if v.state != SENT and v.end <= event.time
    )
    if len(earlier) >= len(breaks):
        raise InputError(f"vehicle {name} has no break left to take")
    number = min(sum(own.start < event.time for own in earlier) + assumed, len(breaks) - 1)
    taken = Rest(event.time, event.time + breaks[number].duration)
    ledger.rests[name] = tuple(sorted((*earlier, taken), key=lambda own: own.start))
    answer = saying(vehicle=name, until=taken.end)
    return Effect(answer, Disruption(f"vehicle {name} took a break"))


def _under_way(fleet: FleetState, name: str) -> Visit | None:
    """The visit that a vehicle is still busy with, if any."""
    last = fleet.last_visit(name)
    is_reloading = last and last.order is None and last.state == ASSUMED
    is_busy = last and (last.state == SENT or (is_reloading and exceeds(last.end, fleet.now)))
    return last if is_busy else None


def _assume_reload(fleet: FleetState, name: str) -> None:
    """Unless drivers report reloads, one is assumed to be made once its planned end has passed."""
    last = fleet.last_visit(name)
    is_awaited = fleet.ledger.clock.reloads_are_reported and bool(fleet.stops(name))
    is_sent = last and last.order is None and last.state == SENT
    if last and is_sent and not (is_awaited or exceeds(last.end, fleet.now)):
        _, key = list(commitments(fleet, name))[-1]
        fleet.ledger.visits[key] = last._replace(state=ASSUMED)


def _notice_departure(fleet: FleetState, name: str, before: Fix, fix: Fix) -> None:
    """A vehicle that is seen to leave its depot while a trip is due has left with that trip."""
    travel, depot = fleet.instance.travel, fleet.vehicle_type(name).site
    has_left = is_near(travel, before.site, depot) and not is_near(travel, fix.site, depot)
    if not (fleet.rules.loads_at_depot and has_left and any(fleet.stops(name))):
        return
    if not (fleet.past(name).state.is_out or _under_way(fleet, name) or fleet.out(name)):
        with fleet.ledger.attempt() as take_back:  # the trip is timed as of the last position
            fleet.ledger.fixes[fleet.ledger.last_key] = None
            leg, is_due = leg_when_asked(fleet, name, before.time)
            take_back()
        if is_due and leg.order:
            with fleet.ledger.as_consequence():
                commit(fleet, name, [leg], SENT, before.time)


def _retry_time(day: EventContext, event: Event, order: Order) -> float:
    retry, is_clock = event.data.get("retry"), event.times.day.clock
    wait = RETRY_MINUTES if is_clock else RETRY_SHARE * day.ledger.clock.horizon.length
    if retry is True or retry is None:
        return event.time + min(wait, max(order.closes - event.time, 0) / 2)
    if (time := event.times.read(retry)) > max(order.closes, event.time):
        raise InputError(f"order {order.id} closes before that retry; `update` its window too")
    return time


def _first_delivery_report(day: EventContext, name: str) -> float:
    """The time by which a report shows this pick-up to have been made. Infinity if none does."""
    delivery = day.order_state(name).order.deliver_to
    records = day.fleet.index.of_order.get(delivery, {}).values() if delivery else ()
    return min((own.turn[1] for own in records if own.state in REPORTED), default=math.inf)


def _record(day: EventContext, event: Event, name: str, state: str) -> str:
    """Record a reported visit to an order, and return the name of the vehicle that made it."""
    own, fleet, found = day.order_state(name), day.fleet, day.fleet.visit_to(name)
    planned = found.vehicle if found else fleet.carriers().get(name) or fleet.holder(name)
    taken = own.cancellation if own.state == CANCELLED else None
    if taken and event.time < taken.time:
        pickup = own.order.picked_up_at
        if state == DONE or (pickup and day.order_state(pickup).state == CANCELLED):
            goods.revoke_cancellation(day, name)  # the goods were delivered, or are on board
        own, planned = day.order_state(name), taken.vehicle
    elif own.state in (REJECTED, CANCELLED):
        raise InputError(f"order {name} is {own.state}")
    if (delivered := _first_delivery_report(day, name)) < event.time:
        raise InputError(
            f"order {own.order.deliver_to} was visited at {event.times.format_time(delivered)},"
            f" so its pick-up {name} cannot be later"
        )
    if own.taken_from and event.time <= own.taken_from[1]:  # the report is older than that
        planned = own.taken_from[0]
    if not (vehicle := event.name_if_any("vehicle") or planned):
        raise InputError(f'order {name} is on no vehicle\'s plan; name the "vehicle"')
    is_open = state == DONE or not own.given_up
    for half in (name, own.order.picked_up_at or own.order.deliver_to) if is_open else ():
        if half is not None and day.order_state(half).state == UNSERVED:
            revived = day.order_state(half)._replace(state=ACCEPTED, reason="")
            if half == name or not revived.given_up:
                day.ledger.orders[half] = revived._replace(given_up=False)
    if own.aboard not in (None, vehicle) and own.order.picked_up_at is None:
        day.ledger.orders[name] = day.order_state(name)._replace(aboard=vehicle)
    if (delivery := own.order.deliver_to) is not None and state == DONE:
        visits.note_handover(fleet, vehicle, name, delivery)
    visits.record_stop(day, event, vehicle, day.order_state(name), state)
    return vehicle


def _done_at_depot(day: EventContext, event: Event) -> Effect:
    name = event.name("vehicle")
    vehicle_type, fix = day.fleet.vehicle_type(name), day.fleet.index.trails[name].latest()
    records, last = day.fleet.index.of_vehicle[name].values(), day.fleet.last_visit(name)
    ends = [own.turn[1] for own in records if (own.order, own.state) == (None, DONE)]
    is_there = last and (last.order, last.state) == (None, DONE)
    if event.time in ends or (is_there and not event.is_timed):
        return Effect()
    is_awaited = last and last.order is None and last.state != DONE
    is_seen_there = fix and is_near(day.fleet.instance.travel, fix.site, vehicle_type.site)
    has_no_depot_stop = not vehicle_type.returns and vehicle_type.reload is None
    if not is_awaited and (has_no_depot_stop or (is_seen_there and not last)):
        visits.begin_reporting(day, name)  # it ends no trip, and only says where the vehicle is
        day.ledger.add(day.ledger.fixes, Fix(event.time, vehicle_type.site, name))
        return Effect()
    visits.record_depot(day, event, name)
    if day.fleet.stops(name):
        day.ledger.clock = day.ledger.clock._replace(reloads_are_reported=True)
    return Effect(change=Disruption(f"vehicle {name} is back at its depot", [name]))
