"""Edits to rich routes. They only relink; `evaluate_edits` then evaluates what they touched."""

from cuda_kernels.constraints.evaluate_route import BROKEN, evaluate_route
from cuda_kernels.constraints.insertion import NODE, NODE_BITS, cheapest_above
from cuda_kernels.constraints.layout import LEGS, SHIPMENTS, at_rows, has
from cuda_kernels.constraints.legs import EDITED, last_row
from cuda_kernels.constraints.shipments import delivery_of, lacks_partner
from cuda_kernels.routing.problem import NO_MOVE, NONE, Problem, head, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, rank, size, team_sum

TRIES = 6  # positions that seem to fit, before an order is given up
CHEAPEST = -(1 << 62)  # below any move


def edited(p: Problem, s: Routes) -> Ints:
    """A flag for each trip that has changed since its vehicle was last evaluated."""
    return at_rows(p, s, LEGS, EDITED)


def put_after(p: Problem, s: Routes, order: int, node: int) -> None:
    row, following = s.vehicle[node], s.next[node]
    s.next[node], s.previous[order] = order, node
    s.next[order], s.previous[following] = following, order
    s.vehicle[order], edited(p, s)[row] = row, 1
    s.stops[row], s.remaining_capacity[row] = (
        s.stops[row] + 1,
        s.remaining_capacity[row] - p.demand[order],
    )


def take_out(p: Problem, s: Routes, order: int, count: int) -> None:
    """Take out a run of orders, from this one on."""
    row, before = s.vehicle[order], s.previous[order]
    for _ in range(count):
        following = s.next[order]
        s.remaining_capacity[row] += p.demand[order]
        s.vehicle[order] = s.next[order] = NONE
        order = following
    s.next[before], s.previous[order] = order, before
    s.stops[row], edited(p, s)[row] = s.stops[row] - count, 1


def relink_trip(p: Problem, s: Routes, row: int) -> None:
    """Derive the rest of a trip's links from `next`."""
    node, stops = head(p, row), 0
    while node != tail(p, row):
        s.vehicle[node], s.previous[s.next[node]] = row, node
        node, stops = s.next[node], stops + (node < p.orders)
    s.vehicle[node], s.stops[row], edited(p, s)[row] = row, stops, 1


def evaluate_edits(p: Problem, s: Routes, repairs: bool) -> int:
    """Evaluate edited vehicles. Returns the change in cost, plus BROKEN for each infeasible one.

    With `repairs`, an infeasible vehicle loses its last stops. Half a shipment always goes.
    """
    change = 0
    for vehicle in range(rank(), p.vehicles, size()):
        own = 0
        while p.first_trip[vehicle] == vehicle and was_edited(p, s, vehicle):
            own = evaluate_route(p, s, vehicle) + (own - BROKEN if own else 0)
            if own > BROKEN // 2 and repairs:
                take_out_last(p, s, vehicle)
        change += own
    return team_sum(change)


def was_edited(p: Problem, s: Routes, vehicle: int) -> bool:
    """Whether any of its trips was. It clears the flags, and takes out halves of shipments."""
    found = False
    for row in range(vehicle, last_row(p, vehicle) + 1):
        node = s.next[head(p, row)] if edited(p, s)[row] and has(p, SHIPMENTS) else p.orders
        while node < p.orders:
            order, node = node, s.next[node]
            if lacks_partner(p, s, order):
                take_out(p, s, order, 1)
        found, edited(p, s)[row] = found or edited(p, s)[row] > 0, 0
    return found


def take_out_last(p: Problem, s: Routes, vehicle: int) -> None:
    for row in range(last_row(p, vehicle), vehicle - 1, -1):
        if s.stops[row]:
            take_out(p, s, s.previous[tail(p, row)], 1)
            return


def place(p: Problem, s: Routes, order: int, rows: int, most: int, blinks: bool) -> int:
    """Insert a job where it costs least, and `most` or less. Returns `change << 32`, or NO_MOVE.

    Of the trips that have stops, it tries only `rows`.
    """
    floor, ceiling = CHEAPEST, min(most + 1, 1 << 30) << 32
    for _ in range(TRIES):
        floor = cheapest_above(p, s, order, rows, floor, ceiling)
        if floor == ceiling:
            break
        if not blinks:
            change = team_sum(tried(p, s, order, floor) if rank() == 0 else 0)
            if change < BROKEN // 2:
                return change << 32
        blinks = False
    return NO_MOVE


def tried(p: Problem, s: Routes, order: int, move: int) -> int:
    """Make a move, and take it back if the vehicle turns out infeasible."""
    after, until, delivery = move >> NODE_BITS & NODE, move & NODE, delivery_of(p, order)
    row, change = s.vehicle[after], 0
    put_after(p, s, order, after)
    if delivery != NONE:
        put_after(p, s, delivery, order if until == after else until)
    while edited(p, s)[row]:
        edited(p, s)[row] = 0
        change += evaluate_route(p, s, p.first_trip[row])
        if change > BROKEN // 2 and s.vehicle[order] != NONE:
            take_out(p, s, order, 1)
            if delivery != NONE:
                take_out(p, s, delivery, 1)
    return change
