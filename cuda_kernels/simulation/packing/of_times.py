"""The constraint data for lateness, overtime, rides and last pick-ups."""

from cuda_kernels.constraints.lateness import COLUMNS, LATE_AFTER, RATE
from cuda_kernels.constraints.layout import HEADER, LATENESS, RIDES, WIDTH, given, has
from cuda_kernels.constraints.rides import IS_PICKUP, LAST_PICKUP, MAX_RIDE, OF_ROWS, RIDE_END
from cuda_kernels.routing.problem import ENDLESS, NONE, Problem
from cuda_kernels.runtime.team import rank, size
from cuda_kernels.search.tuning import LONGEST_DAY
from cuda_kernels.simulation.arithmetic import INFINITE, plus, share_of
from cuda_kernels.simulation.packing.blocks import policy_price
from cuda_kernels.simulation.packing.members import PROBLEM, ROW, Members, of_row
from cuda_kernels.simulation.packing.of_orders import partner
from cuda_kernels.simulation.packing.of_vehicles import put, rate_in
from cuda_kernels.simulation.packing.units import Units, down, not_after, not_before
from cuda_kernels.simulation.records import DAY, ORDER, TYPE, Day, end_of, order_at, type_of


def write_time_columns(d: Day, m: Members, p: Problem, units: Units) -> None:
    for k in range(rank(), p.vehicles, size()):
        own = type_of(d, of_row(m, k, ROW.vehicle))
        if has(p, LATENESS):
            put(p, LATENESS, LATE_AFTER, k, soft_deadline(own[TYPE.late_after], units))
            put(p, LATENESS, RATE, k, rate_in(own[TYPE.overtime_cost], units.time, units))
        if has(p, RIDES):
            put(p, RIDES, LAST_PICKUP, k, not_after(own[TYPE.last_pickup], units))
    for k in range(rank(), p.orders, size()):
        own = order_at(d, m.orders[k])
        if has(p, LATENESS):
            data, at = given(p, LATENESS), COLUMNS * p.vehicles + k
            data[at + LATE_AFTER * p.orders] = soft_deadline(own[ORDER.late_after], units)
            data[at + RATE * p.orders] = rate_in(own[ORDER.lateness_cost], units.time, units)
        if has(p, RIDES):
            write_ride(d, m, p, k, units)


def write_ride(d: Day, m: Members, p: Problem, k: int, units: Units) -> None:
    own, data, at = order_at(d, m.orders[k]), given(p, RIDES), OF_ROWS * p.vehicles + k
    limit, end = own[ORDER.max_ride], INFINITE
    if limit < INFINITE and own[ORDER.pickup] != NONE and partner(d, m, k, ORDER.pickup) == NONE:
        end = plus(end_of(d, 2 * own[ORDER.pickup]), limit)
    data[at + MAX_RIDE * p.orders] = min(down(limit, units.time), ENDLESS - (limit < INFINITE))
    # Rounded up like the end of its pick-up, or a ride that just fits would no longer do so.
    data[at + RIDE_END * p.orders] = min(not_before(end, units), ENDLESS)
    data[at + IS_PICKUP * p.orders] = own[ORDER.is_pickup]


def soft_deadline(time: int, units: Units) -> int:
    """It may lie before the origin, since an order that is late already has that cost too."""
    return max(min(plus(time, -units.origin) // units.time, ENDLESS), -LONGEST_DAY)


def start_price(d: Day, m: Members) -> int:
    """The policy's price on starts; or a share of the mean lateness cost of the soft orders."""
    total = count = 0
    for k in range(m.record[PROBLEM.orders]):
        own = order_at(d, m.orders[k])
        total, count = plus(total, own[ORDER.lateness_cost]), count + (own[ORDER.lateness_cost] > 0)
    usual = share_of(total // max(count, 1), policy_price(d, DAY.usual_start_share))
    return policy_price(d, DAY.start_price) + usual


def write_start_price(d: Day, m: Members, p: Problem, units: Units) -> None:
    price = rate_in(start_price(d, m), units.time, units)
    p.constraint_data[LATENESS * HEADER + WIDTH] = price
