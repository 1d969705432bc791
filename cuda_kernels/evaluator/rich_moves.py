"""Price insertions or 2-opt moves on a rich problem's routes, by making and evaluating each.

Threads share out the vehicles for 2-opt. An order can be on one route at a time, so one thread
tries its insertions, and teams share out the orders.
"""

from cuda_kernels.constraints.costs import SERVICE, TIME
from cuda_kernels.constraints.editing import CHEAPEST
from cuda_kernels.constraints.evaluate_route import BROKEN, admits
from cuda_kernels.constraints.insertion import NODE, NODE_BITS
from cuda_kernels.constraints.layout import COSTS, LATENESS, SPARE_TIME, has, of_row
from cuda_kernels.constraints.legs import is_driven, last_row
from cuda_kernels.constraints.setups import SETUP
from cuda_kernels.constraints.shipments import delivery_of, pickup_of
from cuda_kernels.evaluator.moves import MovePrices, MoveRequest
from cuda_kernels.evaluator.populations import count_repeats, refuse
from cuda_kernels.evaluator.rich_routes import (
    Scope,
    clear_scratch,
    lift,
    link_stops,
    opened,
    put_job,
    route_cost,
    unpadded_length,
)
from cuda_kernels.evaluator.rich_scans import scan_trip
from cuda_kernels.routing.problem import NO_MOVE, NONE, Problem
from cuda_kernels.routing.routes import Routes, route_words
from cuda_kernels.runtime.team import Ints, Longs, rank, row, size, team_sum, view, wide
from cuda_kernels.runtime.variants import Problems


def price_rich_moves(
    team: int, work: Ints, problems: Problems, given: MoveRequest, out: MovePrices
) -> None:
    """Beyond the routes, it takes a word of scratch memory for each row."""
    scope, member, part = Scope(problems, wide(0), work), team // given.parts, team % given.parts
    p, s = opened(scope)
    last_trips = view(work, route_words(p), p.vehicles)
    clear_scratch(p, work)
    if count_repeats(p, row(given.stops, member), given.vehicles * given.each, s.vehicle):
        refuse(out.refused)
        return
    total = 0
    for vehicle in range(rank(), p.vehicles, size()):
        number = row(given.vehicle_of, 0)[vehicle]
        if p.first_trip[vehicle] != vehicle or number >= given.vehicles:
            last_trips[vehicle] = NONE
            continue
        stops = stops_given(given, member, vehicle)
        count = unpadded_length(stops, given.each)
        last_trips[vehicle] = link_stops(scope, vehicle, stops, count, 0, 0)
        cost = route_cost(scope, vehicle) % BROKEN
        total += cost
        for i in range(part, 0 if given.asked else count, given.parts):
            deltas = view(
                row(out.costs, member), (number * given.each + i) * given.each, given.each
            )
            price_rich_reversals(scope, vehicle, stops, count, i, cost, deltas)
    total = team_sum(total)
    for k in range(part, given.asked if rank() == 0 else 0, given.parts):
        if row(given.orders, member)[k] != NONE:
            row(out.removal, member)[k] = total
            price_job(scope, given, out, member, k, last_trips)


def stops_given(given: MoveRequest, member: int, vehicle: int) -> Ints:
    number = row(given.vehicle_of, 0)[vehicle]
    return view(row(given.stops, member), number * given.each, given.each)


def price_rich_reversals(
    scope: Scope, vehicle: int, stops: Ints, count: int, i: int, cost: int, deltas: Longs
) -> None:
    for j in range(i + 1, count):
        if stops[i] != NONE and stops[j] != NONE:
            link_stops(scope, vehicle, stops, count, i, j)
            trial = route_cost(scope, vehicle)
            if trial < BROKEN:
                deltas[j] = trial - cost


def price_job(
    scope: Scope, given: MoveRequest, out: MovePrices, member: int, k: int, last_trips: Ints
) -> None:
    """Write a job's cheapest insertions, and take each route's cost without it off its removal."""
    p, s = opened(scope)
    job = row(given.orders, member)[k]
    job = job if pickup_of(p, job) == NONE else pickup_of(p, job)
    home, other_home = lift(p, s, job), lift(p, s, delivery_of(p, job))
    for vehicle in range(p.vehicles):
        floor, is_done = CHEAPEST, last_trips[vehicle] == NONE
        while not is_done:
            cost = route_cost(scope, vehicle) % BROKEN  # also the times, which each trial changes
            row(out.removal, member)[k] -= cost if floor == CHEAPEST else 0
            floor = next_move(scope, job, vehicle, last_trips[vehicle], floor)
            entry = k * given.vehicles + row(given.vehicle_of, 0)[vehicle]
            is_done = floor == NO_MOVE or try_move(scope, job, floor, cost, out, member, entry)
    for half in range(2):
        vehicle = other_home if half else home
        if vehicle != NONE:
            link_stops(scope, vehicle, stops_given(given, member, vehicle), given.each, 0, 0)


def try_move(
    scope: Scope, job: int, move: int, cost: int, out: MovePrices, member: int, entry: int
) -> bool:
    """Make a move, note it if it is the best so far, and take it back. True if none can beat it."""
    p, s = opened(scope)
    trip, delivery = s.vehicle[move >> NODE_BITS & NODE], delivery_of(p, job)
    start, vehicle = trip_start(p, s, trip), p.first_trip[trip]
    put_job(p, s, job, move)
    trial = route_cost(scope, vehicle)
    p, s = opened(scope)
    if trial < BROKEN and trial - cost < row(out.costs, member)[entry]:
        row(out.costs, member)[entry] = trial - cost
        row(out.positions, member)[entry] = start + stops_before(p, s, job)
        if delivery != NONE:
            row(out.delivery_positions, member)[entry] = start + stops_before(p, s, delivery)
    lift(p, s, job)
    lift(p, s, delivery)
    return trial < BROKEN and is_priced_exactly(p, vehicle)


def next_move(scope: Scope, job: int, vehicle: int, last_trip: int, floor: int) -> int:
    """The cheapest move above `floor` that seems to fit one of the given trips.

    One row stands in for a run of empty ones, so an empty last trip brings in those after it.
    """
    p, s = opened(scope)
    best, stops = NO_MOVE, 1 + (delivery_of(p, job) != NONE)
    last = last_trip if is_driven(p, s, last_trip) else last_row(p, vehicle)
    for trip in range(vehicle, last + 1):
        if admits(p, s, job, trip, stops):
            best = scan_trip(p, s, job, trip, floor, best)
    return best


def is_priced_exactly(p: Problem, vehicle: int) -> bool:
    """Whether moves come in the order of their true costs. The scans leave some costs out."""
    pays_setups = has(p, SETUP) and of_row(p, COSTS, SERVICE, vehicle) > 0
    has_curves = has(p, LATENESS) or has(p, SPARE_TIME)
    return not (pays_setups or has_curves or of_row(p, COSTS, TIME, vehicle) > 0)


def trip_start(p: Problem, s: Routes, trip: int) -> int:
    """The entries of a route before a trip, or before the run of empty ones that it stands for."""
    vehicle, entries = p.first_trip[trip], 0
    while trip > vehicle and not (is_driven(p, s, trip) or is_driven(p, s, trip - 1)):
        trip -= 1
    for earlier in range(vehicle, trip):
        entries += s.stops[earlier] + 1
    return entries


def stops_before(p: Problem, s: Routes, order: int) -> int:
    count = 0
    while s.previous[order] < p.orders:
        order, count = s.previous[order], count + 1
    return count
