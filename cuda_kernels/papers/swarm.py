"""Standard PSO 2007 in fixed point, a team per particle.

A particle's dimensions may fall into groups that are scored apart, which makes one swarm stand for
an independent swarm per group. Particle k of swarm w of problem q is team (q * swarms + w) *
particles + k.
"""

from typing import NamedTuple

from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.problem import NONE, WORST, load_problem
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.runtime.team import Ints, LongTable, Table, narrow, rank, row, size, sync
from cuda_kernels.runtime.variants import Problems

ONE = 1 << 12  # coefficients and probabilities are multiples of 1 / ONE
KEPT_EVERY = 10  # such particles start on the anchor itself
SCATTER, MOVE, INFORM = range(3)  # random streams


class Swarms(NamedTuple):
    position: Table  # [teams, dimensions]
    velocity: Table  # [teams, dimensions]
    best: Table  # [teams, dimensions] each particle's best position
    best_score: LongTable  # [teams, groups]
    group: Table  # [problems * swarms, dimensions] NONE for a dimension that is not scored
    dimensions: Table  # [1, problems]
    groups: Table  # [1, problems]
    swarms: int  # per problem
    particles: int  # per swarm
    stream: int  # tells apart the random numbers of two searches on one problem


class Pull(NamedTuple):
    inertia: int
    own: int
    social: int
    informed: int  # the probability that one particle hears another


def problem_of(w: Swarms, team: int) -> int:
    return team // (w.swarms * w.particles)


def particle_key(problems: Problems, w: Swarms, team: int, purpose: int) -> int:
    seed = load_problem(problems, problem_of(w, team)).seed
    return draw(draw(draw(seed, w.stream), purpose), team % (w.swarms * w.particles))


def confine(value: int) -> int:
    return max(min(narrow(value), narrow(REACH)), narrow(-REACH))


def scatter(
    team: int,
    work: Ints,
    problems: Problems,
    w: Swarms,
    anchors: Table,
    guides: Table,
    radii: Table,
) -> None:
    """Start the first particle on its swarm's guide, and the others on or around its anchor."""
    swarm, particle, problem = team // w.particles, team % w.particles, problem_of(w, team)
    key, radius = particle_key(problems, w, team, SCATTER), row(radii, 0)[problem]
    anchor = row(anchors, swarm)
    start = row(guides, swarm) if particle == 0 else anchor
    spread = 0 if particle == 0 or particle % KEPT_EVERY == 1 else radius
    position, velocity, best = row(w.position, team), row(w.velocity, team), row(w.best, team)
    for d in range(rank(), row(w.dimensions, 0)[problem], size()):
        here = confine(start[d] + draw_below(key, 2 * d, 2 * spread + 1) - spread)
        target = anchor[d] + draw_below(key, 2 * d + 1, 2 * radius + 1) - radius
        position[d], best[d], velocity[d] = here, here, (target - here) >> 1
    for group in range(rank(), row(w.groups, 0)[problem], size()):
        row(w.best_score, team)[group] = WORST


def remember(team: int, work: Ints, w: Swarms, scores: LongTable) -> None:
    """Keep each group of dimensions whose score is the particle's best so far."""
    problem, group = problem_of(w, team), row(w.group, team // w.particles)
    score, record = row(scores, team), row(w.best_score, team)
    position, best = row(w.position, team), row(w.best, team)
    for d in range(rank(), row(w.dimensions, 0)[problem], size()):
        if group[d] != NONE and score[group[d]] < record[group[d]]:
            best[d] = position[d]
    sync()  # all comparisons are made before the records change
    for g in range(rank(), row(w.groups, 0)[problem], size()):
        record[g] = min(record[g], score[g])


def find_leaders(w: Swarms, team: int, key: int, informed: int, leaders: Ints) -> None:
    """For each group, the best of the particles that this one hears, itself included."""
    first = team - team % w.particles
    groups = row(w.groups, 0)[problem_of(w, team)]
    for group in range(rank(), groups, size()):
        leaders[group] = team
    for other in range(first, first + w.particles):
        if draw_below(key, other - first, ONE) < informed:
            for group in range(rank(), groups, size()):
                if row(w.best_score, other)[group] < row(w.best_score, leaders[group])[group]:
                    leaders[group] = other
    sync()  # any dimension may belong to any group


def move(team: int, work: Ints, problems: Problems, w: Swarms, pull: Pull, iteration: int) -> None:
    """Equations 1 and 2 of Okulewicz and Mańdziuk, on a random star. Needs 2 words a dimension."""
    dimensions = row(w.dimensions, 0)[problem_of(w, team)]
    groups = row(w.groups, 0)[problem_of(w, team)]
    find_leaders(w, team, particle_key(problems, w, team, INFORM), pull.informed, work)
    key = draw(particle_key(problems, w, team, MOVE), iteration)
    position, velocity, best = row(w.position, team), row(w.velocity, team), row(w.best, team)
    group = row(w.group, team // w.particles)
    for d in range(rank(), dimensions, size()):  # gathered apart, so that the update vectorises
        work[groups + d] = row(w.best, team if group[d] == NONE else work[group[d]])[d]
    for d in range(rank(), dimensions, size()):
        bits, here = draw(key, d), position[d]
        own = ((bits & 0xFFFF) * pull.own >> 16) * (best[d] - here)
        social = ((bits >> 16) * pull.social >> 16) * (work[groups + d] - here)
        speed = narrow(pull.inertia * velocity[d] + own + social + ONE // 2) >> 12
        position[d] = confine(here + speed)
        velocity[d] = speed if position[d] == here + speed else 0


def gather_best(swarm: int, work: Ints, w: Swarms, champions: Table) -> None:
    """A team per swarm writes the best position that any of its particles has seen."""
    first = swarm * w.particles
    find_leaders(w, first, 0, ONE, work)
    group = row(w.group, swarm)
    for d in range(rank(), row(w.dimensions, 0)[problem_of(w, first)], size()):
        row(champions, swarm)[d] = row(w.best, first if group[d] == NONE else work[group[d]])[d]
