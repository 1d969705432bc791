"""Clarke and Wright's savings, with Khouadjia's random weight, for the orders that a plan lacks."""

from typing import NamedTuple

from cuda_kernels.routing.insertion import eject_violations, insert_missing
from cuda_kernels.routing.problem import (
    INDEX,
    NO_MOVE,
    NONE,
    UNTIMED,
    Problem,
    head,
    load_problem,
    node_array,
    tail,
)
from cuda_kernels.routing.random import draw_below
from cuda_kernels.routing.routes import (
    ROUTE_SLOTS,
    Routes,
    in_use,
    load_plan,
    refresh,
    routes_in,
    store_plan,
)
from cuda_kernels.runtime.team import Ints, Table, rank, row, size, sync, team_min
from cuda_kernels.runtime.variants import Problems

SAVINGS_SLOTS = ROUTE_SLOTS + 5
WEIGHT = 256


class PartialRoutes(NamedTuple):
    """Runs of new orders, linked by `Routes.next`, for a vehicle like `model`."""

    other_end: Ints  # [orders] for the first and the last order of a run
    load: Ints  # [orders] for its first order; NONE for any other order
    partner: Ints  # [orders] for its last order: the best run to go on with, or NONE
    loss: Ints  # [orders] minus what that saves
    model: int
    weight: int


def may_follow(p: Problem, s: Routes, c: PartialRoutes, last: int, first: int) -> bool:
    if c.load[first] == NONE or first == c.other_end[last]:
        return False
    if c.load[c.other_end[last]] + c.load[first] > p.capacity[c.model]:
        return False
    if p.timing == UNTIMED:
        return True
    here, node, end = head(p, c.model), c.other_end[last], tail(p, c.model)
    clock, busy = p.opens[here], 0
    while here != end:
        leg = p.duration[p.place[here] * p.places + p.place[node]]
        clock = max(clock + leg, p.opens[node])
        if clock > p.closes[node]:
            return False
        clock, busy, here = clock + p.service[node], busy + leg + p.service[node], node
        if node != end:
            node = first if node == last else end if s.next[node] == NONE else s.next[node]
    return busy <= p.time_limit[c.model]


def find_partner(p: Problem, s: Routes, c: PartialRoutes, last: int) -> None:
    best, depot = NO_MOVE, p.place[tail(p, c.model)]
    for first in range(p.orders):
        apart = p.distance[last * p.places + depot] + p.distance[depot * p.places + first]
        move = (c.weight * p.distance[last * p.places + first] // WEIGHT - apart) << 32 | first
        if move < min(best, 0) and may_follow(p, s, c, last, first):
            best = move
    c.partner[last], c.loss[last] = NONE if best == NO_MOVE else best & INDEX, best >> 32


def merge_partial_routes(p: Problem, s: Routes, c: PartialRoutes) -> None:
    for order in range(rank(), p.orders, size()):
        new = s.vehicle[order] == NONE
        c.other_end[order], c.load[order] = order, p.demand[order] if new else NONE
        c.partner[order] = order if new else NONE
    while True:
        sync()  # the chains are up to date
        best = NO_MOVE
        for last in range(rank(), p.orders, size()):
            if c.partner[last] != NONE and not may_follow(p, s, c, last, c.partner[last]):
                find_partner(p, s, c, last)
            if c.partner[last] != NONE:
                best = min(best, c.loss[last] << 32 | last)
        best = team_min(best)
        if best == NO_MOVE:
            return
        if rank() == 0:
            last = best & INDEX
            first = s.next[last] = c.partner[last]
            start, end = c.other_end[last], c.other_end[first]
            c.load[start] += c.load[first]
            c.load[first] = c.partner[last] = NONE
            c.other_end[start], c.other_end[end] = end, start


def add_savings_routes(team: int, work: Ints, problems: Problems, links: Table) -> None:
    """A team per problem gives each run a spare vehicle, and inserts what is left over greedily."""
    p = load_problem(problems, team)
    s = routes_in(p, work)
    load_plan(p, s, row(links, team))
    model = p.vehicles
    for vehicle in range(rank(), p.vehicles, size()):
        model = model if in_use(p, s, vehicle) else min(model, vehicle)
    model = team_min(model)
    c = PartialRoutes(
        other_end=node_array(p, work, ROUTE_SLOTS),
        load=node_array(p, work, ROUTE_SLOTS + 1),
        partner=node_array(p, work, ROUTE_SLOTS + 2),
        loss=node_array(p, work, ROUTE_SLOTS + 3),
        model=model,
        weight=draw_below(p.seed, 0, WEIGHT + 1),
    )
    if model < p.vehicles:
        merge_partial_routes(p, s, c)
        if rank() == 0:
            for first in range(p.orders):
                while model < p.vehicles and in_use(p, s, model):
                    model += 1
                if c.load[first] != NONE and model < p.vehicles:
                    s.next[head(p, model)], s.next[c.other_end[first]] = first, tail(p, model)
                    refresh(p, s, model)
            for order in range(p.orders):
                if s.vehicle[order] == NONE:
                    s.next[order] = NONE
        sync()  # the new routes are in the plan
    eject_violations(p, s)
    insert_missing(p, s, node_array(p, work, ROUTE_SLOTS + 4))
    store_plan(p, s, row(links, team))
