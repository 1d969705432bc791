"""Turn rides, last pick-ups and soft deadlines into narrower windows for the timetable.

A pick-up opens so late that its ride is short enough. That holds however late the vehicle comes,
as long as it drives on without a pause while the load is on board.
"""

import math
from collections.abc import Sequence

from gpu_dvrp.schedule.legs import Leg, exceeds
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.time_bounds import Riding, TimeBounds, TimedLeg

Rides = dict[int, tuple[int, float]]  # by the leg to each delivery: its pick-up's, and the limit


def with_ride_limits(
    state: VehicleState, legs: Sequence[Leg], steps: Sequence[TimedLeg], slack: float
) -> list[TimedLeg]:
    """The steps, narrowed for rides and the last pick-up.

    Rides are kept shorter by `slack` where that breaks no window.
    """
    marked, rides = _marked(state, legs, steps)
    if not rides:
        return marked
    if not _put_off_pickups(marked, rides, state.free_at, 0) or not slack:
        return marked
    shorter = list(marked)
    return shorter if _put_off_pickups(shorter, rides, state.free_at, slack) else marked


def _marked(
    state: VehicleState, legs: Sequence[Leg], steps: Sequence[TimedLeg]
) -> tuple[list[TimedLeg], Rides]:
    marked, rides, pickups = list(steps), Rides(), dict[str | None, int]()
    last_pickup = state.vehicle_type.last_pickup
    for number, order in enumerate(leg.order for leg in legs):
        if order and last_pickup is not None and order.is_pickup:
            marked[number] = marked[number]._replace(closes=last_pickup)
        if not order or order.max_ride == math.inf:
            continue
        pickups[order.id] = number
        if order.picked_up_at in pickups:
            first, riding = pickups[order.picked_up_at] + 1, Riding.PLANNED
            rides[number] = first - 1, order.max_ride
        elif order.id in state.rides:
            first, riding = 0, Riding.BEGUN
            marked[number] = marked[number]._replace(closes=state.rides[order.id])
        else:
            continue
        for k in range(first, number + 1):
            marked[k] = marked[k]._replace(riding=max(marked[k].riding, riding))
    return marked, rides


def _put_off_pickups(steps: list[TimedLeg], rides: Rides, free_at: float, slack: float) -> bool:
    """Walk the steps, and go back to any pick-up that turns out too early for its delivery.

    Returns whether all are on time.
    """
    starts, number = [0.0] * len(steps), 0
    while number < len(steps):
        step = steps[number]
        free = starts[number - 1] + steps[number - 1].service_duration if number else free_at
        starts[number] = start = step.first_start(max(free, step.not_before) + step.duration)
        if start == math.inf:
            return False
        following = number + 1
        if number in rides:
            pickup, limit = rides[number]
            between = steps[pickup + 1 : number]
            unbroken = step.duration + sum(own.duration + own.service_duration for own in between)
            opens = start - max(limit - slack, unbroken) - steps[pickup].service_duration
            steps[pickup] = steps[pickup]._replace(opens=max(steps[pickup].opens, opens))
            following = pickup if exceeds(opens, starts[pickup]) else following
        number = following
    for number, (step, start) in enumerate(zip(steps, starts, strict=True)):
        if step.riding is Riding.PLANNED:  # a later window would mean waiting with the load
            closes = next(end for _, end in step.windows if not exceeds(start, end))
            steps[number] = step._replace(closes=min(step.closes, closes))
    return True


def soft_deadlines(state: VehicleState, legs: Sequence[Leg]) -> list[float]:
    """When each leg's service, or the day's end, starts to cost. Infinite if it never does."""
    things = (leg.order or (state.vehicle_type if leg.is_last else None) for leg in legs)
    return [math.inf if not own or own.late_after is None else own.late_after for own in things]


def with_least_lateness(
    bounds: TimeBounds, deadlines: Sequence[float], end: float
) -> list[TimedLeg]:
    """The steps, each closed at its soft deadline or, if that is too soon, its earliest start.

    Where breaks leave a choice, an earlier stop's lateness comes before a later one's.
    """
    narrowed, times = [], bounds.ready
    dues = zip(bounds.steps, deadlines, bounds.due(end)[1], strict=True)
    for number, (step, deadline, latest) in enumerate(dues):
        times = [
            math.inf if by == -math.inf or exceeds(time, by) else step.first_start(time)
            for time, by in zip(bounds.arrivals(times, number), latest, strict=True)
        ]
        closes = min(step.closes, max(deadline, min(times)))
        narrowed.append(step._replace(closes=closes))
        times = [math.inf if exceeds(t, closes) else t + step.service_duration for t in times]
    return narrowed
