"""Repair routes in the rich route model: take out what breaks a rule, then insert greedily."""

from cuda_kernels.constraints.compatibility import is_compatible
from cuda_kernels.constraints.costs import cost_of
from cuda_kernels.constraints.editing import (
    CHEAPEST,
    relink_trip,
    take_out,
    take_out_last,
    was_edited,
)
from cuda_kernels.constraints.evaluate_route import BROKEN
from cuda_kernels.constraints.insertion import NODE
from cuda_kernels.constraints.layout import LEGS, of_row
from cuda_kernels.constraints.legs import IS_OUT, is_driven, last_row
from cuda_kernels.constraints.shipments import delivery_of, is_job
from cuda_kernels.constraints.unassigned_penalty import job_penalty, job_prize
from cuda_kernels.evaluator.rich_routes import Scope, has_partner, lift, opened, put_job, route_cost
from cuda_kernels.evaluator.rich_scans import scan_plan
from cuda_kernels.routing.problem import ENDLESS, NONE, Problem, head, tail
from cuda_kernels.routing.routes import Routes, route_words
from cuda_kernels.runtime.team import Ints, narrow, rank, size, sync, team_sum, view, wide

# Two columns of scratch memory follow the routes: the order whose turn it is, and what each added.
TURNS, ADDED = range(2)


def repair_column(p: Problem, work: Ints, column: int) -> Ints:
    return view(work, route_words(p) + column * p.orders, p.orders)


def eject_misfits(p: Problem, s: Routes, vehicle: int) -> None:
    """Take out the stops that the vehicle may not serve, has no room for, or has no partner of."""
    for row in range(vehicle, last_row(p, vehicle) + 1):
        node, room = s.next[head(p, row)], wide(p.capacity[row])
        while node < p.orders:
            order, node = node, s.next[node]
            if (
                p.demand[order] <= room
                and is_compatible(p, order, row)
                and has_partner(p, s, order)
            ):
                room -= p.demand[order]
            else:
                take_out(p, s, order, 1)


def move_trip(p: Problem, s: Routes, row: int, empty: int) -> None:
    if row != empty:
        s.next[head(p, empty)] = s.next[head(p, row)]
        s.next[s.previous[tail(p, row)]] = tail(p, empty)
        s.next[head(p, row)] = tail(p, row)
        relink_trip(p, s, row)
        relink_trip(p, s, empty)


def spread_trips(p: Problem, s: Routes, vehicle: int) -> None:
    """Leave an empty row around each trip while there are rows, so that a new one fits anywhere."""
    last, trips = last_row(p, vehicle), 0
    for row in range(vehicle, last + 1):
        if is_driven(p, s, row):
            move_trip(p, s, row, vehicle + trips)
            trips += 1
    first = vehicle + 1 - of_row(p, LEGS, IS_OUT, vehicle)  # a trip under way stays the first
    for trip in range(trips - 1, -1, -1):
        move_trip(p, s, vehicle + trip, min(first + 2 * trip, last + 1 - trips + trip))


def cut_back_edited(scope: Scope) -> None:
    """For the whole team. Evaluate edited vehicles, and drop last stops until they are feasible."""
    p, s = opened(scope)
    for vehicle in range(rank(), p.vehicles, size()):
        p, s = opened(scope)
        while p.first_trip[vehicle] == vehicle and was_edited(p, s, vehicle):
            is_broken = route_cost(scope, vehicle) >= BROKEN
            p, s = opened(scope)
            if is_broken:
                take_out_last(p, s, vehicle)
    sync()  # every route is evaluated


def try_insertion(scope: Scope, job: int, move: int) -> int:
    """Make a move and return its cost; or take it back, and return BROKEN."""
    p, s = opened(scope)
    vehicle = p.first_trip[s.vehicle[move & NODE]]
    before = cost_of(p, s, vehicle)
    put_job(p, s, job, move)
    for is_taken_back in range(2):  # the second evaluation restores the vehicle's times
        cost = route_cost(scope, vehicle)
        if cost < BROKEN and not is_taken_back:
            return cost - before
        p, s = opened(scope)
        lift(p, s, job)
        lift(p, s, delivery_of(p, job))
    return BROKEN


def insert_job(scope: Scope, order: int) -> int:
    """Insert a job and return the cost, or BROKEN. An optional one may cost its prize at most."""
    move = CHEAPEST
    while True:
        p, s = opened(scope)
        move = scan_plan(p, s, order, move, ENDLESS << 32)
        p, s = opened(scope)
        if move >> 32 > (ENDLESS - 1 if job_penalty(p, order) else job_prize(p, order)):
            return BROKEN
        change = team_sum(try_insertion(scope, order, move) if rank() == 0 else 0)
        if change != BROKEN:
            return change


def repair_routes(scope: Scope) -> None:
    """For the whole team. Make each route feasible, and then give each unplaced job its turn."""
    turn, is_edited = narrow(0), True  # a `range` would hold more registers throughout
    while True:
        if is_edited:
            cut_back_edited(scope)
        p, s = opened(scope)
        if turn == p.orders:
            return
        order, is_edited = repair_column(p, scope.work, TURNS)[turn], False
        if s.vehicle[order] == NONE and is_job(p, order):
            change = insert_job(scope, order)
            is_edited = change != BROKEN and note_insertion(scope, order, change)
        turn = narrow(turn + 1)


def note_insertion(scope: Scope, order: int, change: int) -> bool:
    """For the whole team. True if the job began a new trip, which gets empty rows around it."""
    p, s = opened(scope)
    row = s.vehicle[order]
    is_new_trip = p.reloads > 0 and s.stops[row] == 1 + (delivery_of(p, order) != NONE)
    sync()  # all have seen whether it did
    if rank() == 0:
        repair_column(p, scope.work, ADDED)[order] = max(min(change, ENDLESS), -ENDLESS)
        if is_new_trip:
            spread_trips(p, s, p.first_trip[row])
    sync()  # the next job sees the trips where they are now
    return is_new_trip
