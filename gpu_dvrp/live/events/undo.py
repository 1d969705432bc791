"""Take back a mistaken event."""

from typing import Any, NamedTuple

from gpu_dvrp.live.events.context import EventContext
from gpu_dvrp.live.replanning import repair
from gpu_dvrp.live.tracking.ledger import Changes, alike
from gpu_dvrp.live.tracking.records import ACCEPTED, FAILED, REPORTED, SENT
from gpu_dvrp.model.errors import InputError


class AppliedEvent(NamedTuple):
    event: dict[str, Any]
    changes: Changes


def step_named(steps: list[AppliedEvent], name: str | None) -> int:
    """Return the index of the event with this id, or of the latest if `name` is None."""
    for at in reversed(range(len(steps))):
        if name is None or str(steps[at].event.get("id", "")) == name:
            return at
    if name:
        raise InputError(f"no event with the id {name} is left to undo")
    raise InputError("no event is left to undo")


def undo(day: EventContext, step: AppliedEvent, is_latest: bool) -> None:
    """Revert an event's changes to the ledger, and repair the plan.

    The latest event is reverted whole, clock included. For an earlier one, only the changes that it
    asked for are reverted, and not their consequences.
    """
    tables = day.ledger.tables
    altered = {k for k, c in step.changes.items() if not alike(tables[k[0]].get(k[1]), c.after)}
    whole = is_latest and not altered
    keys = [key for key, change in step.changes.items() if whole or change.asked]
    if not keys:
        raise InputError("only the latest event can take the clock back; undo the later ones first")
    if altered & {*keys}:
        raise InputError("a later event builds on this one; undo that first")
    for table, name in keys:
        tables[table][name] = step.changes[table, name].before
    if not whole:
        _reconcile(day, {name for table, name in keys if table == "visits"})
        repair.reopen_unserved(day.fleet)
    day.repair_plan("an event was undone")


def _reconcile(day: EventContext, restored: set[str]) -> None:
    """Drop restored visits that clash with later ones, unless a driver reported them.

    Refuses the undo if the remaining visits need an order or a vehicle that it took away.
    """
    ledger, fleet = day.ledger, day.fleet
    for key in sorted(restored & ledger.visits.keys()):
        visit = ledger.visits[key]
        others = [other for k, other in ledger.visits.items() if k not in restored]
        taken = any(
            visit.order is not None and v.order == visit.order and v.state != FAILED for v in others
        )
        passed = any(
            v.vehicle == visit.vehicle and (v.state == SENT or v.end > visit.depart) for v in others
        )
        order_state = ledger.orders.get(visit.order or "")
        closed = fleet.out(visit.vehicle) or (order_state and order_state.state != ACCEPTED)
        if visit.state not in REPORTED and (taken or passed or closed):
            ledger.visits[key] = None
    for visit in ledger.visits.values():
        order_state = ledger.orders.get(visit.order or "")
        served = visit.order is not None and visit.state != FAILED
        if (visit.order is not None and not order_state) or (
            served and order_state and order_state.state != ACCEPTED
        ):
            raise InputError(f"vehicle {visit.vehicle} has set off for order {visit.order} since")
    names = {visit.vehicle for visit in ledger.visits.values()} | {
        *ledger.duties,
        *ledger.positions,
        *ledger.rests,
    }
    for name in sorted(names | {t.pin for t in ledger.orders.values() if t.pin}):
        if not fleet.empty_day.vehicle(name):
            raise InputError(f"vehicle {name} has been used since; `end` its day instead")
        fleet.require_room(name)
