"""The one loop over time slices, for a group of runs that share their launches."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.runtime.clock import search_clock
from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.records import DAY
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.simulation.array_days import ArrayDays
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.day_copy import Changes, DayCopy
from gpu_dvrp.simulation.day_problems import DayPacker
from gpu_dvrp.simulation.search_log import SearchLog
from gpu_dvrp.simulation.snapshot import Indices, Method
from gpu_dvrp.simulation.time_shares import allowance

Report = Callable[[float], None]


@runtime_checkable
class ArrayMethod(Protocol):
    """A built-in method that plans on the arrays, with no step that looks at a single day."""

    def suits_arrays(self, packer: DayPacker, runs: Indices) -> NDArray[np.bool_]:
        """Which of these decisions it can plan on the arrays. The others get snapshots."""

    def plan_arrays(self, packer: DayPacker, runs: Indices, budget: Budget) -> None: ...


class DayLoop:
    def __init__(
        self,
        days: ArrayDays,
        method: Method,
        limits: Budget,
        is_trusted: bool,
        on_search: Report = lambda share: None,
    ) -> None:
        """`limits` has the seconds for a whole day, or the other limits for each decision.

        The plans of a method that is not trusted are checked at each decision. `on_search` gets
        the share of each search that is done.
        """
        self.days, self._method, self.searches = days, method, SearchLog(len(days.runs))
        self._limits = replace(limits, _log=self.searches, _report=on_search)
        self._is_trusted, self._on_search = is_trusted, on_search
        self._packer = DayPacker(days)
        self.copies: dict[int, DayCopy] = {}  # of the runs that have had a snapshot

    def play(self, on_progress: Report = lambda share: None) -> Iterator[Indices]:
        """Make every decision, and yield the runs that have ended.

        One that has a copy comes as it ends. The others come together, when all have ended.
        """
        days, is_due = self.days, np.ones(len(self.days.runs), bool)
        while len(runs := days.running()):
            started = search_clock()
            days.advance(runs)
            self._on_search(0.0)
            self._decide(runs, started)
            self.searches.end_decision()
            days.note(runs, days.close(runs), (search_clock() - started) / len(runs))
            on_progress(days.progress())
            ended = runs[days.records[runs, DAY.upcoming] == INFINITE]
            if self.copies and len(ended := ended[np.isin(ended, list(self.copies))]):
                is_due[ended] = False
                yield ended
        if is_due.any():
            yield np.flatnonzero(is_due)

    def _decide(self, runs: Indices, started: float) -> None:
        method, is_direct = self._method, np.zeros(len(runs), bool)
        if isinstance(method, ArrayMethod):
            is_direct = self._packer.can_pack(runs) & method.suits_arrays(self._packer, runs)
            is_direct &= self.days.records[runs, DAY.late_plans] == 0
            if is_direct.any():
                searched, budget = self._budget_for(runs[is_direct], started)
                if len(searched):
                    method.plan_arrays(self._packer, searched, budget)
                started = search_clock()
        if not is_direct.all():
            self._decide_on_snapshots(runs[~is_direct], started)

    def _decide_on_snapshots(self, runs: Indices, started: float) -> None:
        tables = self.days.read()
        changes: dict[DayCopy, Changes] = {}
        for run in runs.tolist():
            copy = self.copies[run] = self.copies.get(run) or DayCopy(self.days, run)
            copy.open_decision(tables)
            changes[copy] = {}
        searched, budget = self._budget_for(runs, started)
        copies = [self.copies[run] for run in searched.tolist()]
        snapshots = [copy.snapshot(copy.next_slice) for copy in copies]
        asked = [own for own in snapshots if own.order_count and own.vehicle_count]
        answers = self._method.plan(asked, budget) if asked else []
        if len(answers) != len(asked):
            raise RunError(f"the method returned {len(answers)} plans for {len(asked)} snapshots")
        plans = dict(zip(asked, answers, strict=True))
        for copy, own in zip(copies, snapshots, strict=True):
            changes[copy] = copy.adopt(own, plans.get(own, own.plan), self._is_trusted)
        vehicles = max(copy.records_needed(own) for copy, own in changes.items())
        with self.days.edited(tables, vehicles) as tables:
            for copy, own_changes in changes.items():
                copy.write(tables, own_changes)

    def _budget_for(self, runs: Indices, started: float) -> tuple[Indices, Budget]:
        """The runs that search, and their budget. One with no new order and no time is skipped."""
        limit, seconds = self._limits.seconds, None
        if limit is not None:
            records = self.days.records[runs]
            own = np.array([allowance(self.days, k, self.copies.get(k), limit) for k in runs])
            runs = runs[(own > 0) | (records[:, DAY.known] > records[:, DAY.answered])]
            seconds = float(np.maximum(own, 0).sum())
        return runs, replace(self._limits, seconds=seconds, _started=started)
