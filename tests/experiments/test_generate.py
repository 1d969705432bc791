import random
from pathlib import Path

import numpy as np
import pytest

from gpu_dvrp import InputError, Instance, Order, Vehicle, read, solve
from gpu_dvrp.experiments import generators
from gpu_dvrp.formats import native
from tests.support.days import FLAVOURS, random_day
from tests.support.samples import SOLOMON, VRPLIB, mutated


@pytest.mark.parametrize(
    ("reveals", "mean", "spread"),
    [("uniform", 0.5, 0.289), ("normal", 0.5, 0.172), ("half-normal", 0.731, 0.2)],
)
def test_reveals_follow_jias_distributions(reveals, mean, spread):
    day = generators.make_dynamic(generators.random_day(2000), 0.75, reveals)
    shares = np.array([order.reveal for order in day.orders if order.reveal]) / (day.end / 2)
    assert len(shares) == 1500
    assert shares.max() <= 1
    assert (shares.mean(), shares.std()) == pytest.approx((mean, spread), abs=0.02)


def test_the_day_is_twice_the_longest_greedy_route():
    orders = [Order(k, x, 0, demand=1, service=1) for k, x in enumerate([1, 2, -20])]
    assert generators.make_dynamic(Instance(orders, [Vehicle("v", 0, 0, capacity=2)])).end == 82


@pytest.mark.parametrize("layout", generators.LAYOUTS)
def test_a_random_day_repeats_by_seed_and_can_be_served(cli, layout):
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        cli("generate", "random", "--orders", 60, "--layout", layout, "--seed", seed, "--out", name)
    assert Path("a").read_text() == Path("b").read_text() != Path("c").read_text()
    assert "AVAIL. TIME" in Path("a").read_text()
    assert solve(read("a"), iterations=20).served == 60


def test_every_lackner_order_can_be_reached_when_revealed():
    day = generators.lackner_day(random_day(0, "windows", 80, dynamic=False), 0.9)
    assert sum(order.reveal > 0 for order in day.orders) == 72
    assert solve(day, iterations=1).served == 80


def test_what_solomons_format_would_lose_is_written_as_json(cli):
    Path("rounded.vrp").write_text(VRPLIB)
    Path("plain.txt").write_text(SOLOMON)
    assert cli("generate", "dynamic", "rounded.vrp", "--degree", 1, "--out", "a.txt")[0] == 0
    assert read("a.txt").travel.rounding == "nearest"
    assert cli("generate", "lackner", "plain.txt", "--out", "b.txt")[0] == 0
    assert read("b.txt").orders[0].opens == 30
    assert cli("generate", "lackner", "rounded.vrp", "--out", "c.txt")[0] == 2
    assert cli("generate", "dynamic", "plain.txt", "--degree", 2, "--out", "c.txt")[0] == 2


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_json_holds_any_day_and_its_mutations_are_read_or_refused(flavour):
    day, rng, outcomes = random_day(0, flavour, 2), random.Random(0), set()
    assert native.parse(native.render(day), "").digest == day.digest
    for _ in range(1000):
        try:
            outcomes.add(type(native.parse(mutated(native.render(day), rng), "")))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Instance, InputError}


def test_jias_orders_come_in_ten_slices_during_half_the_longest_greedy_route():
    static = generators.random_day(300)
    day, step = generators.jia_day(static), generators.longest_greedy_route(static) / 20
    times = [decision.time for decision in solve(day, "insertion", iterations=1).decisions]
    assert times == pytest.approx([k * step for k in range(11)], abs=1e-3)
    assert sum(order.reveal > 0 for order in day.orders) == 150
    assert day.vehicles == static.vehicles


def test_chens_orders_come_before_their_windows_and_vehicles_have_a_price():
    day = generators.chen_day(random_day(0, "mixed", 80, dynamic=False), 0.9)
    assert all(order.reveal <= order.opens for order in day.orders)
    assert sum(order.reveal > 0 for order in day.orders) > 60
    assert [kind.fixed_cost for kind in day.vehicles] == [100, 20.5, 100]


def test_each_recipe_writes_a_day_that_keeps_its_terms(cli):
    Path("plain.txt").write_text(SOLOMON)
    assert cli("generate", "chen", "plain.txt", "--fixed-cost", 7, "--out", "a.txt")[0] == 0
    assert read("a.txt").vehicles[0].fixed_cost == 7
    assert cli("generate", "jia", "--orders", 30, "--reveals", "normal", "--out", "b.txt")[0] == 0
    assert solve(read("b.txt"), "spso").served == 30
    assert cli("generate", "jia", "plain.txt", "--out", "c.txt")[0] == 0
    assert read("c.txt").end == read("plain.txt").end
    assert cli("generate", "random", "--orders", 9, "--service", 10, "--out", "d.txt")[0] == 0
    assert {order.service for order in read("d.txt").orders} == {10}


@pytest.mark.parametrize(
    "command",
    [
        "jia",
        "jia plain.txt --orders 5",
        "chen plain.txt --fixed-cost -1",
        "random --orders 5 --service nan",
    ],
)
def test_a_recipe_refuses_what_it_cannot_make(cli, command):
    Path("plain.txt").write_text(SOLOMON)
    assert cli("generate", *command.split(), "--out", "a.txt")[0] == 2
    assert not Path("a.txt").exists()
