"""TSPLIB's own ways to measure between points (Reinelt, 1995), as whole matrices."""

from collections.abc import Callable

import numpy as np

from gpu_dvrp.model.travel import Floats

PI, EARTH_RADIUS = 3.141592, 6378.388  # as the library defines them


def _squares(points: Floats) -> Floats:
    x, y = points.T
    squares: Floats = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    return squares


def _on_earth(points: Floats) -> Floats:
    """Positions are latitude and longitude, in degrees and minutes."""
    degrees = np.trunc(points)
    latitude, longitude = (PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, summed = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = np.clip(((1 + across) * apart - (1 - across) * summed) / 2, -1, 1)
    kilometres: Floats = np.floor(EARTH_RADIUS * np.arccos(cosine) + 1)
    return kilometres


MEASURES: dict[str, Callable[[Floats], Floats]] = {
    "CEIL_2D": lambda points: np.ceil(np.sqrt(_squares(points))),
    "ATT": lambda points: np.ceil(np.sqrt(_squares(points) / 10)),
    "GEO": _on_earth,
}
