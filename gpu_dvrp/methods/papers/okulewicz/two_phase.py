"""2MPSO, after Okulewicz and Mańdziuk; docs/methods.md lists what we read into the paper."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.papers.okulewicz.forest import grow_forest
from cuda_kernels.papers.okulewicz.route_keys import order_by_keys
from cuda_kernels.routing.evaluation import (
    COMPLETE,
    IMPROVE,
    REPAIR,
    evaluate,
)
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.simulation.packing.positions import write_positions
from gpu_dvrp.device.problems import Counts, DeviceProblems
from gpu_dvrp.device.scoring import Scorer
from gpu_dvrp.methods.base import (
    KernelMethod,
    finalise_links,
)
from gpu_dvrp.methods.constraints import MATRICES_ALONE, ROUTING
from gpu_dvrp.methods.papers import particles
from gpu_dvrp.methods.papers.okulewicz.parameters import ITERATIONS, TwoPhaseParameters
from gpu_dvrp.methods.papers.okulewicz.phases import Phases
from gpu_dvrp.methods.papers.okulewicz.sources import (
    FromArrays,
    FromSnapshots,
    Source,
)
from gpu_dvrp.methods.papers.okulewicz.starts import (
    forest_vehicles,
)
from gpu_dvrp.model import limits
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.day_problems import PACKING_KERNELS, DayPacker, Wanted
from gpu_dvrp.simulation.snapshot import Indices, Plan, Snapshot


class TwoPhaseSwarms(KernelMethod[TwoPhaseParameters]):
    """Two-phase multi-swarm PSO: cluster centres, then route orders (Okulewicz and Mańdziuk)."""

    name = "2mpso"
    defaults = TwoPhaseParameters()
    kernels = (
        evaluate,
        grow_forest,
        order_by_keys,
        *particles.KERNELS,
        *PACKING_KERNELS,
        write_positions,
    )
    supports = ROUTING - {MATRICES_ALONE}
    unrecorded: ClassVar = {"0.2.0": {"ends_early": True}}
    paper_rules = Rules(slices=50, commit="late", margin=2 / 50)

    def __init__(self, backend: Backend, parameters: TwoPhaseParameters) -> None:
        super().__init__(backend, parameters)
        self._phases = Phases(backend, parameters, self.iterations)

    def teams(self) -> int:
        return self.parameters.swarms * self.parameters.particles

    def usual_iterations(self, orders: int) -> int:
        return ITERATIONS[self.parameters.variant]

    def iterations_for(self, evaluations: int) -> int:
        p, moves = self.parameters, evaluations // self.teams()

        def in_both_phases(iterations: int) -> int:
            return iterations * p.phase1 + p.second_phase_iterations(iterations) * p.phase2

        return max(bisect_right(range(1, moves + 1), moves, key=in_both_phases), 1)

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        source = FromSnapshots(self.backend, snapshots, budget)
        return source.packed.plans(self._search(source, budget))

    def suits_arrays(self, packer: DayPacker, runs: Indices) -> NDArray[np.bool_]:
        return np.ones(len(runs), bool)

    def plan_arrays(self, packer: DayPacker, runs: Indices, budget: Budget) -> None:
        if problems := packer.pack(runs, Wanted(), fleet_sizes=limits.VEHICLES):
            source = FromArrays(packer, problems, budget)
            source.take(self._search(source, budget))

    def _search(self, source: Source, budget: Budget) -> Any:
        """The links of each problem's new plan."""
        p, phases, whole = self.parameters, self._phases, source.whole
        forest = forest_vehicles(whole)
        swarm = source.with_fleets(self._fleet_sizes(source, forest), p.ends_early)
        forest[forest >= whole.vehicle_counts[:, None]] = NONE
        routes, centres = Scorer(swarm.problems, p.swarms, detailed=True), None
        if p.phase1:
            centres, dimensions = phases.assign(swarm, forest, budget)
            routes.centres(centres, dimensions, phases.clusters, IMPROVE)
        else:
            routes.assignments(phases.per_swarm(forest), IMPROVE)
        links = phases.order(routes, budget, swarm.meter) if p.phase2 else routes.out.links.copy()
        routes.links(links, IMPROVE | REPAIR | COMPLETE)
        best, no_news = routes.best_teams(), whole.scalar("accepted") == whole.order_counts
        proposals = _in_whole(self.backend.host(routes.out.links)[best], swarm.problems, whole)
        links, is_taken = finalise_links(
            whole, source.links, self.backend.table(proposals), no_news
        )
        if centres is not None:
            phases.memory.remember(swarm, self.backend.host(centres)[best], is_taken | ~no_news)
        return links

    def _fleet_sizes(self, source: Source, forest: Counts) -> Counts:
        """The forest's vehicles and some spares, or all where the forest needs more."""
        whole = source.whole
        if self.parameters.variant == 1:
            return whole.vehicle_counts
        orders, under_way = whole.order_counts[:, None], whole.scalar("under_way")
        links = self.backend.host(source.links)
        nodes = np.arange(links.shape[1])
        is_head = (nodes >= orders) & (nodes < orders + whole.vehicle_counts[:, None])
        in_use = np.where(is_head & (links < orders), nodes - orders + 1, 0)
        needed = np.maximum(forest.max(axis=1) + 1, under_way) + self.parameters.spare_vehicles
        return np.array(np.minimum(np.maximum(needed, in_use.max(axis=1)), whole.vehicle_counts))


def _in_whole(links: NDArray[np.int32], part: DeviceProblems, whole: DeviceProblems) -> Counts:
    """Plans for the first vehicles of each problem, as links of the whole problem."""
    orders, vehicles = whole.order_counts[:, None], whole.vehicle_counts[:, None]
    nodes, own = np.arange(whole.orders + whole.vehicles), part.vehicle_counts[:, None]
    links = np.pad(links, [(0, 0), (0, len(nodes) - links.shape[1])])
    shifted = np.where(links >= orders, links + vehicles - own, links)
    return np.where(nodes < orders + own, shifted, nodes + vehicles)
