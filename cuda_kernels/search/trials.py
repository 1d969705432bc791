"""How a chain starts, keeps or drops a trial, and remembers its best plan.

A trial edits the routes in scratch memory; then the team either saves them or restores the saved.
"""

from cuda_kernels.routing.problem import NONE, NOWHERE, UNUSABLE, WINDOWS, Problem, node_count
from cuda_kernels.routing.routes import (
    copy_node,
    copy_tallies,
    copy_words,
    model_words,
    route_words,
    routes_in,
    store_plan,
)
from cuda_kernels.runtime.team import Ints, rank, size, sync, team_sum
from cuda_kernels.search.chain import BEST, COST, MISSING, PRESENT, Chain, Standing, Trial
from cuda_kernels.search.route_model import model

WORTH_PICKING = 32  # nodes that are copied whole in the time that one order's take


def start_chain(p: Problem, chain: Chain) -> Standing:
    for word in range(rank(), route_words(p), size()):
        chain.work[word] = 0
    sync()  # scans may read any entry
    cost = model.prepare_plan(p, chain)
    copy_words(chain.work, chain.saved, route_words(p))
    return Standing(cost=cost, missing=list_absent(p, chain))


def list_absent(p: Problem, chain: Chain) -> int:
    """List the required orders that are unplaced, and return their number."""
    count = 0
    if rank() == 0:
        for order in range(p.orders):
            if chain.routes.vehicle[order] == NONE and model.penalty_of(p, order):
                chain.absent[count] = order
                count += 1
    return team_sum(count)


def score_of(p: Problem, chain: Chain, now: Standing) -> int:
    dropped = now.missing > 0 and chain.absent[0] < p.accepted
    penalty = 0
    for k in range(now.missing):
        penalty += model.penalty_of(p, chain.absent[k])
    return now.cost + penalty * model.penalty_unit(p) + (UNUSABLE if dropped else 0)


def keep_trial(p: Problem, chain: Chain, now: Standing, trial: Trial) -> Standing:
    copy_changes(p, chain, trial, chain.work, chain.saved)
    missing = list_absent(p, chain) if now.missing or trial.left_out else 0
    return Standing(cost=now.cost + trial.change, missing=missing)


def drop_trial(p: Problem, chain: Chain, trial: Trial) -> None:
    copy_changes(p, chain, trial, chain.saved, chain.work)


def copy_changes(p: Problem, chain: Chain, trial: Trial, source: Ints, target: Ints) -> None:
    """Copy what a trial changed. In a large plan, that is the pool's orders and their neighbours.

    All is copied where a change passes on along the routes, or a whole team can share the work.
    """
    is_local = trial.exchanged == NONE and p.timing != WINDOWS and not model_words(p)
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


def standing_of(chain: Chain) -> Standing:
    """Where a chain stood when the last launch ended."""
    return Standing(chain.checkpoint[COST], chain.checkpoint[MISSING])


def save_standing(p: Problem, chain: Chain, now: Standing, best: int) -> None:
    """For after a barrier, so that no thread still reads what this writes."""
    if rank() == 0:
        chain.scores[PRESENT], chain.scores[BEST] = score_of(p, chain, now), best
        chain.checkpoint[COST], chain.checkpoint[MISSING] = now.cost, now.missing
