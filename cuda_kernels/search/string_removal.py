"""The ruin of Christiaens and Vanden Berghe (2020): strings of orders from neighbouring routes."""

from cuda_kernels.routing.problem import NONE, NOWHERE, Problem
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import (
    Routes,
    first_share,
    share_stride,
)
from cuda_kernels.runtime.team import Ints, rank, size, sync, team_min, team_sum, wide
from cuda_kernels.search.chain import Cuts, Removal
from cuda_kernels.search.route_model import model


def next_target(p: Problem, s: Routes, c: Cuts, strings: int, centre: int, start: int) -> int:
    """The rank of the centre's nearest neighbour, from `start` on, in a route not cut yet."""
    found = NOWHERE
    for k in range(start + rank(), p.neighbours, size()):
        vehicle = s.vehicle[p.near[centre * p.neighbours + k]]
        taken = vehicle == NONE
        for string in range(strings):
            taken |= c.vehicle[string] == vehicle
        if not taken:
            found = k
            break
    return team_min(found)


def choose_strings(
    p: Problem, s: Routes, c: Cuts, centre: int, wanted: int, longest: int, key: int
) -> int:
    """Fill `c` with up to `wanted` strings around an order, and return their number."""
    strings, pooled, order, k = 0, 0, centre, NONE
    while strings < wanted:
        if strings or s.vehicle[centre] == NONE:
            k = next_target(p, s, c, strings, centre, k + 1)
            if k == NOWHERE:
                break
            order = p.near[centre * p.neighbours + k]
        length = 1 + draw_below(key, strings, min(s.stops[s.vehicle[order]], longest))
        if rank() == 0:
            c.vehicle[strings], c.order[strings] = s.vehicle[order], order
            c.first[strings], c.first[strings + 1] = pooled, pooled + length
        sync()  # the next search skips this route
        strings, pooled = strings + 1, pooled + length
    return strings


def cut(p: Problem, s: Routes, c: Cuts, string: int, pool: Ints, key: int) -> int:
    """Take out one string, half the time around a run that stays. Returns the change in cost."""
    vehicle, order, first = c.vehicle[string], c.order[string], c.first[string]
    length = c.first[string + 1] - first
    others, spared = s.stops[vehicle] - length, 0
    if length > 1 and others and draw(key, 0) & 1:
        spared = 1 + draw_below(key, 1, others)
    span = length + spared
    node, after = order, 0
    wanted = draw_below(key, 2, span)
    while after < wanted and s.next[node] < p.orders:
        node, after = s.next[node], after + 1
    for _ in range(span - 1 - after):
        if s.previous[order] >= p.orders:
            break
        order = s.previous[order]
    gap_at, node = 1 + draw_below(key, 3, length - 1) if spared else length, order
    for taken in range(length):
        for _ in range(spared if taken == gap_at else 0):
            node = s.next[node]
        pool[first + taken], node = node, s.next[node]
    later = wide(pool[first + gap_at]) if spared else NONE
    return model.remove_string(p, s, Removal(wide(order), wide(gap_at), later, length - gap_at))


def cut_strings(p: Problem, s: Routes, c: Cuts, strings: int, pool: Ints, key: int) -> int:
    """A thread per string. The change in cost is huge if a shortcut turned out to be slower."""
    change = 0
    for string in range(first_share(p), strings, share_stride(p)):
        change += cut(p, s, c, string, pool, draw(key, string))
    return team_sum(change)
