"""Variable neighbourhood search, after Khouadjia et al. (2012)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuda_kernels.papers.khouadjia.neighbourhoods import (
    SEARCH_SLOTS,
    NeighbourhoodSearch,
    search_neighbourhoods,
)
from cuda_kernels.papers.khouadjia.savings import SAVINGS_SLOTS, add_savings_routes
from cuda_kernels.routing.evaluation import evaluate
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods.base import (
    KernelMethod,
    Parameters,
    finalise_plans,
    parameter,
    scores_of,
    without_surplus_vehicles,
)
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Plan, Snapshot


@dataclass(frozen=True)
class VnsParameters(Parameters):
    evaluations: int = parameter(500, "for each slice, with no other budget", 1, 10**9)


class Vns(KernelMethod[VnsParameters]):
    """Variable neighbourhood search from randomised savings routes (Khouadjia et al.)."""

    name = "vns"
    defaults = VnsParameters()
    kernels = (evaluate, add_savings_routes, search_neighbourhoods)
    paper_rules = Rules(slices=25, commit="eager")

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        backend = self.backend
        packed = pack(self.backend, list(map(without_surplus_vehicles, snapshots)))
        days, links = len(packed), packed.links([s.plan for s in packed.snapshots])
        backend.launch(add_savings_routes, days, SAVINGS_SLOTS * packed.nodes, packed.table, links)
        search = NeighbourhoodSearch(
            links, backend.zeros(days, 1), backend.zeros(days, packed.vehicles, np.int64)
        )
        words, meter = SEARCH_SLOTS * packed.nodes, Meter.of_snapshots(budget, packed)
        for first, last in self.launch_ranges(
            budget, self.parameters.evaluations, packed.orders**2
        ):
            backend.launch(search_neighbourhoods, days, words, packed.table, search, first, last)
            meter.add(last - first, lambda: scores_of(packed, links))
        return finalise_plans(pack(backend, snapshots), packed.plans(links))
