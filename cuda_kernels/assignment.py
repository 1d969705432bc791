"""Cluster-centre assignment: each order goes to the vehicle of the nearest centre that has room.

`centres` holds x and y in turn, `clusters` pairs for each vehicle, within `REACH` of the origin.
"""

from typing import NamedTuple

from cuda_kernels.problem import (
    EXTENT,
    INDEX,
    NO_MOVE,
    NONE,
    NOWHERE,
    Problem,
    head,
    node_array,
    node_count,
)
from cuda_kernels.team import Ints, narrow, rank, size, sync, team_min, team_sum, view

ASSIGNMENT_SLOTS = 4
REACH = 4 * EXTENT  # squared distances from here to any order fit 32 bits


class Assignment(NamedTuple):
    vehicle: Ints  # [orders] or NONE
    nearest: Ints  # [orders] the squared distance to the nearest centre
    room: Ints  # [vehicles]
    # Links each vehicle's head to its orders, largest first. Building tours spares this slot.
    queue: Ints  # [orders + vehicles]
    x: Ints  # [clusters, vehicles] the centres, in rows that line up with `room`
    y: Ints


def assignment_in(p: Problem, work: Ints, slot: int, centres: int) -> Assignment:
    """It takes ASSIGNMENT_SLOTS, and then two words for each centre."""
    end = (slot + ASSIGNMENT_SLOTS) * node_count(p)
    return Assignment(
        node_array(p, work, slot),
        node_array(p, work, slot + 1),
        node_array(p, work, slot + 2),
        node_array(p, work, slot + 3),
        view(work, end, centres),
        view(work, end + centres, centres),
    )


def squared_distance(p: Problem, place: int, x: int, y: int) -> int:
    across, up = narrow(p.x[place] - x), narrow(p.y[place] - y)
    return narrow(across * across + up * up)


def claim_nearer(p: Problem, a: Assignment, owner: int, x: int, y: int) -> None:
    """Give a centre the orders to which it is the nearest so far."""
    for order in range(rank(), p.orders, size()):
        squared, least = squared_distance(p, order, x, y), a.nearest[order]
        # Owners ascend, so a maximum does it; a choice would become a slow masked store.
        a.vehicle[order] = max(a.vehicle[order], narrow(owner) if squared < least else narrow(0))
        a.nearest[order] = min(squared, least)


def nearest_centres(p: Problem, a: Assignment, centres: Ints, vehicles: int, clusters: int) -> None:
    for order in range(rank(), p.orders, size()):
        a.nearest[order], a.vehicle[order] = NOWHERE, 0
    for vehicle in range(vehicles):
        for cluster in range(clusters):
            centre, copy = vehicle * clusters + cluster, cluster * vehicles + vehicle
            x, y = centres[2 * centre], centres[2 * centre + 1]
            if rank() == copy % size():
                a.x[copy], a.y[copy] = x, y
            claim_nearer(p, a, vehicle, x, y)
    for vehicle in range(rank(), p.vehicles, size()):
        a.room[vehicle] = p.room[vehicle]
    sync()  # thread 0 reads every order's vehicle


def nearest_with_room(p: Problem, a: Assignment, order: int, vehicles: int, clusters: int) -> int:
    best, demand = NO_MOVE, p.demand[order]
    for cluster in range(clusters):
        x, y = view(a.x, cluster * vehicles, vehicles), view(a.y, cluster * vehicles, vehicles)
        for vehicle in range(rank(), vehicles, size()):
            squared = squared_distance(p, order, x[vehicle], y[vehicle])
            barred = narrow(a.room[vehicle] - demand) >> 31 & NOWHERE  # a branch would be a guess
            best = min(best, (squared | barred) << 32 | vehicle)
    best = team_min(best)
    return NONE if best >= NO_MOVE else best & INDEX


def load(p: Problem, a: Assignment, order: int) -> bool:
    """Put an order on the vehicle of its nearest centre, if that has room."""
    vehicle = a.vehicle[order]
    left = a.room[vehicle] - p.demand[order]
    if left >= 0:
        a.room[vehicle] = left
    return left >= 0


def assign_to_centres(p: Problem, a: Assignment, centres: Ints, count: int, clusters: int) -> None:
    """Fill the vehicles with the largest orders first. An order with no room anywhere gets NONE."""
    done, vehicles = 0, count // clusters
    nearest_centres(p, a, centres, vehicles, clusters)
    while True:
        stuck = 0
        if rank() == 0:  # runs on until an order does not fit its centre
            stuck = done
            while stuck < p.orders and load(p, a, p.largest_first[stuck]):
                stuck += 1
        stuck = team_sum(stuck)
        if stuck == p.orders:
            return
        order, done = p.largest_first[stuck], stuck + 1
        vehicle = nearest_with_room(p, a, order, vehicles, clusters)
        if rank() == 0:
            a.vehicle[order] = vehicle
            if vehicle != NONE:
                a.room[vehicle] -= p.demand[order]


def queue_orders(p: Problem, queue: Ints, choice: Ints, lengths: Ints) -> None:
    """Queue each order for the vehicle of its `choice`, unless that is NONE, and count them.

    Each thread goes through all orders and picks out those of its own vehicles.
    """
    for vehicle in range(rank(), p.vehicles, size()):
        queue[head(p, vehicle)], lengths[vehicle] = NONE, 0
    for turn in range(p.orders - 1 if rank() < p.vehicles else NONE, NONE, -1):
        order = p.largest_first[turn]
        vehicle = choice[order]
        if vehicle != NONE and vehicle % size() == rank():
            queue[order], queue[head(p, vehicle)] = queue[head(p, vehicle)], order
            lengths[vehicle] += 1
    sync()  # the queues are ready


def root(squared: int) -> int:
    """The integer square root of a 31-bit number."""
    result = 0
    for bit in range(15, -1, -1):
        trial = result | 1 << bit
        result = trial if trial * trial <= squared else result
    return result


def cluster_spread(p: Problem, a: Assignment, centres: Ints) -> int:
    """COST1 of Okulewicz and Mańdziuk, for one centre per vehicle, in coordinate units.

    It is the distance from each order to its centre, plus the way to each used centre and home.
    An order without a centre counts as a trip across the map and back.
    """
    total = 0
    for order in range(rank(), p.orders, size()):
        centre = a.vehicle[order]
        if centre == NONE:
            total += 4 * EXTENT
        else:
            total += root(squared_distance(p, order, centres[2 * centre], centres[2 * centre + 1]))
    for vehicle in range(rank(), p.vehicles, size()):
        if a.queue[head(p, vehicle)] != NONE:
            x, y = centres[2 * vehicle], centres[2 * vehicle + 1]
            for node in range(head(p, vehicle), p.orders + 2 * p.vehicles, p.vehicles):
                total += root(squared_distance(p, p.place[node], x, y))
    return team_sum(total)
