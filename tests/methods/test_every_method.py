"""What holds for all methods. `solve` checks each result, so a run that returns kept the rules."""

from dataclasses import replace

import pytest

from gpu_dvrp import InputError, Instance, Order, Travel, Vehicle, check, solve
from gpu_dvrp.methods import METHODS
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS, random_day, small

pytestmark = pytest.mark.parametrize("method", METHODS)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_random_days_keep_the_rules(method, flavour):
    for seed in range(6):
        day = random_day(seed, flavour, 10 + 4 * seed, dynamic=seed > 0)
        rules = {"commit": ("late", "eager")[seed % 2], "slices": (None, 7, "events")[seed % 3]}
        result = solve(day, method, seed=seed, **rules, **small(method))
        assert check(day, result) == []
        assert result.served >= len(day.orders) * (0.3 if flavour == "tight" else 0.8)


def test_threads_do_not_change_the_routes_but_the_seed_does(method):
    day = random_day(0, "windows", 40)
    one, two, other = (
        solve(day, method, backend="cpu", threads=threads, seed=seed, **small(method)).routes
        for threads, seed in [(1, 1), (2, 1), (2, 2)]
    )
    assert one == two
    assert one != other


def test_days_in_one_launch_equal_each_alone(method, cpu):
    runs = [(random_day(k, flavour, 8 + 5 * k), k) for k, flavour in enumerate(FLAVOURS)]
    together = dict(solve_together(runs, method, Options(slices=5, **small(method)), cpu))
    for k, (day, seed) in enumerate(runs):
        assert together[k].routes == solve(day, method, seed=seed, slices=5, **small(method)).routes


@pytest.mark.parametrize(("slices", "commit"), [(8, "eager"), ("events", "eager"), (8, "late")])
def test_hidden_orders_change_nothing_that_was_decided_before(method, slices, commit):
    day, turn = random_day(5, "deadline", 30), 100 if commit == "eager" else 300
    early = [order for order in day.orders if order.reveal < turn]
    others = [
        Order(f"n{k}", 5000 * k, -k, demand=0.001 * k, reveal=turn + k, closes=350)
        for k in range(9)
    ]

    def before_the_turn(instance):
        result = solve(instance, method, slices=slices, commit=commit, **small(method))
        stops = {(r.vehicle, stop) for r in result.routes for stop in r.stops if stop.depart < turn}
        return stops, [(d.known, d.planned_distance) for d in result.decisions if d.time < turn]

    stops, plans = before_the_turn(day)
    assert len(stops) > 5
    assert (stops, plans) == before_the_turn(replace(day, orders=others + early))


@pytest.mark.parametrize("orders", [0, 1, 2])
def test_the_smallest_days(method, orders):
    day = Instance(
        [Order(k, 3, 4) for k in range(orders)], [Vehicle("v", 0, 0, closes=99)], slices=3
    )
    result = solve(day, method, **small(method))
    assert (result.served, result.distance) == (orders, 10 * bool(orders))


@pytest.mark.parametrize("unit", [1e-4, 1, 1e7])
def test_exact_fits_survive_any_unit(method, unit):
    orders = [
        Order(k, 0.3 * unit, 0.4 * unit, demand=0.1 * unit, service=0.1 * unit) for k in "abc"
    ]
    van = Vehicle("v", 0, 0, capacity=0.3 * unit, closes=1.3 * unit)
    assert solve(Instance(orders, [van]), method, **small(method)).served == 3


def test_a_time_limit_gives_a_full_plan_however_short(method):
    assert solve(random_day(0, "loads", 30), method, time_limit=1e-3).served == 30


def test_what_it_cannot_honour_is_refused_by_name(method):
    day = Instance(
        [Order("a", place=1)], [Vehicle("v", place=0)], Travel(distance=[[0, 2], [3, 0]])
    )
    if "matrices without positions" in METHODS[method].supports:
        assert solve(day, method, **small(method)).distance == 5
    else:
        with pytest.raises(InputError, match=f"{method} does not support matrices without"):
            solve(day, method)
