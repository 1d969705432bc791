"""Pay for what is used: builds of a kernel in which some features are compile-time constants.

Features are bits, which `problem.py` names. A variant changes a kernel's speed, never its result.
"""

from collections.abc import Callable
from typing import NamedTuple

from cuda_kernels.runtime.team import Kernel, Table


class Problems(NamedTuple):
    """The first argument of a kernel that works on problems."""

    words: Table  # one row: each problem's offset, then each one's header and arrays
    always: int  # the features that all of them have
    ever: int  # the features that any of them has


class Variant(NamedTuple):
    name: str
    always: int
    ever: int

    def covers(self, always: int, ever: int) -> bool:
        return not (self.always & ~always or ever & ~self.ever)


def tuned_for(*variants: Variant) -> Callable[[Kernel], Kernel]:
    """Give a kernel a build for each of these. A launch takes the first that covers it."""

    def mark(kernel: Kernel) -> Kernel:
        vars(kernel)["variants"] = variants
        return kernel

    return mark


def variants_of(kernel: Kernel) -> tuple[Variant, ...]:
    return getattr(kernel, "variants", ())
