"""Time each vehicle's plan, holding its departures back as long as the day's rules allow."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, LongTable, rank, row, size, wide
from cuda_kernels.simulation.advancing import goes_with_next
from cuda_kernels.simulation.arithmetic import INFINITE, UNIT, plus, share_of
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    ORDER,
    Day,
    DayTables,
    after,
    day_of,
    deadline_after,
    end_of,
    is_stop,
    last_committed,
    leg_at,
    margin_of,
    order_at,
    so_far,
)
from cuda_kernels.simulation.timing import plain as timetable
from cuda_kernels.simulation.timing.route import Holding, LegRange

HELD, PROMPT, RESTORED, DONE = range(4)


def time_plans(team: int, work: Ints, t: DayTables, bounds: LongTable, counts: int) -> None:
    """`bounds` and `counts` are those of `LegRange`; for the plain timetable, counts is 0."""
    d = day_of(t, team)
    until, least = max(d.record[DAY.until], d.record[DAY.expected]), so_far(d, ORDER.least_slack)
    hold = Holding(d.record[DAY.is_held], margin_of(d), until, least, d.record[DAY.is_late_rule])
    scratch = row(bounds, team if counts else 0)
    for vehicle in range(rank(), d.record[DAY.offered], size()):
        before = last_committed(d, vehicle)
        last, now = link_back(d, before), d.record[DAY.now]
        while before != last:
            r = LegRange(wide(vehicle), before, after(d, before), last, now, scratch, counts)
            time_range(d, r, hold)
            before = end_of_trip(d, r) if d.record[DAY.loads_at_depot] else last


def link_back(d: Day, leg: int) -> int:
    """Let each later leg know the one before it, and return the last."""
    while after(d, leg) != NONE:
        leg_at(d, after(d, leg))[LEG.previous], leg = leg, after(d, leg)
    return leg


def time_range(d: Day, r: LegRange, hold: Holding) -> None:
    """Time some legs. A trip that is loaded at the depot waits there, and nowhere else.

    Such a trip is timed as if it could wait anywhere, and then again to drive on without a pause.
    If only that makes it late, the first timetable is restored. One loop makes all three, since a
    GPU's compiler would copy the timetable for each call.
    """
    attempt, was_on_time = HELD, True
    while attempt != DONE:
        now, own = r.now, hold
        if attempt == PROMPT:
            depart = min(leg_at(d, r.first)[LEG.depart], end_of_wait(d, r))
            now = depart if hold.orders and depart >= max(hold.until, now) else now
            own = Holding(wide(0), wide(0), wide(INFINITE), wide(0), wide(0))
        legs = LegRange(r.vehicle, r.before, r.first, r.last, now, r.bounds, r.counts)
        is_on_time = timetable.time_legs(d, legs, own)
        if attempt == HELD and d.record[DAY.loads_at_depot] and is_stop(d, r.first):
            attempt, was_on_time = PROMPT, is_on_time
        else:
            attempt = RESTORED if attempt == PROMPT and was_on_time and not is_on_time else DONE


def end_of_trip(d: Day, r: LegRange) -> int:
    leg = r.first
    while goes_with_next(d, r.vehicle, leg):
        leg = after(d, leg)
    return leg


def end_of_wait(d: Day, r: LegRange) -> int:
    """When the first trip has waited its share of the spare hours, from its oldest order on."""
    leg, oldest, spare = r.first, INFINITE, deadline_after(d, r.vehicle, r.before)
    if spare == INFINITE or d.record[DAY.max_wait_fraction] == UNIT:
        return INFINITE
    while is_stop(d, leg):
        oldest, leg = min(oldest, order_at(d, leg >> 1)[ORDER.reveal]), after(d, leg)
    ready, leg = max(end_of(d, r.before), oldest), r.first
    while leg != NONE:
        own = leg_at(d, leg)
        spare, leg = (
            plus(plus(spare, -own[LEG.duration]), -own[LEG.service_duration]),
            own[LEG.next],
        )
    return ready + share_of(spare - ready, d.record[DAY.max_wait_fraction])
