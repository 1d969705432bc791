"""Give legs their times: when to set off, arrive, start and rest."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import takewhile

from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.legs import AT_ONCE, Hold, Leg
from gpu_dvrp.schedule.rich_timetable import rich_timetable
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.violations import violations_of


def timetable(state: VehicleState, legs: Sequence[Leg], now: float, hold: Hold) -> list[Leg]:
    if hold.max_wait_fraction is not None:
        return _held_at_the_depot(state, legs, now, hold)
    if legs and not _has_plain_times(state, legs):
        return rich_timetable(state, legs, now, hold)
    return plain_timetable(state, legs, now, hold)


def _has_plain_times(state: VehicleState, legs: Sequence[Leg]) -> bool:
    orders = (leg.order for leg in legs if leg.order)
    return state.vehicle_type.is_plain and not any(map(has_rich_times, orders))


def has_rich_times(order: Order) -> bool:
    """Whether more than one hard window bears on an order's times."""
    has_limits = order.release is not None or order.late_after is not None
    return has_limits or bool(order.windows) or order.max_ride < math.inf


def plain_timetable(state: VehicleState, legs: Sequence[Leg], now: float, hold: Hold) -> list[Leg]:
    """What `rich_timetable` gives for plain vehicles and orders, ten times as fast."""
    due: list[float] = []
    latest = math.inf
    for leg in reversed(legs):
        closes = (leg.order or state.vehicle_type).closes
        latest = min(latest - leg.service_duration, closes) - leg.duration
        due.append(latest - hold.margin if hold.orders or not due else -math.inf)
    timed, free = [], state.ready_at(now)
    for leg, leave_by in zip(legs, reversed(due), strict=True):
        # With no deadline, holding an order back would be for ever.
        depart = max(free, leave_by) if hold.until <= leave_by < math.inf else free
        if leg.order and hold.waits_before_leaving:
            depart = max(depart, leg.order.opens - leg.duration)
        arrive = max(depart + leg.duration, now if leg.order else -math.inf)  # if diverted
        start = max(arrive, leg.order.opens) if leg.order else arrive
        timed.append(Leg(*leg[:5], depart, arrive, start))
        free = start + leg.service_duration
    return timed


def _held_at_the_depot(
    state: VehicleState, legs: Sequence[Leg], now: float, hold: Hold
) -> list[Leg]:
    """Each trip waits before it leaves, and nowhere else: on the road it can gain no order."""
    going, timed = state.copy(), list[Leg]()
    while left := legs[len(timed) :]:
        own = timetable(going, left, now, hold._replace(max_wait_fraction=None))
        may_stay_out = going.is_sealed or (len(left) == 1 and going.vehicle_type.may_end_elsewhere)
        if left[0].order or (going.is_out and not may_stay_out):
            depart = now
            if hold.orders and not going.is_out:
                held = min(own[0].depart, _end_of_wait(going, left, hold.max_wait_fraction or 0))
                depart = held if held >= max(hold.until, now) else now
            prompt = timetable(going, left, depart, AT_ONCE)
            if not any(violations_of(going, prompt)) or any(violations_of(going, own)):
                own = prompt
        going.ahead = deque(own)
        going.commit_trip()
        timed += own[: len(own) - len(going.ahead)]
    return timed


def _end_of_wait(state: VehicleState, legs: Sequence[Leg], fraction: float) -> float:
    """When the first trip has waited a fraction of the spare hours, from its oldest order on."""
    trip = takewhile(lambda leg: leg.order, legs)
    ready = max(state.free_at, min(leg.order.reveal for leg in trip if leg.order))
    spare = state.deadline - ready - sum(leg.duration + leg.service_duration for leg in legs)
    return math.inf if fraction == 1 or spare == math.inf else ready + fraction * spare
