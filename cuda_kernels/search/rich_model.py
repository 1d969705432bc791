"""The route model for all constraints. `RouteModel` says what each function does.

A ruin only relinks. `fill_pool` then evaluates each edited vehicle once.
"""

from cuda_kernels.constraints.compatibility import is_compatible
from cuda_kernels.constraints.editing import evaluate_edits, place, put_after, relink_trip, take_out
from cuda_kernels.constraints.evaluate_route import BROKEN
from cuda_kernels.constraints.insertion import EVERY_ROW, rows_near
from cuda_kernels.constraints.layout import SHIPMENTS, has
from cuda_kernels.constraints.shipments import is_job, pickup_of
from cuda_kernels.constraints.unassigned_penalty import (
    has_options,
    job_penalty,
    job_prize,
    score_unit,
)
from cuda_kernels.routing.insertion import has_room
from cuda_kernels.routing.problem import (
    NONE,
    NOWHERE,
    UNPLACED,
    UNUSABLE,
    WINDOWS,
    WORST,
    Problem,
    tail,
)
from cuda_kernels.routing.random import draw_below
from cuda_kernels.routing.routes import Routes, routes_in
from cuda_kernels.runtime.team import rank, size, sync, team_sum, wide
from cuda_kernels.search import plain_model
from cuda_kernels.search.arc_exchange import ArcExchange, relink
from cuda_kernels.search.chain import (
    BEST,
    RETRIED,
    Chain,
    Focus,
    Removal,
    Trial,
    claim_of,
    retried_order,
)

OPTIONS = 12  # optional orders near a ruin that a step tries, at most; a reassignment tries more
# In a large problem with windows, an order tries only the trips of its nearest orders, except in
# one step of several. In a small one, or where loads rule most trips out, that saves too little.
LARGE, NEAREST, WIDE_EVERY = 150, 16, 8
WANTED, GREED, URGENCY, BREADTH = range(1 << 20, (1 << 20) + 4)  # beside the search's streams

penalty_of, penalty_unit, prize_of = job_penalty, score_unit, job_prize


def prepare_plan(p: Problem, chain: Chain) -> int:
    """A first plan takes every optional order, since routes are dropped sooner than begun."""
    s, placed = chain.routes, 0
    for node in range(rank(), p.orders + p.vehicles, size()):
        s.next[node], s.vehicle[node] = chain.links[node], NONE
    sync()  # a route's links were copied by many threads
    for row in range(rank(), p.vehicles, size()):
        relink_trip(p, s, row)
        placed += s.stops[row]
    is_empty = team_sum(placed) == 0 and chain.scores[BEST] == WORST
    cost = evaluate_edits(p, s, True)
    cost = cost % BROKEN + (UNUSABLE // 2 if cost >= BROKEN else 0)
    for order in range(p.orders):
        if s.vehicle[order] == NONE and is_job(p, order):
            most = NOWHERE if is_empty or job_penalty(p, order) else job_prize(p, order)
            move = place(p, s, order, EVERY_ROW, most, False)
            cost += job_prize(p, order) if s.vehicle[order] == NONE else move >> 32
    return cost


def remove_string(p: Problem, s: Routes, removal: Removal) -> int:
    take_out(p, s, removal.first, removal.first_count)
    if removal.later_count:
        take_out(p, s, removal.later, removal.later_count)
    return 0


def append(p: Problem, s: Routes, order: int, vehicle: int) -> int:
    """It makes only the quick tests: the load from the depot, skills, and the pick-up before."""
    pickup = pickup_of(p, order)
    is_due = pickup == NONE or s.vehicle[pickup] == vehicle
    if is_due and has_room(p, s, order, vehicle) and is_compatible(p, order, vehicle):
        put_after(p, s, order, s.previous[tail(p, vehicle)])
    return 0


def may_exchange_arcs(p: Problem) -> bool:
    return plain_model.may_exchange_arcs(p) and not has(p, SHIPMENTS)


def exchange_arcs(p: Problem, s: Routes, exchange: ArcExchange) -> int:
    own, other = wide(s.vehicle[exchange.own]), wide(s.vehicle[exchange.other])
    relink(p, s, exchange)
    for k in range(1 + (own != other)):
        relink_trip(p, s, other if k else own)
    return 0


def fill_pool(p: Problem, chain: Chain, trial: Trial, focus: Focus, is_reassignment: bool) -> Trial:
    """The pool is made anew, of jobs. Each prize in it counts as won until its job is left out."""
    s, old, pool = chain.routes, routes_in(p, chain.saved), chain.pool.orders
    change, ruined, left_out = evaluate_edits(p, s, is_reassignment), 0, 0
    room, retried = chain.pool.size - min(focus.missing, RETRIED), min(focus.missing, RETRIED)
    won = 0
    if rank() == 0:
        for order in range(p.orders):
            if (s.vehicle[order] == NONE) != (old.vehicle[order] == NONE) and is_job(p, order):
                if s.vehicle[order] != NONE:
                    won += job_prize(p, order)
                elif ruined < room:
                    pool[ruined], ruined = order, ruined + 1
                else:
                    won -= BROKEN
        most = min(
            ruined + 1 + draw_below(focus.key, WANTED, OPTIONS * (1 + 3 * is_reassignment)), room
        )
        for k in range(-1, p.neighbours if has_options(p) else -1):
            order = p.near[focus.centre * p.neighbours + k] if k >= 0 else focus.centre
            is_free = max(s.vehicle[order], old.vehicle[order]) == NONE and is_job(p, order)
            if is_free and ruined < most and not job_penalty(p, order):
                pool[ruined], ruined, won = order, ruined + 1, won + job_prize(p, order)
        for k in range(retried):
            pool[ruined + k] = order = retried_order(chain, focus, k)
            won += job_prize(p, order) if s.vehicle[order] == NONE else 0
            left_out -= job_penalty(p, order)
    change, ruined, left_out = change - team_sum(won), team_sum(ruined), team_sum(left_out)
    return Trial(
        min(change, UNPLACED), ruined, ruined + retried, left_out, trial.exchanged, trial.onto
    )


def insert(p: Problem, s: Routes, order: int, reach: int, most: int, key: int) -> int:
    """An optional job may at times cost more than its prize, for others to follow it."""
    if not job_penalty(p, order):
        greed = draw_below(key, GREED, 8)
        most = min(most, NOWHERE if greed == 7 else job_prize(p, order) * max(greed - 2, 2) // 2)
    is_large = p.timing == WINDOWS and p.orders >= LARGE and p.neighbours >= NEAREST
    is_wide = not is_large or draw_below(key, BREADTH, WIDE_EVERY) == 0
    rows = EVERY_ROW if is_wide else rows_near(p, s, order, NEAREST)
    return place(p, s, order, rows, most, plain_model.blinks(order, key))


def sort_key(p: Problem, order: int, position: int, key: int) -> int:
    rule = draw_below(key, URGENCY, 4)
    if rule == 0 and job_penalty(p, order) > 2:
        return -(1 << 30) - min(job_penalty(p, order), 1 << 29)
    if rule == 0 and has_options(p):
        return -(1 << 30) if job_penalty(p, order) else -job_prize(p, order)
    return plain_model.sort_key(p, order, position, key)


def claims_of(p: Problem, chain: Chain, trial: Trial) -> int:
    old, new, claims = routes_in(p, chain.saved), chain.routes, 0
    for node in range(p.orders + p.vehicles):
        if old.next[node] != new.next[node] or old.vehicle[node] != new.vehicle[node]:
            claims |= 1 << claim_of(p, old.vehicle[node]) | 1 << claim_of(p, new.vehicle[node])
    return claims
