"""Play many runs at once, with their state on the device and a few launches for each decision."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.clock import search_clock
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.simulation import records
from cuda_kernels.simulation.adopting import FoundPlans, close_decisions, take_plans
from cuda_kernels.simulation.advancing import advance_days
from cuda_kernels.simulation.packing import PackedDays, pack_days, problem_words
from cuda_kernels.simulation.records import DAY_FIELDS, DayTables
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.day_columns import DayColumns, Fixed, as_fixed
from gpu_dvrp.simulation.snapshot import Indices

DAY_KERNELS = advance_days, pack_days, take_plans, close_decisions
PADDING = 16  # words after the last problem, since the CPU's scans read whole runs of lanes


class ArrayRun(NamedTuple):
    columns: DayColumns
    rules: Rules
    seed: int


class DayProblems(NamedTuple):
    """The decisions of some runs, as problems on the device."""

    table: Problems
    links: Any  # [runs, orders + vehicles] the plans in hand
    records: Fixed  # [runs, DAY_FIELDS] on the host, with the size of each problem

    @property
    def has_work(self) -> NDArray[np.bool_]:
        return (self.records[:, records.OPEN] > 0) & (self.records[:, records.ROWS] > 0)


class SliceLog(NamedTuple):
    """What one decision of the runs that were still going came to."""

    runs: Indices  # ascending
    times: Fixed
    records: Fixed
    plans: Any  # for each run, its row of `DayTables.plans`
    seconds: float  # for each run


class ArrayDays:
    """The state of a group of runs. A method plans through `pack` and `take`."""

    def __init__(self, backend: Backend, runs: Sequence[ArrayRun], is_logged: bool) -> None:
        """With `is_logged`, it keeps each decision's plans, as a Result needs them."""
        self.backend, self.runs, self._is_logged = backend, runs, is_logged
        self.log: list[SliceLog] = []
        self.seconds = np.zeros(len(runs))
        self._order_counts = np.array([len(run.columns.known_at) for run in runs])
        shared = {columns: k for k, columns in enumerate(dict.fromkeys(r.columns for r in runs))}
        width = max(max(len(columns.orders) for columns in shared), 1)
        fleet = max(len(columns.vehicles) for columns in shared)
        side = max(len(columns.distance) for columns in shared)
        days = _stacked([run.columns.day_record(run.rules, run.seed) for run in runs])
        days[:, records.MATRIX] = [shared[run.columns] for run in runs]
        by_rules = {run[:2]: None for run in runs}
        orders = {key: key[0].order_records(key[1]).ravel() for key in by_rules}

        def matrices(values: Any, size: int, dtype: Any = np.int64) -> Any:
            padded = [np.pad(own, (0, size - len(own))).ravel() for own in values]
            return backend.table(padded, dtype)

        distance = duration = matrices((as_fixed(own.distance) for own in shared), side)
        if not all(np.array_equal(own.distance, own.duration) for own in shared):
            duration = matrices((as_fixed(own.duration) for own in shared), side)
        self.tables = DayTables(
            active=None,
            days=backend.table(days, np.int64),
            orders=backend.table(_stacked([orders[run[:2]] for run in runs]), np.int64),
            vehicles=backend.table(
                _stacked([r.columns.vehicle_records.ravel() for r in runs]), np.int64
            ),
            distance=distance,
            duration=duration,
            nearest=matrices((own.nearest() for own in shared), width, np.int32),
            members=backend.zeros(len(runs), width + fleet + side),
            plans=backend.zeros(len(runs), width + fleet),
            width=width,
            fleet=fleet,
            side=side,
        )
        self.records: Fixed = days[:, :DAY_FIELDS].copy()  # as last read from the device
        is_symmetric = all(
            np.array_equal(m, m.T) for own in shared for m in (own.distance, own.duration)
        )
        self._stride = problem_words(width, fleet, side, 2 if is_symmetric else 4)
        if len(runs) * (1 + self._stride) + PADDING >= 2**31:
            raise MemoryError("these days are too many for one launch")
        self._words = backend.zeros(1, len(runs) * (1 + self._stride) + PADDING)

    def play(self, plan: Callable[[Indices], None], on_progress: Callable[[float], None]) -> None:
        """Make every decision, until each day ends or the dispatcher must take it over."""
        while len(runs := self._running()):
            started, times = search_clock(), self.records[runs, records.NOW]
            self._launch(advance_days, runs)
            self._read_records()
            plan(runs)
            self._launch(close_decisions, runs)
            self._read_records()
            seconds = (search_clock() - started) / len(runs)
            self.seconds[runs] += seconds
            if self._is_logged:
                plans = self.backend.host(self.tables.plans)[runs]
                self.log.append(SliceLog(runs, times, self.records[runs], plans, seconds))
            on_progress(self._progress())

    def pack(self, runs: Indices, removed: int, longest: int) -> DayProblems:
        """Pack what these runs know now. The last two arguments size a chain's memory."""
        links = self.backend.zeros(len(runs), self.tables.width + self.tables.fleet)
        out = PackedDays(self._words, links, len(self.runs), self._stride, removed, longest)
        self._launch(pack_days, runs, out)
        self._read_records()
        found = DayProblems(Problems(self._words, 0, 0), links, self.records[runs])
        features = found.records[found.has_work, records.FEATURES]
        always, ever = (int(both.reduce(features)) for both in (np.bitwise_and, np.bitwise_or))
        return found._replace(table=Problems(self._words, always & ever, ever))

    def take(self, runs: Indices, found: FoundPlans) -> None:
        """Follow the best plan that was found for each problem of the last `pack`."""
        self._launch(take_plans, runs, found)

    def _running(self) -> Indices:
        return np.flatnonzero(self.records[:, records.NOW] < self.records[:, records.HANDOVER])

    def _progress(self) -> float:
        """The mean of `SimulatedDay.work_done` over the runs."""
        now, start, end = self.records[:, [records.NOW, records.START, records.END]].T
        by_clock = np.minimum((now - start) / np.maximum(end - start, 1), 1)
        by_orders = self.records[:, records.KNOWN] / (self._order_counts + 1)
        is_on_events = self.records[:, records.SLICES] == records.ON_EVENTS
        shares = np.where(is_on_events, by_orders, by_clock)
        return float(np.where(now == records.INFINITE, 1, shares).mean())

    def _launch(self, kernel: Any, runs: Indices, *arguments: Any) -> None:
        tables = self.tables._replace(active=self.backend.table(runs))
        self.backend.launch(kernel, len(runs), tables.width, tables, *arguments)

    def _read_records(self) -> None:
        self.records = self.backend.host(self.tables.days)[:, :DAY_FIELDS].copy()


def _stacked(rows: Sequence[Fixed]) -> Fixed:
    table = np.zeros((len(rows), max(max(map(len, rows)), 1)), np.int64)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table
