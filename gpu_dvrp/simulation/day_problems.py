"""Let kernels write the present decisions of some runs as problems, and take their plans."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.routing.problem import HEADER, NONE
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search.tuning import USUAL_TRIPS
from cuda_kernels.simulation.packing.blocks import lay_out_blocks
from cuda_kernels.simulation.packing.listing import FEW_SPARES, Offer, list_problems
from cuda_kernels.simulation.packing.members import (
    PROBLEM,
    ROW,
    MemberTables,
    member_words,
    rows_start,
)
from cuda_kernels.simulation.packing.positions import write_positions
from cuda_kernels.simulation.packing.rich_writing import write_rich_problems
from cuda_kernels.simulation.packing.taking import FoundPlans, take_plans
from cuda_kernels.simulation.packing.writing import SHAPES, PackedDays, write_problems
from cuda_kernels.simulation.records import DAY
from gpu_dvrp.simulation.array_days import ArrayDays, stacked
from gpu_dvrp.simulation.columns.fixed_point import Fixed
from gpu_dvrp.simulation.columns.problems import ProblemColumns
from gpu_dvrp.simulation.snapshot import Indices

PACKING_KERNELS = list_problems, write_problems, take_plans
RICH_PACKING_KERNELS = lay_out_blocks, write_rich_problems
PADDING = 16  # words after the last problem, since the CPU's scans read whole runs of lanes


class Wanted(NamedTuple):
    """What a search wants of its problems. The fields are those of `PackedDays`."""

    neighbours: int = 0
    mixed_fleet: bool = False
    ends_early: bool = False
    removed: int = 0
    longest: int = 0


class DayProblems(NamedTuple):
    """The decisions of some runs, as problems on the device."""

    runs: Indices
    table: Problems
    links: Any  # [runs, orders + rows] the plans in hand
    records: Fixed  # [runs, PROBLEM.words] on the host
    members: MemberTables
    is_rich: bool


class DayPacker:
    def __init__(self, days: ArrayDays) -> None:
        self.days, self._backend = days, days.backend
        packings = [packing for _, packing in days.instances]
        self._most_known = np.array([len(own.orders) if own else NONE for own in packings])
        self._most_plain = np.array([own.plain if own else NONE for own in packings])
        self._matrices = np.array([own.matrices if own else 0 for own in packings])
        self._buffers: dict[bool, Any] = {}  # kept, since fresh memory is slow to touch
        self.doubtful: Indices = np.zeros(0, np.intp)
        self._tables: MemberTables | None = None

    def can_pack(self, runs: Indices) -> NDArray[np.bool_]:
        known, instances = self.days.records[runs[:, None], [DAY.known, DAY.instance]].T
        return np.asarray(known <= self._most_known[instances])

    def is_rich(self, runs: Indices) -> NDArray[np.bool_]:
        fields = [DAY.known, DAY.instance, DAY.time_price, DAY.expected_prize]
        known, instances, price, prize = self.days.records[runs[:, None], fields].T
        is_priced = self.days.records[runs[:, None], [DAY.start_price, DAY.driving_price]].any(1)
        is_priced |= (price > 0) & (prize > 0)
        return np.asarray((known > self._most_plain[instances]) | is_priced)

    def pack(
        self,
        runs: Indices,
        wanted: Wanted,
        fleet_sizes: Any = FEW_SPARES,
        keeps_last: bool = False,
        sets_aside: bool = False,
    ) -> DayProblems | None:
        """The problems of those runs that have an order and a vehicle, or None if none has.

        The runs are all plain or all rich. The problems of the last call are overwritten,
        unless it `keeps_last`; then it must list the same vehicles, or the first of them. With
        `sets_aside`, orders that only a detour could serve are left out, and `doubtful` has the
        runs that had any.
        """
        days, backend, is_rich = self.days, self._backend, bool(self.is_rich(runs[:1])[0])
        members = self.members()._replace(
            problems=backend.zeros(len(runs), PROBLEM.words, np.int64)
        )
        offer = Offer(
            backend.table(np.broadcast_to(fleet_sizes, len(runs))), int(is_rich), int(sets_aside)
        )
        words = int(days.records[runs[:, None], [DAY.types, DAY.vehicles]].sum(axis=1).max())
        days.launch(list_problems, runs, members, offer, words=words)
        if is_rich:
            days.launch(lay_out_blocks, runs, members)
        records = backend.host(members.problems)
        self.doubtful = runs[records[:, PROBLEM.doubtful] > 0]
        has_work = (records[:, PROBLEM.orders] > 0) & (records[:, PROBLEM.rows] > 0)
        if not has_work.any():
            return None
        if not has_work.all():
            runs, records = runs[has_work], records[has_work]
            members = members._replace(problems=backend.table(records, np.int64))
        instances = days.records[runs, DAY.instance]
        stride = int(_words_for(records, self._matrices[instances], wanted).max())
        width = (records[:, PROBLEM.orders] + records[:, PROBLEM.rows]).max()
        table = self._buffer(len(runs) * (1 + stride) + PADDING, keeps_last)
        out = PackedDays(
            table, backend.zeros(len(runs), width), len(runs), stride, *map(int, wanted)
        )
        days.launch(write_rich_problems if is_rich else write_problems, runs, members, out)
        records = backend.host(members.problems)
        features = records[:, PROBLEM.features]
        always, ever = (int(both.reduce(features)) for both in (np.bitwise_and, np.bitwise_or))
        return DayProblems(
            runs, Problems(table, always, ever), out.links, records, members, is_rich
        )

    def with_positions(self, problems: DayProblems) -> DayProblems:
        """Add what cluster centres need."""
        arguments = problems.table, self.days.tables_for(problems.runs), problems.members
        self._backend.launch(write_positions, len(problems.runs), 1, *arguments)
        return problems._replace(records=self._backend.host(problems.members.problems))

    def vehicles_of(self, problems: DayProblems) -> Fixed:
        """[problems, rows] the vehicle of each row, by its number in the day."""
        members, rows = problems.members, int(problems.records[:, PROBLEM.rows].max())
        first = rows_start(members.side) + ROW.vehicle
        columns = members.members[:, first : first + rows * ROW.words : ROW.words]
        return self._backend.host(columns)[problems.runs].astype(np.int64)

    def take(self, problems: DayProblems, found: FoundPlans) -> None:
        """Follow the best plan that was found for each problem."""
        self.days.launch(take_plans, problems.runs, problems.members, found)

    def _buffer(self, words: int, is_spare: bool) -> Any:
        if words >= 2**31:
            raise MemoryError("these days are too many for one launch")
        if self._buffers.get(is_spare) is None or self._buffers[is_spare].size < words:
            self._buffers[is_spare] = None  # so that the two are not held at once
            self._buffers[is_spare] = self._backend.zeros(1, min(words + words // 4, 2**31 - 1))
        return self._buffers[is_spare]

    def members(self) -> MemberTables:
        """The tables, which are made at the first need, and again if the fleet has grown."""
        records, backend = self.days.records, self._backend
        packings = [packing for _, packing in self.days.instances]
        side = self._tables.side if self._tables else max(own.side for own in packings if own)
        rows = int(records[:, DAY.vehicles].max())
        if records[:, DAY.reloading_types].any():
            rows = rows * (6 + USUAL_TRIPS) + 4 * side
        if self._tables and self._tables.most_rows >= rows:
            return self._tables

        def matrices(of: Callable[[ProblemColumns], Any], count: int, dtype: Any) -> Any:
            table = np.zeros((len(packings), count, side, side), dtype)
            for target, own in zip(table, packings, strict=True):
                if own:
                    profiles, rows, _ = (given := of(own)).shape
                    target[:profiles, :rows, :rows] = given
            return backend.table(table.reshape(len(table), -1), dtype)

        profiles = max(len(own.profiles) for own in packings if own)
        distance = duration = matrices(lambda own: own.distance, profiles, np.int64)
        if any(own.duration is not own.distance for own in packings if own):
            duration = matrices(lambda own: own.duration, profiles, np.int64)
        places = stacked([own.place_records if own else np.zeros(0) for own in packings])
        self._tables = MemberTables(
            problems=None,
            members=backend.zeros(len(records), member_words(side, rows)),
            places=backend.table(places, np.int64),
            distance=distance,
            duration=duration,
            nearest=matrices(lambda own: own.nearest()[None], 1, np.int32),
            side=side,
            most_rows=rows,
        )
        return self._tables


def _words_for(records: Fixed, matrices: Fixed, wanted: Wanted) -> Fixed:
    """The most words that each problem takes."""
    sizes = records[:, [PROBLEM.orders, PROBLEM.rows, PROBLEM.places]]
    columns = sizes @ np.sum([*SHAPES.values(), (wanted.neighbours, 0, 0)], axis=0)
    entries = matrices * records[:, PROBLEM.places] ** 2
    words: Fixed = HEADER + columns + records[:, PROBLEM.data_words] + entries
    return words
