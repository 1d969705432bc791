"""2MPSO, after Okulewicz and Mańdziuk; docs/methods.md lists what we read into the paper."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.papers.okulewicz.forest import grow_forest
from cuda_kernels.papers.okulewicz.route_keys import KeyedRoutes, order_by_keys
from cuda_kernels.papers.swarm import ONE, Pull
from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.evaluation import (
    COMPLETE,
    IMPROVE,
    LENIENT,
    REPAIR,
    SPREAD_ONLY,
    evaluate,
)
from cuda_kernels.routing.problem import NONE
from cuda_kernels.routing.routes import ROUTE_SLOTS
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.simulation.packing.positions import write_positions
from gpu_dvrp.device.problems import Counts, DeviceProblems
from gpu_dvrp.device.scoring import Scorer
from gpu_dvrp.methods.base import (
    KernelMethod,
    Parameters,
    finalise_links,
    parameter,
    scores_of,
)
from gpu_dvrp.methods.constraints import MATRICES_ALONE, ROUTING
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.methods.papers import particles
from gpu_dvrp.methods.papers.okulewicz.sources import (
    FromArrays,
    FromSnapshots,
    Source,
    SwarmProblems,
)
from gpu_dvrp.methods.papers.okulewicz.starts import (
    CentreMemory,
    forest_vehicles,
    radii,
    random_centres,
    tree_centres,
)
from gpu_dvrp.methods.papers.particles import Particles
from gpu_dvrp.model import limits
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.day_problems import PACKING_KERNELS, DayPacker, Wanted
from gpu_dvrp.simulation.snapshot import Indices, Plan, Snapshot

ASSIGNING, ORDERING = range(2)  # random streams
ITERATIONS = {1: 63, 2: 50, 3: 50}  # of the first phase, by variant
KEY_GAP = 64  # between the keys of consecutive stops


@dataclass(frozen=True)
class TwoPhaseParameters(Parameters):
    variant: int = parameter(3, "1 scores clusters, 2 routes, 3 routes of 3 clusters each", 1, 3)
    swarms: int = parameter(8, "independent swarms", 1, 4096)
    particles: int = parameter(40, "particles in a swarm", 1, 4096)
    inertia: float = parameter(0.63, "the share of its velocity that a particle keeps")
    own: float = parameter(2.2, "pull towards a particle's own best", 0, 4)
    social: float = parameter(0.6, "pull towards its neighbours' best", 0, 4)
    neighbours: float = parameter(20.0, "particles that each one hears, on average", 0, 4096)
    spare_vehicles: int = parameter(4, "vehicles beyond the spanning forest's count", 0, 1000)
    second_phase: float = parameter(0.24, "second-phase iterations for each of the first", 0, 10)
    radius: float = parameter(1.0, "scales how widely particles start around the last best", 0, 100)
    tree: bool = parameter(True, "start from the capacitated spanning forest")
    phase1: bool = parameter(True, "search cluster centres; without it, take the forest's trees")
    phase2: bool = parameter(True, "search the order of each route")
    ends_early: bool = parameter(False, "repair against the closing time less the margin (eq. 9)")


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
        self._clusters = 3 if parameters.variant == 3 else 1
        self._memory = CentreMemory(self._clusters)
        heard = min(parameters.neighbours / parameters.particles, 1)
        self._pull = Pull(
            inertia=round(parameters.inertia * ONE),
            own=round(parameters.own * ONE),
            social=round(parameters.social * ONE),
            informed=round(heard * ONE),
        )

    def teams(self) -> int:
        return self.parameters.swarms * self.parameters.particles

    def usual_iterations(self, orders: int) -> int:
        return ITERATIONS[self.parameters.variant]

    def iterations_for(self, evaluations: int) -> int:
        p, moves = self.parameters, evaluations // self.teams()

        def in_both_phases(iterations: int) -> int:
            return iterations * p.phase1 + self._second_phase(iterations) * p.phase2

        return max(bisect_right(range(1, moves + 1), moves, key=in_both_phases), 1)

    def _second_phase(self, iterations: int) -> int:
        """The iterations of the second phase, for so many of the first."""
        return max(round(iterations * self.parameters.second_phase), 1)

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
        p, whole = self.parameters, source.whole
        forest = forest_vehicles(whole)
        swarm = source.with_fleets(self._fleet_sizes(source, forest), p.ends_early)
        forest[forest >= whole.vehicle_counts[:, None]] = NONE
        routes, centres = Scorer(swarm.problems, p.swarms, detailed=True), None
        if p.phase1:
            centres, dimensions = self._assign(swarm, forest, budget)
            routes.centres(centres, dimensions, self._clusters, IMPROVE)
        else:
            routes.assignments(self._per_swarm(forest), IMPROVE)
        links = self._order(routes, budget, swarm.meter) if p.phase2 else routes.out.links.copy()
        routes.links(links, IMPROVE | REPAIR | COMPLETE)
        best, no_news = routes.best_teams(), whole.scalar("accepted") == whole.order_counts
        proposals = _in_whole(self.backend.host(routes.out.links)[best], swarm.problems, whole)
        links, is_taken = finalise_links(
            whole, source.links, self.backend.table(proposals), no_news
        )
        if centres is not None:
            self._memory.remember(swarm, self.backend.host(centres)[best], is_taken | ~no_news)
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

    def _assign(self, given: SwarmProblems, forest: Counts, budget: Budget) -> tuple[Any, Any]:
        """The first phase: each swarm's best cluster centres, and each problem's gene count."""
        p, problems = self.parameters, given.problems
        dimensions = 2 * self._clusters * problems.vehicle_counts
        swarm = Particles(problems, p.swarms, p.particles, dimensions, ASSIGNING)
        anchors, guides = map(self._per_swarm, self._starts(given, forest))
        swarm.scatter(anchors, guides, radii(problems, dimensions, p.radius))
        scorer = Scorer(problems, p.swarms * p.particles)
        steps = SPREAD_ONLY if p.variant == 1 else IMPROVE | LENIENT
        share = 0.95 / (1 + p.second_phase * p.phase2)

        def best_scores() -> Any:
            """Of the routes that the best centres give, since a particle's score is no cost."""
            routes = Scorer(problems, p.swarms)
            routes.centres(swarm.best_positions(), swarm.state.dimensions, self._clusters, IMPROVE)
            return routes.scores()

        for iteration in self.iterations(budget, ITERATIONS[p.variant], share):
            if iteration:
                swarm.move(self._pull, iteration)
            scorer.centres(swarm.state.position, swarm.state.dimensions, self._clusters, steps)
            swarm.remember(scorer.out.scores)
            given.meter.add(self.teams(), best_scores)
        return swarm.best_positions(), swarm.state.dimensions

    def _order(self, routes: Scorer, budget: Budget, meter: Meter) -> Any:
        """The second phase: a swarm of sort keys for each route of each first-phase champion."""
        p, packed, zeros = self.parameters, routes.packed, self.backend.zeros
        orders, groups = packed.order_counts, routes.out.vehicle
        swarm = Particles(packed, p.swarms, p.particles, orders, ORDERING, groups)
        keys = self.backend.xp.minimum(routes.out.position * KEY_GAP - REACH // 2, REACH)
        swarm.scatter(keys, keys, np.full(len(packed), 2 * KEY_GAP))
        teams, words = routes.teams * p.particles, ROUTE_SLOTS * packed.nodes
        links = zeros(teams, packed.orders + packed.vehicles)
        scores = zeros(teams, packed.vehicles, np.int64)

        def sort(keys: Any, per_plan: int) -> None:
            given = KeyedRoutes(
                keys=keys,
                plans=routes.out.links,
                per_plan=per_plan,
                per_problem=per_plan * p.swarms,
            )
            self.backend.launch(order_by_keys, len(keys), words, packed.table, given, links, scores)

        def best_scores() -> Any:
            sort(swarm.best_positions(), 1)
            return scores_of(packed, links[: routes.teams])

        rounds = self._second_phase(budget.iterations or ITERATIONS[3])
        for iteration in self.iterations(replace(budget, iterations=None), rounds, 0.8):
            if iteration:
                swarm.move(self._pull, iteration)
            sort(swarm.state.position, p.particles)
            swarm.remember(scores)
            meter.add(self.teams(), best_scores)
        sort(swarm.best_positions(), 1)
        return links[: routes.teams]

    def _starts(self, swarm: SwarmProblems, forest: Counts) -> tuple[Floats, Floats]:
        """The last decision's best centres, and those of the forest's trees."""
        anchors = random_centres(swarm.problems, self._clusters)
        if not self.parameters.tree:
            return (anchors := self._memory.recalled(swarm, anchors)), anchors
        guides, has_tree = tree_centres(swarm.problems, forest)
        anchors = np.where(has_tree & ~self._memory.knows(swarm), guides, anchors)
        return self._memory.recalled(swarm, anchors), np.broadcast_to(guides, anchors.shape)

    def _per_swarm(self, rows: Any) -> Any:
        return self.backend.table(np.repeat(rows.reshape(len(rows), -1), self.parameters.swarms, 0))


def _in_whole(links: NDArray[np.int32], part: DeviceProblems, whole: DeviceProblems) -> Counts:
    """Plans for the first vehicles of each problem, as links of the whole problem."""
    orders, vehicles = whole.order_counts[:, None], whole.vehicle_counts[:, None]
    nodes, own = np.arange(whole.orders + whole.vehicles), part.vehicle_counts[:, None]
    links = np.pad(links, [(0, 0), (0, len(nodes) - links.shape[1])])
    shifted = np.where(links >= orders, links + vehicles - own, links)
    return np.where(nodes < orders + own, shifted, nodes + vehicles)
