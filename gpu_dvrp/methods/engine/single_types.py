"""Alternative first plans for a mixed fleet, each with a single vehicle type.

From a plan of small vehicles, the way to fewer large ones often leads only through dearer plans.
"""

import numpy as np

from gpu_dvrp.methods.engine.parts import Part
from gpu_dvrp.simulation.snapshot import Snapshot, part_of
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of

MOST_TYPES = 3  # the largest


def single_types(snapshot: Snapshot) -> list[Part]:
    """On a first decision, a subproblem for each priced vehicle type that can carry all."""
    fleet, demands = snapshot.vehicles, snapshot.orders.demand
    if snapshot.accepted or fleet.under_way.any():
        return []
    if not (vehicle_types := vehicle_types_of(snapshot)).any():
        return []
    own = (
        np.flatnonzero(vehicle_types == vehicle_type)
        for vehicle_type in np.unique(vehicle_types[fleet.fixed_cost > 0])
    )
    enough = [
        rows
        for rows in own
        if fleet.room[rows].sum() >= demands.sum() and fleet.room[rows[0]] >= demands.max()
    ]
    enough.sort(key=lambda rows: -fleet.room[rows[0]])
    orders = np.arange(snapshot.order_count)
    return [
        Part(part_of(snapshot, orders, rows, snapshot.plan), orders, rows)
        for rows in enough[:MOST_TYPES]
    ]
