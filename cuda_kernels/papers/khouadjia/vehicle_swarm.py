"""The discrete swarms of Khouadjia et al.: a dimension is an order, its value a vehicle.

A position holds each order's vehicle and then the plan's links, so that `remember` keeps both.
"""

from typing import NamedTuple

from cuda_kernels.papers.swarm import INFORM, MOVE, ONE, Swarms, particle_key, problem_of
from cuda_kernels.routing.assignment import queue_orders
from cuda_kernels.routing.insertion import (
    build_routes,
    cheapest_in_route,
    eject_violations,
    has_room,
    insert,
    insert_in_turn,
)
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    NOWHERE,
    WORST,
    Problem,
    head,
    load_problem,
    node_array,
)
from cuda_kernels.routing.random import draw, draw_below
from cuda_kernels.routing.routes import (
    ROUTE_SLOTS,
    Routes,
    clear_plan,
    detach,
    load_plan,
    plan_score,
    report,
    retime,
    routes_in,
    store_plan,
)
from cuda_kernels.routing.tours import TOUR_SLOTS, tours_in
from cuda_kernels.routing.two_opt import two_opt
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, size, sync, team_min, view
from cuda_kernels.runtime.variants import Problems

SWARM_MOVE_SLOTS = ROUTE_SLOTS + TOUR_SLOTS


class SwarmMove(NamedTuple):
    leaders: Table  # [problems, particles of all swarms] the team that each one follows
    scores: LongTable  # [teams, 1]
    deltas: LongTable  # [teams, vehicles] scratch for 2-opt
    inertia: int
    least_pull: int
    most_pull: int
    blind: int


def planned_routes(p: Problem, s: Routes) -> int:
    last = 0
    for vehicle in range(rank(), p.vehicles, size()):
        last = vehicle if s.stops[vehicle] else last
    return 1 - team_min(-last)


def accelerate(
    p: Problem, w: Swarms, f: SwarmMove, team: int, leader: int, routes: int, key: int
) -> None:
    """Update a velocity (equations 9 and 10), and add it modulo the number of routes."""
    position, velocity, own = row(w.position, team), row(w.velocity, team), row(w.best, team)
    led = row(w.best, leader)
    spread = f.most_pull - f.least_pull + 1
    own_pull = f.least_pull + draw_below(key, p.orders, spread)
    led_pull = f.least_pull + draw_below(key, p.orders + 1, spread)
    for order in range(rank(), p.orders, size()):
        bits, here = draw(key, order), position[order]
        speed = f.inertia * velocity[order] >> 12
        speed += ((bits & 0xFFFF) * own_pull >> 16) * (own[order] - here)
        speed += ((bits >> 16) * led_pull >> 16) * (led[order] - here)
        velocity[order] = speed = max(min(speed, routes * ONE), -routes * ONE)
        position[order] = (here + routes + ((speed + ONE // 2) >> 12)) % routes
    sync()  # every order has its target


def relocate(p: Problem, s: Routes, targets: Ints, blind: int, led: Ints) -> None:
    """Eject each order whose index has changed, and put it on its target if that can take it.

    Unless `blind`, only a target that agrees with the leader counts: any other index is chance.
    """
    for vehicle in range(rank(), p.vehicles, size()):
        order = s.next[head(p, vehicle)]
        while order < p.orders:
            following = s.next[order]
            if targets[order] != vehicle:
                detach(p, s, order)
            order = following
        retime(p, s, vehicle)
    sync()  # every order that moves is out
    for vehicle in range(rank(), p.vehicles, size()):
        for order in range(p.orders):
            sent = targets[order] == vehicle and (blind != 0 or led[order] == vehicle)
            if sent and s.vehicle[order] == NONE and has_room(p, s, order, vehicle):
                move = cheapest_in_route(p, s, order, vehicle, True)
                if move != NO_MOVE:
                    insert(p, s, order, move & INDEX)
    sync()  # what is still out is known


def move_assignments(
    team: int, work: Ints, problems: Problems, w: Swarms, f: SwarmMove, iteration: int
) -> None:
    """Move a particle and score it. Iteration 0 routes a remembered position and its new orders."""
    p = load_problem(problems, problem_of(w, team))
    s, spare = routes_in(p, work), node_array(p, work, ROUTE_SLOTS)
    position, key = row(w.position, team), draw(particle_key(problems, w, team, MOVE), iteration)
    links = view(position, p.orders, p.orders + p.vehicles)
    if iteration == 0:
        queue_orders(p, spare, position, s.stops)
        clear_plan(p, s)
        build_routes(p, s, spare, node_array(p, work, ROUTE_SLOTS + 1))
    else:
        load_plan(p, s, links)
        leader = row(f.leaders, problem_of(w, team))[team % (w.swarms * w.particles)]
        accelerate(p, w, f, team, leader, planned_routes(p, s), key)
        relocate(p, s, position, f.blind, row(w.best, leader))
    eject_violations(p, s)
    insert_in_turn(p, s, spare, draw(key, p.orders + 2), False)
    two_opt(p, s, tours_in(p, work, ROUTE_SLOTS), row(f.deltas, team), NOWHERE)
    routes = planned_routes(p, s)
    for order in range(rank(), p.orders, size()):
        if iteration == 0 and position[order] == NONE:
            row(w.velocity, team)[order] = (1 + draw_below(key, order, routes)) * ONE
        position[order] = s.vehicle[order]
    store_plan(p, s, links)
    report(f.scores, team, plan_score(p, s))


def elect_leaders(
    team: int,
    work: Ints,
    problems: Problems,
    w: Swarms,
    seats: Table,
    leaders: Table,
    migration: int,
    iteration: int,
) -> None:
    """A team per problem: some particles trade swarms, and each follows the best of its own.

    `seats` [problems, particles of all swarms] lists the particles, swarm by swarm.
    """
    members = w.swarms * w.particles
    seat, first = row(seats, team), team * members
    key = draw(particle_key(problems, w, first, INFORM), iteration)
    if rank() == 0:
        for one in range(members):
            if draw_below(key, 2 * one, ONE) < migration:
                other = draw_below(key, 2 * one + 1, members)
                seat[one], seat[other] = seat[other], seat[one]
    sync()  # everyone is seated
    for swarm in range(rank(), w.swarms, size()):
        leader, record = first + seat[swarm * w.particles], WORST
        for k in range(swarm * w.particles, (swarm + 1) * w.particles):
            if row(w.best_score, first + seat[k])[0] < record:
                leader = first + seat[k]
                record = row(w.best_score, leader)[0]
        for k in range(swarm * w.particles, (swarm + 1) * w.particles):
            row(leaders, team)[seat[k]] = leader
