"""A population of annealing chains for each of several problems, resident on the device."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuda_kernels.routing.problem import NONE, WORST
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.splitting import step_splitter
from cuda_kernels.runtime.team import Kernel
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search.annealing import anneal
from cuda_kernels.search.chain import Chains
from cuda_kernels.search.merging import Proposals, merge, merge_words, propose
from cuda_kernels.search.rich_kernels import anneal_rich, merge_rich, propose_rich
from gpu_dvrp.methods.base import Parameters, parameter
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.simulation.budget import stop_request

FULL_TEMPERATURE = 1000  # steps per order: a shorter search starts cooler, or it would only do harm
ABSENCE_PHASE = 0.3  # the share of a search in which unplaced orders come before cost
MOST_OVERRUN = 0.11  # of that share; a launch that would go further beyond it is split
SPLIT_LAUNCHES = (
    1 << 20
)  # their first halves are numbered from here, for random streams of their own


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


class AnnealingLaunch(NamedTuple):
    """The steps and cooling of one launch. All but `number` may differ from part to part."""

    number: int
    steps: Any
    effort: Any  # steps per order in the whole search
    begin: Any  # the share of the cooling that is done before and after it
    end: Any
    stays_by_absences: Any
    is_followed: Any

    @property
    def is_by_absences(self) -> Any:
        return self.begin < ABSENCE_PHASE


class ChainStart(NamedTuple):
    """Problems on the device, each with the plan that its chains start from."""

    table: Problems
    links: Any  # [problems, orders + vehicles]
    orders: Any  # this and the arrays below have an entry for each problem
    words: int  # of a chain's scratch memory
    temperature_units: Any
    vehicle_savings: Any  # see `Cooling`
    penalty_units: Any
    kernels: SearchKernels


def new_chains(backend: Backend, start: ChainStart, members: int, p: ChainParameters) -> Chains:
    """The device's tables for so many chains on each problem."""
    teams, links = len(start.orders) * members, backend.xp.repeat(start.links, members, axis=0)
    return Chains(
        links=links,
        best=links.copy(),
        scores=backend.table(np.full((teams, 2), WORST), np.int64),
        absences=backend.zeros(teams, start.orders.max()),
        absent=backend.zeros(teams, start.orders.max()),
        saved=backend.zeros(teams, start.words),
        checkpoints=backend.zeros(teams, 3, np.int64),
        members=members,
        removed=p.removed,
        longest=p.longest,
        reach=p.reach,
    )


class ChainPopulation:
    def __init__(
        self,
        backend: Backend,
        start: ChainStart,
        members: int | Callable[[int], int],
        p: ChainParameters,
    ) -> None:
        """`members` is each problem's chains, or gives them from the teams that fill the device."""
        self.backend, self._start, self._parameters = backend, start, p
        self.orders, self.units = start.orders, start.temperature_units
        self._search, self._words, self._unplaced = start.kernels, start.words, start.penalty_units
        width = backend.width(start.kernels.anneal, start.words, start.table)
        self.members = members(width) if callable(members) else members
        self.widths = np.ones(len(start.orders), np.int64)  # the chains that share each plan
        self._proposals: Proposals | None = None
        self._teams = len(start.orders) * self.members
        self._splitter = step_splitter(backend, self._teams, width)
        self.state = new_chains(backend, start, self.members, p)

    def anneal(self, launches: Iterable[AnnealingLaunch], meter: Meter) -> None:
        """Cool the chains launch by launch, and select among them in between."""
        cold = self._parameters.cold
        for own in (half for launch in launches for half in self._by_phase(launch)):
            share = np.minimum(own.effort * self.widths / FULL_TEMPERATURE, 1) ** 0.5
            hot = np.maximum(self._parameters.hot * share, cold)
            begin, end = (hot * (cold / hot) ** moment for moment in (own.begin, own.end))
            self.run(own.steps, begin, end, own.is_by_absences, own.number, own.end < ABSENCE_PHASE)
            self.select(by_absences=own.stays_by_absences, copying=own.is_followed)
            meter.add(np.maximum(own.steps, 0) * self.members, lambda: self._scores()[1])
            meter.budget._report(float(np.min(own.end)))
            if stop_request.is_set():
                return

    def _by_phase(self, launch: AnnealingLaunch) -> Iterator[AnnealingLaunch]:
        """Split a long launch where the absence phase ends, for problems with unplaced orders."""
        is_split = launch.is_by_absences & (launch.end > ABSENCE_PHASE + MOST_OVERRUN)
        if np.any(is_split := is_split & (launch.steps > 1)):
            self.insert_only(is_split)
            is_split = is_split & (self._scores()[1].min(axis=1) >= self._unplaced)
        if not np.any(is_split):
            yield launch
            return
        share = (ABSENCE_PHASE - launch.begin) / np.maximum(launch.end - launch.begin, MOST_OVERRUN)
        steps = np.ceil(launch.steps * share).astype(int) * is_split
        yield launch._replace(
            number=SPLIT_LAUNCHES + launch.number,
            steps=np.where(is_split, steps, NONE),
            end=np.minimum(launch.end, ABSENCE_PHASE),
            stays_by_absences=~is_split,
            is_followed=is_split,
        )
        begin = np.where(is_split, ABSENCE_PHASE, launch.begin)
        yield launch._replace(steps=launch.steps - steps, begin=begin)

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
        reward = self._start.vehicle_savings * minimises_fleet
        columns: tuple[Any, ...] = steps, hot, cold, by_absences, self.widths, reward
        coolings = self.backend.table(np.column_stack(np.broadcast_arrays(*columns)), np.int64)
        arguments = self._start.table, self.state, coolings, launch
        for first, last in self._splitter.ranges(int(np.where(self.widths > 1, 0, steps).max())):
            self.backend.launch(
                self._search.anneal, self._teams, self._words, *arguments, first, last
            )
            if stop_request.is_set():
                break
        if self._proposals:
            shared = self._start.table, self.state, self._proposals, coolings
            groups, words = len(self._proposals.groups), merge_words(self.widths.max())
            for step in range(np.max(np.where(self.widths > 1, steps, 0)).astype(int)):
                if stop_request.is_set():
                    break
                self.backend.launch(
                    self._search.propose, self._teams, self._words, *shared, launch, step
                )
                self.backend.launch(self._search.merge, groups, words, *shared, step)
        self.backend.wait()

    def insert_only(self, where: Any = True) -> None:
        """Insert the unassigned orders of some problems where they are cheapest."""
        self.run(np.where(where, 0, NONE), 0, 0, by_absences=False, launch=0)

    def insert_into_best(self) -> None:
        """Try once more the orders that a problem's best plan leaves out."""
        best = self._scores()[1].min(axis=1)
        if (is_short := (best >= self._unplaced) & (best < WORST)).any():
            self.state.links[:] = self.state.best
            self.insert_only(is_short)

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
        replaced = (self._parameters.selection * plans).astype(int) * np.broadcast_to(
            copying, len(plans)
        )
        if replaced.any():
            ranking = np.argsort(np.where(strayed, best, now), axis=1, kind="stable")
            ranking += np.arange(0, self._teams, self.members)[:, None]
            problem, good = np.nonzero(np.arange(self.members) < replaced[:, None])
            poor = (plans - replaced)[problem] + good
            sources, targets = (self.backend.xp.asarray(ranking[problem, k]) for k in (good, poor))
            self.state.links[targets] = self.state.links[sources]

    def _scores(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        scores = self.backend.host(self.state.scores).reshape(-1, self.members, 2)
        return scores[..., 0], scores[..., 1]
