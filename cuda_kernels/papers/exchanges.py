"""Moves between two routes, priced by their deltas: exchange (1,1), exchange (1,0) and 2-opt*.

Each search makes the best feasible move that shortens the plan, if there is one.
"""

from cuda_kernels.routing.insertion import better, better_along, has_room, insert, remove
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    NOWHERE,
    UNTIMED,
    WINDOWS,
    Problem,
    head,
    node_count,
    tail,
)
from cuda_kernels.routing.routes import Routes, refresh
from cuda_kernels.runtime.team import Ints, rank, size, sync, team_min


def arc_cost(p: Problem, node: int, following: int) -> int:
    """The cost of an arc, as `Routes.edge` would hold it."""
    cost = p.distance[p.place[node] * p.places + p.place[following]]
    return cost - (p.fixed_cost[node - p.orders] if min(node, following) >= p.orders else 0)


def saving(p: Problem, s: Routes, order: int) -> int:
    """What a plan costs less without this order."""
    before = s.previous[order]
    return s.edge[before] + s.edge[order] - arc_cost(p, before, s.next[order])


def swap_orders(p: Problem, s: Routes, a: int, b: int) -> None:
    """Let two orders trade positions, feasible or not."""
    route_a, route_b = s.vehicle[a], s.vehicle[b]
    s.next[s.previous[a]], s.next[s.previous[b]] = b, a
    s.next[a], s.next[b] = s.next[b], s.next[a]
    refresh(p, s, route_a)
    refresh(p, s, route_b)


def swap_tails(p: Problem, s: Routes, a: int, b: int) -> None:
    """2-opt*: what follows node a goes to the route of node b, and the other way round."""
    end_a, end_b = tail(p, s.vehicle[a]), tail(p, s.vehicle[b])
    rest_a, rest_b = s.next[a], s.next[b]
    s.next[s.previous[end_a]], s.next[s.previous[end_b]] = end_b, end_a
    s.next[a] = end_a if rest_b == end_b else rest_b
    s.next[b] = end_b if rest_a == end_a else rest_a
    refresh(p, s, s.vehicle[end_a])
    refresh(p, s, s.vehicle[end_b])


def replacement(p: Problem, s: Routes, order: int, leaving: int) -> int:
    """The best move of an order into a route that another one leaves, costed with that saving.

    Away from the gap, the times are those from before it opened, which errs on the safe side.
    """
    vehicle, before, after = s.vehicle[leaving], s.previous[leaving], s.next[leaving]
    best, node = NO_MOVE, head(p, vehicle)
    while node != tail(p, vehicle):
        if node != before and node != leaving:
            best = better(p, s, order, node, best, NONE)
        node = s.next[node]
    if best != NO_MOVE:
        best -= saving(p, s, leaving) << 32
    if p.timing != UNTIMED:
        there = p.duration[p.place[before] * p.places + order]
        onward = p.service[order] + p.duration[order * p.places + p.place[after]]
        if (
            there + onward - s.leg[before] - p.service[leaving] - s.leg[leaving]
            > s.remaining_duration[vehicle]
        ):
            return best
        if p.timing == WINDOWS:
            start = max(s.leave[before] + there, p.opens[order])
            if start > p.closes[order] or start + onward > s.latest[leaving]:
                return best
    cost = arc_cost(p, before, order) + arc_cost(p, order, after) - s.edge[before] - s.edge[leaving]
    return min(best, cost << 32 | before)


def exchange_orders(p: Problem, s: Routes) -> None:
    best = 0
    for a in range(rank(), p.orders, size()):
        for b in range(a if s.vehicle[a] != NONE else 0):
            if s.vehicle[b] == NONE or s.vehicle[b] == s.vehicle[a]:
                continue
            shift = p.demand[a] - p.demand[b]
            if (
                s.remaining_capacity[s.vehicle[b]] >= shift
                and s.remaining_capacity[s.vehicle[a]] >= -shift
            ):
                one, other = replacement(p, s, a, b) >> 32, replacement(p, s, b, a) >> 32
                if max(one, other) < NOWHERE:
                    best = min(best, (one + other) << 32 | (a * p.orders + b))
    best = team_min(best)
    if best < 0 and rank() == 0:
        a, b = (best & INDEX) // p.orders, (best & INDEX) % p.orders
        after_a, after_b = replacement(p, s, a, b) & INDEX, replacement(p, s, b, a) & INDEX
        remove(p, s, a)
        remove(p, s, b)
        insert(p, s, a, after_a)
        insert(p, s, b, after_b)
    sync()  # the move is made


def shift_order(p: Problem, s: Routes) -> None:
    best = 0
    for order in range(rank(), p.orders, size()):
        if s.vehicle[order] != NONE:
            move = NO_MOVE
            for vehicle in range(p.vehicles):
                if vehicle != s.vehicle[order] and has_room(p, s, order, vehicle):
                    move = better_along(p, s, order, vehicle, move, NONE)
            if move != NO_MOVE:
                delta = (move >> 32) - saving(p, s, order)
                best = min(best, delta << 32 | (order * node_count(p) + (move & INDEX)))
    best = team_min(best)
    if best < 0 and rank() == 0:
        order = (best & INDEX) // node_count(p)
        remove(p, s, order)
        insert(p, s, order, (best & INDEX) % node_count(p))
    sync()  # the move is made


def sum_tails(p: Problem, s: Routes, loads: Ints, times: Ints) -> None:
    """The load and the working time of all that follows each node, but for the leg to it."""
    for vehicle in range(rank(), p.vehicles, size()):
        node, load, time = tail(p, vehicle), 0, 0
        while node != head(p, vehicle):
            node = s.previous[node]
            loads[node], times[node] = load, time
            if node < p.orders:
                load += p.demand[node]
                time += p.service[node] + s.leg[node] if p.timing != UNTIMED else 0
    sync()  # every route is summed


def takes_tail(p: Problem, s: Routes, loads: Ints, times: Ints, a: int, b: int) -> bool:
    """Whether the route of node a may go on with what follows node b."""
    vehicle = s.vehicle[a]
    if loads[b] - loads[a] > s.remaining_capacity[vehicle]:
        return False
    if p.timing == UNTIMED:
        return True
    leg = p.duration[p.place[a] * p.places + p.place[s.next[b]]]
    if p.timing == WINDOWS and s.leave[a] + leg > s.latest[b]:
        return False
    return leg + times[b] - s.leg[a] - times[a] <= s.remaining_duration[vehicle]


def exchange_tails(p: Problem, s: Routes, loads: Ints, times: Ints) -> None:
    """Among routes that end at one depot by one time. `loads` and `times` are scratch memory."""
    sum_tails(p, s, loads, times)
    best, nodes = 0, p.orders + p.vehicles
    for a in range(rank(), nodes, size()):
        for b in range(a if s.vehicle[a] != NONE else 0):
            if s.vehicle[b] == NONE or s.vehicle[b] == s.vehicle[a]:
                continue
            delta = arc_cost(p, a, s.next[b]) + arc_cost(p, b, s.next[a]) - s.edge[a] - s.edge[b]
            move = delta << 32 | (a * nodes + b)
            if move < best:
                end_a, end_b = tail(p, s.vehicle[a]), tail(p, s.vehicle[b])
                alike = p.place[end_a] == p.place[end_b] and p.closes[end_a] == p.closes[end_b]
                if (
                    alike
                    and takes_tail(p, s, loads, times, a, b)
                    and takes_tail(p, s, loads, times, b, a)
                ):
                    best = move
    best = team_min(best)
    if best < 0 and rank() == 0:
        swap_tails(p, s, (best & INDEX) // nodes, (best & INDEX) % nodes)
    sync()  # the move is made
