"""The savings of Clarke and Wright (1964) on a list of pairs, so that no matrix is needed."""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Table, rank, row, size, sync, team_min, wide

OTHER_END, LOAD, BUSY, BESIDE = range(4)  # columns of `Joins.orders`; the last is two wide
ONE, OTHER, TIME_SAVED = range(3)  # of `Joins.pairs`


class Joins(NamedTuple):
    orders: Table  # [orders, 5] all but the orders beside it hold only at the ends of a route
    pairs: Table  # [pairs, 3] the greatest saving first
    pair_count: int
    room: int
    time_limit: int


def may_join(j: Joins, pair: Ints) -> bool:
    one, other = row(j.orders, pair[ONE]), row(j.orders, pair[OTHER])
    are_ends = (one[BESIDE + 1] == NONE) & (other[BESIDE + 1] == NONE)
    fits = wide(one[LOAD]) + other[LOAD] <= j.room
    fits &= wide(one[BUSY]) + other[BUSY] - pair[TIME_SAVED] <= j.time_limit
    return are_ends & fits & (one[OTHER_END] != pair[OTHER])


def join(j: Joins, pair: Ints) -> None:
    one, other = row(j.orders, pair[ONE]), row(j.orders, pair[OTHER])
    first, last = row(j.orders, one[OTHER_END]), row(j.orders, other[OTHER_END])
    first[LOAD] = last[LOAD] = one[LOAD] + other[LOAD]
    first[BUSY] = last[BUSY] = one[BUSY] + other[BUSY] - pair[TIME_SAVED]
    first[OTHER_END], last[OTHER_END] = other[OTHER_END], one[OTHER_END]
    one[BESIDE + (one[BESIDE] != NONE)] = pair[OTHER]
    other[BESIDE + (other[BESIDE] != NONE)] = pair[ONE]


def join_routes(team: int, work: Ints, j: Joins) -> None:
    """One team. Its threads look ahead for the next pair that may be joined."""
    done = 0
    while done < j.pair_count:
        own = done + rank()
        is_open = own < j.pair_count and may_join(j, row(j.pairs, own))
        found = team_min(own if is_open else j.pair_count)
        if found < j.pair_count and rank() == 0:
            join(j, row(j.pairs, found))
        sync()  # the next look sees this route
        done = found + 1 if found < j.pair_count else done + size()
