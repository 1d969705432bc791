"""One decision's problem in integers, as kernels see it.

Nodes are the orders, then a head per vehicle (where and when it is next free), then a tail per
vehicle (its depot). Places index the matrices, and order k is at place k.
"""

from typing import NamedTuple

from cuda_kernels.runtime.team import Ints, row, view, wide
from cuda_kernels.runtime.variants import Problems, Variant

NONE = -1
NOWHERE = 2**31 - 1  # the cost of a move that is not possible
NO_MOVE = NOWHERE << 32  # moves compare as `cost << 32 | index`, so ties go to the lowest index
INDEX = 0xFFFFFFFF

# A score orders plans: broken or short of an accepted order, then unplaced orders, then cost.
UNPLACED = 1 << 42
UNUSABLE = 1 << 61
WORST = 1 << 62

# A problem's features, a bit each. The first two are its `timing`: how much of the clock it needs.
FEATURES = [1 << bit for bit in range(7)]
TIMED, WINDOWED, RELOADING, MOVE_COSTS, REVERSIBLE, MIXED_FLEET, MODEL_STATE = FEATURES
UNTIMED, DEADLINES, WINDOWS = 0, TIMED, TIMED | WINDOWED
PLAIN = Variant("plain", always=0, ever=TIMED | REVERSIBLE)
WITH_WINDOWS = Variant("windows", always=WINDOWS, ever=WINDOWS)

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
    move_cost: int  # for an order on another than its `promised_vehicle`
    mixed_fleet: int  # it matters which vehicles are used; only the engine takes these
    node_columns: int  # of scratch memory that the route model keeps beyond plain routes
    row_columns: int  # likewise, with an entry for each vehicle
    place: Ints  # [nodes]
    demand: Ints  # [orders]
    service: Ints  # [nodes]
    opens: Ints  # [nodes]
    closes: Ints  # [nodes]
    capacity: Ints  # [vehicles]
    time_limit: Ints  # [vehicles] for driving and service together
    fixed_cost: Ints  # [vehicles] zero once under way
    first_trip: Ints  # [vehicles] a vehicle's trips are consecutive routes, from this one on
    reload_duration: Ints  # [vehicles] the time at the depot before a further trip
    promised_vehicle: (
        Ints  # [orders] the first trip of the vehicle that it was planned for, or NONE
    )
    x: Ints  # [places]
    y: Ints  # [places]
    largest_first: Ints  # [orders]
    near: Ints  # [orders, neighbours] other orders, nearest first
    constraint_data: Ints  # what other route models read; empty for a plain problem
    distance: Ints  # [from place, to place]
    distance_into: Ints  # [to place, from place], so that one order's arcs share cache lines
    duration: Ints
    duration_into: Ints


SCALARS = Problem._fields.index("place")
ARRAYS = len(Problem._fields) - SCALARS
HEADER = SCALARS + 2 * ARRAYS


def features_of(p: Problem) -> int:
    flags = RELOADING * p.reloads | REVERSIBLE * p.reversible | MIXED_FLEET * p.mixed_fleet
    return (
        p.timing
        | flags
        | (MOVE_COSTS if p.move_cost else 0)
        | (MODEL_STATE if p.node_columns else 0)
    )


def load_problem(problems: Problems, index: int) -> Problem:
    """A header holds the scalars, and then where each array starts and how long it is."""
    words = row(problems.words, 0)
    at = words[index]
    return Problem(
        orders=wide(words[at]),
        vehicles=wide(words[at + 1]),
        places=wide(words[at + 2]),
        accepted=wide(words[at + 3]),
        under_way=wide(words[at + 4]),
        reloads=feature(problems, RELOADING * words[at + 5], RELOADING) // RELOADING,
        timing=feature(problems, words[at + 6], WINDOWS),
        reversible=feature(problems, REVERSIBLE * words[at + 7], REVERSIBLE) // REVERSIBLE,
        neighbours=wide(words[at + 8]),
        seed=wide(words[at + 9]),
        move_cost=words[at + 10] * (problems.ever & MOVE_COSTS != 0),
        mixed_fleet=feature(problems, MIXED_FLEET * words[at + 11], MIXED_FLEET) // MIXED_FLEET,
        node_columns=words[at + 12] * (problems.ever & MODEL_STATE != 0),
        row_columns=words[at + 13] * (problems.ever & MODEL_STATE != 0),
        place=array_field(words, at, 0),
        demand=array_field(words, at, 1),
        service=array_field(words, at, 2),
        opens=array_field(words, at, 3),
        closes=array_field(words, at, 4),
        capacity=array_field(words, at, 5),
        time_limit=array_field(words, at, 6),
        fixed_cost=array_field(words, at, 7),
        first_trip=array_field(words, at, 8),
        reload_duration=array_field(words, at, 9),
        promised_vehicle=array_field(words, at, 10),
        x=array_field(words, at, 11),
        y=array_field(words, at, 12),
        largest_first=array_field(words, at, 13),
        near=array_field(words, at, 14),
        constraint_data=array_field(words, at, 15),
        distance=array_field(words, at, 16),
        distance_into=array_field(words, at, 17),
        duration=array_field(words, at, 18),
        duration_into=array_field(words, at, 19),
    )


def feature(problems: Problems, own: int, bits: int) -> int:
    """A problem's own bits, put so that a variant's compiler can tell those that it fixes."""
    return (own | problems.always) & problems.ever & bits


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
