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
from cuda_kernels.search.arc_exchange import choose_crossing, may_relink, relink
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
    prize_of,
    retried_order,
    stake_of,
    start_chain,
)
from cuda_kernels.search.recreate import place_with_blinks, sort_pool
from cuda_kernels.search.route_reassignment import refit, shortest_route, take_route
from cuda_kernels.search.string_removal import MOST_STRINGS, choose_strings, cut_strings

# The random streams of a step.
CENTRE, STRINGS, LENGTHS, CUTS, SORTING, BLINKS, ACCEPTANCE, RETRY, REFIT, CROSSING = range(10)
REFIT_EVERY = 8  # steps, on average


class Schedule(NamedTuple):
    """One problem's share of a launch, and the columns of `schedules`."""

    steps: int  # NONE skips the problem
    heat: int  # 256 times the temperature, which falls in a straight line
    cooled: int
    hunting: int  # judge a plan with unplaced orders by their absences, so hard ones get a turn
    group: int  # the teams that share a plan; if several, `anneal` only readies it for `merging`
    thrift: int  # where vehicles come first, half of one's cost while they are thinned out; or 0


class Limits(NamedTuple):
    longest: int  # string
    strings: int  # at most, times 256
    reach: int  # the neighbours beside which an order may go, or 0 for anywhere
    thrift: int


@tuned_for(PLAIN, WITH_WINDOWS)
def anneal(
    team: int,
    work: Ints,
    problems: Problems,
    c: Chains,
    schedules: LongTable,
    launch: int,
    first: int,
    last: int,
) -> None:
    """Take steps `first` up to `last` of the problem's row of `schedules`.

    Step 0 begins by inserting what is unplaced. A later one resumes where the last launch ended.
    """
    p = load_problem(problems, team // c.members)
    schedule = load_schedule(schedules, team // c.members)
    if schedule.steps == NONE or not leads(c, schedule, team):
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
    limits = limits_for(p, stops, c, schedule)
    stream = draw(draw(p.seed, launch), team % c.members)

    for step in range(first, min(last, schedule.steps) if schedule.group == 1 else 0):
        key = draw(stream, step)
        allowance = allowance_at(schedule, step, draw(key, ACCEPTANCE))
        trial = ruin(p, chain, limits, now.missing, key)
        trial = recreate(p, chain, limits, trial, now.missing, allowance, key)
        if is_accepted(p, chain, trial, now.missing, allowance, schedule.hunting):
            now = keep_trial(p, chain, now, trial)
            best = keep_if_best(p, chain, now, best)
        else:
            drop_trial(p, chain, trial)
        count_absences(chain, now.missing)

    end_chain(p, chain, now, best)
    if rank() == 0:
        row(c.checkpoints, team)[COST], row(c.checkpoints, team)[MISSING] = now.cost, now.missing


def leads(c: Chains, schedule: Schedule, team: int) -> bool:
    """Teams that would leave a group short stay idle."""
    member = team % c.members
    return (member % schedule.group == 0) & (member + schedule.group <= c.members)


def ruin(p: Problem, chain: Chain, limits: Limits, missing: int, key: int) -> Trial:
    """Cut strings or routes around one order into the pool, and add some unplaced orders."""
    s, cuts, pool = chain.routes, chain.cuts, chain.pool
    first, centre = draw_below(key, RETRY, missing), draw_below(key, CENTRE, p.orders)
    if missing and key & 1:
        centre = chain.absent[first]
    own = other = wide(NONE)
    change = ruined = 0
    is_thinning = limits.thrift > 0 and not missing
    is_refit = is_thinning or (p.refits > 0 and draw_below(key, REFIT, REFIT_EVERY) == 0)
    if is_refit:
        if rank() == 0 and is_thinning:
            change, ruined = take_route(p, s, shortest_route(p, s, key), pool.orders, 0)
        elif rank() == 0:
            change, ruined = refit(p, s, centre, pool.orders, draw(key, CUTS))
        change, ruined = team_sum(change), team_sum(ruined)
    else:
        if key & 2 and may_relink(p):
            crossing = choose_crossing(p, s, centre, draw(key, CROSSING))
            if crossing.other != NONE:
                own, other = wide(s.vehicle[crossing.own]), wide(s.vehicle[crossing.other])
                change = relink(p, s, crossing)
        wanted = min(1 + (draw_below(key, STRINGS, limits.strings) >> 8), MOST_STRINGS)
        strings = choose_strings(p, s, cuts, centre, wanted, limits.longest, draw(key, LENGTHS))
        change += cut_strings(p, s, cuts, strings, pool.orders, draw(key, CUTS))
        ruined = wide(cuts.first[strings]) if strings else 0
    trial = Trial(change=change, ruined=ruined, pooled=ruined, left_out=0, relinked=own, onto=other)
    return fill_pool(p, chain, trial, Focus(wide(centre), first, missing, key), is_refit)


def fill_pool(p: Problem, chain: Chain, trial: Trial, focus: Focus, is_refit: bool) -> Trial:
    """See whether the ruined routes still hold, and add the orders that are tried again."""
    is_broken = (is_refit or trial.relinked != NONE) and broken_routes(p, chain.routes) > 0
    retried = min(focus.missing, RETRIED)
    for k in range(rank(), retried, size()):
        chain.pool.orders[trial.ruined + k] = retried_order(chain, focus, k)
    sync()  # the pool is complete
    change = trial.change + (UNPLACED * 2 if is_broken else 0)
    return Trial(change, trial.ruined, trial.ruined + retried, -retried, trial.relinked, trial.onto)


def recreate(
    p: Problem, chain: Chain, limits: Limits, trial: Trial, missing: int, allowance: int, key: int
) -> Trial:
    """Insert the pool's orders in turn, until they are all tried or the trial is lost."""
    sort_pool(p, chain.pool, trial.pooled, draw(key, SORTING))
    s, change, left_out = chain.routes, trial.change, trial.left_out
    is_strict = not (missing or limits.thrift)
    budget = limits.thrift + (0 if missing else change)  # too little for a further vehicle
    for turn in range(trial.pooled if change < UNPLACED else 0):
        order = chain.pool.queue[turn]
        if p.refits and s.vehicle[order] != NONE:
            continue
        most = budget - change if limits.thrift else NOWHERE
        move = place_with_blinks(p, s, order, limits.reach, most, draw(key, BLINKS))
        left_out += stake_of(p, order) if move == NO_MOVE else 0
        change += prize_of(p, order) if move == NO_MOVE else move >> 32
        if is_strict and (left_out or change > allowance):
            change = UNPLACED  # insertions seldom shorten a plan, so the rest cannot save it
            break
    # A refit may have left nothing to insert.
    if (is_strict and change > allowance) or (limits.thrift and change > budget):
        change = UNPLACED
    return Trial(change, trial.ruined, trial.pooled, left_out, trial.relinked, trial.onto)


def is_accepted(
    p: Problem, chain: Chain, trial: Trial, missing: int, allowance: int, hunting: int
) -> bool:
    """Fewer unplaced orders come first, and then the annealing rule."""
    if not missing or trial.change >= UNPLACED:
        return trial.change < UNPLACED
    if hunting:
        return trial.left_out < 0 or absence_change(chain, trial) < 0
    if trial.left_out > 0 or (trial.left_out == 0 and trial.change > allowance):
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


def load_schedule(schedules: LongTable, problem: int) -> Schedule:
    words = row(schedules, problem)
    return Schedule(
        steps=words[0],
        heat=words[1],
        cooled=words[2],
        hunting=words[3],
        group=words[4],
        thrift=words[5],
    )


def allowance_at(schedule: Schedule, step: int, bits: int) -> int:
    """How much longer this step may make the plan: the temperature times -ln(u)."""
    heat = schedule.heat + (schedule.cooled - schedule.heat) * step // schedule.steps
    return (heat * exponential(bits)) >> 16


def mean_stops(p: Problem, s: Routes) -> int:
    """The mean number of stops on a route that has any."""
    routes = 0
    for vehicle in range(rank(), p.vehicles, size()):
        routes += s.stops[vehicle] > 0
    return max(p.orders // max(team_sum(routes), 1), 1)


def limits_for(p: Problem, stops: int, c: Chains, schedule: Schedule) -> Limits:
    """The size of ruins and the reach of insertions that suit routes of so many stops."""
    longest, reach = min(stops, c.longest), min(c.reach, p.neighbours) if stops > c.reach else 0
    strings = max((1024 * c.removed) // (1 + longest) - 256, 256)
    thrift = schedule.thrift if p.refits else 0
    return Limits(longest=longest, strings=strings, reach=reach, thrift=thrift)
