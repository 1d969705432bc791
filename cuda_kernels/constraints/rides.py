"""Limits on rides, and each vehicle's last pick-up. Both narrow the windows of a route's stops.

A pick-up opens so late that its ride is short enough. That holds however late the vehicle comes,
as long as it takes no break with the load on board; so it takes none.
"""

from cuda_kernels.constraints.layout import (
    BREAKS,
    GAPS,
    LEGS,
    NEVER,
    RIDES,
    Insertion,
    at_nodes,
    given,
    has,
    of_order,
    of_row,
    window_end,
)
from cuda_kernels.constraints.legs import BUSY, DURATIONS, ONTO, SERVICE_DURATION, is_walked
from cuda_kernels.constraints.shipments import delivery_of, pickup_of
from cuda_kernels.constraints.windows import CLOSES, OPENS, RIDE, SPARE_RIDE, departure_from
from cuda_kernels.routing.problem import ENDLESS, NONE, Problem, head
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import outlined
from cuda_kernels.runtime.team import wide

LAST_PICKUP, OF_ROWS = 0, 1  # given for each row
# Given for each order: its limit; for goods on board, when the ride must end; and a flag.
MAX_RIDE, RIDE_END, IS_PICKUP = range(OF_ORDERS := 3)


def of_stop(p: Problem, column: int, order: int) -> int:
    return of_order(p, RIDES, OF_ROWS, column, order)


def latest_start(p: Problem, vehicle: int, order: int) -> int:
    is_pickup = of_stop(p, IS_PICKUP, order) > 0
    return of_row(p, RIDES, LAST_PICKUP, vehicle) if is_pickup else of_stop(p, RIDE_END, order)


@outlined
def evaluate_rides(p: Problem, s: Routes, vehicle: int) -> None:
    """Narrow a measured vehicle's windows."""
    node = wide(head(p, vehicle))
    while node != NONE:
        at_nodes(p, s, RIDES, OPENS)[node] = 0
        at_nodes(p, s, RIDES, RIDE)[node] = at_nodes(p, s, RIDES, SPARE_RIDE)[node] = ENDLESS
        if node < p.orders:
            closes = latest_start(p, vehicle, node) if note_ride(p, s, node) else -1
            at_nodes(p, s, RIDES, CLOSES)[node] = closes
        node = wide(s.next[node])
    put_off_pickups(p, s, vehicle)


def note_ride(p: Problem, s: Routes, delivery: int) -> bool:
    """Mark the legs of the ride that ends at a stop with the time that it has to spare.

    False if the ride is too long even with no waiting.
    """
    pickup, limit, node = pickup_of(p, delivery), of_stop(p, MAX_RIDE, delivery), delivery
    if pickup == NONE or limit == ENDLESS:
        return True
    while node != pickup and node < p.orders:
        node = wide(s.previous[node])
    if node != pickup:
        return True
    busy, spare_ride = at_nodes(p, s, LEGS, BUSY), at_nodes(p, s, RIDES, SPARE_RIDE)
    spare = limit - (busy[delivery] - at_nodes(p, s, LEGS, SERVICE_DURATION)[delivery] - busy[node])
    while node != delivery:
        spare_ride[node], node = min(spare_ride[node], spare), wide(s.next[node])
    at_nodes(p, s, RIDES, RIDE)[delivery] = limit
    return spare >= 0 and busy[delivery] < NEVER


def put_off_pickups(p: Problem, s: Routes, vehicle: int) -> None:
    """Walk the day, and go back to any pick-up that turns out too early for its delivery."""
    services, node = at_nodes(p, s, LEGS, SERVICE_DURATION), wide(head(p, vehicle))
    s.leave[node] = departure_from(p, s, node, p.opens[node])
    while s.next[node] != NONE and s.leave[node] < NEVER:
        before, node = node, wide(s.next[node])
        s.leave[node] = departure_from(p, s, node, wide(s.leave[before]) + s.leg[before])
        limit = at_nodes(p, s, RIDES, RIDE)[node]
        if limit < ENDLESS and s.leave[node] < NEVER:
            pickup, soonest = pickup_of(p, node), wide(s.leave[node]) - services[node] - limit
            if s.leave[pickup] < soonest:
                at_nodes(p, s, RIDES, OPENS)[pickup] = soonest - services[pickup]
                node = wide(s.previous[pickup])
    if has(p, GAPS) and has(p, BREAKS) and s.leave[node] < NEVER:
        keep_windows(p, s, vehicle)


def keep_windows(p: Problem, s: Routes, vehicle: int) -> None:
    """Hold each stop of a ride to its present window, since a later one would mean waiting."""
    node, closes = wide(head(p, vehicle)), at_nodes(p, s, RIDES, CLOSES)
    while s.next[node] != NONE:
        before, node = node, wide(s.next[node])
        if at_nodes(p, s, RIDES, SPARE_RIDE)[before] < ENDLESS:
            start = s.leave[node] - at_nodes(p, s, LEGS, SERVICE_DURATION)[node]
            closes[node] = min(closes[node], window_end(given(p, GAPS), node, start))


@outlined
def rides_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    """Whether a pick-up can start in time, and all rides are short enough with no waiting."""
    matrix, origin = of_row(p, LEGS, DURATIONS, i.vehicle), p.place[i.after]
    there = wide(p.duration_into[matrix + i.order * p.places + origin])
    if max(s.leave[i.after] + there, p.opens[i.order]) > latest_start(p, i.vehicle, i.order):
        return False
    added, ride = i.driving + i.service, wide(0)
    first_added = added
    if i.until != i.after:
        onward = p.duration[matrix + i.order * p.places + at_nodes(p, s, LEGS, ONTO)[i.after]]
        first_added, busy = there + onward - s.leg[i.after], at_nodes(p, s, LEGS, BUSY)
        first_added += p.service[i.order]
        ride = wide(onward) + busy[i.until] - busy[i.after] - s.leg[i.after]
    if delivery_of(p, i.order) != NONE:
        before = i.order if i.until == i.after else i.until
        ride += p.duration_into[matrix + i.last * p.places + before]
    if not is_walked(p, s, i.row):
        return ride <= of_stop(p, MAX_RIDE, i.last)
    spare_ride = at_nodes(p, s, RIDES, SPARE_RIDE)
    keeps_others = first_added <= spare_ride[i.after] and added - first_added <= spare_ride[i.until]
    return keeps_others and ride <= of_stop(p, MAX_RIDE, i.last)
