"""How numbers become the integers that kernels read.

Each quantity is scaled by a power of ten, so decimal data stay exact. What is left over is rounded
against the plan, so whatever a kernel accepts is feasible in float64.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.routing.problem import ENDLESS, EXTENT, UNPLACED
from cuda_kernels.search.tuning import LONGEST_DAY
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.columns.problems import OUTLIER
from gpu_dvrp.simulation.snapshot import Snapshot

Words = NDArray[np.int32]

FINEST = 1e9
NOISE = 1e-6  # of a unit: what float64 may add to a decimal number on the way here


class Frame(NamedTuple):
    """Maps positions to within EXTENT of the origin."""

    centre: Floats
    scale: float

    def to_grid(self, positions: Floats) -> Floats:
        grid: Floats = np.rint((positions - self.centre) * self.scale)
        return grid

    def to_plane(self, grid: NDArray[Any]) -> Floats:
        plane: Floats = grid / self.scale + self.centre
        return plane


class Converted(NamedTuple):
    problem: Any  # a Problem of NumPy arrays
    cost_scale: float
    time_scale: float
    load_scales: tuple[float, ...]  # for each kind of load
    unplaced: int = UNPLACED  # the unit of a score in which left-out orders count
    arc_cost: float = 1.0  # of a unit of the first distance matrix, roughly


def frame_of(snapshot: Snapshot) -> Frame:
    low, high = snapshot.positions.min(axis=0), snapshot.positions.max(axis=0)
    return Frame((low + high) / 2, 2 * EXTENT / max(float((high - low).max()), 1 / FINEST))


def against_limit(amounts: Floats, limit: float) -> tuple[Words, int]:
    """Integers whose sums keep within the limit's only if these keep within the limit."""
    if limit == math.inf:
        return np.zeros(len(amounts), np.int32), 0
    scale = scale_for(max(limit, 0), LONGEST_DAY // 2)
    most = 2 * abs(limit) + 1 / scale
    return up(np.clip(amounts, -most, most), scale), int(down(np.array(limit), scale))


def scale_for(largest: float, room: int) -> float:
    return min(10.0 ** math.floor(math.log10(room / largest)), FINEST) if largest else FINEST


def up(values: Floats, scale: float) -> Words:
    scaled = values * scale
    scaled -= NOISE
    return np.ceil(scaled, out=scaled).astype(np.int32)


def down(values: Floats, scale: float) -> Words:
    return np.clip(np.floor(values * scale + NOISE), -1, ENDLESS).astype(np.int32)


def without_outliers(matrix: Floats, least_cap: float = 0.0) -> Floats:
    sample = matrix.ravel()[:: max(matrix.size // 997, 1)]
    sample = np.sort(sample[sample > 0])
    cap = OUTLIER * sample[len(sample) // 2] if len(sample) else math.inf
    return np.minimum(matrix, max(cap, least_cap)) if matrix.max() > cap else matrix


def both_ways(matrix: Words, symmetric: bool) -> tuple[Words, Words]:
    if symmetric or np.array_equal(matrix, matrix.T):
        return matrix, matrix
    return matrix, np.ascontiguousarray(matrix.T)


def nearest(distance: Words, orders: int, count: int) -> Words:
    if not count:
        return np.zeros(0, np.int32)
    keys = distance[:orders, :orders].astype(np.int64) << 32 | np.arange(orders)
    np.fill_diagonal(keys, np.iinfo(np.int64).max)
    keys.partition(count - 1, axis=1)
    return np.sort(keys[:, :count], axis=1).astype(np.int32)  # the low half is the order
