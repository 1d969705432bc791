"""The recreation of Christiaens and Vanden Berghe (2020): greedy insertion with blinks."""

from cuda_kernels.routing.insertion import cheapest_anywhere, cheapest_nearby
from cuda_kernels.routing.problem import INDEX, NO_MOVE, NONE, WINDOWS, Problem, tail
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import Routes, attach, retime_after
from cuda_kernels.runtime.team import rank, size, sync, wide
from cuda_kernels.search.chain import Pool

BLINK = 100  # one position in so many is overlooked


def sort_key(p: Problem, order: int, position: int, key: int) -> int:
    """At random, largest, farthest or nearest first; with windows, also by their times."""
    rule, depot = draw_below(key, 0, 17 if p.timing == WINDOWS else 11), p.place[tail(p, 0)]
    if rule < 4:
        return draw(key, 1 + position) >> 1
    if rule < 8:
        return -p.demand[order]
    if rule < 11:
        return p.distance[order * p.places + depot] * (-1 if rule < 10 else 1)
    if rule < 13:
        return p.closes[order] - p.opens[order]
    return p.opens[order] if rule < 15 else -p.closes[order]


def sort_pool(p: Problem, pool: Pool, count: int, key: int) -> None:
    for k in range(rank(), count, size()):
        pool.keys[k] = sort_key(p, pool.orders[k], k, key)
    sync()  # all keys are in
    for k in range(rank(), count, size()):
        turn, own = 0, wide(pool.keys[k]) << 32 | k
        for other in range(count):
            turn += (wide(pool.keys[other]) << 32 | other) < own
        pool.queue[turn] = pool.orders[k]
    sync()  # the queue is ready


def place_with_blinks(p: Problem, s: Routes, order: int, reach: int, most: int, key: int) -> int:
    """Insert an order at the cheapest position that is not overlooked, if that costs `most` or
    less. Returns the move.
    """
    move = wide(NONE)
    for _ in range(1 + (draw_below(key, order, BLINK) == 0)):
        overlooked, move = move & INDEX, NO_MOVE
        if reach:
            move = cheapest_nearby(p, s, order, reach, overlooked)
        if move == NO_MOVE:
            move = cheapest_anywhere(p, s, order, overlooked)
    move = move if not p.mixed_fleet or move >> 32 <= most else NO_MOVE
    if move != NO_MOVE and rank() == 0:
        attach(p, s, order, move & INDEX)
        retime_after(p, s, order)
    sync()  # the next scan sees this insertion
    return move
