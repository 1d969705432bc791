"""The state of a group of runs on the device, and the launches that move all of it on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.simulation.advancing import advance_days
from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.closing import LOG_WORDS, close_decisions
from cuda_kernels.simulation.driving import drive_days
from cuda_kernels.simulation.late_plans import count_late_plans
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    ON_EVENTS,
    PARTS,
    TYPE,
    VEHICLE,
    VEHICLE_WORDS,
    DayTables,
)
from cuda_kernels.simulation.timing.departures import time_plans
from cuda_kernels.simulation.timing.rich_departures import time_rich_plans
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.noise import leg_factors, order_keys
from gpu_dvrp.model.safety_margin import with_safety_margin
from gpu_dvrp.simulation.columns.day import DayColumns, stream_of
from gpu_dvrp.simulation.columns.fixed_point import Fixed
from gpu_dvrp.simulation.columns.fleet import blank_leg
from gpu_dvrp.simulation.columns.problems import ProblemColumns, may_pack
from gpu_dvrp.simulation.snapshot import Indices

DRIVING_KERNELS = drive_days, count_late_plans  # for travel noise, or a safety margin
DAY_KERNELS = advance_days, close_decisions, time_plans, time_rich_plans, *DRIVING_KERNELS
LOGGED = [DAY.now, DAY.known, DAY.rejected, DAY.distance, DAY.moves]


class ArrayRun(NamedTuple):
    rules: Rules
    seed: int
    columns: DayColumns  # their instance has the travel times that plans assume
    packing: ProblemColumns | None  # None if all of its decisions get snapshots


class SliceLog(NamedTuple):
    """What one decision of the runs that were still going came to."""

    runs: Indices  # ascending
    records: Fixed  # for each run, the fields of LOGGED
    changes: NDArray[np.int32] | None  # for each run, the log that `close_decisions` wrote
    seconds: float  # for each run


class HostTables(NamedTuple):
    """The tables that change, on the host."""

    days: Fixed  # [runs, DAY.words]
    vehicles: Fixed  # [runs, vehicles, VEHICLE_WORDS]
    legs: Fixed  # [runs, legs, LEG.words]
    width: int


class ArrayDays:
    def __init__(
        self,
        backend: Backend,
        days: Sequence[tuple[Instance, Rules, int]],
        *,
        packs: bool,
        has_time_limit: bool,
        keeps_plans: bool,
    ) -> None:
        """`days` has each run's instance, rules and seed.

        With `packs`, kernels can write its problems. With `keeps_plans`, it logs each decision's
        changes, as a Result lists them.
        """
        self.backend, self._keeps_plans = backend, keeps_plans
        self.runs = _runs_of(days, packs)
        self.instances = list(dict.fromkeys((run.columns, run.packing) for run in self.runs))
        self.log: list[SliceLog] = []
        self.seconds = np.zeros(len(days))
        self.records = self._first_records(has_time_limit)  # as last read from the device
        self._plain_times = np.array([columns.plain_times for columns, _ in self.instances])
        self._is_packed = np.array([packing is not None for _, packing in self.instances])
        self._break_counts = 1 + max(
            len(v.breaks) for own, _ in self.instances for v in own.instance.vehicles
        )
        self._bounds = backend.zeros(1, 1, np.int64)
        self.tables = self._first_tables()
        self._drives = bool(self.records[:, [DAY.is_noisy, DAY.padding]].any())

    def running(self) -> Indices:
        return np.flatnonzero(self.records[:, DAY.upcoming] < INFINITE)

    def advance(self, runs: Indices) -> None:
        """Move to the next decision of each run."""
        self.launch(advance_days, runs)
        if self._drives:
            is_noisy, instances = self.records[runs[:, None], [DAY.is_noisy, DAY.instance]].T
            if len(packed := runs[(is_noisy > 0) & self._is_packed[instances]]):
                self.launch(count_late_plans, packed)
        self._read_records()

    def close(self, runs: Indices) -> NDArray[np.int32] | None:
        """End each run's decision, and drive on to the next. Returns any logs of their changes."""
        width = 1 + LOG_WORDS * int(self.records[runs, DAY.open].max()) * self._keeps_plans
        changes = self.backend.zeros(len(runs), width)
        self.launch(close_decisions, runs, changes, int(self._keeps_plans))
        is_rich = (
            self.records[runs, DAY.known] > self._plain_times[self.records[runs, DAY.instance]]
        )
        if not is_rich.all():
            self.launch(time_plans, runs[~is_rich], self._bounds, 0)
        if is_rich.any():
            words = 2 * self._break_counts * self.tables.legs.shape[1] // LEG.words
            if self._bounds.shape[1] < words:
                self._bounds = self.backend.zeros(len(self.records), words, np.int64)
            self.launch(time_rich_plans, runs[is_rich], self._bounds, self._break_counts)
        if self._drives:
            leaves_plan = self.records[runs[:, None], [DAY.is_noisy, DAY.padding]].any(axis=1)
            if leaves_plan.any():
                self.launch(drive_days, runs[leaves_plan])
        self._read_records()
        if not self._keeps_plans:
            return None
        logs = self.backend.host(changes)
        return logs[:, : logs[:, 0].max()].copy()

    def note(self, runs: Indices, changes: NDArray[np.int32] | None, seconds: float) -> None:
        """Log the decision that was closed, which took each run so long."""
        self.seconds[runs] += seconds
        self.log.append(SliceLog(runs, self.records[runs[:, None], LOGGED], changes, seconds))

    def progress(self) -> float:
        """The mean share of the runs' decisions that are made."""
        fields = [DAY.upcoming, DAY.start, DAY.end, DAY.known, DAY.orders, DAY.slices]
        upcoming, start, end, known, orders, slices = self.records[:, fields].T
        by_clock = np.minimum((upcoming - start) / np.maximum(end - start, 1), 1)
        shares = np.where(slices == ON_EVENTS, known / (orders + 1), by_clock)
        return float(np.where(upcoming == INFINITE, 1, shares).mean())

    def launch(self, kernel: Any, runs: Indices, *arguments: Any, words: int = 1) -> None:
        self.backend.launch(kernel, len(runs), words, self.tables_for(runs), *arguments)

    def tables_for(self, runs: Indices) -> DayTables:
        return self.tables._replace(active=self.backend.table(runs))

    def read(self) -> HostTables:
        t, host, count = self.tables, self.backend.host, len(self.records)
        vehicles = host(t.vehicles).reshape(count, -1, VEHICLE_WORDS)
        return HostTables(
            host(t.days), vehicles, host(t.legs).reshape(count, -1, LEG.words), t.width
        )

    @contextmanager
    def edited(self, tables: HostTables, vehicles: int) -> Iterator[HostTables]:
        """Change tables that were read, with room for so many vehicles, and put them back."""
        if vehicles > (held := tables.vehicles.shape[1]):
            more = max(vehicles, 2 * held) - held
            legs = np.broadcast_to(blank_leg(), (len(self.runs), 2 * more, LEG.words))
            tables = tables._replace(
                vehicles=np.pad(tables.vehicles, [(0, 0), (0, more), (0, 0)]),
                legs=np.concatenate([tables.legs, legs], axis=1),
            )
        yield tables
        days, vehicle_table, legs = (self._on_device(own) for own in tables[:3])
        self.tables = self.tables._replace(days=days, vehicles=vehicle_table, legs=legs)

    def _first_records(self, has_time_limit: bool) -> Fixed:
        numbers = {columns: k for k, (columns, _) in enumerate(self.instances)}

        @cache
        def record_of(rules: Rules, columns: DayColumns, packing: ProblemColumns | None) -> Fixed:
            record = columns.day_record(rules, has_time_limit)
            record[DAY.instance] = numbers[columns]
            record[DAY.is_noisy] = rules.travel_noise > 0
            record[DAY.padding] = round(rules.safety_margin * PARTS)
            if packing:
                packing.fill_day(record, rules)
            return record

        records = np.array([record_of(run.rules, run.columns, run.packing) for run in self.runs])
        records[:, DAY.seed] = [stream_of(run.seed) for run in self.runs]
        return records

    def _first_tables(self) -> DayTables:
        width = max(max(len(columns.orders) for columns, _ in self.instances), 1)
        fleet = max(int(self.records[:, DAY.vehicles].max()), 1)
        vehicles = np.zeros((len(self.instances), fleet, VEHICLE_WORDS), np.int64)
        legs = np.tile(blank_leg(), (len(self.instances), 2 * (width + fleet), 1))
        for k, (columns, packing) in enumerate(self.instances):
            if packing:
                own = HostTables(self.records, vehicles, legs, width)
                enter_vehicles(own, k, 0, packing.fleet.records, columns)
        of_runs, shared = self.records[:, DAY.instance], [own for own, _ in self.instances]
        return DayTables(
            active=None,
            days=self._on_device(self.records.copy()),
            vehicles=self._on_device(vehicles[of_runs]),
            legs=self._on_device(self._with_delays(legs[of_runs])),
            orders=self._on_device(stacked([own.order_records for own in shared])),
            types=self._on_device(stacked([own.type_records for own in shared])),
            lists=self._on_device(stacked([own.lists.joined() for own in shared])),
            width=width,
        )

    def _with_delays(self, legs: Fixed) -> Fixed:
        """Draw the traffic of each noisy run. Only `drive_days` reads it on the device."""
        keys = cache(lambda columns: order_keys(order.id for order in columns.orders))
        for own, (rules, seed, columns, _) in zip(legs, self.runs, strict=True):
            if rules.travel_noise:
                factors = leg_factors(keys(columns), seed, rules.travel_noise).ravel()
                own[: len(factors), LEG.delay] = np.rint(factors * PARTS) - PARTS
        return legs

    def _on_device(self, records: Fixed) -> Any:
        return self.backend.table(records.reshape(len(records), -1), np.int64)

    def _read_records(self) -> None:
        self.records = self.backend.host(self.tables.days).copy()


def enter_vehicles(t: HostTables, run: int, first: int, records: Fixed, day: DayColumns) -> None:
    """Put the records of vehicles that have not left into a run's tables, from `first` on."""
    numbers = first + np.arange(len(records))
    t.vehicles[run, numbers] = records
    t.vehicles[run, numbers, VEHICLE.last] = heads = 2 * (t.width + numbers)
    t.legs[run, heads, LEG.start] = day.type_records[records[:, VEHICLE.type], TYPE.opens]


def _runs_of(days: Sequence[tuple[Instance, Rules, int]], packs: bool) -> list[ArrayRun]:
    """Runs that differ in seeds and policies alone share columns, if their safety margins agree."""
    shared: dict[tuple[Any, ...], tuple[DayColumns, ProblemColumns | None]] = {}
    is_packed, padded, runs = cache(may_pack), cache(with_safety_margin), []
    for day, rules, seed in days:
        instance = padded(day, rules.safety_margin)
        key = instance, rules.slices, rules.cutoff, packs and is_packed(instance, rules)
        if key not in shared:
            columns = DayColumns(instance, rules)
            shared[key] = columns, ProblemColumns(columns) if key[-1] else None
        runs.append(ArrayRun(rules, int(seed), *shared[key]))
    return runs


def stacked(arrays: Sequence[NDArray[Any]]) -> Fixed:
    """Each array as one row of a table, padded with zeros."""
    table = np.zeros((len(arrays), max(max(own.size for own in arrays), 1)), np.int64)
    for target, own in zip(table, arrays, strict=True):
        target[: own.size] = own.ravel()
    return table
