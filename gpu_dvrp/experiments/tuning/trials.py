"""Play policies on days, and keep account of the time that this takes."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from cuda_kernels.runtime.clock import search_clock
from gpu_dvrp.experiments.simulate import simulate
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.travel import Floats

CAUTION = 1.2  # runs are expected to take so many times as long as the last ones did


class TrialTotals(NamedTuple):
    """Each array is [policies, days]."""

    unserved: Floats  # the required orders that were rejected
    cost: Floats
    served_per_vehicle: Floats

    def scores(self, usual_cost: float) -> Floats:
        """One number for each policy, lowest for the fewest unserved and then the least cost."""
        cost = self.cost.mean(axis=1)
        scores: Floats = self.unserved.sum(axis=1) + cost / (cost + (usual_cost or 1.0))
        return scores


class PolicyTrials:
    """Every policy meets the same days with the same seed. Compiling kernels is not counted."""

    def __init__(
        self, time_limit: float, options: Mapping[str, Any], progress: Callable[[float], None]
    ) -> None:
        self.time_limit, self.runs = time_limit, 0
        self._options, self._progress = options, progress
        self._started, self._seconds_an_order = search_clock(), 0.0

    @property
    def seconds_left(self) -> float:
        return self.time_limit - (search_clock() - self._started)

    def runs_in(self, seconds: float, days: Sequence[Instance]) -> int:
        """How many runs of days like these fit in some seconds, at the latest speed."""
        each = CAUTION * self._seconds_an_order * fmean(len(day.orders) + 1 for day in days)
        return max(int(seconds / max(each, 1e-6)), 0)

    def play(self, policies: Sequence[Policy], days: Sequence[Instance]) -> TrialTotals:
        started, orders = search_clock(), [len(day.orders) for day in days]
        outcome = simulate(days, policies=policies, **self._options)
        played = len(policies) * (sum(orders) + len(days))
        self._seconds_an_order = (search_clock() - started) / played
        self.runs += len(policies) * len(days)
        self._progress(min(1 - self.seconds_left / self.time_limit, 1.0))
        listed = [len(day.orders) + len(day._set_aside) for day in days]
        served = (listed - outcome.rejected[..., 0]) / outcome.vehicles[..., 0].clip(1)
        return TrialTotals(outcome._unserved[..., 0].astype(float), outcome.cost[..., 0], served)
