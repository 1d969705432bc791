"""Launch the evaluation kernel on populations, with its output tables kept on the device."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.routing.evaluation import (
    ASSIGNMENTS,
    CENTRES,
    DESCRIBE,
    LINKS,
    Outcome,
    Population,
    evaluate,
    scratch_words,
)
from cuda_kernels.routing.problem import WINDOWS
from gpu_dvrp.device.problems import DeviceProblems


class Scorer:
    """Evaluates `members` solutions of each problem at a time, into `out`."""

    def __init__(self, packed: DeviceProblems, members: int, detailed: bool = False) -> None:
        self.packed, self.members, self.teams = packed, members, len(packed) * members
        zeros, self._steps = packed.backend.zeros, DESCRIBE * detailed
        self._no_dimensions = zeros(1, 1)
        self._largest: Any = SimpleNamespace(  # of a `Problem`, all that sizes its scratch memory
            orders=packed.orders,
            vehicles=packed.vehicles,
            timing=packed.table.ever & WINDOWS,
            node_columns=0,
            row_columns=0,
        )
        self.out = Outcome(
            scores=zeros(self.teams, 1, np.int64),
            links=zeros(self.teams, packed.orders + packed.vehicles),
            added=zeros(self.teams, packed.orders),
            deltas=zeros(self.teams, packed.vehicles, np.int64),
            vehicle=zeros(self.teams if detailed else 1, packed.orders),
            position=zeros(self.teams if detailed else 1, packed.orders),
        )

    def centres(self, genes: Any, dimensions: Any, clusters: int, steps: int) -> None:
        self._launch(genes, dimensions, CENTRES, clusters, steps)

    def assignments(self, genes: Any, steps: int) -> None:
        self._launch(genes, self._no_dimensions, ASSIGNMENTS, 1, steps)

    def links(self, genes: Any, steps: int) -> None:
        self._launch(genes, self._no_dimensions, LINKS, 1, steps)

    def scores(self) -> NDArray[np.int64]:
        """[problems, members] on the host."""
        return self.packed.backend.host(self.out.scores).reshape(-1, self.members).copy()

    def best_teams(self) -> NDArray[np.intp]:
        best: NDArray[np.intp] = self.scores().argmin(axis=1)
        return best + np.arange(0, self.teams, self.members)

    def _launch(
        self, genes: Any, dimensions: Any, encoding: int, clusters: int, steps: int
    ) -> None:
        given = Population(genes, dimensions, self.members, encoding, clusters, steps | self._steps)
        centres = genes.shape[1] // 2 if encoding == CENTRES else 0
        words = scratch_words(self._largest, centres)
        self.packed.backend.launch(evaluate, self.teams, words, self.packed.table, given, self.out)
