"""The default engine: populations of ruin-and-recreate chains (Christiaens and Vanden Berghe)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.search.annealing import anneal
from cuda_kernels.search.savings import join_routes
from cuda_kernels.search.scenarios import anneal_scenarios
from gpu_dvrp.device.backends import Work, least_slowdown
from gpu_dvrp.device.measurements import BATCH
from gpu_dvrp.methods.base import KernelMethod
from gpu_dvrp.methods.constraints import CONSTRAINTS
from gpu_dvrp.methods.engine.chains import PLAIN, RICH, ChainParameters
from gpu_dvrp.methods.engine.completion import insert_unplaced
from gpu_dvrp.methods.engine.default_steps import CHAINS, STEPS_PER_NEW_ORDER, STEPS_PER_OPEN_ORDER
from gpu_dvrp.methods.engine.detours import stranded_jobs, with_detours
from gpu_dvrp.methods.engine.exact_loads import insert_exact_fits
from gpu_dvrp.methods.engine.look_ahead import plan_ahead
from gpu_dvrp.methods.engine.on_arrays import MANY_NEW, ArraySearch, suits_arrays
from gpu_dvrp.methods.engine.orientation import far_end_first
from gpu_dvrp.methods.engine.pacing import (
    FEWEST_MERGED,
    USUAL_SPEED,
    ByClock,
    BySteps,
    Pace,
    Speedometer,
    seconds_to_search,
)
from gpu_dvrp.methods.engine.parts import Draft
from gpu_dvrp.methods.engine.plan_scores import ScoredPlan, score_plan
from gpu_dvrp.methods.engine.rounds import Round
from gpu_dvrp.methods.engine.savings import savings_plan, suits_savings
from gpu_dvrp.methods.engine.single_types import single_types
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.columns.problems import MOST_ORDERS
from gpu_dvrp.simulation.day_problems import PACKING_KERNELS, RICH_PACKING_KERNELS, DayPacker
from gpu_dvrp.simulation.search_log import BestPlans
from gpu_dvrp.simulation.snapshot import Indices, Plan, Snapshot

WIDEST = 4096  # chains: enough for any device
FEWEST_STEPS = 4000  # of each chain that shares a plan, for a GPU to get further than a core
TRIAL_SHARE = 0.25  # of the time, for plans with one vehicle type
RICH_RESERVE = 3  # a large rich plan is slower to join, score and time


class Sisr(KernelMethod[ChainParameters]):
    """Ruin-and-recreate annealing with string removal, in a population of chains."""

    name = "sisr"
    defaults = ChainParameters()
    kernels = *PLAIN, join_routes, *RICH, anneal_scenarios, *PACKING_KERNELS, *RICH_PACKING_KERNELS
    supports = frozenset(CONSTRAINTS)
    trial_iterations = 400
    trials = {}, {"chains": 16, "group": 8}

    def __init__(self, backend: Backend, parameters: ChainParameters) -> None:
        super().__init__(backend, parameters)
        self._speedometer = Speedometer()

    def prepare(self, budget: Budget) -> None:
        """Compile the kernels, leaving out those for merging if the search will not merge."""
        chains, backend = self.parameters.chains, self.backend
        is_wide = budget.seconds is not None and backend.width(anneal, 1) >= 4 * backend.processors
        merges = self.parameters.group > 1 or chains >= FEWEST_MERGED or (is_wide and not chains)
        for search in PLAIN, RICH:
            backend.prepare(*(search if merges else [search.anneal]))
        backend.prepare(join_routes, anneal_scenarios)

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        """Plan each snapshot. Days that look ahead take turns, as each fills a device."""
        usual = [own for own in snapshots if not own._dispatch_decision]
        plans: dict[Snapshot, Plan] = {}
        for own in (own for own in snapshots if own._dispatch_decision):
            seconds = budget.remaining() / (len(snapshots) - len(plans))
            share = budget._for_part(None if budget.seconds is None else seconds, budget.iterations)
            plans[own] = plan_ahead(self.backend, self._route, own, self.parameters.futures, share)
        plans |= zip(usual, self._route(usual, budget), strict=True)
        return [plans[own] for own in snapshots]

    def suits_arrays(self, packer: DayPacker, runs: Indices) -> NDArray[np.bool_]:
        return suits_arrays(packer, runs, self.parameters)

    def plan_arrays(self, packer: DayPacker, runs: Indices, budget: Budget) -> None:
        ArraySearch(packer, self.parameters, self._speedometer).plan(runs, budget)

    def _route(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        drafts = [Draft(snapshot, self.parameters.part) for snapshot in snapshots]
        orders = [snapshot.order_count * _reserve_factor(snapshot) for snapshot in snapshots]
        by_route_model = [  # the two have kernels of their own
            [draft for draft in drafts if bool(draft.snapshot._rich) == is_rich]
            for is_rich in (False, True)
        ]
        groups: dict[tuple[bool, bool], list[Draft]] = {}
        for is_rich, own in enumerate(by_route_model):
            new = [d for d in own if d.snapshot.order_count - d.snapshot.accepted > MANY_NEW]
            self._build_first_plans(new)
            self._try_detours(own)
            self._try_single_types([draft for draft in new if draft.part_count() == 1], budget)
            # A search in parts may run out of time before it comes to the new orders.
            self._insert([draft for draft in own if draft not in new and draft.part_count() > 1])
            for draft in own:
                groups.setdefault((draft.needs_rounds(), bool(is_rich)), []).append(draft)
        left = len(drafts)
        for (in_parts, _), group in sorted(groups.items()):
            seconds = seconds_to_search(budget, orders) * len(group) / left
            left -= len(group)
            if seconds > 0 or (not in_parts and any(draft.unplaced() for draft in group)):
                self._search(group, self._pace(budget, seconds, in_parts), budget)
        for own in by_route_model:
            short = [draft for draft in own if draft.unplaced()]
            insert_unplaced(self.backend, [d.snapshot for d in short], [d.plan for d in short])
        for draft in drafts:
            if draft.snapshot._is_static and draft.unplaced():
                insert_exact_fits(draft.snapshot, draft.plan)
        return [far_end_first(draft.snapshot, draft.plan) for draft in drafts]

    def _search(self, drafts: list[Draft], pace: Pace, budget: Budget) -> None:
        """Split the plans, anneal all parts a little further, and join them, until all is cold."""
        best_plans = [draft.scored() for draft in drafts if pace.in_parts]
        # The cost of a part says little, so a search in parts is traced between its rounds.
        of_parts = replace(budget, _is_traced=False) if pace.in_parts else budget
        while not pace.is_over:
            parts = Round(self.backend, self.parameters, *pace.shape(drafts))
            parts.pool.form_groups(
                np.broadcast_to(self.parameters.group or pace.groups(parts), len(parts.orders))
            )
            parts.pool.anneal(pace.launches(parts), Meter.of_snapshots(of_parts, parts.pool.packed))
            parts.join(final=pace.is_over)
            del parts  # or two rounds' matrices would be held at once
            best_plans = [
                min(r, draft.scored()) for r, draft in zip(best_plans, drafts, strict=False)
            ]
            if pace.in_parts:
                budget._count([d.snapshot.day for d in drafts], 0, partial(_as_best, best_plans))
        for best, draft in zip(best_plans, drafts, strict=False):
            draft.plan = best.plan  # a round goes on from the present plan, not from the best

    def _build_first_plans(self, drafts: list[Draft]) -> None:
        for draft in drafts:
            if not any(draft.snapshot._starting_plan or ()) and suits_savings(draft.snapshot):
                draft.plan = savings_plan(self.backend, draft.snapshot)
        self._insert(drafts)

    def _insert(self, drafts: list[Draft]) -> None:
        """Put each unplaced order where it is cheapest among the routes of its part."""
        splits = (d.split(d.part_count(), only_unplaced=True) for d in drafts if d.unplaced())
        for batches in zip_longest(*splits):
            parts = Round(self.backend, self.parameters, list(filter(None, batches)), chains=1)
            parts.pool.insert_only()
            parts.join(final=True)

    def _try_detours(self, drafts: list[Draft]) -> None:
        """Where orders need a way round, also try a first plan that begins with those."""
        for draft in (draft for draft in drafts if draft.unplaced()):
            snapshot = draft.snapshot
            if jobs := stranded_jobs(snapshot, draft.plan):
                rival = Draft(snapshot, self.parameters.part)
                rival.plan = with_detours(snapshot, snapshot.plan, jobs)
                if rival.plan != snapshot.plan:
                    draft.plan = with_detours(snapshot, draft.plan, jobs)
                    self._insert([draft, rival])
                    draft.plan = min(draft.scored(), rival.scored()).plan

    def _try_single_types(self, drafts: list[Draft], budget: Budget) -> None:
        """Briefly search plans with one vehicle type beside the drafts, and keep the best."""
        parts = [(draft, part) for draft in drafts for part in single_types(draft.snapshot)]
        if not parts or not budget.remaining():
            return
        trials = [Draft(part.snapshot, self.parameters.part) for _, part in parts]
        self._build_first_plans(trials)
        rivals = [*dict.fromkeys(draft for draft, _ in parts), *trials]
        pace = self._pace(budget, budget.remaining() * TRIAL_SHARE, False, TRIAL_SHARE / 4)
        self._search(rivals, pace, budget._for_part(None, None))
        for (draft, part), trial in zip(parts, trials, strict=True):
            plan: Plan = [[] for _ in draft.plan]
            part.copy_into(plan, trial.plan)
            draft.plan = min(draft.scored(), score_plan(draft.snapshot, plan)).plan

    def _pace(self, budget: Budget, seconds: float, in_parts: bool, steps: float = 1) -> Pace:
        """Choose pacing by steps or by the clock. `steps` is the share of the budget's steps."""
        chains = self.parameters.chains
        if seconds == math.inf:
            return BySteps(in_parts, chains, budget.iterations, steps)
        return ByClock(in_parts, chains, seconds, self.backend.processors, self._speedometer)

    def iterations_for(self, evaluations: int) -> int:
        return max(evaluations // (self.parameters.chains or CHAINS), 1)

    def work(self, orders: int, decisions: int, budget: Budget) -> Work:
        chains, parts = self.parameters.chains, max(orders // self.parameters.part, 1)
        if budget.seconds is None:
            chains = chains or CHAINS
            steps = decisions * (budget.iterations or STEPS_PER_OPEN_ORDER * orders)
            steps += 0 if budget.iterations else STEPS_PER_NEW_ORDER * orders
            teams = chains if parts == 1 else parts * max(chains // CHAINS, 1)
            return Work(teams, chains * steps / USUAL_SPEED, kind=BATCH)
        is_deep = USUAL_SPEED / least_slowdown(BATCH) * budget.seconds / decisions >= FEWEST_STEPS
        teams = max(chains or (WIDEST if is_deep else CHAINS), parts)
        return Work(teams, budget.seconds, kind=BATCH)

    def footprint(self, orders: int) -> int:
        chains, part = self.parameters.chains or CHAINS, min(orders, 2 * self.parameters.part)
        matrices = 48 * min(orders, MOST_ORDERS) ** 2  # of a day on the arrays
        return (128 * chains + 48 * part) * orders + matrices


def _reserve_factor(snapshot: Snapshot) -> int:
    """How many plain orders take the host as long as one of these, once the search has ended."""
    return RICH_RESERVE if snapshot._rich and snapshot.order_count > MOST_ORDERS else 1


def _as_best(plans: Sequence[ScoredPlan]) -> BestPlans:
    return BestPlans([own.priority + own.unplaced for own in plans], [own.cost for own in plans])
