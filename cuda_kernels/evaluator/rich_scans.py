"""The search's scans for insertions, made lighter so that they fit a GPU's registers.

No answer changes: each move is evaluated anyway, and the evaluator takes no price on spare time.
"""

from cuda_kernels.constraints.insertion import better_in, cheapest_above
from cuda_kernels.constraints.layout import Insertion
from cuda_kernels.routing.problem import Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import Function, with_module


def breaks_may_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    return True


def no_price(p: Problem, s: Routes, i: Insertion) -> int:
    return 0


def _lighter(scan: Function) -> Function:
    without_breaks = with_module(scan, "breaks_fit", breaks_may_fit)
    return with_module(without_breaks, "spare_time_price", no_price)


scan_trip, scan_plan = _lighter(better_in), _lighter(cheapest_above)
