"""The CPU's own forms of shared functions. They give the same bits, eight lanes at a time.

The last run of lanes overlaps the one before it, so that nothing is read beyond an array.
"""

from cpu_fallback.lanes import (
    LANES,
    as_points,
    counting_from,
    every_lane,
    least_of,
    lesser,
    load,
    squared_distances,
    store,
    where_less,
)
from cpu_fallback.scans import (
    cheapest_anywhere_sifted,
    cheapest_nearby_sifted,
    cheapest_within_sifted,
)
from cpu_fallback.tours import build_tours_in_turns, exchange_arcs_in_one_pass, shorten_in_lanes
from cuda_kernels.routing.assignment import REACH, Assignment, nearest_centres, nearest_with_room
from cuda_kernels.routing.insertion import cheapest_anywhere, cheapest_nearby
from cuda_kernels.routing.problem import NONE, NOWHERE, Problem
from cuda_kernels.routing.tours import build_tours, exchange_arcs
from cuda_kernels.routing.two_opt import shorten
from cuda_kernels.runtime.binding import Function
from cuda_kernels.search.departures import cheapest_within


def nearest_centres_in_lanes(p: Problem, a: Assignment) -> None:
    """Two runs of orders at a time, which share the work of fetching a centre."""
    if p.orders < 2 * LANES:
        nearest_centres(p, a)
        return
    for start in range(0, p.orders, 2 * LANES):
        left = min(start, p.orders - 2 * LANES)
        right = left + LANES
        left_points = as_points(load(p.x, left), load(p.y, left), REACH)
        right_points = as_points(load(p.x, right), load(p.y, right), REACH)
        left_least = right_least = every_lane(NOWHERE)
        left_owners = right_owners = every_lane(0)
        for vehicle in range(a.vehicles):
            left_before, right_before, owner = left_least, right_least, every_lane(vehicle)
            at, end = vehicle, a.clusters * a.vehicles
            while at < end:
                centre, at = every_lane(a.points[at]), at + a.vehicles
                left_least = lesser(left_least, squared_distances(left_points, centre))
                right_least = lesser(right_least, squared_distances(right_points, centre))
            left_owners = where_less(left_least, left_before, owner, left_owners)
            right_owners = where_less(right_least, right_before, owner, right_owners)
        store(a.vehicle, left, left_owners)
        store(a.vehicle, right, right_owners)


def nearest_with_room_in_lanes(p: Problem, a: Assignment, order: int) -> int:
    if a.vehicles < LANES:
        return nearest_with_room(p, a, order)
    point = as_points(every_lane(p.x[order]), every_lane(p.y[order]), REACH)
    nowhere, demand = every_lane(NOWHERE), every_lane(p.demand[order])
    least = owners = nowhere
    for start in range(0, a.vehicles, LANES):
        first = at = min(start, a.vehicles - LANES)
        squared = nowhere
        while at < a.clusters * a.vehicles:
            squared = lesser(squared, squared_distances(point, load(a.points, at)))
            at += a.vehicles
        squared = where_less(load(a.room, first), demand, nowhere, squared)
        owners = where_less(squared, least, counting_from(first), owners)
        least = lesser(least, squared)
    vehicle = least_of(where_less(every_lane(least_of(least)), least, nowhere, owners))
    return NONE if vehicle == NOWHERE else vehicle


FASTER: dict[Function, Function] = {
    nearest_centres: nearest_centres_in_lanes,
    nearest_with_room: nearest_with_room_in_lanes,
    build_tours: build_tours_in_turns,
    exchange_arcs: exchange_arcs_in_one_pass,
    shorten: shorten_in_lanes,
    cheapest_anywhere: cheapest_anywhere_sifted,
    cheapest_nearby: cheapest_nearby_sifted,
    cheapest_within: cheapest_within_sifted,
}
