"""Routes laid end to end in arrays, which scans read faster than linked lists."""

from typing import NamedTuple

from cuda_kernels.routing.problem import INDEX, NONE, Problem, head, node_array, tail
from cuda_kernels.routing.routes import Routes, charge, refresh
from cuda_kernels.runtime.team import Ints, rank, size, sync, view, wide

TOUR_SLOTS = 7


class Tours(NamedTuple):
    """Each route runs from its start place to its depot."""

    place: Ints  # [positions]
    gap: Ints  # [positions] distance to the next position
    owner: Ints  # [positions] the vehicle
    delta: Ints  # [positions] the best 2-opt move that cuts the arc after this position
    partner: Ints  # [positions] and the other arc it cuts
    first: Ints  # [vehicles] the route's first position
    end: Ints  # [vehicles] its last position
    stale: Ints  # [vehicles] moves before this position are out of date; 0 at a local optimum


def tours_in(p: Problem, work: Ints, slot: int) -> Tours:
    bounds = node_array(p, work, slot + 5)
    return Tours(
        place=node_array(p, work, slot),
        gap=node_array(p, work, slot + 1),
        owner=node_array(p, work, slot + 2),
        delta=node_array(p, work, slot + 3),
        partner=node_array(p, work, slot + 4),
        first=view(bounds, 0, p.vehicles),
        end=view(bounds, p.vehicles, p.vehicles),
        stale=node_array(p, work, slot + 6),
    )


def reserve(p: Problem, t: Tours, stops: Ints) -> None:
    """Give each of this thread's routes its positions, by summing up the routes before it."""
    start = counted = 0
    for vehicle in range(rank(), p.vehicles, size()):
        while counted < vehicle:
            start, counted = start + stops[counted] + 2, counted + 1
        t.first[vehicle], t.end[vehicle] = start, start + stops[vehicle] + 1


def lay_out(p: Problem, s: Routes, t: Tours) -> None:
    reserve(p, t, s.stops)
    for vehicle in range(rank(), p.vehicles, size()):
        node, end = head(p, vehicle), t.end[vehicle]
        for at in range(t.first[vehicle], end):
            t.place[at], t.gap[at], t.owner[at] = p.place[node], s.edge[node], vehicle
            node = s.next[node]
        t.place[end], t.owner[end] = p.place[node], vehicle
    sync()  # every route is laid out


def squeeze_in(p: Problem, t: Tours, order: int, first: int, end: int) -> int:
    """Insert an order at its cheapest in the positions from first to end, and return the cost.

    Distances must be symmetric. Ties go to the lowest order to follow, and to the start last.
    """
    arcs = view(p.distance, order * p.places, p.places)
    here, there = wide(t.place[first + 1]), arcs[t.place[first + 1]]
    best = (arcs[t.place[first]] + there - t.gap[first]) << 32 | p.orders
    at = first + 1
    while at < end:
        following = t.place[at + 1]
        onward = arcs[following]
        best = min(best, (there + onward - t.gap[at]) << 32 | here)
        here, there, at = wide(following), onward, at + 1
    t.place[end + 1], at = here, end - 1
    while at > first and t.place[at] != best & INDEX:
        t.place[at + 1], t.gap[at + 1] = t.place[at], t.gap[at]
        at -= 1
    t.gap[at], t.gap[at + 1] = arcs[t.place[at]], arcs[t.place[at + 2]]
    t.place[at + 1] = order
    return best >> 32


def build_tours(p: Problem, s: Routes, t: Tours, queue: Ints, added: Ints) -> None:
    """`build_routes` for a reversible problem, where the shortest detour is also the quickest.

    `s.stops` holds the lengths of the queues. The routes then need `exchange_arcs`.
    """
    for order in range(rank(), p.orders, size()):
        s.vehicle[order] = s.next[order] = NONE
    reserve(p, t, s.stops)
    for vehicle in range(rank(), p.vehicles, size()):
        first, start, depot = t.first[vehicle], p.place[head(p, vehicle)], p.place[tail(p, vehicle)]
        t.place[first], t.place[first + 1] = start, depot
        t.gap[first] = p.distance[start * p.places + depot] - p.fixed_cost[vehicle]
        t.owner[first] = t.owner[first + 1] = vehicle
        order = queue[head(p, vehicle)]
        for end in range(first + 1, t.end[vehicle]):
            added[order] = squeeze_in(p, t, order, first, end) + charge(p, order, vehicle)
            order, t.owner[end + 1] = queue[order], vehicle
    sync()  # every route is built


def exchange_arcs(p: Problem, s: Routes, t: Tours, vehicle: int) -> None:
    """Take a route back into the linked lists."""
    node = head(p, vehicle)
    for at in range(t.first[vehicle] + 1, t.end[vehicle]):
        order = t.place[at]
        s.next[node], node = order, order
    s.next[node] = tail(p, vehicle)
    refresh(p, s, vehicle)
