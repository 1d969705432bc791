"""The timetable of legs with one window each, for a vehicle with no breaks and no paid hours."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.records import (
    LEG,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    end_of,
    is_stop,
    leg_at,
    order_at,
    type_of,
    vehicle_at,
)
from cuda_kernels.simulation.timing.route import Holding, LegRange

TOLERANCE = 100  # units by which sums that were rounded up may miss a limit


def time_legs(d: Day, r: LegRange, hold: Holding) -> bool:
    """Give the legs their times, and return whether they are all on time."""
    leg, latest, closes = r.last, INFINITE, type_of(d, r.vehicle)[TYPE.closes]
    while leg != r.before:  # each departure is first set to its latest
        own = leg_at(d, leg)
        due = order_at(d, leg >> 1)[ORDER.closes] if is_stop(d, leg) else closes
        latest = plus(min(plus(latest, -own[LEG.service_duration]), due), -own[LEG.duration])
        own[LEG.depart], leg = latest, own[LEG.previous]

    set_off = vehicle_at(d, r.vehicle)[VEHICLE.set_off]
    free = max(end_of(d, r.before), r.now) if set_off == -INFINITE else set_off
    leg, is_on_time = r.first, True
    while leg != NONE:
        own, opens, soonest = leg_at(d, leg), -INFINITE, -INFINITE
        if is_stop(d, leg):
            opens, soonest = order_at(d, leg >> 1)[ORDER.opens], r.now  # even if it is diverted
        held = plus(own[LEG.depart], -hold.margin)
        # With no deadline, holding an order back would be for ever.
        may_wait = (hold.orders > 0 or leg == r.last) and hold.until <= held < INFINITE
        depart = max(free, held) if may_wait else free
        if hold.until == INFINITE:  # no news can come, so wait here, not there
            depart = max(depart, plus(opens, -own[LEG.duration]))
        is_on_time &= depart <= own[LEG.depart] + TOLERANCE
        own[LEG.depart], own[LEG.arrive] = depart, max(plus(depart, own[LEG.duration]), soonest)
        own[LEG.start] = max(own[LEG.arrive], opens)
        free, leg = end_of(d, leg), own[LEG.next]
    return is_on_time
