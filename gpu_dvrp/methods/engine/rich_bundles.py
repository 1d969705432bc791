"""Which orders of the rich model may be bundled, and the one order that stands for a bundle."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest
from operator import attrgetter
from typing import Any

import numpy as np

from gpu_dvrp.model import limits
from gpu_dvrp.model.order import OPTIONAL_FIELDS, Order
from gpu_dvrp.simulation.snapshot import Indices, RichAttributes

# The fields that `merged_order` combines. In all others, the orders of a bundle are alike.
COMBINED = "other_demands", "pickup", "setup", "prize", "lateness_cost"
_shared_values = attrgetter(*(name for name in OPTIONAL_FIELDS if name not in COMBINED))


def bundle_keys(rich: RichAttributes) -> Indices:
    """A label for each order's rich constraints. One that may join no bundle has its own."""
    vehicle_types = [state.vehicle_type for state in set(rich.drivers)]
    if any(own.max_stops is not None for own in vehicle_types):  # a bundle would count as one
        return np.arange(len(rich.orders))
    limits_pickups = any(own.last_pickup is not None for own in vehicle_types)

    def key(order: Order) -> Any:
        # The members then start at different times, which one price or limit cannot stand for.
        is_timed = order.late_after is not None or (limits_pickups and order.is_pickup)
        if order.partner is not None or (is_timed and (order.service or order.setup)):
            return order.id
        if any(order.pickup) and any(order.demands):  # the load could peak within the bundle
            return order.id
        return _shared_values(order), order.is_pickup, order.prize is None

    labels: dict[Any, int] = {}
    return np.array([labels.setdefault(key(order), len(labels)) for order in rich.orders])


def merged_order(members: Iterable[Order]) -> Order:
    """An order that can be served only where all of these can, in a row, and at the same cost."""
    first, *others = orders = list(members)
    if not others:
        return first
    service = sum(order.service for order in orders)
    head_start = first.setup + service - orders[-1].service  # the last must start in time too
    windows = tuple((a, b - head_start) for a, b in first.spans if a <= b - head_start)
    if not windows:
        return replace(first, vehicles=())  # so that its route is found infeasible
    demand, *other_demands = _summed(order.demands for order in orders)
    return replace(
        first,
        demand=demand,
        other_demands=tuple(other_demands),
        pickup=_summed(order.pickup for order in orders),
        service=service,
        opens=windows[0][0],
        closes=windows[-1][1],
        windows=windows,
        priority=min(first.priority * len(orders), limits.PRIORITY),
        prize=first.prize if first.prize is None else sum(order.prize or 0 for order in orders),
        lateness_cost=sum(order.lateness_cost for order in orders),
    )


def weighted_by_size(bundles: list[Order], sizes: list[int]) -> list[Order]:
    """Make it as bad to leave a required bundle out as all of its orders, by means of priorities.

    Where orders have priorities of their own, a bundle already has their sum.
    """
    optional = {name for own in bundles if own.prize is not None for name in (own.id, own.partner)}
    if any(own.priority for own in bundles):
        return bundles
    return [
        own if own.id in optional else replace(own, priority=min(size, limits.PRIORITY))
        for own, size in zip(bundles, sizes, strict=True)
    ]


def _summed(amounts: Iterable[tuple[float, ...]]) -> tuple[float, ...]:
    return tuple(map(sum, zip_longest(*amounts, fillvalue=0.0)))
