"""The default method on days that are arrays. No step here looks at a single day."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.constraints import layout
from cuda_kernels.routing.problem import WINDOWED, WORST
from cuda_kernels.search.chain import BEST
from cuda_kernels.search.tuning import NEIGHBOURS
from cuda_kernels.simulation.packing.members import PROBLEM
from cuda_kernels.simulation.packing.taking import FoundPlans
from cuda_kernels.simulation.records import DAY
from gpu_dvrp.methods.engine.chains import PLAIN, RICH, ChainParameters, ChainPopulation, ChainStart
from gpu_dvrp.methods.engine.default_steps import CHAINS, StepCost, default_steps
from gpu_dvrp.methods.engine.pacing import (
    LAUNCHES,
    ByClock,
    Speedometer,
    group_widths,
    launches_by_steps,
    seconds_to_search,
)
from gpu_dvrp.methods.engine.parts import RICH_PARTS
from gpu_dvrp.methods.engine.rounds import ChainCount
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.day_problems import DayPacker, DayProblems, Wanted
from gpu_dvrp.simulation.snapshot import Indices

MANY_NEW = 12  # more new orders are inserted first, to learn how many vehicles the search needs


def suits_arrays(packer: DayPacker, runs: Indices, p: ChainParameters) -> NDArray[np.bool_]:
    """Snapshots are for a search in parts, and for a first choice among priced vehicle types."""
    records = packer.days.records
    is_whole = records[runs, DAY.open] < 2 * p.part * np.where(packer.is_rich(runs), RICH_PARTS, 1)
    chooses_fleet = _has_many_new(packer, runs) & (records[runs, DAY.has_mixed_prices] > 0)
    suits: NDArray[np.bool_] = is_whole & ~chooses_fleet
    return suits


class ArraySearch:
    def __init__(self, packer: DayPacker, p: ChainParameters, speedometer: Speedometer) -> None:
        self._packer, self._parameters, self._speedometer = packer, p, speedometer
        self._wanted = Wanted(NEIGHBOURS, mixed_fleet=True, removed=p.removed, longest=p.longest)

    def plan(self, runs: Indices, budget: Budget) -> None:
        """Make the present decision of some runs."""
        left = len(runs)
        for own in self._by_route_model(runs):
            self.insert(own[_has_many_new(self._packer, own)])
            if problems := self._packer.pack(own, self._wanted, sets_aside=True):
                if budget.seconds is None:
                    chains = self._search_by_steps(problems, budget)
                else:
                    chains = self._search_by_clock(problems, budget, len(own) / left)
                chains.insert_into_best()
                self._take_best(problems, chains, is_final=True)
            self.insert(self._packer.doubtful, heeds_prizes=True)
            left -= len(own)

    def insert(self, runs: Indices, is_final: bool = False, heeds_prizes: bool = False) -> None:
        """Put each new order where it is cheapest.

        Without `heeds_prizes`, an empty plan takes every optional order, for a search to thin out.
        """
        for own in self._by_route_model(runs):
            if problems := self._packer.pack(own, self._wanted):
                chains = self._chains_on(problems, 1)
                if heeds_prizes:
                    chains.state.scores[:, BEST] = WORST - 1  # so it counts as no first plan
                chains.insert_only()
                self._take_best(problems, chains, is_final)

    def _by_route_model(self, runs: Indices) -> list[Indices]:
        """The plain runs and the rich ones, which have kernels of their own."""
        is_rich = self._packer.is_rich(runs)
        return [own for own in (runs[~is_rich], runs[is_rich]) if len(own)]

    def _search_by_steps(self, problems: DayProblems, budget: Budget) -> ChainPopulation:
        chains = self._chains_on(problems, self._parameters.chains or CHAINS)
        orders, accepted = chains.orders, problems.records[:, PROBLEM.accepted]
        steps = budget.iterations or default_steps(orders, accepted, self._step_cost(problems))
        steps = np.broadcast_to(steps, len(orders))
        self._form_groups(chains, steps / orders)
        chains.anneal(
            launches_by_steps(steps, orders, 0, 1, LAUNCHES), Meter.of_arrays(budget, problems)
        )
        return chains

    def _search_by_clock(
        self, problems: DayProblems, budget: Budget, share: float
    ) -> ChainPopulation:
        orders, is_rich = problems.records[:, PROBLEM.orders], problems.is_rich
        seconds, processors = (
            seconds_to_search(budget, orders) * share,
            self._packer.days.backend.processors,
        )
        pace = ByClock(False, self._parameters.chains, seconds, processors, self._speedometer)
        chains = self._chains_on(problems, pace.chains_for(orders, is_rich))
        self._form_groups(chains, pace.depth_of(orders, chains.members, is_rich))
        chains.anneal(pace.launches_for(orders), Meter.of_arrays(budget, problems))
        return chains

    def _form_groups(self, chains: ChainPopulation, depth: Any) -> None:
        widths = self._parameters.group or group_widths(depth, chains.members)
        chains.form_groups(np.broadcast_to(widths, len(chains.orders)))

    def _chains_on(self, problems: DayProblems, members: ChainCount) -> ChainPopulation:
        records = problems.records
        spacings = records[:, PROBLEM.spacing] / records[:, PROBLEM.orders]
        start = ChainStart(
            table=problems.table,
            links=problems.links,
            orders=records[:, PROBLEM.orders],
            words=int(records[:, PROBLEM.chain_words].max()),
            temperature_units=spacings * records[:, PROBLEM.arc_cost] / 2**layout.POINT,
            vehicle_savings=records[:, PROBLEM.vehicle_saving],
            penalty_units=records[:, PROBLEM.penalty_unit],
            kernels=RICH if problems.is_rich else PLAIN,
        )
        return ChainPopulation(self._packer.days.backend, start, members, self._parameters)

    def _take_best(self, problems: DayProblems, chains: ChainPopulation, is_final: bool) -> None:
        may_turn = is_final and not problems.is_rich  # or else the way back may differ
        state = chains.state
        found = FoundPlans(state.best, state.scores, BEST, chains.members, int(may_turn))
        self._packer.take(problems, found)

    def _step_cost(self, problems: DayProblems) -> StepCost:
        records = problems.records
        needs, trips = records[:, PROBLEM.needs], records[:, PROBLEM.most_trips]
        vehicles = np.maximum(records[:, PROBLEM.in_use] / trips, 1)
        return StepCost(
            orders=records[:, PROBLEM.orders],
            route_length=records[:, PROBLEM.orders] / vehicles,
            is_rich=problems.is_rich,
            has_windows=records[:, PROBLEM.features] & WINDOWED,
            reloads=trips > 1,
            has_shipments=needs >> layout.SHIPMENTS & 1,
            has_breaks=needs >> layout.BREAKS & 1,
            counts_waiting=needs >> layout.SHIFT_DURATION & 1,
            has_lateness=needs >> layout.LATENESS & 1,
        )


def _has_many_new(packer: DayPacker, runs: Indices) -> NDArray[np.bool_]:
    known, answered = packer.days.records[runs[:, None], [DAY.known, DAY.answered]].T
    has_many: NDArray[np.bool_] = known - answered > MANY_NEW
    return has_many
