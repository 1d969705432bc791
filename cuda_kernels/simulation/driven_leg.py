"""How a driver gets through one leg, with its breaks, not knowing how long the drive will take.

A break is due at its planned start, if it was planned for this leg. Any other is due at its last
moment, and is taken only if it could not wait for the end of the service. A driver on the road
stops when a break is due. One who is standing takes it as soon as a window allows.
"""

from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.records import (
    ANY_TIME,
    LEG,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    after,
    end_of,
    is_stop,
    leg_at,
    order_at,
    type_of,
    vehicle_at,
)
from cuda_kernels.simulation.timing.breaks import break_duration, break_windows, soonest
from cuda_kernels.simulation.timing.plain import TOLERANCE

# What is written in `VEHICLE.rests` for each break that is taken: nothing, when it was due, or when
# it started. A leg that will be timed again needs the second.
TRIAL, KEEPS_PLAN, RECORDS = range(3)


def time_leg(d: Day, vehicle: int, before: int, earliest: int, notes: int) -> None:
    """Time the leg after this one by its own duration. It does not arrive before `earliest`."""
    leg = after(d, before)
    own = leg_at(d, leg)
    depart, arrive, number = arrival_on(d, vehicle, before, own[LEG.duration], earliest, notes)
    clock = arrive
    while True:
        start, due = service_start(d, leg, clock), break_due(d, vehicle, leg, number)
        end = plus(start, own[LEG.service_duration])
        if number >= own[LEG.planned_rests] and due + TOLERANCE >= end:
            break
        clock = rest(d, vehicle, number, standing_start(d, vehicle, number, clock, due), due, notes)
        number += 1
    own[LEG.depart], own[LEG.arrive], own[LEG.start] = depart, arrive, start
    own[LEG.rested] = number


def arrival_on(
    d: Day, vehicle: int, before: int, driving: int, earliest: int, notes: int
) -> tuple[int, int, int]:
    """The departure and arrival of the leg after this one, and the breaks taken by then."""
    leg = after(d, before)
    clock, number = end_of(d, before), leg_at(d, before)[LEG.rested]
    leaves, due = leg_at(d, leg)[LEG.waits_until], break_due(d, vehicle, leg, number)
    while due + TOLERANCE < max(clock, leaves):
        clock = rest(d, vehicle, number, standing_start(d, vehicle, number, clock, due), due, notes)
        number, due = number + 1, break_due(d, vehicle, leg, number + 1)
    depart = clock = max(clock, leaves)
    while due + TOLERANCE < max(plus(clock, driving), earliest):
        start = max(clock, due)
        driving = max(driving - (start - clock), 0)
        clock = rest(d, vehicle, number, start, due, notes)
        number, due = number + 1, break_due(d, vehicle, leg, number + 1)
    return depart, max(plus(clock, driving), earliest), number


def service_start(d: Day, leg: int, clock: int) -> int:
    """In the next window, or at once if all are over."""
    windows = ANY_TIME
    if is_stop(d, leg):
        order = order_at(d, leg >> 1)
        windows = order[ORDER.windows]
        if order[ORDER.is_pickup] and order[ORDER.max_ride] < INFINITE:
            clock = max(clock, leg_at(d, leg)[LEG.start])  # an early start makes the ride longer
    start = soonest(d.lists, windows, clock)
    return clock if start == INFINITE else start


def break_due(d: Day, vehicle: int, leg: int, number: int) -> int:
    """When a driver on this leg must start a break; INFINITE if all have been taken."""
    breaks = type_of(d, vehicle)[TYPE.breaks]
    if number >= d.lists[breaks] // 2:
        return INFINITE
    if number < leg_at(d, leg)[LEG.planned_rests]:
        return vehicle_at(d, vehicle)[VEHICLE.rests + number]
    windows = break_windows(d.lists, breaks, number)
    return d.lists[windows + d.lists[windows]]


def standing_start(d: Day, vehicle: int, number: int, clock: int, due: int) -> int:
    windows = break_windows(d.lists, type_of(d, vehicle)[TYPE.breaks], number)
    return min(soonest(d.lists, windows, clock), max(clock, due))


def rest(d: Day, vehicle: int, number: int, start: int, due: int, notes: int) -> int:
    """Take a break, and return when it ends."""
    if notes != TRIAL:
        vehicle_at(d, vehicle)[VEHICLE.rests + number] = start if notes == RECORDS else due
    return plus(start, break_duration(d.lists, type_of(d, vehicle)[TYPE.breaks], number))
