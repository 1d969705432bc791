"""What an evaluated vehicle of a rich problem is paid for, and by how much it breaks its rules."""

from cuda_kernels.constraints.costs import TIME
from cuda_kernels.constraints.lateness import least_hours, left_at
from cuda_kernels.constraints.layout import (
    COSTS,
    LATENESS,
    LEGS,
    LOADS,
    NEVER,
    at_nodes,
    at_rows,
    has,
    of_row,
)
from cuda_kernels.constraints.legs import (
    SERVICE_DURATION,
    is_driven,
    last_row,
    stops_of,
    unbroken_time,
)
from cuda_kernels.constraints.loads import AFTER, KEPT, ROOM, SPACE, follow_load, has_pickups, hold
from cuda_kernels.constraints.releases import release_of
from cuda_kernels.constraints.shift_duration import least_shift_duration, shift_duration_now
from cuda_kernels.constraints.windows import first_start
from cuda_kernels.routing.problem import ENDLESS, NONE, UNTIMED, Problem, head, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, wide


def paid_time(p: Problem, s: Routes, vehicle: int, is_broken: bool) -> int:
    """The shift duration that `route_cost` charged for."""
    has_stops = stops_of(p, s, vehicle) > 0
    if not (of_row(p, COSTS, TIME, vehicle) and (has_stops or is_driven(p, s, vehicle))):
        return 0
    if is_broken:
        return unbroken_time(p, s, vehicle)
    last = head(p, vehicle)
    while s.next[last] != NONE:
        last = s.next[last]
    least = least_shift_duration(p, s, vehicle, last) if has_stops else 0
    least = max(least, least_hours(p, s)[vehicle]) if has(p, LATENESS) else least
    return max(least, shift_duration_now(p, s, vehicle))


def note_starts(p: Problem, s: Routes, vehicle: int, starts: Ints) -> int:
    """Note when each stop starts, as lateness is charged, and return when the day ends.

    A day that misses a hard limit on times is charged none: its times are all -ENDLESS.
    """
    last = node = head(p, vehicle)
    while s.next[last] != NONE:
        last = s.next[last]
    is_timely = s.leave[last] <= p.closes[last]
    while node != last:
        if node < p.orders:
            start = left_at(p, s)[node] - at_nodes(p, s, LEGS, SERVICE_DURATION)[node]
            starts[node] = start if is_timely else -ENDLESS
        node = s.next[node]
    is_used = stops_of(p, s, vehicle) > 0 or is_driven(p, s, vehicle)
    return left_at(p, s)[last] if is_timely and is_used else -ENDLESS


def time_warp(p: Problem, s: Routes, vehicle: int) -> int:
    """The lateness along a day whose clock is set back to each closing time that it misses.

    Breaks are left out, so it may be 0 for a day that has no time for them.
    """
    if p.timing == UNTIMED:
        return 0
    node, clock, warp = head(p, vehicle), wide(p.opens[head(p, vehicle)]), 0
    while s.next[node] != NONE:
        if node < p.orders:
            start = first_start(p, node, clock)
            if start == NEVER:
                start = p.closes[node]
                warp += max(clock - start, 0)
            clock = start
        elif node < tail(p, 0):
            clock = max(clock, release_of(p, s, node - p.orders))
        clock += at_nodes(p, s, LEGS, SERVICE_DURATION)[node] + s.leg[node]
        node = s.next[node]
    return warp + max(clock - p.closes[node], 0)


def excess_load(p: Problem, s: Routes, vehicle: int, kind: int) -> int:
    """By how much each trip's peak of one kind of load exceeds the capacity, summed."""
    excess = 0
    for row in range(vehicle, last_row(p, vehicle) + 1):
        if not is_driven(p, s, row):
            continue
        room = at_rows(p, s, LOADS, kind)[row] if has(p, LOADS) else s.remaining_capacity[row]
        if has_pickups(p):
            stocked = hold(p, row, kind, ROOM) - room
            follow_load(p, s, row, kind, hold(p, row, kind, SPACE) - stocked)
            room = min(room, at_nodes(p, s, LOADS, kind * KEPT + AFTER)[head(p, row)])
        excess += max(-room, 0)
    return excess
