"""The same search on routes that follow `rules`: what it does differently, and its kernels.

They are kernels of their own, so a plain problem neither runs nor compiles any of this.
"""

from cuda_kernels.constraints.editing import evaluate_edits, place, put_last, relink_trip, take_out
from cuda_kernels.constraints.evaluate_route import BROKEN
from cuda_kernels.constraints.layout import NODE_COLUMNS, ROW_COLUMNS, SHIPMENTS, has
from cuda_kernels.constraints.shipments import is_job
from cuda_kernels.constraints.unassigned_penalty import (
    has_options,
    job_penalty,
    job_prize,
    penalty_unit,
)
from cuda_kernels.routing import routes
from cuda_kernels.routing.problem import (
    NONE,
    NOWHERE,
    UNPLACED,
    UNUSABLE,
    WORST,
    Problem,
    node_count,
)
from cuda_kernels.routing.random import draw_below
from cuda_kernels.routing.routes import (
    Routes,
    copy_node,
    copy_tallies,
    copy_words,
    route_words,
    routes_in,
)
from cuda_kernels.runtime.binding import Function, Specialiser
from cuda_kernels.runtime.team import Ints, rank, size, sync, team_sum
from cuda_kernels.search import annealing, arc_exchange, merging, recreate, route_reassignment
from cuda_kernels.search import chain as chains
from cuda_kernels.search.arc_exchange import may_exchange_arcs
from cuda_kernels.search.chain import (
    BEST,
    PRESENT,
    RETRIED,
    Chain,
    Focus,
    Standing,
    Trial,
    retried_order,
)
from cuda_kernels.search.merging import claim_of
from cuda_kernels.search.recreate import BLINK, sort_key

OPTIONS = 12  # optional orders near a ruin that a step tries, at most; a refit tries more
WANTED, GREED, URGENCY = range(1 << 20, (1 << 20) + 3)  # random streams beside the search's own


def ready_plan(p: Problem, chain: Chain) -> int:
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
            move = place(p, s, order, most, False)
            cost += job_prize(p, order) if s.vehicle[order] == NONE else move >> 32
    return cost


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


def place_with_blinks(p: Problem, s: Routes, order: int, reach: int, most: int, key: int) -> int:
    """An optional job may at times cost more than its prize, for others to follow it."""
    if not job_penalty(p, order):
        greed = draw_below(key, GREED, 8)
        most = min(most, NOWHERE if greed == 7 else job_prize(p, order) * max(greed - 2, 2) // 2)
    return place(p, s, order, most, draw_below(key, order, BLINK) == 0)


def sort_key_by_penalty(p: Problem, order: int, position: int, key: int) -> int:
    rule = draw_below(key, URGENCY, 4)
    if rule == 0 and job_penalty(p, order) > 2:
        return -(1 << 30) - min(job_penalty(p, order), 1 << 29)
    if rule == 0 and has_options(p):
        return -(1 << 30) if job_penalty(p, order) else -job_prize(p, order)
    return sort_key(p, order, position, key)


def shortfall_of(p: Problem, chain: Chain, missing: int) -> int:
    penalties = 0
    for k in range(missing):
        penalties += job_penalty(p, chain.absent[k])
    return penalties * penalty_unit(p)


def standing_of(p: Problem, chain: Chain) -> Standing:
    missing = 0
    for order in range(rank(), p.orders, size()):
        missing += chain.links[order] == NONE and job_penalty(p, order) > 0
    cost = chain.scores[PRESENT] & (penalty_unit(p) - 1 | UNUSABLE // 2)
    return Standing(cost=cost, missing=team_sum(missing))


def claims_of(p: Problem, chain: Chain, trial: Trial) -> int:
    old, new, claims = routes_in(p, chain.saved), chain.routes, 0
    for node in range(p.orders + p.vehicles):
        if old.next[node] != new.next[node] or old.vehicle[node] != new.vehicle[node]:
            claims |= 1 << claim_of(p, old.vehicle[node]) | 1 << claim_of(p, new.vehicle[node])
    return claims


def model_words(p: Problem) -> int:
    return (
        p.constraint_data[NODE_COLUMNS] * node_count(p)
        + p.constraint_data[ROW_COLUMNS] * p.vehicles
    )


def copy_all(p: Problem, chain: Chain, trial: Trial, source: Ints, target: Ints) -> None:
    copy_words(source, target, route_words(p))


def copy_whole_node(p: Problem, source: Routes, s: Routes, node: int) -> None:
    copy_node(p, source, s, node)
    for word in range(node, p.constraint_data[NODE_COLUMNS] * node_count(p), node_count(p)):
        s.model_state[word] = source.model_state[word]


def copy_whole_row(p: Problem, source: Routes, s: Routes, row: int) -> None:
    copy_tallies(p, source, s, row)
    for word in range(
        p.constraint_data[NODE_COLUMNS] * node_count(p) + row, model_words(p), p.vehicles
    ):
        s.model_state[word] = source.model_state[word]


def may_relink_singles(p: Problem) -> bool:
    return may_exchange_arcs(p) and not has(p, SHIPMENTS)


def left_to_the_review(p: Problem, s: Routes, row: int) -> int:
    return 0


def seems_feasible(s: Routes, row: int) -> bool:
    return True


REPLACED: dict[Function, Function] = {
    routes.model_words: model_words,
    routes.detach_run: take_out,
    routes.refresh: relink_trip,
    routes.retime: left_to_the_review,
    routes.is_feasible: seems_feasible,
    routes.copy_node: copy_whole_node,
    routes.copy_tallies: copy_whole_row,
    chains.ready_plan: ready_plan,
    chains.copy_changes: copy_all,
    chains.penalty_of: job_penalty,
    chains.prize_of: job_prize,
    chains.shortfall_of: shortfall_of,
    annealing.fill_pool: fill_pool,
    recreate.sort_key: sort_key_by_penalty,
    recreate.place_with_blinks: place_with_blinks,
    route_reassignment.append: put_last,
    arc_exchange.may_exchange_arcs: may_relink_singles,
    arc_exchange.route_cost: left_to_the_review,
    merging.standing_of: standing_of,
    merging.claims_of: claims_of,
}
_rich = Specialiser(REPLACED)
anneal_rich = _rich.kernel(annealing.anneal, "anneal_rich", __name__)
propose_rich = _rich.kernel(merging.propose, "propose_rich", __name__)
merge_rich = _rich.kernel(merging.merge, "merge_rich", __name__)
rich_chain_words = _rich.copy(chains.chain_words)
