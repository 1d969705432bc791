"""The two swarm searches of 2MPSO: for cluster centres, and for the order of each route."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cuda_kernels.papers.okulewicz.route_keys import KeyedRoutes, order_by_keys
from cuda_kernels.papers.swarm import ONE, Pull
from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.evaluation import (
    IMPROVE,
    LENIENT,
    SPREAD_ONLY,
)
from cuda_kernels.routing.routes import ROUTE_SLOTS
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.problems import Counts
from gpu_dvrp.device.scoring import Scorer
from gpu_dvrp.methods.base import (
    scores_of,
)
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.methods.papers.okulewicz.parameters import ITERATIONS, TwoPhaseParameters
from gpu_dvrp.methods.papers.okulewicz.sources import (
    SwarmProblems,
)
from gpu_dvrp.methods.papers.okulewicz.starts import (
    CentreMemory,
    radii,
    random_centres,
    tree_centres,
)
from gpu_dvrp.methods.papers.particles import Particles
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.budget import Budget

ASSIGNING, ORDERING = range(2)  # random streams
KEY_GAP = 64  # between the keys of consecutive stops


class Phases:
    def __init__(
        self,
        backend: Backend,
        parameters: TwoPhaseParameters,
        iterations: Callable[[Budget, int, float], Iterator[int]],
    ) -> None:
        """`iterations` counts through a budget, as `KernelMethod.iterations` does."""
        self.backend, self.parameters, self._iterations = backend, parameters, iterations
        self.clusters = 3 if parameters.variant == 3 else 1
        self.memory = CentreMemory(self.clusters)
        heard = min(parameters.neighbours / parameters.particles, 1)
        self._pull = Pull(
            inertia=round(parameters.inertia * ONE),
            own=round(parameters.own * ONE),
            social=round(parameters.social * ONE),
            informed=round(heard * ONE),
        )

    def assign(self, given: SwarmProblems, forest: Counts, budget: Budget) -> tuple[Any, Any]:
        """The first phase: each swarm's best cluster centres, and each problem's gene count."""
        p, problems = self.parameters, given.problems
        dimensions = 2 * self.clusters * problems.vehicle_counts
        swarm = Particles(problems, p.swarms, p.particles, dimensions, ASSIGNING)
        anchors, guides = map(self.per_swarm, self._starts(given, forest))
        swarm.scatter(anchors, guides, radii(problems, dimensions, p.radius))
        scorer = Scorer(problems, p.swarms * p.particles)
        steps = SPREAD_ONLY if p.variant == 1 else IMPROVE | LENIENT
        share = 0.95 / (1 + p.second_phase * p.phase2)

        def best_scores() -> Any:
            """Of the routes that the best centres give, since a particle's score is no cost."""
            routes = Scorer(problems, p.swarms)
            routes.centres(swarm.best_positions(), swarm.state.dimensions, self.clusters, IMPROVE)
            return routes.scores()

        for iteration in self._iterations(budget, ITERATIONS[p.variant], share):
            if iteration:
                swarm.move(self._pull, iteration)
            scorer.centres(swarm.state.position, swarm.state.dimensions, self.clusters, steps)
            swarm.remember(scorer.out.scores)
            given.meter.add(p.swarms * p.particles, best_scores)
        return swarm.best_positions(), swarm.state.dimensions

    def order(self, routes: Scorer, budget: Budget, meter: Meter) -> Any:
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

        rounds = p.second_phase_iterations(budget.iterations or ITERATIONS[3])
        for iteration in self._iterations(replace(budget, iterations=None), rounds, 0.8):
            if iteration:
                swarm.move(self._pull, iteration)
            sort(swarm.state.position, p.particles)
            swarm.remember(scores)
            meter.add(p.swarms * p.particles, best_scores)
        sort(swarm.best_positions(), 1)
        return links[: routes.teams]

    def _starts(self, swarm: SwarmProblems, forest: Counts) -> tuple[Floats, Floats]:
        """The last decision's best centres, and those of the forest's trees."""
        anchors = random_centres(swarm.problems, self.clusters)
        if not self.parameters.tree:
            return (anchors := self.memory.recalled(swarm, anchors)), anchors
        guides, has_tree = tree_centres(swarm.problems, forest)
        anchors = np.where(has_tree & ~self.memory.knows(swarm), guides, anchors)
        return self.memory.recalled(swarm, anchors), np.broadcast_to(guides, anchors.shape)

    def per_swarm(self, rows: Any) -> Any:
        return self.backend.table(np.repeat(rows.reshape(len(rows), -1), self.parameters.swarms, 0))
