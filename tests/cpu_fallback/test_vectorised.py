"""The CPU's own primitives against the shared ones, which the test team runs."""

import numpy as np
import pytest

from cuda_kernels.routing.assignment import REACH
from gpu_dvrp import Evaluator, Instance, Order, Vehicle
from gpu_dvrp.device.comparison import Comparing, Tally
from gpu_dvrp.device.packing import pack
from gpu_dvrp.device.scoring import Scorer
from tests.support.lockstep import LockStep


@pytest.mark.parametrize("orders", [1, 15, 16, 17, 41])
@pytest.mark.parametrize(("vehicles", "clusters"), [(7, 2), (8, 1), (9, 3), (19, 2)])
def test_lanes_give_the_same_bits_with_ties_far_corners_and_full_vehicles(
    cpu, orders, vehicles, clusters
):
    rng, both = np.random.default_rng([orders, vehicles]), Comparing(cpu, LockStep(1))
    day = Instance(
        [Order(k, *rng.integers(5, size=2), demand=1 + k % 3) for k in range(orders)],
        [Vehicle("van", 0, 0, capacity=3, count=vehicles)],
    )
    snapshot = Evaluator(day).snapshot
    genes = 2 * clusters * min(vehicles, snapshot.vehicle_count)
    centres = rng.choice([-REACH, -2048, 0, 2048, 4096, REACH], (6, genes))
    scorer = Scorer(pack(both, [snapshot]), 6, detailed=True)
    scorer.centres(both.table(centres), both.table([genes]), clusters, 0)
    assert both.tallies == {"evaluate": Tally(launches=1, mismatches=0)}
