"""2MPSO, after Okulewicz and Mańdziuk; docs/methods.md lists what we read into the paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuda_kernels.papers.okulewicz.forest import FOREST_SLOTS, grow_forest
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
from cuda_kernels.routing.problem import EXTENT, NONE
from cuda_kernels.routing.routes import ROUTE_SLOTS
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.integers import frame_of
from gpu_dvrp.device.packing import Packed, pack
from gpu_dvrp.device.scoring import Scorer
from gpu_dvrp.methods.base import (
    KernelMethod,
    Parameters,
    finalise_plans,
    parameter,
    vehicles_in_use,
    with_fleet,
)
from gpu_dvrp.methods.constraints import MATRICES_ALONE, ROUTING
from gpu_dvrp.methods.papers import particles
from gpu_dvrp.methods.papers.particles import Particles, padded
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.budget import Budget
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


class TwoPhaseSwarms(KernelMethod[TwoPhaseParameters]):
    """Two-phase multi-swarm PSO: cluster centres, then route orders (Okulewicz and Mańdziuk)."""

    name = "2mpso"
    defaults = TwoPhaseParameters()
    kernels = (evaluate, grow_forest, order_by_keys, *particles.KERNELS)
    supports = ROUTING - {MATRICES_ALONE}
    paper_rules = Rules(slices=50, commit="late", margin=2 / 50)

    def __init__(self, backend: Backend, parameters: TwoPhaseParameters) -> None:
        super().__init__(backend, parameters)
        self._clusters = 3 if parameters.variant == 3 else 1
        self._centres: dict[int, dict[str, Floats]] = {}  # by day and vehicle, on the plane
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

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        whole = pack(self.backend, snapshots)
        forests = self._forests(whole)
        fleets = map(self._with_enough_vehicles, snapshots, forests)
        packed = pack(self.backend, list(map(closing_early, fleets)))
        routes = Scorer(packed, self.parameters.swarms, detailed=True)
        centres = None
        if self.parameters.phase1:
            centres, dimensions = self._assign(packed, forests, budget)
            routes.centres(centres, dimensions, self._clusters, IMPROVE)
        else:
            routes.assignments(self._per_swarm(padded(forests)), IMPROVE)
        links = self._order(routes, budget) if self.parameters.phase2 else routes.out.links.copy()
        routes.links(links, IMPROVE | REPAIR | COMPLETE)
        no_news = [snapshot.accepted == snapshot.order_count for snapshot in snapshots]
        proposals = routes.best_plans()
        plans = finalise_plans(whole, proposals, keep_better=no_news)
        if centres is not None:
            best = self.backend.host(centres)[routes.best_teams()]
            for snapshot, row, proposal, plan in zip(
                packed.snapshots, best, proposals, plans, strict=True
            ):
                if snapshot.accepted < snapshot.order_count or plan[: len(proposal)] == proposal:
                    self._remember(snapshot, row)
        return plans

    def _forests(self, packed: Packed) -> list[Indices]:
        """The vehicle of each order in Kruskal's forest, or NONE where vehicles run out."""
        table = self.backend.zeros(len(packed), packed.orders + packed.vehicles)
        words = FOREST_SLOTS * packed.nodes
        self.backend.launch(grow_forest, len(packed), words, packed.table, table)
        forests = []
        for snapshot, row in zip(packed.snapshots, self.backend.host(table), strict=True):
            orders, under_way = snapshot.order_count, snapshot.vehicles.under_way.sum()
            fresh = np.unique(row[:orders], return_inverse=True)[1] + under_way
            vehicle = np.where(row[:orders] < orders, fresh, row[:orders] - orders)
            forests.append(np.where(vehicle < snapshot.vehicle_count, vehicle, NONE))
        return forests

    def _with_enough_vehicles(self, snapshot: Snapshot, forest: Indices) -> Snapshot:
        if self.parameters.variant == 1 or (forest == NONE).any():
            return snapshot
        needed = max(forest.max() + 1, snapshot.vehicles.under_way.sum())
        fleet = max(needed + self.parameters.spare_vehicles, vehicles_in_use(snapshot))
        return with_fleet(snapshot, fleet)

    def _assign(self, packed: Packed, forests: list[Indices], budget: Budget) -> tuple[Any, Any]:
        """The first phase: each swarm's best cluster centres, and each problem's gene count."""
        p = self.parameters
        anchors, guides = zip(*map(self._starts, packed.snapshots, forests), strict=True)
        swarm = Particles(packed, p.swarms, p.particles, list(map(len, anchors)), ASSIGNING)
        radii = [
            _radius(problem, len(row), p.radius)
            for problem, row in zip(packed.problems, anchors, strict=True)
        ]
        swarm.scatter(self._per_swarm(padded(anchors)), self._per_swarm(padded(guides)), radii)
        scorer = Scorer(packed, p.swarms * p.particles)
        steps = SPREAD_ONLY if p.variant == 1 else IMPROVE | LENIENT
        share = 0.95 / (1 + p.second_phase * p.phase2)
        for iteration in self.iterations(budget, ITERATIONS[p.variant], share):
            if iteration:
                swarm.move(self._pull, iteration)
            scorer.centres(swarm.state.position, swarm.state.dimensions, self._clusters, steps)
            swarm.remember(scorer.out.scores)
        return swarm.best_positions(), swarm.state.dimensions

    def _order(self, routes: Scorer, budget: Budget) -> Any:
        """The second phase: a swarm of sort keys for each route of each first-phase champion."""
        p, packed, zeros = self.parameters, routes.packed, self.backend.zeros
        orders = [snapshot.order_count for snapshot in packed.snapshots]
        swarm = Particles(packed, p.swarms, p.particles, orders, ORDERING, routes.out.vehicle)
        keys = self.backend.xp.minimum(routes.out.position * KEY_GAP - REACH // 2, REACH)
        swarm.scatter(keys, keys, [2 * KEY_GAP] * len(packed))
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

        rounds = max(round((budget.iterations or ITERATIONS[3]) * p.second_phase), 1)
        for iteration in self.iterations(replace(budget, iterations=None), rounds, 0.8):
            if iteration:
                swarm.move(self._pull, iteration)
            sort(swarm.state.position, p.particles)
            swarm.remember(scores)
        sort(swarm.best_positions(), 1)
        return links[: routes.teams]

    def _starts(self, snapshot: Snapshot, forest: Indices) -> tuple[Floats, Floats]:
        """The last decision's best centres, and those of the forest's trees, as genes."""
        frame, vehicles = frame_of(snapshot), snapshot.vehicle_count
        rng = np.random.default_rng(snapshot.seed)
        anchor = rng.integers(-EXTENT, EXTENT, (vehicles, self._clusters, 2)).astype(float)
        guide, grown = anchor.copy(), forest != NONE
        sums = np.zeros((vehicles, 2))
        np.add.at(sums, forest[grown], snapshot.positions[: len(forest)][grown])
        sizes = np.bincount(forest[grown], minlength=vehicles)
        guide[sizes == 0] = REACH  # far from all orders
        guide[sizes > 0] = frame.to_grid(sums[sizes > 0] / sizes[sizes > 0, None])[:, None]
        last = self._centres.get(snapshot.day)
        if last is None and self.parameters.tree:
            anchor[sizes > 0] = guide[sizes > 0]
        for vehicle, name in enumerate(snapshot.vehicles.id):
            if last and name in last:
                anchor[vehicle] = np.clip(frame.to_grid(last[name]), -REACH, REACH)
        return anchor.ravel(), (guide if self.parameters.tree else anchor).ravel()

    def _remember(self, snapshot: Snapshot, genes: Any) -> None:
        grid = genes[: 2 * self._clusters * snapshot.vehicle_count].reshape(-1, self._clusters, 2)
        centres = frame_of(snapshot).to_plane(grid)
        self._centres[snapshot.day] = dict(zip(snapshot.vehicles.id, centres, strict=True))

    def _per_swarm(self, rows: Any) -> Any:
        return self.backend.table(np.repeat(rows, self.parameters.swarms, axis=0))


def closing_early(snapshot: Snapshot) -> Snapshot:
    """Equation 9: routes end by the closing time less the advance commitment, if they still can."""
    fleet, margin = snapshot.vehicles, snapshot._margin
    home_at = fleet.free_at + snapshot.legs(fleet.start, fleet.depot)[1]
    closes = np.minimum(np.maximum(fleet.closes - margin, home_at + margin / 100), fleet.closes)
    return replace(snapshot, vehicles=fleet._replace(closes=closes))


def _radius(problem: Any, dimensions: int, scale: float) -> int:
    """Half the side of a box as spread out as a ball of twice the map's diameter."""
    diameter = math.hypot(np.ptp(problem.x), np.ptp(problem.y))
    return min(round(scale * 2 * diameter * math.sqrt(3 / (dimensions + 2))), REACH)
