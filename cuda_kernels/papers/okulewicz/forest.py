"""Kruskal's algorithm, stopping short of trees that no vehicle could carry."""

from typing import NamedTuple

from cuda_kernels.routing.problem import INDEX, NO_MOVE, NONE, Problem, load_problem, node_array
from cuda_kernels.runtime.team import Ints, Table, rank, row, size, sync, team_min
from cuda_kernels.runtime.variants import Problems

FOREST_SLOTS = 3


class Forest(NamedTuple):
    """Nodes are the orders and the vehicles under way. A tree is named by its highest node."""

    tree: Ints  # [nodes]
    load: Ints  # [nodes] of the tree with that name
    partner: Ints  # [orders] the nearest node that it may still join, or NONE
    length: Ints  # [orders] and how far that is


def may_join(p: Problem, f: Forest, capacity: int, node: int, other: int) -> bool:
    low, high = min(f.tree[node], f.tree[other]), max(f.tree[node], f.tree[other])
    limit = p.capacity[high - p.orders] if high >= p.orders else capacity
    return low != high and low < p.orders and f.load[low] + f.load[high] <= limit


def find_partner(p: Problem, f: Forest, capacity: int, order: int) -> None:
    best = NO_MOVE
    for other in range(p.orders + p.under_way):
        move = p.distance_into[order * p.places + p.place[other]] << 32 | other
        if move < best and may_join(p, f, capacity, order, other):
            best = move
    f.partner[order], f.length[order] = NONE if best == NO_MOVE else best & INDEX, best >> 32


def grow_forest(team: int, work: Ints, problems: Problems, trees: Table) -> None:
    """A team per problem labels each order, and each vehicle under way, with its tree."""
    p = load_problem(problems, team)
    f = Forest(
        tree=row(trees, team),
        load=node_array(p, work, 0),
        partner=node_array(p, work, 1),
        length=node_array(p, work, 2),
    )
    nodes, capacity = p.orders + p.under_way, 0
    for vehicle in range(p.vehicles):
        capacity = max(capacity, p.capacity[vehicle])
    for node in range(rank(), nodes, size()):
        f.tree[node], f.load[node] = node, p.demand[node] if node < p.orders else 0
        f.partner[node] = node
    while True:
        sync()  # the trees are up to date
        best = NO_MOVE
        for order in range(rank(), p.orders, size()):
            # Trees only grow, so a partner stays the nearest for as long as it stays possible.
            if f.partner[order] != NONE and not may_join(p, f, capacity, order, f.partner[order]):
                find_partner(p, f, capacity, order)
            if f.partner[order] != NONE:
                best = min(best, f.length[order] << 32 | order)
        best = team_min(best)
        if best == NO_MOVE:
            return
        one, other = f.tree[best & INDEX], f.tree[f.partner[best & INDEX]]
        sync()  # every thread has both names before one of them goes
        for node in range(rank(), nodes, size()):
            if f.tree[node] == min(one, other):
                f.tree[node] = max(one, other)
        if rank() == 0:
            f.load[max(one, other)] += f.load[min(one, other)]
