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


def time_plans(team: int, work: Ints, t: DayTables, bounds: LongTable, counts: int) -> None:
    """`bounds` and `counts` are those of `LegRange`; for the plain timetable, counts is 0."""
    d = day_of(t, team)
    until, least = max(d.record[DAY.until], d.record[DAY.expected]), so_far(d, ORDER.least_slack)
    hold = Holding(d.record[DAY.is_held], margin_of(d), until, least)
    scratch = row(bounds, team if counts else 0)
    for vehicle in range(rank(), d.record[DAY.offered], size()):
        before = last_committed(d, vehicle)
        last, now = link_back(d, before), d.record[DAY.now]
        while before != last:
            r = LegRange(wide(vehicle), before, after(d, before), last, now, scratch, counts)
            is_on_time = timetable.time_legs(d, r, hold)
            before = hold_at_depot(d, r, hold, is_on_time) if d.record[DAY.loads_at_depot] else last


def link_back(d: Day, leg: int) -> int:
    """Let each later leg know the one before it, and return the last."""
    while after(d, leg) != NONE:
        leg_at(d, after(d, leg))[LEG.previous], leg = leg, after(d, leg)
    return leg


def hold_at_depot(d: Day, r: LegRange, hold: Holding, is_on_time: bool) -> int:
    """Let the first trip wait before it leaves, and nowhere else: on the road it gains no order.

    The legs come timed as if they could wait anywhere. Returns the trip's last leg.
    """
    leg = r.first
    if is_stop(d, leg):
        depart = min(leg_at(d, leg)[LEG.depart], end_of_wait(d, r))
        start = depart if hold.orders and depart >= max(hold.until, r.now) else r.now
        prompt = LegRange(r.vehicle, r.before, r.first, r.last, start, r.bounds, r.counts)
        at_once = Holding(wide(0), wide(0), wide(INFINITE), wide(0))
        if not timetable.time_legs(d, prompt, at_once) and is_on_time:
            timetable.time_legs(d, r, hold)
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
        spare, leg = plus(plus(spare, -own[LEG.duration]), -own[LEG.stay]), own[LEG.next]
    return ready + share_of(spare - ready, d.record[DAY.max_wait_fraction])
