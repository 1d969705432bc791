"""Ruin-and-recreate annealing, a team per chain.

Every thread draws the same random numbers and takes the same branches. A step edits the routes in
scratch memory; then the whole team either saves them or restores the saved ones.
"""

from typing import NamedTuple

from cuda_kernels.chance import draw, draw_below, exponential
from cuda_kernels.insertion import (
    cheapest_anywhere,
    cheapest_nearby,
    eject_violations,
    insert_missing,
)
from cuda_kernels.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    NOWHERE,
    PLAIN,
    UNPLACED,
    UNUSABLE,
    WINDOWS,
    WITH_WINDOWS,
    Problem,
    load_problem,
    node_array,
    node_count,
    tail,
)
from cuda_kernels.routes import (
    ROUTE_SLOTS,
    Routes,
    attach,
    broken_routes,
    copy_words,
    load_plan,
    plan_cost,
    retime,
    retime_around,
    route_words,
    routes_in,
    store_plan,
)
from cuda_kernels.strings import CUT_WORDS, MOST_STRINGS, Cuts, choose_strings, cut_strings
from cuda_kernels.team import Ints, LongTable, Table, rank, row, size, sync, team_sum, view, wide
from cuda_kernels.variants import Problems, tuned_for

CHAIN_SLOTS = ROUTE_SLOTS + 3
CHAIN_WORDS = CUT_WORDS
RETRIED = 6  # unplaced orders that one step tries to work in
BLINK = 100  # one position in so many is overlooked
STEPS, HEAT, COOLED, HUNTING = range(4)  # the columns of a schedule
CENTRE, STRINGS, LENGTHS, CUTS, SORTING, BLINKS, ACCEPTANCE, RETRY = range(8)  # random streams


class Chains(NamedTuple):
    links: Table  # [teams, orders + vehicles]
    best: Table  # [teams, orders + vehicles]
    scores: LongTable  # [teams, 2] of `links` and of `best`
    absences: Table  # [teams, orders] the steps that each order has spent unplaced
    absent: Table  # [teams, orders] the unplaced orders
    saved: Table  # [teams, route words]
    members: int  # chains per problem
    removed: int  # orders that a ruin takes out, on average
    longest: int  # string
    reach: int  # on routes longer than this, an order goes beside so many neighbours only


class Pool(NamedTuple):
    orders: Ints  # in the order of their removal
    queue: Ints  # in the order of their insertion
    keys: Ints


def list_absent(p: Problem, s: Routes, absent: Ints) -> int:
    count = 0
    if rank() == 0:
        for order in range(p.orders):
            if s.vehicle[order] == NONE:
                absent[count] = order
                count += 1
    return team_sum(count)


def score_of(p: Problem, cost: int, absent: Ints, missing: int) -> int:
    dropped = missing > 0 and absent[0] < p.accepted
    return cost + missing * UNPLACED + (UNUSABLE if dropped else 0)


def sort_pool(p: Problem, pool: Pool, count: int, key: int) -> None:
    """At random, largest, farthest or nearest first; with windows, also by their times."""
    rule, depot = draw_below(key, 0, 17 if p.timing == WINDOWS else 11), p.place[tail(p, 0)]
    for k in range(rank(), count, size()):
        order = pool.orders[k]
        if rule < 4:
            pool.keys[k] = draw(key, 1 + k) >> 1
        elif rule < 8:
            pool.keys[k] = -p.demand[order]
        elif rule < 11:
            pool.keys[k] = p.distance[order * p.places + depot] * (-1 if rule < 10 else 1)
        elif rule < 13:
            pool.keys[k] = p.closes[order] - p.opens[order]
        else:
            pool.keys[k] = p.opens[order] if rule < 15 else -p.closes[order]
    sync()  # all keys are in
    for k in range(rank(), count, size()):
        turn, own = 0, wide(pool.keys[k]) << 32 | k
        for other in range(count):
            turn += (wide(pool.keys[other]) << 32 | other) < own
        pool.queue[turn] = pool.orders[k]
    sync()  # the queue is ready


def place_with_blinks(p: Problem, s: Routes, order: int, reach: int, key: int) -> int:
    """Insert an order at the cheapest position that is not overlooked. Returns the move."""
    move = wide(NONE)
    for _ in range(1 + (draw_below(key, order, BLINK) == 0)):
        overlooked, move = move & INDEX, NO_MOVE
        if reach:
            move = cheapest_nearby(p, s, order, reach, overlooked)
        if move == NO_MOVE:
            move = cheapest_anywhere(p, s, order, overlooked)
    if move != NO_MOVE and rank() == 0:
        attach(p, s, order, move & INDEX)
        if p.reloads:
            retime(p, s, s.vehicle[order])
        elif p.timing == WINDOWS:
            retime_around(p, s, order)
    sync()  # the next scan sees this insertion
    return move


def add_absent(pool: Pool, pooled: int, absent: Ints, missing: int, first: int) -> int:
    """Add some unplaced orders to the pool, and return its new size."""
    retried = min(missing, RETRIED)
    for k in range(rank(), retried, size()):
        pool.orders[pooled + k] = absent[(first + k) % missing]
    sync()  # the pool is complete
    return pooled + retried


def absence(s: Routes, pool: Pool, start: int, end: int, absences: Ints, left: bool) -> int:
    """The absences of a stretch of the pool: of all its orders, or of those `left` unplaced."""
    total = 0
    for k in range(start + rank(), end, size()):
        if not left or s.vehicle[pool.orders[k]] == NONE:
            total += absences[pool.orders[k]]
    return team_sum(total)


def promises_broken(p: Problem, s: Routes, pool: Pool, pooled: int) -> int:
    broken = 0
    for k in range(rank(), pooled, size()):
        broken += pool.orders[k] < p.accepted and s.vehicle[pool.orders[k]] == NONE
    return team_sum(broken)


def mean_stops(p: Problem, s: Routes) -> int:
    routes = 0
    for vehicle in range(rank(), p.vehicles, size()):
        routes += s.stops[vehicle] > 0
    return max(p.orders // max(team_sum(routes), 1), 1)


@tuned_for(PLAIN, WITH_WINDOWS)
def anneal(
    team: int, work: Ints, problems: Problems, c: Chains, schedules: LongTable, launch: int
) -> None:
    """Insert what is unplaced, then take the steps that the problem's row of `schedules` asks for.

    The temperature falls in a straight line from HEAT to COOLED. While HUNTING, a plan with
    unplaced orders is judged by their absences alone, so that hard orders get their turn.
    """
    p, schedule = load_problem(problems, team // c.members), row(schedules, team // c.members)
    s, saved, scores = routes_in(p, work), row(c.saved, team), row(c.scores, team)
    absent, absences = row(c.absent, team), row(c.absences, team)
    pool = Pool(
        node_array(p, work, ROUTE_SLOTS),
        node_array(p, work, ROUTE_SLOTS + 1),
        node_array(p, work, ROUTE_SLOTS + 2),
    )
    end = CHAIN_SLOTS * node_count(p)
    cuts = Cuts(
        view(work, end, MOST_STRINGS),
        view(work, end + MOST_STRINGS, MOST_STRINGS),
        view(work, end + 2 * MOST_STRINGS, MOST_STRINGS + 1),
    )
    words, best, steps = route_words(p), scores[1], schedule[STEPS]
    if steps == NONE:
        return
    for word in range(rank(), words, size()):
        work[word] = 0
    sync()  # scans may read any entry
    load_plan(p, s, row(c.links, team))
    eject_violations(p, s)
    insert_missing(p, s, pool.keys)
    cost = plan_cost(p, s) + (UNUSABLE // 2 if broken_routes(p, s) else 0)
    missing = list_absent(p, s, absent)
    copy_words(work, saved, words)
    stops = mean_stops(p, s)
    longest, reach = min(stops, c.longest), min(c.reach, p.neighbours) if stops > c.reach else 0
    chain = draw(draw(p.seed, launch), team % c.members)

    for step in range(steps + 1):
        if score_of(p, cost, absent, missing) < best:
            best = score_of(p, cost, absent, missing)
            store_plan(p, s, row(c.best, team))
        if step == steps:
            break
        key = draw(chain, step)
        heat = schedule[HEAT] + (schedule[COOLED] - schedule[HEAT]) * step // steps
        allowance = (heat * exponential(draw(key, ACCEPTANCE))) >> 16
        first, centre = draw_below(key, RETRY, missing), draw_below(key, CENTRE, p.orders)
        if missing and key & 1:
            centre = absent[first]
        most = (1024 * c.removed) // (1 + longest) - 256  # strings, times 256
        wanted = min(1 + (draw_below(key, STRINGS, max(most, 256)) >> 8), MOST_STRINGS)
        strings = choose_strings(p, s, cuts, centre, wanted, longest, draw(key, LENGTHS))
        change = cut_strings(p, s, cuts, strings, pool.orders, draw(key, CUTS))
        ruined = wide(cuts.first[strings]) if strings else 0
        pooled = add_absent(pool, ruined, absent, missing, first)
        sort_pool(p, pool, pooled, draw(key, SORTING))

        more_missing, accept = ruined - pooled, change < UNPLACED
        for turn in range(pooled if accept else 0):
            move = place_with_blinks(p, s, pool.queue[turn], reach, draw(key, BLINKS))
            more_missing += move == NO_MOVE
            change += 0 if move == NO_MOVE else move >> 32
            if not missing and (more_missing or change > allowance):
                accept = False  # insertions seldom shorten a plan, so this step is lost
                break
        if missing and accept and more_missing >= 0:
            if schedule[HUNTING]:
                before = absence(s, pool, ruined, pooled, absences, False)
                accept = absence(s, pool, 0, pooled, absences, True) < before
            else:
                accept = more_missing == 0 and change <= allowance
        if missing and accept and not schedule[HUNTING]:
            accept = promises_broken(p, s, pool, pooled) == 0
        copy_words(work if accept else saved, saved if accept else work, words)
        cost += change if accept else 0
        if missing:
            missing = list_absent(p, s, absent) if accept else missing
            for k in range(rank(), missing, size()):
                absences[absent[k]] = min(absences[absent[k]] + 1, NOWHERE - 1)

    store_plan(p, s, row(c.links, team))
    if rank() == 0:
        scores[0], scores[1] = score_of(p, cost, absent, missing), best
