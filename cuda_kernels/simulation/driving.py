"""Drive the plans until the next decision, where true travel times differ from the planned ones.

A leg that has ended by then gets its true times. Any other gets estimates that depend only on what
is known by then. A driver sets off when free, or at the planned time if the plan was to wait.
"""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, rank, size
from cuda_kernels.simulation.advancing import goes_with_next, is_due
from cuda_kernels.simulation.arithmetic import INFINITE, LARGEST, plus
from cuda_kernels.simulation.driven_leg import KEEPS_PLAN, RECORDS, TRIAL, arrival_on, time_leg
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    ORDER,
    PARTS,
    VEHICLE,
    Day,
    DayTables,
    after,
    day_of,
    end_of,
    head_leg,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    vehicle_at,
)


def drive_days(team: int, work: Ints, t: DayTables) -> None:
    """It follows the timetable's kernel. After the last decision, it drives every leg."""
    d = day_of(t, team)
    for vehicle in range(rank(), d.record[DAY.offered], size()):
        note_waits(d, vehicle)
        drive_vehicle(d, vehicle)


def note_waits(d: Day, vehicle: int) -> None:
    """Keep what a new timetable tells the driver, before its times are overwritten."""
    before, trip = last_committed(d, vehicle), NONE
    while after(d, before) != NONE:
        leg = after(d, before)
        own = leg_at(d, leg)
        own[LEG.waits_until] = own[LEG.depart] if own[LEG.depart] > end_of(d, before) else -INFINITE
        own[LEG.planned_rests] = own[LEG.rested]
        trip = trip if is_stop(d, before) else leg
        if is_stop(d, leg) and trip != NONE:  # an early vehicle still waits for its goods
            first, release = leg_at(d, trip), order_at(d, leg >> 1)[ORDER.release]
            first[LEG.waits_until] = max(first[LEG.waits_until], release)
        before = leg


def drive_vehicle(d: Day, vehicle: int) -> None:
    since, until = d.record[DAY.now], d.record[DAY.upcoming]
    before, is_loaded = head_leg(d, vehicle), False
    while after(d, before) != NONE and leg_at(d, after(d, before))[LEG.has_arrived]:
        before = after(d, before)
    is_known = True  # when the vehicle is free for this leg
    while after(d, before) != NONE:
        leg = after(d, before)
        own, driving = leg_at(d, leg), true_duration(d, leg)
        own[LEG.depart], arrive, _ = arrival_on(d, vehicle, before, driving, since, TRIAL)
        is_bound = own[LEG.committed_at] != NONE
        if not is_bound:  # `advance_days` is about to commit it by the same rule
            is_bound = is_loaded or until == INFINITE or is_due(d, vehicle, before, until)
            has_load = d.record[DAY.loads_at_depot] > 0 and goes_with_next(d, vehicle, leg)
            is_loaded = is_bound and has_load
        is_known = is_known and is_bound and arrive < until
        if is_known:
            note_arrival(d, vehicle, leg, driving)
        notes = KEEPS_PLAN if is_bound and not is_known else RECORDS
        time_leg(d, vehicle, before, since if is_known else until, notes)
        before = leg


def true_duration(d: Day, leg: int) -> int:
    """A leg's planned duration without the safety margin and with its delay, rounded up."""
    planned, padded = leg_at(d, leg)[LEG.duration], PARTS + d.record[DAY.padding]
    factor = max(PARTS + leg_at(d, leg)[LEG.delay], 1)
    whole = min(planned // padded, LARGEST // factor) * factor
    return plus(whole, (planned % padded * factor + padded - 1) // padded)


def note_arrival(d: Day, vehicle: int, leg: int, driving: int) -> None:
    """Give a leg its true duration, also in the totals that it has been added to."""
    state, own = vehicle_at(d, vehicle), leg_at(d, leg)
    if own[LEG.committed_at] != NONE:
        more = driving - own[LEG.duration]
        state[VEHICLE.driving] = plus(state[VEHICLE.driving], more)
        state[VEHICLE.worked] = plus(state[VEHICLE.worked], more)
        if is_stop(d, state[VEHICLE.last]):
            state[VEHICLE.busy] = plus(state[VEHICLE.busy], more)
    own[LEG.duration], own[LEG.has_arrived] = driving, 1
