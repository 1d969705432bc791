"""The rich search against the host's schedules, which work in float64 and share no code."""

import math

import numpy as np
import pytest

from cuda_kernels.routing.problem import UNUSABLE
from cuda_kernels.search.rich_model import LARGE
from gpu_dvrp.formats.sequences import as_result
from gpu_dvrp.live.replanning.dispatcher import Dispatcher
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.methods.engine.trips import by_vehicle
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.snapshot import RELOAD
from tests.support.brute_force import objective
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix


@pytest.mark.parametrize("group", [1, 3])
@pytest.mark.parametrize(
    ("seed", "size"), [*((seed, (20, 6)) for seed in range(20)), (3, (LARGE + 10, 70))]
)
def test_a_chains_running_score_is_the_true_one_of_a_plan_that_holds(cpu, seed, size, group):
    features = FEATURES if seed % 3 == 0 else (*mix(seed), "rates")
    day = real_day(seed, features if seed < 10 else soft_mix(seed), *size)
    dispatcher = Dispatcher(day, Rules(), seed)
    dispatcher.new = list(day.orders)
    pool = ChainPool(cpu, [dispatcher.snapshot()], 3, ChainParameters())
    pool.form_groups(np.array([group]))
    pool.run(150, 3, 1, seed % 2, launch=0)
    [trips], [scale], [unit] = pool.packed.snapshots, pool.packed.cost_scales, pool.packed.unplaced
    for links, (score, _) in zip(
        pool.state.links[::group], pool.state.scores[::group], strict=True
    ):
        plan = by_vehicle(trips, pool.packed.plans(links[None])[0])
        stops = {
            VehicleState.at_depot(kind.id, kind): [
                None if k == RELOAD else day.orders[k] for k in route
            ]
            for kind, route in zip(day.vehicles, plan, strict=True)
            if route
        }
        timed = dispatcher.schedules(stops, math.inf)
        assert [own.violations for own in timed.values()] == [[]] * len(stops)
        served = {order.id for own in stops.values() for order in own if order}
        left = [order for order in day.orders if order.id not in served]
        priority, required, cost = objective(day, as_result(day, stops, left))
        assert score < UNUSABLE // 2
        assert (score % unit / scale, score >= unit) == (
            pytest.approx(cost, rel=1e-4),
            priority + required > 0,
        )
