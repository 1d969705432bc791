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
    day, chance, outcomes = random_day(0, flavour, 2), random.Random(0), set()
    assert native.parse(native.render(day), "").digest == day.digest
    for _ in range(1000):
        try:
            outcomes.add(type(native.parse(mutated(native.render(day), chance), "")))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Instance, InputError}
