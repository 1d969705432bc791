"""The search's scans for insertions, made lighter so that they fit a GPU's registers.

They test only loads, limits and the outer ends of windows. No infeasible move gets through, since
each is evaluated. They price a vehicle's time as if an insertion changed none of its waiting.
"""

from cuda_kernels.constraints.costs import at_rates
from cuda_kernels.constraints.insertion import better_in, better_with_delivery, cheapest_above
from cuda_kernels.constraints.layout import GAPS, RELEASES, Insertion, has
from cuda_kernels.constraints.limits import limits_fit
from cuda_kernels.constraints.loads import load_fits
from cuda_kernels.constraints.setups import SETUP
from cuda_kernels.routing.problem import Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import Function, with_module


def may_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    return load_fits(p, s, i) and limits_fit(p, s, i)


def price_without_waiting(p: Problem, s: Routes, i: Insertion) -> int:
    return at_rates(p, i.vehicle, i.distance, i.driving, i.service, i.driving + i.service)


def is_heeded(p: Problem, block: int) -> bool:
    """Stands in for `has`. Without these three constraints, every time is only earlier."""
    return block != GAPS and block != RELEASES and block != SETUP and has(p, block)


def _lighter(scan: Function, fits: Function) -> Function:
    for name, stand_in in ("has", is_heeded), ("fits", fits), ("price_of", price_without_waiting):
        scan = with_module(scan, name, stand_in)
    return scan


_scan_deliveries = _lighter(better_with_delivery, limits_fit)  # it tests the load on its way
scan_trip = with_module(_lighter(better_in, may_fit), "better_with_delivery", _scan_deliveries)
scan_plan = with_module(cheapest_above, "better_in", scan_trip)
