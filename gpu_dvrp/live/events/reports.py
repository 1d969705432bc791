"""Events from drivers: next, done, failed, position and break."""

import math
from itertools import takewhile

from gpu_dvrp.live.events import visits
from gpu_dvrp.live.events.context import EventContext, Reply
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.events.fields import read_fields
from gpu_dvrp.live.replies import described, with_breaks
from gpu_dvrp.live.tracking.loading import is_held
from gpu_dvrp.live.tracking.records import (
    ACCEPTED,
    BROKE_DOWN,
    CANCELLED,
    FAILED,
    REJECTED,
    SENT,
    Visit,
)
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import ASSUMED, DONE, UNSERVED, Rest
from gpu_dvrp.schedule.legs import exceeds, stops_of

RETRY_MINUTES, RETRY_SHARE = 30.0, 0.05  # the wait after a failure: by the clock, or of the day
THERE = 0.05  # a vehicle with at most this share of its leg left counts as arrived


def next_stop(day: EventContext, event: Event) -> Reply:
    """Tell a driver the stop under way, or send a free vehicle to its next stop."""
    fleet, name = day.fleet, event.name("vehicle")
    visits.begin_reporting(day, name)
    since = visits.reopen_assumed(day, name)
    if not (visit := _under_way(day, name, max(event.time, fleet.now))):
        day.repair_plan(f"vehicle {name} was behind its plan")
        driver = fleet.driver(name)
        if not driver.ahead or fleet.out(name) == BROKE_DOWN:
            return {"vehicle": name, "stop": None}
        leg = driver.ahead[0]
        if len(driver.ahead) == 1 and (leg.depart > fleet.now or driver.waits_for_ever):
            return {"vehicle": name, "stop": None, "return_at": leg.depart, **with_breaks(leg)}
        if is_held(fleet, driver):
            return {"vehicle": name, "stop": None, "leave_at": leg.depart, **with_breaks(leg)}
        stops = stops_of(driver.ahead)
        if driver.is_plain_with(stops):
            taken = takewhile(bool, stops) if fleet.rules.loads_at_depot else [leg.order]
            known_at = max((day.order_state(o.id).known_at for o in taken if o), default=-math.inf)
            leg = leg.leaving_at(max(driver.free_at, known_at, event.time))
        else:  # a release or a limit on its day may keep it at the depot
            leg = fleet.timed(driver, stops, at_once=True)[0]
            if not driver.is_out and exceeds(leg.depart, max(fleet.now, driver.free_at)):
                return {"vehicle": name, "stop": None, "leave_at": leg.depart, **with_breaks(leg)}
            since = min(since, fleet.now)  # a driver may put off a break that was to come first
        visit = day.commit(name, leg, SENT, since)
    return {"vehicle": name, "stop": described(day.ledger, visit.order, visit)}


def done(day: EventContext, event: Event) -> Reply:
    """Record that a stop is finished, or with no order, that a vehicle is at its depot."""
    if event.data.get("order") is None and "vehicle" in event.data:
        return _done_at_depot(day, event)
    name = event.name("order")
    found = day.fleet.visit_to(name)
    if found and found[1].state == DONE and (found[1].end == event.time or not event.is_timed):
        return {}
    vehicle = _record(day, event, name, DONE)
    day.repair_plan(f"vehicle {vehicle} did a stop out of turn", around=[vehicle])
    return {}


def failed(day: EventContext, event: Event) -> Reply:
    """Record a failed visit, and plan a retry unless the event rules one out."""
    name, retry, states = (
        event.name("order"),
        event.data.get("retry", True),
        day.ledger.orders,
    )
    if (found := day.fleet.visit_to(name)) and found[1].state == DONE:
        raise InputError(f"order {name} was reported done; `undo` that first")
    earlier = [v.end for v in day.ledger.visits.values() if v.order == name and v.state == FAILED]
    if not (event.time in earlier or (earlier and not found and not event.is_timed)):
        vehicle = _record(day, event, name, FAILED)
        why = f": {event.name('reason')}" if event.data.get("reason") else ""
        cause = f"the visit at {event.times.format_time(event.time)} failed{why}".replace(
            "; ", ", "
        )
        order_state = states[name]._replace(promise=None, reason=cause)
        if (delivery := order_state.order.deliver_to) is not None:
            states[delivery] = states[delivery]._replace(promise=None, reason=cause)
        if retry is False:
            states[name] = order_state._replace(state=UNSERVED, given_up=True)
        else:
            wait = (
                RETRY_MINUTES
                if event.times.day.clock
                else RETRY_SHARE * day.ledger.clock.horizon.length
            )
            usual = event.time + min(wait, max(order_state.closes - event.time, 0) / 2)
            at = usual if retry is True or retry is None else event.times.read(retry)
            if at > max(order_state.closes, event.time):
                raise InputError(f"order {name} closes before that retry; `update` its window too")
            states[name] = order_state._replace(retry_at=at)
        day.repair_plan(cause, around=[vehicle])
    again = states[name].state == ACCEPTED
    return {"order": name, "retry": again} | ({} if again else {"reason": states[name].reason})


def position(day: EventContext, event: Event) -> Reply:
    """Record a position: retime the arrival of a vehicle under way, or move a free one."""
    fleet, ledger, name = day.fleet, day.ledger, event.name("vehicle")
    given = {k: v for k, v in event.data.items() if k not in ("event", "id", "time", "vehicle")}
    point = Order(name, **read_fields(given, "orders", event.times).values)
    fleet.instance.require_reachable(point)
    visits.begin_reporting(day, name)
    visits.require_reachable(day, event, name, point.site, "this position")
    last = fleet.last_visit(name)
    if last and last[1].end > event.time and last[1].state in (DONE, FAILED):
        return {"vehicle": name}  # it is older than what is known
    if last and (last[1].state == SENT or last[1].end > event.time):
        key, visit = last
        left = fleet.travel_time(name, point.site, visit.site)
        if left > THERE * (visit.arrive - visit.depart) or visit.arrive > event.time:
            visit = fleet.retimed(key, max(event.time, visit.depart) + left)
        ledger.visits[key] = visit._replace(state=SENT)
    elif not (driver := fleet.driver(name)).retired:
        at_depot = not driver.stops and point.site == driver.vehicle_type.site
        ledger.positions[name] = None if at_depot else point.site
    day.repair_plan(f"vehicle {name} is elsewhere")
    return {"vehicle": name}


def rest(day: EventContext, event: Event) -> Reply:
    """Record that a driver begins the next break, in place of one planned on the way."""
    fleet, ledger, name = day.fleet, day.ledger, event.name("vehicle")
    visits.begin_reporting(day, name)
    visits.reopen_assumed(day, name)
    earlier, last = ledger.rests.get(name, ()), fleet.last_visit(name)
    if earlier and event.time < earlier[-1].end:
        return {"vehicle": name, "until": earlier[-1].end}
    planned = last[1].rests[:1] if last and last[1].state == SENT else ()
    if last and planned:
        ledger.visits[last[0]] = last[1]._replace(rests=last[1].rests[1:])
    if not (due := fleet.driver(name).breaks_due):
        raise InputError(f"vehicle {name} has no break left to take")
    ledger.rests[name] = (*earlier, taken := Rest(event.time, event.time + due[0].duration))
    if last and last[1].state == SENT:
        visit = ledger.visits[last[0]]
        arrive = max(visit.arrive + (0 if planned else due[0].duration), taken.end)
        ledger.visits[last[0]] = fleet.retimed(last[0], arrive)
    day.repair_plan(f"vehicle {name} took a break")
    return {"vehicle": name, "until": taken.end}


def _under_way(day: EventContext, name: str, time: float) -> Visit | None:
    """Return the visit that a vehicle is still busy with, if any.

    Unless drivers report reloads, a reload is assumed to be made once its planned end has passed.
    """
    if not (last := day.fleet.last_visit(name)):
        return None
    key, visit = last
    if visit.order is not None or visit.state == DONE:
        return visit if visit.state == SENT else None
    awaited = day.ledger.clock.reloads_are_reported and bool(day.fleet.stops(name))
    if exceeds(visit.end, time) or (visit.state == SENT and awaited):
        return visit
    day.ledger.visits[key] = visit._replace(state=ASSUMED)
    return None


def _record(day: EventContext, event: Event, name: str, state: str) -> str:
    """Record a reported visit to an order, and return the name of the vehicle that made it."""
    order_state, found = day.order_state(name), day.fleet.visit_to(name)
    if order_state.state in (REJECTED, CANCELLED):
        raise InputError(f"order {name} is {order_state.state}")
    planned = found[1].vehicle if found else day.fleet.carriers().get(name)
    if not (vehicle := event.name_if_any("vehicle") or planned):
        raise InputError(f'order {name} is on no vehicle\'s plan; name the "vehicle"')
    if order_state.state != ACCEPTED:
        day.ledger.orders[name] = order_state._replace(state=ACCEPTED, reason="", given_up=False)
    visits.record_stop(day, event, vehicle, order_state, state)
    return vehicle


def _done_at_depot(day: EventContext, event: Event) -> Reply:
    name = event.name("vehicle")
    last = day.fleet.last_visit(name)
    if not (
        last
        and (last[1].order, last[1].state) == (None, DONE)
        and (last[1].end == event.time or not event.is_timed)
    ):
        visits.record_depot(day, event, name)
        if day.fleet.stops(name):
            day.ledger.clock = day.ledger.clock._replace(reloads_are_reported=True)
        day.repair_plan(f"vehicle {name} is back at its depot", around=[name])
    return {}
