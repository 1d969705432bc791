"""Play days under policies and seeds, and keep only each run's totals."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_dvrp.device.backends import require_backend
from gpu_dvrp.experiments.batch import MOST_SEEDS
from gpu_dvrp.experiments.cluster import connect, run_on_cluster
from gpu_dvrp.experiments.groups import Job, run_job
from gpu_dvrp.formats import read
from gpu_dvrp.formats.history import PastDays
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike, blame
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.simulation.snapshot import Method
from gpu_dvrp.simulation.totals import RunTotals
from gpu_dvrp.solving.choice import chosen_for_many
from gpu_dvrp.solving.group import Run
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` found. Each array is [policies, days, seeds]."""

    cost: Floats  # the objective: distance or rates, fixed costs, lost prizes and priced times
    distance: Floats
    rejected: NDArray[np.int64]
    lateness: Floats  # by which services started late, summed over the orders
    vehicles: NDArray[np.int64]
    overtime: Floats  # likewise for the ends of the vehicles' days
    _unserved: NDArray[np.int64] = field(repr=False)  # the rejected orders that are not optional
    _job: Job = field(repr=False)
    _kept: Mapping[int, Result] = field(repr=False)

    def result(self, policy: int, day: int, seed_index: int) -> Result:
        """One run's checked result, which is that of `solve` with the seed `seed_index + 1`.

        The run is played again for it, unless it had a time limit and so would not repeat.
        """
        number = int(np.arange(self.cost.size).reshape(self.cost.shape)[policy, day, seed_index])
        if number in self._kept:
            return self._kept[number]
        job = replace(self._job, runs=[self._job.runs[number]], totals_only=False)
        work = work_of([job.runs[0].instance], job.method, job.options, job.threads)
        [(_, found)] = run_job(replace(job, work=work))
        if not isinstance(found, Result):
            raise RunError(str(found))
        return found


def simulate(
    days: Iterable[PathLike | Instance] | PathLike | Instance,
    method: str | Method | ChosenMethod = DEFAULT,
    policies: Sequence[Policy | None] | None = None,
    seeds: int = 1,
    *,
    backend: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    history: PastDays = None,
    **options: Any,
) -> Simulation:
    """Play each day under each policy with the seeds 1 to `seeds`, many runs to a launch.

    `options` are those of `solve`. `progress` is told the runs done and their total.
    """
    if not (is_whole(seeds, 1) and seeds <= MOST_SEEDS):
        raise InputError(f"seeds must be from 1 to {MOST_SEEDS}, not {seeds!r}")
    method, chosen = chosen_for_many(method, Options(**options))
    instances = instances_of(days, method, chosen, history)
    policies = [chosen.policy] if policies is None else policies
    policies = list(policies) if isinstance(policies, Iterable) else []
    if not (policies and all(isinstance(policy, Policy | None) for policy in policies)):
        raise InputError("policies must list one or more Policy objects, or None for no policy")
    for policy in policies:
        chosen.with_policy(policy).rules(instances[0], method)  # refuses numbers out of range
    if not scheduler:
        require_backend(backend, threads)
    runs = [Run(d, s, p) for p, d, s in product(policies, instances, range(1, seeds + 1))]
    work = work_of([run.instance for run in runs], method, chosen, threads)
    is_timed = chosen.time_limit is not None
    job = Job(method, replace(chosen, policy=None), runs, backend, threads, work=work)
    job = replace(job, totals_only=not is_timed)

    table, kept = np.zeros((len(runs), len(RunTotals._fields))), {}
    with connect(scheduler) if scheduler else nullcontext() as client:
        found = run_on_cluster(job, client) if client else run_job(job)
        for done, (number, outcome) in enumerate(found, 1):
            day, seed, _ = runs[number]
            if isinstance(outcome, str):
                raise RunError(f"{day.name}, seed {seed}: {outcome}")
            if isinstance(outcome, Result):
                kept[number], outcome = outcome, RunTotals.of(day, outcome)
            table[number] = outcome
            if progress:
                progress(done, len(runs))
    columns: Any = table.T.reshape(-1, len(policies), len(instances), seeds)
    totals: Any = RunTotals(*columns)
    return Simulation(
        cost=totals.cost,
        distance=totals.distance,
        rejected=totals.rejected.astype(np.int64),
        lateness=totals.lateness,
        vehicles=totals.vehicles.astype(np.int64),
        overtime=totals.overtime,
        _unserved=totals.unserved.astype(np.int64),
        _job=job,
        _kept=kept,
    )


def instances_of(
    days: Any, method: ChosenMethod, options: Options, history: PastDays
) -> list[Instance]:
    """Read the days, and refuse any that the method cannot play before one is played."""
    given = list(days) if isinstance(days, Iterable) and not isinstance(days, str) else [days]
    if not given:
        raise InputError("there are no days to play")
    history = list(history) if isinstance(history, Iterator) else history  # each day reads it
    instances = []
    for day in given:
        instance = day if isinstance(day, Instance) else read(day)
        with blame(instance.name if day is instance else day):
            instances.append(options.with_history(instance, history))
            options.rules(instances[-1], method)
    return instances
