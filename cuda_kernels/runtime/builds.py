"""Which machine code a CUDA launch takes, and the shape that all of it has."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cuda_kernels.runtime.team import Kernel
from cuda_kernels.runtime.variants import Variant, variants_of

TEAM_SIZE = 32
SHARED_WORDS = 4096  # 16 KiB: more would leave too few teams on a multiprocessor


class Build(NamedTuple):
    kernel: Kernel
    variant: Variant | None = None  # the general build takes any problem and any scratch memory

    @property
    def name(self) -> str:
        return self.kernel.__name__ + (f"-{self.variant.name}" if self.variant else "")


def builds_of(kernel: Kernel) -> list[Build]:
    return [Build(kernel, variant) for variant in (*variants_of(kernel), None)]


def build_for(kernel: Kernel, words: int, arguments: tuple[Any, ...]) -> Build:
    for variant in variants_of(kernel) if arguments and words <= SHARED_WORDS else ():
        if variant.covers(arguments[0].always, arguments[0].ever):
            return Build(kernel, variant)
    return Build(kernel)


def shared_bytes(words: int) -> int:
    return 4 * words if words <= SHARED_WORDS else 0


def parameters(value: Any) -> Iterator[Any]:
    """Arguments as the machine code takes them: integers, and each table followed by its width."""
    if isinstance(value, tuple):
        for item in value:
            yield from parameters(item)
    elif getattr(value, "ndim", 0):
        yield from (value, value.shape[1])
    else:
        yield int(value)
