"""How an instance's numbers become the 64-bit integers of a day on the arrays.

Durations, amounts and openings are rounded up, and limits down. So what the kernels accept is
feasible in float64. Units follow from the fleet alone, and tell nothing of the orders to come.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuda_kernels.simulation.arithmetic import INFINITE, UNIT
from gpu_dvrp.model import limits
from gpu_dvrp.model.instance import Instance

Fixed = NDArray[np.int64]
RANGE = 2**60  # of a given number, so that a sum of two cannot overflow


def rounded_up(values: ArrayLike, scale: int = UNIT) -> Fixed:
    """Infinities become INFINITE. What float64 has added to a decimal number does not count."""
    exact = np.asarray(values, np.float64)
    scaled = np.clip(exact * scale, -RANGE, RANGE)
    nearest = np.rint(scaled)
    nearest += scaled - nearest > 1e-3 + 4e-16 * np.abs(scaled)
    return np.where(np.isinf(exact), np.copysign(INFINITE, exact), nearest).astype(np.int64)


def matrix_rounded_up(matrix: NDArray[np.float64], scale: int) -> Fixed:
    """`rounded_up` with fewer passes, for entries from 0 to 10^15 units."""
    scaled = matrix * (scale * (1 - 4e-16))
    scaled -= 1e-3
    return np.ceil(scaled, out=scaled).astype(np.int64)


def rounded_down(values: ArrayLike, scale: int = UNIT) -> Fixed:
    return -rounded_up(np.negative(values, dtype=np.float64), scale)


class DayClock(NamedTuple):
    origin: int
    scale: int

    @classmethod
    def of(cls, instance: Instance) -> "DayClock":
        """The finest clock, down to nine decimals, that has room for the whole day."""
        length, scale = min(instance.end - instance.start, limits.MAGNITUDE), UNIT
        while length * scale > RANGE:
            scale //= 10
        return cls(math.floor(instance.start), scale)

    def not_before(self, times: ArrayLike) -> Fixed:
        return rounded_up(self._since_origin(times), self.scale)

    def not_after(self, times: ArrayLike) -> Fixed:
        return rounded_down(self._since_origin(times), self.scale)

    def time(self, fixed: int) -> float:
        return self.origin + fixed / self.scale

    def _since_origin(self, times: ArrayLike) -> Any:
        """Without the last digits, which are noise if the origin is as large as an epoch time."""
        decimals = math.floor(-math.log10(4 * math.ulp(max(abs(self.origin), 1))))
        since = np.subtract(times, self.origin, dtype=np.float64)
        return np.round(since, decimals) if 10**decimals < self.scale else since


class Lists:
    """Lists of integers, laid end to end with each one's length before it."""

    def __init__(self) -> None:
        self._chunks: list[Fixed] = []
        self._size = 0

    def add(self, values: ArrayLike) -> int:
        """Store a list, and return where it starts."""
        return int(self.add_rows(np.reshape(np.asarray(values, np.int64), (1, -1)))[0])

    def add_rows(self, table: Fixed, lengths: Any = None) -> NDArray[np.intp]:
        """Store each row of a table, or only its first so many values."""
        count, width = table.shape
        chunk = np.empty((count, 1 + width), np.int64)
        chunk[:, 0], chunk[:, 1:] = width if lengths is None else lengths, table
        starts: NDArray[np.intp] = self._size + (1 + width) * np.arange(count)
        self._chunks.append(chunk.ravel())
        self._size += chunk.size
        return starts

    def joined(self) -> Fixed:
        return np.concatenate(self._chunks)


def fill(records: Fixed, columns: dict[int, Any]) -> None:
    """Set these fields of a record, or of each row of records."""
    for field, values in columns.items():
        records[..., field] = values
