"""The public evaluator's one launch: from users' own numbers to routes and costs in their units."""

from typing import NamedTuple

from cuda_kernels.routing.assignment import REACH, Assignment, set_centre
from cuda_kernels.routing.evaluation import (
    CENTRES,
    LINKS,
    build_and_improve,
    decode,
    describe,
    workspace_in,
)
from cuda_kernels.routing.floats import BIAS, NOT_FINITE, exponent_of, in_units, power_of_two
from cuda_kernels.routing.problem import NONE, PLAIN, Problem, head, load_problem, tail
from cuda_kernels.routing.routes import Routes, plan_score
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    team_min,
    team_sum,
    view,
)
from cuda_kernels.runtime.variants import Problems, tuned_for

SCORE, COST, COST_UNIT = range(3)  # the columns of `ResultBuffers.totals`; the last is a float64
FACTOR_BITS = 46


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
    indices: Table  # [1, all genes] assignments, or padded routes
    coordinates: LongTable  # [1, all genes] centres, as float64
    costs: LongTable  # [1, any] each problem's distances and then its fixed costs, as float64
    layouts: LongTable  # [problems, Layout]
    problem: Table  # [1, teams]
    encoding: int  # LINKS stands for padded routes
    steps: int


class ResultBuffers(NamedTuple):
    refused: Table  # [1, 1] set if any member has a coordinate that is no number, or a repeat
    totals: LongTable  # [teams, 3]
    vehicle: Table  # [teams, orders]
    position: Table  # [teams, orders]
    added: Table  # [teams, orders]
    deltas: LongTable  # [teams, vehicles]


@tuned_for(PLAIN)
def evaluate_populations(
    team: int, work: Ints, problems: Problems, given: Populations, out: ResultBuffers
) -> None:
    problem = row(given.problem, 0)[team]
    p, layout = load_problem(problems, problem), load_layout(row(given.layouts, problem))
    first = layout.first_gene + (team - layout.first_team) * layout.genes
    centred = given.encoding == CENTRES
    workspace = workspace_in(
        p, work, layout.genes // 2 if centred else 0, layout.each if centred else 1
    )
    s, added, deltas = workspace.routes, row(out.added, team), row(out.deltas, team)
    genes = view(row(given.indices, 0), 0 if centred else first, 0 if centred else layout.genes)
    invalid = 0
    if centred:
        coordinates = view(row(given.coordinates, 0), first, layout.genes)
        invalid = scale_centres(workspace.assignment, coordinates, layout)
    elif given.encoding == LINKS:
        genes, invalid = s.next, link_routes(p, s, genes, layout)
    if invalid:
        if rank() == 0:
            row(out.refused, 0)[0] = 1
        return
    for order in range(rank(), p.orders, size()):
        added[order] = 0
    for vehicle in range(rank(), p.vehicles, size()):
        deltas[vehicle] = 0
    decode(p, workspace, given.encoding, genes)
    build_and_improve(p, workspace, given.encoding, given.steps, added, deltas)
    describe(p, s, row(out.vehicle, team), row(out.position, team))
    costs = view(row(given.costs, 0), layout.first_cost, p.places * p.places + p.vehicles)
    unit = cost_unit(p, s, costs)
    cost, score = true_cost(p, s, costs, unit), plan_score(p, s)
    if rank() == 0:
        totals = row(out.totals, team)
        totals[SCORE], totals[COST], totals[COST_UNIT] = score, cost, power_of_two(unit)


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


def on_grid(word: int, middle: int, layout: Layout) -> int:
    offset = max(min(in_units(word, layout.unit) - middle, layout.reach), -layout.reach)
    return max(min((offset * layout.factor + (1 << FACTOR_BITS - 1)) >> FACTOR_BITS, REACH), -REACH)


def scale_centres(a: Assignment, coordinates: Longs, layout: Layout) -> int:
    """Load centres from the user's plane, and count those that are not finite."""
    invalid = 0
    for cluster in range(a.clusters):
        for vehicle in range(rank(), a.vehicles, size()):
            centre = vehicle * a.clusters + cluster
            x, y = coordinates[2 * centre], coordinates[2 * centre + 1]
            invalid += max(exponent_of(x), exponent_of(y)) == NOT_FINITE
            across, up = on_grid(x, layout.middle_x, layout), on_grid(y, layout.middle_y, layout)
            set_centre(a, vehicle, cluster, across, up)
    return team_sum(invalid)


def link_routes(p: Problem, s: Routes, stops: Ints, layout: Layout) -> int:
    """Set `s.next` from padded routes, and count the visits that repeat an order."""
    for order in range(rank(), p.orders, size()):
        s.next[order] = NONE
    sync()  # any route may hold any order
    visits = 0
    for vehicle in range(rank(), p.vehicles, size()):
        node = head(p, vehicle)
        for k in range(layout.each if vehicle < layout.vehicles else 0):
            order = stops[vehicle * layout.each + k]
            if order != NONE:
                s.next[node], node, visits = order, order, visits + 1
        s.next[node] = tail(p, vehicle)
    sync()  # threads race only where there is a repeat, and any winner shows it
    for order in range(rank(), p.orders, size()):
        visits -= s.next[order] != NONE
    return team_sum(visits)


def arc_cost(p: Problem, s: Routes, costs: Longs, node: int) -> int:
    return 0 if s.next[node] == NONE else costs[p.place[node] * p.places + p.place[s.next[node]]]


def vehicle_cost(p: Problem, s: Routes, costs: Longs, vehicle: int) -> int:
    return costs[p.places * p.places + vehicle] if s.stops[vehicle] else 0


def cost_unit(p: Problem, s: Routes, costs: Longs) -> int:
    """The finest power of two in which the plan's cost cannot overflow."""
    largest, terms = power_of_two(-512), 1
    for node in range(rank(), p.orders + p.vehicles, size()):
        largest = max(largest, arc_cost(p, s, costs, node))  # words sort as their floats do
    for vehicle in range(rank(), p.vehicles, size()):
        largest = max(largest, vehicle_cost(p, s, costs, vehicle))
    while 1 << terms < p.orders + 2 * p.vehicles:
        terms += 1
    return exponent_of(-team_min(-largest)) - BIAS + terms - 61


def true_cost(p: Problem, s: Routes, costs: Longs, unit: int) -> int:
    total = 0
    for node in range(rank(), p.orders + p.vehicles, size()):
        total += in_units(arc_cost(p, s, costs, node), unit)
    for vehicle in range(rank(), p.vehicles, size()):
        total += in_units(vehicle_cost(p, s, costs, vehicle), unit)
    return team_sum(total)
