"""Where each constraint finds its data and its scratch memory, and what it is asked about.

A trip is a row of the problem's vehicles, and a `vehicle` here is the row of its first trip.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import ENDLESS, Problem, node_count
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, view, wide

# `Problem.constraint_data` has numbered blocks. Those that a problem does not need are empty.
# `device/constraint_data.py` has a function for each of these.
LEGS, COSTS, PENALTIES, SITES, GAPS, BREAKS = range(6)
RELEASES, SHIFT_DURATION, LOADS, SHIPMENTS, COMPATIBILITY, SPARE_TIME = range(6, 12)
LATENESS, RIDES, FIRST_FIELD = range(12, 15)
# These fields need none. A block has a scaled value for each order; or, for a vehicle's limit,
# what is left of it for each row, and a column of scratch memory.
FIELDS = "setup", "max_distance", "max_driving", "max_stops", "max_reloads"
BLOCKS = FIRST_FIELD + len(FIELDS)
START, LENGTH, WIDTH, NODE_COLUMN, ROW_COLUMN = range(HEADER := 5)  # each block's, at the beginning
NEVER = ENDLESS + 1
POINT = 24  # the binary point of rates


class Insertion(NamedTuple):
    """An order after a node. For a shipment, also its delivery after a later node."""

    order: int
    after: int
    last: int  # the delivery, or the order itself
    until: int  # the node before it as the route stands, which may be `after`
    row: int
    vehicle: int
    distance: int  # added, like the next two
    driving: int
    service: int
    reached: int  # the earliest arrival at the node that then follows
    leave_by: int  # the latest departure from `after`


class Totals(NamedTuple):
    """Of a vehicle's trips."""

    distance: int
    driving: int
    service: int
    stops: int
    trips: int
    charges: int  # for orders moved to it


def block_of(field: str) -> int:
    """The number of a field's block. For a constant, not for a kernel."""
    return FIRST_FIELD + FIELDS.index(field)


def length_of(p: Problem, block: int) -> int:
    return p.constraint_data[block * HEADER + LENGTH]


def has(p: Problem, block: int) -> bool:
    return length_of(p, block) > 0


def width(p: Problem, block: int) -> int:
    """A number that the constraint gives its own meaning."""
    return p.constraint_data[block * HEADER + WIDTH]


def given(p: Problem, block: int) -> Ints:
    return view(p.constraint_data, p.constraint_data[block * HEADER + START], length_of(p, block))


def of_row(p: Problem, block: int, column: int, row: int) -> int:
    """For data that begin with columns of one entry for each row."""
    return given(p, block)[column * p.vehicles + row]


def of_order(p: Problem, block: int, row_columns: int, column: int, order: int) -> int:
    """For data that go on, after so many such columns, with columns of one entry for each order."""
    return given(p, block)[row_columns * p.vehicles + column * p.orders + order]


def first_node_column(p: Problem, block: int) -> int:
    return p.constraint_data[block * HEADER + NODE_COLUMN]


def at_nodes(p: Problem, s: Routes, block: int, column: int) -> Ints:
    first = (first_node_column(p, block) + column) * node_count(p)
    return view(s.model_state, first, node_count(p))


def at_rows(p: Problem, s: Routes, block: int, column: int) -> Ints:
    first = (p.constraint_data[block * HEADER + ROW_COLUMN] + column) * p.vehicles
    return view(s.model_state, p.node_columns * node_count(p) + first, p.vehicles)


def soonest_in(spans: Ints, index: int, clock: int) -> int:
    """`spans` begins with where each list of windows starts. NEVER if all have closed."""
    at, end = wide(spans[index]), spans[index + 1]
    while at < end:  # a range with a step costs more than these few turns
        if clock <= spans[at + 1]:
            return max(clock, spans[at])
        at += 2
    return NEVER


def window_end(spans: Ints, index: int, start: int) -> int:
    """When the window closes in which a service starts."""
    for at in range(spans[index], spans[index + 1], 2):
        if start <= spans[at + 1]:
            return spans[at + 1]
    return start


def latest_in(spans: Ints, index: int, clock: int) -> int:
    """Negative if none has opened."""
    at, first = wide(spans[index + 1]) - 2, spans[index]
    while at >= first:
        if clock >= spans[at]:
            return min(clock, spans[at + 1])
        at -= 2
    return -1
