"""Jia's region partition: k-means on the first orders, and the nearest centre from then on."""

import math
import warnings

import numpy as np

from gpu_dvrp.methods.base import spare_vehicles_for
from gpu_dvrp.methods.engine.parts import Part
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Snapshot, part_of

VEHICLES_PER_REGION = 3


def find_centres(snapshot: Snapshot) -> Floats:
    """The k-means centres of the regions, whose number follows equation 13."""
    from scipy.cluster.vq import kmeans2

    points = snapshot.positions[: snapshot.order_count]
    loads = snapshot.orders.demand.sum() / (snapshot.vehicles.capacity.max() or math.inf)
    count = min(int(loads / VEHICLES_PER_REGION) + 1, len(np.unique(points, axis=0)))
    with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which is harmless
        centres: Floats = kmeans2(points, count, minit="++", seed=snapshot.seed)[0]
    return centres


def split(snapshot: Snapshot, centres: Floats) -> dict[int, Part]:
    """Orders and the vehicles that are out go to the nearest centre; the others are dealt out."""
    fleet, orders = snapshot.vehicles, snapshot.order_count
    nearest = ((snapshot.positions[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    region = np.where(fleet.under_way, nearest[fleet.start], -1)
    sizes = np.bincount(nearest[:orders], minlength=len(centres))
    wanted = [spare_vehicles_for(size) * bool(size) for size in sizes.tolist()]
    turns = np.concatenate([np.arange(count) / count for count in wanted if count])
    takers = np.repeat(np.arange(len(centres)), wanted)[np.argsort(turns, kind="stable")]
    idle = np.flatnonzero(region < 0)[: len(takers)]
    region[idle] = takers[: len(idle)]
    unplanned: list[list[int]] = [[]] * snapshot.vehicle_count
    members = [
        (np.flatnonzero(nearest[:orders] == k), np.flatnonzero(region == k))
        for k in range(len(centres))
    ]
    return {
        k: Part(part_of(snapshot, own, vehicles, unplanned), own, vehicles)
        for k, (own, vehicles) in enumerate(members)
        if len(own) and len(vehicles)
    }
