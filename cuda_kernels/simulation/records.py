"""The state of a run: a record for its day, one for each order and one for each vehicle.

Amounts and times are 64-bit multiples of 1 / UNIT. The unit is fixed, so it tells nothing of the
future. Orders are numbered as they become known. A vehicle's stops, committed and planned, are one
linked list, and each vehicle makes one trip.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Longs, LongTable, Table, row, view, wide

UNIT = 10**9
ROUNDING = 4  # units by which a sum of a few numbers may be off
INFINITE = 1 << 62
FINITE = INFINITE // 2  # what is left of INFINITE after any subtraction lies above this

# A day's record. These are given. At HANDOVER the run leaves the arrays.
MATRIX, SEED, ORDERS, VEHICLES, DEPOTS, SLICES, HANDOVER = range(7)
MOVE_COST, HAS_STRAIGHT_LINES, IS_MIXED, START, END = range(7, 12)
WATCHED_FLEET = 12  # the vehicles that may turn out too few; 0 if the day's load is not watched
# These change. UNTIL is the next decision as far as the rules foretell it.
NOW, UNTIL, DECISIONS, KNOWN, ANSWERED, DISTANCE, MOVES, FIRST_WORK, IS_HELD = range(13, 22)
# These describe the decision's problem to the host.
OPEN, ACCEPTED, ROWS, FEATURES, SPACING, VEHICLE_SAVING, WORDS = range(22, DAY_FIELDS := 29)
ON_EVENTS = 0  # as SLICES

# An order's record. These are given:
PLACE, KNOWN_AT, DEMAND, SERVICE, OPENS, CLOSES = range(6)
# These are given too, and hold of all orders up to this one.
LONGEST_KNOWN_ARC, LONGEST_KNOWN_LEG, IS_SYMMETRIC, TIME_IS_DISTANCE = range(6, 10)
HELD_MARGIN, EAGER_MARGIN, LEAST_SLACK = range(10, 13)
# These change. VEHICLE is the one whose list it is on, and PROMISED that of the last decision.
STATUS, VEHICLE, PROMISED, NEXT, DEPART, INDEX = range(13, ORDER_FIELDS := 19)
HIDDEN, NEW, PLANNED, COMMITTED, REJECTED = range(5)

# A vehicle's record. These are given; vehicles of one type are neighbours.
DEPOT, TYPE, SHIFT_START, SHIFT_END, CAPACITY, MAX_DURATION, FIXED_COST = range(7)
# These change. LAST is its last committed stop, and the totals are those up to there.
FIRST, LAST, FREE_AT, LOAD, BUSY, DRIVEN, GOES_HOME, IS_HOME = range(7, VEHICLE_FIELDS := 15)


class DayTables(NamedTuple):
    active: Table  # [1, teams] the run of each team
    days: LongTable  # [runs, DAY_FIELDS + slices] the record, and then the time of each slice
    orders: LongTable  # [runs, width * ORDER_FIELDS]
    vehicles: LongTable  # [runs, fleet * VEHICLE_FIELDS]
    distance: LongTable  # [matrices, side * side] runs of one instance share these three
    duration: LongTable
    nearest: Table  # [matrices, width * width] for each order, all orders by their distance
    members: Table  # [runs, width + fleet + side] the orders, vehicles and places of a problem
    plans: Table  # [runs, width + fleet] each order's successor, and each vehicle's next stop
    width: int
    fleet: int
    side: int


class Day(NamedTuple):
    """One run's rows of the tables."""

    record: Longs
    orders: Longs
    vehicles: Longs
    distance: Longs
    duration: Longs
    side: int


class Members(NamedTuple):
    """What the indices of a decision's problem stand for in the day."""

    orders: Ints
    vehicles: Ints
    places: Ints


def run_of(t: DayTables, team: int) -> int:
    return wide(row(t.active, 0)[team])


def day_of(t: DayTables, run: int) -> Day:
    record = row(t.days, run)
    distance, duration = row(t.distance, record[MATRIX]), row(t.duration, record[MATRIX])
    return Day(record, row(t.orders, run), row(t.vehicles, run), distance, duration, t.side)


def members_of(t: DayTables, run: int) -> Members:
    words = row(t.members, run)
    places = view(words, t.width + t.fleet, t.side)
    return Members(view(words, 0, t.width), view(words, t.width, t.fleet), places)


def order_at(d: Day, order: int) -> Longs:
    return view(d.orders, order * ORDER_FIELDS, ORDER_FIELDS)


def vehicle_at(d: Day, vehicle: int) -> Longs:
    return view(d.vehicles, vehicle * VEHICLE_FIELDS, VEHICLE_FIELDS)


def so_far(d: Day, field: int) -> int:
    """A field that holds of all known orders."""
    return order_at(d, d.record[KNOWN] - 1)[field] if d.record[KNOWN] else 0


def place_of(d: Day, vehicle: Longs) -> int:
    """Where a vehicle is next free."""
    return vehicle[DEPOT] if vehicle[LAST] == NONE else order_at(d, vehicle[LAST])[PLACE]


def ready_at(d: Day, vehicle: Longs) -> int:
    return max(vehicle[FREE_AT], d.record[NOW])


def next_stop(d: Day, vehicle: Longs) -> int:
    """Its first stop that is not committed, or NONE."""
    return vehicle[FIRST] if vehicle[LAST] == NONE else order_at(d, vehicle[LAST])[NEXT]


def set_next_stop(d: Day, vehicle: Longs, order: int) -> None:
    if vehicle[LAST] == NONE:
        vehicle[FIRST] = order
    else:
        order_at(d, vehicle[LAST])[NEXT] = order
