"""The default engine: populations of ruin-and-recreate chains (Christiaens and Vanden Berghe)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cuda_kernels.engine.annealing import anneal
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.day.snapshot import Budget, Plan, Snapshot
from gpu_dvrp.device.backends import TEAM_SLOWDOWN, Work
from gpu_dvrp.methods.base import KernelMethod
from gpu_dvrp.methods.constraints import CONSTRAINTS
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.methods.engine.orientation import far_end_first
from gpu_dvrp.methods.engine.pacing import (
    CHAINS,
    DEEP_ENOUGH,
    STEPS_PER_NEW_ORDER,
    STEPS_PER_OPEN_ORDER,
    USUAL_SPEED,
    ByClock,
    BySteps,
    Launch,
    Pace,
    Speedometer,
)
from gpu_dvrp.methods.engine.parts import Draft
from gpu_dvrp.methods.engine.rounds import Round

FULL_HEAT = 1000  # steps per order: a shorter search starts cooler, or it would only do harm
WIDEST = 4096  # chains: enough for any device
MANY_NEW = 12  # more new orders are inserted first, to learn how many vehicles the search needs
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
        self._speedometer = Speedometer()

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        drafts = [Draft(snapshot, self.parameters.part) for snapshot in snapshots]
        self._insert([d for d in drafts if d.snapshot.order_count - d.snapshot.accepted > MANY_NEW])
        small = [draft for draft in drafts if draft.part_count() == 1 and not draft.is_crowded]
        large = [draft for draft in drafts if draft not in small]
        reserve = RESERVE * (1 + sum(snapshot.order_count for snapshot in snapshots) / 300)
        for group, share in (small, len(small) / len(drafts)), (large, 1):
            if group:
                seconds = (budget.remaining() - reserve) * share
                self._search(group, self._pace(budget, seconds, in_parts=group is large))
        return [far_end_first(draft.snapshot, draft.plan) for draft in drafts]

    def _search(self, drafts: list[Draft], pace: Pace) -> None:
        """Split the plans, anneal all parts a little further, and join them, until all is cold."""
        records = [draft.record() for draft in drafts if pace.in_parts]
        while not pace.is_over:
            parts = Round(self.backend, self.parameters, drafts, *pace.shape(drafts))
            for launch in pace.launches(parts):
                heat, cooled = self._temperatures(launch)
                parts.pool.run(launch.steps, heat, cooled, launch.is_hunting, launch.number)
                parts.pool.select(hunting=launch.goes_on_hunting, copying=launch.is_followed)
            parts.join(final=pace.is_over)
            records = [min(r, draft.record()) for r, draft in zip(records, drafts, strict=False)]
        for record, draft in zip(records, drafts, strict=False):
            draft.plan = record.plan  # a round goes on from the present plan, not from the best

    def _temperatures(self, launch: Launch) -> tuple[Any, Any]:
        cold = self.parameters.cold
        hot = self.parameters.hot * np.minimum(launch.effort / FULL_HEAT, 1) ** 0.5
        hot = np.maximum(hot, cold)
        return hot * (cold / hot) ** launch.begin, hot * (cold / hot) ** launch.end

    def _insert(self, drafts: list[Draft]) -> None:
        if drafts:
            counts = [draft.part_count() for draft in drafts]
            parts = Round(self.backend, self.parameters, drafts, counts, chains=1)
            parts.pool.run(steps=0, heat=0, cooled=0, hunting=False, launch=0)
            parts.join(final=True)

    def _pace(self, budget: Budget, seconds: float, in_parts: bool) -> Pace:
        chains = self.parameters.chains
        if seconds == math.inf:
            return BySteps(in_parts, chains, budget.iterations)
        return ByClock(in_parts, chains, seconds, self.backend.processors, self._speedometer)

    def work(self, orders: int, decisions: int, budget: Budget) -> Work:
        chains, parts = self.parameters.chains, max(orders // self.parameters.part, 1)
        if budget.seconds is None:
            chains = chains or CHAINS
            steps = decisions * (budget.iterations or STEPS_PER_OPEN_ORDER * orders)
            steps += 0 if budget.iterations else STEPS_PER_NEW_ORDER * orders
            teams = chains if parts == 1 else parts * max(chains // CHAINS, 1)
            return Work(teams, chains * steps / USUAL_SPEED)
        # More chains are of use only if each of a GPU's slow ones gets deep enough.
        steps_of_a_team = USUAL_SPEED / TEAM_SLOWDOWN * budget.seconds / decisions
        is_deep = steps_of_a_team >= DEEP_ENOUGH * orders / parts
        return Work(max(chains or (WIDEST if is_deep else CHAINS), parts), budget.seconds)

    def footprint(self, orders: int) -> int:
        chains, part = self.parameters.chains or CHAINS, min(orders, 2 * self.parameters.part)
        return (128 * chains + 48 * part) * orders
