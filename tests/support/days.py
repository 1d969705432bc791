"""Small random days, one flavour for each branch that the kernels have."""

import os
from pathlib import Path

import numpy as np
import pytest

from gpu_dvrp import Instance, Order, Travel, Vehicle, solve
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods import METHODS
from gpu_dvrp.solving.group import start_method
from gpu_dvrp.solving.options import Options

FLAVOURS = ("loads", "deadline", "windows", "roads", "mixed", "tight")
SHARED = Path(os.environ.get("GPU_DVRP_SHARED", Path(__file__).parents[3] / "shared"))
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the benchmark data is absent")

SMALL = {
    "sisr": {"iterations": 30, "parameters": {"chains": 2, "reach": 3}},
    "2mpso": {"iterations": 3, "parameters": {"swarms": 1, "particles": 3, "second_phase": 1}},
    "dapso": {"iterations": 3, "parameters": {"particles": 3}},
    "memso": {"iterations": 3, "parameters": {"swarms": 2, "particles": 2, "migration": 0.5}},
    "alns": {"iterations": 10, "parameters": {"fewest": 2, "segment": 4, "perturbation": 3}},
    "ess-pso": {"iterations": 2, "parameters": {"shortest": 2, "fewest": 1, "particles": 3}},
    "vns": {"iterations": 4, "parameters": {}},
    "spso": {"iterations": 4, "parameters": {"particles": 2, "gap": 1, "greed": 0.5}},
    "acs": {"iterations": 3, "parameters": {"ants": 2, "greed": 0.5}},
    "insertion": {"iterations": 4, "parameters": {"ants": 3, "greed": 0.95}},
}


def random_day(seed, flavour="deadline", orders=12, dynamic=True):
    rng = np.random.default_rng([seed, FLAVOURS.index(flavour)])
    points = rng.integers(0, 500, (orders + 2, 2)) / 10
    windows, end = flavour in ("windows", "roads", "mixed", "tight"), 400
    day = []
    for k in range(orders):
        reveal = float(rng.integers(0, 160) * rng.integers(0, 2) * dynamic)
        opens = float(rng.integers(0, 200))
        hours = {"opens": opens, "closes": max(opens, reveal) + rng.integers(60, 140)}
        day.append(
            Order(
                f"o{k}",
                *points[k],
                place=k,
                demand=rng.integers(1, 100) / 10,
                service=rng.integers(0, 12),
                reveal=reveal,
                **(hours if windows else {}),
            )
        )
    home = {"x": points[-1, 0], "y": points[-1, 1], "place": orders + 1}
    fleet = [Vehicle("van", **home, capacity=25, count=orders, closes=end)]
    if flavour == "loads":
        fleet = [Vehicle("van", **home, capacity=25, count=None, closes=100 * end)]
    elif flavour == "deadline":
        fleet = [Vehicle("van", **home, capacity=30, count=orders, closes=end, max_duration=170)]
    elif flavour == "tight":
        fleet = [Vehicle("van", **home, capacity=22, count=max(orders // 6, 1), closes=end)]
    elif flavour == "mixed":
        fleet += [
            Vehicle("lorry", *points[-2], capacity=45, opens=30, closes=350, fixed_cost=20.5),
            Vehicle("bike", *points[-2], capacity=8, count=2, closes=250, max_duration=90),
        ]
    travel = Travel()
    if flavour == "roads":  # asymmetric, and far from the triangle inequality
        straight = np.linalg.norm(points[:, None] - points, axis=2)
        distance, duration = straight * rng.uniform(0.3, 1.8, (2, *straight.shape))
        travel = Travel(distance=distance, duration=duration)
    return Instance(day, fleet, travel, name=f"{flavour}{seed}", slices=4 if dynamic else None)


def midday_snapshot(seed, flavour, orders=14):
    """A decision with vehicles under way, a plan in hand and new orders, where the day has one."""
    method, seen = start_method("sisr", Options(), choose_backend("cpu")), []

    class Watching:
        def plan(self, snapshots, budget):
            seen.extend(snapshots)
            return method.plan(snapshots, budget)

    solve(
        random_day(seed, flavour, orders),
        Watching(),
        seed=seed,
        iterations=5,
        slices=12,
        margin=0.45,
    )
    return max(
        seen,
        key=lambda s: (
            s.order_count * (1 + s.vehicles.under_way.any() + (s.accepted < s.order_count))
        ),
    )


def packed_problems(seed, orders=14):
    """One problem of each flavour, of different sizes, for one launch."""
    snapshots = [midday_snapshot(seed, f, orders + k) for k, f in enumerate(FLAVOURS)]
    return pack(choose_backend("cpu"), snapshots, neighbours=8)


def small(method):
    assert SMALL.keys() == METHODS.keys()
    return SMALL[method]
