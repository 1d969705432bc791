"""Events about the fleet: a vehicle breaks down, ends early, is added or comes back."""

import math
from dataclasses import fields

from gpu_dvrp.formats import native
from gpu_dvrp.live.events import visits
from gpu_dvrp.live.events.context import EventContext, Reply
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.replanning import repair
from gpu_dvrp.live.tracking.records import BROKE_DOWN, ENDED, Duty
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.vehicle import Vehicle


def breakdown(day: EventContext, event: Event) -> Reply:
    return _withdraw(day, event, BROKE_DOWN)


def end(day: EventContext, event: Event) -> Reply:
    """Now, or so that the vehicle is home by the time "at"."""
    if "at" not in event.data or (at := event.times.read(event.data["at"])) <= event.time:
        return _withdraw(day, event, ENDED)
    fleet_state, name = day.fleet_state, event.name("vehicle")
    if fleet_state.vehicle_type(name) and fleet_state.out(name):
        raise InputError(f"vehicle {name} {fleet_state.out(name)}")
    before = fleet_state.driver(name)
    day.ledger.duties[name] = Duty(at)
    if at < before.vehicle_type.closes:
        stops = fleet_state.stops(name)
        while any(stops) and fleet_state.driver(name).ahead[-1].arrive > at:
            if stops[-1] and day.order_state(stops[-1]).aboard:
                break
            fleet_state.set_stops(name, stops := stops[:-1])
    else:
        repair.reopen_unserved(fleet_state)
    day.mend(f"vehicle {name} ends early", around=[name])
    return {"vehicle": name}


def vehicle(day: EventContext, event: Event) -> Reply:
    reply: Reply
    if isinstance(event.data.get("vehicle"), dict):
        reply = _add(day, event)
    else:
        day.fleet_state.vehicle_type(name := event.name("vehicle"))
        day.ledger.duties[name], reply = None, {"vehicle": name}
    if any(change.asked for change in day.ledger.changes().values()):
        repair.reopen_unserved(day.fleet_state)
        day.mend("no vehicle was left for it")
    return reply


def _withdraw(day: EventContext, event: Event, why: str) -> Reply:
    name = event.name("vehicle")
    if day.fleet_state.vehicle_type(name) and day.fleet_state.out(name) != why:
        visits.reopen_unfinished(day, name, event.time)
        day.ledger.duties[name] = Duty(event.time, why)
        day.mend(f"vehicle {name} {why}")
    return {"vehicle": name}


def _add(day: EventContext, event: Event) -> Reply:
    """It has the fleet's depot and closing time unless it names its own."""
    (name, given), fleet = event.described("vehicle"), day.fleet_state.fleet
    values = {key: value for key, value in given.values.items() if value is not None}
    if unknown := values.keys() - {field.name for field in fields(Vehicle)}:
        raise InputError(f'a vehicle that is added cannot have its own "{min(unknown)}"')
    if not values.keys() & {"x", "y", "place"}:
        if len({kind.site for kind in fleet.vehicles}) > 1:
            raise InputError(f"there are several depots; give the position of {name}'s")
        values |= {key: getattr(fleet.vehicles[0], key) for key in ("x", "y", "place")}
    if "capacity" not in values and all(kind.capacity < math.inf for kind in fleet.vehicles):
        raise InputError(f"vehicle {name} needs a capacity, as the others have")
    earlier = day.ledger.added.get(name)
    usual = {"opens": day.fleet_state.now, "closes": max(fleet.end, day.fleet_state.now)}
    usual = {key: getattr(earlier, key) for key in usual} if earlier else usual
    kind = native.build(Vehicle, {"id": name} | usual | values)
    if kind != earlier:
        if earlier or fleet.vehicle(name):
            raise InputError(f"there is already a vehicle {name}")
        day.ledger.added[name] = kind
    day.fleet_state.vehicle_type(kind.name(1))  # the whole fleet is checked as it is put together
    return {"vehicle": name} | ({"warnings": given.warnings} if given.warnings else {})
