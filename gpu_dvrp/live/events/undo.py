"""Take back a mistaken event."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gpu_dvrp.live.events.context import EventContext
from gpu_dvrp.live.events.visits import require_room
from gpu_dvrp.live.replanning.step import Disruption
from gpu_dvrp.live.tracking.commitment import commitments, reopen
from gpu_dvrp.live.tracking.ledger import Change, Changes, alike
from gpu_dvrp.live.tracking.records import ACCEPTED, FAILED, REPORTED, SENT
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import Rest


class AppliedEvent(NamedTuple):
    event: dict[str, Any]
    changes: Changes
    time: float | None  # its own, if it has one


def step_named(steps: list[AppliedEvent], name: str | None) -> int:
    """Return the index of the event with this id, or of the latest if `name` is None."""
    for at in reversed(range(len(steps))):
        if name is None or str(steps[at].event.get("id", "")) == name:
            return at
    if name:
        raise InputError(f"no event with the id {name} is left to undo")
    raise InputError("no event is left to undo")


def absorb(step: AppliedEvent, background: Changes) -> None:
    """Count changes that nobody asked for as consequences of the latest event.

    So that event can still be taken back whole after a clock tick or an idle search.
    """
    for key, change in background.items():
        own = step.changes.get(key, Change(change.before, change.before, False))
        if alike(own.after, change.before):  # or else an `undo` has altered the record since
            step.changes[key] = own._replace(after=change.after)


def undo(day: EventContext, steps: Sequence[AppliedEvent], at: int) -> Disruption:
    """Revert the changes that one of the events so far made to the ledger.

    The latest event is reverted whole. Of an earlier one, only the changes that it asked for are,
    and not their consequences. The clock goes back to the latest time of the other events.
    """
    tables, step = day.ledger.tables, steps[at]
    altered = {k for k, c in step.changes.items() if not alike(tables[k[0]].get(k[1]), c.after)}
    whole = at == len(steps) - 1 and not altered
    keys = [key for key, change in step.changes.items() if whole or change.asked]
    time = day.fleet.now if whole else _time_without(steps, at, day.fleet.now)
    if not keys and time == day.fleet.now:
        raise InputError("this event only moved the clock, and later ones have moved it further")
    if altered & {*keys}:
        raise InputError("a later event builds on this one; undo that first")
    for table, name in keys:
        tables[table][name] = step.changes[table, name].before
    if whole:  # the plan is as an earlier step left it, so no vehicle needs another
        day.fleet.touched.clear()
    else:
        _require_subjects(day)
        _drop_clashes(day, {name for table, name in keys if table == "visits"})
        _turn_back(day, time)
        for name in sorted(day.fleet.touched):
            if day.fleet.empty_day.vehicle(name):
                require_room(day.fleet, name)
    return Disruption("an event was undone", frees_room=not whole)


def _time_without(steps: Sequence[AppliedEvent], at: int, now: float) -> float:
    """What the clock would show if one event had never come."""
    clocks = (step.changes.get(("clock", "")) for step in steps)
    first = next((clock.before.now for clock in clocks if clock), now)
    times = (step.time for k, step in enumerate(steps) if k != at and step.time is not None)
    return min(max([first, *times]), now)


def _turn_back(day: EventContext, time: float) -> None:
    """Set the clock back, and take back what only the time since then has brought."""
    ledger, fleet = day.ledger, day.fleet
    if time >= fleet.now:
        return
    ledger.clock = ledger.clock._replace(now=time)
    for table in ledger.reports, ledger.fixes:  # events that gave no time of their own
        for key, record in [entry for entry in table.items() if entry[1].time > time]:
            table[key] = record._replace(time=time)  # type: ignore[assignment]
    for name, rests in list(ledger.rests.items()):
        if any(rest.start > time for rest in rests):
            ledger.rests[name] = tuple(_begun_by(rest, time) for rest in rests)
    for name in list(fleet.names):  # a visit that was just restored may still be planned too
        fleet.set_stops(name, [s for s in fleet.stops(name) if not (s and fleet.index.serving(s))])
    for name in list(fleet.names):
        own = commitments(fleet, name).items()
        early = [k for k, v in own if (v.since > time if v.state == SENT else v.depart >= time)]
        reopen(fleet, name, early)
    with ledger.as_consequence():
        for name, state in list(ledger.orders.items()):
            if state.moved_at is not None and state.moved_at > time:
                ledger.orders[name] = state._replace(moved_at=time)
        for name, state in [entry for entry in ledger.orders.items() if entry[1].known_at > time]:
            is_foreseen = state.order.reveal > time and not fleet.index.of_order.get(name)
            ledger.orders[name] = None if is_foreseen else state._replace(known_at=time)


def _begun_by(rest: Rest, time: float) -> Rest:
    return rest if rest.start <= time else Rest(time, time + rest.end - rest.start)


def _drop_clashes(day: EventContext, restored: set[str]) -> None:
    """Drop restored commitments that clash with later visits."""
    ledger, fleet = day.ledger, day.fleet
    for key in sorted(restored & ledger.visits.keys()):
        visit, index = ledger.visits[key], fleet.index
        own, same = index.of_vehicle[visit.vehicle], index.of_order[visit.order or ""]
        is_taken = any(k[1] not in restored and v.state != FAILED for k, v in same.items())
        is_passed = any(
            k[1] not in restored and v.turn > (False, visit.depart) for k, v in own.items()
        )
        order_state = ledger.orders.get(visit.order or "")
        is_closed = fleet.out(visit.vehicle) or (order_state and order_state.state != ACCEPTED)
        if visit.state not in REPORTED and (is_taken or is_passed or is_closed):
            ledger.visits[key] = None
    for name, records in fleet.index.of_order.items():
        served = next((own for own in records.values() if own.state != FAILED), None)
        if name is not None and served and ledger.orders[name].state != ACCEPTED:
            raise InputError(f"vehicle {served.vehicle} has set off for order {name} since")


def _require_subjects(day: EventContext) -> None:
    """Refuse the undo if later records need an order or a vehicle that it took away."""
    ledger, fleet = day.ledger, day.fleet
    for name, records in fleet.index.of_order.items():
        for record in records.values() if name is not None and name not in ledger.orders else ():
            raise InputError(f"vehicle {record.vehicle} has set off for order {name} since")
    used = {name for name, records in fleet.index.of_vehicle.items() if records}
    used |= {name for name, trail in fleet.index.trails.items() if trail.latest()}
    used |= {*ledger.duties, *ledger.positions, *ledger.rests}
    for name in sorted(used | {own.pin for own in ledger.orders.values() if own.pin}):
        if not fleet.empty_day.vehicle(name):
            raise InputError(f"vehicle {name} has been used since; `end` its day instead")
