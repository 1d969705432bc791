"""Events about the fleet: a vehicle breaks down, ends early, is added, changes or comes back."""

from gpu_dvrp.formats import soft_windows
from gpu_dvrp.live.events.context import Effect, EventContext, Reply, saying
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.events.vehicle_rows import enter_row
from gpu_dvrp.live.replanning.step import Disruption
from gpu_dvrp.live.tracking.commitment import reopen_unfinished
from gpu_dvrp.live.tracking.records import ACCEPTED, BROKE_DOWN, ENDED, SENT, Duty
from gpu_dvrp.live.tracking.vehicle_types import row_of
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import UNSERVED

CHANGED = "vehicle {} was changed"


def breakdown(day: EventContext, event: Event) -> Effect:
    return _withdraw(day, event, BROKE_DOWN)


def end(day: EventContext, event: Event) -> Effect:
    """End a vehicle's day now, or shorten or extend its shift so that it ends at the time "at"."""
    if "at" not in event.data or (at := event.times.read(event.data["at"])) <= event.time:
        return _withdraw(day, event, ENDED)
    fleet, name = day.fleet, event.name("vehicle")
    if fleet.vehicle_type(name) and fleet.out(name):
        raise InputError(f"vehicle {name} {fleet.out(name)}")
    if (row := row_of(fleet.empty_day, day.ledger, name)) and at > row.closes:
        day.ledger.duties[name] = None
        around = enter_row(fleet, name, {"closes": at})
        return Effect(
            saying(vehicle=name), Disruption(CHANGED.format(name), around, frees_room=True)
        )
    before = fleet.driver(name)
    day.ledger.duties[name] = Duty(at)
    if at < before.vehicle_type.closes:
        stops = fleet.stops(name)
        while any(stops) and fleet.driver(name).ahead[-1].arrive > at:
            if stops[-1] and fleet.holder(stops[-1]):
                break
            fleet.set_stops(name, stops := stops[:-1])
    return Effect(saying(vehicle=name), Disruption(f"vehicle {name} ends early", [name]))


def vehicle(day: EventContext, event: Event) -> Effect:
    """Add a vehicle, change one or put one back in service, and retry the unserved orders."""
    reply: Reply = {}
    changed: list[str] = []
    if isinstance(event.data.get("vehicle"), dict):
        name, given = event.described("vehicle")
        changed = enter_row(day.fleet, name, given.values)
        if row := day.ledger.added.get(name):
            given.warnings.extend(soft_windows.void_prices(row, given.values))
        reply = {"warnings": given.warnings} if given.warnings else {}
    else:
        day.fleet.vehicle_type(name := event.name("vehicle"))
        day.ledger.duties[name] = None
    is_new = any(change.asked for change in day.ledger.changes().values())
    if is_new:
        for order in sorted(day.fleet.index.in_state[UNSERVED]):
            own = day.order_state(order)
            if day.fleet.holder(order) in (name, *changed) and not own.given_up:
                with day.ledger.as_consequence():
                    day.ledger.orders[order] = own._replace(state=ACCEPTED, reason="")
    cause = CHANGED.format(name) if changed else "no vehicle was left for it"
    return Effect(saying(vehicle=name, **reply), Disruption(cause, changed, frees_room=is_new))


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
    return Effect(saying(vehicle=name), Disruption(f"vehicle {name} {why}"))
