"""Keep from the search the new orders that no vehicle could serve even with nothing else to do.

A search would spend its steps on them. The test is lenient: it leaves out breaks and set-ups.
"""

from cuda_kernels.constraints.layout import FIRST_FIELD
from cuda_kernels.constraints.limits import MAX_DISTANCE, MAX_DRIVING
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import rank, size, team_sum
from cuda_kernels.simulation.arithmetic import LARGEST, plus
from cuda_kernels.simulation.packing.members import BARRED, Members, arc_of, place_after
from cuda_kernels.simulation.records import (
    DAY,
    DOUBTFUL,
    LEG,
    NEW,
    ORDER,
    REFUSED,
    TYPE,
    VEHICLE,
    Day,
    end_of,
    head_leg,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    type_of,
    vehicle_at,
)
from cuda_kernels.simulation.timing.breaks import soonest
from cuda_kernels.simulation.timing.plain import TOLERANCE


def screen_orders(d: Day, m: Members, sets_aside: int) -> int:
    """Refuse the impossible orders. Returns how many are set aside as doubtful.

    In a matrix, the way by other orders may be quicker than the direct one. So there an order that
    fails is only doubtful, and with `sets_aside` it is left out of this problem.
    """
    doubtful = 0
    for order in range(d.record[DAY.answered] + rank(), d.record[DAY.known], size()):
        leg, pickup = leg_at(d, 2 * order), order_at(d, order)[ORDER.pickup]
        status = leg[LEG.status]
        if leg[LEG.vehicle] == NONE and (status == NEW) | (status == DOUBTFUL):
            leg[LEG.status] = NEW
            if not may_be_served(d, m, order if pickup == NONE else pickup):
                unsure = DOUBTFUL if sets_aside else NEW
                leg[LEG.status] = REFUSED if d.record[DAY.has_straight_lines] else unsure
            doubtful += leg[LEG.status] == DOUBTFUL
    return team_sum(doubtful)


def may_be_served(d: Day, m: Members, order: int) -> bool:
    """Whether some vehicle could serve a job alone, from its depot or from where it is."""
    delivery = order_at(d, order)[ORDER.delivery]
    for vehicle in range(d.record[DAY.vehicles]):
        if suits(d, vehicle, order) and (delivery == NONE or suits(d, vehicle, delivery)):
            last = last_committed(d, vehicle)
            for is_out in range(1 + is_stop(d, last)):
                if is_timely(d, m, vehicle, last if is_out else head_leg(d, vehicle), order):
                    return True
    return False


def suits(d: Day, vehicle: int, order: int) -> bool:
    """Whether a vehicle is allowed an order, and is large enough."""
    own, capacities = order_at(d, order), type_of(d, vehicle)[TYPE.capacities]
    for k in range(min(d.lists[own[ORDER.amounts]], 2 * d.lists[capacities])):
        if d.lists[own[ORDER.amounts] + 1 + k] > d.lists[capacities + 1 + k // 2] + TOLERANCE:
            return False
    return d.lists[own[ORDER.roles] + 1 + vehicle_at(d, vehicle)[VEHICLE.role]] != BARRED


def is_timely(d: Day, m: Members, vehicle: int, leg: int, order: int) -> bool:
    """Whether a trip for a job alone, after a leg, keeps its windows, the shift and the limits."""
    own, place = type_of(d, vehicle), place_after(d, vehicle, leg)
    clock = max(end_of(d, leg), d.record[DAY.now], order_at(d, order)[ORDER.release])
    distance = driving = service = 0
    excess = -LARGEST
    while order != NONE:
        stop, target = order_at(d, order), d.record[DAY.first_place] + order
        arc = arc_of(d, m, vehicle, place, target)
        start = soonest(d.lists, stop[ORDER.windows], plus(clock, m.duration[arc]))
        if stop[ORDER.is_pickup]:
            excess = max(excess, start - TOLERANCE - min(own[TYPE.last_pickup], LARGEST))
        elif stop[ORDER.pickup] != NONE:
            excess = max(excess, m.duration[arc] - TOLERANCE - stop[ORDER.max_ride])
        clock, service = plus(start, stop[ORDER.service]), service + stop[ORDER.service]
        distance, driving = distance + m.distance[arc], driving + m.duration[arc]
        place, order = target, stop[ORDER.delivery]
    home = arc_of(d, m, vehicle, place, own[TYPE.end])
    trip = driving + service + (m.duration[home] if own[TYPE.reload] == NONE else 0)
    limits = own[TYPE.fields] + 1 - FIRST_FIELD
    excess = max(
        excess,
        plus(clock, m.duration[home] - TOLERANCE) - min(own[TYPE.closes], LARGEST),
        trip - TOLERANCE - min(own[TYPE.max_duration], own[TYPE.max_elapsed]),
        distance + m.distance[home] - TOLERANCE - d.lists[limits + MAX_DISTANCE],
        driving + m.duration[home] - TOLERANCE - d.lists[limits + MAX_DRIVING],
    )
    return excess <= 0
