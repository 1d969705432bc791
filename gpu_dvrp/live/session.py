"""The public face of a live day, and its resumption from a journal."""

import threading
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.backends import Outcome, choose_backend, require_backend, run_or_fall_back
from gpu_dvrp.formats import native, soft_windows
from gpu_dvrp.formats.history import PastDays
from gpu_dvrp.live.events.context import Reply
from gpu_dvrp.live.events.processing import Entry
from gpu_dvrp.live.iso_times import add_iso_times
from gpu_dvrp.live.journal.file import Journal
from gpu_dvrp.live.journal.lines import FORMAT
from gpu_dvrp.live.journal.restoring import restored, stored_day
from gpu_dvrp.live.journal.settings import Settings
from gpu_dvrp.live.outcome import known_day, outcome_of
from gpu_dvrp.live.replanning.budget import idle_budget, steps_for
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.methods.base import KernelMethod
from gpu_dvrp.methods.own import OwnMethod
from gpu_dvrp.methods.own.importing import method_source
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.paths import as_stored_in
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.version import VERSION
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Method, Plan, Snapshot
from gpu_dvrp.solving import result_of, with_streets
from gpu_dvrp.solving.group import start_method
from gpu_dvrp.solving.workload import work_of_a_decision
from gpu_dvrp.travel.osrm import Router
from gpu_dvrp.travel.road_legs import RoadLegs
from gpu_dvrp.travel.roads import legs_of
from gpu_dvrp.views.notices import warn_of_unlimited_balance


class LiveDay:
    """Keeps a plan current while orders come in. Each method returns the reply of `dispatch`.

    `options` are those of `solve`, with the time limit for each decision, and `promise` and
    `displace`. A journal that exists is resumed with its own day and settings; the instance may
    then be None. Calls from several threads take turns.
    """

    def __init__(
        self,
        instance: Instance | None,
        method: str | Method | None = None,
        *,
        journal: PathLike | None = None,
        backend: str = "auto",
        seed: int | None = None,
        threads: int | None = None,
        history: PastDays = None,
        **options: Any,
    ) -> None:
        if options.keys() & {"slices", "cutoff", "static"}:
            raise InputError("a live day decides on every event; it has no slices or cut-off")
        options |= {"seed": seed}
        given = {name: value for name, value in options.items() if value not in (None, {})}
        if given.get("evaluations") or given.get("trace"):
            raise InputError("a live day has no budget in evaluations, and keeps no trace")
        if given.pop("travel_noise", 0):
            raise InputError("a live day has no travel noise; its drivers report their delays")
        source = method_source(method)
        if not isinstance(source, str | None):
            source = OwnMethod.of(source, given.pop("parameters", {}))
        self._path, self._journal = journal, None if journal is None else Journal(journal)
        self._past_days, self._lock = history, threading.RLock()
        self._header: Entry | None = None  # to be written before the next event
        self._is_changed = False
        self._is_idle = False  # the search under way is one that no event waits for
        self._roads: RoadLegs | None = None
        self._roads_stored = 0  # of its records, so many are in the journal
        try:
            entries = self._journal.entries if self._journal else []
            instance = (
                self._resumed(instance, source, given)
                if entries
                else self._begun(instance, source, given)
            )
            instance = self._settings.options.applied_to(instance)
            warn_of_unlimited_balance([instance], 0.0)
            self._start_method(instance, backend, threads)
            with blame(journal) if entries else nullcontext():
                self._events = restored(instance, self._settings, entries, self._plan, self._store)
            self._fleet = self._events.day.fleet
            if entries:
                self._note_roads(instance)
                self._connect_roads(instance)
            if self._fleet.rules.commit == "late":
                log.info(
                    "Vehicles are held as long as their windows allow; `--commit eager` does not"
                )
            if not entries or self._is_changed:  # a journal that is only read stays as it is
                self._store(None)
            self._events.start()
        except BaseException:
            self.close()
            raise

    def add(self, order: Order, time: float | None = None, delivery: Order | None = None) -> Reply:
        """With a `delivery`, the order is the pick-up of a shipment."""
        halves = {"delivery": native.describe(delivery)} if delivery else {}
        return self._event("add", time, order=native.describe(order), **halves)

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
        """Any event, as `dispatch` takes it.

        An InputError means that it is refused, and a RunError that it failed. Either way nothing
        has changed, and the day can go on.
        """
        with self._lock:
            reply = self._events.handle(data)
            add_iso_times(reply, self._fleet.ledger.clock)
            return reply

    @property
    def instance(self) -> Instance:
        """The day with the orders that are known and not cancelled."""
        with self._lock:
            return known_day(self._fleet)

    def result(self) -> Result:
        """The day as it ends if nothing more happens."""
        with self._lock:
            day, method, backend = self.instance, self._method, self._backend
            outcome = outcome_of(self._fleet, day)
        seconds = sum(decision.seconds for decision in outcome["decisions"])
        settings, seed = self._record["settings"], self._settings.seed
        result = result_of(
            day,
            method,
            backend,
            seed=seed,
            settings=settings,
            seconds=seconds,
            **outcome,
        )
        return with_streets(day, result)

    def close(self) -> None:
        with self._lock:
            if self._journal:
                self._journal.close()

    def __enter__(self) -> "LiveDay":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _event(self, kind: str, time: float | None, **subject: Any) -> Reply:
        return self.handle({"event": kind, **subject, **({} if time is None else {"time": time})})

    def _begun(self, instance: Instance | None, method: Any, given: Mapping[str, Any]) -> Instance:
        if instance is None:
            raise InputError("a new live day needs vehicles: a file, --vehicles or --depot")
        self._settings = Settings.of_a_new_day(instance, method, given)
        instance = self._settings.options.with_history(instance, self._past_days)
        self._record = self._settings.record(instance)
        self._header = {"day": native.to_dict(instance)} if self._journal else None
        self._note_roads(instance)
        return instance

    def _note_roads(self, instance: Instance) -> None:
        """All the road legs that are known now are in the journal, or in its coming header."""
        self._roads = legs_of(instance.travel)
        self._roads_stored = len(self._roads.records) if self._roads else 0

    def _connect_roads(self, instance: Instance) -> None:
        if self._roads and (source := instance.read_options.get("roads")):
            self._roads.router = Router(str(source))

    def _resumed(
        self, instance: Instance | None, method: Any, given: Mapping[str, Any]
    ) -> Instance:
        assert self._journal
        assert self._path is not None
        stored, terms, header = stored_day(self._path, self._journal.entries)
        with blame(self._path):
            if instance is not None and not _is_same_day(instance, stored):
                raise InputError("this journal is of another day or fleet")
            self._settings = terms.resumed(method, given)
            if instance is not None and instance.read_options:
                stored = _read_like(instance, stored)
        stored = self._settings.options.with_history(stored, self._past_days)
        if header["settings"].get("history") and not stored._history:
            log.warning("This journal had a history, and goes on without one; see --history")
        self._record = self._settings.record(stored)
        if self._as_header() != {k: v for k, v in header.items() if k != "day"}:
            self._header, self._is_changed = {}, self._settings != terms
        return stored

    def _start_method(self, instance: Instance, backend: str, threads: int | None) -> None:
        method, options = self._settings.method, self._settings.options
        self._backend: Backend | None = None
        self._asked, self._threads = backend, threads
        if isinstance(method, str):
            require_backend(backend, threads)
            work = work_of_a_decision(instance, method, options, threads)
            self._backend = choose_backend(backend, threads, work)
        self._method = start_method(method, options, self._backend)
        self._on_backend(self._prepare)

    def _prepare(self) -> None:
        """Compile ahead, since no reply may wait for a compiler."""
        if isinstance(self._method, KernelMethod):
            options = self._settings.options
            self._method.prepare(Budget(options.time_limit, options.iterations))

    def _on_backend(self, action: Callable[[], Outcome]) -> Outcome:
        """Do something with the method, which starts anew if the GPU gives way to the CPU."""

        def job(backend: Backend) -> Outcome:
            if backend is not self._backend:
                self._backend = backend
                self._method = start_method(self._settings.method, self._settings.options, backend)
                self._prepare()
            return action()

        if self._backend is None:  # the user's own method
            return action()
        return run_or_fall_back(self._backend, self._asked, self._threads, job)

    def _plan(self, snapshot: Snapshot) -> Plan:
        seconds, steps = self._settings.options.time_limit, self._settings.options.iterations
        is_awaited = not self._fleet.ledger.clock.is_simulated
        if self._is_idle:
            seconds, steps = idle_budget(snapshot, self._settings.method == DEFAULT)
        elif self._settings.method == DEFAULT and is_awaited and not (seconds or steps):
            steps = steps_for(snapshot)
        [plan] = self._on_backend(lambda: self._method.plan([snapshot], Budget(seconds, steps)))
        return plan

    def _as_header(self) -> Entry:
        settings = as_stored_in(self._path or "", self._record["settings"])
        return {"journal": FORMAT, "version": VERSION, **self._record, "settings": settings}

    def _store(self, entry: Entry | None) -> None:
        if self._journal:
            if self._header is not None:
                self._journal.append(self._as_header() | self._header)
                self._header = None
            if entry:
                fetched = self._roads.stored(self._roads_stored) if self._roads else []
                self._journal.append(entry | {"roads": fetched} if fetched else entry)
                self._roads_stored += len(fetched)


def _is_same_day(given: Instance, stored: Instance) -> bool:
    """A map may have been brought up to date since the journal was begun."""
    if given.travel._roads and stored.travel._roads:
        given, stored = (
            replace(day, travel=replace(day.travel, _roads=None)) for day in (given, stored)
        )
    return given.digest == stored.digest


def _read_like(given: Instance, stored: Instance) -> Instance:
    """A journal's day with the reading options of this start. Its lateness cost stays."""
    cost, option = soft_windows.usual_cost(stored), soft_windows.OPTION
    if soft_windows.usual_cost(given) not in (None, cost):
        was = "hard windows" if cost is None else f"--lateness-cost {stored.read_options[option]}"
        raise InputError(f"this journal was begun with {was}")
    kept = {} if cost is None else {option: stored.read_options[option]}
    return replace(stored, read_options={**given.read_options, **kept})
