"""The batch evaluator: a team turns one member of a population into routes and a score."""

from typing import NamedTuple

from cuda_kernels.routing.assignment import (
    Assignment,
    assign_to_centres,
    cluster_spread,
    load_centres,
    queue_orders,
)
from cuda_kernels.routing.insertion import build_routes, eject_violations, insert_missing
from cuda_kernels.routing.problem import (
    MODEL_STATE,
    NONE,
    NOWHERE,
    PLAIN,
    Problem,
    head,
    load_problem,
    node_count,
)
from cuda_kernels.routing.routes import (
    Routes,
    clear_plan,
    load_plan,
    plan_cost,
    plan_score,
    report,
    route_words,
    routes_in,
    shortfall,
    store_plan,
)
from cuda_kernels.routing.tours import Tours, build_tours, exchange_arcs, lay_out
from cuda_kernels.routing.two_opt import shorten
from cuda_kernels.runtime.team import Ints, Longs, LongTable, Table, rank, row, size, sync, view
from cuda_kernels.runtime.variants import Problems, tuned_for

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


class Workspace(NamedTuple):
    """A team's scratch memory. What is not needed at the same time shares its words."""

    routes: Routes
    tours: Tours
    assignment: Assignment


def scratch_words(p: Problem, centres: int) -> int:
    return route_words(p) + 3 * node_count(p) + 3 * p.vehicles + centres


def workspace_in(p: Problem, work: Ints, centres: int, clusters: int) -> Workspace:
    s, nodes, vehicles = routes_in(p, work), node_count(p), p.vehicles
    start = route_words(p)
    bounds = start + 3 * nodes
    t = Tours(
        place=view(work, start, nodes),
        owner=view(work, start + nodes, nodes),
        partner=view(work, start + 2 * nodes, nodes),
        gap=s.previous,  # `exchange_arcs` derives these two anew
        delta=s.edge,
        first=view(work, bounds, vehicles),
        end=view(work, bounds + vehicles, vehicles),
        stale=view(work, bounds + 2 * vehicles, vehicles),
    )
    a = Assignment(
        vehicle=t.place,
        room=t.first,
        queue=t.partner,  # which building tours leaves alone
        points=view(work, bounds + 3 * vehicles, centres),
        vehicles=centres // clusters,
        clusters=clusters,
    )
    return Workspace(routes=s, tours=t, assignment=a)


@tuned_for(PLAIN)
def evaluate(team: int, work: Ints, problems: Problems, given: Population, out: Outcome) -> None:
    problem = team // given.members
    # Plain routes keep no model state, and a compiler that knows it needs fewer registers.
    plain = Problems(problems.words, problems.always, problems.ever & ~MODEL_STATE)
    p, genes = load_problem(plain, problem), row(given.genes, team)
    centres = row(given.dimensions, 0)[problem] // 2 if given.encoding == CENTRES else 0
    workspace = workspace_in(p, work, centres, given.clusters)
    s, a = workspace.routes, workspace.assignment
    if given.encoding == CENTRES:
        load_centres(a, genes)
    decode(p, workspace, given.encoding, genes)
    if given.steps & SPREAD_ONLY:
        report(out.scores, team, cluster_spread(p, a))
        return
    build_and_improve(
        p, workspace, given.encoding, given.steps, row(out.added, team), row(out.deltas, team)
    )
    if given.steps & DESCRIBE:
        describe(p, s, row(out.vehicle, team), row(out.position, team))
    store_plan(p, s, row(out.links, team))
    score = plan_cost(p, s) + shortfall(p, s) if given.steps & LENIENT else plan_score(p, s)
    report(out.scores, team, score)


def decode(p: Problem, workspace: Workspace, encoding: int, genes: Ints) -> None:
    """Links become routes. Assignments, and centres that were loaded, become queues."""
    s, a = workspace.routes, workspace.assignment
    if encoding == LINKS:
        load_plan(p, s, genes)
        return
    if encoding == CENTRES:
        assign_to_centres(p, a)
    else:
        for order in range(rank(), p.orders, size()):
            a.vehicle[order] = genes[order]
        sync()  # every thread reads every order's vehicle
    queue_orders(p, a.queue, a.vehicle, s.stops)


def build_and_improve(
    p: Problem, workspace: Workspace, encoding: int, steps: int, added: Ints, deltas: Longs
) -> None:
    """Route the queues by greedy insertion, if there are any; then improve, repair and complete."""
    s, t, queue = workspace.routes, workspace.tours, workspace.assignment.queue
    in_tours = encoding != LINKS and p.reversible != 0
    if in_tours:
        build_tours(p, s, t, queue, added)
    elif encoding != LINKS:
        clear_plan(p, s)
        build_routes(p, s, queue, added)
    if steps & IMPROVE:
        if not in_tours:
            lay_out(p, s, t)
        shorten(p, t, deltas, NOWHERE)
    if in_tours or steps & IMPROVE:
        for vehicle in range(rank(), p.vehicles, size()):
            exchange_arcs(p, s, t, vehicle)
        sync()  # the lists are up to date
    if steps & REPAIR:
        eject_violations(p, s)
    if steps & COMPLETE:
        insert_missing(p, s, added)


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
