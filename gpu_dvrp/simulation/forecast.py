"""What past days, or else today's last hours, say of the hours ahead."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Indices

STRIDE = 1 / 6  # of the time that an order usually has: how far a future looks ahead
GRACE = 1 / 4  # of a stride: a trip that cannot wait so long leaves at once
FEW_DAYS = 4  # with so many, half the orders of a made-up future take another order's site
FEWEST_SEEN, MOST_SEEN, STRIDES_SEEN = 10, 5000, 3  # of today's orders and strides, for a guess
FIRST_GAP = 2  # strides
TIMES = [0, 6, 7]  # in a row of `arrival`


class Arrivals(NamedTuple):
    sites: Floats
    demand: Floats
    service: Floats
    opens: Floats
    closes: Floats


class Forecast:
    def __init__(
        self, arrived: Floats, day: Indices, days: int, start: float, stride: float
    ) -> None:
        """`arrived` has rows of `arrival`, and `day` says on which of the days each came."""
        turns = np.argsort(arrived[:, 0], kind="stable")
        self._known, self._day, self.days = arrived[turns, 0], day[turns], days
        self._orders = Arrivals(arrived[turns, 1:4], *arrived[turns, 4:].T)
        self._start, self._stride = start, stride

    def soon(self, now: float) -> float:
        """When the next orders are expected that are worth waiting for; infinite after the last."""
        return self._moment(now, GRACE * self._stride)

    def later(self, now: float) -> float:
        """The next wave; or a stride ahead, where orders come one by one."""
        return self._moment(now, self._stride)

    def progress(self, now: float) -> float:
        """How much of the day's work is over by `later`: half by the hours, half by the orders."""
        if (later := self.later(now)) == math.inf:
            return 1.0
        hours = (later - self._start) / (self._known[-1] - self._start)
        return float(hours + (self._known <= later).mean()) / 2

    def expected(self, now: float) -> int:
        """How many orders come until `later`."""
        return math.ceil(len(self._coming(now)) / self.days)

    def futures(self, now: float, count: int, seed: int) -> list[Arrivals]:
        """The orders that come until `later`: on each past day, and then in mixtures of them."""
        rng, pool = np.random.default_rng(seed), self._coming(now)
        days = [pool[self._day[pool] == day] for day in rng.permutation(self.days)]
        futures = [self._taken(own, own) for own in days[:count]]
        for number in range(self.days, count):
            own = rng.choice(pool, len(days[number % self.days]), replace=False)
            is_moved = rng.random(len(own)) < FEW_DAYS / (FEW_DAYS + self.days)
            elsewhere = rng.integers(len(self._known), size=len(own))
            futures.append(self._taken(own, np.where(is_moved, elsewhere, own)))
        return futures

    def _coming(self, now: float) -> Indices:
        return np.flatnonzero((self._known > now) & (self._known <= self.later(now)))

    def _taken(self, orders: Indices, sites: Indices) -> Arrivals:
        own = Arrivals._make(column[orders] for column in self._orders)
        return own._replace(sites=self._orders.sites[sites])

    def _moment(self, now: float, ahead: float) -> float:
        known = self._known
        if not len(known) or known[-1] <= now:
            return math.inf
        at = int(np.searchsorted(known, max(now + ahead, math.nextafter(now, math.inf))))
        return float(known[min(at, len(known) - 1)])


def arrival(known: float, order: Order) -> tuple[float, ...]:
    load = max(order.demand, *order.pickup[:1], 0)
    return known, *order.site, load, order.service, order.opens, order.closes


def from_history(fleet: Instance, rules: Rules) -> Forecast | None:
    if not (rules.looks_ahead and fleet._history):
        return None
    found = [
        (number, *arrival(known, order))
        for number, orders in enumerate(fleet._history)
        for order in orders
        if (known := rules.known_from(fleet, order)) > fleet.start
    ]
    table = np.array(found, np.float64).reshape(-1, 9)
    arrived, day = table[:, 1:], table[:, 0].astype(np.intp)
    return Forecast(arrived, day, len(fleet._history), fleet.start, _stride(fleet, arrived))


def from_today(
    fleet: Instance, arrivals: Sequence[tuple[float, ...]], now: float
) -> Forecast | None:
    """The next stride is taken to be like one of the last few, unless the last brought nothing."""
    if len(arrivals) < FEWEST_SEEN:
        return None
    arrived = np.array(arrivals[-MOST_SEEN:], np.float64)
    moments, stride = np.unique(arrived[:, 0]), _stride(fleet, arrived)
    if not stride:
        return None
    if len(moments) == 1:  # nothing tells yet when more will come
        moments = np.array([moments[0] - FIRST_GAP * stride, moments[0]])
    gap, arrived = float(np.median(np.diff(moments))), arrived[arrived[:, 0] > moments[0]]
    span = gap * math.ceil(stride / gap)
    ago = np.floor((now - arrived[:, 0]) / span + 1e-9).astype(np.intp)
    days = int(np.clip((now - moments[0]) / span + 1e-9, 1, STRIDES_SEEN))
    if ago.min() > 0:
        return None
    arrived[:, TIMES] += span * (ago[:, None] + 1)
    return Forecast(arrived[ago < days], ago[ago < days], days, fleet.start, stride)


def _stride(fleet: Instance, arrived: Floats) -> float:
    slack = np.minimum(arrived[:, -1], fleet.end) - arrived[:, 0]
    slack = slack[(slack > 0) & (slack < math.inf)]
    return STRIDE * float(np.median(slack)) if len(slack) else 0.0
