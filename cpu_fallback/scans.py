"""The CPU's own scans for the cheapest insertion. They find the same moves as the shared ones.

A core loses most of a scan to branches that it cannot foresee. So these sift candidates into bits,
and price what is left with no branch. Lanes may read past an array in scratch
memory, which the back end pads for that.
"""

from cpu_fallback.lanes import (
    LANES,
    bits_at_most,
    every_lane,
    fetch_ahead,
    greater,
    lesser,
    load,
    lowest_bit,
    minus,
    plus,
)
from cuda_kernels.routing.insertion import better, better_along
from cuda_kernels.routing.problem import NO_MOVE, NONE, UNTIMED, WINDOWS, Problem, head, tail
from cuda_kernels.routing.routes import Routes, charge
from cuda_kernels.runtime.team import Ints, view, wide
from cuda_kernels.search.departures import (
    DEAREST,
    PRICE_UNIT,
    Departures,
    cheapest_within,
    price_of,
    priced_move,
)

BITS = 56  # candidates that are sifted at a time
WIDE_WINDOWS = 5  # a window is wide if fewer of them fill the day
CACHE_LINE = 16  # words


def vehicles_with_room(p: Problem, s: Routes, order: int, first: int) -> int:
    bits, count, demand = 0, min(p.vehicles - first, BITS), every_lane(p.demand[order])
    for k in range(0, count, LANES):
        bits |= bits_at_most(demand, load(s.remaining_capacity, first + k)) << k
    return bits & ((1 << count) - 1)


def timely_orders(p: Problem, s: Routes, order: int, first: int) -> int:
    """Those after which the order might be in time: the way onward is taken to be free."""
    bits, count = 0, min(p.orders - first, BITS)
    opens, closes = every_lane(p.opens[order]), every_lane(p.closes[order])
    less_service = every_lane(-p.service[order])
    for k in range(0, count, LANES):
        there = load(p.duration_into, order * p.places + first + k)
        start = greater(plus(load(s.leave, first + k), there), opens)
        latest = lesser(plus(load(s.latest, first + k), less_service), closes)
        placed = bits_at_most(every_lane(0), load(s.vehicle, first + k))
        bits |= (bits_at_most(start, latest) & placed) << k
    return bits & ((1 << count) - 1)


def timely_heads(p: Problem, s: Routes, order: int, first: int) -> int:
    bits, done = 0, every_lane(p.opens[order] + p.service[order])
    for k in range(0, min(p.vehicles - first, BITS), LANES):
        bits |= bits_at_most(done, load(s.latest, head(p, first + k))) << k
    return bits


def move_after(p: Problem, s: Routes, order: int, node: int, overlooked: int) -> int:
    """For a node that is in a route. NO_MOVE if the order does not fit there."""
    vehicle, arcs = s.vehicle[node], order * p.places
    inward, onward = arcs + p.place[node], arcs + p.place[s.next[node]]
    cost = p.distance_into[inward] + p.distance[onward] - s.edge[node] + charge(p, order, vehicle)
    slack = s.remaining_capacity[vehicle] - p.demand[order] | -(
        node == overlooked
    )  # negative if any is
    if p.timing != UNTIMED:
        there, rest = p.duration_into[inward], p.service[order] + p.duration[onward]
        slack |= s.remaining_duration[vehicle] + s.leg[node] - there - rest
        if p.timing == WINDOWS:
            start = max(s.leave[node] + there, p.opens[order])
            slack |= p.closes[order] - start | s.latest[node] - rest - start
    refused = slack >> 63  # a mask, since the compiler would turn a choice into a branch
    return (cost << 32 | node) & ~refused | NO_MOVE & refused


def best_of(
    p: Problem, s: Routes, order: int, bits: int, first: int, best: int, overlooked: int
) -> int:
    while bits:
        best = min(best, move_after(p, s, order, first + lowest_bit(bits), overlooked))
        bits &= bits - 1
    return best


def is_plain(p: Problem, overlooked: int) -> bool:
    """Whether room and distance alone decide."""
    return p.timing == UNTIMED and not p.move_cost and not 0 <= overlooked < tail(p, 0)


def plain_move(p: Problem, s: Routes, order: int, node: int, place: int, onward: int) -> int:
    """After a node at one place, which is followed by another."""
    there = view(p.distance_into, order * p.places, p.places)[place]
    return (
        there + view(p.distance, order * p.places, p.places)[onward] - s.edge[node]
    ) << 32 | node


def cheapest_along(p: Problem, s: Routes, order: int, vehicle: int, best: int) -> int:
    """From both ends at once, since each link must be loaded before the next can be."""
    front, back = head(p, vehicle), tail(p, vehicle)
    start, end = p.place[front], p.place[back]
    for _ in range((s.stops[vehicle] >> 1) + 1):
        following, back = s.next[front], s.previous[back]
        onward, place = p.place[following], p.place[back]
        best = min(best, plain_move(p, s, order, front, start, onward))
        best = min(best, plain_move(p, s, order, back, place, end))
        front, start, end = following, onward, place
    return best


def cheapest_anywhere_sifted(p: Problem, s: Routes, order: int, overlooked: int) -> int:
    best = NO_MOVE
    if p.timing == WINDOWS and p.orders >= LANES:  # so that no lane reads past the matrix
        for first in range(0, p.orders, BITS):
            best = best_of(p, s, order, timely_orders(p, s, order, first), first, best, overlooked)
        for first in range(0, p.vehicles, BITS):
            bits = vehicles_with_room(p, s, order, first) & timely_heads(p, s, order, first)
            best = best_of(p, s, order, bits, head(p, first), best, overlooked)
        return best
    for first in range(0, p.vehicles, BITS):
        bits = vehicles_with_room(p, s, order, first)
        while bits:
            vehicle, bits = first + lowest_bit(bits), bits & (bits - 1)
            if is_plain(p, overlooked):
                best = cheapest_along(p, s, order, vehicle, best)
            else:
                best = better_along(p, s, order, vehicle, best, overlooked)
    return best


def is_timely(p: Problem, s: Routes, order: int, node: int) -> bool:
    if p.timing != WINDOWS:
        return True
    done = max(s.leave[node], p.opens[order]) + p.service[order]
    return (s.leave[node] <= p.closes[order]) & (done <= s.latest[node])


def cheapest_beside(
    p: Problem, s: Routes, order: int, near: Ints, reach: int, overlooked: int
) -> int:
    """Before or after a neighbour. Room and times sift the moves, and the rest are priced."""
    best, after, before, plain = NO_MOVE, 0, 0, is_plain(p, overlooked)
    for k in range(reach):  # at most 64
        node = near[k]
        has_room = (s.vehicle[node] != NONE) & (
            s.remaining_capacity[max(s.vehicle[node], 0)] >= p.demand[order]
        )
        after |= wide(has_room & is_timely(p, s, order, node)) << k
        before |= wide(has_room & is_timely(p, s, order, s.previous[node])) << k
    while plain and after:
        node, after = near[lowest_bit(after)], after & (after - 1)
        previous = s.previous[node]
        best = min(best, plain_move(p, s, order, node, node, p.place[s.next[node]]))
        best = min(best, plain_move(p, s, order, previous, p.place[previous], node))
    while after:
        node, after = near[lowest_bit(after)], after & (after - 1)
        best = min(best, move_after(p, s, order, node, overlooked))
    while before and not plain:
        node, before = s.previous[near[lowest_bit(before)]], before & (before - 1)
        best = min(best, move_after(p, s, order, node, overlooked))
    return best


def shortest_beside(
    p: Problem, s: Routes, order: int, near: Ints, reach: int, overlooked: int
) -> int:
    """The same for a wide window, which would sift out little. Here the price sifts the moves."""
    best = NO_MOVE
    for k in range(reach):
        node = near[k]
        previous, is_placed = s.previous[node], s.vehicle[node] != NONE
        after = plain_move(p, s, order, node, node, p.place[max(s.next[node], 0)])
        before = plain_move(p, s, order, previous, p.place[previous], node)
        if is_placed & (min(after, before) < best):
            best = min(best, move_after(p, s, order, node, overlooked))
            best = min(best, move_after(p, s, order, previous, overlooked))
    return best


def cheapest_nearby_sifted(p: Problem, s: Routes, order: int, reach: int, overlooked: int) -> int:
    near, plain = view(p.near, order * p.neighbours, reach), is_plain(p, overlooked)
    day = wide(p.closes[tail(p, 0)]) - p.opens[head(p, 0)]
    if p.timing == WINDOWS and WIDE_WINDOWS * (wide(p.closes[order]) - p.opens[order]) > day:
        best = shortest_beside(p, s, order, near, reach, overlooked)
    else:
        best = cheapest_beside(p, s, order, near, reach, overlooked)
    for first in range(0, p.vehicles, BITS):
        bits = vehicles_with_room(p, s, order, first)
        while bits:
            vehicle, bits = first + lowest_bit(bits), bits & (bits - 1)
            for node in head(p, vehicle), wide(s.previous[tail(p, vehicle)]):
                if plain:
                    best = min(
                        best, plain_move(p, s, order, node, p.place[node], p.place[s.next[node]])
                    )
                else:
                    best = better(p, s, order, node, best, overlooked)
    return best


def cheapest_within_sifted(
    p: Problem, s: Routes, d: Departures, order: int, radius: int, overlooked: int
) -> int:
    best, nodes, arcs = NO_MOVE, p.orders + p.vehicles, order * p.places
    if nodes < LANES:
        return cheapest_within(p, s, d, order, radius, overlooked)
    for place in range(0, p.places, CACHE_LINE):
        fetch_ahead(p.distance, arcs + place)
    price, demand = price_of(p, d, order), p.demand[order]
    leave = s.leave if order < p.accepted else d.delayed
    opens, closes = every_lane(p.opens[order]), every_lane(p.closes[order])
    less_service = every_lane(-p.service[order])
    for first in range(0, nodes, BITS):  # the vehicles' own rows of the matrix pad the last lanes
        bits, count = 0, min(nodes - first, BITS)
        for k in range(0, count, LANES):
            start = greater(
                plus(load(leave, first + k), load(p.duration_into, arcs + first + k)), opens
            )
            latest = lesser(plus(load(s.latest, first + k), less_service), closes)
            longer = minus(load(p.distance_into, arcs + first + k), load(s.edge, first + k))
            fitting = bits_at_most(start, latest) & bits_at_most(longer, every_lane(radius))
            bits |= (fitting & bits_at_most(every_lane(0), load(s.vehicle, first + k))) << k
        bits &= (1 << count) - 1
        while bits:
            node, bits = first + lowest_bit(bits), bits & (bits - 1)
            vehicle = s.vehicle[node]
            least = p.distance_into[arcs + node] + p.distance[arcs + p.place[s.next[node]]]
            least += (min(d.worth[vehicle] + price, 0) - d.paid[vehicle]) * PRICE_UNIT - s.edge[
                node
            ]
            if (
                (best >> 32) - min(least, DEAREST) | s.remaining_capacity[vehicle] - demand
            ) >= 0 and node != overlooked:
                best = min(best, priced_move(p, s, d, order, node))
    return best
