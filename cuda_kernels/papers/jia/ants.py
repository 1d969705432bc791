"""The ant colony system of Montemanni et al., as Jia et al. use it, a team per ant.

Pheromone is in units of its initial level, TRAIL. Its tables are [from, to] over the vertices of
`construction`. The ants of a generation walk at once, so all trails change after they are home.
"""

from typing import NamedTuple

from cuda_kernels.papers.jia.construction import (
    depot_of,
    extend,
    may_visit,
    refine,
    spin,
    vertex,
)
from cuda_kernels.papers.swarm import ONE
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    UNPLACED,
    WORST,
    Problem,
    head,
    load_problem,
    node_array,
    tail,
)
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import (
    ROUTE_SLOTS,
    Routes,
    clear_plan,
    copy_words,
    plan_score,
    report,
    routes_in,
    store_plan,
)
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, size, sync, team_min
from cuda_kernels.runtime.variants import Problems

TRAIL = 1 << 10
STRONGEST = 1 << 30


class Colony(NamedTuple):
    pheromone: Table  # [problems, vertices * vertices]
    appeal: Table  # the same, over the distance
    spacing: Table  # [1, problems] a usual distance, which keeps `appeal` in range
    generations: Table  # [1, problems]
    links: Table  # [teams, orders + vehicles]
    scores: LongTable  # [teams, 1]
    deltas: LongTable  # [teams, vehicles] scratch for 2-opt
    best: Table  # [problems, orders + vehicles]
    records: LongTable  # [problems, 2] the best score, and that of the greedy plan
    ants: int
    greed: int
    evaporation: int


def pick(
    p: Problem, s: Routes, appeal: Ints, weights: Ints, last: int, greed: int, key: int
) -> int:
    vertices = depot_of(p) + 1
    arcs = vertex(p, last) * vertices
    if draw_below(key, 1, ONE) < greed:
        best = NO_MOVE
        for target in range(rank(), vertices, size()):
            move = -appeal[arcs + target] << 32 | target
            if move < best and may_visit(p, s, last, target):
                best = move
        best = team_min(best)
        return NONE if best == NO_MOVE else best & INDEX
    for target in range(rank(), vertices, size()):
        weights[target] = appeal[arcs + target] if may_visit(p, s, last, target) else 0
    return spin(weights, vertices, key)


def walk(team: int, work: Ints, problems: Problems, c: Colony, generation: int) -> None:
    """Let each ant build a plan. In generation 0 all are greedy, and go by distance alone."""
    problem = team // c.ants
    if generation >= row(c.generations, 0)[problem]:
        return
    p = load_problem(problems, problem)
    s = routes_in(p, work)
    weights = node_array(p, work, ROUTE_SLOTS)
    appeal = row(c.appeal, problem)
    key, placed = draw(draw(p.seed, generation), team % c.ants), 0
    clear_plan(p, s)
    for vehicle in range(p.vehicles):
        node = head(p, vehicle)
        while placed < p.orders:
            target = pick(
                p, s, appeal, weights, node, c.greed if generation else ONE, draw(key, node)
            )
            if not 0 <= target < p.orders:
                break
            extend(p, s, node, target)
            node, placed = target, placed + 1
    refine(p, s, work, row(c.deltas, team))
    store_plan(p, s, row(c.links, team))
    report(c.scores, team, plan_score(p, s))


def set_appeal(p: Problem, c: Colony, problem: int, start: int, target: int, level: int) -> None:
    origin = p.place[min(start, head(p, p.vehicles - 1))]
    place = target if target < p.orders else p.place[tail(p, p.vehicles - 1)]
    spacing = row(c.spacing, 0)[problem]
    appeal = level * spacing // (p.distance[origin * p.places + place] + 1 + spacing // TRAIL)
    row(c.appeal, problem)[start * (depot_of(p) + 1) + target] = max(min(appeal, STRONGEST), 1)


def lay(p: Problem, c: Colony, problem: int, links: Ints, level: int) -> None:
    """Move the pheromone on a plan's arcs towards a level. No two nodes share an arc."""
    pheromone = row(c.pheromone, problem)
    for node in range(rank(), p.orders + p.vehicles, size()):
        start, target = vertex(p, node), vertex(p, links[node])
        if target != NONE and start != target:
            arc = start * (depot_of(p) + 1) + target
            pheromone[arc] += c.evaporation * (level - pheromone[arc]) >> 12
            set_appeal(p, c, problem, start, target, pheromone[arc])
    sync()  # the next plan may use the same arcs


def lay_trails(team: int, work: Ints, problems: Problems, c: Colony, generation: int) -> None:
    """A team per problem: the local update for each ant, then the global one for the best plan.

    Generation NONE makes the appeal that of distance alone, and generation 0 that of the trails.
    """
    if generation >= row(c.generations, 0)[team]:
        return
    p, records = load_problem(problems, team), row(c.records, team)
    vertices = depot_of(p) + 1
    if generation <= 0:
        for arc in range(rank(), vertices * vertices, size()):
            level = TRAIL if generation == NONE else row(c.pheromone, team)[arc]
            set_appeal(p, c, team, arc // vertices, arc % vertices, level)
        sync()  # the updates below come on top
    if generation == NONE:
        return
    record, greedy = (records[0], records[1]) if generation else (WORST, NONE)
    for ant in range(team * c.ants, (team + 1) * c.ants):
        lay(p, c, team, row(c.links, ant), TRAIL)
        if row(c.scores, ant)[0] < record:
            record = row(c.scores, ant)[0]
            copy_words(row(c.links, ant), row(c.best, team), p.orders + p.vehicles)
    greedy = record if greedy == NONE else greedy
    # 1 / best, in units of 1 / (orders * greedy)
    level = p.orders * ((greedy % UNPLACED + 1) * TRAIL // (record % UNPLACED + 1))
    lay(p, c, team, row(c.best, team), min(level, STRONGEST))
    if rank() == 0:
        records[0], records[1] = record, greedy
