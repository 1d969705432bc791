"""Move a day to its next decision: commit what has left by then, and reveal the new orders."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Longs, rank, size, sync
from cuda_kernels.simulation.records import (
    BUSY,
    CAPACITY,
    CLOSES,
    COMMITTED,
    DAY_FIELDS,
    DECISIONS,
    DEMAND,
    DEPART,
    DEPOT,
    DRIVEN,
    FINITE,
    FREE_AT,
    GOES_HOME,
    HAS_STRAIGHT_LINES,
    INFINITE,
    IS_HOME,
    KNOWN,
    KNOWN_AT,
    LAST,
    LOAD,
    MAX_DURATION,
    NEW,
    NEXT,
    NOW,
    ON_EVENTS,
    OPENS,
    ORDERS,
    PLACE,
    REJECTED,
    ROUNDING,
    SERVICE,
    SHIFT_END,
    SHIFT_START,
    SLICES,
    STATUS,
    UNTIL,
    VEHICLES,
    Day,
    DayTables,
    day_of,
    next_stop,
    order_at,
    place_of,
    ready_at,
    run_of,
    vehicle_at,
)


def advance_days(team: int, work: Ints, t: DayTables) -> None:
    d = day_of(t, run_of(t, team))
    now, first = d.record[NOW], d.record[KNOWN]
    for vehicle in range(rank(), d.record[VEHICLES], size()):
        commit_legs(d, vehicle_at(d, vehicle), now)
    known = first
    while known < d.record[ORDERS] and order_at(d, known)[KNOWN_AT] <= now:
        known += 1
    sync()  # every vehicle is where it will be
    for order in range(first + rank(), known, size()):
        own = order_at(d, order)
        own[STATUS] = REJECTED if is_impossible(d, own, now) else NEW
    if rank() == 0:
        d.record[KNOWN], d.record[UNTIL] = known, next_slice(d)


def commit_legs(d: Day, vehicle: Longs, now: int) -> None:
    """Commit each leg that starts before now. A vehicle with no closing time never goes home."""
    order = next_stop(d, vehicle)
    while order != NONE and order_at(d, order)[DEPART] < now:
        own = order_at(d, order)
        arc = place_of(d, vehicle) * d.side + own[PLACE]
        vehicle[FREE_AT] = max(own[DEPART] + d.duration[arc], own[OPENS]) + own[SERVICE]
        vehicle[LOAD] += own[DEMAND]
        vehicle[BUSY] += d.duration[arc] + own[SERVICE]
        vehicle[DRIVEN] += d.distance[arc]
        vehicle[LAST], own[STATUS], order = order, COMMITTED, own[NEXT]
    is_done = order == NONE and vehicle[LAST] != NONE and vehicle[SHIFT_END] < FINITE
    if is_done and vehicle[GOES_HOME] < now:
        vehicle[IS_HOME] = 1


def is_impossible(d: Day, order: Longs, now: int) -> bool:
    """Whether no vehicle could serve an order even with nothing else to do.

    A matrix may have a quicker way by other orders, so there only the load can rule it out.
    """
    for number in range(d.record[VEHICLES]):
        vehicle = vehicle_at(d, number)
        if order[DEMAND] > vehicle[CAPACITY]:
            continue
        ready = max(vehicle[SHIFT_START], now)
        if not d.record[HAS_STRAIGHT_LINES] or is_timely(d, order, vehicle, vehicle[DEPOT], ready):
            return False
        is_out = vehicle[LAST] != NONE and not vehicle[IS_HOME]
        if is_out and is_timely(d, order, vehicle, place_of(d, vehicle), ready_at(d, vehicle)):
            return False
    return True


def is_timely(d: Day, order: Longs, vehicle: Longs, place: int, ready: int) -> bool:
    """Whether a trip from a place to the order and home keeps its window and the shift."""
    there = d.duration[place * d.side + order[PLACE]]
    rest = order[SERVICE] + d.duration[order[PLACE] * d.side + vehicle[DEPOT]]
    start = max(ready + there, order[OPENS]) - ROUNDING
    is_short = there + rest - ROUNDING <= vehicle[MAX_DURATION]
    return is_short and start <= order[CLOSES] and start + rest <= vehicle[SHIFT_END]


def next_slice(d: Day) -> int:
    """The next decision as far as the rules foretell it: a slice, never, or at any moment."""
    if d.record[SLICES] == ON_EVENTS:
        return -INFINITE
    following = d.record[DECISIONS] + 1
    return d.record[DAY_FIELDS + following] if following < d.record[SLICES] else INFINITE
