"""A snapshot with a row for each trip, and the units and shape of its constraint data."""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.constraints import layout as layout
from cuda_kernels.routing.problem import NONE
from gpu_dvrp.device.integers import Words, up
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.totals import drives_for_free
from gpu_dvrp.simulation.snapshot import Snapshot


class Scales(NamedTuple):
    distance: float
    time: float
    cost: float
    horizon: float  # how long the day can last, in the instance's own unit


class Block(NamedTuple):
    data: Sequence[Any] = ()  # arrays, which are laid end to end
    node_columns: int = 0  # of scratch memory
    row_columns: int = 0
    width: int = 0


class TripRows:
    """A snapshot with a row for each trip, and what several constraints need to know of it."""

    def __init__(self, snapshot: Snapshot) -> None:
        assert snapshot._rich
        self.snapshot, self.origin = snapshot, math.floor(snapshot.time)
        self.orders: list[Order] = list(snapshot._rich.orders)
        self.drivers: list[VehicleState] = list(snapshot._rich.drivers)
        self.ends, self.vehicle_types = snapshot._rich.ends, [d.vehicle_type for d in self.drivers]
        # Many rows share a type, and what follows from the type alone is worked out once for it.
        self.distinct_types = list({id(own): own for own in self.vehicle_types}.values())
        numbers = {id(own): k for k, own in enumerate(self.distinct_types)}
        self.type_of_row = np.array([numbers[id(own)] for own in self.vehicle_types], np.intp)
        self.ways = list(dict.fromkeys(kind.way for kind in self.distinct_types))
        self.profiles = list(dict.fromkeys(way.profile for way in self.ways))
        first: dict[str, int] = {}
        self.first_trip = np.array(
            [first.setdefault(n, k) for k, n in enumerate(snapshot.vehicles.id)]
        )
        self.is_further = self.first_trip < np.arange(len(self.first_trip))
        index = {order.id: k for k, order in enumerate(self.orders)}
        self.partners = np.full((len(self.orders), 2), NONE)
        for k, order in enumerate(self.orders):
            if order.deliver_to is not None:
                self.partners[k, 0] = index.get(order.deliver_to, NONE)
            if order.picked_up_at is not None:
                self.partners[k, 1] = index.get(order.picked_up_at, NONE)
        self.job = np.where(self.partners[:, 1] == NONE, np.arange(len(index)), self.partners[:, 1])

    def of_vehicles(self, field: str) -> Floats:
        values = map(attrgetter(field), self.distinct_types)
        return self.by_type([math.inf if value is None else value for value in values])

    def by_type(self, values: Any, dtype: Any = np.float64) -> NDArray[Any]:
        """A value for each row, from one for each of `distinct_types`."""
        return np.array(values, dtype)[self.type_of_row]

    def of_drivers(self, field: str) -> Floats:
        return np.array([getattr(driver, field) for driver in self.drivers], np.float64)

    def by_job(self, values: Any) -> Floats:
        return np.bincount(self.job, values, len(self.job)).astype(np.float64)

    @cached_property
    def driving_rates(self) -> Floats:
        """Each row's own rate, or the policy's price where it drives for free."""
        own, prices = self.of_vehicles("driving_cost"), self.snapshot._prompt_prices
        is_free = self.by_type(list(map(drives_for_free, self.distinct_types)), bool)
        return np.where(is_free, prices.driving if prices else 0.0, own)

    @cached_property
    def job_releases(self) -> Floats:
        """For each order, the latest release in its job, or minus infinity."""
        own = [-math.inf if order.release is None else order.release for order in self.orders]
        releases = np.full(len(own), -math.inf)
        np.maximum.at(releases, self.job, own)
        return releases[self.job]

    @cached_property
    def prizes(self) -> Floats:
        """An order that was accepted is no longer optional."""
        is_new = np.arange(len(self.orders)) >= self.snapshot.accepted
        return self.by_job([order.prize or 0 for order in self.orders]) * is_new

    @cached_property
    def penalties(self) -> NDArray[np.int64]:
        is_optional = self.by_job([order.prize is not None for order in self.orders]) > 0
        is_optional[: self.snapshot.accepted] = False
        priorities = self.by_job([order.priority for order in self.orders]).astype(np.int64)
        priorities //= max(np.gcd.reduce(priorities), 1)
        counts = (self.by_job(None) * ~is_optional).astype(np.int64)
        penalties: NDArray[np.int64] = priorities * (counts.sum() + 1) + counts
        return penalties


def moments(times: Any, scales: Scales) -> Words:
    """Rounded up, and none before the decision or beyond any day."""
    return up(np.clip(times, 0, layout.NEVER / scales.time), scales.time)
