"""The encoded polyline format, in which VROOM gives a route's geometry."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

from gpu_dvrp.model.travel import Point

SCALE = 10**5  # five decimals


def encode(points: Iterable[Point]) -> str:
    """Points are longitude and latitude. The text has the changes in each, latitude first."""
    rounded = ((round(y * SCALE), round(x * SCALE)) for x, y in points)
    corners = [corner for corner, _ in groupby(rounded)]
    if len(corners) == 1:  # a line needs two points, even if it stays at one place
        corners *= 2
    changes = (b[axis] - a[axis] for a, b in pairwise([(0, 0), *corners]) for axis in (0, 1))
    return bytes(code for change in changes for code in _codes(change)).decode()


def _codes(change: int) -> Iterator[int]:
    """Five bits to a character, lowest first. The sign is bit 0, and 32 means that more follow."""
    bits = ~(change << 1) if change < 0 else change << 1
    while bits >= 32:
        yield 63 + 32 + bits % 32
        bits //= 32
    yield 63 + bits
