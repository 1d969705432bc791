"""A ruin of whole routes, for fleets whose vehicles differ or have a price.

Greedy insertion never opens a dear vehicle for one order, nor clears one for an order that no other
can take. So this puts a route, or an unplaced order, on a vehicle drawn at random. The route that
was there, and some routes nearby, are swapped or left for the recreation to place.
"""

from cuda_kernels.routing.problem import INDEX, NO_MOVE, NONE, Problem, head
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, wide
from cuda_kernels.search.chain import MOST_REASSIGNED, Removal
from cuda_kernels.search.route_model import model

TARGET, SPLIT, SHAPE, MERGED = range(4)  # random streams; those from MERGED on name neighbours
MOST_MERGED = 6


def take_route(p: Problem, s: Routes, vehicle: int, pool: Ints, pooled: int) -> tuple[int, int]:
    """Move a route to the pool if it has room. Returns the change in cost, and the pool's size."""
    if vehicle == NONE or not 0 < s.stops[vehicle] <= MOST_REASSIGNED - pooled:
        return 0, pooled
    stops, node = wide(s.stops[vehicle]), head(p, vehicle)
    for k in range(pooled, pooled + stops):
        pool[k] = node = s.next[node]
    whole = Removal(wide(pool[pooled]), stops, wide(NONE), wide(0))
    return model.remove_string(p, s, whole), pooled + stops


def shortest_route(p: Problem, s: Routes, key: int) -> int:
    """Roughly, among those whose vehicles could stay at home; or NONE."""
    best = NO_MOVE
    for vehicle in range(p.under_way, p.vehicles):
        if s.stops[vehicle]:
            best = min(best, s.stops[vehicle] * (8 + draw_below(key, vehicle, 4)) << 32 | vehicle)
    return NONE if best == NO_MOVE else best & INDEX


def target_for(p: Problem, order: int, source: int, key: int) -> int:
    """From a random vehicle on, the first other one that is large enough."""
    first = draw_below(key, TARGET, p.vehicles)
    for k in range(first, first + p.vehicles):
        vehicle = k - (p.vehicles if k >= p.vehicles else 0)
        if vehicle != source and p.capacity[vehicle] >= p.demand[order]:
            return vehicle
    return first


def reassign_routes(p: Problem, s: Routes, centre: int, pool: Ints, key: int) -> tuple[int, int]:
    """For one thread. Returns the change in cost, and the orders pooled; some are placed again."""
    source, shape = wide(s.vehicle[centre]), draw(key, SHAPE)
    target = target_for(p, centre, source, key)
    change, moved = take_route(p, s, source, pool, 0)
    freed, pooled = take_route(p, s, target, pool, moved)
    change += freed + (model.append(p, s, centre, target) if source == NONE else 0)
    staying = draw_below(key, SPLIT, moved) if shape & 3 == 0 else 0
    swapped = pooled if source != NONE and not staying and shape & 4 else moved
    for k in range(swapped):
        turn = moved - 1 - k if k < moved and shape & 8 else k
        change += model.append(p, s, pool[turn], target if staying <= k < moved else source)
    room = s.remaining_capacity[target]
    for k in range(draw_below(key, MERGED, MOST_MERGED + 1) if p.neighbours else 0):
        own = draw(key, MERGED + 1 + k)
        near = pool[draw_below(own, 0, pooled)] if pooled else centre
        near = p.near[near * p.neighbours + draw_below(own, 1, p.neighbours)]
        vehicle = s.vehicle[near]
        if room > 0 and vehicle != NONE and vehicle != target:
            room -= p.capacity[vehicle] - s.remaining_capacity[vehicle]
            freed, pooled = take_route(p, s, vehicle if vehicle != source else NONE, pool, pooled)
            change += freed
    return change, pooled
