"""The search's scans for insertions, less their quick test of breaks.

Each move is evaluated anyway, so no answer changes. With that test a GPU runs out of registers.
"""

from cuda_kernels.constraints.insertion import better_in, cheapest_above
from cuda_kernels.constraints.layout import Insertion
from cuda_kernels.routing.problem import Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import with_module


def breaks_may_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    return True


scan_trip = with_module(better_in, "breaks_fit", breaks_may_fit)
scan_plan = with_module(cheapest_above, "breaks_fit", breaks_may_fit)
