"""What the three methods of Jia et al. share: their slices, and how long each search is."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods.base import KernelMethod, MethodParameters, finalise_plans
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Plan, Snapshot

FIRST_EFFORT = 3  # generations for each order at the first decision; later there is one


class PeriodicMethod(KernelMethod[MethodParameters]):
    paper_rules = Rules(slices=10, commit="eager")

    def __init__(self, backend: Backend, parameters: MethodParameters) -> None:
        super().__init__(backend, parameters)
        self._seen: Counter[int] = Counter()  # orders so far, by day

    def usual_iterations(self, orders: int) -> int:
        return orders

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        generations = {}
        for snapshot in snapshots:
            first, new = not self._seen[snapshot.day], snapshot.order_count - snapshot.accepted
            self._seen[snapshot.day] += new
            if self.searches(first, new or budget.seconds is not None):
                usual = self._seen[snapshot.day] * (FIRST_EFFORT if first else 1)
                generations[snapshot] = min(budget.iterations or usual, 2**31 - 1)
        proposals: dict[Snapshot, Plan] = {}
        if generations:
            found = self.search(list(generations), list(generations.values()), budget)
            proposals = dict(zip(generations, found, strict=True))
        return finalise_plans(
            pack(self.backend, snapshots), [proposals.get(s, s.plan) for s in snapshots]
        )

    def searches(self, first: bool, news: object) -> bool:
        """Whether to search at this decision. As in the paper, only new orders start a search."""
        return bool(news)

    @abstractmethod
    def search(
        self, snapshots: list[Snapshot], generations: list[int], budget: Budget
    ) -> list[Plan]: ...


def still_searching(generation: int, generations: list[int], budget: Budget) -> Any:
    """Whether each search takes part in this generation. Under a time limit, all do."""
    return np.greater(generations, generation) | (budget.seconds is not None)


def vertex_ids(snapshot: Snapshot) -> list[Any]:
    """Lasting names for the vertices of `cuda_kernels.papers.jia.construction`, the depot last.

    A vehicle that is out takes over the arcs of the order at whose place it stands.
    """
    fleet, seen = snapshot.vehicles, Counter[Any]()
    names: list[Any] = []
    places = [*range(snapshot.order_count), *fleet.start[fleet.under_way]]
    for site in map(tuple, snapshot._sites[places].tolist()):
        names.append((site, seen[site]))
        seen[site] += 1
    return [*names, "depot"]
