"""Choose one timetable among all that `time_bounds` allows: the start, windows and breaks."""

import math
from collections.abc import Iterator, Sequence

from cuda_kernels.simulation.timing.route import SLACK_PARTS
from gpu_dvrp.model.result import Rest
from gpu_dvrp.model.vehicle import Break
from gpu_dvrp.schedule.legs import Hold, Leg, exceeds, start_within
from gpu_dvrp.schedule.narrowing import soft_deadlines, with_least_lateness, with_ride_limits
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.time_bounds import (
    ANY_TIME,
    Riding,
    TimeBounds,
    TimedLeg,
    TimesByBreaks,
    arrival_with_breaks,
    soonest,
)


def rich_timetable(state: VehicleState, legs: Sequence[Leg], now: float, hold: Hold) -> list[Leg]:
    """Time legs under any constraints. A vehicle paid by the hour is held at its depot only."""
    vehicle_type, deadline = state.vehicle_type, state.deadline
    slack = hold.least / SLACK_PARTS if hold.until < math.inf else 0.0
    steps = with_ride_limits(state, legs, _steps(state, legs, now), slack)
    if is_soft := min(deadlines := soft_deadlines(state, legs)) < math.inf:
        steps[0], end = _soonest_start(state, steps, slack)
        steps = with_least_lateness(_bounds(state, steps), deadlines, end)
    if not (is_soft or any(step.riding for step in steps)):
        hold = hold._replace(spares_waiting=False)
    bounds = _bounds(state, steps)
    is_started = state.began is not None or not (
        vehicle_type.time_cost or vehicle_type.max_elapsed < math.inf
    )
    if not is_started:
        steps[0] = steps[0]._replace(not_before=_start(state, bounds, hold))
        deadline = min(deadline, steps[0].not_before + vehicle_type.max_elapsed)
    is_hurried = bool(vehicle_type.time_cost) or hold.until == math.inf
    end = min(bounds.end_after(steps[0].not_before), deadline) if is_hurried else deadline
    departures, arrivals = bounds.due(end)
    timed, free, taken = [], state.free_at, 0
    for number, (leg, step) in enumerate(zip(legs, steps, strict=True)):
        due = () if step.riding is Riding.PLANNED else bounds.breaks[taken:]
        if not (is_hurried or step.riding) and (number or is_started):
            latest = _latest(due, free, departures[number][taken:])
            held = _held_until(leg, step, free, latest, hold, deadline)
            if hold.until <= held < math.inf:
                step = step._replace(not_before=max(step.not_before, held))
        if hold.avoids_waiting and leg.order and (number or is_started):
            latest = _latest(due, free, departures[number][taken:])
            in_time = min(_just_in_time(step, free), latest)
            step = step._replace(not_before=max(step.not_before, in_time))
        options = _options(leg, step, due, free, arrivals[number][taken:])
        leg = min(options, key=_merit, default=None) or _however_late(leg, step, due, free)
        if hold.waits_before_leaving and all(rest.end <= leg.depart for rest in leg.rests):
            depart = max(leg.depart, leg.start - leg.duration)
            leg = leg._replace(depart=depart, arrive=min(depart + leg.duration, leg.start))
        timed.append(leg)
        free, taken = leg.end, taken + len(leg.rests)
    held = deadline - hold.margin
    if not vehicle_type.returns and max(hold.until, timed[-1].start) <= held < math.inf:
        timed[-1] = timed[-1]._replace(depart=held, arrive=held, start=held)  # it costs nothing
    return timed


def _bounds(state: VehicleState, steps: Sequence[TimedLeg]) -> TimeBounds:
    return TimeBounds(steps, state.breaks_due, state.free_at, state.vehicle_type.closes)


def _soonest_start(
    state: VehicleState, steps: Sequence[TimedLeg], slack: float
) -> tuple[TimedLeg, float]:
    """The first step, put off as far as the limit on the time out requires; and the deadline."""
    first, limit = steps[0], state.vehicle_type.max_elapsed
    if state.began is not None or limit == math.inf:
        return first, state.deadline
    bounds = _bounds(state, steps)
    starts = [shift.start for shift in bounds.shifts() if not exceeds(shift.length, limit)]
    if not starts:
        return first, state.deadline
    start = min(bounds.end_after(min(starts)) - limit + slack, *starts)
    start = max(first.not_before, state.free_at, start)
    return first._replace(not_before=start), min(state.deadline, start + limit)


def _held_until(
    leg: Leg, step: TimedLeg, free: float, latest: float, hold: Hold, deadline: float
) -> float:
    """When a vehicle that must be on its way by `latest` would like to set off."""
    margin = hold.margin
    if leg.is_last and step.closes < deadline:  # overtime is room for a new order too
        margin = max(margin - (deadline - step.closes), hold.least)
    held = latest - margin if hold.orders or leg.is_last else -math.inf
    if hold.spares_waiting and leg.order:
        held = max(held, min(_just_in_time(step, free), latest - hold.least))
    return held


def _just_in_time(step: TimedLeg, free: float) -> float:
    """The last departure that starts a service as early as it can."""
    return step.first_start(max(free, step.not_before) + step.duration) - step.duration


def _steps(state: VehicleState, legs: Sequence[Leg], now: float) -> list[TimedLeg]:
    steps, release = [], -math.inf
    for number in reversed(range(len(legs))):
        leg, order = legs[number], legs[number].order
        if not order:
            release = -math.inf
        elif order.release is not None:
            release = max(release, order.release)
        is_first = not (legs[number - 1].order if number else state.stops)
        not_before = max(release if is_first else -math.inf, -math.inf if number else now)
        stay = 0.0 if leg.is_last else leg.service_duration
        steps.append(TimedLeg(not_before, leg.duration, order.spans if order else ANY_TIME, stay))
    return steps[::-1]


def _start(state: VehicleState, bounds: TimeBounds, hold: Hold) -> float:
    """When to begin a day whose length is limited or priced. It keeps what margin that allows."""
    vehicle_type, earliest = state.vehicle_type, max(bounds.steps[0].not_before, state.free_at)
    if not (shifts := sorted(bounds.shifts())):
        return earliest
    longest = min(shift.length for shift in shifts)
    longest = longest if vehicle_type.time_cost else max(longest, vehicle_type.max_elapsed)
    best = next(shift.start for shift in shifts if not exceeds(shift.length, longest))
    if hold.until == math.inf:
        return best
    starts = [max(best - margin, earliest) for margin in (hold.margin, hold.least)]
    held = (
        _latest(bounds.breaks, state.free_at, bounds.due(vehicle_type.closes)[0][0]) - hold.margin
    )
    if hold.orders and max(hold.until, earliest) <= held < math.inf:
        starts.insert(0, held)
    longest = min(longest + hold.least, vehicle_type.max_elapsed - hold.least)
    return next((s for s in starts if not exceeds(bounds.end_after(s) - s, longest)), best)


def _latest(due: Sequence[Break], free: float, departures: TimesByBreaks) -> float:
    """The last moment to set off, with any of the breaks taken while it waits."""
    possible = (
        time
        for k, time in enumerate(departures)
        if time > -math.inf and not exceeds(arrival_with_breaks(due[:k], free, 0).clock, time)
    )
    return max(possible, default=-math.inf)


def _options(
    leg: Leg, step: TimedLeg, due: Sequence[Break], free: float, arrivals: TimesByBreaks
) -> Iterator[Leg]:
    """The timely ways to drive a leg: with breaks before it, and on the road or on arrival."""
    for first in range(len(due) + 1):
        waited = arrival_with_breaks(due[:first], free, 0)
        depart = max(waited.clock, step.not_before)
        for last in range(first, len(due) + 1):
            more, unbroken = due[first:last], depart + leg.duration
            on_the_road = arrival_with_breaks(more, depart, leg.duration)
            ways = [(on_the_road.clock, on_the_road)]
            if more and leg.order:
                ways.append((unbroken, arrival_with_breaks(more, unbroken, 0)))
            for arrive, (clock, rests) in ways:
                if (
                    arrivals[last] > -math.inf
                    and clock < math.inf
                    and not exceeds(clock, arrivals[last])
                ):
                    start, rests = step.first_start(clock), waited.rests + rests
                    if start < math.inf:
                        yield leg._replace(depart=depart, arrive=arrive, start=start, rests=rests)


def _merit(leg: Leg) -> tuple[float, int, int]:
    """Rank options by the time lost, then by breaks on the road, then by breaks left for later."""
    lost = leg.start - sum(rest.end - rest.start for rest in leg.rests)
    on_the_road = sum(leg.depart < rest.end and rest.start < leg.arrive for rest in leg.rests)
    return round(lost, 6), on_the_road, -len(leg.rests)


def _however_late(leg: Leg, step: TimedLeg, due: Sequence[Break], free: float) -> Leg:
    """Where no timetable keeps the rules, a break that cannot wait for this stop comes first."""
    rests = []
    for pause in due:
        arrive = max(free, step.not_before) + leg.duration
        if pause.windows[-1][1] >= start_within(step.windows, arrive) + step.service_duration:
            break
        start = min(soonest(pause.windows, free), max(free, pause.windows[-1][0]))
        rests.append(Rest(start, free := start + pause.duration))
    depart = max(free, step.not_before)
    start = start_within(step.windows, max(arrive := depart + leg.duration, step.opens))
    return leg._replace(depart=depart, arrive=arrive, start=start, rests=tuple(rests))
