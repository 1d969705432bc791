"""Apply events one at a time, each whole or not at all, and write them to the journal."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cuda_kernels.runtime.backend import DeviceError
from gpu_dvrp.live import replies
from gpu_dvrp.live.events import goods, orders, reports, vehicles
from gpu_dvrp.live.events.context import Effect, EventContext, Reply
from gpu_dvrp.live.events.event import Event, as_written, name_in
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.live.events.undo import AppliedEvent, absorb, step_named, undo
from gpu_dvrp.live.events.wall_time import WallTime, at_wall_time
from gpu_dvrp.live.replanning.step import replan
from gpu_dvrp.live.tracking import loading
from gpu_dvrp.live.tracking.ledger import Changes, as_json
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.result import UNSERVED

Entry = dict[str, Any]  # a line of the journal
HANDLERS: dict[str, Callable[[EventContext, Event], Effect]] = {
    "add": orders.add,
    "update": orders.update,
    "cancel": orders.cancel,
    "pin": orders.pin,
    "handover": goods.handover,
    "return": goods.give_back,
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

    @property
    def last_event(self) -> dict[str, Any] | None:
        """The event that a bare `undo` would take back."""
        return self._steps[-1].event if self._steps else None

    def has_answered(self, event: dict[str, Any]) -> bool:
        """Whether this very event was answered under its id before."""
        earlier = self._answers.get(str(event["id"])) if "id" in event else None
        return earlier is not None and earlier[0] | {"id": event["id"]} == event

    def handle(self, given: Any, wall: WallTime | None = None) -> Reply:
        """Apply an event and return its reply. A repeated event id gets the earlier reply.

        An event that is refused or fails is rolled back. With `wall`, it is received at that time.
        """
        data, ledger = as_written(given), self.day.ledger
        if "id" in data and (earlier := self._answers.get(name_in(data, "id"))):
            if earlier[0] | {"id": data["id"]} != data:
                raise InputError(f"the id {data['id']} belongs to another event")
            return copy.deepcopy(earlier[1])
        with self._transaction():
            entry, own = self._apply(data, wall)
            changes = ledger.changes()
            if "undoes" not in entry and all(
                table in ("decisions", "keys") for table, _ in changes
            ):
                ledger.roll_back()  # a search that found nothing leaves no trace
                changes = {}
            reply = self._reply(data, own, changes)
            if wall and "undoes" not in entry and not any(c.asked for c in changes.values()):
                entry["background"] = True  # only time has passed, which is nothing to undo
            # The reply to a question is kept only if the question changed something.
            if (
                changes
                or "undoes" in entry
                or ("id" in data and data["event"] not in ("plan", "advance"))
            ):
                entry |= {"changes": as_json(changes)} | ({"reply": reply} if "id" in data else {})
                self._store(entry)
                self._remember(entry, AppliedEvent(data, changes, entry.get("time")))
        return copy.deepcopy(reply)

    def quote(self, given: Any, wall: WallTime | None = None) -> Reply:
        """The reply that an `add` would get. Nothing is kept of it, not even its id."""
        data = as_written(given)
        if data["event"] != "add":
            raise InputError("a quote is for an `add` event")
        with self._transaction():
            own = self._apply(data, wall)[1]
            reply = copy.deepcopy(self._reply(data, own, self.day.ledger.changes()))
            self.day.ledger.roll_back()
        return reply

    def in_background(self, work: Callable[[EventContext], bool]) -> bool:
        """Do work that no event asked for, and journal its changes if it returns True.

        Returns whether anything changed. `undo` takes such changes back with the event before.
        """
        with self._transaction():
            self.day.planner.begin()
            if not (work(self.day) and (changes := self.day.ledger.changes())):
                self.day.ledger.roll_back()
                return False
            entry = {"background": True, "changes": as_json(changes)}
            self._store(entry)
            self._remember(entry, AppliedEvent({}, changes, None))
        return True

    def replay(self, entry: Entry) -> None:
        """Redo the changes of a journal entry, without running its event's logic."""
        changes = self.day.ledger.replay(entry["changes"])
        if "event" in entry or "background" in entry:
            clock = changes.get(("clock", ""))  # older journals give an event's time only by this
            time = entry.get("time", clock.after.now if clock else None)
            self._remember(entry, AppliedEvent(entry.get("event", {}), changes, time))

    def keep_answer(self, event: dict[str, Any], reply: Reply) -> None:
        """Remember the reply to an event with an id, in case the client sends it again."""
        if "id" in event:
            self._answers[str(event["id"])] = event, reply | {"id": event["id"]}

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """Commit the block's changes to the ledger, or roll them back if it fails."""
        try:
            yield
        except BaseException as error:
            self.day.ledger.roll_back()
            is_failure = isinstance(error, Exception | SystemExit)  # a method may call `exit`
            if isinstance(error, InputError | RunError | DeviceError) or not is_failure:
                raise
            raise RunError(f"the event failed: {type(error).__name__}: {error}") from error
        self.day.ledger.commit()

    def _apply(self, data: dict[str, Any], wall: WallTime | None) -> tuple[Entry, Reply]:
        day, ledger, entry = self.day, self.day.ledger, dict[str, Any](event=data)
        day.planner.begin()
        effect = Effect()
        if data["event"] == "undo":
            at = step_named(self._steps, name_in(data, "of") if "of" in data else None)
            entry["undoes"], undone = at, self._steps[at].event
            effect = Effect(lambda: {"undone": undone}, undo(day, self._steps, at))
        now, event = day.fleet.now, Event(data, Times(day.fleet.empty_day, ledger.clock))
        if wall and (event.is_timed or event.kind != "undo"):  # the next tick follows an undo
            now = at_wall_time(event, wall)
        if event.kind == "advance" and event.time < now:
            was, asked = map(event.times.format_time, (now, event.time))
            raise InputError(f"the clock is at {was} and cannot go back to {asked}; see `undo`")
        entry["time"] = event.time if event.is_timed or wall else None
        if event.kind == "undo":
            replan(day.planner, effect.change)
            effect = Effect(effect.answer)
        day.advance(max(event.time, now))
        if event.kind in ("plan", "advance", "next"):
            day.planner.weigh()
        if event.kind in HANDLERS:
            ledger.clock = ledger.clock._replace(is_simulated=False)
            effect = HANDLERS[event.kind](day, event)
        learnt = event.times.clock
        ledger.clock = ledger.clock._replace(date=learnt.date, zone=learnt.zone)
        replan(day.planner, effect.change)
        return entry, effect.answer()

    def _reply(self, data: dict[str, Any], own: Reply, changes: Changes) -> Reply:
        fleet = self.day.fleet
        reply = {"ok": True, "time": fleet.now, **own}
        if data["event"] != "undo":
            reply |= replies.news(fleet, changes, own.get("order"))
        if fleet.rules.loads_at_depot and data["event"] in ("plan", "advance"):
            reply |= loading.at_the_depot(fleet)
        if data["event"] == "plan":
            reply |= replies.plan(fleet)
        elif unserved := replies.listed(fleet, UNSERVED):
            reply["unserved"] = unserved
        return reply | {"late": replies.late(fleet)} | ({"id": data["id"]} if "id" in data else {})

    def _remember(self, entry: Entry, step: AppliedEvent) -> None:
        if "undoes" in entry:
            del self._steps[entry["undoes"]]
        elif "background" in entry:
            if self._steps:
                absorb(self._steps[-1], step.changes)
        elif step.changes:
            self._steps.append(step)
        if "reply" in entry:
            self.keep_answer(step.event, entry["reply"])
