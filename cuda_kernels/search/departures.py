"""Routes that leave the depot now or later, whichever they can and is cheaper.

Accepted orders are known, and each has a price for leaving now. The others come by the later time.
Order k and head k are at place k.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import NO_MOVE, NONE, NOWHERE, UNPLACED, Problem, head, node_count
from cuda_kernels.routing.routes import Routes, attach, is_feasible, retime_around
from cuda_kernels.runtime.team import Ints, rank, size, team_min, view, wide

PRICE_UNIT = 64  # of cost, so that a route's prices add up within 32 bits
DEAREST = 1 << 30  # the cost of a move, at most
TALLIES = 4  # for each vehicle


class Departures(NamedTuple):
    later: int
    prices: Ints  # [accepted orders]
    delayed: Ints  # [orders + vehicles] the earliest departure, if the route leaves later
    worth: Ints  # [vehicles] the sum of its orders' prices
    awaited: Ints  # [vehicles] its orders that are not known yet
    can_wait: Ints  # [vehicles]
    paid: Ints  # [vehicles] its worth if it leaves now, or else 0


def departures_in(p: Problem, s: Routes) -> Departures:
    """The routes' `model_state` has one column for nodes, and TALLIES for vehicles."""
    tallies = node_count(p)
    return Departures(
        later=wide(p.constraint_data[p.accepted]),
        prices=p.constraint_data,
        delayed=view(s.model_state, 0, tallies),
        worth=view(s.model_state, tallies, p.vehicles),
        awaited=view(s.model_state, tallies + p.vehicles, p.vehicles),
        can_wait=view(s.model_state, tallies + 2 * p.vehicles, p.vehicles),
        paid=view(s.model_state, tallies + 3 * p.vehicles, p.vehicles),
    )


def price_of(p: Problem, d: Departures, order: int) -> int:
    return wide(d.prices[order]) if order < p.accepted else 0


def leaves_now(d: Departures, vehicle: int) -> bool:
    return d.awaited[vehicle] == 0 and (d.worth[vehicle] < 0 or not d.can_wait[vehicle])


def choose_departure(p: Problem, s: Routes, d: Departures, vehicle: int) -> int:
    """Returns the change in what the route pays, or UNPLACED if it can leave at neither time."""
    first, before = head(p, vehicle), d.paid[vehicle]
    d.can_wait[vehicle] = wide(d.delayed[first] + s.leg[first] <= s.latest[first])
    d.paid[vehicle] = d.worth[vehicle] if leaves_now(d, vehicle) else 0
    if not is_feasible(s, vehicle) or (d.awaited[vehicle] and not d.can_wait[vehicle]):
        return UNPLACED
    return (d.paid[vehicle] - before) * PRICE_UNIT


def reprice(p: Problem, s: Routes, d: Departures, vehicle: int) -> int:
    """After any change to a route, for one thread. Returns what `choose_departure` does."""
    node, worth, awaited = head(p, vehicle), 0, 0
    d.delayed[node] = clock = max(d.later, wide(p.opens[node]))
    clock, node = clock + s.leg[node], wide(s.next[node])
    while node < p.orders:
        worth, awaited = worth + price_of(p, d, node), awaited + (node >= p.accepted)
        d.delayed[node] = clock = max(clock, p.opens[node]) + p.service[node]
        clock, node = clock + s.leg[node], wide(s.next[node])
    d.worth[vehicle], d.awaited[vehicle] = worth, awaited
    return choose_departure(p, s, d, vehicle)


def put_after(p: Problem, s: Routes, d: Departures, order: int, after: int) -> int:
    """A feasible insertion, for one thread. Returns the change in cost."""
    vehicle, change = s.vehicle[after], attach(p, s, order, after)
    retime_around(p, s, order)
    node, clock = order, d.delayed[after] + s.leg[after]
    while node < p.orders:
        clock = max(clock, p.opens[node]) + p.service[node]
        if node != order and clock == d.delayed[node]:
            break
        d.delayed[node] = clock
        clock, node = clock + s.leg[node], s.next[node]
    d.worth[vehicle] += price_of(p, d, order)
    d.awaited[vehicle] += order >= p.accepted
    return change + choose_departure(p, s, d, vehicle)


def priced_move(p: Problem, s: Routes, d: Departures, order: int, node: int) -> int:
    """After a node that is in a route, or NO_MOVE. In masks, since a branch would be a guess."""
    vehicle, arcs = s.vehicle[node], order * p.places
    inward, onward = arcs + node, arcs + p.place[s.next[node]]
    there, rest = p.duration_into[inward], p.service[order] + p.duration[onward]
    last = min(p.closes[order], s.latest[node] - rest)
    slack = (
        s.remaining_capacity[vehicle] - p.demand[order]
        | s.remaining_duration[vehicle] + s.leg[node] - there - rest
    )
    slack |= last - p.opens[order]
    not_now = (last - s.leave[node] - there | -d.awaited[vehicle] | p.accepted - 1 - order) >> 63
    not_later = (last - d.delayed[node] - there | d.can_wait[vehicle] - 1) >> 63
    worth = d.worth[vehicle] + price_of(p, d, order)
    paid = worth & ~not_now & (not_later | worth >> 63)
    cost = p.distance_into[inward] + p.distance[onward] - s.edge[node]
    cost = min(max(cost + (paid - d.paid[vehicle]) * PRICE_UNIT, -DEAREST), DEAREST)
    refused = slack >> 63 | not_now & not_later
    return (cost << 32 | node) & ~refused | NO_MOVE & refused


def cheapest_within(
    p: Problem, s: Routes, d: Departures, order: int, radius: int, overlooked: int
) -> int:
    """The best move among those whose way to the order is at most so much longer than the old."""
    best = NO_MOVE
    for node in range(rank(), p.orders + p.vehicles, size()):
        longer = p.distance_into[order * p.places + node] - s.edge[node]
        if s.vehicle[node] != NONE and node != overlooked and longer <= radius:
            best = min(best, priced_move(p, s, d, order, node))
    return team_min(best)


def cheapest_departure(
    p: Problem, s: Routes, d: Departures, order: int, usual: int, overlooked: int
) -> int:
    """It looks within the usual radius, and further only if all that lies there is dear."""
    price, move = abs(price_of(p, d, order)) * PRICE_UNIT, NO_MOVE
    radius = min(usual + price // 2, NOWHERE)
    for _ in range(2):
        move = cheapest_within(p, s, d, order, radius, overlooked)
        if move >> 32 <= 2 * usual:
            break
        radius = min(max((move >> 32) + price, radius), NOWHERE)
    return move
