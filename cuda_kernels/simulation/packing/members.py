"""Which orders, vehicles and places of a day make up its present problem."""

from typing import NamedTuple

from cuda_kernels.constraints.layout import BLOCKS, HEADER
from cuda_kernels.runtime.team import Ints, Longs, LongTable, Table, row, view
from cuda_kernels.simulation.fields import Record, numbered
from cuda_kernels.simulation.records import (
    DAY,
    TYPE,
    Day,
    DayTables,
    head_leg,
    is_stop,
    run_of,
    type_of,
)

# What an order or a vehicle needs: a bit for each block of constraint data, and these.
NEEDS_PICKUPS, NEEDS_CLOCK, NEEDS_NAMES = 1 << BLOCKS, 2 << BLOCKS, 4 << BLOCKS
BARRED, ALLOWED, NAMED = range(3)  # in an order's list of roles


@numbered
class PROBLEM(Record):
    """The size of a problem, and what a search on the host needs to know of it."""

    orders: int
    accepted: int
    unplaced: int
    doubtful: int  # orders that are left out of it
    rows: int  # a vehicle that may reload has a row for each trip
    under_way: int  # these two count rows
    in_use: int
    most_trips: int  # rows of one vehicle
    places: int
    needs: int
    kinds: int  # of load
    data_words: int  # these three are of the rich route model
    node_columns: int
    row_columns: int
    features: int
    chain_words: int
    spacing: int  # the sum over its orders
    arc_cost: int  # of a unit of distance, with the binary point of rates
    vehicle_saving: int
    penalty_unit: int
    centre_x: int  # these three map positions to the grid
    centre_y: int
    cell: int
    cost_unit: int  # what one unit of a score is worth


@numbered
class PLACE(Record):
    site: int  # a label that equal sites share
    x: int
    y: int


@numbered
class ROW(Record):
    vehicle: int
    first_trip: int
    first_leg: int  # of its planned stops, or NONE
    start: int  # its place in the problem


class MemberTables(NamedTuple):
    problems: LongTable  # [teams, PROBLEM.words]
    members: Table  # [runs, member_words]
    places: LongTable  # [instances, side * PLACE.words] vehicles' places first, then the orders'
    distance: LongTable  # [instances, profiles * side * side]
    duration: LongTable
    nearest: Table  # [instances, side * side] for each order, all orders by their distance
    side: int
    most_rows: int


class Members(NamedTuple):
    """One problem's rows of the tables."""

    record: Longs
    blocks: Ints  # the header of its constraint data
    orders: Ints  # the day's number of each
    numbers: Ints  # the reverse: for each known order, its number here or NONE
    rows: Ints
    places: Ints
    sites: Longs
    distance: Longs
    duration: Longs
    side: int


def rows_start(side: int) -> int:
    return BLOCKS * HEADER + 2 * side


def member_words(side: int, most_rows: int) -> int:
    return rows_start(side) + side + (ROW.words + 1) * most_rows


def members_of(t: DayTables, tables: MemberTables, team: int) -> Members:
    run, side, at = run_of(t, team), tables.side, BLOCKS * HEADER
    words, given = row(tables.members, run), row(t.days, run)[DAY.instance]
    row_words = ROW.words * tables.most_rows
    return Members(
        record=row(tables.problems, team),
        blocks=view(words, 0, at),
        orders=view(words, at, side),
        numbers=view(words, at + side, side),
        rows=view(words, rows_start(side), row_words),
        places=view(words, rows_start(side) + row_words, side + tables.most_rows),
        sites=row(tables.places, given),
        distance=row(tables.distance, given),
        duration=row(tables.duration, given),
        side=side,
    )


def of_row(m: Members, number: int, field: int) -> int:
    return m.rows[number * ROW.words + field]


def is_further(m: Members, number: int) -> bool:
    """Whether a row is a later trip than its vehicle's first."""
    return of_row(m, number, ROW.first_trip) != number


def site_of(m: Members, place: int) -> int:
    return m.sites[place * PLACE.words + PLACE.site]


def place_after(d: Day, vehicle: int, leg: int) -> int:
    """Where a leg leads, unless it is the last of its vehicle's day."""
    if is_stop(d, leg):
        return d.record[DAY.first_place] + (leg >> 1)
    return type_of(d, vehicle)[TYPE.start if leg == head_leg(d, vehicle) else TYPE.depot]


def arc_of(d: Day, m: Members, vehicle: int, origin: int, target: int) -> int:
    """An index into the day's matrices."""
    return (type_of(d, vehicle)[TYPE.profile] * m.side + origin) * m.side + target
