"""Ruin-and-recreate annealing (Christiaens and Vanden Berghe, 2020), a team per chain.

Every thread draws the same random numbers and takes the same branches.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import (
    NO_MOVE,
    NONE,
    NOWHERE,
    PLAIN,
    UNPLACED,
    WITH_WINDOWS,
    Problem,
    load_problem,
)
from cuda_kernels.routing.random import draw, draw_below, exponential
from cuda_kernels.routing.routes import Routes, broken_routes, copy_words, route_words
from cuda_kernels.runtime.team import Ints, LongTable, rank, row, size, sync, team_sum, wide
from cuda_kernels.runtime.variants import Problems, tuned_for
from cuda_kernels.search.arc_exchange import choose_exchange, exchange_arcs, may_exchange_arcs
from cuda_kernels.search.chain import (
    BEST,
    COST,
    MEAN_STOPS,
    MISSING,
    RETRIED,
    Chain,
    Chains,
    Focus,
    Standing,
    Trial,
    chain_in,
    count_absences,
    drop_trial,
    end_chain,
    keep_if_best,
    keep_trial,
    penalty_of,
    prize_of,
    retried_order,
    start_chain,
)
from cuda_kernels.search.recreate import place_with_blinks, sort_pool
from cuda_kernels.search.route_reassignment import reassign_routes, shortest_route, take_route
from cuda_kernels.search.string_removal import MOST_STRINGS, choose_strings, cut_strings

# The random streams of a step.
CENTRE, STRINGS, LENGTHS, CUTS, SORTING, BLINKS, ACCEPTANCE, RETRY, REASSIGN, EXCHANGE = range(10)
REASSIGN_EVERY = 8  # steps, on average


class Cooling(NamedTuple):
    """One problem's share of a launch, and the columns of `coolings`."""

    steps: int  # NONE skips the problem
    temperature: int  # 256 times the temperature, which falls in a straight line
    end_temperature: int
    by_absences: int  # judge a plan with unplaced orders by their absences, so hard ones get a turn
    group: int  # the teams that share a plan; if several, `anneal` only readies it for `merging`
    vehicle_saving: (
        int  # where vehicles come first, half of one's cost while they are thinned out; or 0
    )


class Limits(NamedTuple):
    longest: int  # string
    strings: int  # at most, times 256
    reach: int  # the neighbours beside which an order may go, or 0 for anywhere
    vehicle_saving: int


@tuned_for(PLAIN, WITH_WINDOWS)
def anneal(
    team: int,
    work: Ints,
    problems: Problems,
    c: Chains,
    coolings: LongTable,
    launch: int,
    first: int,
    last: int,
) -> None:
    """Take steps `first` up to `last` of the problem's row of `coolings`.

    Step 0 begins by inserting what is unplaced. A later one resumes where the last launch ended.
    """
    p = load_problem(problems, team // c.members)
    cooling = load_cooling(coolings, team // c.members)
    if cooling.steps == NONE or not leads(c, cooling, team):
        return
    chain, checkpoint = chain_in(p, work, c, team), row(c.checkpoints, team)
    if first == 0:
        now = start_chain(p, chain)
        stops = mean_stops(p, chain.routes)
        if rank() == 0:
            checkpoint[MEAN_STOPS] = stops
    else:
        now, stops = Standing(checkpoint[COST], checkpoint[MISSING]), checkpoint[MEAN_STOPS]
        copy_words(chain.saved, work, route_words(p))
    best = keep_if_best(p, chain, now, chain.scores[BEST])
    limits = limits_for(p, stops, c, cooling)
    stream = draw(draw(p.seed, launch), team % c.members)

    for step in range(first, min(last, cooling.steps) if cooling.group == 1 else 0):
        key = draw(stream, step)
        threshold = threshold_at(cooling, step, draw(key, ACCEPTANCE))
        trial = ruin(p, chain, limits, now.missing, key)
        trial = recreate(p, chain, limits, trial, now.missing, threshold, key)
        if is_accepted(p, chain, trial, now.missing, threshold, cooling.by_absences):
            now = keep_trial(p, chain, now, trial)
            best = keep_if_best(p, chain, now, best)
        else:
            drop_trial(p, chain, trial)
        count_absences(chain, now.missing)

    end_chain(p, chain, now, best)
    if rank() == 0:
        row(c.checkpoints, team)[COST], row(c.checkpoints, team)[MISSING] = now.cost, now.missing


def leads(c: Chains, cooling: Cooling, team: int) -> bool:
    """Teams that would leave a group short stay idle."""
    member = team % c.members
    return (member % cooling.group == 0) & (member + cooling.group <= c.members)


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
        if key & 2 and may_exchange_arcs(p):
            exchange = choose_exchange(p, s, centre, draw(key, EXCHANGE))
            if exchange.other != NONE:
                own, other = wide(s.vehicle[exchange.own]), wide(s.vehicle[exchange.other])
                change = exchange_arcs(p, s, exchange)
        wanted = min(1 + (draw_below(key, STRINGS, limits.strings) >> 8), MOST_STRINGS)
        strings = choose_strings(p, s, cuts, centre, wanted, limits.longest, draw(key, LENGTHS))
        change += cut_strings(p, s, cuts, strings, pool.orders, draw(key, CUTS))
        ruined = wide(cuts.first[strings]) if strings else 0
    trial = Trial(
        change=change, ruined=ruined, pooled=ruined, left_out=0, exchanged=own, onto=other
    )
    return fill_pool(p, chain, trial, Focus(wide(centre), first, missing, key), is_reassignment)


def fill_pool(p: Problem, chain: Chain, trial: Trial, focus: Focus, is_reassignment: bool) -> Trial:
    """See whether the ruined routes still hold, and add the orders that are tried again."""
    is_broken = (is_reassignment or trial.exchanged != NONE) and broken_routes(p, chain.routes) > 0
    retried = min(focus.missing, RETRIED)
    for k in range(rank(), retried, size()):
        chain.pool.orders[trial.ruined + k] = retried_order(chain, focus, k)
    sync()  # the pool is complete
    change = trial.change + (UNPLACED * 2 if is_broken else 0)
    return Trial(
        change, trial.ruined, trial.ruined + retried, -retried, trial.exchanged, trial.onto
    )


def recreate(
    p: Problem, chain: Chain, limits: Limits, trial: Trial, missing: int, threshold: int, key: int
) -> Trial:
    """Insert the pool's orders in turn, until they are all tried or the trial is lost."""
    sort_pool(p, chain.pool, trial.pooled, draw(key, SORTING))
    s, change, left_out = chain.routes, trial.change, trial.left_out
    is_strict = not (missing or limits.vehicle_saving)
    budget = limits.vehicle_saving + (0 if missing else change)  # too little for a further vehicle
    for turn in range(trial.pooled if change < UNPLACED else 0):
        order = chain.pool.queue[turn]
        if p.mixed_fleet and s.vehicle[order] != NONE:
            continue
        most = budget - change if limits.vehicle_saving else NOWHERE
        move = place_with_blinks(p, s, order, limits.reach, most, draw(key, BLINKS))
        left_out += penalty_of(p, order) if move == NO_MOVE else 0
        change += prize_of(p, order) if move == NO_MOVE else move >> 32
        if is_strict and (left_out or change > threshold):
            change = UNPLACED  # insertions seldom shorten a plan, so the rest cannot save it
            break
    # A refit may have left nothing to insert.
    if (is_strict and change > threshold) or (limits.vehicle_saving and change > budget):
        change = UNPLACED
    return Trial(change, trial.ruined, trial.pooled, left_out, trial.exchanged, trial.onto)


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


def load_cooling(coolings: LongTable, problem: int) -> Cooling:
    words = row(coolings, problem)
    return Cooling(
        steps=words[0],
        temperature=words[1],
        end_temperature=words[2],
        by_absences=words[3],
        group=words[4],
        vehicle_saving=words[5],
    )


def threshold_at(cooling: Cooling, step: int, bits: int) -> int:
    """How much longer this step may make the plan: the temperature times -ln(u)."""
    temperature = (
        cooling.temperature
        + (cooling.end_temperature - cooling.temperature) * step // cooling.steps
    )
    return (temperature * exponential(bits)) >> 16


def mean_stops(p: Problem, s: Routes) -> int:
    """The mean number of stops on a route that has any."""
    routes = 0
    for vehicle in range(rank(), p.vehicles, size()):
        routes += s.stops[vehicle] > 0
    return max(p.orders // max(team_sum(routes), 1), 1)


def limits_for(p: Problem, stops: int, c: Chains, cooling: Cooling) -> Limits:
    """The size of ruins and the reach of insertions that suit routes of so many stops."""
    longest, reach = min(stops, c.longest), min(c.reach, p.neighbours) if stops > c.reach else 0
    strings = max((1024 * c.removed) // (1 + longest) - 256, 256)
    vehicle_saving = cooling.vehicle_saving if p.mixed_fleet else 0
    return Limits(longest=longest, strings=strings, reach=reach, vehicle_saving=vehicle_saving)
