"""Adaptive large neighbourhood search after Chen et al. (algorithms 1 and 2), a team per problem.

Its problems are packed with their clock, since the start and one removal need each stop's times.
"""

from typing import NamedTuple

from cuda_kernels.papers.chen.regret import InsertionCosts, insert_pool
from cuda_kernels.papers.chen.removal import REMOVALS, RelatednessScales, remove_orders
from cuda_kernels.papers.exchanges import exchange_tails
from cuda_kernels.papers.swarm import ONE
from cuda_kernels.routing.insertion import (
    cheapest_anywhere,
    detour,
    eject_violations,
    fits,
    insert_together,
)
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    UNPLACED,
    UNUSABLE,
    Problem,
    head,
    load_problem,
    node_array,
    node_count,
    tail,
)
from cuda_kernels.routing.random import draw, draw_below, exponential
from cuda_kernels.routing.routes import (
    ROUTE_SLOTS,
    Routes,
    load_plan,
    plan_score,
    routes_in,
    store_plan,
)
from cuda_kernels.routing.tours import TOUR_SLOTS, tours_in
from cuda_kernels.routing.two_opt import two_opt
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    team_min,
    team_sum,
    view,
)
from cuda_kernels.runtime.variants import Problems

ADAPTIVE_SLOTS = ROUTE_SLOTS + TOUR_SLOTS  # and two words for each vehicle and pooled order
REPAIRS, NOISY = 4, 3  # greedy, regret-2, regret-3, and any of those with noise
PAIRS = REMOVALS * REPAIRS
FARTHEST, LATEST, TIME_WEIGHT, OPENING = range(4)  # the columns of `Adaptation.facts`
CURRENT, BEST, PENALTY, TEMPERATURE, STALLED, ITERATIONS = range(6)  # of `Adaptation.state`
WEIGHTS, GAINS, USES = (6 + k * PAIRS for k in range(3))  # which go on with these, for each pair
STATE_WORDS = USES + PAIRS
FINE = 24  # bits of the cooling rate


class Tuning(NamedTuple):
    """The parameters of the paper's table 1. Shares are multiples of 1 / ONE."""

    fewest: int
    most: int
    bias: int
    segment: int
    perturbation: int
    patience: int
    noise: int
    best_gain: int
    better_gain: int
    accepted_gain: int
    reaction: int
    penalty: int
    temperature_factor: int
    cooling: int


class Adaptation(NamedTuple):
    links: Table  # [problems, orders + vehicles]
    best: Table  # [problems, orders + vehicles]
    refused: Table  # [problems, orders] new orders that failed the test of section 3.3
    facts: LongTable  # [problems, 4]
    state: LongTable  # [problems, STATE_WORDS]
    deltas: LongTable  # [problems, vehicles] scratch for 2-opt


def sequential_cost(p: Problem, s: Routes, order: int, after: int, time_weight: int) -> int:
    """Equation 10 with mu = 0.5, doubled. `time_weight` is the cost of 2**16 units of time."""
    following = s.next[after]
    start = max(s.leave[after] + p.duration_into[order * p.places + p.place[after]], p.opens[order])
    arrival = start + p.service[order] + p.duration[order * p.places + p.place[following]]
    delay = max(arrival, p.opens[following]) - max(
        s.leave[after] + s.leg[after], p.opens[following]
    )
    return max(min(detour(p, s, order, after) + (delay * time_weight >> 16), 1 << 30), -(1 << 30))


def insert_sequentially(p: Problem, s: Routes, time_weight: int) -> None:
    """Section 3.1: fill one route after another, each from the farthest order that it can serve."""
    for vehicle in range(p.vehicles):
        best = 0
        while best != NO_MOVE:
            best = NO_MOVE
            for order in range(rank(), p.orders, size()):
                node = head(p, vehicle)
                while s.vehicle[order] == NONE and node != tail(p, vehicle):
                    if fits(p, s, order, node):
                        merit = -detour(p, s, order, node)
                        if s.stops[vehicle]:
                            merit = sequential_cost(p, s, order, node, time_weight)
                        best = min(best, merit << 32 | (order * node_count(p) + node))
                    node = s.next[node]
            best = team_min(best)
            order, after = (best & INDEX) // node_count(p), (best & INDEX) % node_count(p)
            insert_together(p, s, order, NO_MOVE if best == NO_MOVE else after)


def answer_orders(team: int, work: Ints, problems: Problems, a: Adaptation, t: Tuning) -> None:
    """Build the day's first plan, or accept each new order that has a position; then reset."""
    p = load_problem(problems, team)
    s, facts, state = routes_in(p, work), row(a.facts, team), row(a.state, team)
    load_plan(p, s, row(a.links, team))
    if facts[OPENING]:
        insert_sequentially(p, s, facts[TIME_WEIGHT])
    else:
        for order in range(p.accepted, p.orders):
            move = cheapest_anywhere(p, s, order, NONE)
            insert_together(p, s, order, move)
            if rank() == 0:
                row(a.refused, team)[order] = move == NO_MOVE
    score = plan_score(p, s)
    store_plan(p, s, row(a.links, team))
    store_plan(p, s, row(a.best, team))
    if rank() == 0:
        state[CURRENT], state[BEST], state[STALLED] = score, score, 0
        state[PENALTY] = score % UNPLACED * t.penalty >> 12
        state[TEMPERATURE] = score % UNPLACED * t.temperature_factor >> 12
        for pair in range(PAIRS):
            state[WEIGHTS + pair], state[GAINS + pair], state[USES + pair] = ONE, 0, 0


def penalised(score: int, penalty: int) -> int:
    """A plan's cost with the penalty for unassigned orders (equation 16)."""
    return score % UNPLACED + score % UNUSABLE // UNPLACED * penalty


def choose_pair(state: Longs, key: int) -> int:
    total = 0
    for pair in range(PAIRS):
        total += state[WEIGHTS + pair]
    ball, pair = draw_below(key, 0, total), 0
    while ball >= state[WEIGHTS + pair]:
        ball, pair = ball - state[WEIGHTS + pair], pair + 1
    return pair


def reward(state: Longs, t: Tuning, pair: int, gain: int, iteration: int) -> None:
    """Score an operator pair, and update the weights after each segment (equation 15)."""
    if rank() == 0:
        state[GAINS + pair] += gain
        state[USES + pair] += 1
        for k in range(PAIRS if iteration % t.segment == 0 else 0):
            if state[USES + k]:
                change = state[GAINS + k] // state[USES + k] - state[WEIGHTS + k]
                state[WEIGHTS + k] = max(state[WEIGHTS + k] + (t.reaction * change >> 12), 1)
            state[GAINS + k] = state[USES + k] = 0
    sync()  # the wheel is ready for the next spin


def pool_unplaced(p: Problem, s: Routes, refused: Ints, pool: Ints, most: int, key: int) -> int:
    """Pool the unassigned orders, from a random one on, leaving space for one removal."""
    pooled = 0
    if rank() == 0:
        order = draw_below(key, 0, p.orders)
        for _ in range(p.orders):
            if s.vehicle[order] == NONE and not refused[order] and pooled + 1 < most:
                pool[pooled] = order
                pooled += 1
            order = order + 1 if order + 1 < p.orders else 0
    return team_sum(pooled)


def adapt(
    team: int, work: Ints, problems: Problems, a: Adaptation, t: Tuning, first: int, last: int
) -> None:
    """Run ALNS iterations `first` to `last`, or until it stalls. The best plan drops nothing."""
    p = load_problem(problems, team)
    s, links, state = routes_in(p, work), row(a.links, team), row(a.state, team)
    pool, keys = node_array(p, work, ROUTE_SLOTS), node_array(p, work, ROUTE_SLOTS + 1)
    entries, table = t.most * p.vehicles, ADAPTIVE_SLOTS * node_count(p)
    m = RelatednessScales(row(a.facts, team)[FARTHEST], row(a.facts, team)[LATEST])
    current, best, penalty = state[CURRENT], state[BEST], state[PENALTY]
    temperature, stalled = state[TEMPERATURE], state[STALLED]
    load_plan(p, s, links)
    for iteration in range(first + 1, last + 1):
        if stalled >= t.patience:
            break
        key = draw(p.seed, iteration)
        pair, wanted = choose_pair(state, key), t.fewest + draw_below(key, 1, t.most - t.fewest + 1)
        pooled = pool_unplaced(p, s, row(a.refused, team), pool, t.most, draw(key, 2))
        pooled = remove_orders(
            p, s, m, pair // REPAIRS, wanted, t.bias, pool, pooled, keys, draw(key, 3)
        )
        noisy = pair % REPAIRS == NOISY
        level = 1 + (draw_below(key, 4, NOISY) if noisy else pair % REPAIRS)
        noise = m.farthest * t.noise >> 12 if noisy else 0
        offers = InsertionCosts(
            view(work, table, entries), view(work, table + entries, entries), noise
        )
        insert_pool(p, s, offers, pool, pooled, level, draw(key, 5))
        eject_violations(p, s)
        score, gain = plan_score(p, s), 0
        change = penalised(score, penalty) - penalised(current, penalty)
        stalled += 1
        if score < best:
            best, stalled, gain = score, 0, t.best_gain
            store_plan(p, s, row(a.best, team))
        elif change:
            gain = t.better_gain if change < 0 else t.accepted_gain
        if not stalled or change <= temperature * exponential(draw(key, 6)) >> 8:
            current = score
            store_plan(p, s, links)
        else:
            gain = 0
            load_plan(p, s, links)
        reward(state, t, pair, gain, iteration)
        if rank() == 0:
            state[ITERATIONS] = iteration
        temperature = temperature * t.cooling >> FINE
        if iteration % t.perturbation == 0:
            two_opt(p, s, tours_in(p, work, ROUTE_SLOTS), row(a.deltas, team), 1)
            exchange_tails(p, s, pool, keys)
            current = plan_score(p, s)
            store_plan(p, s, links)
            if current < best:
                best, stalled = current, 0
                store_plan(p, s, row(a.best, team))
    if rank() == 0:
        state[CURRENT], state[BEST] = current, best
        state[TEMPERATURE], state[STALLED] = temperature, stalled
