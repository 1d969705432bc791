"""The problems that kernels pack from a day, with the host's packer as the reference."""

from dataclasses import replace

import numpy as np
import pytest

from cuda_kernels.routing.problem import UNTIMED
from cuda_kernels.search.annealing import anneal
from cuda_kernels.simulation.arithmetic import LARGEST, UNIT, scaled, share_of
from gpu_dvrp import Budget, Instance, Order, Policy, Travel, Vehicle, solve
from gpu_dvrp.methods.engine.plan_scores import score_plan
from gpu_dvrp.model.reasons import IMPOSSIBLE
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.group import start_method
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS, random_day, small
from tests.support.launches import Recording
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix
from tests.support.replay import replayed

QUICK = {"iterations": 100, "parameters": {"chains": 1}}
PRICED = Policy(time_price=9, idle_discount=0.5, taper=0.1, expected_prize=12)


def test_fixed_point_products_are_those_of_whole_numbers():
    rng = np.random.default_rng(1)
    for _ in range(2000):
        value, factor, divisor = (int(2 ** rng.uniform(0, 61)) for _ in range(3))
        shift, share = int(rng.integers(-32, 33)), int(rng.integers(UNIT + 1))
        exact = min(value * factor * 2.0**shift / divisor, LARGEST)
        assert scaled(value, factor, divisor, shift) == pytest.approx(exact, rel=2**-28, abs=1)
        assert share_of(value, share) == value * share // UNIT


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_packed_problem_is_the_snapshot_rounded_against_the_plan(flavour):
    day, recording = random_day(1, flavour, 10), Recording(anneal)
    options = Options(slices=7, margin=0.4, **small("sisr"))
    [(_, result)] = solve_together([(day, 1)], "sisr", options, recording)
    packed = {p.seed: p for p, _, _ in recording.seen}
    snapshots = []
    replayed(day, options.rules(day, "sisr"), result, lambda own, _: snapshots.append(own))
    assert len(snapshots) > 2
    for p, snapshot in zip(packed.values(), snapshots, strict=True):
        count, orders = snapshot.order_count, snapshot.orders
        assert (p.orders, p.accepted) == (count, snapshot.accepted)
        assert p.under_way == snapshot.vehicles.under_way.sum()
        pairs = [(p.demand, orders.demand), (p.distance, snapshot.distance)]
        pairs += [(p.duration, snapshot.duration)] * (p.timing != UNTIMED)
        for whole, exact in pairs:
            whole, exact = (own[(slice(count),) * own.ndim] for own in (whole, exact))
            if exact.any():
                excess = whole - exact * 10 ** np.rint(np.log10(whole.sum() / exact.sum()))
                assert ((excess > -0.01) & (excess < 1.01)).all()
        for order, near in enumerate(p.near.reshape(count, -1)):
            assert sorted(near) == [k for k in range(count) if k != order]
            assert (np.diff(p.distance[order, near]) >= 0).all()


@pytest.mark.parametrize(
    "rules",
    [
        {"margin": 0.3},
        {"commit": "eager", "move_cost": 3},
        {"commit": "eager", "loading": "depot"},
        {"margin": 0.2, "policy": PRICED},
        {"policy": Policy(start_price=0.2, driving_price=0.3)},
    ],
    ids=str,
)
def test_each_decision_finds_as_good_a_plan_as_a_search_of_its_snapshot(cpu, rules):
    # Both searches solve problems this small, so a rule that is packed too loosely or too tightly
    # shows as a difference.
    options = Options(iterations=1500, **rules)

    def compare(snapshot, plan):
        [found] = start_method("sisr", options, cpu).plan([snapshot], Budget(None, 1500))
        ours, theirs = (score_plan(snapshot, own)[:-1] for own in (plan, found))
        assert ours == pytest.approx(theirs, abs=1e-3), (day.name, snapshot.time)

    # `score_plan` leaves these out of the times by which it prices lateness and balance.
    untimed = {"breaks", "setups", "gaps", "releases", "elapsed", "hourly", "rides"}
    mixes = [mix(seed) if seed % 5 else FEATURES for seed in range(25)]
    mixes = [] if options.policy and options.policy.start_price else mixes
    mixes += [sorted({*soft_mix(seed)} - untimed) for seed in range(12)]
    for seed, features in enumerate(mixes):
        day = real_day(seed, features, 6, 2, dynamic=True)
        result = solve(day, backend="cpu", iterations=1500, **rules)
        replayed(day, options.rules(day, "sisr"), result, compare)


@pytest.mark.parametrize("flavour", ["deadline", "roads"])
@pytest.mark.parametrize(
    "impossible",
    [{"demand": 99}, {"opens": 0, "closes": 20}, {"service": 500}, {"skills": ["crane"]}],
    ids=str,
)
def test_impossible_orders_do_not_spoil_the_search(flavour, impossible):
    def distance(seed, count):
        day = random_day(seed, flavour, 40)
        more = [replace(o, id=f"x{o.id}", reveal=30 + 30 * k) for k, o in enumerate(day.orders[:5])]
        more = [replace(order, **{"closes": 400} | impossible) for order in more[:count]]
        result = solve(replace(day, orders=[*day.orders, *more]), slices=10, **QUICK)
        assert sum(entry.reason.startswith(IMPOSSIBLE) for entry in result.rejected) >= count
        return result.distance

    with_them, without = (sum(distance(seed, count) for seed in range(8)) for count in (5, 0))
    assert with_them < 1.03 * without


def test_an_order_that_only_a_detour_reaches_is_served():
    duration = np.array([[0, 5, 99], [5, 0, 5], [5, 5, 0]])
    orders = [Order("near", place=1), Order("behind", place=2, closes=40, reveal=1)]
    day = Instance(orders, [Vehicle("van", place=0, closes=100)], Travel(distance=duration))
    assert not solve(day, **QUICK).rejected


def test_a_rate_that_is_tiny_beside_the_prizes_still_counts():
    day = random_day(1, "deadline", 30)
    orders = [replace(order, prize=1e6) for order in day.orders]
    usual, tiny = (
        solve(
            replace(day, orders=orders, vehicles=[replace(day.vehicles[0], distance_cost=rate)]),
            iterations=2000,
        ).distance
        for rate in (1, 1e-4)
    )
    assert tiny < 1.15 * usual


def test_a_shift_that_is_exactly_long_enough_is_so_at_epoch_times_too():
    start = 1.7e9 + 0.1
    van = Vehicle("van", 0, 0, opens=start, closes=start + 21)
    assert not solve(Instance([Order("a", 0, 10, reveal=start + 1)], [van]), **QUICK).rejected
