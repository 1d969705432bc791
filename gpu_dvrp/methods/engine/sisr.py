"""The default engine: populations of ruin-and-recreate chains (Christiaens and Vanden Berghe)."""

import math
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cuda_kernels.engine.annealing import anneal
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.day.snapshot import Budget, Plan, Snapshot
from gpu_dvrp.device.backends import TEAM_SLOWDOWN, Work
from gpu_dvrp.methods.base import KernelMethod
from gpu_dvrp.methods.constraints import CONSTRAINTS
from gpu_dvrp.methods.engine.chains import ChainParameters, ChainPool
from gpu_dvrp.methods.engine.orientation import far_end_first
from gpu_dvrp.methods.engine.parts import Draft

CHAINS = 4  # unless a time limit or the user says otherwise
STEPS_PER_NEW_ORDER, STEPS_PER_OPEN_ORDER, MOST_STEPS = 2000, 50, 5_000_000  # with no budget
FULL_HEAT = 1000  # steps per order: a shorter search starts cooler, or it would only do harm
DEEP_ENOUGH = 600  # steps per order: time beyond that buys more chains, not longer ones
USUAL_PACE, MOST_CHAINS = 200_000, 64  # steps a second of a core; the chains that time may buy
WIDEST = 4096  # chains: enough for any device
HUNT = 0.3  # the share of a search in which unplaced orders come before cost
MANY_NEW = 12  # more new orders are inserted first, to learn how many vehicles the search needs
LAUNCHES, ROUNDS = 16, 48  # of a whole search and of one in parts, at least
LAUNCH_STEPS = 20_000
LAUNCH_SECONDS = 0.002, 0.25
SETUP_SHARE = 0.12  # of a round's time that splitting and packing may take
RESERVE = 0.002  # seconds for the host to take in a plan, and as much again for each 300 orders


class Sisr(KernelMethod[ChainParameters]):
    """Ruin-and-recreate annealing with string removal, in a population of chains."""

    name = "sisr"
    defaults = ChainParameters()
    kernels = (anneal,)
    supports = frozenset(CONSTRAINTS)
    trial_iterations = 400

    def __init__(self, backend: Backend, parameters: ChainParameters) -> None:
        super().__init__(backend, parameters)
        self._pace = 0.0  # steps a second of each chain, in the last launch with a time limit

    def work(self, orders: int, decisions: int, budget: Budget) -> Work:
        chains, parts = self.parameters.chains, max(orders // self.parameters.part, 1)
        if budget.seconds is None:
            chains = chains or CHAINS
            steps = decisions * (budget.iterations or STEPS_PER_OPEN_ORDER * orders)
            steps += 0 if budget.iterations else STEPS_PER_NEW_ORDER * orders
            teams = chains if parts == 1 else parts * max(chains // CHAINS, 1)
            return Work(teams, chains * steps / USUAL_PACE)
        # More chains are of use only if each of a GPU's slow ones gets deep enough.
        steps_of_a_team = USUAL_PACE / TEAM_SLOWDOWN * budget.seconds / decisions
        is_deep = steps_of_a_team >= DEEP_ENOUGH * orders / parts
        return Work(max(chains or (WIDEST if is_deep else CHAINS), parts), budget.seconds)

    def footprint(self, orders: int) -> int:
        chains, part = self.parameters.chains or CHAINS, min(orders, 2 * self.parameters.part)
        return (128 * chains + 48 * part) * orders

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        drafts = [Draft(snapshot) for snapshot in snapshots]
        self._insert([d for d in drafts if d.snapshot.order_count - d.snapshot.accepted > MANY_NEW])
        small = [draft for draft in drafts if draft.part_count(self.parameters.part) == 1]
        large = [draft for draft in drafts if draft not in small]
        orders = sum(snapshot.order_count for snapshot in snapshots)
        reserve = RESERVE * (1 + orders / 300)
        if small:
            seconds = (budget.remaining() - reserve) * len(small) / len(drafts)
            self._search_whole(small, _within(budget, seconds))
        if large:
            self._search_parts(large, _within(budget, budget.remaining() - reserve))
        return [far_end_first(draft.snapshot, draft.plan) for draft in drafts]

    def _insert(self, drafts: list[Draft]) -> None:
        if drafts:
            round_ = _Round(self, drafts, [d.part_count(self.parameters.part) for d in drafts], 1)
            round_.pool.run(0, 0, 0, False, 0)
            round_.merge(final=True)

    def _search_whole(self, drafts: list[Draft], budget: Budget) -> None:
        timed = budget.seconds is not None

        def chains(width: int) -> int:
            if self.parameters.chains or not timed:
                return self.parameters.chains or CHAINS
            orders = sum(draft.snapshot.order_count for draft in drafts)
            plenty = min(
                USUAL_PACE * budget.remaining() / orders / DEEP_ENOUGH, MOST_CHAINS / width
            )
            return -(-width * max(int(plenty), 1) // len(drafts))

        round_ = _Round(self, drafts, [1] * len(drafts), chains)
        if timed:
            self._anneal_for(round_.pool, budget.remaining(), 0, 1, LAUNCHES)
        else:
            steps = np.array([budget.iterations or _steps(draft.snapshot) for draft in drafts])
            self._anneal(round_.pool, steps, 0, 1, LAUNCHES)
        round_.merge(final=True)

    def _search_parts(self, drafts: list[Draft], budget: Budget) -> None:
        """Each round splits the plans anew and anneals all parts a little further."""
        kept = [(draft.value(), list(draft.plan)) for draft in drafts]
        total, done, setup = budget.remaining(), 0.0, 0.0
        while done < 1:
            started = time.perf_counter()
            counts = [draft.part_count(self.parameters.part) for draft in drafts]
            if budget.seconds is None:
                chains = self.parameters.chains or CHAINS
                round_ = _Round(self, drafts, counts, max(chains // CHAINS, 1))
                whole = [budget.iterations or _steps(draft.snapshot) for draft in round_.owners]
                share = round_.pool.orders / [d.snapshot.order_count for d in round_.owners]
                steps = np.ceil(whole * share * chains / round_.pool.members / ROUNDS).astype(int)
                until = (round(done * ROUNDS) + 1) / ROUNDS
                self._anneal(round_.pool, steps, done, until, 1)
            else:
                width = self.parameters.chains or self.backend.processors
                if len(drafts) == 1 and counts[0] > width:
                    counts[0] -= counts[0] % width  # so that no core waits for the last part
                round_ = _Round(self, drafts, counts, partial(self._chains_a_part, sum(counts)))
                setup = time.perf_counter() - started
                left = budget.remaining()
                rounds = round(left / max(total / ROUNDS, setup / SETUP_SHARE))
                until = done + (1 - done) / rounds if rounds > 1 else 1
                self._anneal_for(round_.pool, left / max(rounds, 1) - setup / 4, done, until, 1)
            done = until
            round_.merge(final=done == 1)
            kept = [min(k, (d.value(), list(d.plan))) for k, d in zip(kept, drafts, strict=True)]
        for draft, (_, plan) in zip(drafts, kept, strict=True):
            draft.plan = plan

    def _chains_a_part(self, parts: int, width: int) -> int:
        return -(-(self.parameters.chains or width) // parts)

    def _anneal(self, pool: ChainPool, steps: Any, begin: float, end: float, least: int) -> None:
        """Take each problem's steps, through that stretch of the whole cooling."""
        launches = np.maximum(np.clip(steps // 200, 1, least), -(-steps // LAUNCH_STEPS))
        effort = steps / pool.orders / (end - begin)
        for launch in range(launches.max()):
            before, after = (begin + (end - begin) * (launch + k) / launches for k in (0, 1))
            taken = steps * (launch + 1) // launches - steps * launch // launches
            taken = np.where(launch < launches, taken, NONE)
            self._launch(pool, taken, effort, before, np.minimum(after, end), launch)
            pool.select(
                hunting=(after < HUNT) | (launch + 1 >= launches), copying=launch + 1 < launches
            )

    def _anneal_for(
        self, pool: ChainPool, seconds: float, begin: float, end: float, least: int
    ) -> None:
        """The same by the clock. Launches grow from small ones, since the pace may have changed."""
        started, launch = time.perf_counter(), 0
        aim, spent = float(np.clip(seconds / least, *LAUNCH_SECONDS)), 0.0
        share = pool.orders / pool.orders.mean()
        while not launch or spent < seconds - LAUNCH_SECONDS[0] / 4:
            span = max(min(aim, seconds - spent), 0) / (1 if launch else 4)
            steps = max(round(self._pace * span), 10)
            effort = self._pace * max(seconds, 0) / pool.orders.mean() / (end - begin)
            moments = np.minimum(np.array([spent, spent + span]) / max(seconds, 1e-9), 1)
            before, after = begin + (end - begin) * moments
            self._launch(pool, np.ceil(steps * share), effort, before, after, launch)
            pool.select(hunting=after < HUNT, copying=spent + span < seconds)
            lasted, launch = time.perf_counter() - started - spent, launch + 1
            self._pace, spent = steps / lasted, spent + lasted

    def _launch(
        self, pool: ChainPool, steps: Any, effort: Any, before: Any, after: Any, launch: int
    ) -> None:
        cold = self.parameters.cold
        hot = np.maximum(self.parameters.hot * np.minimum(effort / FULL_HEAT, 1) ** 0.5, cold)
        heat, cooled = (hot * (cold / hot) ** moment for moment in (before, after))
        pool.run(steps, heat, cooled, before < HUNT, launch)


class _Round:
    """The parts of some drafts, with chains on each."""

    def __init__(self, method: Sisr, drafts: list[Draft], counts: list[int], chains: Any) -> None:
        pairs = [
            (d, part) for d, count in zip(drafts, counts, strict=True) for part in d.split(count)
        ]
        self.owners, self._parts = zip(*pairs, strict=True)
        snapshots = [part.snapshot for part in self._parts]
        self.pool = ChainPool(method.backend, snapshots, chains, method.parameters)

    def merge(self, final: bool) -> None:
        for draft, part, plan in zip(self.owners, self._parts, self.pool.plans(final), strict=True):
            part.copy_into(draft.plan, plan)


def _steps(snapshot: Snapshot) -> int:
    new = snapshot.order_count - snapshot.accepted
    return min(STEPS_PER_NEW_ORDER * new + STEPS_PER_OPEN_ORDER * snapshot.order_count, MOST_STEPS)


def _within(budget: Budget, seconds: float) -> Budget:
    return Budget(max(seconds, 0.0)) if seconds < math.inf else budget
