"""Refuse an output that is too large for a device, before it is allocated."""

import math
from typing import Literal

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.model.errors import InputError


def require_memory(
    backend: Backend,
    shape: tuple[int, ...],
    entry_bytes: int,
    axis: Literal["stops", "orders asked"] | None = None,
) -> None:
    """The message says how many members fit or, if none does, how much of the named axis."""
    free, member_bytes = backend.free_bytes(), entry_bytes * math.prod(shape[1:])
    if shape[0] * member_bytes <= free:
        return
    if member_bytes <= free or axis is None:
        fitting = f"{free // member_bytes:,} members"
    elif axis == "stops":  # of [members, vehicles, stops, stops]
        fitting = f"one member with {math.isqrt(free // (entry_bytes * shape[1])):,} {axis}"
    else:  # of [members, orders asked, vehicles]
        fitting = f"one member with {free // (entry_bytes * shape[2]):,} {axis}"
    raise InputError(
        f"an output of shape {shape} needs {shape[0] * member_bytes / 1e6:,.0f} MB, and"
        f" {free / 1e6:,.0f} MB are free; at most {fitting} would fit"
    )
