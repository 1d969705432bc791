"""Lateness and overtime at a price, and a policy's price on the time until each stop starts.

The block's width is that last price. A stop starts as early as it can; where breaks leave a
choice, an earlier stop's lateness comes before a later one's.
"""

from cuda_kernels.constraints.breaks import (
    READY,
    arrival,
    break_count,
    dues,
    fewest_before,
    leaves,
    of_break,
)
from cuda_kernels.constraints.layout import (
    BREAKS,
    LATENESS,
    LEGS,
    NEVER,
    POINT,
    SHIFT_DURATION,
    Insertion,
    at_nodes,
    at_rows,
    has,
    of_order,
    of_row,
    width,
)
from cuda_kernels.constraints.legs import BUSY, DURATIONS, ONTO, SERVICE_DURATION, is_walked
from cuda_kernels.constraints.releases import leaves_at
from cuda_kernels.constraints.setups import service_after
from cuda_kernels.constraints.shift_duration import HAS_BEGUN, LIMIT
from cuda_kernels.constraints.windows import departure_from, first_start
from cuda_kernels.routing.problem import ENDLESS, NONE, Problem, head, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import outlined
from cuda_kernels.runtime.team import Ints, wide

LATE_AFTER, RATE = range(COLUMNS := 2)  # given for each row, and then for each order


def left_at(p: Problem, s: Routes) -> Ints:
    """When each node is left, as the prices have it."""
    return at_nodes(p, s, LATENESS, 0)


def least_hours(p: Problem, s: Routes) -> Ints:
    """For each vehicle, the least shift duration that adds no lateness."""
    return at_rows(p, s, LATENESS, 0)


def late_after(p: Problem, s: Routes, vehicle: int, node: int) -> int:
    if node < p.orders:
        return of_order(p, LATENESS, COLUMNS, LATE_AFTER, node)
    return of_row(p, LATENESS, LATE_AFTER, vehicle) if s.next[node] == NONE else ENDLESS


def cost_of_start(p: Problem, order: int, start: int) -> int:
    late = max(wide(start) - of_order(p, LATENESS, COLUMNS, LATE_AFTER, order), 0)
    rate = of_order(p, LATENESS, COLUMNS, RATE, order)
    return late * rate + wide(start) * width(p, LATENESS) >> POINT


def cost_of_end(p: Problem, vehicle: int, end: int) -> int:
    late = max(wide(end) - of_row(p, LATENESS, LATE_AFTER, vehicle), 0)
    return late * of_row(p, LATENESS, RATE, vehicle) >> POINT


def cost_of_leaving(p: Problem, s: Routes, vehicle: int, node: int, clock: int) -> int:
    if node < p.orders:
        return cost_of_start(p, node, clock - at_nodes(p, s, LEGS, SERVICE_DURATION)[node])
    return cost_of_end(p, vehicle, clock) if s.next[node] == NONE else 0


@outlined
def evaluate_lateness(p: Problem, s: Routes, vehicle: int, last: int) -> int:
    """The cost of a day whose times are set. It is 0 for one that misses a hard limit."""
    node, left, limit = wide(head(p, vehicle)), left_at(p, s), wide(0)
    is_timely, clock = s.leave[last] <= p.closes[last], wide(s.leave[node])
    if has(p, SHIFT_DURATION) and not of_row(p, SHIFT_DURATION, HAS_BEGUN, vehicle):
        limit = wide(of_row(p, SHIFT_DURATION, LIMIT, vehicle))
        clock = max(clock, s.leave[last] - limit)  # an earlier start would make the day too long
    counts = break_count(p, vehicle) + 1 if has(p, BREAKS) else 1
    for k in range(counts if counts > 1 else 0):
        leaves(p, s, k)[last] = max(of_break(p, vehicle, k, READY), clock)
    left[node], cost, latest_start = clock, 0, wide(ENDLESS)
    while node != last:
        before, node = node, wide(s.next[node])
        due = wide(late_after(p, s, vehicle, node)) + at_nodes(p, s, LEGS, SERVICE_DURATION)[node]
        if counts > 1:
            clock = leave_with_breaks(p, s, vehicle, before, last, due)
        else:
            clock = departure_from(p, s, node, clock + s.leg[before])
        left[node] = clock = clock if clock < NEVER else wide(s.leave[node])
        cost += cost_of_leaving(p, s, vehicle, node, clock)
        latest_start = min(latest_start, max(due, clock) - at_nodes(p, s, LEGS, BUSY)[node])
    least_hours(p, s)[vehicle] = min(max(clock - latest_start, 0), limit)
    return cost if is_timely else 0


def leave_with_breaks(p: Problem, s: Routes, vehicle: int, before: int, last: int, due: int) -> int:
    """The earliest departure from the next node. Ways that are later than need be are dropped.

    The last node's scratch memory holds the departure for each number of breaks taken.
    """
    soonest = wide(NEVER)
    for until in range(break_count(p, vehicle), -1, -1):
        clock = wide(NEVER)
        for taken in range(fewest_before(p, s, before, until), until + 1):
            left = leaves(p, s, taken)[last]
            clock = min(clock, arrival(p, vehicle, taken, until, left, s.leg[before]))
        is_timely = clock <= dues(p, s, until)[before]
        clock = departure_from(p, s, s.next[before], clock) if is_timely else NEVER
        leaves(p, s, until)[last], soonest = clock, min(soonest, clock)
    for k in range(break_count(p, vehicle) + 1):
        if leaves(p, s, k)[last] > max(soonest, due):
            leaves(p, s, k)[last] = NEVER
    return soonest


@outlined
def lateness_price(p: Problem, s: Routes, i: Insertion, most: int) -> int:
    """What an insertion adds, by following its delay until it fades or costs over `most`."""
    matrix, left = of_row(p, LEGS, DURATIONS, i.vehicle), left_at(p, s)
    node, pending, origin, price = wide(i.after), wide(i.order), wide(p.place[i.after]), 0
    clock, is_in_use = wide(leaves_at(p, s, i.order, node)), is_walked(p, s, i.row)
    clock = max(clock, left[node]) if is_in_use else clock
    while price <= most and s.next[node] != NONE:
        if pending == i.order or (pending != NONE and node == i.until):
            there = p.duration_into[matrix + pending * p.places + origin]
            start = first_start(p, pending, clock + there)
            price += cost_of_start(p, pending, start)
            clock = start + service_after(p, pending, origin)
            origin, pending = pending, wide(NONE if pending == i.last else i.last)
            continue
        if origin == p.place[node]:
            clock += s.leg[node]
        else:
            clock += p.duration[matrix + origin * p.places + at_nodes(p, s, LEGS, ONTO)[node]]
        node = wide(s.next[node] if is_in_use else tail(p, trip_before(p, s, i.row)))
        clock, is_in_use = max(departure_from(p, s, node, clock), left[node]), True
        if clock == left[node] and pending == NONE:
            break
        origin = wide(p.place[node])
        price += cost_of_leaving(p, s, i.vehicle, node, clock)
        price -= cost_of_leaving(p, s, i.vehicle, node, left[node])
    return price


def trip_before(p: Problem, s: Routes, row: int) -> int:
    while not is_walked(p, s, row):
        row -= 1
    return row
