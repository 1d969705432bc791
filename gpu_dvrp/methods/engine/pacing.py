"""How a budget becomes rounds and launches: by steps, which repeats, or by the clock.

A problem that is searched whole has one round. One in parts is split anew for each of many.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.clock import search_clock
from gpu_dvrp.methods.engine.chains import ABSENCE_PHASE, AnnealingLaunch
from gpu_dvrp.methods.engine.default_steps import CHAINS, StepCost, default_steps
from gpu_dvrp.methods.engine.parts import Draft, PartBatch
from gpu_dvrp.methods.engine.rounds import ChainCount, Round
from gpu_dvrp.simulation.budget import Budget, stop_request

DEEP_ENOUGH = 600  # steps per order: time beyond that buys more chains, not longer ones
MERGED_DEPTH = 10_000  # steps per order that a group aims at; beyond that, more plans are better
USUAL_SPEED, MOST_CHAINS = 200_000, 64  # steps a second of a core; the chains that time may buy
RICH_SLOWDOWN = 8  # steps are slower in the rich model, and more of them are needed
FEWEST_MERGED, MOST_MERGED = 16, 1024  # chains on one plan; fewer would not pay for the launches
LAUNCHES, ROUNDS = 16, 48  # of a whole search and of one in parts, at least
LAUNCH_STEPS = 20_000
LAUNCH_SECONDS = 0.002, 0.25
ENTRIES_A_SECOND = 3_000_000  # of matrices that a round packs, for each second that is left
RESERVE = 0.002  # seconds for the host to take in a plan, and as much again for each 300 orders
SETUP_SHARE = 0.12  # of a round's time that splitting and packing may take


class Pace(ABC):
    """Divides a budget into rounds, and each round into launches."""

    def __init__(self, in_parts: bool, chains: int) -> None:
        self.in_parts, self._chains = in_parts, chains
        self._done = 0.0  # the share of the cooling
        self._fewest_launches = 1 if in_parts else LAUNCHES

    @property
    def is_over(self) -> bool:
        return self._done >= 1 or stop_request.is_set()

    @abstractmethod
    def shape(self, drafts: list[Draft]) -> tuple[list[PartBatch], ChainCount]:
        """The next round's parts of each draft, and its chains on each part."""

    def groups(self, parts: Round) -> Any:
        return group_widths(self._depth(parts), parts.pool.members)

    @abstractmethod
    def _depth(self, parts: Round) -> Any:
        """One chain's steps per order, in the whole search."""

    @abstractmethod
    def launches(self, parts: Round) -> Iterator[AnnealingLaunch]: ...


class BySteps(Pace):
    """Paces a search by a count of steps, so that a seed repeats on any machine."""

    def __init__(
        self, in_parts: bool, chains: int, iterations: int | None, share: float = 1
    ) -> None:
        super().__init__(in_parts, chains or CHAINS)
        self._iterations, self._share = iterations, share
        self._step_counts: dict[Draft, int] = {}  # fixed by each draft's first plan

    def shape(self, drafts: list[Draft]) -> tuple[list[PartBatch], ChainCount]:
        for draft in drafts:
            if draft not in self._step_counts:
                sizes = draft.snapshot.order_count, draft.snapshot.accepted
                steps = self._iterations or default_steps(*sizes, StepCost.of(draft))
                self._step_counts[draft] = int(steps)
        chains = max(self._chains // CHAINS, 1) if self.in_parts else self._chains
        return [next(draft.split(draft.part_count())) for draft in drafts], chains

    def _steps(self, parts: Round) -> Any:
        steps = [self._step_counts[draft] for draft in parts.owners]
        return np.ceil(np.array(steps) * self._share).astype(int)

    def _depth(self, parts: Round) -> Any:
        orders = np.array([draft.snapshot.order_count for draft in parts.owners])
        return self._steps(parts) * self._chains / parts.pool.members / orders

    def launches(self, parts: Round) -> Iterator[AnnealingLaunch]:
        pool, wholes, steps = parts.pool, [d.snapshot for d in parts.owners], self._steps(parts)
        begin, self._done = self._done, 1
        if self.in_parts:
            share = parts.orders / [whole.order_count for whole in wholes]
            steps = np.ceil(steps * share * self._chains / pool.members / ROUNDS).astype(int)
            self._done = (round(begin * ROUNDS) + 1) / ROUNDS
        return launches_by_steps(steps, pool.orders, begin, self._done, self._fewest_launches)


def launches_by_steps(
    steps: Any, orders: Any, begin: float, done: float, fewest: int
) -> Iterator[AnnealingLaunch]:
    """Launches that take each problem's steps, and the cooling from `begin` to `done`."""
    count = np.maximum(np.clip(steps // 200, 1, fewest), -(-steps // LAUNCH_STEPS))
    span = done - begin
    for number in range(count.max()):
        taken = steps * (number + 1) // count - steps * number // count
        end = begin + span * (number + 1) / count
        yield AnnealingLaunch(
            number=number,
            steps=np.where(number < count, taken, NONE),
            effort=steps / orders / span,
            begin=begin + span * number / count,
            end=np.minimum(end, done),
            stays_by_absences=(end < ABSENCE_PHASE) | (number + 1 >= count),
            is_followed=number + 1 < count,
        )


def group_widths(depth: Any, members: int) -> Any:
    """The chains that should share a plan, if each alone takes `depth` steps for each order."""
    wanted = np.minimum(MERGED_DEPTH / np.maximum(depth, 1e-9), min(members, MOST_MERGED))
    return np.where((depth < DEEP_ENOUGH / 2) & (wanted >= FEWEST_MERGED), wanted, 1).astype(int)


@dataclass
class Speedometer:
    steps_a_second: float = 0.0  # of each chain, in the last launch


class ByClock(Pace):
    """Paces a search by a time limit and the measured speed."""

    def __init__(
        self, in_parts: bool, chains: int, seconds: float, processors: int, speed: Speedometer
    ) -> None:
        super().__init__(in_parts, chains)
        self._seconds, self._processors, self._speed = max(seconds, 0.0), processors, speed
        self._budget, self._round_began = Budget(self._seconds), search_clock()

    def shape(self, drafts: list[Draft]) -> tuple[list[PartBatch], ChainCount]:
        self._round_began = search_clock()
        counts, width = [draft.part_count() for draft in drafts], self._chains or self._processors
        if len(drafts) == 1 and counts[0] > width:
            counts[0] -= counts[0] % width  # so that no core waits for the last part
        entries = ENTRIES_A_SECOND * self._budget.remaining()
        batches = [next(draft.split(n, entries)) for draft, n in zip(drafts, counts, strict=True)]
        if self.in_parts:
            parts = sum(len(batch.parts) for batch in batches)
            return batches, lambda width: -(-(self._chains or width) // parts)
        orders = [draft.snapshot.order_count for draft in drafts]
        return batches, self.chains_for(orders, bool(drafts[0].snapshot._rich))

    def chains_for(self, orders: Any, is_rich: bool) -> ChainCount:
        """The chains on each of some problems that are searched whole."""

        def as_time_allows(width: int) -> int:
            depths = usual_speed(is_rich) * self._budget.remaining() / np.sum(orders) / DEEP_ENOUGH
            return -(-width * max(int(min(depths, MOST_CHAINS / width)), 1) // len(orders))

        return self._chains or as_time_allows

    def _depth(self, parts: Round) -> Any:
        return self.depth_of(parts.orders, parts.pool.members, bool(parts.owners[0].snapshot._rich))

    def depth_of(self, orders: Any, chains: int, is_rich: bool) -> Any:
        """With few teams to a processor, a launch for each step would cost more than the step."""
        share = self._processors / (chains * len(orders))
        return np.where(
            share <= 1 / 4, usual_speed(is_rich) * self._seconds * share / orders, np.inf
        )

    def launches(self, parts: Round) -> Iterator[AnnealingLaunch]:
        return self.launches_for(parts.pool.orders)

    def launches_for(self, orders: Any) -> Iterator[AnnealingLaunch]:
        """Yield launches that fill the round. The first is small, to measure the speed."""
        first, seconds = self._done, self._take_share()
        span = self._done - first
        aim = float(np.clip(seconds / self._fewest_launches, *LAUNCH_SECONDS))
        started, spent, number = search_clock(), 0.0, 0
        while not number or spent < seconds - LAUNCH_SECONDS[0] / 4:
            length = max(min(aim, seconds - spent), 0) / (1 if number else 4)
            steps = max(round(self._speed.steps_a_second * length), 10)
            moments = np.minimum(np.array([spent, spent + length]) / max(seconds, 1e-9), 1)
            begin, end = first + span * moments
            yield AnnealingLaunch(
                number=number,
                steps=np.ceil(steps * orders / orders.mean()),
                effort=self._speed.steps_a_second * max(seconds, 0) / orders.mean() / span,
                begin=begin,
                end=end,
                stays_by_absences=end < ABSENCE_PHASE,
                is_followed=spent + length < seconds,
            )
            lasted, number = search_clock() - started - spent, number + 1
            self._speed.steps_a_second, spent = steps / lasted, spent + lasted

    def _take_share(self) -> float:
        """Give this round its share of the cooling, and return its seconds."""
        left, setup = self._budget.remaining(), search_clock() - self._round_began
        rounds = round(left / max(self._seconds / ROUNDS, setup / SETUP_SHARE)) * self.in_parts
        self._done = self._done + (1 - self._done) / rounds if rounds > 1 else 1
        return left / max(rounds, 1) - setup / 4 * self.in_parts


def usual_speed(is_rich: bool) -> float:
    return USUAL_SPEED / (RICH_SLOWDOWN if is_rich else 1)


def seconds_to_search(budget: Budget, orders: Any) -> float:
    """What is left of a budget, less the time to take in the plans of so many orders."""
    return budget.remaining() - RESERVE * (1 + float(np.sum(orders)) / 300)
