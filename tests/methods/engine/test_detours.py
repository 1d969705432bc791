import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from gpu_dvrp import Break, Instance, Order, Travel, Vehicle, solve

CLOSED = 9999


def islands(seed, lengths, mainland=0, has_gates=False, **van):
    """Rows of islands that are joined one way only, and a mainland where all ways are open.

    A row begins and ends at the depot, or with `has_gates` at two orders on the mainland.
    """
    rng, size = random.Random(seed), sum(lengths) + mainland
    places = rng.sample(range(1, size + 1), size)
    matrix, land = np.full((size + 1, size + 1), CLOSED), [0, *places[:mainland]]
    points = np.array([(rng.randint(0, 9), rng.randint(0, 9)) for _ in land])
    matrix[np.ix_(land, land)] = abs(points[:, None] - points).sum(axis=2)
    first = mainland
    for row, length in enumerate(lengths):
        start, end = land[1 + 2 * row : 3 + 2 * row] if has_gates else (0, 0)
        for a, b in pairwise([start, *places[first : first + length], end]):
            matrix[a, b] = rng.randint(1, 9)
        first += length
    orders = [Order(f"o{place}", place=place, demand=1, service=1) for place in places]
    fleet = [Vehicle("van", place=0, **{"closes": 400, "count": len(lengths) + 1} | van)]
    return Instance(orders, fleet, Travel(distance=matrix))


def rejected(day, **options):
    shuffled = replace(day, orders=sorted(day.orders, key=lambda order: order.id))
    return [entry.order for entry in solve(shuffled, iterations=300, **options).rejected]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind",
    [
        {"lengths": [2]},
        {"lengths": [25]},
        {"lengths": [3, 4, 5], "mainland": 20},
        {"lengths": [3, 4], "mainland": 12, "has_gates": True, "count": 1},
        {"lengths": [4, 4], "capacity": 4, "reload": 5, "count": 1},
        {"lengths": [5, 3], "mainland": 6, "breaks": [Break(10, [(10, 30)])], "time_cost": 1},
    ],
)
def test_orders_that_can_only_be_served_together_are_served(seed, kind):
    assert not rejected(islands(seed, **kind))


def test_a_way_round_may_pass_both_halves_of_shipments():
    day = islands(0, [4])
    a, b, c, d = (replace(order, demand=0) for order in day.orders)
    orders = [replace(a, pickup=1, deliver_to=c.id), replace(b, pickup=1, deliver_to=d.id), c, d]
    assert not rejected(replace(day, orders=orders))


def test_a_way_round_avoids_a_stop_that_has_closed():
    """From the gate, the quicker way to the island is by a shop that is shut by then."""
    depot, gate, shop, farm, island = range(5)
    matrix = np.full((5, 5), CLOSED)
    for a, b in (depot, gate), (gate, shop), (shop, island), (farm, island), (island, depot):
        matrix[a, b] = 5
    matrix[gate, farm] = 20
    orders = [Order(k, place=k, closes=7 if k == shop else 99) for k in range(1, 5)]
    day = Instance(orders, [Vehicle(place=depot, id="van", closes=99)], Travel(distance=matrix))
    assert rejected(day) == [str(shop)]


def test_a_row_that_is_too_heavy_or_not_worth_its_prizes_stays_out():
    assert len(rejected(islands(0, [5], capacity=4))) == 5
    day = islands(0, [3])
    for prize, count in (0.5, 3), (50, 0):
        orders = [replace(order, prize=prize) for order in day.orders]
        assert len(rejected(replace(day, orders=orders))) == count


def test_a_short_row_does_not_take_the_only_vehicle_from_many_orders():
    assert len(rejected(islands(0, [12], mainland=20, count=1))) == 12
