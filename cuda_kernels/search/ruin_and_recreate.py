"""One step of the search (Christiaens and Vanden Berghe, 2020), on any route model.

Every thread draws the same random numbers and takes the same branches.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import NO_MOVE, NONE, NOWHERE, UNPLACED, Problem
from cuda_kernels.routing.random import draw, draw_below, exponential
from cuda_kernels.runtime.team import rank, size, sync, team_sum, wide
from cuda_kernels.search.arc_exchange import choose_exchange
from cuda_kernels.search.chain import MOST_STRINGS, Chain, Focus, Pool, Trial
from cuda_kernels.search.route_model import model
from cuda_kernels.search.route_reassignment import reassign_routes, shortest_route, take_route
from cuda_kernels.search.string_removal import choose_strings, cut_strings

# The random streams of a step.
CENTRE, STRINGS, LENGTHS, CUTS, SORTING, BLINKS, ACCEPTANCE, RETRY, REASSIGN, EXCHANGE = range(10)
REASSIGN_EVERY = 8  # steps, on average


class Limits(NamedTuple):
    """The size of a step."""

    longest: int  # string
    strings: int  # at most, times 256
    reach: int  # the neighbours beside which an order may go, or 0 for anywhere
    vehicle_saving: int  # see `Cooling`
    by_absences: int  # likewise


def ruin_and_recreate(
    p: Problem, chain: Chain, limits: Limits, missing: int, threshold: int, key: int
) -> Trial:
    """Try a step on a plan that leaves `missing` orders out. The caller keeps or drops it."""
    return recreate(p, chain, limits, ruin(p, chain, limits, missing, key), missing, threshold, key)


def threshold_at(temperature: int, key: int) -> int:
    """The acceptance threshold, by which a step may raise the cost: the temperature × -ln(u)."""
    return (temperature * exponential(draw(key, ACCEPTANCE))) >> 16


def ruin(p: Problem, chain: Chain, limits: Limits, missing: int, key: int) -> Trial:
    """Cut strings or routes around one order into the pool, and add some unplaced orders."""
    s, cuts, pool = chain.routes, chain.cuts, chain.pool
    first, centre = draw_below(key, RETRY, missing), draw_below(key, CENTRE, p.orders)
    if missing and key & 1:
        centre = chain.absent[first]
    own = other = wide(NONE)
    change = ruined = 0
    minimises_fleet = limits.vehicle_saving > 0 and not missing
    is_reassignment = minimises_fleet or (
        p.mixed_fleet > 0 and draw_below(key, REASSIGN, REASSIGN_EVERY) == 0
    )
    if is_reassignment:
        if rank() == 0 and minimises_fleet:
            change, ruined = take_route(p, s, shortest_route(p, s, key), pool.orders, 0)
        elif rank() == 0:
            change, ruined = reassign_routes(p, s, centre, pool.orders, draw(key, CUTS))
        change, ruined = team_sum(change), team_sum(ruined)
    else:
        if key & 2 and model.may_exchange_arcs(p):
            exchange = choose_exchange(p, s, centre, draw(key, EXCHANGE))
            if exchange.other != NONE:
                own, other = wide(s.vehicle[exchange.own]), wide(s.vehicle[exchange.other])
                sync()  # every thread has chosen
                change = team_sum(model.exchange_arcs(p, s, exchange) if rank() == 0 else 0)
        wanted = min(1 + (draw_below(key, STRINGS, limits.strings) >> 8), MOST_STRINGS)
        strings = choose_strings(p, s, cuts, centre, wanted, limits.longest, draw(key, LENGTHS))
        change += cut_strings(p, s, cuts, strings, pool.orders, draw(key, CUTS))
        ruined = wide(cuts.first[strings]) if strings else 0
    trial = Trial(change, ruined, pooled=ruined, left_out=0, exchanged=own, onto=other)
    return model.fill_pool(
        p, chain, trial, Focus(wide(centre), first, missing, key), is_reassignment
    )


def recreate(
    p: Problem, chain: Chain, limits: Limits, trial: Trial, missing: int, threshold: int, key: int
) -> Trial:
    """Insert the pool's orders in turn, until they are all tried or the trial is lost."""
    sort_pool(p, chain.pool, trial.pooled, draw(key, SORTING))
    s, change, left_out = chain.routes, trial.change, trial.left_out
    # Unless absences decide, a trial must leave out no more than before, and then cost little more.
    is_strict = not (limits.vehicle_saving or (missing and limits.by_absences))
    budget = limits.vehicle_saving + (0 if missing else change)  # too little for a further vehicle
    for turn in range(trial.pooled if change < UNPLACED else 0):
        order = chain.pool.queue[turn]
        if p.mixed_fleet and s.vehicle[order] != NONE:
            continue
        most = budget - change if limits.vehicle_saving else NOWHERE
        if is_strict and left_out == 0 and model.penalty_of(p, order):
            most = max(min(threshold - change, NOWHERE), -NOWHERE)  # a dearer move loses the trial
        move = model.insert(p, s, order, limits.reach, most, draw(key, BLINKS))
        left_out += model.penalty_of(p, order) if move == NO_MOVE else 0
        change += model.prize_of(p, order) if move == NO_MOVE else move >> 32
        if is_strict and (left_out > 0 or (left_out == 0 and change > threshold)):
            change = UNPLACED  # insertions seldom shorten a plan, so the rest cannot save it
            break
    # A reassignment may have left nothing to insert.
    is_dear = is_strict and left_out == 0 and change > threshold
    if is_dear or (limits.vehicle_saving and change > budget):
        change = UNPLACED
    return Trial(change, trial.ruined, trial.pooled, left_out, trial.exchanged, trial.onto)


def sort_pool(p: Problem, pool: Pool, count: int, key: int) -> None:
    for k in range(rank(), count, size()):
        pool.keys[k] = model.sort_key(p, pool.orders[k], k, key)
    sync()  # all keys are in
    for k in range(rank(), count, size()):
        turn, own = 0, wide(pool.keys[k]) << 32 | k
        for other in range(count):
            turn += (wide(pool.keys[other]) << 32 | other) < own
        pool.queue[turn] = pool.orders[k]
    sync()  # the queue is ready


def is_accepted(
    p: Problem, chain: Chain, trial: Trial, missing: int, threshold: int, by_absences: int
) -> bool:
    """Fewer unplaced orders come first, and then the annealing rule."""
    if not missing or trial.change >= UNPLACED:
        return trial.change < UNPLACED
    if by_absences:
        return trial.left_out < 0 or absence_change(chain, trial) < 0
    if trial.left_out > 0 or (trial.left_out == 0 and trial.change > threshold):
        return False
    return promises_broken(p, chain, trial) == 0


def absence_change(chain: Chain, trial: Trial) -> int:
    """The absences of the orders that the trial leaves out, less those of the ones it retried."""
    change = 0
    for k in range(rank(), trial.pooled, size()):
        order = chain.pool.orders[k]
        change += chain.absences[order] if chain.routes.vehicle[order] == NONE else 0
        change -= chain.absences[order] if k >= trial.ruined else 0
    return team_sum(change)


def promises_broken(p: Problem, chain: Chain, trial: Trial) -> int:
    broken = 0
    for k in range(rank(), trial.pooled, size()):
        order = chain.pool.orders[k]
        broken += order < p.accepted and chain.routes.vehicle[order] == NONE
    return team_sum(broken)
