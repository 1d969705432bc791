"""An annealing chain's memory, and the records that pass between the parts of a step."""

from typing import NamedTuple

from cuda_kernels.routing.problem import (
    NONE,
    Problem,
)
from cuda_kernels.routing.routes import (
    Routes,
    route_words,
    routes_in,
)
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    LongTable,
    Table,
    row,
    view,
)

RETRIED = 6  # unplaced orders that one step tries to work in
MOST_REASSIGNED = 160  # orders that a step on whole routes may take out
MOST_STRINGS = 32  # in one ruin
CUT_WORDS = 3 * MOST_STRINGS + 1
# A change claims a bit for each vehicle that it touches, and the last for the unplaced orders.
# Vehicles that share a bit clash for nothing, which is rare, since large problems come in parts.
CLAIMS = 62
PRESENT, BEST = range(2)  # the columns of `Chains.scores`
COST, MISSING, MEAN_STOPS = range(3)  # the columns of `Chains.checkpoints`


class Chains(NamedTuple):
    links: Table  # [teams, orders + vehicles]
    best: Table  # [teams, orders + vehicles]
    scores: LongTable  # [teams, 2]
    absences: Table  # [teams, orders] the steps that each order has spent unplaced
    absent: Table  # [teams, orders] the unplaced orders
    saved: Table  # [teams, chain words]
    checkpoints: LongTable  # [teams, 3] what a chain needs, beside `saved`, to resume a schedule
    members: int  # chains per problem
    removed: int  # orders that a ruin takes out, on average
    longest: int  # string
    reach: int  # on routes longer than this, an order goes beside so many neighbours only


class Cuts(NamedTuple):
    """The strings that a ruin takes out."""

    vehicle: Ints  # [strings]
    order: Ints  # [strings] an order that the string covers
    first: Ints  # [strings + 1] where its orders go in the pool


class Pool(NamedTuple):
    """The orders that a step has to insert."""

    orders: Ints  # in the order of their removal
    queue: Ints  # in the order of their insertion
    keys: Ints
    size: int


class Chain(NamedTuple):
    """One team's scratch memory, and its rows of `Chains`."""

    work: Ints
    routes: Routes
    cuts: Cuts
    pool: Pool
    links: Ints
    best: Ints
    scores: Longs
    absences: Ints
    absent: Ints
    saved: Ints
    checkpoint: Longs


class Standing(NamedTuple):
    cost: int
    missing: int  # orders, which `absent` lists


class Trial(NamedTuple):
    """A step so far."""

    change: int  # in cost; UNPLACED or more once the trial is lost
    ruined: int  # orders that were cut out, which come first in the pool
    pooled: int  # those and the unplaced orders that are tried again
    left_out: int  # the penalties of those left out, less those of the ones tried again
    exchanged: int  # the vehicles whose arcs were exchanged before the ruin, or NONE
    onto: int


class Removal(NamedTuple):
    """A string's orders: a run from `first` on, and perhaps another run after some that stay."""

    first: int
    first_count: int
    later: int
    later_count: int


class Focus(NamedTuple):
    """Where a step looks for unplaced orders to try again."""

    centre: int  # of its ruin
    first: int  # among the absent orders
    missing: int
    key: int


def retried_order(chain: Chain, focus: Focus, turn: int) -> int:
    at = focus.first + turn
    return chain.absent[at - (focus.missing if at >= focus.missing else 0)]


def cuts_in(work: Ints, start: int) -> Cuts:
    return Cuts(
        vehicle=view(work, start, MOST_STRINGS),
        order=view(work, start + MOST_STRINGS, MOST_STRINGS),
        first=view(work, start + 2 * MOST_STRINGS, MOST_STRINGS + 1),
    )


def pool_size(p: Problem, removed: int, longest: int) -> int:
    """Several strings together are shorter than four times the average."""
    return min(max(4 * removed, longest, MOST_REASSIGNED * p.mixed_fleet) + RETRIED, p.orders)


def chain_words(p: Problem, removed: int, longest: int) -> int:
    return route_words(p) + CUT_WORDS + 3 * pool_size(p, removed, longest)


def chain_in(p: Problem, work: Ints, c: Chains, team: int) -> Chain:
    start, length = route_words(p) + CUT_WORDS, pool_size(p, c.removed, c.longest)
    return Chain(
        work=work,
        routes=routes_in(p, work),
        cuts=cuts_in(work, route_words(p)),
        pool=Pool(
            orders=view(work, start, length),
            queue=view(work, start + length, length),
            keys=view(work, start + 2 * length, length),
            size=length,
        ),
        links=row(c.links, team),
        best=row(c.best, team),
        scores=row(c.scores, team),
        absences=row(c.absences, team),
        absent=row(c.absent, team),
        saved=row(c.saved, team),
        checkpoint=row(c.checkpoints, team),
    )


def claim_of(p: Problem, vehicle: int) -> int:
    if vehicle == NONE:
        return CLAIMS - 1
    return p.first_trip[vehicle] % (CLAIMS - 1)
