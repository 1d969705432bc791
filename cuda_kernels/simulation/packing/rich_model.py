"""What `write_problems` asks of a route model, as the rich one answers it."""

from cuda_kernels.constraints.layout import (
    BLOCKS,
    FIRST_FIELD,
    HEADER,
)
from cuda_kernels.constraints.limits import MAX_DISTANCE
from cuda_kernels.routing.problem import UNTIMED, WINDOWS, Problem
from cuda_kernels.runtime.team import rank, size, sync, wide
from cuda_kernels.search.tuning import LARGEST_RATE, LONGEST_ARC, LONGEST_DAY, MOST_DELAYED
from cuda_kernels.simulation.arithmetic import RATE_POINT, plus, scaled
from cuda_kernels.simulation.packing.blocks import breaks_due, mean_prize
from cuda_kernels.simulation.packing.members import (
    NEEDS_CLOCK,
    NEEDS_NAMES,
    PROBLEM,
    ROW,
    Members,
    of_row,
)
from cuda_kernels.simulation.packing.of_orders import (
    penalty_bit,
    write_compatibility,
    write_gaps,
    write_loads,
    write_order_columns,
    write_penalties,
)
from cuda_kernels.simulation.packing.of_times import (
    start_price,
    write_start_price,
    write_time_columns,
)
from cuda_kernels.simulation.packing.of_vehicles import (
    balance_rate,
    driving_rate,
    full_time_price,
    note_arc_cost,
    write_breaks,
    write_row_columns,
)
from cuda_kernels.simulation.packing.units import Units, extent_of, unit_for
from cuda_kernels.simulation.records import DAY, ORDER, TYPE, Day, order_at, so_far, type_of
from cuda_kernels.simulation.timing.breaks import break_duration, break_windows


def units_for(d: Day, m: Members, early: int) -> Units:
    """The finest units in which no sum overflows, and no rate is too large for its word."""
    e, longest = extent_of(d, m), so_far(d, ORDER.longest_arc)
    last_wait, resting, lengths = e.last_wait, 0, unit_for(longest, LONGEST_ARC)
    by_length = by_driving = by_service = by_hour = 0
    for k in range(m.record[PROBLEM.rows]):
        own = type_of(d, of_row(m, k, ROW.vehicle))
        opens, durations = break_extent(d, of_row(m, k, ROW.vehicle))
        last_wait, resting = max(last_wait, opens), max(resting, durations)
        limit = d.lists[own[TYPE.fields] + 1 + MAX_DISTANCE - FIRST_FIELD]
        if limit // (2 * m.record[PROBLEM.places]) < longest:  # it may bind
            lengths = max(lengths, unit_for(limit, LONGEST_DAY))
        by_length = max(by_length, own[TYPE.distance_cost])
        by_driving = max(by_driving, driving_rate(d, own) + own[TYPE.time_cost])
        by_service = max(by_service, own[TYPE.service_cost])
        by_hour = max(by_hour, own[TYPE.time_cost])
    horizon = min(plus(plus(last_wait, e.work), resting), e.last_end) - e.origin
    too_long = horizon + d.record[DAY.time_scale]
    times = unit_for(too_long, LONGEST_DAY)
    by_worth = full_time_price(d) if mean_prize(d) else 0
    slowest = min(so_far(d, ORDER.longest_leg), too_long)
    dearest = plus(cost_of(by_length, longest), cost_of(by_driving, slowest))
    dearest = max(dearest, cost_of(by_hour + by_service + by_worth, horizon // 4), e.dearest)
    by_delay, of_delays = delay_costs(d, m, e.origin, horizon, slowest)
    dearest, by_worth = max(dearest, of_delays), plus(by_worth, by_delay)
    nodes = m.record[PROBLEM.orders] + 2 * m.record[PROBLEM.rows]
    room = min(LONGEST_ARC, (1 << penalty_bit(d, m)) // nodes // 8)
    of_a_unit = max(
        cost_of(by_length, lengths), cost_of(max(by_driving, by_service, by_worth), times)
    )
    cost = max(dearest // room, of_a_unit // LARGEST_RATE) + 1
    is_timed = m.record[PROBLEM.needs] & NEEDS_CLOCK > 0 or e.has_windows > 0
    timing = WINDOWS if is_timed else UNTIMED
    return Units(lengths, times, cost, e.origin, too_long, wide(timing), early)


def delay_costs(d: Day, m: Members, origin: int, horizon: int, slowest: int) -> tuple[int, int]:
    """The highest rate for lateness or balance, and about an eighth of the dearest insertion."""
    by_start, by_balance, total = start_price(d, m), 0, 0
    rate, soonest, service = by_start, origin, 0
    for k in range(m.record[PROBLEM.orders]):
        own = order_at(d, m.orders[k])
        rate, soonest = max(rate, own[ORDER.lateness_cost]), min(soonest, own[ORDER.late_after])
        total = plus(total, own[ORDER.lateness_cost] + by_start)
        service = max(service, own[ORDER.service] + own[ORDER.setup])
    by_overtime = 0
    for k in range(m.record[PROBLEM.rows]):
        vehicle = of_row(m, k, ROW.vehicle)
        by_overtime = max(by_overtime, type_of(d, vehicle)[TYPE.overtime_cost])
        soonest = min(soonest, type_of(d, vehicle)[TYPE.late_after])
        by_balance = max(by_balance, balance_rate(d, vehicle, horizon))
    rate = max(rate, by_overtime)
    delayed = min(plus(total, by_overtime), scaled(rate, MOST_DELAYED, 1, 0))
    of_lateness = cost_of(delayed, plus(horizon, origin - soonest) // 8)
    return max(rate, by_balance), max(of_lateness, cost_of(by_balance, slowest + service))


def cost_of(rate: int, amount: int) -> int:
    return scaled(rate, amount, 1, -RATE_POINT)


def break_extent(d: Day, vehicle: int) -> tuple[int, int]:
    """When the last window of a vehicle's breaks opens, and how long they take."""
    breaks, taken, count = breaks_due(d, vehicle)
    opens = durations = 0
    for number in range(taken, count):
        windows = break_windows(d.lists, breaks, number)
        opens = max(opens, d.lists[windows + d.lists[windows] - 1])
        durations = plus(durations, break_duration(d.lists, breaks, number))
    return opens, durations


def is_mixed(d: Day, m: Members) -> bool:
    """Whether it matters which vehicles are used."""
    has_own_orders = m.record[PROBLEM.needs] & NEEDS_NAMES > 0
    return d.record[DAY.is_mixed] > 0 or m.record[PROBLEM.most_trips] > 1 or has_own_orders


def write_constraints(d: Day, m: Members, p: Problem, units: Units) -> None:
    for word in range(rank(), BLOCKS * HEADER, size()):
        p.constraint_data[word] = m.blocks[word]
    sync()  # the blocks have their places
    write_order_columns(d, m, p, units)
    write_row_columns(d, m, p, units)
    write_time_columns(d, m, p, units)
    write_loads(d, m, p)
    write_compatibility(d, m, p)
    sync()  # the rates are written, and the header is no longer read
    if rank() == 0:
        write_penalties(d, m, p, units)
        write_gaps(d, m, p, units)
        write_breaks(d, m, p, units)
        write_start_price(d, m, p, units)
        note_arc_cost(d, m, p, units)
