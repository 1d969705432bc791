"""Days on the arrays, with a live day's dispatcher as the reference for every rule of the day."""

from dataclasses import replace

import numpy as np
import pytest

from gpu_dvrp import Instance, Order, Policy, Vehicle, simulate, solve
from gpu_dvrp.model.reasons import NO_ROOM
from gpu_dvrp.simulation.totals import RunTotals
from gpu_dvrp.solving import solve_together, totals_together
from gpu_dvrp.solving.group import Group, Run
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS, random_day, small
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix
from tests.support.replay import assert_the_dispatcher_agrees, timetable

BUDGET = small("sisr")
RULES = [
    {"slices": 9},
    {"slices": "events", "margin": 0.3},
    {"slices": 6, "commit": "eager", "move_cost": 4},
    {"slices": 14, "cutoff": 0.25, "margin": 0.1},
    {"slices": 8, "commit": "eager", "loading": "depot"},
]
SNAPSHOT_RULES = [{"static": True}, {"slices": 9, "loading": "depot"}]
PRICED = Policy(time_price=9, idle_discount=0.5, taper=0.1, expected_prize=12)


def overloaded_day(seed):
    rng = np.random.default_rng(seed)
    orders = [Order(f"o{k}", *rng.uniform(-20, 20, 2), service=9, reveal=3 * k) for k in range(90)]
    return Instance(orders, [Vehicle("van", 0, 0, count=2, closes=400)], slices="events")


def reloading(day):
    return replace(day, vehicles=[replace(v, reload=4, count=2) for v in day.vehicles])


def had_snapshots(cpu, day, options, method="sisr"):
    [ended] = Group([(day, 1)], method, options, cpu).play()
    return ended.copy is not None


@pytest.mark.parametrize("rules", RULES + SNAPSHOT_RULES, ids=str)
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_the_dispatcher_makes_the_same_day_of_the_same_plans(flavour, rules):
    for day in (
        random_day(0, flavour, 16),
        random_day(1, flavour),
        reloading(random_day(2, flavour)),
    ):
        assert_the_dispatcher_agrees(day, **BUDGET, **rules)


@pytest.mark.parametrize("rules", RULES + SNAPSHOT_RULES, ids=str)
def test_it_does_so_for_real_fleets_too(rules):
    for seed in range(12):
        day = real_day(seed, mix(seed) if seed else FEATURES, 12, 3, dynamic=True)
        assert_the_dispatcher_agrees(day, **BUDGET, **rules, policy=PRICED if seed % 2 else None)


@pytest.mark.parametrize("rules", RULES + SNAPSHOT_RULES, ids=str)
def test_it_does_so_with_lateness_and_rides(rules):
    for seed in range(10):
        day = real_day(seed, soft_mix(seed), 12, 3, dynamic=True)
        policy = Policy(start_price=0.1, driving_price=0.2) if seed % 2 else None
        assert_the_dispatcher_agrees(day, **BUDGET, **rules, policy=policy)


@pytest.mark.parametrize("method", ["2mpso", "vns"])
@pytest.mark.parametrize("commit", ["late", "eager", "arrival"])
def test_it_does_so_for_the_methods_of_papers(method, commit):
    for flavour in FLAVOURS:
        day = random_day(5, flavour)
        assert_the_dispatcher_agrees(day, method, **small(method), slices=30, commit=commit)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_the_default_method_needs_no_snapshot_for_any_constraint(cpu, rules):
    days = [reloading(random_day(1, flavour)) for flavour in FLAVOURS]
    days += [real_day(seed, FEATURES, 12, 3, dynamic=True) for seed in range(3)]
    options = Options(**BUDGET, **rules, policy=PRICED)
    assert not any(had_snapshots(cpu, day, options) for day in days)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_2mpso_needs_none_either(cpu, flavour):
    assert not had_snapshots(cpu, random_day(1, flavour), Options(**small("2mpso")), "2mpso")


def test_a_time_limit_needs_none_either(cpu):
    assert not had_snapshots(cpu, random_day(1, "windows"), Options(time_limit=0.05))


def test_a_leg_that_starts_at_a_decision_has_not_begun_when_its_reasons_are_given():
    # The decision falls at 320 / 7, which the kernels round. From c, a or b can be reached.
    orders = [Order("c", 40, 0, closes=41), Order("a", 140, 0, closes=150)]
    orders.append(Order("b", 40, 100, reveal=1, closes=150))
    day = Instance(orders, [Vehicle("van", 0, 0, count=1, closes=320)])
    [rejection] = assert_the_dispatcher_agrees(day, slices=7, margin=0, **BUDGET).rejected
    assert rejection.reason == NO_ROOM


def test_a_price_on_time_changes_nothing_on_a_day_without_prizes():
    days = [random_day(seed, "deadline", 30) for seed in range(3)]
    free, priced = simulate(days, policies=[None, Policy(time_price=5)], **BUDGET).cost
    assert free.tolist() == priced.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_both_stop_holding_vehicles_at_the_same_decision(seed):
    assert assert_the_dispatcher_agrees(overloaded_day(seed), **BUDGET).horizon.is_overloaded


@pytest.mark.parametrize(
    ("method", "rules"), [*(("sisr", rules) for rules in RULES), ("2mpso", RULES[0])], ids=str
)
def test_a_run_in_a_group_is_the_run_alone_and_its_totals_are_its_results(cpu, method, rules):
    days = [random_day(2, flavour, 8 + 4 * k) for k, flavour in enumerate(FLAVOURS)]
    if method == "sisr":
        days += [real_day(k, mix(k) if k else FEATURES, 9 + k, 3, dynamic=True) for k in range(6)]
    runs = [Run(day, seed) for day in days for seed in (1, 2)]
    options = Options(**small(method), **rules)
    results = dict(solve_together(runs, method, options, cpu))
    totals = dict(totals_together(runs, method, options, cpu))
    for number, (day, seed, _) in enumerate(runs):
        alone = solve(day, method, seed=seed, backend="cpu", **small(method), **rules)
        assert (results[number].routes, results[number].rejected) == (alone.routes, alone.rejected)
        assert totals[number] == pytest.approx(RunTotals.of(day, alone))


@pytest.mark.parametrize(
    "surprise",
    [
        [Order("prized", 9, 9, reveal=170, prize=500)],
        [Order("two", 9, 9, reveal=170, demand=[1, 2], windows=[(200, 220), (300, 320)])],
        [Order("named", 9, 9, reveal=170, vehicles=["van-16"])],
        [Order(f"same{k}", 9, 9, reveal=170) for k in range(12)],
        [Order("light", 9, 9, reveal=170, demand=1e-10)],
        [Order("far", 1e11, 0, reveal=170)],
        [Order(f"more{k}", k % 40, k // 40, reveal=170) for k in range(1300)],
    ],
    ids=lambda orders: orders[0].id,
)
@pytest.mark.parametrize("orders", [3, 16])
def test_an_order_changes_nothing_before_it_is_known(surprise, orders):
    quiet = random_day(3, "deadline", orders)
    quiet = replace(quiet, vehicles=[replace(quiet.vehicles[0], count=16, capacity=12)])
    busy = replace(quiet, orders=[*quiet.orders, *surprise])

    def morning(day):
        result = solve(day, backend="cpu", progress=shares.append, slices=20, margin=0.7, **BUDGET)
        departures = {key: at for key, at in timetable(result.routes).items() if at[0] < 170}
        return [replace(d, seconds=0) for d in result.decisions if d.time < 170], departures

    shares = []
    decisions, departures = morning(busy)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert departures
    quiet_decisions, quiet_departures = morning(quiet)  # which may be over sooner
    assert (decisions[: len(quiet_decisions)], departures) == (quiet_decisions, quiet_departures)


def test_a_day_goes_from_snapshots_back_to_kernels_once_few_orders_are_open(cpu):
    day = replace(random_day(4, "deadline", 90), slices=12)
    chosen = {"iterations": 20, "parameters": {"part": 20}, "commit": "eager"}
    group, packed = Group([(day, 1)], "sisr", Options(**chosen), cpu), []
    plan_arrays = group.planner.plan_arrays
    group.planner.plan_arrays = lambda *given: packed.append(plan_arrays(*given))
    [ended] = group.play()
    assert ended.copy
    assert 0 < len(packed) < len(group.days.log)
    assert_the_dispatcher_agrees(day, **chosen)


@pytest.mark.parametrize(("scale", "start"), [(1e-4, 0), (60, 1.7e9), (1e7, 0), (1, 9e11)])
@pytest.mark.parametrize("closes", [400, np.inf])
def test_days_of_any_magnitude_pass_the_checker_and_reject_as_many(scale, start, closes):
    def day_at(scale, start):
        def moved(own):
            times = {name: start + scale * getattr(own, name) for name in ("opens", "closes")}
            return replace(own, x=scale * own.x, y=scale * own.y, **times)

        day = random_day(3, "windows", 20)
        orders = [
            replace(moved(o), service=scale * o.service, reveal=start + scale * o.reveal)
            for o in day.orders
        ]
        fleet = [moved(replace(day.vehicles[0], closes=closes))]
        return solve(Instance(orders, fleet, slices="events"), backend="cpu", iterations=300)

    usual, scaled = day_at(1, 0), day_at(scale, start)
    assert len(scaled.rejected) == len(usual.rejected)
    assert scaled.distance == pytest.approx(scale * usual.distance, rel=0.1)
    assert scaled.decisions[-1].planned_distance == pytest.approx(scaled.distance, rel=1e-5)


@pytest.mark.virtual
@pytest.mark.parametrize(
    ("method", "day"),
    [
        ("sisr", random_day(1, "windows", 8)),
        ("sisr", real_day(2, [f for f in FEATURES if f != "prizes"], 6, 3, dynamic=True)),
        ("2mpso", random_day(1, "deadline", 8)),
    ],
    ids=["plain", "rich", "2mpso"],
)
def test_launches_and_copies_do_not_grow_with_the_number_of_days(device, method, day):
    counts, chosen = [], small(method) | {"slices": 4}
    for days in (1, 1, 8):  # the first run also measures the kernels' pace
        device.launches.clear()
        device.copies_to_host.clear()
        found = simulate([day] * days, method, backend="cuda", **chosen)
        counts.append((len(device.launches), len(device.copies_to_host)))
    assert counts[1] == counts[2]
    assert found.cost.tolist() == simulate([day] * 8, method, backend="cpu", **chosen).cost.tolist()
