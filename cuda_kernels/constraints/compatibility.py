"""Which rows may take an order: skills, named vehicles, goods on board and trips that have left.

Given: a flag for each order and row.
"""

from cuda_kernels.constraints.layout import COMPATIBILITY, given, has
from cuda_kernels.constraints.legs import last_row
from cuda_kernels.routing.problem import Problem, head
from cuda_kernels.routing.routes import Routes


def is_compatible(p: Problem, order: int, row: int) -> bool:
    return not has(p, COMPATIBILITY) or given(p, COMPATIBILITY)[order * p.vehicles + row] > 0


def evaluate_compatibility(p: Problem, s: Routes, vehicle: int) -> bool:
    for row in range(vehicle, last_row(p, vehicle) + 1 if has(p, COMPATIBILITY) else 0):
        node = s.next[head(p, row)]
        while node < p.orders:
            if not is_compatible(p, node, row):
                return False
            node = s.next[node]
    return True
