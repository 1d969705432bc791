import random
from dataclasses import replace

import pytest

from gpu_dvrp import Break, Evaluator, Instance, Order, Travel, Vehicle, solve
from gpu_dvrp.methods.engine.bundles import addresses
from gpu_dvrp.methods.engine.rich_bundles import merged_order
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix


def homes(seed):
    rng = random.Random(seed)
    return [(k, rng.randint(-50, 50), rng.randint(-50, 50)) for k in range(7)]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("parcel", "van"),
    [
        ({"demand": [1, 2], "setup": 5}, {}),
        ({"pickup": [1, 2], "skills": ["lift"]}, {"breaks": [Break(10, [(100, 200)])]}),
        ({"demand": 1, "windows": [(0, 150), (200, 600)], "priority": 2}, {"returns": False}),
    ],
)
def test_many_parcels_for_one_address_cost_no_more_than_one_order_for_it(seed, parcel, van):
    fleet = [Vehicle("van", 0, 0, capacity=[50, 99], count=4, skills=["lift"], closes=900, **van)]
    parcels = [
        [Order(f"{name}/{k}", x, y, service=1, **parcel) for k in range(16)]
        for name, x, y in homes(seed)
    ]
    whole, apart = (
        solve(Instance(orders, fleet), seed=seed, iterations=4000)
        for orders in (list(map(merged_order, parcels)), [p for own in parcels for p in own])
    )
    assert not apart.rejected
    assert apart.distance <= whole.distance + 1e-6


@pytest.mark.parametrize("seed", range(18))
def test_bundles_keep_every_constraint(seed):
    """`solve` checks its result."""
    features = FEATURES, (*mix(seed), "setups", "breaks"), soft_mix(seed)
    day = real_day(seed, features[seed % 3], 5, 4)
    copies = [
        replace(order, id=f"{order.id}/{k}", service=k % 3, setup=order.setup * (k % 2))
        for order in day.orders
        for k in range(10 * (order.partner is None))
    ]
    fleet = [replace(own, capacity=[8 * c for c in own.capacities]) for own in day.vehicles]
    solve(replace(day, orders=[*day.orders, *copies], vehicles=fleet), iterations=200)


def test_a_bundle_is_feasible_only_where_its_orders_are_and_costs_the_same():
    rng, feasible = random.Random(0), 0
    for _ in range(300):
        own = {"windows": [(10, rng.randint(10, 25)), (40, rng.randint(40, 60))]}
        orders = [
            Order(k, 3, 4, demand=[1, k], service=rng.randint(0, 5), setup=rng.randint(0, 5), **own)
            for k in range(rng.randint(2, 5))
        ]
        van = Vehicle("van", 0, 0, capacity=[4, 5], opens=rng.randint(0, 50), service_cost=2)
        apart, whole = (
            schedule(VehicleState.at_depot("van", van), stops, Travel(), 0)
            for stops in (orders, [merged_order(orders)])
        )
        if not whole.violations:
            feasible += 1
            assert not apart.violations
            assert whole.cost == apart.cost
    assert feasible > 50


@pytest.mark.parametrize(
    ("fields", "labels"),
    [
        (lambda k: {"late_after": 50, "lateness_cost": k}, 1),
        (lambda k: {"late_after": 50 + k % 2}, 2),
        (lambda k: {"late_after": 50, "service": 1}, 10),
        (lambda k: {"pickup": 1, "demand": 1}, 10),
        (lambda k: {"pickup": 1, "deliver_to": k + 1, "max_ride": 9} if k % 2 == 0 else {}, 10),
    ],
)
def test_orders_that_one_order_cannot_stand_for_are_kept_apart(fields, labels):
    day = Instance([Order(k, 3, 4, **fields(k)) for k in range(10)], [Vehicle("van", 0, 0)])
    assert len(set(addresses(Evaluator(day).snapshot))) == labels
