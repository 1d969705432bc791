"""How many plans the searches of some runs evaluated, and how the best one improved."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.model.result import TracePoint


class BestPlans(NamedTuple):
    """The best plan so far of each of some searches."""

    unplaced: Any  # the penalty for orders left out, which comes before the cost
    cost: Any


class Convergence:
    """The improvements of one decision's search."""

    def __init__(self) -> None:
        self._best = np.inf, np.inf
        self._points: list[tuple[int, float]] = []
        self._evaluations = 0

    def add(self, evaluations: int, unplaced: float, cost: float) -> None:
        if (unplaced, cost) < self._best:
            if unplaced < self._best[0]:  # plans that served less are cheaper for no good reason
                self._points.clear()
            self._best = unplaced, cost
            self._points.append((evaluations, cost))
        self._evaluations = evaluations

    def points(self, decision: int) -> Iterator[TracePoint]:
        """Each improvement, and the end of the search."""
        costs = dict(self._points) | {self._evaluations: self._best[1]}
        return (TracePoint(decision, evaluations, cost) for evaluations, cost in costs.items())


class SearchLog:
    def __init__(self, runs: int) -> None:
        self._evaluations = np.zeros(runs, np.int64)
        self._earlier = self._evaluations.copy()  # before the present decision
        self._decision = 0
        self._traces: dict[int, dict[int, Convergence]] = defaultdict(dict)  # by run and decision

    def end_decision(self) -> None:
        self._earlier, self._decision = self._evaluations.copy(), self._decision + 1

    def count(self, runs: Any, evaluations: Any) -> None:
        """Add to the evaluations of some runs. A run that is searched in parts may repeat."""
        np.add.at(self._evaluations, runs, np.asarray(evaluations, np.int64))

    def trace(self, runs: Any, best: BestPlans) -> None:
        """Note the best plans that some runs have after their evaluations so far."""
        spent = self._evaluations[runs] - self._earlier[runs]
        columns = (np.asarray(column).tolist() for column in (runs, spent, *best))
        for run, evaluations, unplaced, cost in zip(*columns, strict=True):
            if np.isfinite(cost):
                search = self._traces[run].setdefault(self._decision, Convergence())
                search.add(evaluations, unplaced, cost)

    def evaluations_of(self, run: int) -> int:
        return int(self._evaluations[run])

    def trace_of(self, run: int) -> tuple[TracePoint, ...]:
        searches = self._traces[run].items()
        return tuple(point for decision, search in searches for point in search.points(decision))
