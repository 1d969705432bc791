"""How ESS-PSO compares plans and learns from a guide: Zhang et al., sections III-A-1 and III-B."""

from cuda_kernels.papers.exchanges import swap_orders
from cuda_kernels.routing.insertion import fits, insert
from cuda_kernels.routing.problem import NONE, Problem, head, tail
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import Routes, is_feasible, refresh
from cuda_kernels.runtime.team import Ints, rank, size, sync, team_sum


def auxiliary_code(orders: int, vehicles: int, carrier: Ints, code: Ints, last: Ints) -> None:
    """Each order's next lower one on its route; for the lowest, the highest. `last` is scratch."""
    for vehicle in range(vehicles):
        last[vehicle] = NONE
    for _ in range(2):  # the first pass leaves each route's highest order for the second
        for order in range(orders):
            code[order] = NONE
            if carrier[order] != NONE:
                code[order], last[carrier[order]] = last[carrier[order]], order


def fingerprint(p: Problem, s: Routes, code: Ints, last: Ints) -> int:
    """A hash of the auxiliary code."""
    if rank() == 0:
        auxiliary_code(p.orders, p.vehicles, s.vehicle, code, last)
    sync()  # the code is written
    total = 0
    for order in range(rank(), p.orders, size()):
        bits = draw(draw(0, order), code[order] + 1)
        total += bits << 12 ^ draw(bits, order)
    return team_sum(total)


def find_carriers(p: Problem, links: Ints, carrier: Ints) -> None:
    for order in range(rank(), p.orders, size()):
        if links[order] == NONE:
            carrier[order] = NONE
    for vehicle in range(rank(), p.vehicles, size()):
        order = links[head(p, vehicle)]
        while order < p.orders:
            carrier[order], order = vehicle, links[order]
    sync()  # every order has its vehicle


def segment_score(
    orders: int, guide: Ints, start: int, own: Ints, carrier: Ints, vehicle: int
) -> int:
    """Of the orders on a guide's route that a particle has on one vehicle; 0 if they are too few.

    Each counts one, and each pair that is consecutive in both plans one more.
    """
    order, members, pairs = guide[start], 0, 0
    while order < orders:
        if carrier[order] == vehicle:
            members += 1
            pairs += guide[order] < orders and guide[order] == own[order]
        order = guide[order]
    return members + pairs if members > 1 else 0


def append(p: Problem, s: Routes, order: int, vehicle: int) -> None:
    last = s.previous[tail(p, vehicle)]
    if fits(p, s, order, last):
        insert(p, s, order, last)


def keep_segments(
    p: Problem, s: Routes, guide: Ints, own: Ints, guided: Ints, carrier: Ints, keep: int, key: int
) -> None:
    """Start each of the guide's routes, in empty routes, with one segment drawn by its score."""
    for vehicle in range(rank(), p.vehicles, size()):
        start, chosen, total, rng = head(p, vehicle), NONE, 0, draw(key, vehicle)
        for other in range(p.vehicles if guide[start] < p.orders else 0):
            if own[head(p, other)] < p.orders:
                score = segment_score(p.orders, guide, start, own, carrier, other)
                total += score
                chosen = other if draw_below(rng, other + 1, total) < score else chosen
        if chosen == NONE:
            continue
        own_sequence = draw_below(rng, 0, 1 << 12) < keep
        order = own[head(p, chosen)] if own_sequence else guide[start]
        while order < p.orders:
            if carrier[order] == chosen and guided[order] == vehicle:
                append(p, s, order, vehicle)
            order = own[order] if own_sequence else guide[order]
    sync()  # all segments are in place


def relink_paths(p: Problem, s: Routes, guide: Ints, own: Ints, guided: Ints) -> None:
    """Swap each route's stops towards the guide's order of them, until that makes it shorter."""
    for vehicle in range(rank(), p.vehicles, size()):
        node, cost = s.next[head(p, vehicle)], refresh(p, s, vehicle)
        if node >= p.orders or guided[node] == NONE:
            continue
        wanted, better = guide[head(p, guided[node])], False
        # Equal hashes are no proof of equal routes, so the guide's orders are looked up first.
        while not better and max(node, wanted) < p.orders and s.vehicle[wanted] == vehicle:
            if node != wanted:
                swap_orders(p, s, node, wanted)
                better = refresh(p, s, vehicle) < cost and is_feasible(s, vehicle)
            node, wanted = s.next[wanted], guide[wanted]
        if not better:
            node = head(p, vehicle)
            while node != tail(p, vehicle):
                s.next[node], node = own[node], own[node]
            refresh(p, s, vehicle)
    sync()  # every route is done
