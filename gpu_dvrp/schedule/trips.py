"""A result's routes joined to their orders and vehicles, and what they cost."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Rejection, Route
from gpu_dvrp.model.travel import ANYWHERE, Floats, Point
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import late_by
from gpu_dvrp.schedule.totals import DayTotals


class DrivenTrip(NamedTuple):
    route: Route
    vehicle_type: Vehicle
    orders: list[Order]
    sites: Floats  # from start to end, with the nearest stop for one that may be anywhere
    lengths: list[float]
    durations: list[float]  # with the delays that the route records
    services: list[float]
    is_last: bool  # of its vehicle
    # Goods that change hands: the leg from which on they are added to the load, and their amounts.
    transferred: Sequence[tuple[int, tuple[float, ...]]] = ()

    @property
    def points(self) -> list[Point]:
        return [(x, y) for x, y, _ in self.sites.tolist()]

    def lateness(self, counts_closing: bool = False) -> list[float]:
        """How late each stop starts. `counts_closing` is that of `late_by`."""
        calls = zip(self.route.stops, self.orders, strict=True)
        return [late_by(o, stop.start, counts_closing) * (not stop.failed) for stop, o in calls]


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
        durations = np.add(durations, [*(stop.delay for stop in route.stops), route.back.delay])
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
        (v.distance_cost, v.time_cost, v.driving_cost, v.service_cost, v.balance, v.late_after)
        for v in instance.vehicles
    }
    has_prices = any(o.prize is not None or o.late_after is not None for o in instance.orders)
    return rates != {(1, 0, 0, 0, 0, None)} or has_prices


def totals_of_vehicle(trips: Sequence[DrivenTrip], counts_closing: bool = False) -> DayTotals:
    began = min((trip.route.stops or (trip.route.back,))[0].depart for trip in trips)
    end = max(trip.route.back.arrive for trip in trips)
    late = (zip(trip.orders, trip.lateness(counts_closing), strict=True) for trip in trips)
    return DayTotals(
        distance=sum(sum(trip.lengths) for trip in trips),
        driving=sum(sum(trip.durations) for trip in trips),
        service=sum(sum(trip.services) for trip in trips),
        elapsed=end - began,
        stops=sum(len(trip.orders) for trip in trips),
        reloads=len(trips) - 1,
        lateness_cost=sum(order.lateness_cost * time for own in late for order, time in own),
        overtime=late_by(trips[0].vehicle_type, end, counts_closing),
    )


def cost_of_vehicle(trips: Sequence[DrivenTrip], counts_closing: bool = False) -> float:
    return totals_of_vehicle(trips, counts_closing).cost(trips[0].vehicle_type)


def by_vehicle(trips: Iterable[DrivenTrip]) -> dict[str, list[DrivenTrip]]:
    found: dict[str, list[DrivenTrip]] = {}
    for trip in trips:
        found.setdefault(trip.route.vehicle, []).append(trip)
    return found


def priced_totals(
    instance: Instance,
    routes: Sequence[Route],
    rejected: Iterable[Rejection],
    is_noisy: bool = False,
) -> dict[str, float]:
    """A Result's cost, lateness and overtime; or nothing on a day with no such prices."""
    if not (is_noisy or is_priced(instance)):
        return {}
    trips, left_out = driven(instance, routes), {entry.order for entry in rejected}
    days = [(totals_of_vehicle(own, is_noisy), own[0]) for own in by_vehicle(trips).values()]
    costs = [totals.cost(trip.vehicle_type) for totals, trip in days]
    costs += (order.prize or 0 for order in instance.orders if order.id in left_out)
    return {
        "cost": math.fsum(costs),
        "lateness": math.fsum(time for trip in trips for time in trip.lateness(is_noisy)),
        "overtime": math.fsum(totals.overtime for totals, _ in days),
    }
