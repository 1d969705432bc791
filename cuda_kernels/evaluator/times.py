"""Earliest departures and latest arrivals on plain routes that may miss a window.

Without windows all of them are 0.
"""

from typing import NamedTuple

from cuda_kernels.constraints.layout import NEVER
from cuda_kernels.routing.problem import WINDOWS, Problem, head, tail
from cuda_kernels.routing.tours import Tours
from cuda_kernels.runtime.team import Ints


class RouteTimes(NamedTuple):
    leave: Ints  # [positions] NEVER once a window has been missed
    due: Ints  # [positions] -1 if the rest of the route cannot be on time


def leave_after(p: Problem, clock: int, origin: int, order: int) -> int:
    """The departure from an order, for a vehicle that sets off for it at `clock`."""
    if p.timing != WINDOWS:
        return 0
    start = max(clock + p.duration[origin * p.places + order], p.opens[order])
    return start + p.service[order] if start <= p.closes[order] else NEVER


def due_at(p: Problem, order: int, target: int, due: int) -> int:
    """The latest arrival at an order, for a vehicle that must then be at a place by `due`."""
    if p.timing != WINDOWS:
        return 0
    start = min(due - p.duration[order * p.places + target] - p.service[order], p.closes[order])
    return start if start >= p.opens[order] else -1


def set_times(p: Problem, t: Tours, times: RouteTimes, vehicle: int) -> None:
    first, end = t.first[vehicle], t.end[vehicle]
    times.leave[first], times.due[end] = p.opens[head(p, vehicle)], p.closes[tail(p, vehicle)]
    for at in range(first + 1, end):
        times.leave[at] = leave_after(p, times.leave[at - 1], t.place[at - 1], t.place[at])
    for at in range(end - 1, first, -1):
        times.due[at] = due_at(p, t.place[at], t.place[at + 1], times.due[at + 1])
