"""A trip leaves the depot only once its orders are released. Given: each order's release."""

from cuda_kernels.constraints.layout import (
    LEGS,
    RELEASES,
    Insertion,
    at_nodes,
    at_rows,
    given,
    has,
)
from cuda_kernels.constraints.legs import BUSY, last_row
from cuda_kernels.routing.problem import Problem, head
from cuda_kernels.routing.routes import Routes


def evaluate_releases(p: Problem, s: Routes, vehicle: int) -> None:
    """It keeps each trip's last release, which the clock then waits for."""
    for row in range(vehicle, last_row(p, vehicle) + 1 if has(p, RELEASES) else 0):
        node, release = s.next[head(p, row)], 0
        while node < p.orders:
            node, release = s.next[node], max(release, given(p, RELEASES)[node])
        at_rows(p, s, RELEASES, 0)[row] = release


def release_of(p: Problem, s: Routes, row: int) -> int:
    return at_rows(p, s, RELEASES, 0)[row] if has(p, RELEASES) else 0


def leaves_at(p: Problem, s: Routes, order: int, node: int) -> int:
    """The earliest departure from a node, if its trip waits for this order too."""
    if not has(p, RELEASES):
        return s.leave[node]
    busy = at_nodes(p, s, LEGS, BUSY)
    way = busy[node] - busy[head(p, s.vehicle[node])]
    return max(s.leave[node], given(p, RELEASES)[order] + way)


def release_fits(p: Problem, s: Routes, i: Insertion) -> bool:
    first = head(p, i.row)
    if not has(p, RELEASES) or i.after == first:
        return True
    return given(p, RELEASES)[i.order] + s.leg[first] <= s.latest[first]
