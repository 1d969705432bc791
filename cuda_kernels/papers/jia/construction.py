"""What Jia's particles and ants share: routes built stop by stop, and their local refinement.

Node `depot_of(p)` stands for the depot, and for the start of every vehicle that is still there.
"""

from cuda_kernels.routing.insertion import fits, insert_missing
from cuda_kernels.routing.problem import (
    NO_MOVE,
    NONE,
    NOWHERE,
    WINDOWS,
    Problem,
    head,
    node_array,
    tail,
)
from cuda_kernels.routing.random import draw_below
from cuda_kernels.routing.routes import (
    ROUTE_SLOTS,
    Routes,
    attach,
    is_feasible,
    refresh,
    retime_around,
)
from cuda_kernels.routing.tours import TOUR_SLOTS, tours_in
from cuda_kernels.routing.two_opt import two_opt
from cuda_kernels.runtime.team import Ints, Longs, rank, size, sync, team_sum

CONSTRUCTION_SLOTS = ROUTE_SLOTS + TOUR_SLOTS


def depot_of(p: Problem) -> int:
    return p.orders + p.under_way


def vertex(p: Problem, node: int) -> int:
    return min(node, depot_of(p))


def may_visit(p: Problem, s: Routes, last: int, target: int) -> bool:
    """Whether a route may go on to an order, or home. A vehicle at the depot must leave it."""
    if target >= p.orders:
        return target == depot_of(p) and last < depot_of(p)
    return s.vehicle[target] == NONE and fits(p, s, target, last)


def distance_to(p: Problem, last: int, target: int) -> int:
    """The distance to an order. The depot counts as farther than any."""
    return p.distance[p.place[last] * p.places + target] if target < p.orders else NOWHERE - 1


def spin(weights: Ints, count: int, key: int) -> int:
    """A roulette wheel over weights that the team has just written; NONE if all are 0."""
    total = 0
    for k in range(rank(), count, size()):
        total += weights[k]
    total = team_sum(total)
    ball, chosen = (draw_below(key, 0, 1 << 16) * total) >> 16, NONE
    while total and ball >= 0:
        chosen += 1
        ball -= weights[chosen]
    sync()  # the weights may be written again
    return chosen


def extend(p: Problem, s: Routes, last: int, order: int) -> None:
    sync()  # every thread has made the same choice from the same state
    if rank() == 0:
        attach(p, s, order, last)
        if p.timing == WINDOWS:
            retime_around(p, s, order)
    sync()  # the route is one stop longer


def lightest(p: Problem, s: Routes, first: int, end: int, skipped: int) -> int:
    """The route with the most room among some vehicles, leaving out those at the depot unused."""
    best = NO_MOVE
    for vehicle in range(first, end):
        if vehicle != skipped and (vehicle < p.under_way or s.stops[vehicle]):
            best = min(best, -s.remaining_capacity[vehicle] << 32 | vehicle)
    return NONE if best == NO_MOVE else best & NOWHERE


def splice(p: Problem, s: Routes, keeper: int, giver: int) -> bool:
    """Hang one route on the end of another, and keep that if it is feasible."""
    if (
        min(keeper, giver) == NONE
        or p.capacity[giver] - s.remaining_capacity[giver] > s.remaining_capacity[keeper]
    ):
        return False
    joint = s.previous[tail(p, keeper)]
    first = s.next[head(p, giver)]
    last = s.previous[tail(p, giver)]
    s.next[joint], s.next[last], s.next[head(p, giver)] = first, tail(p, keeper), tail(p, giver)
    refresh(p, s, keeper)
    feasible = is_feasible(s, keeper)
    if not feasible:
        s.next[joint], s.next[last], s.next[head(p, giver)] = tail(p, keeper), tail(p, giver), first
        refresh(p, s, keeper)
    refresh(p, s, giver)
    return feasible


def refine(p: Problem, s: Routes, work: Ints, deltas: Longs) -> None:
    """Algorithm 1, which merges the lightest routes, and then 2-opt."""
    if rank() == 0:
        for out in range(1, -1, -1):  # first into vehicles that are out, then among the others
            merging = True
            while merging:
                keeper = lightest(
                    p, s, 0 if out else p.under_way, p.under_way if out else p.vehicles, NONE
                )
                merging = splice(p, s, keeper, lightest(p, s, p.under_way, p.vehicles, keeper))
    sync()  # the routes are merged
    insert_missing(p, s, node_array(p, work, ROUTE_SLOTS))  # if the vehicles ran out
    two_opt(p, s, tours_in(p, work, ROUTE_SLOTS), deltas, NOWHERE)
