"""Cluster-centre assignment: each order goes to the vehicle of the nearest centre that has room.

Genes hold x and y in turn, `clusters` pairs for each vehicle, within `REACH` of the origin.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import (
    EXTENT,
    INDEX,
    NO_MOVE,
    NONE,
    NOWHERE,
    Problem,
    head,
)
from cuda_kernels.runtime.team import Ints, narrow, rank, size, sync, team_min, team_sum, view, wide

REACH = 4 * EXTENT  # differences from here to any order fit 16 bits, and their squares' sum 32


class Assignment(NamedTuple):
    vehicle: Ints  # [orders] or NONE
    room: Ints  # [vehicles] the remaining capacity
    queue: Ints  # [orders + vehicles] links each vehicle's head to its orders, largest first
    points: Ints  # [clusters, vehicles] the centres, in rows that line up with `room`
    vehicles: int  # that have centres
    clusters: int


def as_point(x: int, y: int) -> int:
    """Both coordinates in one word."""
    return (y << 16) + x + REACH


def set_centre(a: Assignment, vehicle: int, cluster: int, x: int, y: int) -> None:
    a.points[cluster * a.vehicles + vehicle] = as_point(x, y)


def load_centres(a: Assignment, genes: Ints) -> None:
    for cluster in range(a.clusters):
        for vehicle in range(rank(), a.vehicles, size()):
            centre = vehicle * a.clusters + cluster
            set_centre(a, vehicle, cluster, genes[2 * centre], genes[2 * centre + 1])
    sync()  # every thread reads every centre


def squared_distance(p: Problem, place: int, point: int) -> int:
    across, up = narrow(p.x[place] + REACH - (point & 0xFFFF)), narrow(p.y[place] - (point >> 16))
    return narrow(across * across + up * up)


def nearest_centres(p: Problem, a: Assignment) -> None:
    """Give each order the vehicle of its nearest centre, whatever the room."""
    for order in range(rank(), p.orders, size()):
        best = NO_MOVE
        for cluster in range(a.clusters):
            points = view(a.points, cluster * a.vehicles, a.vehicles)
            for vehicle in range(a.vehicles):
                squared = squared_distance(p, order, points[vehicle])
                best = min(best, wide(squared) << 32 | vehicle & INDEX)
        a.vehicle[order] = best & INDEX


def nearest_with_room(p: Problem, a: Assignment, order: int) -> int:
    best = NO_MOVE
    for vehicle in range(rank(), a.vehicles, size()):
        least = narrow(NOWHERE)
        for cluster in range(a.clusters):
            least = min(least, squared_distance(p, order, a.points[cluster * a.vehicles + vehicle]))
        barred = narrow(a.room[vehicle] - p.demand[order]) >> 31 & NOWHERE  # no branch to guess
        best = min(best, (least | barred) << 32 | vehicle)
    best = team_min(best)
    return NONE if best >= NO_MOVE else best & INDEX


def load(p: Problem, a: Assignment, order: int) -> bool:
    """Put an order on the vehicle of its nearest centre, if that has room."""
    vehicle = a.vehicle[order]
    left = a.room[vehicle] - p.demand[order]
    if left >= 0:
        a.room[vehicle] = left
    return left >= 0


def assign_to_centres(p: Problem, a: Assignment) -> None:
    """Fill the vehicles with the largest orders first. An order with no room anywhere gets NONE."""
    nearest_centres(p, a)
    for vehicle in range(rank(), p.vehicles, size()):
        a.room[vehicle] = p.capacity[vehicle]
    sync()  # thread 0 reads every order's vehicle
    done = 0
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
        vehicle = nearest_with_room(p, a, order)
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


def cluster_spread(p: Problem, a: Assignment) -> int:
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
            total += root(squared_distance(p, order, a.points[centre]))
    for vehicle in range(rank(), p.vehicles, size()):
        if a.queue[head(p, vehicle)] != NONE:
            for node in range(head(p, vehicle), p.orders + 2 * p.vehicles, p.vehicles):
                total += root(squared_distance(p, p.place[node], a.points[vehicle]))
    return team_sum(total)
