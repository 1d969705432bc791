"""A group of runs that share their launches: first as arrays, where they can, then on the host."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.checker.result import with_rounding
from gpu_dvrp.methods import method_named
from gpu_dvrp.methods.engine.on_arrays import plan_arrays
from gpu_dvrp.methods.engine.sisr import Sisr
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.simulation.array_days import ArrayDays, ArrayRun
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.day_columns import MOST_ORDERS, DayColumns, suits_arrays
from gpu_dvrp.simulation.days import SimulatedDay, run_days
from gpu_dvrp.simulation.snapshot import Indices, Method
from gpu_dvrp.simulation.totals import RunTotals
from gpu_dvrp.simulation.unpacking import PlayedDays
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.waits import WaitNotice


class Run(NamedTuple):
    instance: Instance
    seed: int
    policy: Policy | None = None  # in place of the options' own


def start_method(method: str | Method, options: Options, backend: Backend | None) -> Method:
    """A fresh built-in method, or the user's own as it is. Kernels compile when first launched."""
    if not isinstance(method, str):
        if options.time_limit is not None:
            from cpu_fallback.compiler import pause_clock_for_numba  # Numba is slow to import

            pause_clock_for_numba()
        return method
    assert backend is not None
    return method_named(method)(backend, options.parameters_of(method))


class Group:
    def __init__(
        self,
        runs: Sequence[Run | tuple[Instance, int]],
        method: str | Method,
        options: Options,
        backend: Backend | None,
        progress: Callable[[float], None] | None = None,
        tells_waits: bool = False,
    ) -> None:
        self.runs, self.method, self.options = [Run(*run) for run in runs], method, options
        self.backend, self._progress = backend, progress
        for _, seed, _ in self.runs:
            if not is_whole(seed, 0):
                raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")
        # Runs that differ in their seeds alone share these.
        rounded = cache(lambda day: with_rounding(day, options.round))
        rules = cache(lambda day, policy: options.with_policy(policy).rules(day, method))
        self._days = [(rounded(day), rules(day, policy)) for day, _, policy in self.runs]
        self.planner = start_method(method, options, backend)
        self._handed_over: dict[int, SimulatedDay] = {}
        self._day_notice = WaitNotice("The day", tells_waits)
        self._search_notice = WaitNotice("This search", tells_waits)

    def play_arrays(self, wants_results: bool) -> dict[int, RunTotals]:
        """Play the runs that suit the arrays as far as they do.

        Without `wants_results`, those that end there are returned as totals, by their numbers.
        """
        planner = self.planner
        if not isinstance(planner, Sisr) or self.options.time_limit is not None:
            return {}
        if not (runs := self._array_runs(2 * planner.parameters.part - 1)):
            return {}
        is_logged = wants_results or any(r.columns.handover < math.inf for r in runs.values())
        days = ArrayDays(planner.backend, list(runs.values()), is_logged)
        budget = Budget(None, self.options.iterations, _report=self._search_notice)

        def plan(active: Indices) -> None:
            self._search_notice(0.0)
            plan_arrays(days, active, planner.parameters, budget)

        days.play(plan, lambda share: self._report(share * len(runs) / len(self.runs)))
        played, totals = PlayedDays(days), {}
        for k, number in enumerate(runs):
            if played.is_over(k) and not wants_results:
                totals[number] = played.totals(k)
            else:
                self._handed_over[number] = day = self._new_day(number)
                played.hand_over(k, day)
        return totals

    def play_on_the_host(self, numbers: Iterable[int]) -> Iterator[tuple[int, SimulatedDay]]:
        """Play these runs to their ends, each with a dispatcher, and yield each as it ends."""
        days = {self._handed_over.get(k) or self._new_day(k): k for k in numbers}
        budget = self.options.time_limit, self.options.iterations
        for day in run_days(list(days), self.planner, *budget, self._report, self._search_notice):
            yield days[day], day

    def _array_runs(self, most_orders: int) -> dict[int, ArrayRun]:
        columns: dict[tuple[Any, ...], DayColumns] = {}
        suits, runs = cache(suits_arrays), {}
        for number, (day, rules) in enumerate(self._days):
            if suits(day, rules):
                if (key := (day, rules.slices, rules.cutoff)) not in columns:
                    columns[key] = DayColumns(day, rules, min(most_orders, MOST_ORDERS))
                if columns[key].handover > day.start:
                    runs[number] = ArrayRun(columns[key], rules, int(self.runs[number].seed))
        return runs

    def _new_day(self, number: int) -> SimulatedDay:
        return SimulatedDay(*self._days[number], self.runs[number].seed, number)

    def _report(self, share: float) -> None:
        self._day_notice(share)
        if self._progress:
            self._progress(share)
