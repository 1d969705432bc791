"""A snapshot's orders and vehicles with all of their fields, for users' own methods."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.vehicle import Break, Vehicle
from gpu_dvrp.schedule.state import VehicleState


class VehicleDetails(NamedTuple):
    """A vehicle's rules, and what its committed stops come to."""

    type: Vehicle
    end: int  # the place where its day ends
    breaks_due: tuple[Break, ...]
    deliveries: frozenset[str] = frozenset()  # the ids of the orders whose shipment is on board
    collected: tuple[float, ...] = ()  # by kind of load: picked up, and still on board
    peak_load: tuple[float, ...] = ()  # by kind of load: the most on board on this trip
    left_at: float = math.inf  # when the trip under way left the depot
    distance: float = 0.0  # these four are of the whole day so far
    driving: float = 0.0
    stops: int = 0
    trips: int = 0  # that have ended

    @classmethod
    def of(cls, state: VehicleState) -> "VehicleDetails":
        """A state changes as the day goes on, and this does not. It has no `end` yet."""
        return cls(
            type=state.vehicle_type,
            end=-1,
            breaks_due=state.breaks_due,
            deliveries=state.cargo.deliveries,
            collected=state.cargo.collected,
            peak_load=state.cargo.peak,
            left_at=state.left_at,
            distance=state.driven,
            driving=state.driving,
            stops=state.visited,
            trips=len(state.routes),
        )


class SnapshotRecords(NamedTuple):
    """The records behind a snapshot's columns.

    Their own `place` is a row of the whole day's matrices, and so tells how many orders are still
    to come. It is replaced in what a method gets.
    """

    orders: Sequence[Order] = ()
    in_use: Mapping[str, VehicleDetails] = {}  # by id
    types: Sequence[Vehicle] = ()

    def orders_named(self, ids: Iterable[str]) -> tuple[Order, ...]:
        """Each order's `place` is the first of these orders' places with the same site."""
        by_id, places = {order.id: order for order in self.orders}, dict[Site, int]()
        return tuple(
            replace(own, place=places.setdefault(own.site, k), extra=deepcopy(dict(own.extra)))
            for k, own in enumerate(by_id[name] for name in ids)
        )

    def vehicles_named(
        self, ids: Iterable[str], kinds: Iterable[int], ends: Iterable[int]
    ) -> tuple[VehicleDetails, ...]:
        without_places = cache(lambda own: replace(own, place=None, end_place=None))
        vehicles = []
        for name, kind, end in zip(ids, kinds, ends, strict=True):
            spare = VehicleDetails(self.types[kind], end, self.types[kind].breaks)
            own = self.in_use.get(name, spare)
            vehicles.append(own._replace(type=without_places(own.type), end=end))
        return tuple(vehicles)
