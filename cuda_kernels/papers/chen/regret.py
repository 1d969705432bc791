"""Greedy, regret and noisy insertion from a table of each order's best move in each route."""

from typing import NamedTuple

from cuda_kernels.routing.insertion import better_along, has_room, insert
from cuda_kernels.routing.problem import INDEX, NO_MOVE, NONE, NOWHERE, Problem
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, rank, size, sync, team_min

UNREACHABLE = 1 << 28  # counts for a missing alternative, so that orders with few options go first


class InsertionCosts(NamedTuple):
    cost: Ints  # [pooled, vehicles] or NOWHERE
    after: Ints  # [pooled, vehicles]
    noise: int  # the most that is added to a cost, or taken from it


def price(
    p: Problem, s: Routes, t: InsertionCosts, order: int, k: int, vehicle: int, key: int
) -> None:
    move, entry = NO_MOVE, k * p.vehicles + vehicle
    if has_room(p, s, order, vehicle):
        move = better_along(p, s, order, vehicle, NO_MOVE, NONE)
    t.cost[entry], t.after[entry] = move >> 32, move & INDEX
    if t.noise and move != NO_MOVE:
        t.cost[entry] += draw_below(key, entry, 2 * t.noise + 1) - t.noise


def urgency(p: Problem, t: InsertionCosts, k: int, level: int) -> int:
    """(Merit << 32 | entry) of an order's best offer; lower goes first. Level 1 is greedy."""
    first = second = third = NOWHERE
    entry = k * p.vehicles
    for other in range(k * p.vehicles, (k + 1) * p.vehicles):
        cost = t.cost[other]
        entry = other if cost < first else entry
        third = min(third, max(second, cost))
        second = min(second, max(first, cost))
        first = min(first, cost)
    if first == NOWHERE:
        return NO_MOVE
    regret = min(second, UNREACHABLE) - first + (min(third, UNREACHABLE) - first) * (level > 2)
    return (first if level == 1 else -regret) << 32 | entry


def insert_pool(
    p: Problem, s: Routes, t: InsertionCosts, pool: Ints, pooled: int, level: int, key: int
) -> None:
    """Insert all that fits. Each thread keeps the rows of its own orders."""
    for k in range(rank(), pooled, size()):
        for vehicle in range(p.vehicles):
            price(p, s, t, pool[k], k, vehicle, key)
    for turn in range(pooled):
        best = NO_MOVE
        for k in range(rank(), pooled, size()):
            if s.vehicle[pool[k]] == NONE:
                best = min(best, urgency(p, t, k, level))
        best = team_min(best)
        if best == NO_MOVE:
            break
        entry = best & INDEX
        if rank() == 0:
            insert(p, s, pool[entry // p.vehicles], t.after[entry])
        sync()  # one route has changed, and its offers are priced again
        for k in range(rank(), pooled, size()):
            if s.vehicle[pool[k]] == NONE:
                price(p, s, t, pool[k], k, entry % p.vehicles, draw(key, turn))
    sync()  # the table is no longer read
