"""Where a launch finds each member of a population, and where it leaves the results."""

from typing import NamedTuple

from cuda_kernels.routing.evaluation import LINKS
from cuda_kernels.routing.problem import NONE, Problem, head, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import Ints, Longs, LongTable, Table, rank, row, size, sync, team_sum

ROUTES = LINKS + 1  # an encoding: each vehicle's stops, padded with NONE
RELOAD_STOP = -2  # in such routes: a turn at the depot
# The columns of `ResultBuffers.totals`. COST_UNIT is a float64. OTHER_VIOLATIONS counts accepted
# orders that are left out, and infeasible routes with no excess load and no time warp.
# EXCESS_LOAD is the first of a column for each kind of load.
COST, COST_UNIT, UNPLACED_ORDERS, PENALTY, OTHER_VIOLATIONS, TIME_WARP, EXCESS_LOAD = range(7)


class Layout(NamedTuple):
    """One problem's population, and the columns of `Populations.layouts`."""

    first_team: int
    first_gene: int
    genes: int  # for each member
    vehicles: int  # that the genes speak of
    each: int  # centres or stops for each of those
    first_cost: int
    # A coordinate is taken in multiples of 2 ** unit, as are the next three.
    unit: int
    middle_x: int
    middle_y: int
    reach: int  # from the middle to the end of the grid
    factor: int  # from those multiples to the grid, times 2 ** FACTOR_BITS


class Populations(NamedTuple):
    indices: Table  # [1, all genes] assignments, links or padded routes
    coordinates: LongTable  # [1, all genes] centres, as float64
    costs: LongTable  # [1, any] each problem's distances and then its fixed costs, as float64
    layouts: LongTable  # [problems, Layout]
    problem: Table  # [1, teams]
    encoding: int
    steps: int


class ResultBuffers(NamedTuple):
    refused: Table  # [1, 1] set if any member has a coordinate that is no number, or a repeat
    totals: LongTable  # [teams, columns]
    vehicle: Table  # [teams, orders]
    position: Table  # [teams, orders]
    added: Table  # [teams, orders]
    deltas: LongTable  # [teams, vehicles]


def load_layout(words: Longs) -> Layout:
    return Layout(
        first_team=words[0],
        first_gene=words[1],
        genes=words[2],
        vehicles=words[3],
        each=words[4],
        first_cost=words[5],
        unit=words[6],
        middle_x=words[7],
        middle_y=words[8],
        reach=words[9],
        factor=words[10],
    )


def first_gene(layout: Layout, team: int) -> int:
    return layout.first_gene + (team - layout.first_team) * layout.genes


def refuse(status: Table) -> None:
    if rank() == 0:
        row(status, 0)[0] = 1


def report_sum(totals: Longs, column: int, share: int) -> None:
    """Add up the threads' shares in a column."""
    total = team_sum(share)
    if rank() == 0:
        totals[column] = total


def count_repeats(p: Problem, entries: Ints, count: int, marks: Ints) -> int:
    """The entries that name an order again. `marks` is left NONE for orders that none names."""
    for order in range(rank(), p.orders, size()):
        marks[order] = NONE
    sync()  # any entry may name any order
    visits = 0
    for k in range(rank(), count, size()):
        if entries[k] >= 0:
            marks[entries[k]], visits = 0, visits + 1
    sync()  # threads race only where there is a repeat, and any winner shows it
    for order in range(rank(), p.orders, size()):
        visits -= marks[order] != NONE
    return team_sum(visits)


def link_routes(p: Problem, s: Routes, stops: Ints, vehicles: int, each: int) -> int:
    """Set `s.next` from padded routes, and count the visits that repeat an order."""
    for order in range(rank(), p.orders, size()):
        s.next[order] = NONE
    sync()  # any route may hold any order
    visits = 0
    for vehicle in range(rank(), p.vehicles, size()):
        node = head(p, vehicle)
        for k in range(each if vehicle < vehicles else 0):
            order = stops[vehicle * each + k]
            if order != NONE:
                s.next[node], node, visits = order, order, visits + 1
        s.next[node] = tail(p, vehicle)
    sync()  # threads race only where there is a repeat, and any winner shows it
    for order in range(rank(), p.orders, size()):
        visits -= s.next[order] != NONE
    return team_sum(visits)
