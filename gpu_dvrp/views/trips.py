"""A result's routes joined to the instance's orders and depots, as every view needs them."""

from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance, Order, Vehicle
from gpu_dvrp.model.result import Result, Route
from gpu_dvrp.model.travel import Floats

PALETTE = "1f77b4 d9730d 2ca02c d62728 9467bd 8c564b d957b0 5f6b76 9a9b1c 0fa3b1".split()


class Trip(NamedTuple):
    route: Route
    kind: Vehicle
    orders: list[Order]
    sites: Floats  # from the depot to the depot
    colour: str


def trips_of(instance: Instance, result: Result) -> list[Trip]:
    orders = {order.id: order for order in instance.orders}
    named = [stop.order for route in result.routes for stop in route.stops]
    if strangers := {*named, *(entry.order for entry in result.rejected)} - orders.keys():
        raise InputError(f"this result is of another day, which has an order {min(strangers)}")
    numbers: dict[str, int] = {}
    trips = []
    for route in result.routes:
        if not (kind := instance.vehicle(route.vehicle)):
            raise InputError(f"this result is of another fleet, with a vehicle {route.vehicle}")
        visits = [orders[stop.order] for stop in route.stops]
        sites = np.array([thing.site for thing in (kind, *visits, kind)])
        colour = PALETTE[numbers.setdefault(route.vehicle, len(numbers)) % len(PALETTE)]
        trips.append(Trip(route=route, kind=kind, orders=visits, sites=sites, colour=f"#{colour}"))
    return trips


def require_positions(instance: Instance) -> None:
    if not instance.has_positions:
        raise InputError("a map needs the positions of the orders and depots")
