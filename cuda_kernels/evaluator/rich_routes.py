"""Users' padded routes in the rich route model. Unlike the search's, they may break any rule.

As in `constraints`, a `vehicle` is the row of its first trip. Each function is for one thread.
"""

from typing import NamedTuple

from cuda_kernels.constraints.costs import at_rates, cost_of
from cuda_kernels.constraints.editing import put_after, relink_trip, take_out
from cuda_kernels.constraints.evaluate_route import BROKEN, evaluate_route
from cuda_kernels.constraints.insertion import NODE, NODE_BITS
from cuda_kernels.constraints.layout import SHIPMENTS, has
from cuda_kernels.constraints.legs import last_row, unbroken_time
from cuda_kernels.constraints.shipments import delivery_of, pickup_of
from cuda_kernels.evaluator.populations import RELOAD_STOP
from cuda_kernels.routing.problem import NONE, Problem, head, load_problem, tail
from cuda_kernels.routing.routes import Routes, route_words, routes_in
from cuda_kernels.runtime.binding import outlined
from cuda_kernels.runtime.team import Ints, rank, size, sync, wide
from cuda_kernels.runtime.variants import Problems


class Scope(NamedTuple):
    """Where a team's problem and routes are.

    Each large step opens them anew. A GPU would otherwise keep what all steps derive from them in
    its registers at once, and spill.
    """

    problems: Problems
    problem: int
    work: Ints


def opened(scope: Scope) -> tuple[Problem, Routes]:
    p = load_problem(scope.problems, scope.problem)
    return p, routes_in(p, scope.work)


def clear_scratch(p: Problem, work: Ints) -> None:
    """For the whole team. The constraints take their columns to start at 0."""
    for word in range(rank(), route_words(p), size()):
        work[word] = 0
    sync()  # any thread may use any word


def unpadded_length(stops: Ints, count: int) -> int:
    while count and stops[count - 1] == NONE:
        count -= 1
    return count


@outlined
def link_stops(scope: Scope, vehicle: int, stops: Ints, count: int, i: int, j: int) -> int:
    """Make these a vehicle's stops, with entries i to j reversed. Returns its last trip's row."""
    p, s = opened(scope)
    trip, node = vehicle, head(p, vehicle)
    for k in range(count):
        stop = stops[i + j - k if i <= k <= j else k]
        if stop == RELOAD_STOP:
            s.next[node] = tail(p, trip)
            trip, node = trip + 1, head(p, trip + 1)
        elif stop != NONE:
            s.next[node], node = stop, stop
    s.next[node] = tail(p, trip)
    for row in range(vehicle, last_row(p, vehicle) + 1):
        if row > trip:
            s.next[head(p, row)] = tail(p, row)
        relink_trip(p, s, row)
    return trip


def put_job(p: Problem, s: Routes, job: int, move: int) -> None:
    after, until = move >> NODE_BITS & NODE, move & NODE
    put_after(p, s, job, after)
    if delivery_of(p, job) != NONE:
        put_after(p, s, delivery_of(p, job), job if until == after else until)


def lift(p: Problem, s: Routes, order: int) -> int:
    """Take an order out if it is on a route, and return the vehicle that had it."""
    if order == NONE or s.vehicle[order] == NONE:
        return NONE
    vehicle = wide(p.first_trip[s.vehicle[order]])
    take_out(p, s, order, 1)
    return vehicle


def has_partner(p: Problem, s: Routes, order: int) -> bool:
    """Whether a pick-up's delivery follows on its trip, or a delivery's pick-up came before."""
    pickup, delivery = pickup_of(p, order), delivery_of(p, order)
    partner, node = max(pickup, delivery), order
    while partner != NONE and node != partner and node < p.orders:
        node = s.next[node] if delivery != NONE else s.previous[node]
    return node < p.orders


def keeps_shipments(p: Problem, s: Routes, vehicle: int) -> bool:
    for row in range(vehicle, last_row(p, vehicle) + 1 if has(p, SHIPMENTS) else 0):
        node = s.next[head(p, row)]
        while node < p.orders:
            if not has_partner(p, s, node):
                return False
            node = s.next[node]
    return True


@outlined
def route_cost(scope: Scope, vehicle: int) -> int:
    """A vehicle's cost, plus BROKEN if it is infeasible. Then it is paid for no waiting."""
    p, s = opened(scope)
    if evaluate_route(p, s, vehicle) > BROKEN // 2:
        wages = at_rates(p, vehicle, 0, 0, 0, unbroken_time(p, s, vehicle))
        return cost_of(p, s, vehicle) + wages + BROKEN
    return cost_of(p, s, vehicle) + (0 if keeps_shipments(p, s, vehicle) else BROKEN)


def reverse_until_best(scope: Scope, vehicle: int, stops: Ints, count: int) -> int:
    """First-improvement 2-opt on `stops`, by moves whose result is feasible. Returns the change."""
    start = cost = NONE
    is_improving = count > 1
    while is_improving:
        is_improving = False
        for i in range(count):
            # The first trial reverses nothing. One call serves both, which halves the CUDA code.
            for j in range(i + (cost != NONE), count):
                if cost != NONE and (stops[i] == NONE or stops[j] == NONE):
                    continue
                link_stops(scope, vehicle, stops, count, i, j)
                trial = route_cost(scope, vehicle)
                if cost == NONE:
                    start = cost = trial % BROKEN
                elif trial < cost:
                    cost, is_improving = trial, True
                    for k in range((j - i + 1) // 2):
                        stops[i + k], stops[j - k] = stops[j - k], stops[i + k]
    return cost - start
