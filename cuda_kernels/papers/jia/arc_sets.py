"""S-PSO-D of Jia et al.: positions are sets of arcs, velocities arcs with possibilities.

A position holds the two neighbours of each order and vehicle under way, and then the plan's links.
A velocity holds ARCS (neighbour, possibility) pairs for each of those, and then the possibility of
each order's arc in the depot's dimension.
"""

from typing import NamedTuple

from cuda_kernels.papers.jia.construction import (
    depot_of,
    distance_to,
    extend,
    may_visit,
    refine,
    vertex,
)
from cuda_kernels.papers.swarm import MOVE, ONE, Swarms, particle_key, problem_of
from cuda_kernels.routing.problem import INDEX, NO_MOVE, NONE, Problem, head, load_problem
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import (
    Routes,
    clear_plan,
    plan_score,
    report,
    routes_in,
    store_plan,
)
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, size, sync, team_min, view
from cuda_kernels.runtime.variants import Problems

ARCS = 8  # kept in one dimension of a velocity; the least possible makes way for a new one
EPSILON = ONE // 1000
FIRST_INERTIA, LAST_INERTIA = 9 * ONE // 10, 4 * ONE // 10
EXEMPLARS, RATES, BUILDING = range(3)  # random streams


class Learning(NamedTuple):
    exemplars: Table  # [teams, dimensions] a particle; from `particles` on, one of the archive
    stalls: LongTable  # [teams, 2] the best score last seen, and the generations since it changed
    archive: Table  # [teams, positions] the last decision's best positions
    archive_scores: LongTable  # [teams, 1]
    own_chance: Table  # [1, particles] equation 12
    archive_chance: Table  # [1, problems] at the start
    generations: Table  # [1, problems]
    scores: LongTable  # [teams, 1]
    deltas: LongTable  # [teams, vehicles] scratch for 2-opt
    pull: int
    gap: int
    greed: int
    refining: int


def choose_exemplars(w: Swarms, g: Learning, team: int, count: int, archive: int, key: int) -> None:
    """Choose the particle to learn from in each dimension (equation 19)."""
    particle = team % w.particles
    for d in range(rank(), count, size()):
        own, first = draw(key, d), team - particle
        j, k = draw_below(own, 0, w.particles), draw_below(own, 1, w.particles)
        if draw_below(own, 2, ONE) < row(g.own_chance, 0)[particle]:
            chosen = particle
        elif draw_below(own, 3, ONE) < archive:
            better = row(g.archive_scores, first + j)[0] < row(g.archive_scores, first + k)[0]
            chosen = w.particles + (j if better else k)
        else:
            chosen = j if row(w.best_score, first + j)[0] < row(w.best_score, first + k)[0] else k
        row(g.exemplars, team)[d] = chosen


def learn(velocity: Ints, position: Ints, teacher: Ints, d: int, inertia: int, rate: int) -> None:
    """Equations 18 and 20 to 23, in one dimension other than the depot's."""
    arcs = view(velocity, 2 * ARCS * d, 2 * ARCS)
    for slot in range(ARCS):
        faded = (arcs[2 * slot + 1] * inertia + ONE // 4) >> 12
        arcs[2 * slot + 1] = faded if faded > EPSILON else 0
    for side in range(2):
        neighbour = teacher[2 * d + side]
        if neighbour == NONE or neighbour == position[2 * d] or neighbour == position[2 * d + 1]:
            continue
        slot = 0
        for other in range(ARCS):
            if arcs[2 * other] == neighbour and arcs[2 * other + 1]:
                slot = other
                break
            if arcs[2 * other + 1] < arcs[2 * slot + 1]:
                slot = other
        if rate > arcs[2 * slot + 1]:
            arcs[2 * slot], arcs[2 * slot + 1] = neighbour, rate


def by_depot(p: Problem, position: Ints, order: int) -> bool:
    return position[2 * order] == depot_of(p) or position[2 * order + 1] == depot_of(p)


def teacher_of(w: Swarms, g: Learning, team: int, d: int) -> Ints:
    chosen, first = row(g.exemplars, team)[d], team - team % w.particles
    if chosen < w.particles:
        return row(w.best, first + chosen)
    return row(g.archive, first + chosen - w.particles)


def update_velocity(p: Problem, w: Swarms, g: Learning, team: int, inertia: int, key: int) -> None:
    """Update one dimension's velocity, not the depot's (equations 18 and 20 to 23)."""
    depot, velocity, position = depot_of(p), row(w.velocity, team), row(w.position, team)
    for d in range(rank(), depot, size()):
        learn(velocity, position, teacher_of(w, g, team, d), d, inertia, draw_below(key, d, g.pull))
    teacher, rate = teacher_of(w, g, team, depot), draw_below(key, depot, g.pull)
    for order in range(rank(), p.orders, size()):
        taught = by_depot(p, teacher, order) and not by_depot(p, position, order)
        at = 2 * ARCS * depot + order
        velocity[at] = max(velocity[at] * inertia >> 12, rate if taught else 0)
    sync()  # the construction reads any dimension


def next_stop(
    p: Problem, s: Routes, velocity: Ints, position: Ints, last: int, greed: int, key: int
) -> int:
    """From the velocity's cut, or else the old position, or else anywhere; by equation 25.

    That goes to the nearest customer, so the depot comes last. A first stop has used its arc to it.
    """
    depot, cut = depot_of(p), 1 + draw_below(key, 0, ONE)
    greedy, shuffle = draw_below(key, 1, ONE) < greed, draw(key, 2)
    is_first = last < p.orders and vertex(p, s.previous[last]) == depot
    for source in range(3):
        listed = last < depot and source < 2  # such a set has a few members only
        best = NO_MOVE
        for k in range(rank(), (2 if source else ARCS) if listed else depot + 1, size()):
            target, member = k, source == 2
            if listed and source:
                target = position[2 * last + k]
                member = target != NONE
            elif listed:
                target = velocity[2 * (ARCS * last + k)]
                member = velocity[2 * (ARCS * last + k) + 1] >= cut
            elif source < 2 and k < p.orders:
                member = (
                    by_depot(p, position, k) if source else velocity[2 * ARCS * depot + k] >= cut
                )
            if member and not (is_first and target == depot) and may_visit(p, s, last, target):
                merit = distance_to(p, last, target) if greedy else draw(shuffle, target) >> 2
                best = min(best, merit << 32 | target)
        best = team_min(best)
        if best != NO_MOVE:
            return best & INDEX
    return depot


def move_sets(
    team: int, work: Ints, problems: Problems, w: Swarms, g: Learning, generation: int, clock: int
) -> None:
    """One generation. `clock` is the share of the search that is over, or NONE to count it."""
    p = load_problem(problems, problem_of(w, team))
    last = row(g.generations, 0)[problem_of(w, team)]
    if clock == NONE and generation >= last:
        return
    progress = generation * ONE // last if clock == NONE else clock
    s, depot = routes_in(p, work), depot_of(p)
    position, velocity = row(w.position, team), row(w.velocity, team)
    key = draw(particle_key(problems, w, team, MOVE), generation)
    if generation:
        stall, record = row(g.stalls, team), row(w.best_score, team)[0]
        stalled = stall[1] + 1 if stall[0] == record else 0
        if generation == 1 or stalled >= g.gap:
            archive = row(g.archive_chance, 0)[problem_of(w, team)] * (ONE - progress) >> 12
            choose_exemplars(w, g, team, depot + 1, archive, draw(key, EXEMPLARS))
            stalled = 0
        sync()  # the exemplars are chosen, and the count was read
        if rank() == 0:
            stall[0], stall[1] = record, stalled
        inertia = FIRST_INERTIA + ((LAST_INERTIA - FIRST_INERTIA) * progress >> 12)
        update_velocity(p, w, g, team, inertia, draw(key, RATES))

    clear_plan(p, s)
    placed, key = 0, draw(key, BUILDING)
    for vehicle in range(p.vehicles):
        node = head(p, vehicle)
        while placed < p.orders:
            target = next_stop(p, s, velocity, position, node, g.greed, draw(key, node))
            if target == depot:
                break
            extend(p, s, node, target)
            node, placed = target, placed + 1
    if g.refining:
        refine(p, s, work, row(g.deltas, team))
    for node in range(rank(), depot, size()):
        routed = s.vehicle[node] != NONE
        position[2 * node] = vertex(p, s.previous[node]) if routed and node < p.orders else NONE
        position[2 * node + 1] = vertex(p, s.next[node]) if routed else NONE
    store_plan(p, s, view(position, 2 * depot, p.orders + p.vehicles))
    report(g.scores, team, plan_score(p, s))
