"""`time_plans` on the rich timetable. A day that has no need of it does not compile it."""

from cuda_kernels.runtime.binding import kernel_with
from cuda_kernels.simulation.timing import rich
from cuda_kernels.simulation.timing.departures import time_plans

time_rich_plans = kernel_with(time_plans, "timetable", rich, "time_rich_plans", __name__)
