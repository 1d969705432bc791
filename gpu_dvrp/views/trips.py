"""A result's routes joined to the instance's orders and depots, as every view needs them."""

from collections.abc import Iterator, Mapping

import numpy as np

from gpu_dvrp.model.adjusted import with_settings
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Result, Route
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.schedule.cargo import amount_columns, kinds_of_load
from gpu_dvrp.schedule.trips import DrivenTrip, driven

PALETTE = "1f77b4 d9730d 2ca02c d62728 9467bd 8c564b d957b0 5f6b76 9a9b1c 0fa3b1".split()


def trips_of(instance: Instance, result: Result) -> list[DrivenTrip]:
    known = {order.id for order in instance.orders} | instance._set_aside.keys()
    if strangers := {entry.order for entry in result.rejected} - known:
        raise InputError(f"this result is of another day, which has an order {min(strangers)}")
    trips = driven(with_settings(instance, result.settings), result.routes)
    if not result.transfers:
        return trips
    orders = {order.id: order for trip in trips for order in trip.orders}
    return [t._replace(transferred=[*_transferred(t.route, result, orders)]) for t in trips]


def _transferred(
    route: Route, result: Result, orders: Mapping[str, Order]
) -> Iterator[tuple[int, tuple[float, ...]]]:
    """How the goods that change hands alter a trip's load, with those left from earlier trips."""
    for own in result.transfers:
        sign = (own.target == route.vehicle) - (own.source == route.vehicle)
        if sign and own.order in orders and own.time <= route.back.arrive:
            is_before = (s.start < own.time or s.order == own.order for s in route.stops)
            yield sum(is_before), tuple(sign * amount for amount in orders[own.order].pickup)
    pickups = {own.order for own in result.transfers}
    for other in result.routes:
        if other.vehicle == route.vehicle and other.back.arrive < route.back.arrive:
            for order in (orders[stop.order] for stop in other.stops if not stop.failed):
                if order.id in pickups:
                    yield 0, order.pickup
                elif order.picked_up_at in pickups:
                    yield 0, tuple(-amount for amount in order.demands)


def colours_of(result: Result) -> dict[str, str]:
    names = dict.fromkeys(route.vehicle for route in result.routes)
    return {name: f"#{PALETTE[k % len(PALETTE)]}" for k, name in enumerate(names)}


def load_kinds(instance: Instance) -> list[str]:
    """A name for each kind of load."""
    count = 1 if instance.is_plain else kinds_of_load(instance.orders)
    return [*instance.load_kinds, *map(str, range(len(instance.load_kinds) + 1, count + 1))][:count]


def loads_of(trip: DrivenTrip, kinds: int) -> Floats:
    """[legs, kinds]: what is on board."""
    stops = zip(trip.route.stops, trip.orders, strict=True)
    orders = [Order(order.id) if stop.failed else order for stop, order in stops]
    dropped = amount_columns([order.demands for order in orders], kinds)
    from_depot = dropped[[o.picked_up_at is None for o in orders]].sum(axis=0, keepdims=True)
    changes = amount_columns([order.pickup for order in orders], kinds) - dropped
    changes = np.vstack([from_depot, changes])
    for leg, amounts in trip.transferred:
        changes[leg] += amount_columns([amounts], kinds)[0]
    return np.cumsum(changes, axis=0)


def require_positions(instance: Instance) -> None:
    if not instance.has_positions:
        raise InputError("a map needs the positions of the orders and depots")
