"""A set-up comes before a service, unless the vehicle is at that site already.

Given beside each order's set-up: a label for each place, which equal sites share.
"""

from cuda_kernels.constraints.layout import SITES, block_of, given, has
from cuda_kernels.routing.problem import Problem

SETUP = block_of("setup")


def service_after(p: Problem, order: int, origin: int) -> int:
    if not has(p, SETUP) or given(p, SITES)[origin] == given(p, SITES)[order]:
        return p.service[order]
    return p.service[order] + given(p, SETUP)[order]


def service_between(p: Problem, order: int, origin: int, target: int) -> int:
    """What it adds at least: it may take over the set-up of the stop that follows."""
    return min(service_after(p, order, origin), service_after(p, order, target))
