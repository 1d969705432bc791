"""The earliest and latest times of legs with several windows, and with breaks.

Times are kept for each number of breaks taken so far, so every way to place them is weighed.
"""

from cuda_kernels.constraints.breaks import is_either
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.binding import outlined
from cuda_kernels.runtime.team import Longs, view
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.records import (
    ANY_TIME,
    LEG,
    MOST_BREAKS,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    end_of,
    head_leg,
    is_stop,
    leg_at,
    order_at,
    type_of,
    vehicle_at,
)
from cuda_kernels.simulation.timing.breaks import (
    arrival_with_breaks,
    break_duration,
    departure_with_breaks,
    latest,
    soonest,
)
from cuda_kernels.simulation.timing.plain import TOLERANCE
from cuda_kernels.simulation.timing.route import LegRange

NUDGE = 100 * TOLERANCE  # takes a start past the window that binds
# As `LEG.is_riding`. A vehicle is not held with such a load, and plans no break within its ride.
EMPTY, LOADED, RIDING = range(3)


def breaks_of(d: Day, r: LegRange) -> int:
    return type_of(d, r.vehicle)[TYPE.breaks]


def break_count(d: Day, r: LegRange) -> int:
    return d.lists[breaks_of(d, r)] // 2


def rested_before(d: Day, r: LegRange) -> int:
    return leg_at(d, r.before)[LEG.rested]


def rests_of(d: Day, r: LegRange) -> Longs:
    return view(vehicle_at(d, r.vehicle), VEHICLE.rests, MOST_BREAKS)


def windows_of(d: Day, leg: int) -> int:
    return order_at(d, leg >> 1)[ORDER.windows] if is_stop(d, leg) else ANY_TIME


def first_start(d: Day, leg: int, clock: int) -> int:
    """The first moment from `clock` on in a leg's narrowed windows, or INFINITE."""
    own = leg_at(d, leg)
    start = soonest(d.lists, windows_of(d, leg), max(clock, own[LEG.opens]))
    return start if start <= own[LEG.closes] + TOLERANCE else INFINITE


def last_start(d: Day, leg: int, clock: int) -> int:
    own = leg_at(d, leg)
    start = latest(d.lists, windows_of(d, leg), min(clock, own[LEG.closes]))
    return start if own[LEG.opens] <= start + TOLERANCE else -INFINITE


def most_rested(d: Day, r: LegRange, leg: int, taken: int) -> int:
    """The most breaks by a leg's end, after so many before it."""
    return taken if leg_at(d, leg)[LEG.is_riding] == RIDING else break_count(d, r)


def service_of(d: Day, r: LegRange, leg: int) -> int:
    """The last leg ends the day, and no reloading follows it."""
    return 0 if leg == r.last else leg_at(d, leg)[LEG.service_duration]


def departures_of(r: LegRange, leg: int) -> Longs:
    """The latest, by the breaks taken before it. A head's words serve as a running row."""
    return view(r.bounds, 2 * leg * r.counts, r.counts)


def arrivals_of(r: LegRange, leg: int) -> Longs:
    return view(r.bounds, (2 * leg + 1) * r.counts, r.counts)


def arrival(d: Day, r: LegRange, taken: int, until: int, clock: int, driving: int) -> int:
    breaks, rests = breaks_of(d, r), rests_of(d, r)
    return arrival_with_breaks(d.lists, breaks, rests, taken, until, clock, driving)


def ready(d: Day, r: LegRange, taken: int) -> int:
    """When the first leg can start, with so many breaks before it."""
    rested = arrival(d, r, rested_before(d, r), taken, end_of(d, r.before), 0)
    return max(rested, leg_at(d, r.first)[LEG.not_before])


def home_by(d: Day, r: LegRange, taken: int) -> int:
    """When the last leg must end, so that the other breaks can be taken there."""
    closes = type_of(d, r.vehicle)[TYPE.closes]
    return departure_with_breaks(d.lists, breaks_of(d, r), taken, break_count(d, r), closes, 0)


def drive_leg(d: Day, r: LegRange, times: Longs, leg: int) -> None:
    """Turn the times at which the vehicle is free into its earliest arrivals."""
    own = leg_at(d, leg)
    for is_driving in range(0 if leg != r.first and own[LEG.not_before] > -INFINITE else 1, 2):
        drive_on(d, r, times, leg, own[LEG.duration] * is_driving)
        for k in range(rested_before(d, r), 0 if is_driving else break_count(d, r) + 1):
            times[k] = max(times[k], own[LEG.not_before])


def drive_on(d: Day, r: LegRange, times: Longs, leg: int, driving: int) -> None:
    for until in range(break_count(d, r), rested_before(d, r) - 1, -1):
        clock = INFINITE
        for taken in range(rested_before(d, r), until + 1):
            if until <= most_rested(d, r, leg, taken):
                clock = min(clock, arrival(d, r, taken, until, times[taken], driving))
        times[until] = clock


def drive_back(d: Day, r: LegRange, times: Longs, leg: int, driving: int) -> None:
    breaks, count = breaks_of(d, r), break_count(d, r)
    for taken in range(rested_before(d, r), count + 1):
        clock = -INFINITE
        for until in range(taken, most_rested(d, r, leg, taken) + 1):
            own = departure_with_breaks(d.lists, breaks, taken, until, times[until], driving)
            clock = max(clock, own)
        times[taken] = clock


@outlined
def end_after(d: Day, r: LegRange, start: int, first: int, last: int) -> int:
    """The earliest end, with so many breaks before the start and the end; NONE is any number."""
    times, counts = departures_of(r, head_leg(d, r.vehicle)), break_count(d, r) + 1
    rested, leg = rested_before(d, r), r.first
    for k in range(rested, counts):
        times[k] = max(ready(d, r, k), start) if is_either(first, k) else INFINITE
    while leg != NONE:
        drive_leg(d, r, times, leg)
        for k in range(rested, counts):
            times[k] = plus(first_start(d, leg, times[k]), service_of(d, r, leg))
        leg = leg_at(d, leg)[LEG.next]
    end = INFINITE
    for k in range(rested, counts):
        if is_either(last, k) and times[k] <= home_by(d, r, k) + TOLERANCE:
            end = min(end, times[k])
    return end


@outlined
def set_dues(d: Day, r: LegRange, end: int, last: int) -> None:
    """Set each leg's latest departures and latest arrivals that keep to an end."""
    times, counts = departures_of(r, head_leg(d, r.vehicle)), break_count(d, r) + 1
    rested, leg = rested_before(d, r), r.last
    for k in range(rested, counts):
        times[k] = min(end, home_by(d, r, k)) if is_either(last, k) else -INFINITE
    while leg != r.before:
        own = leg_at(d, leg)
        for k in range(rested, counts):
            times[k] = last_start(d, leg, plus(times[k], -service_of(d, r, leg)))
            arrivals_of(r, leg)[k] = times[k]
        drive_back(d, r, times, leg, own[LEG.duration])
        for k in range(rested, counts):
            times[k] = -INFINITE if own[LEG.not_before] > times[k] + TOLERANCE else times[k]
            departures_of(r, leg)[k] = times[k]
        drive_back(d, r, times, leg, 0)
        leg = own[LEG.previous]


def search_shifts(d: Day, r: LegRange, longest: int) -> tuple[int, int]:
    """The least time from start to end, and the earliest start of a shift within `longest`.

    Each way through the windows is tried, from its earliest start with the least waiting.
    """
    least, best, busy, leg = INFINITE, INFINITE, 0, r.first
    while leg != NONE:
        busy = plus(busy, plus(leg_at(d, leg)[LEG.duration], service_of(d, r, leg)))
        leg = leg_at(d, leg)[LEG.next]
    for first in range(rested_before(d, r), break_count(d, r) + 1):
        unbroken = busy
        for last in range(first, break_count(d, r) + 1):
            if last > first:
                unbroken = plus(unbroken, break_duration(d.lists, breaks_of(d, r), last - 1))
            start = ready(d, r, first)
            while start < INFINITE:
                end = end_after(d, r, start, first, last)
                if end == INFINITE:
                    break
                set_dues(d, r, end, last)
                start = max(start, departures_of(r, r.first)[first])
                least = min(least, end - start)
                best = min(best, start) if end - start <= longest + TOLERANCE else best
                start = INFINITE if end - start <= unbroken + NUDGE // 10 else start + NUDGE
    return least, best
