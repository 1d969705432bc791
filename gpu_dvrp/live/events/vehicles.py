"""Events about the fleet: a vehicle breaks down, ends early, is added or comes back."""

import math
from dataclasses import fields

from gpu_dvrp.formats import native
from gpu_dvrp.live.events.context import Effect, EventContext, Reply, saying
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.replanning.step import Change
from gpu_dvrp.live.tracking.commitment import reopen_unfinished
from gpu_dvrp.live.tracking.records import ACCEPTED, BROKE_DOWN, ENDED, SENT, Duty
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.model.vehicle import Vehicle


def breakdown(day: EventContext, event: Event) -> Effect:
    return _withdraw(day, event, BROKE_DOWN)


def end(day: EventContext, event: Event) -> Effect:
    """End a vehicle's day now, or shorten it so that the vehicle is home by the time "at"."""
    if "at" not in event.data or (at := event.times.read(event.data["at"])) <= event.time:
        return _withdraw(day, event, ENDED)
    fleet, name = day.fleet, event.name("vehicle")
    if fleet.vehicle_type(name) and fleet.out(name):
        raise InputError(f"vehicle {name} {fleet.out(name)}")
    before = fleet.driver(name)
    day.ledger.duties[name] = Duty(at)
    if at < before.vehicle_type.closes:
        stops = fleet.stops(name)
        while any(stops) and fleet.driver(name).ahead[-1].arrive > at:
            if stops[-1] and fleet.holder(stops[-1]):
                break
            fleet.set_stops(name, stops := stops[:-1])
    return Effect(saying(vehicle=name), Change(f"vehicle {name} ends early", [name]))


def vehicle(day: EventContext, event: Event) -> Effect:
    """Add a vehicle or put one back in service, and retry the unserved orders."""
    reply: Reply
    if isinstance(event.data.get("vehicle"), dict):
        reply = _add(day, event)
    else:
        day.fleet.vehicle_type(name := event.name("vehicle"))
        day.ledger.duties[name], reply = None, {"vehicle": name}
    is_new = any(change.asked for change in day.ledger.changes().values())
    if is_new:
        for order in sorted(day.fleet.index.in_state[UNSERVED]):
            own = day.order_state(order)
            if day.fleet.holder(order) == reply["vehicle"] and not own.given_up:
                with day.ledger.as_consequence():
                    day.ledger.orders[order] = own._replace(state=ACCEPTED, reason="")
    return Effect(reply.copy, Change("no vehicle was left for it", frees_room=is_new))


def _withdraw(day: EventContext, event: Event, why: str) -> Effect:
    """Take a vehicle out of service, and reinsert its unfinished orders elsewhere."""
    name = event.name("vehicle")
    if day.fleet.vehicle_type(name) and day.fleet.out(name) != why:
        last = day.fleet.last_visit(name)
        if last and last.state == SENT and last.order is not None:
            own = day.order_state(last.order)
            with day.ledger.as_consequence():
                day.ledger.orders[own.id] = own._replace(taken_from=(name, event.time))
        reopen_unfinished(day.fleet, name, event.time)
        day.ledger.duties[name] = Duty(event.time, why)
    return Effect(saying(vehicle=name), Change(f"vehicle {name} {why}"))


def _add(day: EventContext, event: Event) -> Reply:
    """Add a vehicle, with the fleet's depot and closing time unless it names its own."""
    (name, given), known = event.described("vehicle"), day.fleet.empty_day
    values = {key: value for key, value in given.values.items() if value is not None}
    if unknown := values.keys() - {field.name for field in fields(Vehicle)}:
        raise InputError(f'a vehicle that is added cannot have its own "{min(unknown)}"')
    if not values.keys() & {"x", "y", "place"}:
        if len({vehicle_type.site for vehicle_type in known.vehicles}) > 1:
            raise InputError(f"there are several depots; give the position of {name}'s")
        values |= {key: getattr(known.vehicles[0], key) for key in ("x", "y", "place")}
    if "capacity" not in values and all(
        vehicle_type.capacity < math.inf for vehicle_type in known.vehicles
    ):
        raise InputError(f"vehicle {name} needs a capacity, as the others have")
    earlier = day.ledger.added.get(name)
    usual = {"opens": day.fleet.now, "closes": max(known.end, day.fleet.now)}
    usual = {key: getattr(earlier, key) for key in usual} if earlier else usual
    vehicle_type = native.build(Vehicle, {"id": name} | usual | values)
    if vehicle_type != earlier:
        if earlier or known.vehicle(name):
            raise InputError(f"there is already a vehicle {name}")
        day.ledger.added[name] = vehicle_type
    day.fleet.vehicle_type(vehicle_type.name(1))  # the whole fleet is checked as it is put together
    return {"vehicle": name} | ({"warnings": given.warnings} if given.warnings else {})
