"""The three questions that the search puts to the rules. A new rule adds its answers here.

`review` is exact, and sets what each rule keeps. `admits` and `fits` take constant time, and may
say yes too often: each insertion is reviewed once it is made.
"""

from cuda_kernels.constraints.breaks import breaks_fit, review_breaks
from cuda_kernels.constraints.compatibility import has_access, review_access
from cuda_kernels.constraints.costs import review_cost
from cuda_kernels.constraints.layout import Insertion
from cuda_kernels.constraints.legs import is_driven, is_offered, measure
from cuda_kernels.constraints.limits import limits_admit, limits_fit, review_limits
from cuda_kernels.constraints.loads import load_admitted, load_fits, review_loads
from cuda_kernels.constraints.releases import release_fits, review_releases
from cuda_kernels.constraints.shift_duration import (
    elapsed_fits,
    elapsed_holds,
    least_elapsed,
    review_elapsed,
)
from cuda_kernels.constraints.windows import review_windows
from cuda_kernels.routing.problem import UNTIMED, Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import outlined

BROKEN = 1 << 48  # more than any change in cost


@outlined
def review(p: Problem, s: Routes, vehicle: int) -> int:
    """For one thread. Returns the change in a vehicle's cost, plus BROKEN if it breaks a rule."""
    totals, elapsed = measure(p, s, vehicle), 0
    holds = review_loads(p, s, vehicle) & review_limits(p, s, vehicle, totals)
    holds &= review_access(p, s, vehicle)
    if p.timing != UNTIMED:
        review_releases(p, s, vehicle)
        last = review_windows(p, s, vehicle)
        if holds and totals.stops and s.leave[last] <= p.closes[last]:
            elapsed = least_elapsed(p, s, vehicle, last)
        review_breaks(p, s, vehicle, last)
        elapsed = max(elapsed, review_elapsed(p, s, vehicle, last))
        holds &= s.leave[last] <= p.closes[last] and elapsed_holds(p, vehicle, elapsed)
    is_idle = not (totals.stops or is_driven(p, s, vehicle))
    change = review_cost(p, s, vehicle, totals, 0 if is_idle or not holds else elapsed)
    return change + (0 if holds or is_idle else BROKEN)


def admits(p: Problem, s: Routes, order: int, row: int, stops: int) -> bool:
    """Whether a trip could take a job of so many stops anywhere."""
    return (
        is_offered(p, s, row)
        and p.demand[order] <= s.room[row]
        and has_access(p, order, row)
        and load_admitted(p, s, order, row)
        and limits_admit(p, s, row, stops)
    )


def fits(p: Problem, s: Routes, i: Insertion) -> bool:
    """For an insertion that keeps the windows."""
    if not (load_fits(p, s, i) and limits_fit(p, s, i)):
        return False
    return p.timing == UNTIMED or (
        release_fits(p, s, i) and elapsed_fits(p, s, i) and breaks_fit(p, s, i)
    )
