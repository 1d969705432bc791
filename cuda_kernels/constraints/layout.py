"""Where each rule finds its data and its scratch memory, and what it is asked about.

A trip is a row of the problem's vehicles, and a `vehicle` here is the row of its first trip.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import ENDLESS, Problem, node_count
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, view

RULES = 12
LEGS, COSTS, PENALTIES, SETUPS, GAPS, BREAKS = range(6)
RELEASES, SHIFT_DURATION, LOADS, SHIPMENTS, COMPATIBILITY, LIMITS = range(6, RULES)
# `Problem.constraint_data` begins with these for each rule, and then with the totals.
START, LENGTH, WIDTH, NODE_COLUMN, ROW_COLUMN = range(HEADER := 5)
NODE_COLUMNS, ROW_COLUMNS = RULES * HEADER, RULES * HEADER + 1
NEVER = ENDLESS + 1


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


def length_of(p: Problem, constraint: int) -> int:
    return p.constraint_data[constraint * HEADER + LENGTH]


def has(p: Problem, constraint: int) -> bool:
    return length_of(p, constraint) > 0


def width(p: Problem, constraint: int) -> int:
    """A number that the rule gives its own meaning."""
    return p.constraint_data[constraint * HEADER + WIDTH]


def given(p: Problem, constraint: int) -> Ints:
    return view(
        p.constraint_data, p.constraint_data[constraint * HEADER + START], length_of(p, constraint)
    )


def of_row(p: Problem, constraint: int, column: int, row: int) -> int:
    """For data that begin with columns of one entry for each row."""
    return given(p, constraint)[column * p.vehicles + row]


def at_nodes(p: Problem, s: Routes, constraint: int, column: int) -> Ints:
    first = (p.constraint_data[constraint * HEADER + NODE_COLUMN] + column) * node_count(p)
    return view(s.model_state, first, node_count(p))


def at_rows(p: Problem, s: Routes, constraint: int, column: int) -> Ints:
    first = (p.constraint_data[constraint * HEADER + ROW_COLUMN] + column) * p.vehicles
    return view(s.model_state, p.constraint_data[NODE_COLUMNS] * node_count(p) + first, p.vehicles)


def soonest_in(spans: Ints, index: int, clock: int) -> int:
    """`spans` begins with where each list of windows starts. NEVER if all have closed."""
    for at in range(spans[index], spans[index + 1], 2):
        if clock <= spans[at + 1]:
            return max(clock, spans[at])
    return NEVER


def latest_in(spans: Ints, index: int, clock: int) -> int:
    """Negative if none has opened."""
    for at in range(spans[index + 1] - 2, spans[index] - 1, -2):
        if clock >= spans[at]:
            return min(clock, spans[at + 1])
    return -1
