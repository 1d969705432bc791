"""The CPU's own primitives against the shared ones, which the test team runs."""

import numpy as np
import pytest

from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.evaluation import IMPROVE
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


@pytest.mark.parametrize("closes", [np.inf, 500])
@pytest.mark.parametrize("side", [8, 100], ids=["many ties", "few ties"])
def test_routes_of_every_length_are_built_and_shortened_to_the_same_bits(cpu, side, closes):
    rng, both, count = np.random.default_rng(side), Comparing(cpu, LockStep(1)), 40
    day = Instance(
        [Order(k, *rng.integers(side, size=2), service=k % 2) for k in range(count)],
        [Vehicle("van", 1, 2, count=3, fixed_cost=5, closes=closes)],
    )
    # The first two vehicles share the orders in every proportion, and the third stays empty.
    assignments = np.arange(count) < np.arange(count // 2 + 1)[:, None]
    scorer = Scorer(pack(both, [Evaluator(day).snapshot]), len(assignments), detailed=True)
    scorer.assignments(both.table(rng.permuted(assignments, axis=1)), IMPROVE)
    assert both.host(scorer.out.deltas).min() < 0
    assert both.tallies == {"evaluate": Tally(launches=1, mismatches=0)}
