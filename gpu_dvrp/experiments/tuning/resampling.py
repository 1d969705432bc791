"""More days from few: the same orders, which come in at each other's times."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpu_dvrp.model.instance import Instance

SWAPS = 4  # tried for each job


class DaySample:
    """Some past days, and after them as many resampled ones as are asked for."""

    def __init__(self, days: Sequence[Instance], rng: np.random.Generator, real: bool = True):
        """Without `real`, all are resampled."""
        self.sources, self._rng = days, rng
        self._days = list(days) if real else []

    def first(self, count: int) -> list[Instance]:
        while len(self._days) < count:
            source = self.sources[len(self._days) % len(self.sources)]
            self._days.append(resampled(source, self._rng))
        return self._days[:count]


def resampled(day: Instance, rng: np.random.Generator) -> Instance:
    """The day with the reveal times shuffled among the jobs that come in after its start.

    No job gets less notice of its closing time than the least that any had on the real day.
    """
    reveals, closes = dict[str, float](), dict[str, float]()
    for order in day.orders:
        job = order.picked_up_at or order.id
        reveals[job] = max(order.reveal, reveals.get(job, -math.inf))
        closes[job] = min(order.closes, day.end, closes.get(job, math.inf))
    jobs = [job for job, reveal in reveals.items() if reveal > day.start]
    if not jobs:
        return day
    notices = (closes[job] - reveals[job] for job in jobs if closes[job] < math.inf)
    notice = min(notices, default=0.0)
    times = {job: reveals[job] for job in jobs}
    for first, second in rng.integers(len(jobs), size=(SWAPS * len(jobs), 2)).tolist():
        one, other = jobs[first], jobs[second]
        if min(closes[one] - times[other], closes[other] - times[one]) >= notice:
            times[one], times[other] = times[other], times[one]
    orders = [replace(o, reveal=times.get(o.picked_up_at or o.id, o.reveal)) for o in day.orders]
    return replace(day, orders=orders)
