"""Continuous particle swarms that stay on the device."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuda_kernels.papers.swarm import Pull, Swarms, gather_best, move, remember, scatter
from cuda_kernels.routing.problem import NONE
from gpu_dvrp.device.packing import Packed
from gpu_dvrp.device.problems import DeviceProblems
from gpu_dvrp.simulation.snapshot import Plan

KERNELS = (scatter, move, remember, gather_best)


class Particles:
    """`swarms` swarms for each problem. Without `group`, a particle has one score."""

    def __init__(
        self,
        packed: DeviceProblems,
        swarms: int,
        particles: int,
        dimensions: ArrayLike,
        stream: int,
        group: Any = None,
    ) -> None:
        self._packed, backend = packed, packed.backend
        self._teams, self._width = len(packed) * swarms * particles, int(np.max(dimensions))
        groups = np.ones(len(packed), int) if group is None else packed.vehicle_counts
        self._words = self._width + int(groups.max())
        self.state = Swarms(
            position=backend.zeros(self._teams, self._width),
            velocity=backend.zeros(self._teams, self._width),
            best=backend.zeros(self._teams, self._width),
            best_score=backend.zeros(self._teams, int(groups.max()), np.int64),
            group=backend.zeros(len(packed) * swarms, self._width) if group is None else group,
            dimensions=backend.table(dimensions),
            groups=backend.table(groups),
            swarms=swarms,
            particles=particles,
            stream=stream,
        )

    def scatter(self, anchors: Any, guides: Any, radii: ArrayLike) -> None:
        """Draw first positions. `anchors` and `guides` are by swarm, and `radii` by problem."""
        backend, table = self._packed.backend, self._packed.table
        backend.launch(
            scatter, self._teams, 1, table, self.state, anchors, guides, backend.table(radii)
        )

    def move(self, pull: Pull, iteration: int) -> None:
        arguments = self._packed.table, self.state, pull, iteration
        self._packed.backend.launch(move, self._teams, self._words, *arguments)

    def remember(self, scores: Any) -> None:
        self._packed.backend.launch(remember, self._teams, 1, self.state, scores)

    def best_scores(self) -> NDArray[np.int64]:
        """Each particle's best score, on the host."""
        return self._packed.backend.host(self.state.best_score)

    def best_positions(self) -> Any:
        """Each swarm's best position."""
        swarms = self._teams // self.state.particles
        best = self._packed.backend.zeros(swarms, self._width)
        self._packed.backend.launch(gather_best, swarms, self._words, self.state, best)
        return best

    def best_plans(self, offsets: Sequence[int]) -> list[Plan]:
        """Each problem's best plan, for positions that hold links from these offsets on."""
        packed, xp = self._packed, self._packed.backend.xp
        assert isinstance(packed, Packed)
        scores = self.best_scores().reshape(len(packed), -1)
        teams = scores.argmin(axis=1) + np.arange(0, self._teams, scores.shape[1])
        columns = np.add.outer(offsets, np.arange(packed.orders + packed.vehicles)) % self._width
        return packed.plans(self.state.best[xp.asarray(teams[:, None]), xp.asarray(columns)])


def padded(rows: Sequence[NDArray[Any]], fill: int = NONE) -> NDArray[np.int32]:
    table = np.full((len(rows), max(map(len, rows))), fill, np.int32)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table
