"""The route model for one kind of load and one window. `RouteModel` says what each does."""

from cuda_kernels.routing.insertion import (
    cheapest_anywhere,
    cheapest_nearby,
    eject_violations,
    fits,
    insert_missing,
)
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    UNPLACED,
    UNUSABLE,
    WINDOWS,
    Problem,
    head,
    tail,
)
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import (
    Routes,
    attach,
    broken_routes,
    detach_run,
    is_feasible,
    load_plan,
    plan_cost,
    refresh,
    retime,
    retime_after,
    routes_in,
)
from cuda_kernels.runtime.team import rank, size, sync, wide
from cuda_kernels.search.arc_exchange import ArcExchange, relink
from cuda_kernels.search.chain import (
    MOST_STRINGS,
    RETRIED,
    Chain,
    Focus,
    Removal,
    Trial,
    claim_of,
    retried_order,
)

BLINK = 100  # one position in so many is overlooked
INFEASIBLE = UNUSABLE // MOST_STRINGS  # so that the sum over a ruin's strings does not overflow


def prepare_plan(p: Problem, chain: Chain) -> int:
    s = chain.routes
    load_plan(p, s, chain.links)
    eject_violations(p, s)
    insert_missing(p, s, chain.saved)  # what each order added is of no use here
    return plan_cost(p, s) + (UNUSABLE // 2 if broken_routes(p, s) else 0)


def remove_string(p: Problem, s: Routes, removal: Removal) -> int:
    """In a matrix, the short cut past a string may be the slower way."""
    vehicle = s.vehicle[removal.first]
    change = detach_run(p, s, removal.first, removal.first_count)
    if removal.later_count:
        change += detach_run(p, s, removal.later, removal.later_count)
    retime(p, s, vehicle)
    return change if is_feasible(s, vehicle) else INFEASIBLE


def append(p: Problem, s: Routes, order: int, vehicle: int) -> int:
    last = s.previous[tail(p, vehicle)]
    if not fits(p, s, order, last):
        return 0
    change = attach(p, s, order, last)
    retime_after(p, s, order)
    return change


def may_exchange_arcs(p: Problem) -> bool:
    return p.neighbours > 0 and not (p.reloads or p.move_cost)


def exchange_arcs(p: Problem, s: Routes, exchange: ArcExchange) -> int:
    own, other = wide(s.vehicle[exchange.own]), wide(s.vehicle[exchange.other])
    change, routes = 0, 1 + (own != other)
    for k in range(routes):
        change -= route_cost(p, s, other if k else own)
    relink(p, s, exchange)
    for k in range(routes):
        change += refresh(p, s, other if k else own)
    return change


def route_cost(p: Problem, s: Routes, vehicle: int) -> int:
    cost, node = wide(p.fixed_cost[vehicle]), head(p, vehicle)
    for _ in range(s.stops[vehicle] + 1):
        cost, node = cost + s.edge[node], s.next[node]
    return cost


def fill_pool(p: Problem, chain: Chain, trial: Trial, focus: Focus, is_reassignment: bool) -> Trial:
    is_broken = (is_reassignment or trial.exchanged != NONE) and broken_routes(p, chain.routes) > 0
    retried = min(focus.missing, RETRIED)
    for k in range(rank(), retried, size()):
        chain.pool.orders[trial.ruined + k] = retried_order(chain, focus, k)
    sync()  # the pool is complete
    change = trial.change + (UNPLACED * 2 if is_broken else 0)
    pooled = trial.ruined + retried
    return Trial(change, trial.ruined, pooled, -retried, trial.exchanged, trial.onto)


def sort_key(p: Problem, order: int, position: int, key: int) -> int:
    """At random, largest, farthest or nearest first; with windows, also by their times."""
    rule, depot = draw_below(key, 0, 17 if p.timing == WINDOWS else 11), p.place[tail(p, 0)]
    if rule < 4:
        return draw(key, 1 + position) >> 1
    if rule < 8:
        return -p.demand[order]
    if rule < 11:
        return p.distance[order * p.places + depot] * (-1 if rule < 10 else 1)
    if rule < 13:
        return p.closes[order] - p.opens[order]
    return p.opens[order] if rule < 15 else -p.closes[order]


def blinks(order: int, key: int) -> bool:
    """Whether this insertion overlooks its best position."""
    return draw_below(key, order, BLINK) == 0


def insert(p: Problem, s: Routes, order: int, reach: int, most: int, key: int) -> int:
    move = wide(NONE)
    for _ in range(1 + blinks(order, key)):
        overlooked, move = move & INDEX, NO_MOVE
        if reach:
            move = cheapest_nearby(p, s, order, reach, overlooked)
        if move == NO_MOVE:
            move = cheapest_anywhere(p, s, order, overlooked)
    move = move if not p.mixed_fleet or move >> 32 <= most else NO_MOVE
    if move != NO_MOVE and rank() == 0:
        attach(p, s, order, move & INDEX)
        retime_after(p, s, order)
    sync()  # the next scan sees this insertion
    return move


def penalty_of(p: Problem, order: int) -> int:
    """Every order is required, and all count alike."""
    return 1


def penalty_unit(p: Problem) -> int:
    return UNPLACED


def prize_of(p: Problem, order: int) -> int:
    return 0


def claims_of(p: Problem, chain: Chain, trial: Trial) -> int:
    """Every thread works it out: the pool is short, and few steps get this far."""
    old, new, claims = routes_in(p, chain.saved), chain.routes, 0
    if trial.exchanged != NONE:
        claims = 1 << claim_of(p, trial.exchanged) | 1 << claim_of(p, trial.onto)
    for k in range(trial.pooled):
        order = chain.pool.orders[k]
        was, now = wide(old.vehicle[order]), wide(new.vehicle[order])
        is_same = (was == now) & (old.next[order] == new.next[order])
        if not (is_same & ((now == NONE) | (old.previous[order] == new.previous[order]))):
            claims |= 1 << claim_of(p, was) | 1 << claim_of(p, now)
    return claims
