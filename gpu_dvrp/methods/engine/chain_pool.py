"""Annealing chains on snapshots, which the host packs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cuda_kernels.routing.problem import UNUSABLE
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.search.chain import chain_words
from cuda_kernels.search.tuning import DOMINANT, NEIGHBOURS, SPACING_RANK
from gpu_dvrp.device.packing import Packed, pack
from gpu_dvrp.methods.engine.chains import PLAIN, RICH, ChainParameters, ChainPopulation, ChainStart
from gpu_dvrp.methods.engine.trips import as_trips, by_vehicle
from gpu_dvrp.simulation.snapshot import Plan, Snapshot


class ChainPool(ChainPopulation):
    def __init__(
        self,
        backend: Backend,
        snapshots: Sequence[Snapshot],
        members: int | Callable[[int], int],
        p: ChainParameters,
    ) -> None:
        """The snapshots are all plain or all rich."""
        self.packed = pack(backend, list(map(as_trips, snapshots)), NEIGHBOURS, mixed_fleet=True)
        super().__init__(backend, start_of(self.packed, p), members, p)

    def plans(self, final: bool) -> list[Plan]:
        """Each problem's best plan, or its best chain's present one if the search is to go on."""
        now, best = self._scores()
        xp, first = self.backend.xp, np.arange(0, self._teams, self.members)
        links = self.state.best[xp.asarray(first + best.argmin(axis=1))]
        if not final:
            going = now.min(axis=1) // self._unplaced <= best.min(axis=1) // self._unplaced
            present = self.state.links[xp.asarray(first + now.argmin(axis=1))]
            links = xp.where(xp.asarray(going)[:, None], present, links)
        found = zip(self.packed.plans(links), best.min(axis=1), self.packed.snapshots, strict=True)
        return [
            by_vehicle(s, plan if score < UNUSABLE // 2 else s.plan) for plan, score, s in found
        ]


def start_of(packed: Packed, p: ChainParameters) -> ChainStart:
    return ChainStart(
        table=packed.table,
        links=packed.links([snapshot.plan for snapshot in packed.snapshots]),
        orders=np.array([snapshot.order_count for snapshot in packed.snapshots]),
        words=max(chain_words(problem, p.removed, p.longest) for problem in packed.problems),
        temperature_units=np.array(list(map(_spacing, packed.problems))) * packed.arc_costs,
        vehicle_savings=np.array(list(map(_vehicle_saving, packed.problems, packed.arc_costs))),
        penalty_units=np.array(packed.unplaced),
        kernels=RICH if packed.snapshots[0]._rich else PLAIN,
    )


def _spacing(problem: Any) -> float:
    """How far apart the orders lie, in the problem's own cost units."""
    orders = problem.orders
    to_depot = problem.distance[:orders, problem.place[-1]].mean()
    if not problem.neighbours:
        return float(to_depot)
    neighbour = problem.near[:, min(SPACING_RANK, problem.neighbours) - 1]
    return float(max(problem.distance[np.arange(orders), neighbour].mean(), to_depot / 20))


def _vehicle_saving(problem: Any, arc_cost: float) -> int:
    """The reward for emptying a route during fleet minimisation.

    It is half the fixed cost if all vehicles have one that no detour could match, and else 0.
    """
    costs = problem.fixed_cost[problem.under_way :]
    if problem.reloads or not len(costs) or not 0 < costs.min() == costs.max():
        return 0
    return int(costs[0] // 2 if costs[0] >= DOMINANT * arc_cost * problem.distance.max() else 0)
