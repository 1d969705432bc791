"""A pick-up and its delivery move as one job, which goes by the pick-up's number.

Given for each order: its delivery or NONE, and its pick-up or NONE.
"""

from cuda_kernels.constraints.layout import SHIPMENTS, given, has
from cuda_kernels.routing.problem import NONE, Problem
from cuda_kernels.routing.routes import Routes


def delivery_of(p: Problem, order: int) -> int:
    return given(p, SHIPMENTS)[2 * order] if has(p, SHIPMENTS) else NONE


def pickup_of(p: Problem, order: int) -> int:
    return given(p, SHIPMENTS)[2 * order + 1] if has(p, SHIPMENTS) else NONE


def is_job(p: Problem, order: int) -> bool:
    return pickup_of(p, order) == NONE


def lacks_partner(p: Problem, s: Routes, order: int) -> bool:
    partner = max(delivery_of(p, order), pickup_of(p, order))
    return partner != NONE and s.vehicle[partner] == NONE
