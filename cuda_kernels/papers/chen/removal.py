"""The four removals of Chen et al. (section 3.2.1), each a ranking of the placed orders."""

from typing import NamedTuple

from cuda_kernels.papers.exchanges import saving
from cuda_kernels.routing.insertion import remove
from cuda_kernels.routing.problem import INDEX, NO_MOVE, NONE, NOWHERE, Problem
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, rank, size, sync, team_min, team_sum, wide

RANDOM, WORST_FIRST, RELATED, SIMULTANEOUS = range(4)
REMOVALS = 4


class RelatednessScales(NamedTuple):
    farthest: int  # the longest distance
    latest: int  # the last time of the day that matters


def ranking_index(
    p: Problem, s: Routes, m: RelatednessScales, rule: int, order: int, seed: int
) -> int:
    """Lower goes first. `seed` is a random key, a reference order or a time, by the rule."""
    if rule == RANDOM:
        return draw(seed, order) >> 2
    if rule == WORST_FIRST:
        return -saving(p, s, order)
    if rule == RELATED:
        apart = abs(min(p.closes[order], m.latest) - min(p.closes[seed], m.latest))
        return (p.distance[seed * p.places + order] << 20) // m.farthest + (apart << 20) // m.latest
    earliest, latest = s.leave[order] - p.service[order], s.latest[s.previous[order]]
    return max(earliest - seed, seed - latest, 0)


def ranked(keys: Ints, count: int, position: int) -> int:
    """The index with the position-th least key. Each thread reads only the keys that it wrote."""
    found = -NO_MOVE
    for _ in range(position + 1):
        best = NO_MOVE
        for k in range(rank(), count, size()):
            entry = wide(keys[k]) << 32 | k
            best = min(best, entry if entry > found else NO_MOVE)
        found = team_min(best)
    return found & INDEX


def remove_orders(
    p: Problem,
    s: Routes,
    m: RelatednessScales,
    rule: int,
    wanted: int,
    bias: int,
    pool: Ints,
    pooled: int,
    keys: Ints,
    key: int,
) -> int:
    """Algorithm 3: grow the pool to `wanted` orders, or by one at least. Returns its size."""
    placed = 0
    for order in range(rank(), p.orders, size()):
        placed += s.vehicle[order] != NONE
    placed = team_sum(placed)
    for turn in range(min(max(wanted - pooled, 1), placed)):
        own = draw(key, turn + 1)
        now, seed = rule, own
        if rule == SIMULTANEOUS:
            seed = draw_below(key, 0, m.latest)
        elif rule == RELATED and pooled:
            seed = pool[draw_below(own, 0, pooled)]
        elif rule == RELATED:
            now = RANDOM
        for order in range(rank(), p.orders, size()):
            keys[order] = (
                NOWHERE if s.vehicle[order] == NONE else ranking_index(p, s, m, now, order, seed)
            )
        share, rng = 0 if now == RANDOM else 1 << 16, draw_below(own, 1, 1 << 16)
        for _ in range(bias):
            share = share * rng >> 16
        order = ranked(keys, p.orders, share * (placed - turn) >> 16)
        if rank() == 0:
            remove(p, s, order)
            pool[pooled] = order
        sync()  # the next ranking sees this removal
        pooled += 1
    return pooled
