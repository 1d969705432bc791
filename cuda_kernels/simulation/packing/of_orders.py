"""The constraint data that describe a rich problem's orders."""

from cuda_kernels.constraints.layout import (
    BLOCKS,
    COMPATIBILITY,
    FIRST_FIELD,
    GAPS,
    HEADER,
    LOADS,
    NEVER,
    PENALTIES,
    RELEASES,
    SHIPMENTS,
    SITES,
    WIDTH,
    given,
    has,
    width,
)
from cuda_kernels.routing.problem import NONE, UNPLACED, Problem
from cuda_kernels.runtime.team import Ints, rank, size
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.packing.blocks import (
    A_MOMENT,
    COUNTED,
    FIELD,
    IN_DISTANCE,
    IN_MONEY,
    field_at,
)
from cuda_kernels.simulation.packing.cargo import room_of
from cuda_kernels.simulation.packing.members import (
    BARRED,
    NEEDS_PICKUPS,
    PROBLEM,
    ROW,
    Members,
    is_further,
    of_row,
    site_of,
)
from cuda_kernels.simulation.packing.units import (
    Units,
    amount_of,
    down,
    load_unit,
    not_after,
    not_before,
    stocked,
    up,
)
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    ORDER,
    VEHICLE,
    Day,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    vehicle_at,
)
from cuda_kernels.simulation.timing.plain import TOLERANCE

HIGHEST_BIT = UNPLACED.bit_length() - 1


def write_order_columns(d: Day, m: Members, p: Problem, units: Units) -> None:
    for place in range(rank(), p.places if has(p, SITES) else 0, size()):
        given(p, SITES)[place] = site_of(m, m.places[place])
    for k in range(rank(), p.orders, size()):
        own = order_at(d, m.orders[k])
        if has(p, RELEASES):
            given(p, RELEASES)[k] = not_before(release_of(d, m, k), units)
        if has(p, SHIPMENTS):
            given(p, SHIPMENTS)[2 * k] = partner(d, m, k, ORDER.delivery)
            given(p, SHIPMENTS)[2 * k + 1] = partner(d, m, k, ORDER.pickup)
        for block in range(FIRST_FIELD, BLOCKS):
            if has(p, block) and field_at(d, block)[FIELD.is_of_orders]:
                value = d.lists[own[ORDER.fields] + 1 + block - FIRST_FIELD]
                unit, zero = unit_of(d, block, units)
                given(p, block)[k] = min(up(max(plus(value, -zero), 0), unit), NEVER)


def unit_of(d: Day, block: int, units: Units) -> tuple[int, int]:
    """The unit of a field, and the value that counts as 0."""
    kind = field_at(d, block)[FIELD.unit]
    unit = units.distance if kind == IN_DISTANCE else units.cost if kind == IN_MONEY else units.time
    return 1 if kind == COUNTED else unit, units.origin if kind == A_MOMENT else 0


def partner(d: Day, m: Members, k: int, field: int) -> int:
    """An order's delivery or its pick-up, if that is part of the problem; or else NONE."""
    other = order_at(d, m.orders[k])[field]
    return NONE if other == NONE else m.numbers[other]


def other_half(d: Day, m: Members, k: int) -> int:
    """The day's number of the order that makes a job with this one, which may be its own."""
    other = max(partner(d, m, k, ORDER.delivery), partner(d, m, k, ORDER.pickup))
    return m.orders[k if other == NONE else other]


def release_of(d: Day, m: Members, k: int) -> int:
    own, other = order_at(d, m.orders[k]), order_at(d, other_half(d, m, k))
    return max(own[ORDER.release], other[ORDER.release])


def job_of(d: Day, m: Members, k: int) -> tuple[int, int, int]:
    """A job's required orders, priority and prize, or nothing for the second half of one.

    An order that was accepted is no longer optional.
    """
    if partner(d, m, k, ORDER.pickup) != NONE:
        return 0, 0, 0
    own, other = order_at(d, m.orders[k]), order_at(d, other_half(d, m, k))
    is_pair = other_half(d, m, k) != m.orders[k]
    priority = own[ORDER.priority] + is_pair * other[ORDER.priority]
    if k < m.record[PROBLEM.accepted] or max(own[ORDER.prize], other[ORDER.prize]) == NONE:
        return 1 + is_pair, priority, 0
    return 0, priority, max(own[ORDER.prize], 0) + is_pair * max(other[ORDER.prize], 0)


def priority_unit(d: Day, m: Members) -> tuple[int, int, int]:
    """The priorities' common divisor, the penalty for one of it, and the sum of all penalties."""
    required = divisor = priorities = 0
    for k in range(m.record[PROBLEM.orders]):
        orders, priority, _ = job_of(d, m, k)
        required, priorities = required + orders, priorities + priority
        while priority:
            divisor, priority = priority, divisor % priority
    divisor = max(divisor, 1)
    return divisor, required + 1, priorities // divisor * (required + 1) + required


def penalty_bit(d: Day, m: Members) -> int:
    """The bit of a score at which penalties start, so that all of them together fit."""
    bit, total = HIGHEST_BIT, priority_unit(d, m)[2]
    while total >> 60 - bit:
        bit -= 1
    return bit


def write_penalties(d: Day, m: Members, p: Problem, units: Units) -> None:
    data, has_options = given(p, PENALTIES), False
    divisor, weight, _ = priority_unit(d, m)
    for k in range(p.orders):
        orders, priority, prize = job_of(d, m, k)
        data[2 * k], data[2 * k + 1] = priority // divisor * weight + orders, up(prize, units.cost)
        has_options |= data[2 * k] == 0 and partner(d, m, k, ORDER.pickup) == NONE
    data[2 * p.orders] = has_options
    p.constraint_data[PENALTIES * HEADER + WIDTH] = bit = penalty_bit(d, m)
    m.record[PROBLEM.penalty_unit] = 1 << bit


def write_gaps(d: Day, m: Members, p: Problem, units: Units) -> None:
    if has(p, GAPS):
        spans = given(p, GAPS)
        spans[0] = p.orders + 1
        for k in range(p.orders):
            write_windows(d, order_at(d, m.orders[k])[ORDER.windows], spans, k, units)


def write_windows(d: Day, windows: int, spans: Ints, index: int, units: Units) -> None:
    """Append a list of windows. One that rounding closes is left out."""
    end = spans[index]
    for at in range(windows + 1, windows + 1 + d.lists[windows], 2):
        opens, closes = not_before(d.lists[at], units), not_after(d.lists[at + 1], units)
        if opens <= closes:
            spans[end], spans[end + 1], end = opens, closes, end + 2
    spans[index + 1] = end


def write_loads(d: Day, m: Members, p: Problem) -> None:
    """Goods on board take space until they are delivered, whether or not that is planned."""
    data, kinds = given(p, LOADS), width(p, LOADS)
    if rank() == 0 and kinds:
        data[0] = m.record[PROBLEM.needs] & NEEDS_PICKUPS > 0
    for kind in range(kinds):
        unit = load_unit(d, m, kind)
        for k in range(rank(), p.orders, size()):
            order, at = m.orders[k], 1 + 2 * (k * kinds + kind)
            # A delivery frees what its pick-up took. Goods on board were never rounded up.
            brought = amount_of(d, order, kind, 0) - stocked(d, order, kind)
            is_aboard = partner(d, m, k, ORDER.pickup) == NONE
            freed = down(brought, unit) if is_aboard else up(brought, unit)
            data[at] = up(stocked(d, order, kind), unit)
            data[at + 1] = up(amount_of(d, order, kind, 1), unit) - freed
        for k in range(rank(), p.vehicles, size()):
            room, space = room_of(d, m, k, kind)
            at = 1 + 2 * ((p.orders + k) * kinds + kind)
            data[at], data[at + 1] = down(room, unit), down(space, unit)


def write_compatibility(d: Day, m: Members, p: Problem) -> None:
    for k in range(p.orders if has(p, COMPATIBILITY) else 0):
        for number in range(rank(), p.vehicles, size()):
            given(p, COMPATIBILITY)[k * p.vehicles + number] = may_take(d, m, number, k)


def may_take(d: Day, m: Members, number: int, k: int) -> bool:
    """Whether a row may take an order's job: by its role, by what is on board, and by the time."""
    vehicle, own = of_row(m, number, ROW.vehicle), order_at(d, m.orders[k])
    state, other = vehicle_at(d, vehicle), order_at(d, other_half(d, m, k))
    role = 1 + state[VEHICLE.role]
    if d.lists[own[ORDER.roles] + role] == BARRED or d.lists[other[ORDER.roles] + role] == BARRED:
        return False
    is_out = is_stop(d, last_committed(d, vehicle)) and not is_further(m, number)
    if own[ORDER.pickup] != NONE and partner(d, m, k, ORDER.pickup) == NONE:
        return is_out and leg_at(d, 2 * own[ORDER.pickup])[LEG.vehicle] == vehicle
    left_at = leg_at(d, state[VEHICLE.trip])[LEG.depart] if is_out else INFINITE
    is_sealed = is_out and d.record[DAY.loads_at_depot] > 0
    return not is_sealed and release_of(d, m, k) <= left_at + TOLERANCE
