"""Play days side by side under a policy's actions, and start another day where one ends."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.simulation.dispatching import take_actions
from cuda_kernels.simulation.records import DAY
from gpu_dvrp.experiments.environment.observer import Observer, Seen
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.methods.engine.on_arrays import ArraySearch
from gpu_dvrp.methods.engine.pacing import Speedometer
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.reasons import NOT_PLANNED
from gpu_dvrp.model.result import Rejection, Result
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.simulation.array_days import ArrayDays
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.columns.problems import MOST_ORDERS
from gpu_dvrp.simulation.day_copy import DayCopy
from gpu_dvrp.simulation.day_problems import DayPacker
from gpu_dvrp.simulation.snapshot import Indices
from gpu_dvrp.solving import checked, result_of
from gpu_dvrp.solving.options import Options


class RestartingDays(ArrayDays):
    """Each of its runs plays one of the given days, and can start afresh on any of them."""

    def __init__(
        self, backend: Backend, days: Sequence[tuple[Instance, Rules, int]], count: int
    ) -> None:
        super().__init__(backend, days, packs=True, has_time_limit=False, keeps_plans=False)
        self.pool, self._mornings, self._mornings_records = self.runs, self.tables, self.records
        self.chosen = np.zeros(count, np.intp)  # the day of each run
        first = backend.xp.asarray(self.chosen)
        own = {name: getattr(self.tables, name)[first] for name in ("days", "vehicles", "legs")}
        self.tables, self.records = self.tables._replace(**own), self.records[self.chosen]

    def restart(self, runs: Indices, days: Indices, seeds: NDArray[np.int64]) -> None:
        xp, tables = self.backend.xp, self.tables
        self.chosen[runs], self.records[runs] = days, self._mornings_records[days]
        self.records[runs, DAY.seed] = seeds
        rows, sources = xp.asarray(runs), xp.asarray(days)
        tables.days[rows] = xp.asarray(self.records[runs])
        tables.vehicles[rows] = self._mornings.vehicles[sources]
        tables.legs[rows] = self._mornings.legs[sources]


class Episodes:
    name = "environment"  # the method, in its results

    def __init__(
        self,
        backend: Backend,
        instances: Sequence[Instance],
        options: Options,
        count: int,
        rejection_cost: float | None,
    ) -> None:
        if options.travel_noise:
            raise InputError("an environment has no travel noise; simulate has")
        self.backend, self.instances, self._options = backend, instances, options
        rules = [replace(options.rules(day, DEFAULT), looks_ahead=False) for day in instances]
        days = [(options.applied_to(d), r, 0) for d, r in zip(instances, rules, strict=True)]
        self.days = RestartingDays(backend, days, count)
        for run in self.days.pool:
            name = run.columns.instance.name
            if run.rules.slices is None:
                raise InputError(f"{name} is static; give slices to play a day with no reveals")
            if not run.packing or len(run.packing.orders) < len(run.columns.orders):
                raise InputError(
                    f"{name} does not fit an environment, which takes up to {MOST_ORDERS:,} orders,"
                    " numbers up to 1,000,000, and neither crowded addresses nor diversions"
                )
        packer = DayPacker(self.days)
        self._search = ArraySearch(packer, options.parameters_of(DEFAULT), Speedometer())
        self.observer = Observer(packer, rejection_cost)
        self._runs = np.arange(count)
        self.is_over = np.zeros(count, bool)

    def start(self, rng: np.random.Generator, days: Indices | None) -> Seen:
        """Start every run, on these days or on random ones."""
        self.is_over = np.zeros(len(self._runs), bool)
        self._restart(self._runs, rng, days)
        self.days.advance(self._runs)
        return self.observer.look()

    def step(self, actions: Any, rng: np.random.Generator) -> Seen:
        """Make each run's decision. One that was over starts on a random day instead."""
        days, was_over = self.days, self.is_over
        if len(runs := self._runs[~was_over]):
            days.launch(take_actions, runs, self.backend.table(actions))
            if self._options.iterations:
                self._search.plan(runs, Budget(None, self._options.iterations))
            else:
                known, answered = days.records[runs[:, None], [DAY.known, DAY.answered]].T
                self._search.insert(runs[known > answered], is_final=True)
            days.close(runs)
        if was_over.any():
            self._restart(self._runs[was_over], rng, None)
        if len(running := days.running()):
            days.advance(running)
        self.is_over = np.isin(self._runs, running, invert=True)
        return self.observer.look()

    def result(self, run: int) -> Result:
        """The checked result of a run that is over."""
        if not (is_whole(run, 0) and run < len(self._runs)):
            raise InputError(f"the index must be from 0 to {len(self._runs) - 1}, not {run!r}")
        if not self.is_over[run]:
            raise InputError("this day is not over; ask for its result in the step that ends it")
        self.days.runs = [self.days.pool[day] for day in self.days.chosen]
        instance, copy = self.instances[self.days.chosen[run]], DayCopy(self.days, run)
        routes = copy.routes_driven(self.days.read())
        method: Any = self
        result = result_of(
            copy.instance,
            method,
            self.backend,
            seed=int(self.days.records[run, DAY.seed]),
            settings=self._options.record(instance, DEFAULT),
            seconds=0.0,
            routes=routes,
            rejected=tuple(Rejection(name, NOT_PLANNED) for name in copy.open),
            decisions=(),
            **copy.fleet_totals(),
        )
        return checked(instance, result)

    def _restart(self, runs: Indices, rng: np.random.Generator, days: Indices | None) -> None:
        drawn = rng.integers(len(self.instances), size=len(runs))
        self.days.restart(
            runs, drawn if days is None else days, rng.integers(2**32, size=len(runs))
        )
