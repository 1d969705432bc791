"""Breaks, each within its windows and anywhere on a leg.

For each number of breaks taken, a node keeps its earliest departure and its latest onward arrival,
so every way to place the breaks is weighed. The block's width is the most breaks plus one.
"""

from cuda_kernels.constraints.layout import (
    BREAKS,
    LATENESS,
    LEGS,
    NEVER,
    RIDES,
    Insertion,
    at_nodes,
    first_node_column,
    given,
    has,
    latest_in,
    length_of,
    of_row,
    soonest_in,
    width,
)
from cuda_kernels.constraints.legs import DURATIONS, ONTO, is_walked
from cuda_kernels.constraints.setups import service_between
from cuda_kernels.constraints.windows import SPARE_RIDE, arrival_for, departure_from, first_start
from cuda_kernels.routing.problem import ENDLESS, NONE, Problem, head, node_count
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, view, wide

# Given for each row and number: the break's length, and when the vehicle can set off or must be at
# its end with so many taken. Each row's count comes before these, and the windows after them.
LENGTH, READY, HOME_BY = range(ENTRIES := 3)


def break_count(p: Problem, vehicle: int) -> int:
    return given(p, BREAKS)[vehicle]


def of_break(p: Problem, vehicle: int, number: int, field: int) -> int:
    return given(p, BREAKS)[p.vehicles + (vehicle * width(p, BREAKS) + number) * ENTRIES + field]


def spans_of(p: Problem) -> Ints:
    first = p.vehicles * (1 + width(p, BREAKS) * ENTRIES)
    return view(given(p, BREAKS), first, length_of(p, BREAKS) - first)


def leaves(p: Problem, s: Routes, taken: int) -> Ints:
    return at_nodes(p, s, BREAKS, 2 * taken)


def dues(p: Problem, s: Routes, taken: int) -> Ints:
    return at_nodes(p, s, BREAKS, 2 * taken + 1)


def arrival(p: Problem, vehicle: int, taken: int, until: int, clock: int, leg: int) -> int:
    """After a drive with some breaks, each as early as it can be."""
    for k in range(taken, until if clock < NEVER else 0):
        start = soonest_in(spans_of(p), vehicle * width(p, BREAKS) + k, clock)
        leg, clock = max(leg - (start - clock), 0), start + of_break(p, vehicle, k, LENGTH)
    return min(clock + leg, NEVER)


def departure(p: Problem, vehicle: int, taken: int, until: int, clock: int, leg: int) -> int:
    for k in range(until - 1, taken - 1 if clock >= 0 else until, -1):
        length = of_break(p, vehicle, k, LENGTH)
        start = latest_in(spans_of(p), vehicle * width(p, BREAKS) + k, clock - length)
        leg, clock = max(leg - (clock - length - start), 0), start
    return max(clock - leg, -1)


def is_riding(p: Problem, s: Routes, node: int) -> bool:
    """Whether a ride with a limit goes on from a node. No break is taken on that leg."""
    return has(p, RIDES) and at_nodes(p, s, RIDES, SPARE_RIDE)[node] < ENDLESS


def fewest_before(p: Problem, s: Routes, node: int, until: int) -> int:
    """The fewest breaks before a node, if so many are taken by the next."""
    return until if is_riding(p, s, node) else 0


def soonest_from(p: Problem, s: Routes, vehicle: int, node: int, until: int, leg: int) -> int:
    clock = NEVER
    for taken in range(fewest_before(p, s, node, until), until + 1):
        clock = min(clock, arrival(p, vehicle, taken, until, leaves(p, s, taken)[node], leg))
    return clock


def latest_from(p: Problem, s: Routes, vehicle: int, node: int, taken: int, leg: int) -> int:
    clock = -1
    for until in range(taken, (taken if is_riding(p, s, node) else break_count(p, vehicle)) + 1):
        clock = max(clock, departure(p, vehicle, taken, until, dues(p, s, until)[node], leg))
    return clock


def is_either(wanted: int, count: int) -> bool:
    return (wanted == NONE) | (wanted == count)


def end_after(p: Problem, s: Routes, vehicle: int, start: int, first: int, last: int) -> int:
    """The earliest end, with so many breaks before the start and the end; NONE is any number."""
    node, counts = head(p, vehicle), break_count(p, vehicle) + 1
    for k in range(counts):
        is_meant = is_either(first, k)
        leaves(p, s, k)[node] = max(of_break(p, vehicle, k, READY), start) if is_meant else NEVER
    while s.next[node] != NONE:
        for k in range(counts):
            clock = departure_from(
                p, s, s.next[node], soonest_from(p, s, vehicle, node, k, s.leg[node])
            )
            leaves(p, s, k)[s.next[node]] = (
                clock if clock <= of_break(p, vehicle, k, HOME_BY) else NEVER
            )
        node = s.next[node]
    end = NEVER
    for k in range(counts):
        end = min(end, leaves(p, s, k)[node]) if is_either(last, k) else end
    return end


def set_dues(p: Problem, s: Routes, vehicle: int, node: int, end: int, last: int) -> None:
    """From the day's last node backwards."""
    while node != head(p, vehicle):
        for k in range(break_count(p, vehicle) + 1):
            clock = min(end, of_break(p, vehicle, k, HOME_BY)) if is_either(last, k) else -1
            if s.next[node] != NONE:
                clock = arrival_for(p, s, node, latest_from(p, s, vehicle, node, k, s.leg[node]))
            dues(p, s, k)[s.previous[node]] = clock
        node = s.previous[node]


def has_breaks(p: Problem, vehicle: int) -> bool:
    return has(p, BREAKS) and break_count(p, vehicle) > 0


def evaluate_breaks(p: Problem, s: Routes, vehicle: int, last: int) -> None:
    """Set the times that `windows` sets, with the breaks. A day with no time for them ends NEVER.

    At most stops only one number of breaks taken is worth following. A break need not be taken
    before a stop that ends before the break can start, nor left until after one that can follow it
    in any case. Rides and lateness have reasons to do so, and with them every number is followed.
    """
    prunes = not (has(p, RIDES) or has(p, LATENESS))
    set_earliest(p, s, vehicle, last, prunes)
    set_latest(p, s, vehicle, last, prunes)


def table_of(p: Problem, vehicle: int) -> Ints:
    """A vehicle's entries of `of_break`."""
    size = width(p, BREAKS) * ENTRIES
    return view(given(p, BREAKS), p.vehicles + vehicle * size, size)


def columns_of(p: Problem, s: Routes) -> Ints:
    """The columns of `leaves` and `dues` as one array."""
    first = first_node_column(p, BREAKS) * node_count(p)
    return view(s.model_state, first, 2 * width(p, BREAKS) * node_count(p))


def set_earliest(p: Problem, s: Routes, vehicle: int, last: int, prunes: bool) -> None:
    node, count, fewest = head(p, vehicle), break_count(p, vehicle), 0
    table, times, stride = table_of(p, vehicle), columns_of(p, s), 2 * node_count(p)
    start = departure_from(p, s, node, p.opens[node])
    for k in range(count + 1):
        times[k * stride + node] = max(table[k * ENTRIES + READY], start)
    s.leave[node] = times[node]
    while node != last:
        following, leg, soonest, k = wide(s.next[node]), wide(s.leg[node]), NEVER, fewest
        for taken in range(count + 1):
            times[taken * stride + following] = NEVER
        while k <= count:
            clock = wide(times[k * stride + node]) + leg
            for taken in range(fewest, 0 if is_riding(p, s, node) else k):
                clock = min(clock, arrival(p, vehicle, taken, k, times[taken * stride + node], leg))
            clock, at = departure_from(p, s, following, min(clock, NEVER)), k * ENTRIES
            if clock <= table[at + HOME_BY]:
                times[k * stride + following], soonest = clock, min(soonest, clock)
            if prunes and k < count and clock + table[at + LENGTH] <= table[at + ENTRIES + READY]:
                break
            k += 1
        while fewest < count and times[fewest * stride + following] == NEVER:
            fewest += 1
        s.leave[following], node = soonest, following


def set_latest(p: Problem, s: Routes, vehicle: int, last: int, prunes: bool) -> None:
    first, count, node = head(p, vehicle), break_count(p, vehicle), wide(s.previous[last])
    table, stride, most, latest = table_of(p, vehicle), 2 * node_count(p), count, -1
    times = view(columns_of(p, s), node_count(p), (2 * count + 1) * node_count(p))
    for k in range(count + 1):
        times[k * stride + node] = clock = table[k * ENTRIES + HOME_BY]
        latest = max(latest, clock)
    s.latest[node] = latest
    while node != first:
        while prunes and most and times[most * stride + node] < table[most * ENTRIES + READY]:
            most -= 1
        before, leg, latest, k = wide(s.previous[node]), wide(s.leg[node]), -1, most
        for taken in range(count + 1):
            times[taken * stride + before] = -1
        while k >= 0:
            clock = wide(times[k * stride + node]) - leg
            for until in range(k + 1, 0 if is_riding(p, s, node) else most + 1):
                clock = max(
                    clock, departure(p, vehicle, k, until, times[until * stride + node], leg)
                )
            clock, at = arrival_for(p, s, node, max(clock, -1)), (k - 1) * ENTRIES
            times[k * stride + before], latest = clock, max(latest, clock)
            if prunes and k and clock >= table[at + HOME_BY] + table[at + LENGTH]:
                break
            k -= 1
        s.latest[before], node = latest, before


def breaks_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    """A shipment's halves are each tried as if they came alone.

    Where the delivery follows at once, it only lies on the pick-up's way: the direct legs to it
    and from the pick-up are never driven, and a matrix may have closed them.
    """
    if not (has_breaks(p, i.vehicle) and is_walked(p, s, i.row)):
        return True
    for half in range(1 + (i.until != i.after)):
        order, node = (i.last, i.until) if half else (i.order, i.after)
        if not stop_fits(p, s, i.vehicle, order, i.last if node == i.until else order, node):
            return False
    return True


def stop_fits(p: Problem, s: Routes, vehicle: int, order: int, via: int, node: int) -> bool:
    """Whether an order fits after a node, with the way on leading by another, or by its own."""
    matrix = of_row(p, LEGS, DURATIONS, vehicle)
    origin, target = p.place[node], at_nodes(p, s, LEGS, ONTO)[node]
    there = p.duration_into[matrix + order * p.places + origin]
    onward = (
        p.duration[matrix + order * p.places + via] + p.duration[matrix + via * p.places + target]
    )
    for k in range(break_count(p, vehicle) + 1):
        start = first_start(p, order, soonest_from(p, s, vehicle, node, k, there))
        leave_by = latest_from(p, s, vehicle, node, k, onward)
        if start + service_between(p, order, origin, target) <= leave_by:
            return True
    return False
