"""Turn rides, last pick-ups and soft deadlines into narrower windows, as `schedule` does."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.records import (
    LEG,
    ORDER,
    TYPE,
    Day,
    end_of,
    head_leg,
    is_stop,
    leg_at,
    order_at,
    type_of,
)
from cuda_kernels.simulation.timing.bounds import (
    EMPTY,
    LOADED,
    RIDING,
    arrivals_of,
    break_count,
    departures_of,
    drive_leg,
    first_start,
    ready,
    rested_before,
    service_of,
    windows_of,
)
from cuda_kernels.simulation.timing.breaks import window_end
from cuda_kernels.simulation.timing.plain import TOLERANCE
from cuda_kernels.simulation.timing.route import LegRange

EXACT, WITH_SLACK, RESTORED, DONE = range(4)


def limit_rides(d: Day, r: LegRange, slack: int) -> bool:
    """Narrow the windows for rides and the last pick-up. Returns whether there is a ride.

    Rides are kept shorter by `slack` where that breaks no window.
    """
    attempt, has_rides = EXACT, False
    while attempt != DONE:
        if attempt != WITH_SLACK:
            has_rides = mark_rides(d, r)
        is_timely = has_rides and put_off_pickups(d, r, slack if attempt == WITH_SLACK else 0)
        if attempt == EXACT:
            attempt = WITH_SLACK if is_timely and slack > 0 else DONE
        else:
            attempt = RESTORED if attempt == WITH_SLACK and not is_timely else DONE
    return has_rides


def pickup_leg(d: Day, leg: int) -> int:
    """The leg that began the limited ride which this one ends, or NONE."""
    if not is_stop(d, leg) or order_at(d, leg >> 1)[ORDER.max_ride] == INFINITE:
        return NONE
    pickup = order_at(d, leg >> 1)[ORDER.pickup]
    return NONE if pickup == NONE else 2 * pickup


def mark_rides(d: Day, r: LegRange) -> bool:
    leg, has_rides = r.first, False
    while leg != NONE:
        own, pickup = leg_at(d, leg), pickup_leg(d, leg)
        own[LEG.opens], own[LEG.closes], own[LEG.is_riding] = -INFINITE, INFINITE, EMPTY
        if is_stop(d, leg) and order_at(d, leg >> 1)[ORDER.is_pickup]:
            own[LEG.closes] = type_of(d, r.vehicle)[TYPE.last_pickup]
        if pickup != NONE:
            has_rides, is_planned = True, leg_at(d, pickup)[LEG.committed_at] == NONE
            if not is_planned:
                own[LEG.closes] = plus(end_of(d, pickup), order_at(d, leg >> 1)[ORDER.max_ride])
            back = leg
            while back != pickup and back != r.before:
                marked = leg_at(d, back)
                marked[LEG.is_riding] = max(marked[LEG.is_riding], RIDING if is_planned else LOADED)
                back = marked[LEG.previous]
        leg = own[LEG.next]
    return has_rides


def put_off_pickups(d: Day, r: LegRange, slack: int) -> bool:
    """Walk the legs, and go back to any pick-up that turns out too early for its delivery.

    It leaves each leg's earliest start in its record, and returns whether all are on time.
    """
    leg = r.first
    while leg != NONE:
        own, pickup = leg_at(d, leg), pickup_leg(d, leg)
        depart = max(end_of(d, own[LEG.previous]), own[LEG.not_before])
        own[LEG.start] = start = first_start(d, leg, plus(depart, own[LEG.duration]))
        if start == INFINITE:
            return False
        following = own[LEG.next]
        if pickup != NONE and leg_at(d, pickup)[LEG.committed_at] == NONE:
            limit = max(order_at(d, leg >> 1)[ORDER.max_ride] - slack, unbroken(d, pickup, leg))
            first = leg_at(d, pickup)
            first[LEG.opens] = max(first[LEG.opens], start - limit - first[LEG.service_duration])
            following = pickup if first[LEG.start] < first[LEG.opens] else following
        leg = following
    leg = r.first
    while leg != NONE:  # a later window would mean waiting with the load on board
        own = leg_at(d, leg)
        if own[LEG.is_riding] == RIDING:
            closes = window_end(d.lists, windows_of(d, leg), own[LEG.start])
            own[LEG.closes] = min(own[LEG.closes], closes)
        leg = own[LEG.next]
    return True


def unbroken(d: Day, pickup: int, delivery: int) -> int:
    """How long a ride takes with no waiting."""
    leg, time = delivery, -leg_at(d, delivery)[LEG.service_duration]
    while leg != pickup:
        own = leg_at(d, leg)
        time, leg = plus(time, own[LEG.duration] + own[LEG.service_duration]), own[LEG.previous]
    return time


def late_after(d: Day, r: LegRange, leg: int) -> int:
    if is_stop(d, leg):
        return order_at(d, leg >> 1)[ORDER.late_after]
    return type_of(d, r.vehicle)[TYPE.late_after] if leg == r.last else INFINITE


def has_deadlines(d: Day, r: LegRange) -> bool:
    """Whether lateness or overtime has a price on these legs."""
    leg = r.first
    while leg != NONE and late_after(d, r, leg) == INFINITE:
        leg = leg_at(d, leg)[LEG.next]
    return leg != NONE


def limit_lateness(d: Day, r: LegRange) -> None:
    """Close each stop at its `late_after`, or at its earliest start. The dues must be set."""
    times, leg = departures_of(r, head_leg(d, r.vehicle)), r.first
    counts, rested = break_count(d, r) + 1, rested_before(d, r)
    for k in range(rested, counts):
        times[k] = ready(d, r, k)
    while leg != NONE:
        own, soonest = leg_at(d, leg), INFINITE
        drive_leg(d, r, times, leg)
        for k in range(rested, counts):
            is_timely = times[k] <= arrivals_of(r, leg)[k] + TOLERANCE
            times[k] = first_start(d, leg, times[k]) if is_timely else INFINITE
            soonest = min(soonest, times[k])
        own[LEG.closes] = closes = min(own[LEG.closes], max(late_after(d, r, leg), soonest))
        for k in range(rested, counts):
            is_timely = times[k] <= closes + TOLERANCE
            times[k] = plus(times[k], service_of(d, r, leg)) if is_timely else INFINITE
        leg = own[LEG.next]
