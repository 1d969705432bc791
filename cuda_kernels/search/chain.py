"""An annealing chain: its memory, where it stands, and how it keeps or drops a trial.

A trial edits the routes in scratch memory; then the team either saves them or restores the saved.
"""

from typing import NamedTuple

from cuda_kernels.routing.insertion import eject_violations, insert_missing
from cuda_kernels.routing.problem import (
    NONE,
    NOWHERE,
    UNPLACED,
    UNUSABLE,
    WINDOWS,
    Problem,
    node_count,
)
from cuda_kernels.routing.routes import (
    Routes,
    broken_routes,
    copy_node,
    copy_tallies,
    copy_words,
    load_plan,
    plan_cost,
    route_words,
    routes_in,
    store_plan,
)
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    team_sum,
    view,
)
from cuda_kernels.search.string_removal import CUT_WORDS, Cuts, cuts_in

RETRIED = 6  # unplaced orders that one step tries to work in
MOST_REASSIGNED = 160  # orders that a step on whole routes may take out
WORTH_PICKING = 32  # nodes that are copied whole in the time that one order's take
PRESENT, BEST = range(2)  # the columns of `Chains.scores`
COST, MISSING, MEAN_STOPS = range(3)  # the columns of `Chains.checkpoints`


class Chains(NamedTuple):
    links: Table  # [teams, orders + vehicles]
    best: Table  # [teams, orders + vehicles]
    scores: LongTable  # [teams, 2]
    absences: Table  # [teams, orders] the steps that each order has spent unplaced
    absent: Table  # [teams, orders] the unplaced orders
    saved: Table  # [teams, chain words]
    checkpoints: LongTable  # [teams, 3] what a chain needs, beside `saved`, to resume a schedule
    members: int  # chains per problem
    removed: int  # orders that a ruin takes out, on average
    longest: int  # string
    reach: int  # on routes longer than this, an order goes beside so many neighbours only


class Pool(NamedTuple):
    orders: Ints  # in the order of their removal
    queue: Ints  # in the order of their insertion
    keys: Ints
    size: int


class Chain(NamedTuple):
    """One team's scratch memory, and its rows of `Chains`."""

    work: Ints
    routes: Routes
    cuts: Cuts
    pool: Pool
    links: Ints
    best: Ints
    scores: Longs
    absences: Ints
    absent: Ints
    saved: Ints


class Standing(NamedTuple):
    cost: int
    missing: int  # orders, which `absent` lists


class Trial(NamedTuple):
    change: int  # in cost; UNPLACED or more once the trial is lost
    ruined: int  # orders that were cut out, which come first in the pool
    pooled: int  # those and the unplaced orders that are tried again
    left_out: int  # the stakes of those left out, less those of the ones tried again
    exchanged: int  # the vehicles whose arcs were exchanged before the ruin, or NONE
    onto: int


class Focus(NamedTuple):
    """Where a step looks for unplaced orders to try again."""

    centre: int  # of its ruin
    first: int  # among the absent orders
    missing: int
    key: int


def retried_order(chain: Chain, focus: Focus, turn: int) -> int:
    at = focus.first + turn
    return chain.absent[at - (focus.missing if at >= focus.missing else 0)]


def pool_size(p: Problem, removed: int, longest: int) -> int:
    """Several strings together are shorter than four times the average."""
    return min(max(4 * removed, longest, MOST_REASSIGNED * p.mixed_fleet) + RETRIED, p.orders)


def chain_words(p: Problem, removed: int, longest: int) -> int:
    return route_words(p) + CUT_WORDS + 3 * pool_size(p, removed, longest)


def chain_in(p: Problem, work: Ints, c: Chains, team: int) -> Chain:
    start, length = route_words(p) + CUT_WORDS, pool_size(p, c.removed, c.longest)
    return Chain(
        work=work,
        routes=routes_in(p, work),
        cuts=cuts_in(work, route_words(p)),
        pool=Pool(
            orders=view(work, start, length),
            queue=view(work, start + length, length),
            keys=view(work, start + 2 * length, length),
            size=length,
        ),
        links=row(c.links, team),
        best=row(c.best, team),
        scores=row(c.scores, team),
        absences=row(c.absences, team),
        absent=row(c.absent, team),
        saved=row(c.saved, team),
    )


def penalty_of(p: Problem, order: int) -> int:
    """What leaving an order out counts for, before any cost."""
    return 1


def prize_of(p: Problem, order: int) -> int:
    """What it adds to the cost."""
    return 0


def shortfall_of(p: Problem, chain: Chain, missing: int) -> int:
    return missing * UNPLACED


def list_absent(p: Problem, chain: Chain) -> int:
    count = 0
    if rank() == 0:
        for order in range(p.orders):
            if chain.routes.vehicle[order] == NONE and penalty_of(p, order):
                chain.absent[count] = order
                count += 1
    return team_sum(count)


def score_of(p: Problem, chain: Chain, now: Standing) -> int:
    dropped = now.missing > 0 and chain.absent[0] < p.accepted
    return now.cost + shortfall_of(p, chain, now.missing) + (UNUSABLE if dropped else 0)


def start_chain(p: Problem, chain: Chain) -> Standing:
    for word in range(rank(), route_words(p), size()):
        chain.work[word] = 0
    sync()  # scans may read any entry
    cost = ready_plan(p, chain)
    copy_words(chain.work, chain.saved, route_words(p))
    return Standing(cost=cost, missing=list_absent(p, chain))


def ready_plan(p: Problem, chain: Chain) -> int:
    """Load the chain's plan, mend it, insert what is unplaced, and return the cost."""
    s = chain.routes
    load_plan(p, s, chain.links)
    eject_violations(p, s)
    insert_missing(p, s, chain.saved)  # what each order added is of no use here
    return plan_cost(p, s) + (UNUSABLE // 2 if broken_routes(p, s) else 0)


def keep_trial(p: Problem, chain: Chain, now: Standing, trial: Trial) -> Standing:
    copy_changes(p, chain, trial, chain.work, chain.saved)
    missing = list_absent(p, chain) if now.missing or trial.left_out else 0
    return Standing(cost=now.cost + trial.change, missing=missing)


def drop_trial(p: Problem, chain: Chain, trial: Trial) -> None:
    copy_changes(p, chain, trial, chain.saved, chain.work)


def copy_changes(p: Problem, chain: Chain, trial: Trial, source: Ints, target: Ints) -> None:
    """Of a large plan, one thread copies only the pool's orders and their neighbours, old and new.

    A team is quicker with all of it, and windows pass a change on along the routes.
    """
    is_local = trial.exchanged == NONE and p.timing != WINDOWS
    if size() > 1 or not is_local or node_count(p) < WORTH_PICKING * trial.pooled:
        copy_words(source, target, route_words(p))
        return
    kept, lost, pool = routes_in(p, source), routes_in(p, target), chain.pool
    for k in range(trial.pooled):
        pool.keys[k], pool.queue[k] = lost.previous[pool.orders[k]], lost.next[pool.orders[k]]
    for k in range(trial.pooled):
        order = pool.orders[k]
        for node in order, pool.keys[k], pool.queue[k], kept.previous[order], kept.next[order]:
            copy_node(p, kept, lost, max(node, 0))
    for vehicle in range(p.vehicles):
        copy_tallies(p, kept, lost, vehicle)


def keep_if_best(p: Problem, chain: Chain, now: Standing, best: int) -> int:
    score = score_of(p, chain, now)
    if score < best:
        store_plan(p, chain.routes, chain.best)
    return min(score, best)


def count_absences(chain: Chain, missing: int) -> None:
    for k in range(rank(), missing, size()):
        chain.absences[chain.absent[k]] = min(chain.absences[chain.absent[k]] + 1, NOWHERE - 1)


def end_chain(p: Problem, chain: Chain, now: Standing, best: int) -> None:
    store_plan(p, chain.routes, chain.links)
    if rank() == 0:
        chain.scores[PRESENT], chain.scores[BEST] = score_of(p, chain, now), best
