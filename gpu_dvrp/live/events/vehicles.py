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
            if stops[-1] and day.order_state(stops[-1]).aboard:
                break
            fleet.set_stops(name, stops := stops[:-1])
    else:
        repair.reopen_unserved(fleet)
    day.repair_plan(f"vehicle {name} ends early", around=[name])
    return {"vehicle": name}


def vehicle(day: EventContext, event: Event) -> Reply:
    """Add a vehicle or put one back in service, and retry the unserved orders."""
    reply: Reply
    if isinstance(event.data.get("vehicle"), dict):
        reply = _add(day, event)
    else:
        day.fleet.vehicle_type(name := event.name("vehicle"))
        day.ledger.duties[name], reply = None, {"vehicle": name}
    if any(change.asked for change in day.ledger.changes().values()):
        repair.reopen_unserved(day.fleet)
        day.repair_plan("no vehicle was left for it")
    return reply


def _withdraw(day: EventContext, event: Event, why: str) -> Reply:
    """Take a vehicle out of service, and reinsert its unfinished orders elsewhere."""
    name = event.name("vehicle")
    if day.fleet.vehicle_type(name) and day.fleet.out(name) != why:
        visits.reopen_unfinished(day, name, event.time)
        day.ledger.duties[name] = Duty(event.time, why)
        day.repair_plan(f"vehicle {name} {why}")
    return {"vehicle": name}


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
