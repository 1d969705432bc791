"""Apply events one at a time, each whole or not at all, and write them to the journal."""

import copy
from collections.abc import Callable
from typing import Any

from gpu_dvrp.live import replies
from gpu_dvrp.live.events import orders, reports, vehicles
from gpu_dvrp.live.events.context import EventContext, Reply
from gpu_dvrp.live.events.event import Event, as_written, name_in
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.live.events.undo import AppliedEvent, step_named, undo
from gpu_dvrp.live.replanning import repair
from gpu_dvrp.live.tracking import loading
from gpu_dvrp.live.tracking.ledger import as_json
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import UNSERVED

Entry = dict[str, Any]  # a line of the journal
HANDLERS: dict[str, Callable[[EventContext, Event], Reply]] = {
    "add": orders.add,
    "update": orders.update,
    "cancel": orders.cancel,
    "pin": orders.pin,
    "next": reports.next_stop,
    "done": reports.done,
    "failed": reports.failed,
    "position": reports.position,
    "break": reports.rest,
    "breakdown": vehicles.breakdown,
    "end": vehicles.end,
    "vehicle": vehicles.vehicle,
}


class EventProcessor:
    def __init__(self, day: EventContext, store: Callable[[Entry], None]) -> None:
        self.day, self._store = day, store
        self._steps: list[AppliedEvent] = []  # those that can be undone
        self._answers: dict[str, tuple[dict[str, Any], Reply]] = {}

    def start(self) -> None:
        """Answer the orders that are known before any event."""
        self.day.advance(self.day.fleet.now)
        if changes := self.day.ledger.changes():
            self._store({"changes": as_json(changes)})
        self.day.ledger.commit()

    def handle(self, given: Any) -> Reply:
        """Apply an event and return its reply. A repeated event id gets the earlier reply."""
        data, ledger = as_written(given), self.day.ledger
        if "id" in data and (earlier := self._answers.get(name_in(data, "id"))):
            if earlier[0] | {"id": data["id"]} != data:
                raise InputError(f"the id {data['id']} belongs to another event")
            return copy.deepcopy(earlier[1])
        try:
            entry, own = self._apply(data)
            changes = ledger.changes()
            if "undoes" not in entry and all(
                table in ("decisions", "keys") for table, _ in changes
            ):
                ledger.roll_back()  # a search that found nothing leaves no trace
                changes = {}
            reply = self._reply(data, own)
            # The reply to a question is kept only if the question changed something.
            if (
                changes
                or "undoes" in entry
                or ("id" in data and data["event"] not in ("plan", "advance"))
            ):
                entry |= {"changes": as_json(changes)} | ({"reply": reply} if "id" in data else {})
                self._store(entry)
                self._remember(entry, AppliedEvent(data, changes))
        except BaseException:
            ledger.roll_back()
            raise
        ledger.commit()
        return copy.deepcopy(reply)

    def replay(self, entry: Entry) -> None:
        """Redo the changes of a journal entry, without running its event's logic."""
        changes = self.day.ledger.replay(entry["changes"])
        if "event" in entry:
            self._remember(entry, AppliedEvent(entry["event"], changes))

    def keep_answer(self, event: dict[str, Any], reply: Reply) -> None:
        """Remember the reply to an event with an id, in case the client sends it again."""
        if "id" in event:
            self._answers[str(event["id"])] = event, reply | {"id": event["id"]}

    def _apply(self, data: dict[str, Any]) -> tuple[Entry, Reply]:
        day, ledger, entry = self.day, self.day.ledger, dict[str, Any](event=data)
        day.planner.begin()
        late, own = repair.late_orders(day.fleet), Reply()
        lateness, searches = repair.lateness_costs(day.fleet), len(ledger.decisions)
        if data["event"] == "undo":
            entry["undoes"] = at = step_named(
                self._steps, name_in(data, "of") if "of" in data else None
            )
            undo(day, self._steps[at], is_latest=at == len(self._steps) - 1)
            own = {"undone": self._steps[at].event}
        now, event = day.fleet.now, Event(data, Times(day.fleet.empty_day, ledger.clock))
        if event.kind == "advance" and event.time < now:
            was, asked = map(event.times.format_time, (now, event.time))
            raise InputError(f"the clock is at {was} and cannot go back to {asked}; see `undo`")
        day.advance(max(event.time, now))
        if event.kind in ("plan", "advance", "next"):
            day.planner.weigh()
        if event.kind in HANDLERS:
            ledger.clock = ledger.clock._replace(is_simulated=False)
            own = HANDLERS[event.kind](day, event)
        learnt = event.times.clock
        ledger.clock = ledger.clock._replace(date=learnt.date, zone=learnt.zone)
        if event.kind != "undo" and ledger.changes():
            repair.rescue(day.planner, late)
            if len(ledger.decisions) == searches:
                repair.relieve(day.planner, lateness)
        if "accepted" in own:
            own |= orders.answer(day, own["order"])
        return entry, own

    def _reply(self, data: dict[str, Any], own: Reply) -> Reply:
        fleet = self.day.fleet
        reply = {"ok": True, "time": fleet.now, **own}
        if fleet.rules.loads_at_depot and data["event"] in ("plan", "advance"):
            reply |= loading.at_the_depot(fleet)
        if data["event"] == "plan":
            reply |= replies.plan(fleet)
        elif unserved := replies.listed(fleet.ledger, UNSERVED):
            reply["unserved"] = unserved
        return reply | {"late": replies.late(fleet)} | ({"id": data["id"]} if "id" in data else {})

    def _remember(self, entry: Entry, step: AppliedEvent) -> None:
        if "undoes" in entry:
            del self._steps[entry["undoes"]]
        elif step.changes:
            self._steps.append(step)
        if "reply" in entry:
            self.keep_answer(step.event, entry["reply"])
