"""The batch evaluator: a team turns one member of a population into routes and a score."""

from typing import NamedTuple

from cuda_kernels.assignment import (
    ASSIGNMENT_SLOTS,
    assign_to_centres,
    assignment_in,
    cluster_spread,
    queue_orders,
)
from cuda_kernels.insertion import build_routes, eject_violations, insert_missing
from cuda_kernels.problem import NONE, NOWHERE, PLAIN, Problem, head, load_problem
from cuda_kernels.routes import (
    ROUTE_SLOTS,
    Routes,
    clear_plan,
    load_plan,
    plan_cost,
    plan_score,
    report,
    routes_in,
    shortfall,
    store_plan,
)
from cuda_kernels.team import Ints, LongTable, Table, rank, row, size, sync
from cuda_kernels.tours import TOUR_SLOTS, build_tours, lay_out, relink, tours_in
from cuda_kernels.two_opt import shorten
from cuda_kernels.variants import Problems, tuned_for

CENTRES, ASSIGNMENTS, LINKS = range(3)  # what genes mean

# Steps, which are taken in this order.
SPREAD_ONLY = 1  # score centres by their clusters' spread and build no routes
IMPROVE = 2  # 2-opt
REPAIR = 4  # eject what breaks a route
COMPLETE = 8  # insert unplaced orders greedily
LENIENT = 16  # score an infeasible route by its length alone
DESCRIBE = 32  # report each order's vehicle and position


class Population(NamedTuple):
    genes: Table  # [teams, any]
    dimensions: Table  # [1, problems] the genes in use, for centres
    members: int  # teams per problem
    encoding: int
    clusters: int  # centres per vehicle
    steps: int


class Outcome(NamedTuple):
    scores: LongTable  # [teams, 1]
    links: Table  # [teams, orders + vehicles]
    added: Table  # [teams, orders] the cost of each insertion that was made
    deltas: LongTable  # [teams, vehicles] what 2-opt changed
    vehicle: Table  # [teams, orders]
    position: Table  # [teams, orders]


def scratch_words(nodes: int, centres: int) -> int:
    return ROUTE_SLOTS * nodes + max(TOUR_SLOTS * nodes, ASSIGNMENT_SLOTS * nodes + 2 * centres)


@tuned_for(PLAIN)
def evaluate(team: int, work: Ints, problems: Problems, given: Population, out: Outcome) -> None:
    problem = team // given.members
    p = load_problem(problems, problem)
    s, genes, added = routes_in(p, work), row(given.genes, team), row(out.added, team)
    t, in_tours = tours_in(p, work, ROUTE_SLOTS), given.encoding != LINKS and p.reversible != 0
    if given.encoding == LINKS:
        load_plan(p, s, genes)
    else:
        centres = row(given.dimensions, 0)[problem] // 2 if given.encoding == CENTRES else 0
        a, choice = assignment_in(p, work, ROUTE_SLOTS, centres), genes
        if given.encoding == CENTRES:
            assign_to_centres(p, a, genes, centres, given.clusters)
            choice = a.vehicle
        queue_orders(p, a.queue, choice, s.stops)
        if given.steps & SPREAD_ONLY:
            report(out.scores, team, cluster_spread(p, a, genes))
            return
        if in_tours:
            build_tours(p, s, t, a.queue, added)
        else:
            clear_plan(p, s)
            build_routes(p, s, a.queue, added)
    if given.steps & IMPROVE:
        if not in_tours:
            lay_out(p, s, t)
        shorten(p, t, row(out.deltas, team), NOWHERE)
    if in_tours or given.steps & IMPROVE:
        for vehicle in range(rank(), p.vehicles, size()):
            relink(p, s, t, vehicle)
        sync()  # the lists are up to date
    if given.steps & REPAIR:
        eject_violations(p, s)
    if given.steps & COMPLETE:
        insert_missing(p, s, added)
    if given.steps & DESCRIBE:
        describe(p, s, row(out.vehicle, team), row(out.position, team))
    store_plan(p, s, row(out.links, team))
    score = plan_cost(p, s) + shortfall(p, s) if given.steps & LENIENT else plan_score(p, s)
    report(out.scores, team, score)


def describe(p: Problem, s: Routes, vehicles: Ints, positions: Ints) -> None:
    for order in range(rank(), p.orders, size()):
        vehicles[order] = s.vehicle[order]
        if s.vehicle[order] == NONE:
            positions[order] = NONE
    for vehicle in range(rank(), p.vehicles, size()):
        order = head(p, vehicle)
        for position in range(s.stops[vehicle]):
            order = s.next[order]
            positions[order] = position
