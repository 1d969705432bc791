"""Find the plans that delays may have made infeasible, and that a search cannot start from.

The test goes by the times that `drive_days` has estimated. Another timetable may yet keep the
limits; the host, which relaxes them, finds that out.
"""

from cuda_kernels.constraints.layout import FIRST_FIELD
from cuda_kernels.constraints.limits import MAX_DRIVING
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, rank, size, team_sum, view
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.packing.listing import ready_at
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    MOST_BREAKS,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    DayTables,
    after,
    day_of,
    deadline_after,
    end_of,
    first_planned,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    type_of,
    vehicle_at,
)
from cuda_kernels.simulation.timing.bounds import RIDING
from cuda_kernels.simulation.timing.breaks import arrival_with_breaks, break_windows, soonest
from cuda_kernels.simulation.timing.plain import TOLERANCE


def count_late_plans(team: int, work: Ints, t: DayTables) -> None:
    """It is for the days whose problems kernels pack: only those have every limit in records."""
    d, count = day_of(t, team), 0
    for vehicle in range(rank(), d.record[DAY.offered], size()):
        count += first_planned(d, vehicle) != NONE and is_late(d, vehicle)
    count = team_sum(count)
    if rank() == 0:
        d.record[DAY.late_plans] = count


def is_late(d: Day, vehicle: int) -> bool:
    own, state, leg = type_of(d, vehicle), vehicle_at(d, vehicle), last_committed(d, vehicle)
    busy, driving, excess = state[VEHICLE.busy], state[VEHICLE.driving], -INFINITE
    while after(d, leg) != NONE:
        rested, leg = leg_at(d, leg)[LEG.rested], after(d, leg)
        if leg_at(d, leg)[LEG.is_riding] == RIDING and leg_at(d, leg)[LEG.rested] > rested:
            return True  # a search plans no break within a ride
        duration = leg_at(d, leg)[LEG.duration]
        busy, driving = plus(busy, duration), plus(driving, duration)
        if is_stop(d, leg):
            busy = plus(busy, leg_at(d, leg)[LEG.service_duration])
            excess = max(excess, leg_at(d, leg)[LEG.start] - latest_start(d, vehicle, leg))
        else:
            excess, busy = max(excess, busy - own[TYPE.max_duration]), 0
    home, deadline = leg_at(d, leg), deadline_after(d, vehicle, leg)
    if leg == first_planned(d, vehicle) and ready_at(d, vehicle) + home[LEG.duration] >= deadline:
        return False  # with no stop ahead and no time for one, it is left out of the problem
    excess = max(excess, home[LEG.arrive] - deadline)
    excess = max(excess, driving - d.lists[own[TYPE.fields] + 1 + MAX_DRIVING - FIRST_FIELD])
    return excess > TOLERANCE or misses_break(d, vehicle, leg)


def latest_start(d: Day, vehicle: int, leg: int) -> int:
    order = order_at(d, leg >> 1)
    latest = order[ORDER.closes]
    if order[ORDER.is_pickup]:
        latest = min(latest, type_of(d, vehicle)[TYPE.last_pickup])
    if order[ORDER.pickup] != NONE and order[ORDER.max_ride] < INFINITE:
        latest = min(latest, plus(end_of(d, 2 * order[ORDER.pickup]), order[ORDER.max_ride]))
    return latest


def misses_break(d: Day, vehicle: int, last: int) -> bool:
    """Whether a break on a planned leg is outside its windows, or one at the end does not fit."""
    own, home = type_of(d, vehicle), leg_at(d, last)
    breaks, rests = own[TYPE.breaks], view(vehicle_at(d, vehicle), VEHICLE.rests, MOST_BREAKS)
    for number in range(leg_at(d, last_committed(d, vehicle))[LEG.rested], home[LEG.rested]):
        if soonest(d.lists, break_windows(d.lists, breaks, number), rests[number]) > rests[number]:
            return True
    count = d.lists[breaks] // 2
    end = arrival_with_breaks(d.lists, breaks, rests, home[LEG.rested], count, home[LEG.start], 0)
    return end == INFINITE or end - own[TYPE.closes] > TOLERANCE
