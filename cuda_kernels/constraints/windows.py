"""Windows and shifts, as if there were no breaks. Given: the windows of orders that have gaps."""

from cuda_kernels.constraints.layout import (
    GAPS,
    LEGS,
    NEVER,
    RIDES,
    at_nodes,
    given,
    has,
    latest_in,
    soonest_in,
)
from cuda_kernels.constraints.legs import (
    BUSY,
    SERVICE_DURATION,
    is_driven,
    is_offered,
    is_walked,
    last_row,
)
from cuda_kernels.constraints.releases import release_of
from cuda_kernels.routing.problem import NONE, Problem, head, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import wide

# Kept by `rides` for each node: how it narrows the windows; the limit of the ride that ends there;
# and the least time that the rides on its onward leg have to spare.
OPENS, CLOSES, RIDE, SPARE_RIDE = range(RIDE_COLUMNS := 4)


def first_start(p: Problem, order: int, arrival: int) -> int:
    if has(p, GAPS):
        return soonest_in(given(p, GAPS), order, arrival)
    return (
        max(arrival, p.opens[order]) if max(arrival, p.opens[order]) <= p.closes[order] else NEVER
    )


def last_start(p: Problem, order: int, clock: int) -> int:
    if has(p, GAPS):
        return latest_in(given(p, GAPS), order, clock)
    return min(clock, p.closes[order]) if clock >= p.opens[order] else -1


def departure_from(p: Problem, s: Routes, node: int, arrival: int) -> int:
    """For any node of a vehicle's day."""
    if node < p.orders and has(p, RIDES):
        arrival = first_start(p, node, max(arrival, at_nodes(p, s, RIDES, OPENS)[node]))
        arrival = arrival if arrival <= at_nodes(p, s, RIDES, CLOSES)[node] else NEVER
    elif node < p.orders:
        arrival = first_start(p, node, arrival)
    elif node < tail(p, 0):
        arrival = max(arrival, release_of(p, s, node - p.orders))
    return min(arrival + at_nodes(p, s, LEGS, SERVICE_DURATION)[node], NEVER)


def arrival_for(p: Problem, s: Routes, node: int, departure: int) -> int:
    """The reverse: the latest arrival, or a negative number."""
    start = departure - at_nodes(p, s, LEGS, SERVICE_DURATION)[node]
    if node < p.orders and has(p, RIDES):
        start = last_start(p, node, min(start, at_nodes(p, s, RIDES, CLOSES)[node]))
        return start if start >= at_nodes(p, s, RIDES, OPENS)[node] else -1
    if node < p.orders:
        return last_start(p, node, start)
    is_early = node < tail(p, 0) and start < release_of(p, s, node - p.orders)
    return -1 if is_early else max(start, -1)


def evaluate_windows(p: Problem, s: Routes, vehicle: int) -> int:
    """Set each node's earliest departure and latest onward arrival. Returns the day's last node."""
    first = node = head(p, vehicle)
    s.leave[node] = clock = departure_from(p, s, node, p.opens[node])
    while s.next[node] != NONE:
        clock, node = departure_from(p, s, s.next[node], clock + s.leg[node]), s.next[node]
        s.leave[node] = clock
    last, clock = node, wide(p.closes[node])
    while node != first:
        clock, node = arrival_for(p, s, node, clock), s.previous[node]
        s.latest[node] = clock
        clock -= s.leg[node]
    if p.reloads:
        time_idle_trips(p, s, vehicle)
    return last


def time_idle_trips(p: Problem, s: Routes, vehicle: int) -> None:
    service_duration, busy, before = (
        at_nodes(p, s, LEGS, SERVICE_DURATION),
        at_nodes(p, s, LEGS, BUSY),
        vehicle,
    )
    for row in range(vehicle + 1, last_row(p, vehicle) + 1):
        if is_walked(p, s, row):
            before = row
        elif is_offered(p, s, row):
            node, back = head(p, row), tail(p, before)
            more = (
                (p.reload_duration[row] if is_driven(p, s, before) else 0)
                - service_duration[back]
                - s.leg[node]
            )
            s.leave[node], busy[node] = (
                min(s.leave[back] + more, NEVER),
                min(busy[back] + more, NEVER),
            )
            following = s.next[back]
            s.latest[node] = (
                p.closes[back] if following == NONE else s.latest[back] - p.reload_duration[row]
            )
