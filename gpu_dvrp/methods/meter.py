"""Tell a budget what a search on the device has evaluated, and what its best plans cost."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.routing.problem import UNPLACED, UNUSABLE
from cuda_kernels.simulation.arithmetic import UNIT
from cuda_kernels.simulation.packing.members import PROBLEM
from gpu_dvrp.device.packing import Packed
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.day_problems import DayProblems
from gpu_dvrp.simulation.search_log import BestPlans


class Meter(NamedTuple):
    """Each array has an entry for each problem of a launch."""

    budget: Budget
    days: Any
    cost_scales: Any  # the score of one unit of cost
    penalty_units: Any = UNPLACED  # the score at which the penalty for unplaced orders starts

    @classmethod
    def of_snapshots(cls, budget: Budget, packed: Packed) -> "Meter":
        days = [snapshot.day for snapshot in packed.snapshots]
        return cls(budget, *map(np.array, (days, packed.cost_scales, packed.unplaced)))

    @classmethod
    def of_arrays(cls, budget: Budget, problems: DayProblems) -> "Meter":
        cost_units, penalty_units = problems.records[:, [PROBLEM.cost_unit, PROBLEM.penalty_unit]].T
        return cls(budget, problems.runs, UNIT / cost_units, penalty_units)

    def add(self, evaluations: Any, scores: Callable[[], Any] | None = None) -> None:
        """Count further evaluations. `scores` is called only for a trace; see `best_of`."""
        best = None if scores is None else lambda: self.best_of(scores())
        self.budget._count(self.days, evaluations, best)

    def best_of(self, scores: Any) -> BestPlans:
        """The best of some scores on the host, of which each problem has as many in a row."""
        best = np.reshape(scores, (len(self.days), -1)).min(axis=1)
        unplaced, cost = np.divmod(best, self.penalty_units)
        return BestPlans(unplaced, np.where(best < UNUSABLE // 2, cost / self.cost_scales, np.inf))
