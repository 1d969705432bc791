"""Days on which far more optional requests come than the fleet can serve."""

import json
from pathlib import Path

import numpy as np

from gpu_dvrp import Instance, Order, Policy, Vehicle
from gpu_dvrp.formats import native

PRICED = Policy(margin=1, time_price=18, idle_discount=0.95, taper=0.1)
QUICK = {"iterations": 40, "parameters": {"chains": 1}}


def busy_day(seed, requests=60, known=8, vans=2, prize=1000.0, unit=1.0, **van):
    """A day of 240 minutes. A minute is `unit` units of time, and of distance."""
    rng = np.random.default_rng(seed)
    points = rng.integers(-25, 26, (known + requests, 2)) * unit
    reveals = [0] * known + sorted(rng.integers(1, 220, requests))
    orders = [
        Order(f"o{k}", *point, service=6 * unit, reveal=at * unit, prize=prize if at else None)
        for k, (point, at) in enumerate(zip(points, reveals, strict=True))
    ]
    fleet = [Vehicle("van", 0, 0, closes=240 * unit, count=vans, **van)]
    return Instance(orders, fleet, name=f"busy{seed}", slices="events")


def write_day(day, path):
    Path(path).write_text(json.dumps(native.to_dict(day)))
