"""What `write_problems` asks of a route model, as the plain one answers it."""

from cuda_kernels.routing.problem import DEADLINES, UNTIMED, WINDOWS, Problem
from cuda_kernels.runtime.team import wide
from cuda_kernels.search.tuning import LONGEST_ARC, LONGEST_DAY
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.packing.members import PROBLEM, Members
from cuda_kernels.simulation.packing.units import Units, extent_of, time_left, unit_for
from cuda_kernels.simulation.records import DAY, ORDER, Day, so_far


def units_for(d: Day, m: Members, early: int) -> Units:
    """The finest units in which no sum overflows, and how much of the clock the problem needs."""
    e, timing = extent_of(d, m), UNTIMED
    for k in range(m.record[PROBLEM.rows]):
        timing = DEADLINES if time_left(d, m, k, early, False) < e.work else timing
    timing = WINDOWS if e.has_windows or m.record[PROBLEM.most_trips] > 1 else timing
    cost = unit_for(max(so_far(d, ORDER.longest_arc), e.dearest), LONGEST_ARC)
    time = unit_for(plus(e.last_wait, e.work) - e.origin, LONGEST_DAY)
    if so_far(d, ORDER.time_is_distance) and timing != UNTIMED:
        cost = max(cost, time)  # so that one matrix may serve as both
    return Units(cost, time, cost, e.origin, wide(INFINITE), wide(timing), early)


def is_mixed(d: Day, m: Members) -> bool:
    """Whether it matters which vehicles are used."""
    return d.record[DAY.is_mixed] > 0


def write_constraints(d: Day, m: Members, p: Problem, units: Units) -> None:
    """A plain problem has no constraint data."""
