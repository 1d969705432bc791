"""S-PSO-D, after Jia et al. (2018)."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.papers.jia.arc_sets import ARCS, Learning, move_sets
from cuda_kernels.papers.jia.construction import CONSTRUCTION_SLOTS
from cuda_kernels.papers.swarm import ONE, remember
from cuda_kernels.routing.evaluation import evaluate
from cuda_kernels.routing.problem import NONE, WORST
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.packing import Packed, pack
from gpu_dvrp.methods.base import Parameters, carried_over, parameter, renumbering
from gpu_dvrp.methods.constraints import MATRICES_ALONE, ROUTING
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.methods.papers.jia import regions
from gpu_dvrp.methods.papers.jia.periodic import PeriodicMethod, still_searching, vertex_ids
from gpu_dvrp.methods.papers.particles import Particles
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.search_log import BestPlans
from gpu_dvrp.simulation.snapshot import Plan, Snapshot


@dataclass(frozen=True)
class SetParameters(Parameters):
    particles: int = parameter(20, "particles in each region's swarm", 2, 4096)
    pull: float = parameter(2.0, "c, the acceleration", 0, 8)
    gap: int = parameter(4, "generations without progress before new exemplars", 1, 1000)
    greed: float = parameter(0.9, "Pcg, the chance of going to the nearest candidate")
    archive_chance: float = parameter(0.5, "Pca, the first chance of learning from the archive")
    archive: bool = parameter(True, "learn from the last slice's best positions")
    partition: bool = parameter(True, "split the orders into k-means regions")
    refine: bool = parameter(True, "merge routes and apply 2-opt")


class _Archive(NamedTuple):
    vertices: list[Any]
    neighbours: Any  # [particles, vertices but the depot, 2] on the device
    scores: Any


class SetSwarm(PeriodicMethod[SetParameters]):
    """Set-based PSO with region partition and an archive (Jia et al.)."""

    name = "spso"
    defaults = SetParameters()
    kernels = (evaluate, move_sets, remember)
    supports = ROUTING - {MATRICES_ALONE}
    bytes_an_order = 128 * ARCS

    def __init__(self, backend: Backend, parameters: SetParameters) -> None:
        super().__init__(backend, parameters)
        self._centres: dict[int, Floats] = {}
        self._archives: dict[tuple[int, int], _Archive] = {}  # by day and region

    def teams(self) -> int:
        return self.parameters.particles

    def search(
        self, snapshots: list[Snapshot], generations: list[int], budget: Budget
    ) -> list[Plan]:
        parts, owners, keys = [], [], []
        for k, snapshot in enumerate(snapshots):
            if snapshot.day not in self._centres:
                whole = snapshot.positions[:1]
                partition = self.parameters.partition
                self._centres[snapshot.day] = regions.find_centres(snapshot) if partition else whole
            for region, part in regions.split(snapshot, self._centres[snapshot.day]).items():
                parts.append(
                    part._replace(snapshot=replace(part.snapshot, seed=snapshot.seed ^ region))
                )
                owners.append(k)
                keys.append((snapshot.day, region))
        plans: list[Plan] = [[[] for _ in snapshot.plan] for snapshot in snapshots]
        if parts:
            packed = pack(self.backend, [part.snapshot for part in parts])
            found = self._run_swarms(packed, keys, [generations[k] for k in owners], budget)
            for part, owner, plan in zip(parts, owners, found, strict=True):
                part.copy_into(plans[owner], plan)
        return plans

    def _run_swarms(
        self, packed: Packed, keys: list[tuple[int, int]], generations: list[int], budget: Budget
    ) -> list[Plan]:
        p, backend = self.parameters, self.backend
        counts = [problem.orders + problem.under_way for problem in packed.problems]
        sizes = [
            2 * n + s.order_count + s.vehicle_count
            for n, s in zip(counts, packed.snapshots, strict=True)
        ]
        swarm = Particles(packed, 1, p.particles, sizes, stream=0)
        teams = len(packed) * p.particles
        w = swarm.state._replace(velocity=backend.zeros(teams, (2 * ARCS + 1) * max(counts)))
        w.position[:], w.best_score[:] = NONE, WORST
        own_chance = 0.05 + 0.45 * np.expm1(np.linspace(0, 10, p.particles)) / np.expm1(10)
        learning = Learning(
            exemplars=backend.zeros(teams, max(counts) + 1),
            stalls=backend.zeros(teams, 2, np.int64),
            archive=w.position.copy(),
            archive_scores=backend.zeros(teams, 1, np.int64),
            own_chance=backend.table(np.rint(own_chance * ONE)),
            archive_chance=backend.table(
                [round(p.archive_chance * ONE) * (key in self._archives) for key in keys]
            ),
            generations=backend.table(generations),
            scores=backend.zeros(teams, 1, np.int64),
            deltas=backend.zeros(teams, packed.vehicles, np.int64),
            pull=round(p.pull * ONE),
            gap=p.gap,
            greed=round(p.greed * ONE),
            refining=int(p.refine),
        )
        rows = [slice(k * p.particles, (k + 1) * p.particles) for k in range(len(packed))]
        for key, snapshot, own in zip(keys, packed.snapshots, rows, strict=True):
            if key in self._archives:
                self._recall(self._archives[key], snapshot, learning.archive[own])
                learning.archive_scores[own] = self._archives[key].scores
        words, seconds = CONSTRUCTION_SLOTS * packed.nodes, budget.remaining()
        # A day's regions make up one plan, so they count as one evaluation and their costs add up.
        meter = Meter.of_snapshots(budget, packed)
        days, firsts, owners = np.unique(meter.days, return_index=True, return_inverse=True)

        def whole_plans() -> BestPlans:
            by_region = meter.best_of(swarm.best_scores())
            return BestPlans(*(np.bincount(owners, column) for column in by_region))

        for generation in self.iterations(budget, max(generations), 0.95):
            clock = NONE
            if budget.seconds is not None:
                clock = int(ONE * (1 - budget.remaining() / (seconds or 1)))
            backend.launch(move_sets, teams, words, packed.table, w, learning, generation, clock)
            swarm.remember(learning.scores)
            moved = p.particles * still_searching(generation, generations, budget)[firsts]
            budget._count(days, moved, whole_plans)
        for key, snapshot, own, count in zip(keys, packed.snapshots, rows, counts, strict=True):
            if p.archive:
                best = w.best[own, : 2 * count].reshape(-1, count, 2).copy()
                self._archives[key] = _Archive(vertex_ids(snapshot), best, w.best_score[own].copy())
        return swarm.best_plans([2 * count for count in counts])

    def _recall(self, archive: _Archive, snapshot: Snapshot, positions: Any) -> None:
        xp = self.backend.xp
        numbers = renumbering(archive.vertices, vertex_ids(snapshot))
        old, new = (xp.asarray(kept[:-1]) for kept in carried_over(numbers))  # without the depot
        for side in range(2):
            neighbours = archive.neighbours[..., side][:, old]
            positions[:, 2 * new + side] = xp.asarray(numbers)[neighbours]
