"""The operators of ESS-PSO (Zhang et al.). A team takes one job and writes one or two plans."""

from typing import NamedTuple

from cuda_kernels.papers.swarm import ONE
from cuda_kernels.papers.zhang.segments import (
    append,
    find_carriers,
    fingerprint,
    keep_segments,
    relink_paths,
)
from cuda_kernels.routing.insertion import eject_violations, insert_in_turn, remove
from cuda_kernels.routing.problem import NONE, WORST, Problem, head, load_problem, node_array
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import (
    ROUTE_SLOTS,
    Routes,
    clear_plan,
    in_use,
    load_plan,
    plan_score,
    routes_in,
    store_plan,
)
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, size, sync, team_sum
from cuda_kernels.runtime.variants import Problems

EVOLUTION_SLOTS = ROUTE_SLOTS + 2
HARDEST_FIRST, AT_RANDOM, COPY, MUTATE, CROSS, MORE_ROUTES, FEWER_ROUTES, LEARN, RELINK = range(9)
SCORE, VEHICLES, FINGERPRINT = range(3)  # a plan's traits
TRAITS = 3


class Offspring(NamedTuple):
    parents: Table  # [any, orders + vehicles]
    jobs: Table  # [teams, 3] the operator, and its two rows of `parents`
    plans: Table  # [2 * teams, orders + vehicles] a child, and after MUTATE or CROSS its mutant
    traits: LongTable  # [2 * teams, TRAITS]
    jobs_each: int  # for each problem
    mutation: int
    most_deleted: int
    own_sequence: int


def random_route(p: Problem, links: Ints, key: int) -> int:
    chosen, routes = NONE, 0
    for vehicle in range(p.vehicles):
        if links[head(p, vehicle)] < p.orders:
            routes += 1
            chosen = vehicle if draw_below(key, vehicle, routes) == 0 else chosen
    return chosen


def empty_route(p: Problem, s: Routes, vehicle: int) -> None:
    while s.stops[vehicle]:
        remove(p, s, s.next[head(p, vehicle)])


def exchange_route(p: Problem, s: Routes, donor: Ints, key: int) -> None:
    """A random route gives way to one of the donor's. One that is under way keeps its vehicle."""
    given, vehicle = random_route(p, donor, draw(key, 0)), random_route(p, s.next, draw(key, 1))
    if given == NONE:
        return
    vehicle = given if min(given, vehicle) < p.under_way else vehicle
    empty_route(p, s, vehicle)
    order = donor[head(p, given)]
    while order < p.orders:
        if s.vehicle[order] != NONE:
            remove(p, s, order)
        append(p, s, order, vehicle)
        order = donor[order]


def reseed_routes(p: Problem, s: Routes, deleted: int, seeded: int, key: int) -> None:
    """Route+ and route-: delete routes, and start others, each with one of the orders set free."""
    for turn in range(deleted):
        vehicle = random_route(p, s.next, draw(draw(key, 0), turn))
        if vehicle != NONE:
            empty_route(p, s, vehicle)
    for vehicle in range(p.vehicles):
        if seeded and not s.stops[vehicle]:
            seed, free, seeded = NONE, 0, seeded - 1
            for order in range(p.orders):
                if s.vehicle[order] == NONE:
                    free += 1
                    seed = order if draw_below(draw(key, vehicle + 1), order, free) == 0 else seed
            if seed != NONE:
                append(p, s, seed, vehicle)


def extract(p: Problem, s: Routes, rng: int, key: int) -> None:
    for vehicle in range(rank(), p.vehicles, size()):
        order = s.next[head(p, vehicle)]
        while order < p.orders:
            following = s.next[order]
            if draw_below(key, order, ONE) < rng:
                remove(p, s, order)
            order = following
    sync()  # all extractions are made


def ruin(p: Problem, s: Routes, work: Ints, b: Offspring, job: Ints, key: int) -> None:
    """Apply an operator's removals and exchanges, leaving the insertions to the caller."""
    operator, own, other = job[0], row(b.parents, job[1]), row(b.parents, job[2])
    guided, carrier = node_array(p, work, ROUTE_SLOTS), node_array(p, work, ROUTE_SLOTS + 1)
    if operator >= LEARN:
        find_carriers(p, other, guided)
        find_carriers(p, own, carrier)
    if operator <= AT_RANDOM or operator == LEARN:
        clear_plan(p, s)
    else:
        load_plan(p, s, own)
    if operator == LEARN:
        keep_segments(p, s, other, own, guided, carrier, b.own_sequence, key)
    elif operator == RELINK:
        relink_paths(p, s, other, own, guided)
    elif operator == CROSS and rank() == 0:
        exchange_route(p, s, other, key)
    elif operator > CROSS and rank() == 0:
        deleted = 1 + draw_below(key, 0, b.most_deleted)
        reseed_routes(p, s, deleted, deleted + (1 if operator == MORE_ROUTES else -1), draw(key, 1))
    sync()  # the partial plan is ready


def make_offspring(team: int, work: Ints, problems: Problems, b: Offspring, launch: int) -> None:
    p, job = load_problem(problems, team // b.jobs_each), row(b.jobs, team)
    s, key = routes_in(p, work), draw(draw(p.seed, launch), team % b.jobs_each)
    spare, other = node_array(p, work, ROUTE_SLOTS), node_array(p, work, ROUTE_SLOTS + 1)
    ruin(p, s, work, b, job, draw(key, 0))
    if rank() == 0:
        row(b.traits, 2 * team + 1)[SCORE] = WORST
    for child in range(2 if MUTATE <= job[0] <= CROSS and b.mutation else 1):
        p = load_problem(problems, team // b.jobs_each)  # holding it through `ruin` would spill
        s, own = routes_in(p, work), draw(key, child + 1)
        if child:
            extract(p, s, b.mutation, draw(own, 0))
        eject_violations(p, s)
        hardest = job[0] == HARDEST_FIRST or (job[0] != AT_RANDOM and draw(own, 1) & 1 == 1)
        insert_in_turn(p, s, spare, draw(own, 2), hardest)
        vehicles = 0
        for vehicle in range(rank(), p.vehicles, size()):
            vehicles += in_use(p, s, vehicle)
        vehicles = team_sum(vehicles)
        score = plan_score(p, s)
        code = fingerprint(p, s, spare, other)
        store_plan(p, s, row(b.plans, 2 * team + child))
        if rank() == 0:
            traits = row(b.traits, 2 * team + child)
            traits[SCORE], traits[VEHICLES], traits[FINGERPRINT] = score, vehicles, code
