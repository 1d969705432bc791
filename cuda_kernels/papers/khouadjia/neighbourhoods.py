"""Variable neighbourhood search after Khouadjia et al. (algorithm 3), a team per problem."""

from typing import NamedTuple

from cuda_kernels.papers.exchanges import (
    exchange_orders,
    exchange_tails,
    shift_order,
    swap_orders,
    swap_tails,
)
from cuda_kernels.routing.insertion import (
    cheapest_in_route,
    eject_violations,
    insert,
    insert_missing,
    remove,
)
from cuda_kernels.routing.problem import INDEX, NONE, Problem, load_problem, node_array
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import (
    ROUTE_SLOTS,
    Routes,
    load_plan,
    plan_score,
    refresh,
    routes_in,
    store_plan,
)
from cuda_kernels.routing.tours import TOUR_SLOTS, tours_in
from cuda_kernels.routing.two_opt import two_opt
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, sync
from cuda_kernels.runtime.variants import Problems

SEARCH_SLOTS = ROUTE_SLOTS + TOUR_SLOTS
SWAP, EXCHANGE, REVERSE, CROSS = range(4)
NEIGHBOURHOODS = 4
TRIES = 16  # to draw two orders that suit a neighbourhood


class NeighbourhoodSearch(NamedTuple):
    links: Table  # [problems, orders + vehicles]
    neighbourhood: Table  # [problems, 1] the next one to shake in
    deltas: LongTable  # [problems, vehicles] scratch for 2-opt


def reverse(p: Problem, s: Routes, a: int, b: int) -> None:
    """Turn round the part of a route from one order to the other."""
    node = a
    while node != b and node < p.orders:
        node = s.next[node]
    first, last = (a, b) if node == b else (b, a)
    before, following, node = s.previous[first], s.next[last], first
    while following != last:
        onward = s.next[node]
        s.next[node] = following
        following, node = node, onward
    s.next[before] = last
    refresh(p, s, s.vehicle[a])


def move_to(p: Problem, s: Routes, order: int, vehicle: int) -> None:
    insert(p, s, order, cheapest_in_route(p, s, order, vehicle, False) & INDEX)


def shake(p: Problem, s: Routes, neighbourhood: int, key: int) -> None:
    """One thread makes a random move, with no regard for capacity or time."""
    for attempt in range(TRIES):
        a = draw_below(key, 2 * attempt + 1, p.orders)
        b = draw_below(key, 2 * attempt + 2, p.orders)
        route_a, route_b = s.vehicle[a], s.vehicle[b]
        if a == b or min(route_a, route_b) == NONE:
            continue
        if neighbourhood == SWAP:
            swap_orders(p, s, a, b)
        elif (route_a == route_b) != (neighbourhood == REVERSE):
            continue
        elif neighbourhood == REVERSE:
            reverse(p, s, a, b)
        elif neighbourhood == CROSS:
            swap_tails(p, s, a, b)
        else:
            remove(p, s, a)
            if draw(key, 0) & 1:
                remove(p, s, b)
                move_to(p, s, b, route_a)
            move_to(p, s, a, route_b)
        return


def search_neighbourhoods(
    team: int, work: Ints, problems: Problems, given: NeighbourhoodSearch, first: int, last: int
) -> None:
    """Iterations `first` up to `last`: shake, one best move of each kind, repair, and compare."""
    p = load_problem(problems, team)
    s, links = routes_in(p, work), row(given.links, team)
    spare, other = node_array(p, work, ROUTE_SLOTS), node_array(p, work, ROUTE_SLOTS + 1)
    neighbourhood = row(given.neighbourhood, team)[0]
    load_plan(p, s, links)
    record = plan_score(p, s)
    for iteration in range(first, last):
        if rank() == 0:
            shake(p, s, neighbourhood, draw(p.seed, iteration + 1))
        sync()  # the plan is shaken
        exchange_orders(p, s)
        shift_order(p, s)
        two_opt(p, s, tours_in(p, work, ROUTE_SLOTS), row(given.deltas, team), 1)
        exchange_tails(p, s, spare, other)
        eject_violations(p, s)
        insert_missing(p, s, spare)
        score = plan_score(p, s)
        neighbourhood = 0 if score < record else (neighbourhood + 1) % NEIGHBOURHOODS
        if score <= record:
            record = score
            store_plan(p, s, links)
        else:
            load_plan(p, s, links)
    if rank() == 0:
        row(given.neighbourhood, team)[0] = neighbourhood
