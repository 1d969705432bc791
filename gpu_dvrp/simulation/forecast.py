"""Forecast the coming orders from past days, or else from today's last hours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Indices

STRIDE = 1 / 6  # how far a scenario looks ahead, as a share of an order's usual time to deadline
GRACE = 1 / 4  # of a stride: a trip that cannot wait so long leaves at once
FEW_DAYS = 4  # with this many past days, half of a mixed scenario's orders take another's site
FEWEST_SEEN, MOST_SEEN, STRIDES_SEEN = 10, 5000, 3  # of today's orders and strides, for a guess
FIRST_GAP = 2  # strides assumed between waves of orders, while only one wave has been seen
TIMES = [0, 6, 7]  # the columns of a row of `arrival` that hold times


class Arrivals(NamedTuple):
    sites: Floats
    demand: Floats
    service: Floats
    opens: Floats
    closes: Floats


class Forecast:
    """Past arrivals of orders, from which scenarios of the next stride of time are drawn."""

    def __init__(
        self, arrived: Floats, day: Indices, days: int, start: float, stride: float
    ) -> None:
        """`arrived` has rows of `arrival`, and `day` says on which of the days each came."""
        by_time = np.argsort(arrived[:, 0], kind="stable")
        self._known, self._day, self.days = arrived[by_time, 0], day[by_time], days
        self._orders = Arrivals(arrived[by_time, 1:4], *arrived[by_time, 4:].T)
        self._start, self._stride = start, stride

    def soon(self, now: float) -> float:
        """Return when orders worth waiting for are next expected, or infinity after the last."""
        return self._moment(now, GRACE * self._stride)

    def later(self, now: float) -> float:
        """Return the end of the look-ahead: the first arrival at least a stride from now.

        It is the last arrival if none is so late, and infinity if none is left.
        """
        return self._moment(now, self._stride)

    def progress(self, now: float) -> float:
        """Return the share of the day over by `later`: the mean of its hours' and orders'."""
        if (later := self.later(now)) == math.inf:
            return 1.0
        hours = (later - self._start) / (self._known[-1] - self._start)
        return float(hours + (self._known <= later).mean()) / 2

    def expected(self, now: float) -> int:
        """Return the mean number of orders that arrive between now and `later`, rounded up."""
        return math.ceil(len(self._coming(now)) / self.days)

    def futures(self, now: float, count: int, seed: int) -> list[Arrivals]:
        """Draw scenarios of the orders until `later`: each past day, then mixtures of them."""
        rng, pool = np.random.default_rng(seed), self._coming(now)
        days = [pool[self._day[pool] == day] for day in rng.permutation(self.days)]
        scenarios = [self._taken(own, own) for own in days[:count]]
        for number in range(self.days, count):
            own = rng.choice(pool, len(days[number % self.days]), replace=False)
            is_moved = rng.random(len(own)) < FEW_DAYS / (FEW_DAYS + self.days)
            elsewhere = rng.integers(len(self._known), size=len(own))
            scenarios.append(self._taken(own, np.where(is_moved, elsewhere, own)))
        return scenarios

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
    """Return an order as a row: when it was known, its site, load, service and window."""
    load = max(order.demand, *order.pickup[:1], 0)
    return known, *order.site, load, order.service, order.opens, order.closes


def from_history(fleet: Instance, rules: Rules) -> Forecast | None:
    """Build a forecast from the instance's past days, if it has any and looks ahead."""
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
    """Build a forecast that takes the next stride to be like one of today's last few.

    Returns None if too few orders have been seen, or the last stride brought none.
    """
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
    """Return the length of the look-ahead, from the median time between reveal and deadline."""
    slack = np.minimum(arrived[:, -1], fleet.end) - arrived[:, 0]
    slack = slack[(slack > 0) & (slack < math.inf)]
    return STRIDE * float(np.median(slack)) if len(slack) else 0.0
