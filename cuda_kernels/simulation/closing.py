"""Close a decision: answer the new orders, score the plan, and find the next decision."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Table, rank, row, size, team_min, team_sum, view
from cuda_kernels.simulation.arithmetic import INFINITE, UNIT, plus
from cuda_kernels.simulation.overload import LEAD, TICKS, is_overloaded, wait_fraction
from cuda_kernels.simulation.records import (
    ANSWERED,
    DAY,
    LEG,
    ORDER,
    PUT_OFF,
    TYPE,
    VEHICLE,
    Day,
    DayTables,
    after,
    day_of,
    first_planned,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    so_far,
    vehicle_at,
)

# A log lists each vehicle whose route has changed, as `~vehicle`, followed by its planned legs.
LOG_WORDS = 4  # for each open order, and one more for the log's length


def close_decisions(team: int, work: Ints, t: DayTables, logs: Table, is_logged: int) -> None:
    d = day_of(t, team)
    record, tick = d.record, tick_of(d)
    distance = busy = worked = moves = rejected = 0
    for vehicle in range(rank(), record[DAY.offered], size()):
        length, own_busy, own_worked = totals_of(d, vehicle)
        distance = plus(distance, length)
        busy, worked = busy + own_busy // tick, worked + own_worked // tick
        moves += note_changes(d, vehicle)
    waiting = record[DAY.known]
    for order in range(record[DAY.answered] + rank(), record[DAY.known], size()):
        leg = leg_at(d, 2 * order)
        if leg[LEG.status] == PUT_OFF:
            waiting = min(waiting, order)
        elif leg[LEG.status] != ANSWERED:
            leg[LEG.status], rejected = ANSWERED, rejected + (leg[LEG.vehicle] == NONE)
    distance, busy, worked = team_sum(distance), team_sum(busy), team_sum(worked)
    moves, rejected, waiting = team_sum(moves), team_sum(rejected), team_min(waiting)
    if rank() == 0:
        if is_logged:
            write_log(d, row(logs, team))
        record[DAY.distance], record[DAY.moves] = distance, moves
        record[DAY.open] -= rejected
        record[DAY.rejected] += rejected
        record[DAY.answered] = waiting
        watch_load(d, busy, tick)
        if record[DAY.loads_at_depot] and record[DAY.reloading_types]:
            record[DAY.max_wait_fraction] = wait_fraction(worked, hours_ahead(d, tick), UNIT)
        record[DAY.upcoming] = next_decision(d)
        record[DAY.decisions] += 1


def tick_of(d: Day) -> int:
    """A unit of time in which the sums over a fleet cannot overflow."""
    elapsed = d.record[DAY.now] - d.record[DAY.start]
    is_endless = d.record[DAY.end] == INFINITE
    length = d.record[DAY.end] - d.record[DAY.start]
    return max((max(so_far(d, ORDER.day_length), elapsed) if is_endless else length) // TICKS, 1)


def totals_of(d: Day, vehicle: int) -> tuple[int, int, int]:
    """The distance of a vehicle's whole day, its driving and service, and those with reloading."""
    state, leg = vehicle_at(d, vehicle), first_planned(d, vehicle)
    length, worked = state[VEHICLE.distance], state[VEHICLE.worked]
    busy = plus(state[VEHICLE.driving], state[VEHICLE.serving])
    while leg != NONE:
        own = leg_at(d, leg)
        work = plus(own[LEG.duration], own[LEG.service_duration])
        length, worked = plus(length, own[LEG.length]), plus(worked, work)
        busy, leg = plus(busy, work if is_stop(d, leg) else own[LEG.duration]), own[LEG.next]
    return length, busy, worked


def note_changes(d: Day, vehicle: int) -> int:
    """Compare a route with the last decision's, and return the orders that have moved to it."""
    leg, has_changed, moves = last_committed(d, vehicle), False, 0
    while leg != NONE:
        own = leg_at(d, leg)
        has_changed |= own[LEG.next] != own[LEG.old_next]
        if is_stop(d, leg):
            moves += own[LEG.old_vehicle] != NONE and own[LEG.old_vehicle] != vehicle
        own[LEG.old_next], own[LEG.old_vehicle], leg = own[LEG.next], vehicle, own[LEG.next]
    vehicle_at(d, vehicle)[VEHICLE.has_changed] = has_changed
    return moves


def write_log(d: Day, log: Ints) -> None:
    length = 1
    for vehicle in range(d.record[DAY.offered]):
        if vehicle_at(d, vehicle)[VEHICLE.has_changed]:
            log[length], length, leg = ~vehicle, length + 1, first_planned(d, vehicle)
            while leg != NONE and after(d, leg) != NONE:  # the way home is understood
                log[length], length, leg = leg, length + 1, after(d, leg)
    log[0] = length


def watch_load(d: Day, busy: int, tick: int) -> None:
    """Stop holding vehicles once the day is seen to be overloaded."""
    record = d.record
    if not record[DAY.decisions]:
        record[DAY.first_work] = busy
    if record[DAY.watched_fleet] and is_overloaded(
        (record[DAY.now] - record[DAY.start]) // tick,
        record[DAY.watched_fleet],
        busy,
        record[DAY.first_work],
        record[DAY.known],
        record[DAY.rejected],
        record[DAY.reloading_types] == record[DAY.types],
    ):
        record[DAY.is_held] = 0


def hours_ahead(d: Day, tick: int) -> int:
    """The fleet's hours until the orders in hand are served, in ticks; 0 for any number of them."""
    hours, horizon = 0, plus(d.record[DAY.now], so_far(d, ORDER.day_length) // LEAD)
    for number in range(d.record[DAY.types]):
        own = view(d.types, number * TYPE.words, TYPE.words)
        span = min(horizon, own[TYPE.closes]) - own[TYPE.opens]
        if span > 0 and not own[TYPE.count]:
            return 0
        hours += own[TYPE.count] * (max(span, 0) // tick)
    return hours


def next_decision(d: Day) -> int:
    """The next slice or reveal; or INFINITE, if nothing is left to decide."""
    record = d.record
    is_known, is_on_events = record[DAY.known] == record[DAY.orders], not record[DAY.slices]
    reveal = INFINITE if is_known else order_at(d, record[DAY.known])[ORDER.known_at]
    if not record[DAY.open] and (is_known or is_on_events):
        return reveal
    return min(record[DAY.later if is_on_events else DAY.until], reveal)
