"""A price on working time: the worth of the spare time that it uses up, and that of `balance`.

The cost is `busy * rate`, with a rate that rises in a straight line as the vehicle gets busier.
"""

from cuda_kernels.constraints.layout import POINT, SPARE_TIME, Insertion, has, of_row
from cuda_kernels.constraints.legs import unbroken_time
from cuda_kernels.routing.problem import Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import wide

# Given for each row: the rate with no work; its slope, with a binary point of its own; and the
# most time that can be spent, which keeps the products within 64 bits.
FIRST_RATE, SLOPE, SLOPE_POINT, AVAILABLE = range(4)


def cost_of_time(p: Problem, vehicle: int, busy: int) -> int:
    spent = min(max(wide(busy), 0), wide(of_row(p, SPARE_TIME, AVAILABLE, vehicle)))
    rise = spent * of_row(p, SPARE_TIME, SLOPE, vehicle)
    rise >>= of_row(p, SPARE_TIME, SLOPE_POINT, vehicle)
    return spent * (of_row(p, SPARE_TIME, FIRST_RATE, vehicle) + rise) >> POINT


def evaluate_spare_time(p: Problem, s: Routes, vehicle: int) -> int:
    """The cost of all that a measured vehicle has to do."""
    if not has(p, SPARE_TIME):
        return 0
    return cost_of_time(p, vehicle, unbroken_time(p, s, vehicle))


def spare_time_price(p: Problem, s: Routes, i: Insertion) -> int:
    """What an insertion adds to that cost."""
    if not has(p, SPARE_TIME):
        return 0
    busy = wide(unbroken_time(p, s, i.vehicle))
    with_it = cost_of_time(p, i.vehicle, busy + i.driving + i.service)
    return with_it - cost_of_time(p, i.vehicle, busy)
