"""One decision's problem in integers, as kernels see it.

Nodes are the orders, then a head per vehicle (where and when it is next free), then a tail per
vehicle (its depot). Places index the matrices, and order k is at place k.
"""

from typing import NamedTuple

from cuda_kernels.team import Ints, Table, row, view, wide

NONE = -1
NOWHERE = 2**31 - 1  # the cost of a move that is not possible
NO_MOVE = NOWHERE << 32  # moves compare as `cost << 32 | index`, so ties go to the lowest index
INDEX = 0xFFFFFFFF

# A score orders plans: broken or short of an accepted order, then unplaced orders, then cost.
UNPLACED = 1 << 42
UNUSABLE = 1 << 61
WORST = 1 << 62

UNTIMED, DEADLINES, WINDOWS = range(3)  # how much of the clock a problem needs
ENDLESS = 1 << 30  # a limit that never binds
EXTENT = 4096  # orders lie within this distance of the origin, on each axis


class Problem(NamedTuple):
    orders: int
    vehicles: int
    places: int
    accepted: int  # orders below this number were promised
    under_way: int  # vehicles below this number have left their depot
    reloads: int  # some routes are further trips of one vehicle; only `anneal` takes these
    timing: int
    reversible: int  # a shorter route is no slower and no later, whichever way it runs
    neighbours: int
    seed: int
    move_cost: int  # for an order on another vehicle than its `home`
    place: Ints  # [nodes]
    demand: Ints  # [orders]
    service: Ints  # [nodes]
    opens: Ints  # [nodes]
    closes: Ints  # [nodes]
    room: Ints  # [vehicles]
    time_limit: Ints  # [vehicles] for driving and service together
    fixed_cost: Ints  # [vehicles] zero once under way
    first_trip: Ints  # [vehicles] a vehicle's trips are consecutive routes, from this one on
    turn: Ints  # [vehicles] the time at the depot before a further trip
    home: Ints  # [orders] the first trip of the vehicle that it was planned for, or NONE
    x: Ints  # [places]
    y: Ints  # [places]
    largest_first: Ints  # [orders]
    near: Ints  # [orders, neighbours] other orders, nearest first
    distance: Ints  # [from place, to place]
    distance_into: Ints  # [to place, from place], so that one order's arcs share cache lines
    duration: Ints
    duration_into: Ints


SCALARS = Problem._fields.index("place")


def load_problem(problems: Table, index: int) -> Problem:
    """`problems` is one row: each problem's offset, then each one's header and arrays."""
    words = row(problems, 0)
    at = words[index]
    return Problem(
        wide(words[at]),
        wide(words[at + 1]),
        wide(words[at + 2]),
        wide(words[at + 3]),
        wide(words[at + 4]),
        wide(words[at + 5]),
        wide(words[at + 6]),
        wide(words[at + 7]),
        wide(words[at + 8]),
        wide(words[at + 9]),
        wide(words[at + 10]),
        array_field(words, at, 0),
        array_field(words, at, 1),
        array_field(words, at, 2),
        array_field(words, at, 3),
        array_field(words, at, 4),
        array_field(words, at, 5),
        array_field(words, at, 6),
        array_field(words, at, 7),
        array_field(words, at, 8),
        array_field(words, at, 9),
        array_field(words, at, 10),
        array_field(words, at, 11),
        array_field(words, at, 12),
        array_field(words, at, 13),
        array_field(words, at, 14),
        array_field(words, at, 15),
        array_field(words, at, 16),
        array_field(words, at, 17),
        array_field(words, at, 18),
    )


def array_field(words: Ints, header: int, field: int) -> Ints:
    entry = header + SCALARS + 2 * field
    return view(words, words[entry], words[entry + 1])


def head(p: Problem, vehicle: int) -> int:
    return p.orders + vehicle


def tail(p: Problem, vehicle: int) -> int:
    return p.orders + p.vehicles + vehicle


def node_count(p: Problem) -> int:
    return p.orders + 2 * p.vehicles


def node_array(p: Problem, work: Ints, slot: int) -> Ints:
    """Scratch memory is handed out in slots of one word per node."""
    return view(work, slot * node_count(p), node_count(p))
