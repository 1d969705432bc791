"""Goods that are loaded at the depot: the rule, the checker, and waiting with no history."""

from dataclasses import replace

import numpy as np
import pytest

from cuda_kernels.simulation.records import DAY
from gpu_dvrp import InputError, Instance, Order, Vehicle, batch, check, report, solve
from gpu_dvrp.methods import METHODS
from gpu_dvrp.simulation.columns.day import DayColumns
from gpu_dvrp.simulation.waiting import Horizon
from tests.support.days import FLAVOURS, random_day, small
from tests.support.depot_days import depot_day
from tests.support.real_fleets import FEATURES, mix, real_day


def assert_loaded_when_known(day, result):
    reveals = {order.id: order.reveal for order in day.orders}
    assert result.served
    for route in result.routes:
        assert all(reveals[stop.order] <= route.stops[0].depart + 1e-9 for stop in route.stops)
    left = {s.order: route.stops[0].depart for route in result.routes for s in route.stops}
    for decision in result.decisions:  # what has left is in no later plan
        planned = (name for plan in decision.plans.values() for name in plan if name)
        assert all(left[name] >= decision.time for name in planned)


def neighbours(reveal, **van):
    orders = [Order("a", 10, 0, closes=50), Order("b", 11, 0, reveal=reveal)]
    return Instance(orders, [Vehicle("van", 0, 0, closes=200, **{"count": 2} | van)])


def test_a_trip_waits_until_its_last_moment_and_takes_nothing_after_it():
    assert solve(neighbours(39), loading="depot", iterations=50).distance == 22
    result = solve(neighbours(41), loading="depot", iterations=50)
    assert result.distance == 42
    assert result.routes[0].stops[0].depart == pytest.approx(40, abs=0.1)
    assert solve(neighbours(41), iterations=50).distance == 22


def test_a_margin_and_eager_commitment_send_it_sooner():
    for options, depart in ({"margin": 0.05}, 30), ({"commit": "eager"}, 0):
        result = solve(neighbours(39), loading="depot", iterations=50, **options)
        assert (result.distance, result.routes[0].stops[0].depart) == (42, depart)


def test_a_vehicle_that_ends_elsewhere_may_still_come_back_for_more():
    result = solve(neighbours(41, count=1, reload=5, returns=False), loading="depot", iterations=50)
    assert [[stop.order for stop in route.stops] for route in result.routes] == [["a"], ["b"]]
    assert result.distance == 31


def test_the_checker_finds_an_order_that_joined_a_trip_under_way():
    result = solve(day := neighbours(41), iterations=50)
    claimed = replace(result, settings={**result.settings, "loading": "depot"})
    assert check(day, claimed) == [
        "vehicle van-1 leaves the depot before the order is known (order b)"
    ]


def test_another_way_of_loading_is_refused():
    with pytest.raises(InputError, match="anywhere, depot"):
        solve(neighbours(1), loading="kerb")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_rule(method):
    for flavour in FLAVOURS:
        day = random_day(3, flavour)
        assert_loaded_when_known(day, solve(day, method, loading="depot", **small(method)))


@pytest.mark.parametrize("seed", range(24))
def test_real_fleets_keep_it_with_and_without_a_history(seed):
    features = mix(seed) if seed % 4 else FEATURES
    day = real_day(seed, features, 16, 4, dynamic=True)
    past = [replace(day, orders=day.orders[k : k + 12]) for k in (0, 2, 4)]
    past = [replace(d, orders=[replace(o, service=1) for o in d.orders]) for d in past]
    for history in None, past:
        options = {"slices": (5, "events", 30)[seed % 3], "history": history, "iterations": 40}
        assert_loaded_when_known(day, solve(day, loading="depot", **options))


@pytest.mark.parametrize("wave", [60, 0])
def test_waiting_is_well_ahead_of_sending_at_once(wave):
    days = [depot_day(seed, wave=wave) for seed in range(3)]
    held, sent = (
        sum(solve(day, loading="depot", iterations=200, commit=commit).distance for day in days)
        for commit in ("late", "eager")
    )
    assert held < 0.9 * sent


@pytest.mark.parametrize("windows", [True, False])
def test_a_busy_fleet_does_not_wait_its_hours_away(windows, monkeypatch):
    def rejections(**options):
        days = (depot_day(seed, 120, wave=0, vans=3, windows=windows) for seed in range(3))
        return sum(len(solve(d, loading="depot", iterations=60, **options).rejected) for d in days)

    monkeypatch.setattr(Horizon, "watches_load", lambda *_: False)
    sent, held = rejections(commit="eager"), rejections()
    # Kernels shorten the waits of a reloading fleet only, so this makes each trip wait fully.
    record, is_kept = DayColumns.day_record, np.arange(DAY.words) != DAY.reloading_types
    monkeypatch.setattr(DayColumns, "day_record", lambda *given: record(*given) * is_kept)
    assert held - sent < (rejections() - sent) / 2


def test_a_batch_tells_the_ways_of_loading_apart(tmp_path):
    for loading in "anywhere", "depot", "depot":
        batch([neighbours(41)], tmp_path, loading=loading, iterations=20)
    found = {row["method"]: (row["runs"], row["mean"]) for row in report(tmp_path)}
    assert found == {"sisr (loading=anywhere)": (1, 22), "sisr (loading=depot)": (1, 42)}
