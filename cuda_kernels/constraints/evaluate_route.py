"""The three questions that the search puts to the constraints. A new one adds its answers here.

`evaluate_route` is exact. `admits` and `fits` take constant time and may say yes too often, since
each insertion is evaluated once it is made. So only the first is needed; the others add speed.
"""

from cuda_kernels.constraints.breaks import breaks_fit, evaluate_breaks, has_breaks
from cuda_kernels.constraints.compatibility import evaluate_compatibility, is_compatible
from cuda_kernels.constraints.costs import evaluate_cost
from cuda_kernels.constraints.lateness import evaluate_lateness, least_hours
from cuda_kernels.constraints.layout import LATENESS, RIDES, SHIFT_DURATION, Insertion, has
from cuda_kernels.constraints.legs import is_driven, is_offered, measure
from cuda_kernels.constraints.limits import evaluate_limits, limits_admit, limits_fit
from cuda_kernels.constraints.loads import evaluate_loads, load_admitted, load_fits
from cuda_kernels.constraints.releases import evaluate_releases, release_fits
from cuda_kernels.constraints.rides import evaluate_rides, rides_fit
from cuda_kernels.constraints.shift_duration import (
    evaluate_shift_duration,
    least_shift_duration,
    shift_duration_fits,
    shift_duration_holds,
)
from cuda_kernels.constraints.windows import evaluate_windows
from cuda_kernels.routing.problem import UNTIMED, Problem, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import outlined

BROKEN = 1 << 48  # more than any change in cost


@outlined
def evaluate_route(p: Problem, s: Routes, vehicle: int) -> int:
    """For one thread. Returns the change in a vehicle's cost, plus BROKEN if it is infeasible."""
    totals, shift_duration, lateness = measure(p, s, vehicle), 0, 0
    holds = evaluate_loads(p, s, vehicle) & evaluate_limits(p, s, vehicle, totals)
    holds &= evaluate_compatibility(p, s, vehicle)
    if p.timing != UNTIMED:
        evaluate_releases(p, s, vehicle)
        if has(p, RIDES):
            evaluate_rides(p, s, vehicle)
        last = tail(p, vehicle)
        if p.reloads or has(p, SHIFT_DURATION) or not has_breaks(p, vehicle):
            last = evaluate_windows(p, s, vehicle)  # otherwise the breaks set every time anew
            if holds and totals.stops and s.leave[last] <= p.closes[last]:
                shift_duration = least_shift_duration(p, s, vehicle, last)
        if has_breaks(p, vehicle):
            evaluate_breaks(p, s, vehicle, last)
        shift_duration = max(shift_duration, evaluate_shift_duration(p, s, vehicle, last))
        holds &= s.leave[last] <= p.closes[last] and shift_duration_holds(
            p, vehicle, shift_duration
        )
        if has(p, LATENESS):
            lateness = evaluate_lateness(p, s, vehicle, last)
            shift_duration = max(shift_duration, least_hours(p, s)[vehicle])
    is_idle = not (totals.stops or is_driven(p, s, vehicle))
    paid_time = 0 if is_idle or not holds else shift_duration
    change = evaluate_cost(p, s, vehicle, totals, paid_time, 0 if is_idle else lateness)
    return change + (0 if holds or is_idle else BROKEN)


def admits(p: Problem, s: Routes, order: int, row: int, stops: int) -> bool:
    """Whether a trip could take a job of so many stops anywhere."""
    return (
        is_offered(p, s, row)
        and p.demand[order] <= s.remaining_capacity[row]
        and is_compatible(p, order, row)
        and load_admitted(p, s, order, row)
        and limits_admit(p, s, row, stops)
    )


def fits(p: Problem, s: Routes, i: Insertion) -> bool:
    """For an insertion that keeps the windows."""
    if not (load_fits(p, s, i) and limits_fit(p, s, i)):
        return False
    if has(p, RIDES) and not rides_fit(p, s, i):
        return False
    return p.timing == UNTIMED or (
        release_fits(p, s, i) and shift_duration_fits(p, s, i) and breaks_fit(p, s, i)
    )
