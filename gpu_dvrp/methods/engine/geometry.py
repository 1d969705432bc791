"""Rough geometry with no matrix: what lies near what, and how to share it out."""

import math

import numpy as np

from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Indices, Snapshot

BITS = 30  # of each coordinate on a curve


def points_of(snapshot: Snapshot) -> Floats:
    """Coordinates for each place: its position, or else its distances from two remote places."""
    if snapshot.positions.any():
        return snapshot.positions
    places = np.arange(len(snapshot.positions))
    first = snapshot.legs(snapshot.legs(places[-1], places)[0].argmax(), places)[0]
    return np.column_stack([first, snapshot.legs(np.argsort(first)[len(first) // 2], places)[0]])


def along_curve(points: Floats, shift: Floats | float = 0.0) -> Indices:
    """Each point's distance along a Z-order curve, which a shift of 0 to 1 moves."""
    unit = (points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1e-300)
    cells = ((unit + shift) * 2 ** (BITS - 1)).astype(np.int64)
    for bits in 16, 8, 4, 2, 1:  # put a zero between each two bits
        cells = (cells | cells << bits) & (2**64 - 1) // (2**bits + 1)
    keys: Indices = cells[:, 0] << 1 | cells[:, 1]
    return keys


def fanned(offsets: Floats, squeeze: float, rng: np.random.Generator) -> Floats:
    """Map offsets from a depot to (arc, radius / squeeze), so that near points share a sector."""
    turned = (offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(2j * math.pi * rng.random())
    return np.column_stack([np.angle(turned) * abs(turned).mean(), abs(turned) / squeeze])


def bisect(points: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Labels of `count` groups of equal weight, cut along random lines."""
    labels = np.zeros(len(points), np.intp)
    if count == 1 or len(points) < 2:
        return labels
    angle, half = rng.random() * 2 * math.pi, count // 2
    direction = np.array([math.cos(angle), math.sin(angle)]) * points.std(axis=0)
    ranking = np.argsort((points * direction).sum(axis=1), kind="stable")
    reached = np.cumsum(weights[ranking]) - weights[ranking] / 2
    low, high = np.split(ranking, [np.searchsorted(reached, weights.sum() * half / count)])
    labels[low] = bisect(points[low], weights[low], half, rng)
    labels[high] = half + bisect(points[high], weights[high], count - half, rng)
    return labels
