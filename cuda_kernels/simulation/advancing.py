"""Move a day to its next decision: commit what has left by then, and reveal the new orders."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, rank, size, team_sum
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    ON_EVENTS,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    DayTables,
    after,
    day_of,
    deadline_after,
    first_planned,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    type_of,
    vehicle_at,
)


def advance_days(team: int, work: Ints, t: DayTables) -> None:
    d = day_of(t, team)
    now, committed = d.record[DAY.upcoming], 0
    for vehicle in range(rank(), d.record[DAY.offered], size()):
        committed += commit_legs(d, vehicle, now)
    committed = team_sum(committed)
    if rank() == 0:
        record, known = d.record, d.record[DAY.known]
        while known < record[DAY.orders] and order_at(d, known)[ORDER.known_at] <= now:
            known += 1
        record[DAY.open] += known - record[DAY.known] - committed
        record[DAY.now], record[DAY.known], record[DAY.until] = now, known, next_slice(d)
        has_gap_limit = record[DAY.longest_gap] < INFINITE
        record[DAY.later] = plus(now, record[DAY.longest_gap]) if has_gap_limit else INFINITE


def commit_legs(d: Day, vehicle: int, now: int) -> int:
    """Commit each leg that starts before now, or each trip that is loaded. Returns the orders."""
    state, leg = vehicle_at(d, vehicle), first_planned(d, vehicle)
    state[VEHICLE.set_off], before, is_loaded = -INFINITE, state[VEHICLE.stops], False
    while leg != NONE and (is_loaded or is_due(d, vehicle, leg, now)):
        if d.record[DAY.diverts] and is_stop(d, leg) and leg_at(d, leg)[LEG.arrive] >= now:
            state[VEHICLE.set_off] = leg_at(d, leg)[LEG.depart]
            break
        commit(d, vehicle, leg)
        is_loaded = d.record[DAY.loads_at_depot] > 0 and goes_with_next(d, vehicle, leg)
        leg = after(d, leg)
    return state[VEHICLE.stops] - before


def is_due(d: Day, vehicle: int, leg: int, now: int) -> bool:
    """A vehicle with no deadline, and no price on waiting, does not go home while the day lasts."""
    own = type_of(d, vehicle)
    has_deadline = deadline_after(d, vehicle, last_committed(d, vehicle)) < INFINITE
    is_paid = own[TYPE.is_paid] > 0 or own[TYPE.late_after] < INFINITE
    goes = after(d, leg) != NONE or has_deadline or (is_paid and own[TYPE.returns] > 0)
    return goes and leg_at(d, leg)[LEG.depart] < now


def goes_with_next(d: Day, vehicle: int, leg: int) -> bool:
    """Whether the next leg is part of the same loaded trip.

    The way to an end that is not the depot stays open, since a reload may yet take its place.
    """
    if not is_stop(d, leg):
        return False
    own = type_of(d, vehicle)
    may_turn = own[TYPE.reload] != NONE and own[TYPE.ends_elsewhere] > 0
    return not (may_turn and after(d, after(d, leg)) == NONE)


def commit(d: Day, vehicle: int, leg: int) -> None:
    state, own = vehicle_at(d, vehicle), leg_at(d, leg)
    was_out, work = (
        is_stop(d, state[VEHICLE.last]),
        plus(own[LEG.duration], own[LEG.service_duration]),
    )
    state[VEHICLE.distance] = plus(state[VEHICLE.distance], own[LEG.length])
    state[VEHICLE.driving] = plus(state[VEHICLE.driving], own[LEG.duration])
    state[VEHICLE.worked] = plus(state[VEHICLE.worked], work)
    if is_stop(d, leg):
        state[VEHICLE.trip] = state[VEHICLE.trip] if was_out else leg
        state[VEHICLE.busy] = plus(state[VEHICLE.busy], work)
        state[VEHICLE.serving] = plus(state[VEHICLE.serving], own[LEG.service_duration])
        state[VEHICLE.stops] += 1
    else:
        state[VEHICLE.busy] = 0
        state[VEHICLE.reloads] += 1
    state[VEHICLE.last], own[LEG.committed_at] = leg, d.record[DAY.decisions]


def next_slice(d: Day) -> int:
    """When the next slice falls: INFINITE after the last, and -INFINITE on events."""
    slices, number = d.record[DAY.slices], d.record[DAY.decisions] + 1
    if slices == ON_EVENTS:
        return -INFINITE
    if number >= slices:
        return INFINITE
    return slice_time(d.record[DAY.start], d.record[DAY.end], slices, number)


def slice_time(start: int, end: int, slices: int, number: int) -> int:
    """Rounded up. The host calls it too, for the times at which orders become known."""
    whole, left = (end - start) // slices, (end - start) % slices
    return start + whole * number + (left * number + slices - 1) // slices
