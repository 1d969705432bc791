"""The search's scans for insertions, made lighter so that they fit a GPU's registers.

They make the quick tests of windows, loads and limits only. No infeasible move gets through, since
each is evaluated. They price a vehicle's time as if an insertion changed none of its waiting.
"""

from cuda_kernels.constraints.costs import at_rates
from cuda_kernels.constraints.insertion import better_in, cheapest_above
from cuda_kernels.constraints.layout import Insertion
from cuda_kernels.constraints.limits import limits_fit
from cuda_kernels.constraints.loads import load_fits
from cuda_kernels.routing.problem import Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import Function, with_module


def may_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    return load_fits(p, s, i) and limits_fit(p, s, i)


def price_without_waiting(p: Problem, s: Routes, i: Insertion) -> int:
    return at_rates(p, i.vehicle, i.distance, i.driving, i.service, i.driving + i.service)


def _lighter(scan: Function) -> Function:
    return with_module(with_module(scan, "fits", may_fit), "price_of", price_without_waiting)


scan_trip, scan_plan = _lighter(better_in), _lighter(cheapest_above)
