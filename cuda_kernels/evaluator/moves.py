"""Price every insertion or every 2-opt move on a plain problem's routes, each in constant time.

The answers are exact for routes that break a rule too: a move counts if its result breaks none.
"""

from typing import NamedTuple

from cuda_kernels.evaluator.populations import link_routes, refuse
from cuda_kernels.evaluator.times import RouteTimes, due_at, leave_after, set_times
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    UNTIMED,
    WINDOWS,
    Problem,
    load_problem,
    node_array,
)
from cuda_kernels.routing.routes import ROUTE_SLOTS, Routes, is_feasible, load_plan, routes_in
from cuda_kernels.routing.tours import TOUR_SLOTS, Tours, lay_out, tours_in
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    view,
    wide,
)
from cuda_kernels.runtime.variants import Problems

MOVE_SLOTS = ROUTE_SLOTS + TOUR_SLOTS + 1


class MoveRequest(NamedTuple):
    """Of one problem. Several teams may share a member, so that a few members fill a device."""

    stops: Table  # [members, vehicles * each] padded routes
    orders: Table  # [members, asked] to be inserted, or NONE
    vehicle_of: Table  # [1, rows] for a rich problem, the vehicle of each trip
    vehicles: int
    each: int
    asked: int  # 0 asks for 2-opt moves
    parts: int  # teams for each member


class MovePrices(NamedTuple):
    """The tables come filled with what an impossible move gets."""

    refused: Table  # [1, 1] set if a member's routes repeat an order
    costs: LongTable  # [members, asked * vehicles], or [members, vehicles * each * each]
    positions: Table  # [members, asked * vehicles]
    delivery_positions: Table  # likewise, where there are shipments
    removal: LongTable  # [members, asked]


def price_moves(
    team: int, work: Ints, problems: Problems, given: MoveRequest, out: MovePrices
) -> None:
    p, member = load_problem(problems, 0), team // given.parts
    s, t, stops = routes_in(p, work), tours_in(p, work, ROUTE_SLOTS), row(given.stops, member)
    if link_routes(p, s, stops, given.vehicles, given.each):
        refuse(out.refused)
        return
    load_plan(p, s, s.next)
    lay_out(p, s, t)
    times = RouteTimes(leave=t.delta, due=t.partner)  # no move is made, so these words are free
    position, column = t.stale, node_array(p, work, MOVE_SLOTS - 1)
    for vehicle in range(rank(), given.vehicles, size()):
        set_times(p, t, times, vehicle)
        at = wide(t.first[vehicle])
        for k in range(given.each):
            order = stops[vehicle * given.each + k]
            if order != NONE:
                at += 1
                position[order], column[at] = at, k
    sync()  # any thread may price any route
    first, stride = team % given.parts * size() + rank(), given.parts * size()
    costs = row(out.costs, member)
    for k in range(first, given.asked, stride):
        order, positions = row(given.orders, member)[k], row(out.positions, member)
        for vehicle in range(given.vehicles if order != NONE else 0):
            if s.vehicle[order] == vehicle:
                saved = removal_saving(p, s, t, position[order])
                row(out.removal, member)[k] = saved
                move = cheapest_return(p, s, t, times, position[order], saved)
            else:
                move = cheapest_insertion(p, s, t, times, order, vehicle)
            if move != NO_MOVE:
                entry = k * given.vehicles + vehicle
                costs[entry], positions[entry] = move >> 32, move & INDEX
    for at in range(first, 0 if given.asked else t.end[given.vehicles - 1], stride):
        vehicle = t.owner[at]
        if t.first[vehicle] < at < t.end[vehicle] and s.remaining_capacity[vehicle] >= 0:
            deltas = view(costs, (vehicle * given.each + column[at]) * given.each, given.each)
            price_reversals(p, s, t, times, at, column, deltas)


def drive(p: Problem, origin: int, target: int) -> int:
    return p.duration[origin * p.places + target] if p.timing != UNTIMED else 0


def detour_time(p: Problem, order: int, origin: int, target: int) -> int:
    if p.timing == UNTIMED:
        return 0
    there = drive(p, origin, order) + p.service[order]
    return there + drive(p, order, target) - drive(p, origin, target)


def insertion_at(p: Problem, t: Tours, order: int, at: int) -> int:
    """The cost of an order in the arc that leaves a position."""
    arcs = order * p.places
    return p.distance_into[arcs + t.place[at]] + p.distance[arcs + t.place[at + 1]] - t.gap[at]


def is_timely(p: Problem, t: Tours, order: int, at: int, leave: int, due: int, spare: int) -> bool:
    """Whether the order fits in that arc, between a departure and a latest arrival."""
    origin, target = t.place[at], t.place[at + 1]
    if p.timing == WINDOWS and leave_after(p, leave, origin, order) + drive(p, order, target) > due:
        return False
    return detour_time(p, order, origin, target) <= spare


def cheapest_insertion(
    p: Problem, s: Routes, t: Tours, times: RouteTimes, order: int, vehicle: int
) -> int:
    """The best move (cost << 32 | position) into a route that does not hold the order."""
    best, first, spare = NO_MOVE, t.first[vehicle], s.remaining_duration[vehicle]
    for at in range(
        first, t.end[vehicle] if p.demand[order] <= s.remaining_capacity[vehicle] else 0
    ):
        move = insertion_at(p, t, order, at) << 32 | at - first
        if move < best and is_timely(p, t, order, at, times.leave[at], times.due[at + 1], spare):
            best = move
    return best


def removal_saving(p: Problem, s: Routes, t: Tours, own: int) -> int:
    vehicle, bridge = t.owner[own], p.distance[t.place[own - 1] * p.places + t.place[own + 1]]
    fixed_cost = p.fixed_cost[vehicle] if s.stops[vehicle] == 1 else 0
    return t.gap[own - 1] + t.gap[own] - bridge + fixed_cost


def cheapest_return(
    p: Problem, s: Routes, t: Tours, times: RouteTimes, own: int, saved: int
) -> int:
    """The same for the order at a position, into its own route once it is taken out.

    That changes the departures after it and the latest arrivals before it: a sweep each way.
    """
    order, vehicle = t.place[own], t.owner[own]
    if s.remaining_capacity[vehicle] < 0:
        return NO_MOVE
    first, origin, target = t.first[vehicle], t.place[own - 1], t.place[own + 1]
    spare = s.remaining_duration[vehicle] + detour_time(p, order, origin, target)
    best = saved << 32 | own - 1 - first if is_feasible(s, vehicle) else NO_MOVE
    leave, due = wide(times.leave[own - 1]), wide(times.due[own + 1])
    for at in range(own + 1, t.end[vehicle]):
        leave, origin = leave_after(p, leave, origin, t.place[at]), t.place[at]
        move = insertion_at(p, t, order, at) << 32 | at - 1 - first
        if move < best and is_timely(p, t, order, at, leave, times.due[at + 1], spare):
            best = move
    for at in range(own - 2, first - 1, -1):
        due, target = due_at(p, t.place[at + 1], target, due), t.place[at + 1]
        move = insertion_at(p, t, order, at) << 32 | at - first
        if move < best and is_timely(p, t, order, at, times.leave[at], due, spare):
            best = move
    return best


def price_reversals(
    p: Problem, s: Routes, t: Tours, times: RouteTimes, i: int, column: Ints, deltas: Longs
) -> None:
    """Write the change in cost of each feasible reversal of the positions from i to a later one.

    The reversed stops grow at their front. They take `span` without waiting, end no sooner than
    `ready`, and must be reached by `due`.
    """
    vehicle, before, last = t.owner[i], t.place[i - 1], t.place[i]
    span, due = wide(p.service[last]), wide(p.closes[last])
    ready = p.opens[last] + span
    longer, slower = -wide(t.gap[i - 1]), -drive(p, before, last)  # all but the outer arcs
    for j in range(i + 1, t.end[vehicle]):
        front, second, after = t.place[j], t.place[j - 1], t.place[j + 1]
        longer += p.distance[front * p.places + second] - t.gap[j - 1]
        slower += drive(p, front, second) - drive(p, second, front)
        inward, onward = drive(p, before, front), drive(p, last, after)
        if p.timing == WINDOWS:
            due = due_at(p, front, second, due)
            if due < 0 or p.opens[last] > p.closes[last]:
                return
            span += p.service[front] + drive(p, front, second)
            ready, arrival = max(ready, p.opens[front] + span), times.leave[i - 1] + inward
            if arrival > due or max(arrival + span, ready) + onward > times.due[j + 1]:
                continue
        if slower + inward + onward - drive(p, front, after) <= s.remaining_duration[vehicle]:
            outer = p.distance[before * p.places + front] + p.distance[last * p.places + after]
            deltas[column[j]] = longer + outer - t.gap[j]
