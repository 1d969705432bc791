from dataclasses import replace
from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest

from gpu_dvrp import Evaluator, Instance, Order, Travel, Vehicle, read, solve
from gpu_dvrp.device.packing import pack
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support import naive
from tests.support.days import FLAVOURS, SHARED, needs_shared, random_day


@pytest.mark.parametrize("flavour", [flavour for flavour in FLAVOURS if flavour != "mixed"])
def test_it_finds_the_optimum_of_a_tiny_day(cpu, flavour):
    day = random_day(2, flavour, 6, dynamic=False)
    day = replace(day, vehicles=[replace(day.vehicles[0], count=2, capacity=20)])
    packed = pack(cpu, [Evaluator(day).snapshot])
    best = min(
        naive.score(packed.problems[0], [list(turn[:a]), list(turn[a:b])])
        for turn in permutations(range(6))
        for a, b in combinations_with_replacement(range(7), 2)
    )
    result = solve(day, iterations=3000)
    assert len(result.rejected) == best >> 42
    assert result.distance == pytest.approx(best % 2**42 / packed.cost_scales[0], abs=1e-2)


def test_unplaced_orders_are_worked_back_into_a_full_fleet():
    rng = np.random.default_rng(0)
    demands = np.concatenate(
        [np.diff([0, *sorted(rng.choice(99, 3, False) + 1), 100]) for _ in range(8)]
    )
    orders = [Order(k, *rng.uniform(0, 99, 2), demand=d) for k, d in enumerate(sorted(demands))]
    day = Instance(orders, [Vehicle("v", 50, 50, capacity=100, count=8)])
    assert solve(day, iterations=1).rejected
    assert not solve(day, iterations=60_000).rejected


def test_a_fixed_cost_buys_fewer_vehicles_with_more_distance():
    orders = [Order("a", 10, 0, closes=10), Order("b", -10, 0, opens=40, closes=40)]
    orders.append(Order("c", 10, 1, opens=80))
    free, dear = (
        solve(Instance(orders, [Vehicle("v", 0, 0, count=3, fixed_cost=cost)])) for cost in (0, 50)
    )
    assert (free.vehicles, dear.vehicles, dear.fixed_cost) == (2, 1, 50)
    assert free.distance < dear.distance


@pytest.mark.parametrize(("closes", "first"), [(np.inf, "far"), (2, "near")])
def test_a_route_starts_at_its_far_end_if_it_may(closes, first):
    day = Instance([Order("near", 1, 1, closes=closes), Order("far", 9, 0)], [Vehicle("v", 0, 0)])
    assert {solve(day, seed=k, iterations=9).routes[0].stops[0].order for k in range(6)} == {first}


def test_temperatures_do_not_depend_on_the_unit():
    day = random_day(0, "loads", 40, dynamic=False)
    orders = [replace(order, x=order.x * 1000, y=order.y * 1000) for order in day.orders]
    [van] = day.vehicles
    large = Instance(orders, [replace(van, x=van.x * 1000, y=van.y * 1000, closes=np.inf)])
    assert solve(large).distance == pytest.approx(1000 * solve(day).distance, rel=1e-3)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_search_in_parts_is_about_as_good_as_one_of_the_whole(flavour):
    day = random_day(1, flavour, 120)
    whole, parts = (solve(day, iterations=3000, parameters={"part": part}) for part in (200, 30))
    assert parts.routes != whole.routes
    assert len(parts.rejected) <= len(whole.rejected) + 5
    assert parts.distance < 1.15 * whole.distance


@pytest.mark.parametrize(("vehicles", "capacity"), [(2, 60), (24, 5)])
def test_parts_fill_a_fleet_that_is_just_large_enough(vehicles, capacity):
    orders = [replace(o, demand=1) for o in random_day(0, "loads", 120, dynamic=False).orders]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=capacity, count=vehicles)])
    assert solve(day, iterations=2000, parameters={"part": 20}).served == 120


def test_parts_need_no_positions():
    day = random_day(0, "loads", 120, dynamic=False)
    sites = np.array([thing.site for thing in (*day.orders, *day.vehicles * 2)])
    blind = Instance(
        [replace(order, x=None, y=None) for order in day.orders],
        [replace(day.vehicles[0], x=None, y=None)],
        Travel(distance=day.travel.between(sites[:, None], sites)[0]),
    )
    assert solve(blind, parameters={"part": 30}).distance < 1.03 * solve(day).distance


def test_days_in_parts_share_launches_without_changing(cpu):
    runs = [(random_day(k, "windows", 20 + 40 * k), k) for k in range(3)]
    chosen = {"iterations": 500, "parameters": {"part": 20}}
    for k, result in solve_together(runs, "sisr", Options(**chosen), cpu):
        assert result.routes == solve(runs[k][0], seed=k, **chosen).routes


@needs_shared
@pytest.mark.parametrize(
    ("file", "optimum"),
    [("cvrp/E-n13-k4.vrp", 247), ("solomon/C101.txt", 828.94), ("cvrp/CMT6.vrp", 555.43)],
)
def test_known_optima(file, optimum):
    result = solve(read(SHARED / "data" / file), round="none")
    assert result.distance == pytest.approx(optimum, abs=0.005)


@pytest.mark.parametrize("slices", [None, 1])
def test_a_short_search_lowers_the_cost_though_an_order_has_no_room(slices):
    def distance(seed, capacity):
        points = np.random.default_rng(seed).uniform(-50, 50, (60, 2))
        orders = [Order(k, x, y, demand=1) for k, (x, y) in enumerate(points)]
        day = Instance(orders, [Vehicle("van", 0, 0, capacity=capacity, count=2, closes=9000)])
        return solve(day, iterations=300, slices=slices).distance

    full, roomy = (sum(distance(seed, capacity) for seed in range(10)) for capacity in (29, 30))
    assert full < roomy
