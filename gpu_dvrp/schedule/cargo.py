"""The goods that a vehicle has on board."""

from collections.abc import Sequence
from itertools import zip_longest
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats

Amounts = tuple[float, ...]  # of each kind of load; those left out at the end are 0


class Cargo(NamedTuple):
    """A trip's goods after some of its stops."""

    collected: Amounts = ()  # picked up on the way, and still on board
    peak: Amounts = ()  # the most that was on board at any point so far
    deliveries: frozenset[str] = frozenset()  # the orders for which it has picked up goods

    @property
    def first_peak(self) -> float:
        """The peak of the first kind of load, which is the only one on a plain day."""
        return self.peak[0] if self.peak else 0.0

    def after(self, order: Order) -> "Cargo":
        """Goods from the depot were on board all along, so they raise the peak behind it too."""
        collected, peak, deliveries = self
        if order.picked_up_at is None:
            peak = _added(peak, order.demands)
        else:
            collected, deliveries = _added(collected, order.demands, -1), deliveries - {order.id}
        if order.pickup:
            collected = _added(collected, order.pickup)
            peak = tuple(map(max, zip_longest(peak, collected, fillvalue=0.0)))
        if order.deliver_to is not None:
            deliveries |= {order.deliver_to}
        return Cargo(collected, peak, deliveries)


def _added(amounts: Amounts, more: Sequence[float], sign: int = 1) -> Amounts:
    if len(amounts) == len(more) == 1:  # most days have one kind, and many stops
        return (amounts[0] + sign * more[0],)
    return tuple([a + sign * b for a, b in zip_longest(amounts, more, fillvalue=0.0)])


def kinds_of_load(orders: Sequence[Order]) -> int:
    further = max(map(len, map(attrgetter("other_demands"), orders)), default=0)
    return max([1 + further, *map(len, map(attrgetter("pickup"), orders))])


def amount_columns(amounts: Sequence[Sequence[float]], kinds: int, usual: float = 0.0) -> Floats:
    """[rows, kinds of load], with `usual` for the kinds that a row leaves out."""
    columns = np.full((kinds, len(amounts)), usual, np.float64)
    for column, given in zip(columns, zip_longest(*amounts, fillvalue=usual), strict=False):
        column[:] = given
    return np.ascontiguousarray(columns.T)
