"""Group interchangeable vehicles into types, even where a file lists them one by one."""

from collections import defaultdict
from typing import Any

import numpy as np

from gpu_dvrp.simulation.snapshot import Indices, Snapshot


def vehicle_types_of(snapshot: Snapshot) -> Indices:
    """Return each vehicle's type, numbered from 0. Vehicles alike at the start share one."""
    fleet, rich = snapshot.vehicles, snapshot._rich
    numbers: dict[Any, int] = {}
    if not rich:
        # The last vehicle of each fleet entry is a spare, if it has one.
        _, lasts, entries = np.unique(fleet.kind[::-1], return_index=True, return_inverse=True)
        columns = "depot free_at closes capacity max_duration fixed_cost reload".split()
        keys: Any = zip(
            *(getattr(fleet, name)[::-1][lasts].tolist() for name in columns), strict=True
        )
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])[entries[::-1]]
    named = defaultdict[str, list[int]](list)
    for k, order in enumerate(rich.orders):
        for name in order.vehicles or ():
            named[name].append(k)
    rows = zip(fleet.id, (driver.vehicle_type for driver in rich.drivers), strict=True)
    keys = (
        (vehicle_type.traits, *named.get(name, ()), None, *named.get(vehicle_type.id, ()))
        for name, vehicle_type in rows
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])
