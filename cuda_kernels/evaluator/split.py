"""Split a giant tour into routes by a shortest path (Beasley; Prins), for a plain problem.

A label is the least cost of the tour up to a position, with the fleet in some state. An edge of
the host's graph of states gives the next piece to a vehicle of some type. An order between two
pieces may be left out, at a price above any cost. The threads share out the states.
"""

from typing import NamedTuple

from cuda_kernels.constraints.layout import NEVER
from cuda_kernels.evaluator.moves import drive
from cuda_kernels.evaluator.populations import count_repeats, refuse
from cuda_kernels.evaluator.times import leave_after
from cuda_kernels.routing.problem import (
    NONE,
    UNPLACED,
    UNTIMED,
    UNUSABLE,
    WINDOWS,
    Problem,
    head,
    load_problem,
    tail,
)
from cuda_kernels.runtime.team import Ints, Table, rank, row, size, sync, view, wide
from cuda_kernels.runtime.variants import Problems

# A label's words: the halves of its cost, the label before it, and the vehicle type in between.
HIGH, LOW, SOURCE, TYPE = range(LABEL_WORDS := 4)
HALF = 31


class FleetGraph(NamedTuple):
    vehicles: Table  # [1, vehicles] by type
    first_vehicle: Table  # [1, types + 1] where each type starts among those
    edges: Table  # [edges, 2] the state that each leaves and its type, by the state that it enters
    first_edge: Table  # [1, states + 1]
    types: int
    states: int
    may_skip: int  # each state also leads to the next with no route


class GiantTours(NamedTuple):
    tours: Table  # [members, orders]
    links: Table  # [members, orders + vehicles] the result
    pending: Table  # [members, 1] cleared once a split needs no more vehicles than there are
    refused: Table  # [1, 1] set if a tour repeats an order
    first: int  # the member of team 0
    accepted_weight: int  # so many new orders are left out sooner than an accepted one


def split_tours(
    team: int, work: Ints, problems: Problems, fleet: FleetGraph, given: GiantTours
) -> None:
    p, member = load_problem(problems, 0), given.first + team
    tour, links = row(given.tours, member), row(given.links, member)
    if not row(given.pending, member)[0]:
        return
    if count_repeats(p, tour, p.orders, links):
        refuse(given.refused)
        return
    count = (p.orders + 1) * fleet.states
    labels, first_edge = view(work, fleet.types, LABEL_WORDS * count), row(fleet.first_edge, 0)
    for label in range(rank(), count, size()):
        set_label(labels, label, UNUSABLE if label else 0, NONE, NONE)
    for position in range(p.orders):
        here = position * fleet.states
        sync()  # this position's labels are all in
        if fleet.may_skip:
            if rank() == 0:
                skip_vehicles(labels, here, fleet.states)
            sync()  # and now they are final
        penalty = UNPLACED * (given.accepted_weight if tour[position] < p.accepted else 1)
        for state in range(rank(), fleet.states, size()):
            cost = label_cost(labels, here + state) + penalty
            relax(labels, here + fleet.states + state, cost, here + state, NONE)
            for edge in range(first_edge[state], first_edge[state + 1]):
                extend(p, fleet, labels, tour, position, state, row(fleet.edges, edge))
    sync()  # the last labels are in
    if rank() == 0:
        used = view(work, 0, fleet.types)
        row(given.pending, member)[0] = 0 if link_pieces(p, fleet, labels, tour, used, links) else 1


def label_cost(labels: Ints, label: int) -> int:
    return wide(labels[LABEL_WORDS * label + HIGH]) << HALF | labels[LABEL_WORDS * label + LOW]


def set_label(labels: Ints, label: int, cost: int, source: int, vehicle_type: int) -> None:
    words = view(labels, LABEL_WORDS * label, LABEL_WORDS)
    words[HIGH], words[LOW] = cost >> HALF, cost & (1 << HALF) - 1
    words[SOURCE], words[TYPE] = source, vehicle_type


def relax(labels: Ints, label: int, cost: int, source: int, vehicle_type: int) -> None:
    if cost < label_cost(labels, label):
        set_label(labels, label, cost, source, vehicle_type)


def skip_vehicles(labels: Ints, first: int, states: int) -> None:
    for label in range(first, first + states - 1):
        words = view(labels, LABEL_WORDS * label, LABEL_WORDS)
        relax(labels, label + 1, label_cost(labels, label), words[SOURCE], words[TYPE])


def extend(
    p: Problem, fleet: FleetGraph, labels: Ints, tour: Ints, position: int, state: int, edge: Ints
) -> None:
    """Try each piece that starts at a position, along an edge into a state."""
    source, vehicle_type = position * fleet.states + edge[0], edge[1]
    cost = label_cost(labels, source)
    if cost == UNUSABLE:
        return
    vehicle = row(fleet.vehicles, 0)[row(fleet.first_vehicle, 0)[vehicle_type]]
    here, depot = p.place[head(p, vehicle)], p.place[tail(p, vehicle)]
    cost += p.fixed_cost[vehicle] - p.distance[here * p.places + depot]  # it goes home anyway
    room, spare = wide(p.capacity[vehicle]), wide(p.time_limit[vehicle])
    clock, closes = wide(p.opens[head(p, vehicle)]), p.closes[tail(p, vehicle)]
    for end in range(position + 1, p.orders + 1):
        order = tour[end - 1]
        room, clock = room - p.demand[order], leave_after(p, clock, here, order)
        if p.timing != UNTIMED:
            spare -= drive(p, here, order) + p.service[order]
        if room < 0 or spare < 0 or clock == NEVER:
            return
        cost, here = cost + p.distance[here * p.places + order], order
        home = drive(p, order, depot)
        if home <= spare and (p.timing != WINDOWS or clock + home <= closes):
            total = cost + p.distance_into[depot * p.places + order]
            relax(labels, end * fleet.states + state, total, source, vehicle_type)


def link_pieces(
    p: Problem, fleet: FleetGraph, labels: Ints, tour: Ints, used: Ints, links: Ints
) -> bool:
    """Give the best path's pieces to each type's vehicles in turn, if there are enough of those."""
    best, first_vehicle = p.orders * fleet.states, row(fleet.first_vehicle, 0)
    for label in range(best, best + fleet.states):
        best = label if label_cost(labels, label) < label_cost(labels, best) else best
    for vehicle_type in range(fleet.types):
        used[vehicle_type] = first_vehicle[vehicle_type]
    label = best
    while label >= fleet.states:
        vehicle_type = labels[LABEL_WORDS * label + TYPE]
        if vehicle_type != NONE:
            used[vehicle_type] += 1
            if used[vehicle_type] > first_vehicle[vehicle_type + 1]:
                return False
        label = labels[LABEL_WORDS * label + SOURCE]
    for vehicle in range(p.vehicles):
        links[head(p, vehicle)] = tail(p, vehicle)
    while best >= fleet.states:
        source, vehicle_type = (
            labels[LABEL_WORDS * best + SOURCE],
            labels[LABEL_WORDS * best + TYPE],
        )
        start, end, best = source // fleet.states, best // fleet.states, source
        if vehicle_type == NONE:
            links[tour[start]] = NONE
            continue
        used[vehicle_type] -= 1
        vehicle = row(fleet.vehicles, 0)[used[vehicle_type]]
        node = head(p, vehicle)
        for position in range(start, end):
            links[node], node = tour[position], tour[position]
        links[node] = tail(p, vehicle)
    return True
