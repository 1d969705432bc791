"""The public face of a live day, and its resumption from a journal."""

import copy
from collections import deque
from dataclasses import replace
from typing import Any

from gpu_dvrp.day.checker import with_rounding
from gpu_dvrp.day.dispatcher import Dispatcher
from gpu_dvrp.day.snapshot import RELOAD, Budget, Method, Plan, Snapshot
from gpu_dvrp.device.backends import choose_backend, require_backend
from gpu_dvrp.formats import native
from gpu_dvrp.live.events import Event, parse_event
from gpu_dvrp.live.journal import FORMAT, Journal
from gpu_dvrp.live.state import Reply, State
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike
from gpu_dvrp.model.instance import Instance, Order
from gpu_dvrp.model.result import Result
from gpu_dvrp.solving import finish, start_method
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of_a_decision

RULES = ("commit", "margin", "move_cost", "round")  # the settings that a journal's plans depend on


class LiveDay:
    """Keeps a plan current while orders come in. Each method returns the reply of `dispatch`.

    `options` are those of `solve`, with the time limit for each decision. A journal that exists
    is resumed, with its own day and rules; the instance may then be None.
    """

    def __init__(
        self,
        instance: Instance | None,
        method: str | Method = DEFAULT,
        *,
        journal: PathLike | None = None,
        backend: str = "auto",
        seed: int = 1,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        self._journal = None if journal is None else Journal(journal)
        self._replies: dict[str, tuple[Event, Reply]] = {}
        self._recorded: deque[dict[str, list[str | None]]] | None = None  # while resuming
        self._plans: list[dict[str, list[str | None]]] = []  # of the event at hand
        self._broken = False
        try:
            header, *entries = (self._journal and self._journal.entries) or [{}]
            instance, options = _reconciled(instance, options, header, journal)
            self._options = Options(**options, slices="events")
            self._settings = self._options.record(instance, method) | {"cutoff": None}
            self._backend = None
            if isinstance(method, str):
                require_backend(backend, threads)
                work = work_of_a_decision(instance, method, self._options, threads)
                self._backend = choose_backend(backend, threads, work)
            self._method = start_method(method, self._options, self._backend)
            rules = self._options.rules(instance, method)
            self._instance = with_rounding(instance, self._options.round)
            self._state = State(Dispatcher(self._instance, rules, seed), self._plan)
            if self._journal and not header:
                day = native.to_dict(instance)
                self._journal.append({"journal": FORMAT, "day": day, "settings": self._settings})
            self._resume(entries, journal)
            self.advance(self._state.dispatcher.now)
        except BaseException:
            self.close()
            raise

    def add(self, order: Order, time: float | None = None) -> Reply:
        return self._event("add", time, order=native.describe(order))

    def cancel(self, order: str, time: float | None = None) -> Reply:
        return self._event("cancel", time, order=order)

    def done(self, order: str, time: float | None = None) -> Reply:
        return self._event("done", time, order=order)

    def advance(self, time: float) -> Reply:
        return self._event("advance", time)

    def next_stop(self, vehicle: str, time: float | None = None) -> Reply:
        return self._event("next", time, vehicle=vehicle)

    def plan(self) -> Reply:
        return self._event("plan", None)

    def handle(self, data: Any) -> Reply:
        """One event as `dispatch` takes it. An InputError means that nothing has changed."""
        if self._broken:
            raise RunError("an earlier event failed half way; resume from the journal")
        event = parse_event(data, self._instance)
        if event.id in self._replies:
            if self._replies[event.id][0] != event:
                raise InputError(f"the id {event.id} belongs to another event")
            return copy.deepcopy(self._replies[event.id][1])
        self._state.require_possible(event)
        self._broken, self._plans, before = True, [], self._state.dispatcher.now
        reply = self._state.apply(event) | ({} if event.id is None else {"id": data["id"]})
        idle = event.kind in ("plan", "advance") and not self._plans and reply["time"] == before
        if self._journal and self._recorded is None and not idle:
            self._journal.append({"event": data, "plans": self._plans})
        if event.id is not None and not idle:
            self._replies[event.id] = event, reply
        self._broken = False
        return copy.deepcopy(reply)

    @property
    def instance(self) -> Instance:
        """The day with the orders that are known and not cancelled."""
        orders = self._state.orders.values()
        kept = [order for order in orders if order.id not in self._state.cancelled]
        return replace(self._instance, orders=kept, slices="events", cutoff=None)

    def result(self) -> Result:
        """The day as it ends if nothing more happens."""
        dispatcher = copy.deepcopy(self._state.dispatcher, {id(self._instance): self._instance})
        seconds = sum(decision.seconds for decision in dispatcher.decisions)
        return finish(
            dispatcher, self.instance, self._method, self._backend, self._settings, seconds
        )

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def __enter__(self) -> "LiveDay":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _event(self, kind: str, time: float | None, **subject: Any) -> Reply:
        moment = {} if time is None else {"time": time if isinstance(time, str) else float(time)}
        return self.handle({"event": kind, **subject, **moment})

    def _plan(self, snapshot: Snapshot) -> Plan:
        """The method's plan or, while resuming, the one that it gave then, by ids."""
        orders, vehicles = snapshot.orders.id, snapshot.vehicles.id
        if self._recorded is not None:
            index, routes = {name: k for k, name in enumerate(orders)}, self._recorded.popleft()
            return [
                [RELOAD if k is None else index[k] for k in routes.get(v, ())] for v in vehicles
            ]
        budget = Budget(self._options.time_limit, self._options.iterations)
        [plan] = self._method.plan([snapshot], budget)
        named = zip(vehicles, plan, strict=True)
        self._plans.append(
            {v: [None if k == RELOAD else orders[k] for k in r] for v, r in named if r}
        )
        return plan

    def _resume(self, entries: list[dict[str, Any]], path: PathLike | None) -> None:
        for line, entry in enumerate(entries, 2):
            try:
                self._recorded = deque(entry["plans"])
                self.handle(entry["event"])
            except (AttributeError, LookupError, TypeError, InputError, RunError) as error:
                raise InputError(f"the journal is damaged: {error}", line, path) from None
        self._recorded = None


def _reconciled(
    instance: Instance | None,
    options: dict[str, Any],
    header: dict[str, Any],
    path: PathLike | None,
) -> tuple[Instance, dict[str, Any]]:
    if options.keys() & {"slices", "cutoff", "static"}:
        raise InputError("a live day decides on every event; it has no slices or cut-off")
    if not header:
        if instance is None:
            raise InputError("a new live day needs vehicles: a file, --vehicles or --depot")
        return instance, options
    try:
        stored, rules = native.from_dict(header["day"]), {n: header["settings"][n] for n in RULES}
    except (LookupError, TypeError, InputError) as error:
        raise InputError(f"the journal is damaged: {error}", 1, path) from None
    if instance is not None and instance.digest != stored.digest:
        raise InputError("this journal is of another day or fleet", file=path)
    for name, value in rules.items():
        if options.get(name) and options[name] != value:
            raise InputError(f"this journal was begun with {name} {value}", file=path)
    return stored, options | rules
