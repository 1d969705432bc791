"""A vehicle's own ways, its trips and its end. The constraints build on what this measures.

The trips in use are linked tail to head, so that a walk along `next` is the whole day. The first
row is always part of it.
"""

from cuda_kernels.constraints.layout import LEGS, NEVER, Totals, at_nodes, at_rows, of_row
from cuda_kernels.constraints.setups import service_after
from cuda_kernels.routing.problem import NONE, UNTIMED, Problem, head, tail
from cuda_kernels.routing.routes import Routes, charge
from cuda_kernels.runtime.team import wide

# Given for each row: where its matrices start, its vehicle's end and last row, and whether that is
# away from its depot.
DISTANCES, DURATIONS, END, LAST_ROW, IS_OUT = range(5)
ONTO, SERVICE_DURATION, BUSY = range(
    3
)  # kept for nodes: the next place; the time there; and all until then
OFFERED, EDITED, STOPS, UNBROKEN = range(4)  # for rows; the last two are its vehicle's totals


def last_row(p: Problem, vehicle: int) -> int:
    return of_row(p, LEGS, LAST_ROW, vehicle) if p.reloads else vehicle


def is_driven(p: Problem, s: Routes, row: int) -> bool:
    return s.stops[row] > 0 or of_row(p, LEGS, IS_OUT, row) > 0


def is_walked(p: Problem, s: Routes, row: int) -> bool:
    return s.stops[row] > 0 or p.first_trip[row] == row


def is_offered(p: Problem, s: Routes, row: int) -> bool:
    return not p.reloads or at_rows(p, s, LEGS, OFFERED)[row] > 0


def stops_of(p: Problem, s: Routes, vehicle: int) -> int:
    return at_rows(p, s, LEGS, STOPS)[vehicle]


def unbroken_time(p: Problem, s: Routes, vehicle: int) -> int:
    return at_rows(p, s, LEGS, UNBROKEN)[vehicle]


def measure(p: Problem, s: Routes, vehicle: int) -> Totals:
    """Set the arcs of a vehicle's trips, and each trip's room and time to spare."""
    final, stops, trips = vehicle, 0, 0
    for row in range(vehicle, last_row(p, vehicle) + 1):
        final = row if s.stops[row] else final
        stops, trips = stops + s.stops[row], trips + is_driven(p, s, row)
    moves = stops > 0 or vehicle < p.under_way
    distances, durations = (
        of_row(p, LEGS, DISTANCES, vehicle),
        of_row(p, LEGS, DURATIONS, vehicle),
    )
    onto, service_duration, busy = (
        at_nodes(p, s, LEGS, ONTO),
        at_nodes(p, s, LEGS, SERVICE_DURATION),
        at_nodes(p, s, LEGS, BUSY),
    )
    distance = driving = service = charges = clock = 0
    before = wide(NONE)
    for row in range(vehicle, final + 1):
        if not is_walked(p, s, row):
            continue
        node, last, load, left = head(p, row), tail(p, row), 0, clock
        goal = of_row(p, LEGS, END, row) if row == final else p.place[last]
        if before != NONE:
            s.next[before], s.previous[node] = node, before
        while node != last:
            following = s.next[node]
            onto[node] = target = following if following != last else goal
            arc = p.place[node] * p.places + target
            s.edge[node] = p.distance[distances + arc] * moves
            distance += s.edge[node]
            if p.timing != UNTIMED:
                busy[node], s.leg[node] = min(clock, NEVER), p.duration[durations + arc] * moves
                service_duration[following] = (
                    service_after(p, following, p.place[node]) if following != last else 0
                )
                driving, service = driving + s.leg[node], service + service_duration[following]
                clock += s.leg[node] + service_duration[following]
            if following != last:
                load, charges = load + p.demand[following], charges + charge(p, following, row)
            node = following
        s.remaining_capacity[row], s.remaining_duration[row] = (
            p.capacity[row] - load,
            max(p.time_limit[row] - (clock - left), -1),
        )
        s.next[last], before = NONE, last
        if p.timing != UNTIMED:
            service_duration[last] = (
                p.reload_duration[final] if row < final and is_driven(p, s, row) else 0
            )
            clock += service_duration[last]
            busy[last] = min(clock, NEVER)
    at_rows(p, s, LEGS, STOPS)[vehicle] = stops
    at_rows(p, s, LEGS, UNBROKEN)[vehicle] = min(clock, NEVER)
    if p.reloads:
        offer_trips(p, s, vehicle, final, moves)
    return Totals(distance, driving, service, stops, trips, charges)


def offer_trips(p: Problem, s: Routes, vehicle: int, final: int, moves: bool) -> None:
    """Of each run of idle rows the middle one is on offer, so that others stay on both sides."""
    offered, last, first_idle = at_rows(p, s, LEGS, OFFERED), last_row(p, vehicle), vehicle
    for row in range(vehicle, last + 2):
        if row <= last:
            offered[row] = is_driven(p, s, row)
        if row > last or offered[row]:
            if first_idle < row:
                middle = (first_idle + row - 1) // 2
                offered[middle] = 1
                if middle != vehicle:
                    measure_idle(p, s, middle, final, moves)
            first_idle = row + 1


def measure_idle(p: Problem, s: Routes, row: int, final: int, moves: bool) -> None:
    """A trip after the last makes that one end at the depot, which its empty arc accounts for."""
    node, depot = head(p, row), p.place[tail(p, row)]
    goal = of_row(p, LEGS, END, row) if row > final else depot
    origin = p.place[s.previous[tail(p, final)]] * p.places
    distances, durations = (
        of_row(p, LEGS, DISTANCES, row),
        of_row(p, LEGS, DURATIONS, row),
    )
    at_nodes(p, s, LEGS, ONTO)[node] = goal
    s.edge[node] = (
        p.distance[distances + origin + goal] - p.distance[distances + origin + depot]
    ) * moves
    s.leg[node] = (
        p.duration[durations + origin + goal] - p.duration[durations + origin + depot]
    ) * moves
    s.remaining_capacity[row], s.remaining_duration[row] = (
        p.capacity[row],
        min(p.time_limit[row] - s.leg[node], NEVER),
    )
