"""Where 2MPSO gets its problems: from snapshots, or straight from days on the arrays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol
from zlib import crc32

import numpy as np

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.simulation.packing.members import PROBLEM
from cuda_kernels.simulation.packing.taking import FoundPlans
from gpu_dvrp.device.integers import Frame, frame_of
from gpu_dvrp.device.packing import pack
from gpu_dvrp.device.problems import Counts, DeviceProblems
from gpu_dvrp.methods.base import with_fleet
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.methods.papers.particles import padded
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.columns.problems import POSITION_SCALE
from gpu_dvrp.simulation.day_problems import DayPacker, DayProblems, Wanted
from gpu_dvrp.simulation.snapshot import Snapshot


class SwarmProblems(NamedTuple):
    """Problems with only the vehicles that get centres."""

    problems: DeviceProblems
    frame: Frame  # its centres are [problems, 1, 1, 2], and its scales [problems, 1, 1, 1]
    days: Counts
    vehicles: Counts  # [problems, vehicles] a number below 2**31 that stays a vehicle's all day
    meter: Meter


class Source(Protocol):
    whole: DeviceProblems  # with every vehicle that could be of use
    links: Any  # their plans in hand

    def with_fleets(self, sizes: Counts, ends_early: bool) -> SwarmProblems:
        """The problems with their first vehicles only. `ends_early` is as in `closing_early`."""


class FromSnapshots:
    def __init__(self, backend: Backend, snapshots: Sequence[Snapshot], budget: Budget) -> None:
        self.packed, self._budget = pack(backend, snapshots), budget
        self.whole: DeviceProblems = self.packed
        self.links = self.packed.links([snapshot.plan for snapshot in snapshots])

    def with_fleets(self, sizes: Counts, ends_early: bool) -> SwarmProblems:
        snapshots = list(map(with_fleet, self.packed.snapshots, sizes.tolist()))
        snapshots = list(map(closing_early, snapshots)) if ends_early else snapshots
        centres, scales = zip(*map(frame_of, snapshots), strict=True)
        names = [np.array([crc32(name.encode()) >> 1 for name in s.vehicles.id]) for s in snapshots]
        packed = pack(self.packed.backend, snapshots)
        return SwarmProblems(
            problems=packed,
            frame=_frames(centres, scales),
            days=np.array([~snapshot.day for snapshot in snapshots]),  # apart from those of arrays
            vehicles=padded(names).astype(np.int64),
            meter=Meter.of_snapshots(self._budget, packed),
        )


class FromArrays:
    def __init__(self, packer: DayPacker, problems: DayProblems, budget: Budget) -> None:
        self._budget = budget
        self._packer, self._problems = packer, packer.with_positions(problems)
        self.whole, self.links = self._on_device(problems), problems.links

    def with_fleets(self, sizes: Counts, ends_early: bool) -> SwarmProblems:
        packer, wanted = self._packer, Wanted(ends_early=ends_early)
        problems = packer.pack(self._problems.runs, wanted, sizes, keeps_last=True)
        assert problems
        records = packer.with_positions(problems).records
        centres = records[:, [PROBLEM.centre_x, PROBLEM.centre_y]] / POSITION_SCALE
        frame = _frames(centres, POSITION_SCALE / records[:, PROBLEM.cell])
        vehicles, meter = packer.vehicles_of(problems), Meter.of_arrays(self._budget, problems)
        return SwarmProblems(self._on_device(problems), frame, problems.runs, vehicles, meter)

    def take(self, links: Any) -> None:
        scores = self.whole.backend.zeros(len(links), 1, np.int64)
        self._packer.take(self._problems, FoundPlans(links, scores, 0, 1, 0))

    def _on_device(self, problems: DayProblems) -> DeviceProblems:
        orders, rows = problems.records[:, [PROBLEM.orders, PROBLEM.rows]].T
        return DeviceProblems(self._packer.days.backend, problems.table, orders, rows)


def closing_early(snapshot: Snapshot) -> Snapshot:
    """Equation 9: routes end by the closing time less the advance commitment, if they still can."""
    fleet, margin = snapshot.vehicles, snapshot._margin
    home_at = fleet.free_at + snapshot.legs(fleet.start, fleet.depot)[1]
    closes = np.minimum(np.maximum(fleet.closes - margin, home_at + margin / 100), fleet.closes)
    return replace(snapshot, vehicles=fleet._replace(closes=closes))


def _frames(centres: Any, scales: Any) -> Frame:
    each: Any = np.reshape(scales, (-1, 1, 1, 1))
    return Frame(np.reshape(centres, (-1, 1, 1, 2)), each)
