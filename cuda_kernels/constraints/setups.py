"""A set-up comes before a service, unless the vehicle is at that site already.

Given: each order's set-up, then a label for each place that equal sites share.
"""

from cuda_kernels.constraints.layout import SETUPS, given, has
from cuda_kernels.routing.problem import Problem


def service_after(p: Problem, order: int, origin: int) -> int:
    if not has(p, SETUPS):
        return p.service[order]
    data = given(p, SETUPS)
    is_there = data[p.orders + origin] == data[p.orders + order]
    return p.service[order] + (0 if is_there else data[order])


def service_between(p: Problem, order: int, origin: int, target: int) -> int:
    """What it adds at least: it may take over the set-up of the stop that follows."""
    return min(service_after(p, order, origin), service_after(p, order, target))
