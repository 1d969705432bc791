"""Lateness, overtime, rides, last pick-ups and balance. `solve` checks each result."""

import random
from dataclasses import replace

import numpy as np
import pytest

from gpu_dvrp import Break, InputError, Instance, Order, Policy, Vehicle, check, solve
from gpu_dvrp.methods import METHODS
from gpu_dvrp.schedule.trips import by_vehicle, driven, totals_of_vehicle
from tests.support.brute_force import objective
from tests.support.days import FLAVOURS, random_day
from tests.support.real_fleets import FEATURES, TIMED_COSTS, real_day, soft_mix
from tests.support.timed_optimum import timed_optimum

SIMPLE = "kinds pickups skills setups prizes ends speeds rates elapsed".split()


def starts(result):
    return {stop.order: stop.start for route in result.routes for stop in route.stops}


def ride(**delivery):
    return [Order("from", 10, 0, pickup=1, deliver_to="to"), Order("to", 20, 0, **delivery)]


@pytest.mark.parametrize("seed", range(40))
def test_a_tiny_day_gets_its_optimum(seed):
    rng = random.Random(seed)
    own = [TIMED_COSTS[seed]] if seed < 5 else rng.sample(TIMED_COSTS, rng.randint(2, 5))
    day = real_day(
        seed, (*own, "shipments", "windows", *rng.sample(SIMPLE, seed % 4)), 5 + seed % 2
    )
    found = objective(day, solve(day, iterations=2000, seed=seed))
    assert found == pytest.approx(timed_optimum(day), abs=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_days_with_all_constraints_keep_every_rule(seed):
    features = (*FEATURES, *TIMED_COSTS) if seed % 4 == 0 else soft_mix(seed)
    day = real_day(seed, features, 24, 9, dynamic=True)
    options = {"commit": ("late", "eager")[seed % 2], "slices": (7, "events", 20)[seed % 3]}
    result = solve(day, iterations=60, loading=("anywhere", "depot")[seed % 5 == 0], **options)
    assert result.served >= solve(day, iterations=60, static=True).served / 3


@pytest.mark.parametrize("seed", range(3))
def test_a_search_in_parts_weighs_lateness(seed):
    day = real_day(seed, ("lateness", "overtime", "balance", "shipments"), 100, 40)
    whole, parts = (solve(day, iterations=2000, parameters=own) for own in ({}, {"part": 20}))
    assert len(parts.rejected) <= len(whole.rejected)
    assert parts.cost < 1.15 * whole.cost


def test_a_result_reports_lateness_and_overtime_and_the_checker_holds_it_to_them():
    orders = [Order("a", 10, 0, late_after=4, lateness_cost=2, service=5)]
    day = Instance(orders, [Vehicle("van", 0, 0, late_after=22, overtime_cost=10)])
    result = solve(day, iterations=5)
    assert (result.lateness, result.overtime, result.cost) == (6, 3, 20 + 12 + 30)
    for name in "lateness", "overtime":
        [fault] = check(day, replace(result, **{name: 1.0}))
        assert f"the {name} is" in fault


def test_meals_that_are_wanted_at_once_go_to_idle_couriers():
    meals = [Order(k, 10 * np.cos(k / 2), 10 * np.sin(k / 2), service=5) for k in range(6)]
    fleet = [Vehicle("courier", 0, 0, count=3)]
    soon = [replace(meal, late_after=0) for meal in meals]
    assert [solve(Instance(own, fleet), iterations=200).vehicles for own in (meals, soon)] == [1, 3]


def test_a_pickup_waits_so_that_its_ride_is_short_enough():
    day = Instance(ride(opens=300, max_ride=15, reveal=1), [Vehicle("van", 0, 0, closes=600)])
    result = solve(day, commit="eager", iterations=5)
    assert starts(result) == pytest.approx({"from": 285, "to": 300}, abs=0.01)
    [route] = result.routes
    early = replace(route.stops[0], depart=1, arrive=11, start=11)
    [fault] = check(day, replace(result, routes=(replace(route, stops=(early, route.stops[1])),)))
    assert "gives a ride of 289, where 15 is the limit" in fault


def test_a_load_on_board_keeps_its_limit_at_later_decisions():
    orders = [*ride(max_ride=12), Order("near", 10, 5, reveal=5, late_after=5, lateness_cost=99)]
    found = starts(solve(Instance(orders, [Vehicle("van", 0, 0)]), commit="eager", iterations=20))
    assert found["from"] < found["to"] < found["near"]


@pytest.mark.parametrize("packs", [True, False])
def test_a_ride_that_just_fits_leaves_room_for_new_orders(packs, monkeypatch):
    monkeypatch.setattr("gpu_dvrp.simulation.array_days.may_pack", lambda *_: packs)
    orders = [*ride(max_ride=10, reveal=1), Order("new", 0, 1, reveal=20)]
    day = Instance(orders, [Vehicle("van", 0, 0, count=3, closes=150)], slices=14)
    assert not solve(day, commit="eager", iterations=20).rejected


def test_deliveries_may_follow_the_last_pickup():
    def served(last_pickup):
        day = Instance(ride(), [Vehicle("van", 0, 0, last_pickup=last_pickup)])
        return solve(day, iterations=5).served

    assert (served(10), served(9.9)) == (2, 0)


def test_a_break_waits_for_an_urgent_order():
    van = Vehicle("van", 0, 0, closes=200, breaks=[Break(30, [(0, 100)])])
    result = solve(Instance([Order("a", 10, 0, late_after=0)], [van]), iterations=5)
    assert result.lateness == 10


def test_a_courier_stays_free_until_leaving_later_would_delay_the_order():
    orders = [Order("a", 10, 0, opens=50, late_after=0, reveal=1)]
    [route] = solve(Instance(orders, [Vehicle("van", 0, 0, closes=900)]), iterations=5).routes
    assert (route.stops[0].depart, route.stops[0].start) == pytest.approx((40, 50), abs=0.1)


def test_more_balance_spreads_the_work_and_never_pads_a_route():
    plain = random_day(1, FLAVOURS[0], 40, dynamic=False)
    day = replace(plain, vehicles=[replace(plain.vehicles[0], count=5, capacity=1000, closes=600)])

    def longest_day_and_distance(weight):
        result = solve(day, balance=weight, iterations=3000)
        own = map(totals_of_vehicle, by_vehicle(driven(day, result.routes)).values())
        return max(totals.driving + totals.service for totals in own), result.distance

    (longest, shortest), (even, longer) = map(longest_day_and_distance, (0, 10))
    assert even < longest / 2
    assert shortest < longer < 2 * shortest


@pytest.mark.parametrize(
    ("policy", "taker"),
    [(Policy(), "near"), (Policy(start_price=5), "soon"), (Policy(driving_price=1), "near")],
)
def test_a_price_on_starts_prefers_the_vehicle_that_is_there_sooner(policy, taker):
    rate = {"distance_cost": 0 if policy.driving_price else 1, "closes": 500}
    fleet = [Vehicle("soon", 20, 0, **rate), Vehicle("near", 1, 0, opens=60, **rate)]
    day = Instance([Order("a", 0, 0, reveal=1)], fleet)
    result = solve(day, policy=policy, iterations=20)
    assert [route.vehicle for route in result.routes] == [taker]
    assert result.cost in (None, 0)  # the policy's prices are no part of it


def test_a_ride_limit_needs_a_shipment():
    with pytest.raises(InputError, match="order a has a max_ride, but is no part of a shipment"):
        Instance([Order("a", 1, 0, max_ride=5)], [Vehicle("van", 0, 0)])


@pytest.mark.parametrize(
    ("order", "vehicle", "name"),
    [
        ({"late_after": 5}, {}, "lateness at a price"),
        ({}, {"late_after": 5}, "overtime"),
        ({}, {"last_pickup": 5}, "a last pick-up time"),
        ({}, {"balance": 1}, "balanced work"),
    ],
)
def test_other_methods_refuse_these_by_name(order, vehicle, name):
    day = Instance([Order("a", 1, 0, **order)], [Vehicle("van", 0, 0, **vehicle)])
    for method in METHODS.keys() - {"sisr"}:
        with pytest.raises(InputError, match=f"does not support {name}"):
            solve(day, method)


@pytest.mark.parametrize("packs", [True, False])
@pytest.mark.parametrize(("policy", "taker"), [(None, "soon"), (Policy(start_price=0), "near")])
def test_soft_orders_start_a_little_sooner_by_default(policy, taker, packs, monkeypatch):
    monkeypatch.setattr("gpu_dvrp.simulation.array_days.may_pack", lambda *_: packs)
    fleet = [Vehicle("soon", 2, 0, closes=900), Vehicle("near", 1, 0, opens=300, closes=900)]
    day = Instance([Order("a", 0, 0, reveal=1, late_after=800)], fleet)
    assert [r.vehicle for r in solve(day, policy=policy, iterations=20).routes] == [taker]
