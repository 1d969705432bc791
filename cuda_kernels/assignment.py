"""Cluster-centre assignment: each order goes to the vehicle of the nearest centre that has room.

`centres` holds x and y in turn, `clusters` pairs for each vehicle, within `REACH` of the origin.
"""

from typing import NamedTuple

from cuda_kernels.problem import EXTENT, INDEX, NO_MOVE, NONE, NOWHERE, Problem, head, node_array
from cuda_kernels.team import Ints, narrow, rank, size, sync, team_min, team_sum

ASSIGNMENT_SLOTS = 4
REACH = 4 * EXTENT  # squared distances from here to any order fit 32 bits


class Assignment(NamedTuple):
    queue: Ints  # [orders + vehicles] links each vehicle's head to its orders, largest first
    centre: Ints  # [orders] the centre that took each order, or NONE
    nearest: Ints  # [orders] the squared distance to the nearest centre
    room: Ints  # [vehicles]


def assignment_in(p: Problem, work: Ints, slot: int) -> Assignment:
    return Assignment(
        node_array(p, work, slot),
        node_array(p, work, slot + 1),
        node_array(p, work, slot + 2),
        node_array(p, work, slot + 3),
    )


def squared_distance(p: Problem, place: int, x: int, y: int) -> int:
    across, up = narrow(p.x[place] - x), narrow(p.y[place] - y)
    return narrow(across * across + up * up)


def nearest_centres(p: Problem, a: Assignment, centres: Ints, count: int) -> None:
    for order in range(rank(), p.orders, size()):
        a.nearest[order], a.centre[order] = NOWHERE, 0
    for centre in range(count):
        x, y = centres[2 * centre], centres[2 * centre + 1]
        for order in range(rank(), p.orders, size()):
            squared, least, owner = (
                squared_distance(p, order, x, y),
                a.nearest[order],
                a.centre[order],
            )
            # Centres ascend, so a maximum does it; a choice would become a slow masked store.
            a.centre[order] = max(owner, narrow(centre) if squared < least else narrow(0))
            a.nearest[order] = min(squared, least)
    for vehicle in range(rank(), p.vehicles, size()):
        a.room[vehicle] = p.room[vehicle]
    sync()  # thread 0 reads every order's centre


def nearest_with_room(
    p: Problem, a: Assignment, order: int, centres: Ints, count: int, clusters: int
) -> int:
    best = NO_MOVE
    for vehicle in range(rank(), narrow(count) // narrow(clusters), size()):
        if a.room[vehicle] >= p.demand[order]:
            for centre in range(vehicle * clusters, (vehicle + 1) * clusters):
                squared = squared_distance(p, order, centres[2 * centre], centres[2 * centre + 1])
                best = min(best, squared << 32 | centre)
    best = team_min(best)
    return NONE if best == NO_MOVE else best & INDEX


def owner_of(centre: int, clusters: int) -> int:
    """centre // clusters by a multiplication: exact for fewer than 2**20 centres."""
    return (centre * ((1 << 40) // clusters + 1)) >> 40


def load(p: Problem, a: Assignment, order: int, clusters: int) -> bool:
    """Put an order on the vehicle of its nearest centre, if that has room."""
    vehicle = owner_of(a.centre[order], clusters)
    left = a.room[vehicle] - p.demand[order]
    if left >= 0:
        a.room[vehicle] = left
    return left >= 0


def assign_to_centres(p: Problem, a: Assignment, centres: Ints, count: int, clusters: int) -> None:
    """Fill the vehicles with the largest orders first. An order with no room anywhere gets NONE."""
    nearest_centres(p, a, centres, count)
    done = 0
    while True:
        stuck = 0
        if rank() == 0:  # runs on until an order does not fit its centre
            stuck = done
            while stuck < p.orders and load(p, a, p.largest_first[stuck], clusters):
                stuck += 1
        stuck = team_sum(stuck)
        if stuck == p.orders:
            return
        order, done = p.largest_first[stuck], stuck + 1
        centre = nearest_with_room(p, a, order, centres, count, clusters)
        if rank() == 0:
            a.centre[order] = centre
            if centre != NONE:
                a.room[owner_of(centre, clusters)] -= p.demand[order]


def queue_orders(p: Problem, queue: Ints, choice: Ints, clusters: int) -> None:
    """Queue each order for the vehicle that owns its `choice`, unless that is NONE.

    Each thread goes through all orders and picks out those of its own vehicles.
    """
    for vehicle in range(rank(), p.vehicles, size()):
        queue[head(p, vehicle)] = NONE
    for turn in range(p.orders - 1 if rank() < p.vehicles else NONE, NONE, -1):
        order = p.largest_first[turn]
        centre = choice[order]
        if centre != NONE and owner_of(centre, clusters) % size() == rank():
            first = head(p, owner_of(centre, clusters))
            queue[order], queue[first] = queue[first], order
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
        centre = a.centre[order]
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
