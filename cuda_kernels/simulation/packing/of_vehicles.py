"""The constraint data that describe a rich problem's vehicles."""

from cuda_kernels.constraints.breaks import ENTRIES, HOME_BY, LENGTH, READY, spans_of
from cuda_kernels.constraints.costs import DISTANCE, DRIVING, TIME
from cuda_kernels.constraints.lateness import COLUMNS, RATE
from cuda_kernels.constraints.layout import (
    BLOCKS,
    BREAKS,
    COSTS,
    FIRST_FIELD,
    LATENESS,
    LEGS,
    POINT,
    SHIFT_DURATION,
    SPARE_TIME,
    given,
    has,
    of_order,
    width,
)
from cuda_kernels.constraints.legs import DISTANCES, DURATIONS, END, IS_OUT, LAST_ROW
from cuda_kernels.constraints.shift_duration import HAS_BEGUN, IS_PRICED, LIMIT
from cuda_kernels.constraints.spare_time import AVAILABLE, FIRST_RATE, SLOPE, SLOPE_POINT
from cuda_kernels.routing.problem import NONE, Problem
from cuda_kernels.runtime.team import Longs, rank, size, view
from cuda_kernels.simulation.arithmetic import (
    INFINITE,
    RATE_POINT,
    UNIT,
    plus,
    scaled,
    share_of,
)
from cuda_kernels.simulation.packing.blocks import (
    FIELD,
    breaks_due,
    field_at,
    mean_prize,
    policy_price,
)
from cuda_kernels.simulation.packing.listing import ready_at
from cuda_kernels.simulation.packing.members import PROBLEM, ROW, Members, is_further, of_row
from cuda_kernels.simulation.packing.of_orders import unit_of, write_windows
from cuda_kernels.simulation.packing.units import Units, down, not_after, not_before, span
from cuda_kernels.simulation.records import (
    DAY,
    MOST_BREAKS,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    deadline_after,
    end_of,
    has_begun,
    is_stop,
    last_committed,
    so_far,
    type_of,
    vehicle_at,
)
from cuda_kernels.simulation.timing.breaks import (
    arrival_with_breaks,
    break_duration,
    break_windows,
    departure_with_breaks,
)

SLOPE_BITS, FINEST_SLOPE = 30, 44  # what a slope's word holds, and the most bits after its point


def put(p: Problem, block: int, column: int, number: int, value: int) -> None:
    given(p, block)[column * p.vehicles + number] = value


def write_row_columns(d: Day, m: Members, p: Problem, units: Units) -> None:
    for k in range(rank(), p.vehicles, size()):
        vehicle, last_row = of_row(m, k, ROW.vehicle), k
        own, state = type_of(d, vehicle), vehicle_at(d, vehicle)
        while last_row + 1 < p.vehicles and is_further(m, last_row + 1):
            last_row += 1
        put(p, LEGS, DISTANCES, k, own[TYPE.profile] * p.places * p.places)
        put(p, LEGS, DURATIONS, k, own[TYPE.profile] * p.places * p.places)
        put(p, LEGS, END, k, p.orders + own[TYPE.end])
        put(p, LEGS, LAST_ROW, k, last_row)
        put(p, LEGS, IS_OUT, k, is_stop(d, state[VEHICLE.last]) and not is_further(m, k))
        for rate in range(TIME + 1):
            unit = units.distance if rate == DISTANCE else units.time
            cost = driving_rate(d, own) if rate == DRIVING else own[TYPE.distance_cost + rate]
            put(p, COSTS, rate, k, rate_in(cost, unit, units))
        if has(p, SHIFT_DURATION):
            limit = INFINITE if has_begun(d, vehicle) else own[TYPE.max_elapsed]
            put(p, SHIFT_DURATION, LIMIT, k, down(limit, units.time))
            put(p, SHIFT_DURATION, HAS_BEGUN, k, has_begun(d, vehicle))
            put(p, SHIFT_DURATION, IS_PRICED, k, own[TYPE.is_paid])
        if has(p, SPARE_TIME):
            write_price_curve(d, p, k, vehicle, units)
        for block in range(FIRST_FIELD, BLOCKS):
            field = field_at(d, block)
            if has(p, block) and not field[FIELD.is_of_orders]:
                unit, zero = unit_of(d, block, units)
                used = zero if field[FIELD.total] == NONE else state[field[FIELD.total]]
                limit = d.lists[own[TYPE.fields] + 1 + block - FIRST_FIELD]
                put(p, block, 0, k, down(plus(limit, -used), unit))


def rate_in(rate: int, unit: int, units: Units) -> int:
    """A rate as the problem's cost for one of its units, with the binary point of its rates."""
    return scaled(rate, unit, units.cost, POINT - RATE_POINT) + (rate > 0)  # so that none is lost


def driving_rate(d: Day, own: Longs) -> int:
    """A type's own rate, or the policy's price if it drives for free."""
    is_free = own[TYPE.distance_cost] | own[TYPE.driving_cost] | own[TYPE.time_cost] == 0
    return policy_price(d, DAY.driving_price) if is_free else own[TYPE.driving_cost]


def balance_rate(d: Day, vehicle: int, more: int) -> int:
    """What `balance` charges for further work, once a vehicle has done so much more."""
    own, work = type_of(d, vehicle), plus(vehicle_at(d, vehicle)[VEHICLE.worked], more)
    return scaled(own[TYPE.balance], work, own[TYPE.shift], 1)


def full_time_price(d: Day) -> int:
    """The rate for the time of a vehicle that is fully booked, before the taper."""
    worth = scaled(mean_prize(d), d.record[DAY.time_price], UNIT, 0)
    return scaled(worth, 1, d.record[DAY.end] - d.record[DAY.start], RATE_POINT)


def write_price_curve(d: Day, p: Problem, k: int, vehicle: int, units: Units) -> None:
    """As `gpu_dvrp.simulation.spare_time` has it. Time is free where vehicles are any number."""
    own, record = type_of(d, vehicle), d.record
    closes = deadline_after(d, vehicle, last_committed(d, vehicle))
    left = closes - max(own[TYPE.opens], record[DAY.now])
    first = slope = available = 0
    if mean_prize(d) and own[TYPE.count] and left > 0:
        available = min(max(closes - ready_at(d, vehicle), 0), left)
        taper = share_of(record[DAY.end] - record[DAY.start], record[DAY.taper])
        when_full = scaled(rate_in(full_time_price(d), units.time, units), left, left + taper, 0)
        discount = share_of(when_full, record[DAY.idle_discount])
        first = max(when_full - scaled(discount, available, left, 0), 0)
        # The mean price rises half as fast as the last.
        slope = scaled(discount, units.time, left, FINEST_SLOPE - 1)
    if own[TYPE.balance]:
        available = units.longest_leg
        first += rate_in(balance_rate(d, vehicle, 0), units.time, units)
        rate = scaled(own[TYPE.balance], units.time, units.cost, POINT - RATE_POINT + SLOPE_BITS)
        slope = plus(slope, scaled(rate, units.time, own[TYPE.shift], FINEST_SLOPE - SLOPE_BITS))
    point = FINEST_SLOPE
    while slope >> SLOPE_BITS and point:
        slope, point = slope >> 1, point - 1
    put(p, SPARE_TIME, FIRST_RATE, k, first)
    put(p, SPARE_TIME, SLOPE, k, min(slope, 1 << SLOPE_BITS))
    put(p, SPARE_TIME, SLOPE_POINT, k, point)
    put(p, SPARE_TIME, AVAILABLE, k, down(available, units.time))


def write_breaks(d: Day, m: Members, p: Problem, units: Units) -> None:
    if not has(p, BREAKS):
        return
    data, spans, counts = given(p, BREAKS), spans_of(p), width(p, BREAKS)
    spans[0] = p.vehicles * counts + 1
    for k in range(p.vehicles):
        vehicle = of_row(m, k, ROW.vehicle)
        breaks, taken, count = breaks_due(d, vehicle)
        last, closes = last_committed(d, vehicle), type_of(d, vehicle)[TYPE.closes]
        rests, data[k] = view(vehicle_at(d, vehicle), VEHICLE.rests, MOST_BREAKS), count - taken
        for index in range(k * counts, (k + 1) * counts):
            number, entry = taken + index - k * counts, view(data, p.vehicles + index * ENTRIES, 3)
            until, entry[LENGTH], spans[index + 1] = min(number, count), 0, spans[index]
            ready = arrival_with_breaks(d.lists, breaks, rests, taken, until, end_of(d, last), 0)
            home_by = departure_with_breaks(d.lists, breaks, until, count, closes, 0)
            entry[READY] = not_before(max(ready, d.record[DAY.now]), units)
            entry[HOME_BY] = not_after(min(home_by, deadline_after(d, vehicle, last)), units)
            if number < count:
                entry[LENGTH] = span(break_duration(d.lists, breaks, number), units)
                write_windows(d, break_windows(d.lists, breaks, number), spans, index, units)


def note_arc_cost(d: Day, m: Members, p: Problem, units: Units) -> None:
    """Roughly what a unit of distance costs at the mean rates, which sets the temperature."""
    by_length = by_time = 0
    rates, rows = given(p, COSTS), p.vehicles
    for k in range(rows):
        by_length += rates[DISTANCE * rows + k]
        by_time += rates[DRIVING * rows + k] + rates[TIME * rows + k]
        by_time += given(p, SPARE_TIME)[FIRST_RATE * rows + k] if has(p, SPARE_TIME) else 0
    for k in range(p.orders if has(p, LATENESS) and by_length + by_time == 0 else 0):
        by_time += of_order(p, LATENESS, COLUMNS, RATE, k) * rows // p.orders
    leg, arc = so_far(d, ORDER.longest_leg), so_far(d, ORDER.longest_arc)
    by_time = scaled(by_time, leg // units.time, max(arc // units.distance, 1), 0)
    m.record[PROBLEM.arc_cost] = (by_length + by_time) // rows
