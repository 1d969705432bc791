"""What past days say of the hours ahead. It knows nothing of today's orders."""

import math
from typing import NamedTuple

import numpy as np

from gpu_dvrp.day.rules import Rules
from gpu_dvrp.day.snapshot import Indices
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.travel import Floats

STRIDE = 1 / 6  # of the time that an order usually has: how far a future looks ahead
GRACE = 1 / 4  # of a stride: a trip that cannot wait so long leaves at once
FEW_DAYS = 4  # with so many, half the orders of a made-up future take another order's site


class Arrivals(NamedTuple):
    sites: Floats
    demand: Floats
    service: Floats
    opens: Floats
    closes: Floats


class Outlook:
    def __init__(self, fleet: Instance, rules: Rules) -> None:
        found = [
            (known, number, *o.site, max(o.demand, *o.pickup[:1], 0), o.service, o.opens, o.closes)
            for number, orders in enumerate(fleet._history)
            for o in orders
            if (known := rules.known_from(fleet, o)) > fleet.start
        ]
        table = np.array(sorted(found), np.float64).reshape(-1, 9)
        self.days, self._known, self._day = len(fleet._history), *table[:, :2].T
        self._orders, self._start = Arrivals(table[:, 2:5], *table[:, 5:].T), fleet.start
        slack = np.minimum(self._orders.closes, fleet.end) - self._known
        slack = slack[(slack > 0) & (slack < math.inf)]
        self._stride = STRIDE * float(np.median(slack)) if len(slack) else 0.0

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

    def futures(self, now: float, count: int, seed: int) -> list[Arrivals]:
        """The orders that come until `later`: on each past day, and then in mixtures of them."""
        chance, ends = np.random.default_rng(seed), [now, self.later(now)]
        pool = np.arange(*np.searchsorted(self._known, ends, side="right"))
        days = [pool[self._day[pool] == day] for day in chance.permutation(self.days)]
        futures = [self._taken(own, own) for own in days[:count]]
        for number in range(self.days, count):
            own = chance.choice(pool, len(days[number % self.days]), replace=False)
            is_moved = chance.random(len(own)) < FEW_DAYS / (FEW_DAYS + self.days)
            elsewhere = chance.integers(len(self._known), size=len(own))
            futures.append(self._taken(own, np.where(is_moved, elsewhere, own)))
        return futures

    def _taken(self, orders: Indices, sites: Indices) -> Arrivals:
        own = Arrivals._make(column[orders] for column in self._orders)
        return own._replace(sites=self._orders.sites[sites])

    def _moment(self, now: float, ahead: float) -> float:
        known = self._known
        if not len(known) or known[-1] <= now:
            return math.inf
        at = int(np.searchsorted(known, max(now + ahead, math.nextafter(now, math.inf))))
        return float(known[min(at, len(known) - 1)])


def outlook_of(instance: Instance, rules: Rules) -> Outlook | None:
    """Only a trip that may wait at the depot has any use for one."""
    is_of_use = rules.loads_at_depot and rules.commit == "late" and rules.slices is not None
    return Outlook(instance, rules) if instance._history and is_of_use else None
