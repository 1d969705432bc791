"""The units of a problem's integers. Quantities are rounded against the plan."""

from typing import NamedTuple

from cuda_kernels.routing.problem import ENDLESS, NONE
from cuda_kernels.runtime.team import wide
from cuda_kernels.search.tuning import LONGEST_DAY
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.packing.listing import ready_at
from cuda_kernels.simulation.packing.members import (
    PROBLEM,
    ROW,
    Members,
    arc_of,
    is_further,
    of_row,
    place_after,
)
from cuda_kernels.simulation.records import (
    DAY,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    deadline_after,
    last_committed,
    order_at,
    so_far,
    type_of,
    vehicle_at,
)

NOISE = 10**6  # one part in so many of a unit


class Units(NamedTuple):
    distance: int
    time: int
    cost: int
    origin: int  # of times
    longest_leg: int  # a longer one could not be driven, and counts as so long
    timing: int
    early: int  # routes end so long before they must, if they still can


class Extent(NamedTuple):
    """What a problem's orders and vehicles ask of the clock."""

    origin: int
    work: int  # no route, however bad, drives and serves for longer
    last_wait: int  # nor waits beyond this
    last_end: int
    has_windows: int
    dearest: int  # fixed cost, prize or move cost


def extent_of(d: Day, m: Members) -> Extent:
    longest, dearest = so_far(d, ORDER.longest_leg), d.record[DAY.move_cost]
    work, last_opens, first_closes = 0, -INFINITE, INFINITE
    for k in range(m.record[PROBLEM.orders]):
        own = order_at(d, m.orders[k])
        work = plus(work, longest + own[ORDER.service] + own[ORDER.setup])
        last_window = own[ORDER.windows] + d.lists[own[ORDER.windows]] - 1
        last_opens = max(last_opens, d.lists[last_window], own[ORDER.release])
        first_closes, dearest = min(first_closes, own[ORDER.closes]), max(dearest, own[ORDER.prize])
    soonest, last_ready, last_end, reload = INFINITE, -INFINITE, -INFINITE, 0
    for k in range(m.record[PROBLEM.rows]):
        vehicle = of_row(m, k, ROW.vehicle)
        own, ready = type_of(d, vehicle), ready_at(d, vehicle)
        soonest, last_ready = min(soonest, ready), max(last_ready, ready)
        last_end, reload = max(last_end, own[TYPE.closes]), max(reload, own[TYPE.reload])
        dearest = max(dearest, own[TYPE.fixed_cost])
    work = plus(work, (longest + reload) * m.record[PROBLEM.most_trips])
    last_wait = max(last_ready, last_opens)
    has_windows = last_opens > soonest or first_closes < min(last_end, plus(last_wait, work))
    origin = soonest - soonest % d.record[DAY.time_scale]
    return Extent(origin, work, last_wait, last_end, wide(has_windows), dearest)


def closes_of(d: Day, m: Members, vehicle: int, early: int) -> int:
    """When a vehicle's routes must end."""
    last = last_committed(d, vehicle)
    closes, end = deadline_after(d, vehicle, last), type_of(d, vehicle)[TYPE.end]
    way_home = m.duration[arc_of(d, m, vehicle, place_after(d, vehicle, last), end)]
    return min(max(plus(closes, -early), ready_at(d, vehicle) + way_home + early // 100), closes)


def time_left(d: Day, m: Members, number: int, early: int, has_windows: bool) -> int:
    """For a row's driving and service. Without windows, this limit also keeps the shift's end."""
    vehicle = of_row(m, number, ROW.vehicle)
    busy = 0 if is_further(m, number) else vehicle_at(d, vehicle)[VEHICLE.busy]
    left = max(plus(type_of(d, vehicle)[TYPE.max_duration], -busy), 0)
    if has_windows:
        return left
    return min(left, plus(closes_of(d, m, vehicle, early), -ready_at(d, vehicle)))


def amount_of(d: Day, order: int, kind: int, is_pickup: int) -> int:
    amounts = order_at(d, order)[ORDER.amounts]
    return d.lists[amounts + 1 + 2 * kind + is_pickup] if 2 * kind < d.lists[amounts] else 0


def load_unit(d: Day, m: Members, kind: int) -> int:
    total = 0
    for k in range(m.record[PROBLEM.orders]):
        total += amount_of(d, m.orders[k], kind, 0) + amount_of(d, m.orders[k], kind, 1)
    return unit_for(total, LONGEST_DAY)


def stocked(d: Day, order: int, kind: int) -> int:
    """What an order takes from the goods that a trip left the depot with."""
    return amount_of(d, order, kind, 0) if order_at(d, order)[ORDER.pickup] == NONE else 0


def unit_for(largest: int, room: int) -> int:
    unit = 1
    while largest // unit > room:
        unit *= 10
    return unit


def up(value: int, unit: int) -> int:
    """Round up, but not for what float64 may have added to a decimal number."""
    return (value + unit - 1 - unit // NOISE) // unit


def down(value: int, unit: int) -> int:
    return max(min((value + unit // NOISE) // unit, ENDLESS), -1)


def span(duration: int, units: Units) -> int:
    """Rounded up, and neither negative nor beyond any day."""
    return min(up(max(duration, 0), units.time), ENDLESS + 1)


def not_before(time: int, units: Units) -> int:
    return span(plus(time, -units.origin), units)


def not_after(time: int, units: Units) -> int:
    return down(plus(time, -units.origin), units.time)
