"""A population of annealing chains for each of several problems, resident on the device."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuda_kernels.routing.problem import NONE, UNUSABLE, WORST
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.splitting import step_splitter
from cuda_kernels.runtime.team import Kernel
from cuda_kernels.search.annealing import anneal
from cuda_kernels.search.chain import Chains, chain_words
from cuda_kernels.search.merging import Proposals, merge, merge_words, propose
from cuda_kernels.search.rich_kernels import anneal_rich, merge_rich, propose_rich
from gpu_dvrp.device.packing import Packed, pack
from gpu_dvrp.methods.base import Parameters, parameter
from gpu_dvrp.methods.engine.trips import as_trips, by_vehicle
from gpu_dvrp.simulation.budget import stop_request
from gpu_dvrp.simulation.snapshot import Plan, Snapshot

NEIGHBOURS = 64  # that a ruin may reach
SPACING_RANK = 8  # the neighbour whose distance is the unit of temperature
DOMINANT = 4  # times the longest arc: a fixed cost from here on puts vehicles first


class SearchKernels(NamedTuple):
    anneal: Kernel
    propose: Kernel
    merge: Kernel


PLAIN = SearchKernels(anneal, propose, merge)
RICH = SearchKernels(anneal_rich, propose_rich, merge_rich)


@dataclass(frozen=True)
class ChainParameters(Parameters):
    chains: int = parameter(
        0, "chains; 0 is 4, or with a time limit what fills the device", 0, 2**16
    )
    selection: float = parameter(0.25, "share of chains replaced by better ones per launch", 0, 0.5)
    removed: int = parameter(10, "orders that a ruin takes out, on average", 1, 40)
    longest: int = parameter(10, "orders in a string, at most", 1, 100)
    reach: int = parameter(24, "on longer routes, neighbours beside which an order may go", 1, 64)
    hot: float = parameter(1.5, "first temperature, in distances to the 8th neighbour", 1e-6, 100)
    cold: float = parameter(0.01, "last temperature, in the same unit", 1e-6, 100)
    part: int = parameter(
        200, "larger problems are split into parts of this many orders", 20, 10**4
    )
    group: int = parameter(
        0, "chains that share one plan; 0 chooses by the steps of each", 0, 2**11
    )
    futures: int = parameter(
        0, "with loading at the depot; 0 is 32, or what a time limit allows", 0, 2**12
    )


def new_chains(packed: Packed, members: int, p: ChainParameters) -> Chains:
    """The device's tables for so many chains on each problem, which start from its plan."""
    backend, teams = packed.backend, len(packed) * members
    links = backend.xp.repeat(packed.links([s.plan for s in packed.snapshots]), members, axis=0)
    words = max(chain_words(problem, p.removed, p.longest) for problem in packed.problems)
    return Chains(
        links=links,
        best=links.copy(),
        scores=backend.table(np.full((teams, 2), WORST), np.int64),
        absences=backend.zeros(teams, packed.orders),
        absent=backend.zeros(teams, packed.orders),
        saved=backend.zeros(teams, words),
        checkpoints=backend.zeros(teams, 3, np.int64),
        members=members,
        removed=p.removed,
        longest=p.longest,
        reach=p.reach,
    )


class ChainPool:
    def __init__(
        self,
        backend: Backend,
        snapshots: Sequence[Snapshot],
        members: int | Callable[[int], int],
        p: ChainParameters,
    ) -> None:
        """`members` is each problem's chains, or gives them from the teams that fill the device."""
        self.backend, self._selection = backend, p.selection
        snapshots = list(map(as_trips, snapshots))
        self.packed = packed = pack(backend, snapshots, NEIGHBOURS, mixed_fleet=True)
        self.orders = np.array([snapshot.order_count for snapshot in snapshots])
        self.units = np.array(list(map(_spacing, packed.problems))) * packed.arc_costs
        self._vehicle_savings = np.array(
            list(map(_vehicle_saving, packed.problems, packed.arc_costs))
        )
        self._unplaced = np.array(packed.unplaced)
        self._search = search = RICH if snapshots[0]._rich else PLAIN  # they are all alike
        self._words = max(chain_words(q, p.removed, p.longest) for q in packed.problems)
        width = backend.width(search.anneal, self._words, packed.table)
        if callable(members):
            members = members(width)
        self.members = members
        self.widths = np.ones(len(packed), np.int64)  # the chains that share each plan
        self._proposals: Proposals | None = None
        self._teams = teams = len(packed) * members
        self._splitter = step_splitter(backend, teams, width)
        self.state = new_chains(packed, members, p)

    def form_groups(self, wanted: NDArray[np.int64]) -> None:
        """Let about so many chains of each problem share a plan, from the first launch on."""
        self.widths = self.members // np.maximum(self.members // np.maximum(wanted, 1), 1)
        if self.widths.max() == 1:
            return
        problem, member = np.divmod(np.arange(self._teams), self.members)
        width = self.widths[problem]
        is_merged = (width > 1) & (member // width < self.members // width)
        leaders = np.where(is_merged, np.arange(self._teams) - member % width, NONE)
        firsts = np.flatnonzero(leaders == np.arange(self._teams))
        self._proposals = Proposals(
            groups=self.backend.table(np.column_stack([firsts, width[firsts]])),
            leaders=self.backend.table(leaders),
            claims=self.backend.zeros(1, self._teams, np.int64),
            changes=self.backend.zeros(1, self._teams, np.int64),
            states=self.backend.zeros(*self.state.saved.shape),
        )

    def run(
        self,
        steps: ArrayLike,
        temperature: Any,
        end_temperature: Any,
        by_absences: Any,
        launch: int,
        minimises_fleet: Any = False,
    ) -> None:
        """Anneal for so many steps, or until the user asks to stop.

        Arguments hold for all problems or list each. NONE steps skips a problem.
        """
        hot, cold = 256 * self.units * temperature, 256 * self.units * end_temperature
        reward = self._vehicle_savings * minimises_fleet
        columns: tuple[Any, ...] = steps, hot, cold, by_absences, self.widths, reward
        coolings = self.backend.table(np.column_stack(np.broadcast_arrays(*columns)), np.int64)
        arguments = self.packed.table, self.state, coolings, launch
        for first, last in self._splitter.ranges(int(np.where(self.widths > 1, 0, steps).max())):
            self.backend.launch(
                self._search.anneal, self._teams, self._words, *arguments, first, last
            )
            if stop_request.is_set():
                break
        if self._proposals:
            shared = self.packed.table, self.state, self._proposals, coolings
            groups, words = len(self._proposals.groups), merge_words(self.widths.max())
            for step in range(np.max(np.where(self.widths > 1, steps, 0)).astype(int)):
                if stop_request.is_set():
                    break
                self.backend.launch(
                    self._search.propose, self._teams, self._words, *shared, launch, step
                )
                self.backend.launch(self._search.merge, groups, words, *shared, step)
        self.backend.wait()

    def insert_only(self) -> None:
        """Insert the unassigned orders where they are cheapest, with no annealing."""
        self.run(steps=0, temperature=0, end_temperature=0, by_absences=False, launch=0)

    def select(self, by_absences: Any, copying: Any) -> None:
        """Send chains that lost orders back to their best plan, and copy good chains over poor."""
        now, best = self._scores()
        strayed = (now // self._unplaced[:, None] > best // self._unplaced[:, None]) & ~np.reshape(
            by_absences, (-1, 1)
        )
        if strayed.any():
            teams = self.backend.xp.asarray(np.flatnonzero(strayed))
            self.state.links[teams] = self.state.best[teams]
        plans = self.members // self.widths  # the other chains have the worst score, and no plan
        replaced = (self._selection * plans).astype(int) * np.broadcast_to(copying, len(plans))
        if replaced.any():
            ranking = np.argsort(np.where(strayed, best, now), axis=1, kind="stable")
            ranking += np.arange(0, self._teams, self.members)[:, None]
            problem, good = np.nonzero(np.arange(self.members) < replaced[:, None])
            poor = (plans - replaced)[problem] + good
            sources, targets = (self.backend.xp.asarray(ranking[problem, k]) for k in (good, poor))
            self.state.links[targets] = self.state.links[sources]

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

    def _scores(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        scores = self.backend.host(self.state.scores).reshape(-1, self.members, 2)
        return scores[..., 0], scores[..., 1]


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
