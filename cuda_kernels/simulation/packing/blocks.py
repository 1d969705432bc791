"""Choose the blocks of constraint data that a rich problem needs, and lay them out."""

from cuda_kernels.constraints.layout import (
    BLOCKS,
    BREAKS,
    COMPATIBILITY,
    COSTS,
    FIRST_FIELD,
    GAPS,
    HEADER,
    LATENESS,
    LEGS,
    LENGTH,
    LOADS,
    NODE_COLUMN,
    PENALTIES,
    RELEASES,
    RIDES,
    ROW_COLUMN,
    SHIFT_DURATION,
    SHIPMENTS,
    SITES,
    SPARE_TIME,
    START,
    WIDTH,
)
from cuda_kernels.constraints.loads import KEPT
from cuda_kernels.constraints.windows import RIDE_COLUMNS
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Longs, rank, view
from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.fields import Record, numbered
from cuda_kernels.simulation.packing.members import (
    NEEDS_CLOCK,
    NEEDS_PICKUPS,
    PROBLEM,
    ROW,
    Members,
    MemberTables,
    members_of,
    of_row,
)
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    ORDER,
    TYPE,
    Day,
    DayTables,
    day_of,
    last_committed,
    leg_at,
    order_at,
    so_far,
    type_of,
)
from cuda_kernels.simulation.timing.breaks import break_windows

COUNTED, IN_DISTANCE, IN_MONEY, IN_TIME, A_MOMENT = range(5)  # the units of fields


@numbered
class FIELD(Record):
    """One of `layout.FIELDS`, as the day's list of them describes it."""

    is_of_orders: int
    unit: int
    total: int  # the field of a vehicle's record that it limits, or NONE


def field_at(d: Day, block: int) -> Longs:
    at = d.record[DAY.fields] + 1 + (block - FIRST_FIELD) * FIELD.words
    return view(d.lists, at, FIELD.words)


def lay_out_blocks(team: int, work: Ints, t: DayTables, tables: MemberTables) -> None:
    d, m = day_of(t, team), members_of(t, tables, team)
    if rank() == 0:
        record, needs = m.record, needed_blocks(d, m)
        start, node_column, row_column = BLOCKS * HEADER, 0, 0
        for block in range(BLOCKS):
            length = width = node_columns = row_columns = 0
            if needs >> block & 1:
                length, width, node_columns, row_columns = shape_of(d, m, block)
            header = view(m.blocks, block * HEADER, HEADER)
            header[START], header[LENGTH], header[WIDTH] = start, length, width
            header[NODE_COLUMN], header[ROW_COLUMN] = node_column, row_column
            start, node_column = start + length, node_column + node_columns
            row_column += row_columns
        record[PROBLEM.needs], record[PROBLEM.data_words] = needs, start
        record[PROBLEM.node_columns], record[PROBLEM.row_columns] = node_column, row_column


def needed_blocks(d: Day, m: Members) -> int:
    needs = m.record[PROBLEM.needs] | 1 << LEGS | 1 << COSTS | 1 << PENALTIES
    if needs >> SHIFT_DURATION & needs >> GAPS & 1:
        needs |= 1 << BREAKS  # the search for the least elapsed time through gaps needs it
    if d.record[DAY.loads_at_depot] and m.record[PROBLEM.under_way]:
        needs |= 1 << COMPATIBILITY  # a trip that has left takes no order
    if policy_price(d, DAY.start_price):
        needs |= 1 << LATENESS | NEEDS_CLOCK
    if policy_price(d, DAY.driving_price):
        needs |= NEEDS_CLOCK
    return needs | (1 << SPARE_TIME if mean_prize(d) else 0)


def policy_price(d: Day, field: int) -> int:
    """One of the policy's prices; or 0 once no order can come."""
    record = d.record
    may_come = record[DAY.until] < INFINITE and record[DAY.now] < record[DAY.last_reveal]
    return record[field] if may_come else 0


def mean_prize(d: Day) -> int:
    """What the worth of spare time is in proportion to, or 0 if it has none."""
    known = so_far(d, ORDER.mean_prize)
    prize = d.record[DAY.expected_prize] if known == NONE else known
    return prize if policy_price(d, DAY.time_price) else 0


def shape_of(d: Day, m: Members, block: int) -> tuple[int, int, int, int]:
    """A block's length and width, and its columns of scratch memory for nodes and for rows."""
    orders, rows, kinds = m.record[PROBLEM.orders], m.record[PROBLEM.rows], m.record[PROBLEM.kinds]
    length = width = node_columns = row_columns = 0
    if block == LEGS:
        length, node_columns, row_columns = 5 * rows, 3, 4
    elif block == COSTS:
        length, row_columns = 4 * rows, 2
    elif block == PENALTIES:
        length = 2 * orders + 1
    elif block == SITES:
        length = m.record[PROBLEM.places]
    elif block == GAPS:
        length = orders + 1
        for k in range(orders):
            length += d.lists[order_at(d, m.orders[k])[ORDER.windows]]
    elif block == BREAKS:
        length, width = break_words(d, m)
        node_columns = 2 * width
    elif block == RELEASES:
        length, row_columns = orders, 1
    elif block == SHIFT_DURATION:
        length, row_columns = 3 * rows, 2
    elif block == LOADS:
        length, width, row_columns = 1 + 2 * kinds * (orders + rows), kinds, kinds
        node_columns = KEPT * kinds if m.record[PROBLEM.needs] & NEEDS_PICKUPS else 0
    elif block == SHIPMENTS:
        length = 2 * orders
    elif block == COMPATIBILITY:
        length = orders * rows
    elif block == SPARE_TIME:
        length = 4 * rows
    elif block == LATENESS:
        length, node_columns, row_columns = 2 * (rows + orders), 1, 1
    elif block == RIDES:
        length, node_columns = rows + 3 * orders, RIDE_COLUMNS
    elif field_at(d, block)[FIELD.is_of_orders]:
        length = orders
    else:
        length, row_columns = rows, 1
    return length, width, node_columns, row_columns


def break_words(d: Day, m: Members) -> tuple[int, int]:
    rows, width, windows = m.record[PROBLEM.rows], 1, 0
    for k in range(rows):
        breaks, taken, count = breaks_due(d, of_row(m, k, ROW.vehicle))
        width = max(width, count - taken + 1)
        for number in range(taken, count):
            windows += d.lists[break_windows(d.lists, breaks, number)]
    return rows * (1 + 4 * width) + 1 + windows, width


def breaks_due(d: Day, vehicle: int) -> tuple[int, int, int]:
    """A vehicle's list of breaks, how many of them it has taken, and how many there are."""
    breaks = type_of(d, vehicle)[TYPE.breaks]
    return breaks, leg_at(d, last_committed(d, vehicle))[LEG.rested], d.lists[breaks] // 2
