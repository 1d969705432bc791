"""Anneal a possible future for each team, and poll which known orders leave now in it."""

from typing import NamedTuple

from cuda_kernels.routing.insertion import eject_violations
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    UNPLACED,
    WINDOWS,
    Problem,
    load_problem,
)
from cuda_kernels.routing.random import draw, draw_below, exponential
from cuda_kernels.routing.routes import (
    Routes,
    copy_words,
    load_plan,
    route_words,
    routes_in,
    store_plan,
)
from cuda_kernels.runtime.team import (
    Ints,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    team_sum,
    view,
    wide,
)
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search.annealing import (
    ACCEPTANCE,
    BLINKS,
    CENTRE,
    CUTS,
    EXCHANGE,
    LENGTHS,
    SORTING,
    STRINGS,
)
from cuda_kernels.search.arc_exchange import choose_exchange, exchange_arcs, may_exchange_arcs
from cuda_kernels.search.chain import Pool
from cuda_kernels.search.departures import (
    PRICE_UNIT,
    Departures,
    cheapest_departure,
    departure_words,
    departures_in,
    leaves_now,
    price_of,
    put_after,
    reprice,
)
from cuda_kernels.search.recreate import BLINK, sort_pool
from cuda_kernels.search.string_removal import CUT_WORDS, Cuts, choose_strings, cut_strings, cuts_in

LONGEST, MOST_STRINGS = 10, 3  # orders in a string, and strings in a ruin
POOL = LONGEST * MOST_STRINGS
RADIUS_RANK = 12  # the neighbour as far as which an insertion looks first
POLLS = 8  # in a round
LATER, HEAT = range(2)  # the columns of `Scenarios.terms`; the heat is 256 times the temperature


class Scenarios(NamedTuple):
    links: Table  # [teams, orders + vehicles]
    terms: LongTable  # [teams, 2]
    prices: Table  # [teams, accepted orders]
    votes: Table  # [teams, accepted orders] the polls in which it left now
    saved: Table  # [teams, future words]


class Future(NamedTuple):
    routes: Routes
    departures: Departures
    cuts: Cuts
    pool: Pool


def plan_words(p: Problem) -> int:
    return route_words(p) + departure_words(p)


def future_words(p: Problem) -> int:
    return plan_words(p) + CUT_WORDS + 3 * POOL


def anneal_scenarios(
    team: int,
    work: Ints,
    problems: Table,
    f: Scenarios,
    steps: int,
    launch: int,
    first: int,
    last: int,
) -> None:
    """Take steps `first` up to `last` of a round at one temperature, with `steps` before each poll.

    Step 0 begins by inserting what is unplaced. A later one resumes where the last launch ended.
    """
    p = load_problem(Problems(problems, wide(WINDOWS), wide(WINDOWS)), team)
    terms, votes, saved = row(f.terms, team), row(f.votes, team), row(f.saved, team)
    future = future_in(p, work, row(f.prices, team), terms[LATER])
    s, d = future.routes, future.departures
    if first == 0:
        start_future(p, future, work, row(f.links, team))
        copy_words(work, saved, plan_words(p))
    else:
        copy_words(saved, work, plan_words(p))
    for poll in range(first // max(steps, 1), POLLS):
        for step in range(max(poll * steps, first), min((poll + 1) * steps, last)):
            key = draw(draw(p.seed, launch), step)
            threshold = (terms[HEAT] * exponential(draw(key, ACCEPTANCE))) >> 16
            if is_accepted(p, future, threshold, key):
                copy_words(work, saved, plan_words(p))
            else:
                copy_words(saved, work, plan_words(p))
        if last < (poll + 1) * steps:
            break
        for order in range(rank(), p.accepted, size()):
            is_sent = s.vehicle[order] == NONE or leaves_now(d, s.vehicle[order])
            votes[order] = (votes[order] if poll else 0) + is_sent
        sync()  # the routes may change again
    store_plan(p, s, row(f.links, team))


def future_in(p: Problem, work: Ints, prices: Ints, later: int) -> Future:
    pool = plan_words(p) + CUT_WORDS
    return Future(
        routes=routes_in(p, work),
        departures=departures_in(p, work, route_words(p), prices, later),
        cuts=cuts_in(work, plan_words(p)),
        pool=Pool(
            orders=view(work, pool, POOL),
            queue=view(work, pool + POOL, POOL),
            keys=view(work, pool + 2 * POOL, POOL),
            size=wide(POOL),
        ),
    )


def start_future(p: Problem, future: Future, work: Ints, links: Ints) -> None:
    s = future.routes
    for word in range(rank(), plan_words(p), size()):
        work[word] = 0
    sync()  # scans may read any entry
    load_plan(p, s, links)
    eject_violations(p, s)
    for vehicle in range(rank(), p.vehicles, size()):
        reprice(p, s, future.departures, vehicle)
    sync()  # every route has its price
    for order in range(p.orders):
        if s.vehicle[order] == NONE:
            place(p, future, order, False)
    sync()  # no thread still looks for unplaced orders


def place(p: Problem, future: Future, order: int, blinks: bool) -> int:
    """Returns the change in cost, which is UNPLACED if the order fits nowhere."""
    s, d, usual = future.routes, future.departures, 0
    if p.neighbours:
        neighbour = p.near[order * p.neighbours + min(RADIUS_RANK, p.neighbours) - 1]
        usual = wide(p.distance[order * p.places + neighbour])
    move, change = wide(NONE), 0
    for _ in range(1 + blinks):
        move = cheapest_departure(p, s, d, order, usual, move & INDEX)
    if rank() == 0:
        change = UNPLACED if move == NO_MOVE else put_after(p, s, d, order, move & INDEX)
    return team_sum(change)


def is_accepted(p: Problem, future: Future, threshold: int, key: int) -> bool:
    """Ruin and recreate the routes, and give up once no price could make up for the cost."""
    pool, d = future.pool, future.departures
    change, ruined = ruin(p, future, key)
    if change >= UNPLACED // 2:
        return False
    sort_pool(p, pool, ruined, draw(key, SORTING))
    rebate = 0
    for turn in range(ruined):
        rebate -= min(price_of(p, d, pool.queue[turn]), 0) * PRICE_UNIT
    for turn in range(ruined):
        order = wide(pool.queue[turn])
        change += place(p, future, order, draw_below(draw(key, BLINKS), order, BLINK) == 0)
        rebate += min(price_of(p, d, order), 0) * PRICE_UNIT
        if change - rebate > threshold:
            return False
    return change <= threshold


def ruin(p: Problem, future: Future, key: int) -> tuple[int, int]:
    """The change in cost, and the number of orders in the pool."""
    s, d, cuts = future.routes, future.departures, future.cuts
    centre, change, paid = draw_below(key, CENTRE, p.orders), 0, 0
    own = other = wide(NONE)
    if key & 2 and may_exchange_arcs(p):
        exchange = choose_exchange(p, s, centre, draw(key, EXCHANGE))
        if exchange.other != NONE:
            own, other = wide(s.vehicle[exchange.own]), wide(s.vehicle[exchange.other])
            change = exchange_arcs(p, s, exchange)
    wanted = 1 + draw_below(key, STRINGS, MOST_STRINGS)
    strings = choose_strings(p, s, cuts, centre, wanted, LONGEST, draw(key, LENGTHS))
    change += cut_strings(p, s, cuts, strings, future.pool.orders, draw(key, CUTS))
    for k in range(rank(), strings + 2 * (own != NONE), size()):
        vehicle = wide(cuts.vehicle[k]) if k < strings else own if k == strings else other
        is_done = k > strings and own == other
        for string in range(strings if k >= strings else 0):
            is_done |= cuts.vehicle[string] == vehicle
        paid += 0 if is_done else reprice(p, s, d, vehicle)
    return change + team_sum(paid), wide(cuts.first[strings]) if strings else 0
