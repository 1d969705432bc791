"""The two baselines of Jia et al.: an ant colony system, and insertion into its first plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cuda_kernels.papers.jia.ants import TRAIL, Colony, lay_trails, walk
from cuda_kernels.papers.jia.construction import CONSTRUCTION_SLOTS
from cuda_kernels.papers.swarm import ONE
from cuda_kernels.routing.evaluation import evaluate
from cuda_kernels.routing.problem import NONE, NOWHERE
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods.base import (
    Parameters,
    carried_over,
    parameter,
    renumbering,
    spare_vehicles_for,
    vehicles_in_use,
    with_fleet,
)
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.methods.papers.jia.periodic import PeriodicMethod, still_searching, vertex_ids
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Plan, Snapshot


@dataclass(frozen=True)
class AntParameters(Parameters):
    ants: int = parameter(20, "ants in the colony", 1, 4096)
    greed: float = parameter(0.9, "q0, the chance of taking the most appealing arc")
    evaporation: float = parameter(0.1, "rho, for the local and the global update")
    forgetting: float = parameter(0.3, "gamma, how far trails fade between slices")


class AntColony(PeriodicMethod[AntParameters]):
    """Ant colony system with trails carried between slices (a baseline of Jia et al.)."""

    name = "acs"
    defaults = AntParameters()
    kernels = (evaluate, walk, lay_trails)

    def __init__(self, backend: Backend, parameters: AntParameters) -> None:
        super().__init__(backend, parameters)
        self._trails: dict[int, tuple[list[Any], Any]] = {}  # by day: vertices, and their pheromone

    def teams(self) -> int:
        return self.parameters.ants

    def search(
        self, snapshots: list[Snapshot], generations: list[int], budget: Budget
    ) -> list[Plan]:
        p, backend = self.parameters, self.backend
        fleets = [
            with_fleet(s, vehicles_in_use(s) + spare_vehicles_for(s.order_count)) for s in snapshots
        ]
        packed, days, teams = pack(backend, fleets), len(fleets), len(fleets) * p.ants
        vertices = list(map(vertex_ids, fleets))
        arcs, width = max(map(len, vertices)) ** 2, packed.orders + packed.vehicles
        colony = Colony(
            pheromone=backend.zeros(days, arcs) + np.int32(TRAIL),
            appeal=backend.zeros(days, arcs),
            spacing=backend.table([problem.distance.mean() + 1 for problem in packed.problems]),
            generations=backend.table(generations if budget.seconds is None else [NOWHERE] * days),
            links=backend.zeros(teams, width),
            scores=backend.zeros(teams, 1, np.int64),
            deltas=backend.zeros(teams, packed.vehicles, np.int64),
            best=backend.zeros(days, width),
            records=backend.zeros(days, 2, np.int64),
            ants=p.ants,
            greed=round(p.greed * ONE),
            evaporation=round(p.evaporation * ONE),
        )
        trails = [
            row[: len(v) ** 2].reshape(len(v), -1)
            for row, v in zip(colony.pheromone, vertices, strict=True)
        ]
        for snapshot, own, pheromone in zip(fleets, vertices, trails, strict=True):
            self._recall(snapshot.day, own, pheromone)
        backend.launch(lay_trails, days, 1, packed.table, colony, NONE)
        meter = Meter.of_snapshots(budget, packed)
        for generation in self.iterations(budget, max(generations), 0.95):
            backend.launch(
                walk, teams, CONSTRUCTION_SLOTS * packed.nodes, packed.table, colony, generation
            )
            backend.launch(lay_trails, days, 1, packed.table, colony, generation)
            walked = p.ants * still_searching(generation, generations, budget)
            meter.add(walked, lambda: backend.host(colony.records)[:, 0])
        for snapshot, own, pheromone in zip(fleets, vertices, trails, strict=True):
            self._trails[snapshot.day] = own, pheromone.copy()
        return packed.plans(colony.best)

    def _recall(self, day: int, vertices: list[Any], pheromone: Any) -> None:
        if day in self._trails:
            xp, (old_vertices, old) = self.backend.xp, self._trails[day]
            source, target = map(xp.asarray, carried_over(renumbering(old_vertices, vertices)))
            kept = round((1 - self.parameters.forgetting) * ONE)
            faded = (old[source[:, None], source].astype(np.int64) - TRAIL) * kept // ONE
            pheromone[target[:, None], target] = TRAIL + faded


class CheapestInsertion(AntColony):
    """The ant colony's first plan, and each later order at its cheapest position (Jia et al.)."""

    name = "insertion"

    def searches(self, first: bool, news: object) -> bool:
        return first
