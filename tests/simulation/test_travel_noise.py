"""Uncertain driving: true times, what decisions know of them, and plans that delays break."""

import math
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cuda_kernels.simulation.records import DAY
from gpu_dvrp import (
    Break,
    InputError,
    Instance,
    Order,
    Policy,
    Result,
    Vehicle,
    environment,
    simulate,
    solve,
)
from gpu_dvrp.formats import native
from gpu_dvrp.methods import METHODS
from gpu_dvrp.model.noise import DECIMALS, leg_factors, order_keys
from gpu_dvrp.model.safety_margin import with_safety_margin
from gpu_dvrp.schedule.legs import stops_of
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation import day_copy
from gpu_dvrp.simulation.totals import RunTotals
from gpu_dvrp.simulation.waiting import Horizon
from gpu_dvrp.solving import solve_together, totals_together
from gpu_dvrp.solving.group import Group, Run
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS, random_day, small
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix
from tests.support.replay import assert_same_routes

BUDGET = small("sisr") | {"backend": "cpu"}
ON_ARRAYS = [
    {"slices": 20},
    {"slices": "events", "margin": 0.3},
    {"slices": 30, "commit": "eager"},
    {"slices": 12, "commit": "eager", "loading": "depot"},
]
RULES = [*ON_ARRAYS, {"static": True}, {"slices": 9, "loading": "depot"}]


@pytest.fixture
def traffic(monkeypatch):
    """Set the factors of some orders' two legs, by id. Other legs keep theirs, or get `others`."""

    def set_factors(given, others=None):
        def factors(keys, seed, noise):
            table = leg_factors(keys, seed, noise) if others is None else np.ones((len(keys), 2))
            for key, own in zip(order_keys(given), given.values(), strict=True):
                table[keys == key] = own
            return table.round(DECIMALS)

        for module in "simulation.array_days", "checker.vehicle_day":
            monkeypatch.setattr(f"gpu_dvrp.{module}.leg_factors", factors)

    return set_factors


def varied_days(seeds):
    for seed in seeds:
        day = random_day(seed, FLAVOURS[seed % len(FLAVOURS)], 16)
        yield replace(day, vehicles=[replace(v, reload=4, count=2) for v in day.vehicles])
        yield day
        yield real_day(seed, mix(seed) if seed % 3 else FEATURES, 14, 3, dynamic=True)
        yield real_day(seed, (*soft_mix(seed), "breaks"), 14, 3, dynamic=True)


def stops_by_order(result):
    return {stop.order: stop for route in result.routes for stop in route.stops}


def naive_routes(day, rules, result, name):
    """Drive one vehicle's part of a result's plans, leg by leg, in float64."""
    orders, ids = {order.id: order for order in day.orders}, [order.id for order in day.orders]
    table = leg_factors(order_keys(ids), result.seed, rules.travel_noise)
    factors = dict(zip(ids, table, strict=True))
    travel, padding = with_safety_margin(day, rules.safety_margin).travel, 1 + rules.safety_margin
    true = VehicleState.at_depot(name, day.vehicle(name))
    known, stops = true.copy(), []
    times = [decision.time for decision in result.decisions]
    for number, (now, then) in enumerate(zip(times, [*times[1:], math.inf], strict=True)):
        if name in (plans := result.decisions[number].plans):
            stops = [orders.get(order) for order in plans[name]]
        until = -math.inf if rules.slices == "events" else math.inf
        if isinstance(rules.slices, int) and number + 1 < rules.slices:
            until = rules.slice_time(day, number + 1)
        revealed = [order for order in day.orders if rules.known_from(day, order) <= now]
        hold = Horizon.of(day).knowing(day, revealed).hold(rules, until)
        legs, free = deque(schedule(known, stops, travel, now, hold).legs), known.free_at
        while legs:
            leg = legs[0]
            depart = max(true.free_at, leg.depart if leg.depart > free + 1e-7 else -math.inf)
            if depart >= then - 1e-7:
                break
            factor = factors[leg.order.id][0] if leg.order else factors[true.stops[-1].order][1]
            last_seen, free = (true.copy(), leg.leaving_at(depart)), legs.popleft().end
            driven = leg._replace(duration=leg.duration / padding * factor).leaving_at(depart)
            true.drive(driven, leg.target(true.vehicle_type))
            arrival = driven.arrive
        known, stops = true.copy(), stops_of(legs)
        if true.used and arrival >= then:
            known, leg = last_seen[0].copy(), last_seen[1]
            estimate = leg._replace(duration=max(leg.duration, then - leg.depart))
            known.drive(estimate.leaving_at(leg.depart), leg.target(true.vehicle_type))
    return true.routes


@pytest.mark.parametrize("rules", [*ON_ARRAYS[:3], {"static": True}], ids=str)
@pytest.mark.parametrize(("noise", "margin"), [(0.4, 0), (0.3, 0.2), (0, 0.25)])
def test_the_true_times_are_those_of_a_naive_replay(rules, noise, margin):
    options = rules | {"travel_noise": noise, "policy": Policy(safety_margin=margin)}
    for seed, flavour in enumerate(FLAVOURS[:5]):
        day = random_day(seed, flavour, 16)
        if seed % 2:
            day = replace(day, vehicles=[replace(v, reload=4) for v in day.vehicles])
        result, own = (
            solve(day, seed=seed, **BUDGET, **options),
            Options(**options).rules(day, "sisr"),
        )
        names = {route.vehicle for route in result.routes}
        assert_same_routes(
            result.routes, [r for n in names for r in naive_routes(day, own, result, n)]
        )


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize(("noise", "margin"), [(0.5, 0), (0.3, 0.1), (0, 0.25)])
def test_any_day_passes_the_checker(rules, noise, margin):
    for day in varied_days(range(6)):
        solve(day, travel_noise=noise, policy=Policy(safety_margin=margin), **BUDGET, **rules)


@pytest.mark.parametrize("commit", ["late", "eager", "arrival"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_commitment_rule_drives_with_noise(method, commit):
    for flavour in "deadline", "windows", "tight":
        options = small(method) | {"slices": 15, "commit": commit, "travel_noise": 0.5}
        result = solve(random_day(3, flavour), method, backend="cpu", **options)
        assert all(stop.delay for stop in stops_by_order(result).values())


@pytest.mark.parametrize(
    "rules", [*RULES[:4], RULES[5], {"slices": 30, "commit": "arrival"}], ids=str
)
def test_no_decision_knows_how_long_a_leg_will_take(traffic, rules):
    days = [random_day(1, "windows", 16), real_day(3, FEATURES, 14, 3, dynamic=True)]
    for day in days[: 1 if rules.get("commit") == "arrival" else 2]:
        traffic({})
        usual = solve(day, travel_noise=0.3, **BUDGET, **rules)
        for name, stop in stops_by_order(usual).items():
            traffic({name: leg_factors(order_keys([name]), 1, 0.3)[0] * [3, 0.1]})
            other = solve(day, travel_noise=0.3, **BUDGET, **rules)
            before = [replace(own, seconds=0) for own in usual.decisions if own.time < stop.arrive]
            assert [replace(own, seconds=0) for own in other.decisions[: len(before)]] == before


def test_a_vehicle_on_the_road_is_expected_as_planned_or_now(traffic):
    traffic({"a": [3, 1]}, others=1)
    orders, seen = [Order("a", 15, 0, service=2), Order("b", 15, 5, opens=70)], {}

    class InTurn:
        def plan(self, snapshots, budget):
            [own] = snapshots
            seen[own.time] = own.vehicles.free_at[0]
            return [[list(range(own.order_count))]]

    day = Instance(orders, [Vehicle("van", 0, 0, closes=100)], slices=10)
    result = solve(day, InTurn(), commit="eager", travel_noise=0.1)
    assert seen == {0: 0, 10: 17, 20: 22, 30: 32, 40: 42}
    a, b = result.routes[0].stops
    assert (a.arrive, a.delay, b.depart, b.arrive, b.start) == (45, 30, 47, 52, 70)


@pytest.mark.parametrize(("factor", "rest", "arrive"), [(0.25, 30, 10), (1, 30, 50), (2, 30, 90)])
def test_a_planned_break_is_taken_on_time_however_long_the_drive(traffic, factor, rest, arrive):
    traffic({"a": [factor, 1]}, others=1)
    van = Vehicle("van", 0, 0, closes=200, breaks=[Break(10, [(30, 30)])])
    [route] = solve(Instance([Order("a", 40, 0)], [van]), travel_noise=0.1, **BUDGET).routes
    assert ([own.start for own in route.breaks], route.stops[0].arrive) == ([rest], arrive)


def test_a_break_that_cannot_wait_for_its_planned_leg_is_taken_sooner(traffic):
    traffic({"a": [10, 1]}, others=1)
    van = Vehicle("van", 0, 0, closes=200, breaks=[Break(10, [(50, 60)])])
    result = solve(Instance([Order("a", 10, 0, closes=20)], [van]), travel_noise=0.1, **BUDGET)
    [route] = result.routes
    assert (route.breaks[0].start, route.stops[0].start, result.lateness) == (60, 110, 90)


def test_every_policy_meets_the_same_traffic():
    day = random_day(1, "windows", 16)
    sites, found = {order.id: order.site[:2] for order in day.orders}, {}
    for policy in None, Policy(margin=1), Policy(safety_margin=0.3):
        for route in solve(day, travel_noise=0.3, policy=policy, **BUDGET).routes:
            path = [day.vehicles[0].site[:2], *(sites[stop.order] for stop in route.stops)]
            for stop, origin in zip(route.stops, path, strict=False):
                factor = (stop.arrive - stop.depart) / math.dist(origin, sites[stop.order])
                assert factor == pytest.approx(found.setdefault(stop.order, factor))
    assert np.std(list(found.values())) > 0.1


@pytest.mark.parametrize("rules", ON_ARRAYS, ids=str)
def test_a_search_gets_a_feasible_plan_and_kernels_notice_each_that_is_not(monkeypatch, rules):
    relax, noticed = day_copy.DayCopy._relax_late_plans, []

    def watched(copy):
        def late():
            plans = {d: stops_of(d.ahead) for d in copy.drivers.values() if copy._is_available(d)}
            return any(own.violations for own in copy.schedules(plans).values())

        if late():
            noticed.append(copy._days.records[0, DAY.late_plans] > 0)
        relax(copy)
        assert not late()

    monkeypatch.setattr(day_copy.DayCopy, "_relax_late_plans", watched)
    monkeypatch.setattr(METHODS["sisr"], "suits_arrays", lambda _, packer, runs: runs < 0)
    for day in varied_days(range(12)):
        solve(day, travel_noise=0.8, **BUDGET, **rules)
    assert noticed
    assert all(noticed)


def test_a_day_with_no_late_plan_stays_on_the_arrays(cpu):
    options = Options(**small("sisr"), slices=20, travel_noise=0.3, commit="eager")
    [ended] = Group([(random_day(1, "loads"), 1)], "sisr", options, cpu).play()
    assert ended.copy is None


@pytest.mark.parametrize("method", ["sisr", "2mpso", "vns"])
def test_a_late_vehicle_keeps_its_orders_and_others_take_new_ones(traffic, method):
    traffic({"a": [6, 1]}, others=1)
    orders = [Order("a", 10, 0, closes=11), Order("b", 20, 0, closes=25)]
    orders.append(Order("new", 0, 10, reveal=40, closes=70))
    day = Instance(orders, [Vehicle("van", 0, 0, count=2, closes=200)])
    options = small(method) | {"slices": 5, "commit": "eager", "backend": "cpu"}
    assert not solve(day, method, travel_noise=0.1, **options).rejected


def test_the_default_method_gives_a_late_order_to_a_vehicle_that_saves_it(traffic):
    traffic({"a": [9, 1]}, others=1)
    orders = [Order("a", 10, 0, closes=11, service=30)]
    orders.append(Order("b", 10, 5, opens=40, closes=50, lateness_cost=100))
    day = Instance(orders, [Vehicle("van", 0, 0, count=2, closes=200)])
    result = solve(day, travel_noise=0.1, slices=10, commit="eager", **BUDGET)
    assert (result.vehicles, stops_by_order(result)["b"].start, result.lateness) == (2, 40, 79)


@pytest.mark.parametrize("rules", ON_ARRAYS, ids=str)
@pytest.mark.parametrize("noise", [0, 0.2])
def test_totals_from_the_arrays_are_those_of_the_results(cpu, rules, noise):
    days = list(varied_days(range(4)))
    for day in days[:6]:
        orders = [replace(o, late_after=o.reveal + 20, lateness_cost=2) for o in day.orders]
        fleet = [replace(v, late_after=90, overtime_cost=3, balance=0.5) for v in day.vehicles]
        days.append(replace(day, orders=orders, vehicles=fleet))
    runs = [Run(day, 2, own) for day in days for own in (None, Policy(safety_margin=0.3))]
    options = Options(**small("sisr"), **rules, travel_noise=noise)
    totals = dict(totals_together(runs, "sisr", options, cpu))
    for number, result in solve_together(runs, "sisr", options, cpu):
        assert totals[number] == pytest.approx(
            RunTotals.of(runs[number].instance, result), abs=1e-5
        )
    on_arrays = [own.number for own in Group(runs, "sisr", options, cpu).play() if not own.copy]
    assert any(totals[k].lateness and totals[k].overtime for k in on_arrays)


def test_simulate_gives_the_results_of_solve():
    days, policies = (
        [random_day(k, "windows", 16) for k in (1, 2)],
        [None, Policy(safety_margin=0.2)],
    )
    options = BUDGET | {"slices": 20, "travel_noise": 0.5}
    outcome = simulate(days, policies=policies, seeds=2, **options)
    assert outcome.lateness.any()
    for policy, day, seed in np.ndindex(outcome.cost.shape):
        alone = solve(days[day], policy=policies[policy], seed=seed + 1, **options)
        assert outcome.result(policy, day, seed).routes == alone.routes
        found = [
            own[policy, day, seed] for own in (outcome.cost, outcome.lateness, outcome.overtime)
        ]
        assert found == pytest.approx([alone.cost, alone.lateness, alone.overtime], abs=1e-6)


def test_an_environment_refuses_noise():
    with pytest.raises(InputError, match="no travel noise"):
        environment(random_day(1), travel_noise=0.1)


def test_the_commands_take_the_noise_and_check_accepts_their_files(cli):
    Path("day.json").write_text(native.render(random_day(1, "windows")))
    options = "--travel-noise", 0.4, "--iterations", 20, "--backend", "cpu"
    assert cli("solve", "day.json", *options, "--out", "result.json")[0] == 0
    assert cli("check", "day.json", "result.json")[0] == 0
    assert cli("batch", "day.json", *options, "--seeds", 1, "--out", "runs")[0] == 0
    [run] = Path("runs/runs").rglob("*.json")
    assert Result.read(run).routes == Result.read("result.json").routes
    assert any(stop.delay for stop in stops_by_order(Result.read(run)).values())
