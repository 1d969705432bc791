"""Days on the arrays, with the dispatcher as the reference for every rule of the day."""

from dataclasses import replace

import numpy as np
import pytest

from cuda_kernels.routing.problem import UNTIMED
from cuda_kernels.search.annealing import anneal
from gpu_dvrp import Instance, Order, Policy, Vehicle, simulate, solve
from gpu_dvrp.model.reasons import NO_ROOM
from gpu_dvrp.simulation.days import SimulatedDay, run_days
from gpu_dvrp.simulation.totals import RunTotals
from gpu_dvrp.solving import solve_together, totals_together
from gpu_dvrp.solving.group import Group, Run
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS, random_day, small
from tests.support.launches import Recording

BUDGET = small("sisr")
RULES = [
    {"slices": 9},
    {"slices": "events", "margin": 0.3},
    {"slices": 6, "commit": "eager", "move_cost": 4},
    {"slices": 14, "cutoff": 0.25, "margin": 0.1},
]


def day_for_arrays(seed, flavour, orders=16):
    day = random_day(seed, flavour, orders)
    return replace(day, vehicles=[replace(vehicle, fixed_cost=0) for vehicle in day.vehicles])


def overloaded_day(seed):
    rng = np.random.default_rng(seed)
    orders = [Order(f"o{k}", *rng.uniform(-20, 20, 2), service=9, reveal=3 * k) for k in range(90)]
    return Instance(orders, [Vehicle("van", 0, 0, count=2, closes=400)], slices="events")


def ends_on_the_arrays(cpu, day, options):
    return 0 in Group([(day, 1)], "sisr", options, cpu).play_arrays(wants_results=False)


class Replay:
    """A method that repeats the plans of a result's decisions."""

    def __init__(self, result):
        self.decisions, self.snapshots = result.decisions, []

    def plan(self, snapshots, budget):
        [snapshot] = snapshots
        self.snapshots.append(snapshot)
        [changed] = (d.plans for d in self.decisions if d.time == pytest.approx(snapshot.time))
        assert changed.keys() <= set(snapshot.vehicles.id)
        index = {name: k for k, name in enumerate(snapshot.orders.id)}
        routes = zip(snapshot.vehicles.id, snapshot.plan, strict=True)
        return [[[index[n] for n in changed[v]] if v in changed else own for v, own in routes]]


def replayed(day, options, result):
    host, method = SimulatedDay(day, options.rules(day, "sisr"), 1), Replay(result)
    list(run_days([host], method))
    return host.dispatcher, method.snapshots


def timetable(routes):
    legs = ((route, leg) for route in routes for leg in (*route.stops, route.back))
    return {(r.vehicle, getattr(leg, "order", None)): leg.depart for r, leg in legs}


def assert_the_dispatcher_agrees(cpu, day, options):
    assert ends_on_the_arrays(cpu, day, options)
    [(_, result)] = solve_together([(day, 1)], "sisr", options, cpu)
    dispatcher, _ = replayed(day, options, result)
    assert timetable(dispatcher.finish()) == pytest.approx(timetable(result.routes), abs=1e-6)
    assert sorted(dispatcher.rejected, key=str) == sorted(result.rejected, key=str)
    for theirs, ours in zip(dispatcher.decisions, result.decisions, strict=True):
        assert (ours.known, ours.moves, ours.plans) == (theirs.known, theirs.moves, theirs.plans)
        assert ours.time == pytest.approx(theirs.time)
        assert ours.planned_distance == pytest.approx(theirs.planned_distance)
    return dispatcher


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_the_dispatcher_makes_the_same_day_of_the_same_plans(cpu, flavour, rules):
    for seed in range(4):
        assert_the_dispatcher_agrees(cpu, day_for_arrays(seed, flavour), Options(**BUDGET, **rules))


def test_a_leg_that_starts_at_a_decision_has_not_begun_when_its_reasons_are_given(cpu):
    # The decision falls at 320 / 7, which the kernels round down. From c, a or b can be reached.
    orders = [Order("c", 40, 0, closes=41), Order("a", 140, 0, closes=150)]
    orders.append(Order("b", 40, 100, reveal=1, closes=150))
    day = Instance(orders, [Vehicle("van", 0, 0, count=1, closes=320)])
    options = Options(slices=7, margin=0, **BUDGET)
    [rejection] = assert_the_dispatcher_agrees(cpu, day, options).rejected
    assert rejection.reason == NO_ROOM


def test_a_price_on_time_changes_nothing_on_a_day_without_prizes():
    days = [day_for_arrays(seed, "deadline", 30) for seed in range(3)]
    free, priced = simulate(days, policies=[None, Policy(time_price=5)], **BUDGET).cost
    assert free.tolist() == priced.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_both_stop_holding_vehicles_at_the_same_decision(cpu, seed):
    dispatcher = assert_the_dispatcher_agrees(cpu, overloaded_day(seed), Options(**BUDGET))
    assert dispatcher.horizon.is_overloaded


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_packed_problem_is_the_snapshot_rounded_against_the_plan(flavour):
    day, recording = day_for_arrays(1, flavour, 10), Recording(anneal)
    options = Options(slices=7, margin=0.4, **BUDGET)
    [(_, result)] = solve_together([(day, 1)], "sisr", options, recording)
    packed = {p.seed: p for p, _, _ in recording.seen if p.orders}
    snapshots = replayed(day, options, result)[1]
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


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_a_run_in_a_group_is_the_run_alone_and_its_totals_are_its_results(cpu, rules):
    days = [random_day(2, flavour, 8 + 3 * k) for k, flavour in enumerate(FLAVOURS)]
    runs = [Run(day, seed) for day in days for seed in (1, 2)]
    options = Options(**BUDGET, **rules)
    results = dict(solve_together(runs, "sisr", options, cpu))
    totals = dict(totals_together(runs, "sisr", options, cpu))
    for number, (day, seed, _) in enumerate(runs):
        alone = solve(day, seed=seed, backend="cpu", **BUDGET, **rules)
        assert (results[number].routes, results[number].rejected) == (alone.routes, alone.rejected)
        assert totals[number] == pytest.approx(RunTotals.of(day, alone))


@pytest.mark.parametrize(
    "surprise",
    [
        [Order("prized", 9, 9, reveal=170, prize=500)],
        [Order(f"same{k}", 9, 9, reveal=170) for k in range(12)],
        [Order("light", 9, 9, reveal=170, demand=1e-10)],
        [Order("far", 1e7, 0, reveal=170)],
        [Order(f"more{k}", k % 20, k // 20, reveal=170) for k in range(400)],
    ],
    ids=lambda orders: orders[0].id,
)
def test_an_order_that_needs_the_dispatcher_changes_nothing_before_it_is_known(cpu, surprise):
    quiet = day_for_arrays(3, "deadline")
    busy = replace(quiet, orders=[*quiet.orders, *surprise])
    chosen = BUDGET | {"slices": 20, "margin": 0.45}
    assert ends_on_the_arrays(cpu, quiet, Options(**chosen))
    assert not ends_on_the_arrays(cpu, busy, Options(**chosen))

    def morning(day):
        result = solve(day, backend="cpu", progress=shares.append, **chosen)
        departures = {key: at for key, at in timetable(result.routes).items() if at < 170}
        return [replace(d, seconds=0) for d in result.decisions if d.time < 170], departures

    shares = []
    decisions, departures = morning(busy)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert len(decisions) == 9
    assert departures
    assert (decisions, departures) == morning(quiet)


@pytest.mark.virtual
def test_launches_and_copies_do_not_grow_with_the_number_of_days(device):
    day, counts = day_for_arrays(1, "windows", 8), []
    for seeds in (1, 1, 8):  # the first run also measures the kernels' pace
        device.launches.clear()
        device.copies_to_host.clear()
        found = simulate(day, seeds=seeds, backend="cuda", **BUDGET)
        counts.append((len(device.launches), len(device.copies_to_host)))
    assert counts[1] == counts[2]
    assert found.cost.tolist() == simulate(day, seeds=8, backend="cpu", **BUDGET).cost.tolist()
