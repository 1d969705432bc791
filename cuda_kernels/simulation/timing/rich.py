"""Choose one timetable among all that `bounds` allows: the start, windows and breaks."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.binding import outlined
from cuda_kernels.simulation.arithmetic import INFINITE, LARGEST, plus
from cuda_kernels.simulation.records import (
    LEG,
    ORDER,
    TYPE,
    Day,
    deadline_after,
    end_of,
    head_leg,
    is_stop,
    leg_at,
    order_at,
    type_of,
)
from cuda_kernels.simulation.timing.bounds import (
    EMPTY,
    arrival,
    arrivals_of,
    breaks_of,
    departures_of,
    end_after,
    first_start,
    most_rested,
    rests_of,
    search_shifts,
    set_dues,
    windows_of,
)
from cuda_kernels.simulation.timing.breaks import break_duration, soonest
from cuda_kernels.simulation.timing.narrowing import has_deadlines, limit_lateness, limit_rides
from cuda_kernels.simulation.timing.plain import TOLERANCE
from cuda_kernels.simulation.timing.route import SLACK_PARTS, Holding, LegRange


def time_legs(d: Day, r: LegRange, hold: Holding) -> bool:
    """Give the legs their times, and return whether they are all on time.

    A vehicle that is paid by the hour is held at its depot only.
    """
    own, deadline = type_of(d, r.vehicle), deadline_after(d, r.vehicle, r.before)
    set_releases(d, r)
    counts_hours = own[TYPE.is_paid] > 0 or own[TYPE.max_elapsed] < INFINITE
    chooses_start = counts_hours and r.before == head_leg(d, r.vehicle)
    slack = hold.least // SLACK_PARTS if hold.until < INFINITE else 0
    has_rides, is_soft = limit_rides(d, r, slack), has_deadlines(d, r)
    if is_soft:
        is_limited = chooses_start and own[TYPE.max_elapsed] < INFINITE
        set_dues(d, r, start_soonest(d, r, slack) if is_limited else deadline, NONE)
        limit_lateness(d, r)
    spares_waiting = hold.spares_waiting > 0 and (has_rides or is_soft)
    start = choose_start(d, r, hold) if chooses_start else leg_at(d, r.first)[LEG.not_before]
    leg_at(d, r.first)[LEG.not_before] = start
    if chooses_start:
        deadline = min(deadline, plus(own[TYPE.max_elapsed], start))
    is_hurried = own[TYPE.is_paid] > 0 or hold.until == INFINITE
    end = min(end_after(d, r, start, NONE, NONE), deadline) if is_hurried else deadline
    set_dues(d, r, end, NONE)

    leg, is_on_time = r.first, True
    while leg != NONE:
        times = leg_at(d, leg)
        if not (is_hurried or (chooses_start and leg == r.first)) and times[LEG.is_riding] == EMPTY:
            held = held_until(d, r, leg, hold, deadline, spares_waiting)
            if hold.until <= held < INFINITE:
                times[LEG.not_before] = max(times[LEG.not_before], held)
        is_on_time &= drive(d, r, leg)
        if hold.until == INFINITE:
            wait_before_leaving(d, r, leg)
        leg = times[LEG.next]

    last, held = leg_at(d, r.last), plus(deadline, -hold.margin)
    if not own[TYPE.returns] and max(hold.until, last[LEG.start]) <= held < INFINITE:
        last[LEG.depart] = last[LEG.arrive] = last[LEG.start] = held  # it costs nothing
    return is_on_time


def held_until(
    d: Day, r: LegRange, leg: int, hold: Holding, deadline: int, spares_waiting: bool
) -> int:
    own, margin, held = leg_at(d, leg), hold.margin, -INFINITE
    latest = last_moment(d, r, leg)
    if leg == r.last and own[LEG.closes] < deadline:  # overtime is room for a new order too
        margin = max(margin - (min(deadline, LARGEST) - own[LEG.closes]), hold.least)
    if hold.orders > 0 or leg == r.last:
        held = plus(latest, -margin)
    if spares_waiting and is_stop(d, leg):
        depart = max(end_of(d, own[LEG.previous]), own[LEG.not_before])
        in_time = plus(first_start(d, leg, plus(depart, own[LEG.duration])), -own[LEG.duration])
        held = max(held, min(in_time, plus(latest, -hold.least)))
    return held


def start_soonest(d: Day, r: LegRange, slack: int) -> int:
    """Put the start off as far as the limit on the time out requires, and return the deadline."""
    own, first = type_of(d, r.vehicle), leg_at(d, r.first)
    best = search_shifts(d, r, own[TYPE.max_elapsed])[1]
    if best == INFINITE:
        return own[TYPE.closes]
    start = min(end_after(d, r, best, NONE, NONE) - own[TYPE.max_elapsed] + slack, best)
    first[LEG.not_before] = max(first[LEG.not_before], end_of(d, r.before), start)
    return min(own[TYPE.closes], plus(own[TYPE.max_elapsed], first[LEG.not_before]))


def set_releases(d: Day, r: LegRange) -> None:
    """A trip's first leg waits for the last release of its orders."""
    leg, release = r.last, -INFINITE
    while leg != r.before:
        own = leg_at(d, leg)
        is_order = is_stop(d, leg)
        release = max(release, order_at(d, leg >> 1)[ORDER.release]) if is_order else -INFINITE
        own[LEG.not_before] = -INFINITE if is_stop(d, own[LEG.previous]) else release
        leg = own[LEG.previous]
    leg_at(d, r.first)[LEG.not_before] = max(leg_at(d, r.first)[LEG.not_before], r.now)


def choose_start(d: Day, r: LegRange, hold: Holding) -> int:
    """When to begin a day whose length is limited or priced. It keeps what margin that allows."""
    own = type_of(d, r.vehicle)
    earliest = max(leg_at(d, r.first)[LEG.not_before], end_of(d, r.before))
    longest, best = 0 if own[TYPE.is_paid] else own[TYPE.max_elapsed], INFINITE
    while best == INFINITE:  # a second time, if no shift is that short
        least, best = search_shifts(d, r, longest)
        if least == INFINITE:
            return earliest
        longest = max(longest, least)
    if hold.until == INFINITE:
        return best
    set_dues(d, r, own[TYPE.closes], NONE)
    held = plus(last_moment(d, r, r.first), -hold.margin)
    is_held = hold.orders > 0 and max(hold.until, earliest) <= held < INFINITE
    longest = min(plus(longest, hold.least), plus(own[TYPE.max_elapsed], -hold.least))
    for choice in range(0 if is_held else 1, 3):
        margin = hold.margin if choice == 1 else hold.least
        start = max(best - margin, earliest) if choice else held
        if plus(end_after(d, r, start, NONE, NONE), -start) <= longest + TOLERANCE:
            return start
    return best


def last_moment(d: Day, r: LegRange, leg: int) -> int:
    """The latest departure on a leg, with any of the breaks taken while the vehicle waits."""
    before, moment = leg_at(d, leg)[LEG.previous], -INFINITE
    taken = leg_at(d, before)[LEG.rested]
    for until in range(taken, most_rested(d, r, leg, taken) + 1):
        due = departures_of(r, leg)[until]
        if arrival(d, r, taken, until, end_of(d, before), 0) <= due + TOLERANCE:
            moment = max(moment, due)
    return moment


def drive(d: Day, r: LegRange, leg: int) -> bool:
    """Choose a leg's breaks, and return whether any choice is on time.

    The best choice loses the least time, then has the fewest breaks on the road, and then the most
    in all. If none is on time, the leg is driven with no break.
    """
    taken = leg_at(d, leg_at(d, leg)[LEG.previous])[LEG.rested]
    count = most_rested(d, r, leg, taken)
    least, fewest, best_first, best_last, best_way = INFINITE, 0, taken, taken, 0
    for first in range(taken, count + 1):
        for last in range(first, count + 1):
            for way in range(2 if last > first and is_stop(d, leg) else 1):
                is_timely = drive_with(d, r, leg, first, last, way)
                lost, ranking = merit(d, r, leg, taken)
                if is_timely and (lost < least or (lost == least and ranking < fewest)):
                    least, fewest, best_first, best_last, best_way = lost, ranking, first, last, way
    drive_with(d, r, leg, best_first, best_last, best_way)
    return least < INFINITE


@outlined
def drive_with(d: Day, r: LegRange, leg: int, first: int, last: int, on_arrival: int) -> bool:
    """Time a leg with breaks up to `first` before it, and up to `last` on the road or there."""
    own = leg_at(d, leg)
    taken, free = leg_at(d, own[LEG.previous])[LEG.rested], end_of(d, own[LEG.previous])
    own[LEG.depart] = depart = max(arrival(d, r, taken, first, free, 0), own[LEG.not_before])
    unbroken = plus(depart, own[LEG.duration])
    if on_arrival:
        own[LEG.arrive], clock = unbroken, arrival(d, r, first, last, unbroken, 0)
    else:
        own[LEG.arrive] = clock = arrival(d, r, first, last, depart, own[LEG.duration])
    start = soonest(d.lists, windows_of(d, leg), max(clock, own[LEG.opens]))
    own[LEG.start], own[LEG.rested] = clock if start == INFINITE else start, last
    return start < INFINITE and clock <= arrivals_of(r, leg)[last] + TOLERANCE


def merit(d: Day, r: LegRange, leg: int, taken: int) -> tuple[int, int]:
    """The time that a leg as timed loses, without its noise, and a number that breaks ties."""
    own = leg_at(d, leg)
    lost, on_the_road = own[LEG.start], 0
    for number in range(taken, own[LEG.rested]):
        start, duration = rests_of(d, r)[number], break_duration(d.lists, breaks_of(d, r), number)
        on_the_road += own[LEG.depart] < plus(start, duration) and start < own[LEG.arrive]
        lost = plus(lost, -duration)
    return (lost + 5 * TOLERANCE) // (10 * TOLERANCE), on_the_road * r.counts - own[LEG.rested]


def wait_before_leaving(d: Day, r: LegRange, leg: int) -> None:
    """No news can come, so wait here and not there, unless a break is taken on the way."""
    own = leg_at(d, leg)
    last = own[LEG.rested] - 1
    if last >= leg_at(d, own[LEG.previous])[LEG.rested]:
        end = plus(rests_of(d, r)[last], break_duration(d.lists, breaks_of(d, r), last))
        if end > own[LEG.depart]:
            return
    own[LEG.depart] = max(own[LEG.depart], own[LEG.start] - own[LEG.duration])
    own[LEG.arrive] = min(plus(own[LEG.depart], own[LEG.duration]), own[LEG.start])
