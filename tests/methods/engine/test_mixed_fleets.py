"""The default method chooses the right vehicles, whatever the seed and the order of the rows."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import pytest

from bench.fleets import mixed_day
from gpu_dvrp import Instance, Order, Vehicle, solve


def small_day(seed):
    rng = random.Random(seed)

    def point():
        return rng.randint(0, 40), rng.randint(0, 40)

    depots, orders = [point() for _ in range(rng.randint(1, 2))], []
    for k in range(rng.randint(3, 7)):
        opens = rng.choice([0, 0, rng.randint(0, 90)])
        window = {"opens": opens, "closes": opens + rng.choice([40, 500])} if seed % 2 else {}
        orders.append(Order(k, *point(), demand=rng.choice([1, 2, 3, 5, 9]), service=2, **window))
    fleet = [
        Vehicle(
            f"v{k}",
            *rng.choice(depots),
            capacity=rng.choice([4, 6, 10, 25]),
            count=rng.randint(1, 2),
            fixed_cost=rng.choice([0, 20, 100, 150]),
            opens=rng.choice([0, 30]),
            closes=rng.choice([120, 400]),
        )
        for k in range(rng.randint(2, 3))
    ]
    return Instance(orders, fleet)


def brute_force(day):
    """The fewest rejections, and the least cost with them."""

    def drive(kind, route):
        clock, length, here = kind.opens, 0, kind
        for stop in (*route, kind):
            way = math.dist((here.x, here.y), (stop.x, stop.y))
            clock, length, here = max(clock + way, stop.opens), length + way, stop
            if clock > stop.closes:
                return math.inf
            clock += getattr(stop, "service", 0)
        return length + kind.fixed_cost

    @cache
    def cheapest(kind, orders):
        if sum(order.demand for order in orders) > kind.capacity:
            return math.inf
        return min(drive(kind, route) for route in permutations(orders)) if orders else 0

    @cache
    def best(seats, orders):
        if not seats:
            return len(orders), 0
        subsets = (s for size in range(len(orders) + 1) for s in combinations(orders, size))
        return min(
            (rest[0], rest[1] + cost)
            for subset in subsets
            if (cost := cheapest(seats[0], subset)) < math.inf
            for rest in [best(seats[1:], tuple(o for o in orders if o not in subset))]
        )

    return best(tuple(kind for kind in day.vehicles for _ in range(kind.count)), day.orders)


def outcome(day, **options):
    result = solve(day, **options)
    return len(result.rejected), result.distance + result.fixed_cost


@pytest.mark.parametrize("seed", range(60))
def test_small_mixed_fleets_equal_brute_force(seed):
    day = small_day(seed)
    assert outcome(day) == pytest.approx(brute_force(day))


def scattered(seed, count, demand):
    rng = random.Random(seed)
    return [
        Order(k, rng.uniform(-30, 30), rng.uniform(-30, 30), demand=demand) for k in range(count)
    ]


@pytest.mark.parametrize("seed", range(4))
def test_the_only_truck_is_cleared_for_the_order_that_needs_it(seed):
    orders = [*scattered(seed, 40, 5), Order("pallet", 20, 20, demand=100)]
    fleet = [Vehicle("van", 0, 0, capacity=40, count=10), Vehicle("truck", 0, 0, capacity=100)]
    random.Random(seed).shuffle(orders)
    assert outcome(Instance(orders, fleet[:: 1 - seed % 2 * 2]), seed=seed)[0] == 0


@pytest.mark.parametrize("seed", range(4))
def test_more_kinds_to_choose_from_cost_no_more(seed):
    orders = scattered(seed, 60, 3)
    van = Vehicle("van", 0, 0, capacity=20, count=12, fixed_cost=100)
    truck = Vehicle("truck", 0, 0, capacity=100, count=2, fixed_cost=150)
    both, alone = (outcome(Instance(orders, fleet), seed=seed) for fleet in ([van, truck], [truck]))
    assert both[1] <= 1.01 * alone[1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("closes", [math.inf, 200])
def test_many_parcels_for_one_address_cost_no_more_than_one_order_for_it(seed, closes):
    homes, van = scattered(seed, 8, 20), Vehicle("van", 0, 0, capacity=65, count=None, closes=900)
    whole = [Order(o.id, o.x, o.y, demand=20, service=20, closes=closes - 20) for o in homes]
    parcels = [
        Order(f"{o.id}/{k}", o.x, o.y, demand=1, service=1, closes=closes)
        for k in range(20)
        for o in homes
    ]
    assert (
        outcome(Instance(parcels, [van]), seed=seed)[1] <= outcome(Instance(whole, [van]))[1] + 1e-6
    )


def test_a_plan_is_no_dearer_than_one_with_the_largest_kind_alone():
    """Four small routes would have to become one at once."""
    day = mixed_day(201)
    mixed, alone = (
        solve(d, iterations=8000) for d in (day, replace(day, vehicles=day.vehicles[-1:]))
    )
    assert mixed.distance + mixed.fixed_cost <= 1.005 * (alone.distance + alone.fixed_cost)
