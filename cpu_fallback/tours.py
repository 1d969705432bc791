"""The CPU's own forms of greedy insertion, 2-opt and the way back to linked lists.

Routes are short, so most of the shared forms' time on a CPU goes on loops whose ends it fails to
predict. These give the same bits with fewer such loops.
"""

from cpu_fallback.lanes import (
    LANES,
    counting_from,
    every_lane,
    gather,
    greater,
    least_of,
    lesser,
    minus,
    next_lanes,
    plus,
    where_less,
)
from cuda_kernels.routing.problem import INDEX, NONE, NOWHERE, UNTIMED, Problem, head, tail
from cuda_kernels.routing.routes import Routes, charge, link, retime
from cuda_kernels.routing.tours import Tours, reserve
from cuda_kernels.routing.two_opt import reverse_stretch, shorten
from cuda_kernels.runtime.team import Ints, Longs, view, wide

ARCS = LANES - 1  # between the positions of one run of lanes
HALF = 16  # bits of a word for a position in a route


def build_tours_in_turns(p: Problem, s: Routes, t: Tours, queue: Ints, added: Ints) -> None:
    """The routes take turns to get an order, so that scans of one length follow each other.

    Meanwhile `t.owner` lists each route's nodes as they came, and for each node `s.next` has the
    place that follows it and `t.delta` the distance there. So an insertion moves nothing.
    """
    for order in range(p.orders):
        s.vehicle[order] = s.next[order] = NONE
    reserve(p, t, s.stops)
    longest = 0
    for vehicle in range(p.vehicles):
        node, depot = head(p, vehicle), p.place[tail(p, vehicle)]
        t.owner[t.first[vehicle]], s.next[node] = node, depot
        t.delta[node] = p.distance[p.place[node] * p.places + depot] - p.fixed_cost[vehicle]
        longest = max(longest, s.stops[vehicle])
    for stops in range(longest):
        for vehicle in range(p.vehicles):
            if stops < s.stops[vehicle]:
                nodes = view(t.owner, t.first[vehicle], stops + 2)
                nodes[stops + 1] = order = queue[nodes[stops]]
                added[order] = link_in(p, s, t, nodes, stops) + charge(p, order, vehicle)
    for vehicle in range(p.vehicles):
        node, end = head(p, vehicle), t.end[vehicle]
        place = wide(p.place[node])
        for at in range(t.first[vehicle], end):
            t.place[at], t.gap[at], t.owner[at] = place, t.delta[node], vehicle
            node = place = wide(s.next[node])
        t.place[end], t.owner[end] = place, vehicle


def link_in(p: Problem, s: Routes, t: Tours, nodes: Ints, stops: int) -> int:
    """`squeeze_in` for the order that follows a route's head and its stops in `nodes`."""
    start, order = wide(nodes[0]), nodes[stops + 1]
    arcs = view(p.distance, order * p.places, p.places)
    best = (arcs[p.place[start]] + arcs[s.next[start]] - t.delta[start]) << 32 | start
    k = stops
    while k:
        node = wide(nodes[k])
        best = min(best, (arcs[node] + arcs[s.next[node]] - t.delta[node]) << 32 | node)
        k -= 1
    before = best & INDEX
    after = s.next[before]
    s.next[order], t.delta[order] = after, arcs[after]
    s.next[before], t.delta[before] = order, arcs[p.place[before]]
    return best >> 32


def best_move_in_lanes(p: Problem, t: Tours, first: int, end: int) -> int:
    """A route's best 2-opt move as (i << HALF | j), counted from `first`; or NONE.

    The lanes hold eight successive positions j, and i runs along the route. The distances from
    position i + 1 serve twice: one lane further on for this i, and as they are for the next.
    """
    places, gaps = view(t.place, first, end - first + 1), view(t.gap, first, end - first)
    best, last = wide(0), end - first
    while last > 2:
        js = counting_from(last - ARCS)
        within = greater(js, every_lane(0))
        columns, cuts = gather(places, within), gather(gaps, lesser(within, every_lane(last - 1)))
        js = where_less(js, every_lane(last), js, every_lane(0))  # the last lane has no arc
        least = rows = every_lane(0)
        before = gather(view(p.distance, places[0] * p.places, p.places), columns)
        for i in range(last - 2):
            after = gather(view(p.distance, places[i + 1] * p.places, p.places), columns)
            delta = minus(plus(before, next_lanes(after)), plus(cuts, every_lane(gaps[i])))
            delta = where_less(every_lane(i + 1), js, delta, least)
            rows = where_less(delta, least, every_lane(i << HALF), rows)
            least, before = lesser(least, delta), after
        gain = least_of(least)
        move = least_of(where_less(every_lane(gain), least, every_lane(NOWHERE), plus(rows, js)))
        best = min(best, wide(gain) << 32 | move & INDEX)
        last -= ARCS
    return best & INDEX if best < 0 else NONE


def shorten_in_lanes(p: Problem, t: Tours, deltas: Longs, moves: int) -> None:
    """One route at a time. With `reversible` distances, no move has a time to be tested."""
    if not p.reversible or p.orders >= 1 << HALF - 1:
        shorten(p, t, deltas, moves)
        return
    for vehicle in range(p.vehicles):
        first, change, left = t.first[vehicle], 0, moves
        while True:
            move = best_move_in_lanes(p, t, first, t.end[vehicle])
            if move == NONE:
                break
            change += reverse_stretch(p, t, first + (move >> HALF), first + move % (1 << HALF))
            left -= 1
            if not left:
                break
        deltas[vehicle] = change


def exchange_arcs_in_one_pass(p: Problem, s: Routes, t: Tours, vehicle: int) -> None:
    """It adds up a route from its positions, which is quicker than following the new links."""
    first, end = t.first[vehicle], t.end[vehicle]
    node, last = head(p, vehicle), tail(p, vehicle)
    here, load, busy = wide(p.place[node]), 0, wide(p.service[node])
    for at in range(first + 1, end):
        order = wide(t.place[at])
        arc = here * p.places + order
        s.next[node], s.previous[order], s.edge[node] = order, node, p.distance[arc]
        s.vehicle[order], load = vehicle, load + p.demand[order]
        if p.timing != UNTIMED:
            s.leg[node] = leg = p.duration[arc]
            busy += leg + p.service[order]
        node = here = order
    link(p, s, node, last)
    busy = busy + s.leg[node] if p.timing != UNTIMED else 0
    s.vehicle[head(p, vehicle)] = s.vehicle[last] = vehicle
    s.remaining_capacity[vehicle] = p.capacity[vehicle] - load
    s.remaining_duration[vehicle] = p.time_limit[vehicle] - busy
    s.stops[vehicle], s.lateness[vehicle] = end - first - 1, 0
    retime(p, s, vehicle)
