"""How dynamic a day is (Jia et al., 6 and 7), and how well a run kept up (Khouadjia, 11 to 13)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from gpu_dvrp.checker.result import rules_of
from gpu_dvrp.experiments.groups import Job, run_job
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.model.adjusted import with_settings
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.solving.group import Run
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of

HINDSIGHT_STEPS = 20_000
EPSILON = 0.05


def dynamism(instance: Instance, result: Result) -> tuple[float, float | None]:
    """The degree of dynamism by count and by time, up to the cut-off or the day's end."""
    rules, orders = rules_of(instance, result), max(len(instance.orders), 1)
    delays = [rules.revealed_at(instance, order) - instance.start for order in instance.orders]
    horizon = min(rules.last_reveal(instance), instance.end) - instance.start
    by_time = sum(delays) / orders / horizon if 0 < horizon < math.inf else None
    return sum(delay > 0 for delay in delays) / orders, by_time


def dynamism_by_count(result: Result) -> float | None:
    """The first of those degrees, from a result alone: the share that its first decision lacked."""
    if not result.decisions:
        return None
    orders = result.decisions[-1].known
    return 1 - result.decisions[0].known / orders if orders else 0.0


class Hindsight:
    """The distance of a static plan for the orders that a run had accepted by each decision."""

    def __init__(
        self, instance: Instance, backend: str = "auto", threads: int | None = None
    ) -> None:
        self._instance, self._backend, self._threads = instance, backend, threads
        self._distances: dict[tuple[str, frozenset[int]], float] = {}

    def accuracy(self, result: Result) -> list[float]:
        instance = with_settings(self._instance, result.settings)
        rules, rejected = rules_of(instance, result), {entry.order for entry in result.rejected}
        known = {
            k: rules.known_from(instance, o)
            for k, o in enumerate(instance.orders)
            if o.id not in rejected
        }
        keys = [
            (instance.travel.rounding, frozenset(k for k, at in known.items() if at <= d.time))
            for d in result.decisions
        ]
        self._solve(instance, [key for key in dict.fromkeys(keys) if key not in self._distances])
        planned = (decision.planned_distance for decision in result.decisions)
        return [
            min(self._distances[key] / distance, 1.0) if distance else 1.0
            for key, distance in zip(keys, planned, strict=True)
        ]

    def _solve(self, instance: Instance, keys: Sequence[tuple[str, frozenset[int]]]) -> None:
        days = [
            replace(instance, orders=[instance.orders[k] for k in sorted(key[1])]) for key in keys
        ]
        options = Options(static=True, iterations=HINDSIGHT_STEPS)
        if not days:
            return
        work = work_of(days, DEFAULT, options, self._threads)
        runs = [Run(day, 1) for day in days]
        job = Job(DEFAULT, options, runs, self._backend, self._threads, work=work)
        for k, result in run_job(job):
            if not isinstance(result, Result):
                raise RunError(f"a hindsight solve failed: {result}")
            self._distances[keys[k]] = result.distance


def stability(accuracy: Iterable[float]) -> list[float]:
    """Equation 12 as printed, which counts rises. The first slice has nothing to rise from."""
    return [0.0, *(max(0.0, now - last) for last, now in pairwise(accuracy))]


def reactivity(accuracy: Sequence[float], epsilon: float = EPSILON) -> list[int | None]:
    """The slices until the accuracy is within epsilon of this one's again, or None."""
    return [
        next(
            (k for k, later in enumerate(accuracy[at + 1 :], 1) if later >= (1 - epsilon) * now),
            None,
        )
        for at, now in enumerate(accuracy)
    ]
