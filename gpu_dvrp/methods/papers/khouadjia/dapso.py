"""DAPSO of Khouadjia et al. (2012), and MEMSO, its form with several swarms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.papers.khouadjia.vehicle_swarm import (
    SWARM_MOVE_SLOTS,
    SwarmMove,
    elect_leaders,
    move_assignments,
)
from cuda_kernels.papers.swarm import ONE, remember
from cuda_kernels.routing.evaluation import evaluate
from cuda_kernels.routing.problem import NONE, WORST
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods.base import (
    KernelMethod,
    Parameters,
    carried_over,
    finalise_plans,
    parameter,
    renumbering,
    without_surplus_vehicles,
)
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.methods.papers.particles import Particles
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Plan, Snapshot


@dataclass(frozen=True)
class DapsoParameters(Parameters):
    swarms: int = parameter(1, "swarms", 1, 4096)
    particles: int = parameter(100, "particles in a swarm", 1, 4096)
    evaluations: int = parameter(500, "for each swarm and slice, with no other budget", 1, 10**9)
    inertia: float = parameter(1.0, "the share of its velocity that a particle keeps")
    least_pull: float = parameter(0.5, "towards a best position, drawn from this", 0, 4)
    most_pull: float = parameter(1.0, "up to this", 0, 4)
    migration: float = parameter(0.0, "a particle's chance, per iteration, to change swarm")
    blind: bool = parameter(False, "follow every new index, also one that the leader lacks")
    memory: bool = parameter(True, "start from the last slice's best positions")


@dataclass(frozen=True)
class MemsoParameters(DapsoParameters):
    swarms: int = parameter(8, "swarms", 1, 4096)
    evaluations: int = parameter(5000, "for each swarm and slice, with no other budget", 1, 10**9)
    migration: float = parameter(0.02, "a particle's chance, per iteration, to change swarm")


class _Memory(NamedTuple):
    orders: Any  # ids
    vehicles: Any
    best: Any  # [particles, orders] on the device


class Dapso(KernelMethod[DapsoParameters]):
    """Discrete PSO over vehicle indices, with an adaptive memory (Khouadjia et al.)."""

    name = "dapso"
    defaults = DapsoParameters()
    kernels = (evaluate, move_assignments, elect_leaders, remember)
    paper_rules = Rules(slices=25, commit="eager")

    def __init__(self, backend: Backend, parameters: DapsoParameters) -> None:
        super().__init__(backend, parameters)
        self._memory: dict[int, _Memory] = {}

    def teams(self) -> int:
        return self.parameters.swarms * self.parameters.particles

    def usual_iterations(self, orders: int) -> int:
        return -(-self.parameters.evaluations // self.parameters.particles)

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        p, backend, members = self.parameters, self.backend, self.teams()
        packed = pack(backend, list(map(without_surplus_vehicles, snapshots)))
        sizes = [2 * s.order_count + s.vehicle_count for s in packed.snapshots]
        swarm = Particles(packed, p.swarms, p.particles, sizes, stream=0)
        w, teams = swarm.state, len(packed) * members
        w.position[:], w.best_score[:] = NONE, WORST
        for k, snapshot in enumerate(packed.snapshots):
            self._recall(snapshot, w.position[k * members : (k + 1) * members])
        seats = backend.table(np.tile(np.arange(members), (len(packed), 1)))
        swarm_move = SwarmMove(
            leaders=backend.zeros(len(packed), members),
            scores=backend.zeros(teams, 1, np.int64),
            deltas=backend.zeros(teams, packed.vehicles, np.int64),
            inertia=round(p.inertia * ONE),
            least_pull=round(min(p.least_pull, p.most_pull) * ONE),
            most_pull=round(max(p.least_pull, p.most_pull) * ONE),
            blind=int(p.blind),
        )
        meter = Meter.of_snapshots(budget, packed)
        for iteration in self.iterations(budget, self.usual_iterations(packed.orders), 0.95):
            if iteration:
                election = seats, swarm_move.leaders, round(p.migration * ONE / 2), iteration
                backend.launch(elect_leaders, len(packed), 1, packed.table, w, *election)
            words = SWARM_MOVE_SLOTS * packed.nodes
            backend.launch(move_assignments, teams, words, packed.table, w, swarm_move, iteration)
            swarm.remember(swarm_move.scores)
            meter.add(members, swarm.best_scores)
        for k, snapshot in enumerate(packed.snapshots if p.memory else ()):
            own = np.s_[k * members : (k + 1) * members, : snapshot.order_count]
            self._memory[snapshot.day] = _Memory(
                orders=snapshot.orders.id, vehicles=snapshot.vehicles.id, best=w.best[own].copy()
            )
        proposals = swarm.best_plans([snapshot.order_count for snapshot in packed.snapshots])
        return finalise_plans(pack(backend, snapshots), proposals)

    def _recall(self, snapshot: Snapshot, position: Any) -> None:
        if memory := self._memory.get(snapshot.day):
            xp = self.backend.xp
            old, new = map(xp.asarray, carried_over(renumbering(memory.orders, snapshot.orders.id)))
            vehicles = xp.asarray(renumbering(memory.vehicles, snapshot.vehicles.id))
            position[:, new] = vehicles[memory.best[:, old]]


class Memso(Dapso):
    """DAPSO in eight swarms between which particles migrate (Khouadjia et al.)."""

    name = "memso"
    defaults = MemsoParameters()
