"""Which vehicles are interchangeable, though a file lists them one by one."""

from collections import defaultdict
from typing import Any

import numpy as np

from gpu_dvrp.simulation.snapshot import Indices, Snapshot


def vehicle_types_of(snapshot: Snapshot) -> Indices:
    """For each vehicle a number from 0 on, which those that were alike at the start share."""
    fleet, own = snapshot.vehicles, snapshot._rich
    numbers: dict[Any, int] = {}
    if not own:
        # The last of each kind is a spare, if it has one.
        _, lasts, kinds = np.unique(fleet.kind[::-1], return_index=True, return_inverse=True)
        columns = "depot free_at closes capacity max_duration fixed_cost reload".split()
        keys: Any = zip(
            *(getattr(fleet, name)[::-1][lasts].tolist() for name in columns), strict=True
        )
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])[kinds[::-1]]
    named = defaultdict[str, list[int]](list)
    for k, order in enumerate(own.orders):
        for name in order.vehicles or ():
            named[name].append(k)
    rows = zip(fleet.id, (driver.vehicle_type for driver in own.drivers), strict=True)
    keys = (
        (kind.traits, *named.get(name, ()), None, *named.get(kind.id, ())) for name, kind in rows
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])
