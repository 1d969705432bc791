"""Priorities and prizes. Given for each job: its penalty and its prize; then whether any has none.

A penalty is the count of required orders, plus the priority in a unit larger than any such count.
The block's width is the bit of a score at which penalties start.
"""

from cuda_kernels.constraints.layout import PENALTIES, given, width
from cuda_kernels.routing.problem import Problem


def job_penalty(p: Problem, order: int) -> int:
    return given(p, PENALTIES)[2 * order]


def job_prize(p: Problem, order: int) -> int:
    return given(p, PENALTIES)[2 * order + 1]


def has_options(p: Problem) -> bool:
    return given(p, PENALTIES)[2 * p.orders] > 0


def score_unit(p: Problem) -> int:
    return 1 << width(p, PENALTIES)
