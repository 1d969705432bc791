"""More days from few: the same orders, which come in at each other's times."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order

SWAPS = 4  # tried for each job
TIMES = "reveal", "opens", "closes", "windows", "late_after", "release"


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
    """The day with times shuffled among the jobs that come in after its start."""
    jobs: dict[str, list[Order]] = {}
    for order in sorted(day.orders, key=lambda order: order.picked_up_at is not None):
        if order.reveal > day.start:
            jobs.setdefault(order.picked_up_at or order.id, []).append(order)
    soft = [job for job in jobs.values() if any(order.late_after is not None for order in job)]
    changed = {order.id: order for order in _with_others_times(soft, rng)}
    hard = [order for order in day.orders if order.id not in changed]
    changed |= {order.id: order for order in _with_others_reveals(day, hard, rng)}
    return replace(day, orders=[changed[order.id] for order in day.orders]) if jobs else day


def _with_others_times(jobs: Sequence[list[Order]], rng: np.random.Generator) -> Iterator[Order]:
    """A soft deadline often counts from the reveal, so these jobs trade all of their times."""
    for size in 1, 2:
        alike = [job for job in jobs if len(job) == size]
        for job, other in zip(alike, rng.permutation(len(alike)) if alike else (), strict=True):
            for order, source in zip(job, alike[other], strict=True):
                yield replace(order, **{name: getattr(source, name) for name in TIMES})


def _with_others_reveals(
    day: Instance, orders: list[Order], rng: np.random.Generator
) -> list[Order]:
    """No job gets less notice of its closing time than the least that any had on the real day."""
    reveals, closes = dict[str, float](), dict[str, float]()
    for order in orders:
        job = order.picked_up_at or order.id
        reveals[job] = max(order.reveal, reveals.get(job, -math.inf))
        closes[job] = min(order.closes, day.end, closes.get(job, math.inf))
    jobs = [job for job, reveal in reveals.items() if reveal > day.start]
    if not jobs:
        return orders
    notices = (closes[job] - reveals[job] for job in jobs if closes[job] < math.inf)
    notice = min(notices, default=0.0)
    times = {job: reveals[job] for job in jobs}
    for first, second in rng.integers(len(jobs), size=(SWAPS * len(jobs), 2)).tolist():
        one, other = jobs[first], jobs[second]
        if min(closes[one] - times[other], closes[other] - times[one]) >= notice:
            times[one], times[other] = times[other], times[one]
    return [replace(o, reveal=times.get(o.picked_up_at or o.id, o.reveal)) for o in orders]
