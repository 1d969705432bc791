"""The time from setting off to the end, waiting included. A vehicle may set off late for it."""

from cuda_kernels.constraints.breaks import (
    LENGTH,
    READY,
    break_count,
    end_after,
    latest_from,
    of_break,
    set_dues,
)
from cuda_kernels.constraints.layout import (
    BREAKS,
    LEGS,
    NEVER,
    SHIFT_DURATION,
    Insertion,
    at_nodes,
    at_rows,
    has,
    of_row,
)
from cuda_kernels.constraints.legs import BUSY, unbroken_time
from cuda_kernels.routing.problem import Problem, head
from cuda_kernels.routing.routes import Routes

LIMIT, HAS_BEGUN, IS_PRICED = range(3)  # given for each row
SOONEST_END, LATEST_START = range(2)  # kept for each vehicle


def least_shift_duration(p: Problem, s: Routes, vehicle: int, last: int) -> int:
    """With breaks or gaps, by trying each way through the windows; otherwise 0.

    It uses the scratch memory of `breaks`, so it comes before that constraint's evaluation.
    """
    if not (has(p, SHIFT_DURATION) and has(p, BREAKS)) or of_row(
        p, SHIFT_DURATION, HAS_BEGUN, vehicle
    ):
        return 0
    enough = (
        0
        if of_row(p, SHIFT_DURATION, IS_PRICED, vehicle)
        else of_row(p, SHIFT_DURATION, LIMIT, vehicle)
    )
    least, node, counts = NEVER, head(p, vehicle), break_count(p, vehicle) + 1
    for first in range(counts):
        unbroken = unbroken_time(p, s, vehicle)
        for taken in range(first, counts):
            start = max(of_break(p, vehicle, first, READY), s.leave[node])
            while least > max(unbroken, enough):
                end = end_after(p, s, vehicle, start, first, taken)
                if end == NEVER:
                    break
                set_dues(p, s, vehicle, last, end, taken)
                start = max(start, latest_from(p, s, vehicle, node, first, s.leg[node]))
                least, start = min(least, end - start), start + 1  # past the window that binds
            unbroken += of_break(p, vehicle, taken, LENGTH)
    return least


def evaluate_shift_duration(p: Problem, s: Routes, vehicle: int, last: int) -> int:
    """Returns a lower bound, which is exact with no breaks and no gaps."""
    if not has(p, SHIFT_DURATION):
        return 0
    node = head(p, vehicle)
    start = (
        p.opens[node]
        if of_row(p, SHIFT_DURATION, HAS_BEGUN, vehicle)
        else s.latest[node] - s.leg[node]
    )
    at_rows(p, s, SHIFT_DURATION, SOONEST_END)[vehicle] = s.leave[last]
    at_rows(p, s, SHIFT_DURATION, LATEST_START)[vehicle] = start
    return shift_duration_now(p, s, vehicle)


def shift_duration_now(p: Problem, s: Routes, vehicle: int) -> int:
    span = (
        at_rows(p, s, SHIFT_DURATION, SOONEST_END)[vehicle]
        - at_rows(p, s, SHIFT_DURATION, LATEST_START)[vehicle]
    )
    return max(unbroken_time(p, s, vehicle), span)


def shift_duration_with(p: Problem, s: Routes, i: Insertion) -> int:
    busy, unbroken = at_nodes(p, s, LEGS, BUSY), unbroken_time(p, s, i.vehicle)
    rest = unbroken - busy[i.until] - s.leg[i.until]
    end = max(at_rows(p, s, SHIFT_DURATION, SOONEST_END)[i.vehicle], i.reached + rest)
    start = min(at_rows(p, s, SHIFT_DURATION, LATEST_START)[i.vehicle], i.leave_by - busy[i.after])
    return max(unbroken + i.driving + i.service, end - start)


def shift_duration_holds(p: Problem, vehicle: int, shift_duration: int) -> bool:
    return not has(p, SHIFT_DURATION) or shift_duration <= of_row(p, SHIFT_DURATION, LIMIT, vehicle)


def shift_duration_fits(p: Problem, s: Routes, i: Insertion) -> bool:
    return not has(p, SHIFT_DURATION) or shift_duration_holds(
        p, i.vehicle, shift_duration_with(p, s, i)
    )
