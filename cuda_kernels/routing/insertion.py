"""Greedy insertion: what a position costs, whether it fits, and the plans built from that."""

from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    NOWHERE,
    UNTIMED,
    WINDOWS,
    Problem,
    head,
    tail,
)
from cuda_kernels.routing.random import draw
from cuda_kernels.routing.routes import (
    Routes,
    attach,
    charge,
    detach,
    first_share,
    in_use,
    is_feasible,
    refresh,
    retime,
    share_stride,
)
from cuda_kernels.runtime.team import Ints, narrow, rank, size, sync, team_min, wide

SCAN_BATCH = 4  # positions that each thread prices side by side


def detour(p: Problem, s: Routes, order: int, after: int) -> int:
    """The cost that an order adds when it comes straight after a node."""
    arcs = order * p.places
    there = p.distance_into[arcs + p.place[after]] + charge(p, order, s.vehicle[after])
    return there + p.distance[arcs + p.place[s.next[after]]] - s.edge[after]


def in_time(p: Problem, s: Routes, order: int, after: int) -> bool:
    """Whether the route keeps its time limit and windows with the order after that node."""
    if p.timing == UNTIMED:
        return True
    arcs = order * p.places
    there = p.duration_into[arcs + p.place[after]]
    onward = p.service[order] + p.duration[arcs + p.place[s.next[after]]]
    if p.timing == WINDOWS:
        start = max(s.leave[after] + there, p.opens[order])
        if (start > p.closes[order]) | (start + onward > s.latest[after]):
            return False
    return there + onward - s.leg[after] <= s.remaining_duration[s.vehicle[after]]


def has_room(p: Problem, s: Routes, order: int, vehicle: int) -> bool:
    return s.remaining_capacity[vehicle] >= p.demand[order]


def fits(p: Problem, s: Routes, order: int, after: int) -> bool:
    return has_room(p, s, order, s.vehicle[after]) and in_time(p, s, order, after)


def cheapest_in_route(p: Problem, s: Routes, order: int, vehicle: int, timely: bool) -> int:
    """The best move (cost << 32 | node) into one route, for one thread. Room is not tested."""
    best, node, last = NO_MOVE, head(p, vehicle), tail(p, vehicle)
    while node != last:
        move = detour(p, s, order, node) << 32 | node
        if timely and (move >= best or not in_time(p, s, order, node)):
            move = NO_MOVE
        best = min(best, move)
        node = s.next[node]
    return best


def better(p: Problem, s: Routes, order: int, node: int, best: int, overlooked: int) -> int:
    move = detour(p, s, order, node) << 32 | node
    return move if move < best and node != overlooked and in_time(p, s, order, node) else best


def better_along(
    p: Problem, s: Routes, order: int, vehicle: int, best: int, overlooked: int
) -> int:
    """`better` for each position of a route that the order's window leaves open."""
    node, last = head(p, vehicle), tail(p, vehicle)
    if p.timing == WINDOWS:
        done, closes = p.opens[order] + p.service[order], p.closes[order]
        while node != last and s.latest[node] < done:
            node = s.next[node]
        while node != last and s.leave[node] <= closes:
            best, node = better(p, s, order, node, best, overlooked), s.next[node]
        return best
    while node != last:
        best, node = better(p, s, order, node, best, overlooked), s.next[node]
    return best


def price(p: Problem, s: Routes, order: int, node: int, overlooked: int) -> int:
    """`detour` if the order `fits` after a node, which may be any number; or else NOWHERE.

    It has no branches and keeps to 32 bits, so that a GPU overlaps the loads of several prices.
    """
    ends = narrow(p.orders + p.vehicles - 1)
    after = min(narrow(node), ends)
    after = after if s.vehicle[after] != NONE else ends
    vehicle, arcs = s.vehicle[after], narrow(order * p.places)
    inward, onward = narrow(arcs + p.place[after]), narrow(arcs + p.place[s.next[after]])
    cost = narrow(p.distance_into[inward] + p.distance[onward] - s.edge[after])
    allowed = (after == narrow(node)) & (after != overlooked) & has_room(p, s, order, vehicle)
    if p.timing != UNTIMED:
        there, rest = p.duration_into[inward], narrow(p.service[order] + p.duration[onward])
        allowed &= narrow(there + rest - s.leg[after]) <= s.remaining_duration[vehicle]
        if p.timing == WINDOWS:
            start = max(narrow(s.leave[after] + there), p.opens[order])
            allowed &= start <= min(p.closes[order], narrow(s.latest[after] - rest))
    cost = narrow(cost + charge(p, order, vehicle))
    return cost if allowed else narrow(NOWHERE)


def cheapest_anywhere(p: Problem, s: Routes, order: int, overlooked: int) -> int:
    """The best feasible move in the whole plan but the one after `overlooked`, or NO_MOVE."""
    best = NO_MOVE
    if size() == 1:  # alone, it pays to skip full routes whole; the answer is the same
        for vehicle in range(p.vehicles):
            if has_room(p, s, order, vehicle):
                best = better_along(p, s, order, vehicle, best, overlooked)
        return best
    least, where, first = narrow(NOWHERE), narrow(0), narrow(rank())
    for _ in range(0, p.orders + p.vehicles, SCAN_BATCH * size()):
        for k in range(SCAN_BATCH):
            node = narrow(first + k * size())
            cost = price(p, s, order, node, overlooked)
            least, where = min(cost, least), node if cost < least else where
        first = narrow(first + SCAN_BATCH * size())
    return team_min(wide(least) << 32 | where)


def cheapest_nearby(p: Problem, s: Routes, order: int, reach: int, overlooked: int) -> int:
    """The same among the positions beside an order's nearest neighbours and at routes' ends."""
    best = NO_MOVE
    for k in range(order * p.neighbours + rank(), order * p.neighbours + reach, size()):
        node = p.near[k]
        if s.vehicle[node] != NONE and has_room(p, s, order, s.vehicle[node]):
            best = better(p, s, order, node, best, overlooked)
            best = better(p, s, order, s.previous[node], best, overlooked)
    for vehicle in range(rank(), p.vehicles, size()):
        if has_room(p, s, order, vehicle):
            best = better(p, s, order, head(p, vehicle), best, overlooked)
            best = better(p, s, order, s.previous[tail(p, vehicle)], best, overlooked)
    return team_min(best)


def insert(p: Problem, s: Routes, order: int, after: int) -> int:
    cost = attach(p, s, order, after)
    retime(p, s, s.vehicle[order])
    return cost


def insert_together(p: Problem, s: Routes, order: int, move: int) -> None:
    """Make a move that the whole team has agreed on, unless it is NO_MOVE."""
    if move != NO_MOVE and rank() == 0:
        insert(p, s, order, move & INDEX)
    sync()  # the next scan sees this insertion


def remove(p: Problem, s: Routes, order: int) -> None:
    vehicle = s.vehicle[order]
    detach(p, s, order)
    retime(p, s, vehicle)


def cheapest_in_use(p: Problem, s: Routes, order: int) -> int:
    """The best feasible move into a vehicle that is in use, with a thread per route."""
    best = NO_MOVE
    for vehicle in range(rank(), p.vehicles, size()):
        if in_use(p, s, vehicle) and has_room(p, s, order, vehicle):
            best = better_along(p, s, order, vehicle, best, NONE)
    return team_min(best)


def insert_in_turn(p: Problem, s: Routes, keys: Ints, key: int, hardest_first: bool) -> None:
    """Insert the unplaced orders at random or by the width of their windows, each at its best.

    A further vehicle is taken only for an order that fits none in use. `keys` is scratch memory.
    """
    for order in range(rank(), p.orders, size()):
        turn = p.closes[order] - p.opens[order] if hardest_first else draw(key, order) >> 2
        keys[order] = turn if s.vehicle[order] == NONE else NOWHERE
    while True:
        first = NO_MOVE
        for order in range(rank(), p.orders, size()):
            first = min(first, wide(keys[order]) << 32 | order)
        first = team_min(first)
        if first >= NO_MOVE:
            return
        order = first & INDEX
        if rank() == order % size():  # the thread that reads this key
            keys[order] = NOWHERE
        move = cheapest_in_use(p, s, order)
        if move == NO_MOVE:
            move = cheapest_anywhere(p, s, order, NONE)
        insert_together(p, s, order, move)


def build_routes(p: Problem, s: Routes, queue: Ints, added: Ints) -> None:
    """Insert each vehicle's queue of orders, a thread per route, and note what each one `added`.

    `queue` links a vehicle's head to its orders. An order goes where it is cheapest in time or,
    failing that, where it is cheapest, so that a route may end up infeasible.
    """
    for vehicle in range(rank(), p.vehicles, size()):
        order = queue[head(p, vehicle)]
        while order != NONE:
            move = cheapest_in_route(p, s, order, vehicle, False)
            if not in_time(p, s, order, move & INDEX):
                timely = cheapest_in_route(p, s, order, vehicle, True)
                move = move if timely == NO_MOVE else timely
            added[order] = insert(p, s, order, move & INDEX)
            order = queue[order]
    sync()  # every route is built


def eject_violations(p: Problem, s: Routes) -> None:
    """Drive each infeasible route in its order, leaving out the stops that would break it."""
    for vehicle in range(first_share(p), p.vehicles, share_stride(p)):
        if is_feasible(s, vehicle):
            continue
        last, end = head(p, vehicle), tail(p, vehicle)
        order, s.next[last] = s.next[last], end
        refresh(p, s, vehicle)
        while order != end:
            following = s.next[order]
            if fits(p, s, order, last):
                insert(p, s, order, last)
                last = order
            else:
                s.vehicle[order] = s.next[order] = NONE
            order = following
    sync()  # all ejected orders are marked


def insert_missing(p: Problem, s: Routes, added: Ints) -> None:
    """Put each unplaced order where it is cheapest and feasible, accepted orders first."""
    for order in range(p.orders):
        if s.vehicle[order] != NONE:
            continue
        move = cheapest_anywhere(p, s, order, NONE)
        if move != NO_MOVE:
            if rank() == 0:
                added[order] = insert(p, s, order, move & INDEX)
            sync()  # the next scan sees this insertion
    sync()  # no thread still looks for unplaced orders
