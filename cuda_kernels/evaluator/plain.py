"""Evaluate a plain problem in one launch: from users' own numbers to routes and their costs."""

from cuda_kernels.evaluator.centres import scale_centres
from cuda_kernels.evaluator.populations import (
    COST,
    COST_UNIT,
    EXCESS_LOAD,
    OTHER_VIOLATIONS,
    PENALTY,
    ROUTES,
    TIME_WARP,
    UNPLACED_ORDERS,
    Populations,
    ResultBuffers,
    first_gene,
    link_routes,
    load_layout,
    refuse,
    report_sum,
)
from cuda_kernels.routing.evaluation import (
    CENTRES,
    LINKS,
    build_and_improve,
    decode,
    describe,
    workspace_in,
)
from cuda_kernels.routing.floats import BIAS, exponent_of, in_units, power_of_two
from cuda_kernels.routing.problem import NONE, PLAIN, UNTIMED, Problem, head, load_problem, tail
from cuda_kernels.routing.routes import Routes, is_feasible
from cuda_kernels.runtime.team import Ints, Longs, rank, row, size, team_min, team_sum, view, wide
from cuda_kernels.runtime.variants import Problems, tuned_for


@tuned_for(PLAIN)
def evaluate_populations(
    team: int, work: Ints, problems: Problems, given: Populations, out: ResultBuffers
) -> None:
    problem = row(given.problem, 0)[team]
    p, layout = load_problem(problems, problem), load_layout(row(given.layouts, problem))
    first, centred = first_gene(layout, team), given.encoding == CENTRES
    workspace = workspace_in(
        p, work, layout.genes // 2 if centred else 0, layout.each if centred else 1
    )
    s, added, deltas = workspace.routes, row(out.added, team), row(out.deltas, team)
    genes = view(row(given.indices, 0), 0 if centred else first, 0 if centred else layout.genes)
    invalid = 0
    if centred:
        coordinates = view(row(given.coordinates, 0), first, layout.genes)
        invalid = scale_centres(workspace.assignment, coordinates, layout)
    elif given.encoding == ROUTES:
        genes, invalid = s.next, link_routes(p, s, genes, layout.vehicles, layout.each)
    if invalid:
        refuse(out.refused)
        return
    for order in range(rank(), p.orders, size()):
        added[order] = 0
    for vehicle in range(rank(), p.vehicles, size()):
        deltas[vehicle] = 0
    encoding = LINKS if given.encoding == ROUTES else given.encoding
    decode(p, workspace, encoding, genes)
    build_and_improve(p, workspace, encoding, given.steps, added, deltas)
    describe(p, s, row(out.vehicle, team), row(out.position, team))
    costs = view(row(given.costs, 0), layout.first_cost, p.places * p.places + p.vehicles)
    unit = cost_unit(p, s, costs)
    cost, totals = true_cost(p, s, costs, unit), row(out.totals, team)
    if rank() == 0:
        totals[COST], totals[COST_UNIT] = cost, power_of_two(unit)
    report_violations(p, s, totals)


def report_violations(p: Problem, s: Routes, totals: Longs) -> None:
    unplaced = others = excess = warp = 0
    for order in range(rank(), p.orders, size()):
        if s.vehicle[order] == NONE:
            unplaced, others = unplaced + 1, others + (order < p.accepted)
    for vehicle in range(rank(), p.vehicles, size()):
        if not is_feasible(s, vehicle):
            over, late = max(-s.remaining_capacity[vehicle], 0), time_warp(p, s, vehicle)
            excess, warp, others = excess + over, warp + late, others + (over + late == 0)
    report_sum(totals, UNPLACED_ORDERS, unplaced)
    report_sum(totals, PENALTY, unplaced)
    report_sum(totals, OTHER_VIOLATIONS, others)
    report_sum(totals, TIME_WARP, warp)
    report_sum(totals, EXCESS_LOAD, excess)


def time_warp(p: Problem, s: Routes, vehicle: int) -> int:
    """The lateness along a route whose clock is set back to each closing time that it misses."""
    node, clock, warp = head(p, vehicle), wide(p.opens[head(p, vehicle)]), 0
    while p.timing != UNTIMED and node != tail(p, vehicle):
        clock, node = clock + s.leg[node], s.next[node]
        clock = max(clock, p.opens[node])
        late = max(clock - p.closes[node], 0)
        clock, warp = clock - late + p.service[node], warp + late
    return warp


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
