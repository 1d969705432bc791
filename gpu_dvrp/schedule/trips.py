"""A result's routes joined to their orders and vehicles, and what they cost."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Rejection, Route
from gpu_dvrp.model.travel import ANYWHERE, Floats
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.totals import DayTotals


class DrivenTrip(NamedTuple):
    route: Route
    vehicle_type: Vehicle
    orders: list[Order]
    sites: Floats  # from start to end, with the nearest stop for one that may be anywhere
    lengths: list[float]
    durations: list[float]
    services: list[float]
    is_last: bool  # of its vehicle


def driven(instance: Instance, routes: Sequence[Route]) -> list[DrivenTrip]:
    orders, trips = {order.id: order for order in instance.orders}, []
    if strangers := {stop.order for route in routes for stop in route.stops} - orders.keys():
        raise InputError(f"this result is of another day, which has an order {min(strangers)}")
    last = {route.vehicle: route for route in sorted(routes, key=lambda route: route.back.arrive)}
    for route in routes:
        if not (kind := instance.vehicle(route.vehicle)):
            raise InputError(f"this result is of another fleet, with a vehicle {route.vehicle}")
        visits, is_last = [orders[stop.order] for stop in route.stops], route is last[route.vehicle]
        path = [kind.start_site, *(o.site for o in visits), kind.end_site if is_last else kind.site]
        sites = np.array(path)
        lengths, durations = instance.travel.between(sites[:-1], sites[1:], kind.way)
        for end, beside in (0, 1), (-1, -2):
            sites[end] = sites[beside if sites[end, 2] == ANYWHERE else end]
        calls = zip(route.stops, visits, path, strict=False)
        stays = [order.stay_after(origin) * (not stop.failed) for stop, order, origin in calls]
        trips.append(
            DrivenTrip(
                route, kind, visits, sites, lengths.tolist(), durations.tolist(), stays, is_last
            )
        )
    return trips


def is_priced(instance: Instance) -> bool:
    """Whether its cost is anything but distance and fixed costs."""
    rates = {
        (v.distance_cost, v.time_cost, v.driving_cost, v.service_cost) for v in instance.vehicles
    }
    return rates != {(1, 0, 0, 0)} or any(order.prize is not None for order in instance.orders)


def cost_of_vehicle(trips: Sequence[DrivenTrip]) -> float:
    began = min((trip.route.stops or (trip.route.back,))[0].depart for trip in trips)
    return DayTotals(
        distance=sum(sum(trip.lengths) for trip in trips),
        driving=sum(sum(trip.durations) for trip in trips),
        service=sum(sum(trip.services) for trip in trips),
        elapsed=max(trip.route.back.arrive for trip in trips) - began,
        stops=sum(len(trip.orders) for trip in trips),
        reloads=len(trips) - 1,
    ).cost(trips[0].vehicle_type)


def by_vehicle(trips: Iterable[DrivenTrip]) -> dict[str, list[DrivenTrip]]:
    found: dict[str, list[DrivenTrip]] = {}
    for trip in trips:
        found.setdefault(trip.route.vehicle, []).append(trip)
    return found


def total_cost(instance: Instance, routes: Sequence[Route], rejected: Iterable[Rejection]) -> float:
    left_out = {entry.order for entry in rejected}
    prizes = (order.prize or 0 for order in instance.orders if order.id in left_out)
    return math.fsum(
        [*map(cost_of_vehicle, by_vehicle(driven(instance, routes)).values()), *prizes]
    )
