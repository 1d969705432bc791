"""Costs, violations and repair, on plain problems and on real fleets."""

from itertools import pairwise

import numpy as np
import pytest

from gpu_dvrp import Evaluation, Evaluator, InputError, Instance, Order, Vehicle, solve
from gpu_dvrp.evaluator import problems
from tests.support.evaluated_days import PLAIN, RICH, snapshot_named
from tests.support.real_fleets import FEATURES, mix, real_day
from tests.support.route_reference import (
    account,
    cheapest_insertion,
    job_of,
    padded,
    stops_of,
    varied_routes,
)


def accounts_of(snapshot, routes):
    return [account(snapshot, vehicle, stops_of(row)) for vehicle, row in enumerate(routes)]


def left_out(snapshot, routes):
    """The required orders that are on no route, and the prizes of the others."""
    required, prizes = [], 0
    for order in set(range(snapshot.order_count)) - set(routes.ravel().tolist()):
        job = [snapshot._rich.orders[k] for k in job_of(snapshot, order)] if snapshot._rich else []
        is_optional = order >= snapshot.accepted and any(o.prize is not None for o in job)
        if is_optional and order == job_of(snapshot, order)[0]:
            prizes += sum(o.prize or 0 for o in job)
        if not is_optional or any(o.priority for o in job):
            required.append(order)
    return required, prizes


@pytest.mark.parametrize("name", PLAIN + RICH)
def test_given_routes_are_scored_as_the_reference_does(name):
    snapshot = snapshot_named(name)
    routes = varied_routes(snapshot, 3, 14)
    routes[-1] = -1
    found = Evaluator(snapshot).evaluate(routes=routes, improve=False)
    for member, given in enumerate(routes):
        accounts, (required, prizes) = accounts_of(snapshot, given), left_out(snapshot, given)
        assert accounts_of(snapshot, found.routes[member]) == accounts
        keeps_rules = all(own.feasible for own in accounts)
        assert found.feasible[member] == (keeps_rules and not required)
        assert found.unplaced[member] == len(required)
        if keeps_rules or not snapshot._rich:
            assert found.costs[member] == pytest.approx(
                sum(own.cost for own in accounts) + prizes, rel=1e-12
            )
        has_shipments = any(len(job_of(snapshot, k)) > 1 for k in range(snapshot.order_count))
        if not has_shipments:
            assert found.excess_load[member] == pytest.approx(
                sum(own.excess_load for own in accounts)
            )
        if not snapshot._rich:
            assert found.time_warp[member] == pytest.approx(
                sum(own.time_warp for own in accounts), abs=2e-3
            )
    assert (found.objective == found.costs)[found.feasible].all()
    ceiling = problems.EvaluatedProblem(snapshot, False).weights.ceiling
    assert (found.costs[found.feasible] < ceiling).all()
    assert (found.objective[~found.feasible] >= ceiling).all()


@pytest.mark.parametrize("name", RICH)
def test_repair_breaks_no_rule_and_leaves_out_only_what_fits_nowhere(name):
    snapshot = snapshot_named(name)
    routes = varied_routes(snapshot, 4, 12)
    evaluator, kept = Evaluator(snapshot, reloads=True), routes.copy()
    found = evaluator.evaluate(routes=routes, repair=True)
    assert routes.tolist() == kept.tolist()
    again = evaluator.evaluate(routes=found.routes, improve=False)
    assert again.objective == pytest.approx(found.objective)
    for plan in found.routes:
        assert all(own.feasible for own in accounts_of(snapshot, plan))
        for order in left_out(snapshot, plan)[0]:
            for vehicle, route in enumerate(map(stops_of, plan)):
                further = [-2] if snapshot.vehicles.reload[vehicle] < np.inf else []
                job = job_of(snapshot, order)
                assert cheapest_insertion(snapshot, vehicle, route + further, job) == np.inf


@pytest.mark.parametrize("name", RICH[::3])
def test_improved_routes_have_no_reversal_left_that_gains(name):
    snapshot = snapshot_named(name)
    evaluator, routes = Evaluator(snapshot), varied_routes(snapshot, 5)
    before, after = (evaluator.evaluate(routes=routes, improve=own) for own in (False, True))
    assert after.two_opt_deltas.sum(axis=1) == pytest.approx(after.costs - before.costs, abs=2e-3)
    has_empty_trips = (routes == -2).sum(axis=(1, 2)) != (after.routes == -2).sum(axis=(1, 2))
    assert evaluator.two_opt_deltas(after.routes)[~has_empty_trips].min(initial=0) >= 0


@pytest.mark.parametrize("seed", range(8))
def test_the_cost_of_a_checked_result_is_the_evaluators(seed):
    day = real_day(seed, (*mix(seed), "prizes") if seed else FEATURES, 20, 5)
    result, evaluator = solve(day, static=True, iterations=50), Evaluator(day)
    ids, plan = (
        evaluator.snapshot.orders.id.tolist(),
        {n: [] for n in evaluator.snapshot.vehicles.id},
    )
    for route in result.routes:
        plan[route.vehicle] += [*(ids.index(stop.order) for stop in route.stops), -2]
    found = evaluator.evaluate(routes=padded([[r[:-1] for r in plan.values()]]), improve=False)
    assert found.costs[0] == pytest.approx(result.cost, rel=1e-12)
    assert (found.excess_load[0], found.time_warp[0]) == (0, 0)


def test_the_objective_ranks_plans_as_a_day_is_judged():
    orders = [Order(k, 10 * (k + 1), 0, demand=2, closes=10 * (k + 1) + 5) for k in range(3)]
    evaluator = Evaluator(Instance(orders, [Vehicle("v", 0, 0, capacity=4, count=2)]))
    best_first = [[[0], [1, 2]], [[0, 1], [2]], [[0, 1], []], [[0], []], [[], []]]
    best_first += [[[1, 0], [2]], [[2, 0], [1]], [[2, 1, 0], []]]
    found = evaluator.evaluate(routes=padded(best_first), improve=False)
    assert all(a < b for a, b in pairwise(found.objective))
    assert found.unplaced.tolist() == [0, 0, 1, 2, 3, 0, 0, 0]
    assert found.time_warp.tolist() == [0, 0, 0, 0, 0, 15, 35, 35]
    assert found.excess_load.tolist() == [0] * 7 + [2]
    assert evaluator.evaluate(routes=[[[0, 1]]]).objective[0] == found.objective[2]


def test_a_priority_outweighs_any_number_of_other_orders():
    orders = [Order(k, 1, k, demand=1) for k in range(3)] + [Order(3, 9, 9, demand=3, priority=1)]
    found = Evaluator(Instance(orders, [Vehicle("v", 0, 0, capacity=3)])).evaluate(
        routes=[[[3, -1, -1]], [[0, 1, 2]], [[-1, -1, -1]]], repair=True
    )
    assert found.unplaced.tolist() == [3, 1, 3]
    assert found.objective[0] == found.objective[2] < found.objective[1]


def test_violations_of_a_real_fleet_are_measured_in_its_own_units():
    orders = [
        Order("a", 10, 0, demand=[3, 0.5], windows=[(0, 5), (20, 25)], release=8),
        Order("b", 20, 0, pickup=[6, 0], closes=26),
    ]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=[4, 0.25], closes=40)])
    found = Evaluator(day).evaluate(routes=[[[0, 1]], [[1, 0]]], improve=False)
    assert found.time_warp.tolist() == [4 + 6, 2 + 11]
    assert found.excess_load.tolist() == [2.25, 5.25]


def test_problems_of_both_models_and_any_size_share_a_call():
    snapshots = [snapshot_named(n) for n in ("mix 1", "noon roads", "busy 2", "reloading windows")]
    routes = [varied_routes(s, 0, 2 + k) for k, s in enumerate(snapshots)]
    together = Evaluator(snapshots).evaluate_each(routes=routes, repair=True)
    for snapshot, own, found in zip(snapshots, routes, together, strict=True):
        alone = Evaluator(snapshot).evaluate(routes=own, repair=True)
        for name in Evaluation.__dataclass_fields__:
            assert getattr(found, name).tolist() == getattr(alone, name).tolist()


def test_repair_opens_trips_in_whatever_order_windows_need_them():
    times = np.random.default_rng(0).permutation(40) * 10 + 10
    orders = [Order(k, 1, 0, demand=1, opens=t, closes=t) for k, t in enumerate(times.tolist())]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=1, reload=1)])
    found = Evaluator(day).evaluate(routes=[[[-1]]], repair=True)
    assert found.feasible.all()
    assert found.routes[0, 0, ::2].tolist() == times.argsort().tolist()
    assert set(found.routes[0, 0, 1::2].tolist()) == {-2}


def test_a_plain_snapshot_gets_reloads_only_when_they_are_asked_for(caplog):
    problems._warn_of_single_trips.cache_clear()
    caplog.set_level("WARNING", "gpu_dvrp")  # a command in an earlier test may have lowered it
    orders = [Order(k, 1, k, demand=1) for k in range(2)]
    snapshot = Evaluator(Instance(orders, [Vehicle("v", 0, 0, capacity=1, reload=1)])).snapshot

    def repaired(routes, **options):
        return Evaluator(snapshot, **options).evaluate(routes=[[routes]], repair=True).routes[0, 0]

    assert sorted(repaired([-1], reloads=True)) == sorted(repaired([0, -2])) == [-2, 0, 1]
    assert not caplog.messages
    assert repaired([-1]).tolist() == [0]
    assert "reloads=True" in caplog.text
    assert Evaluator(snapshot).evaluate(assignments=[[0, -1]]).costs.tolist() == [2]


@pytest.mark.parametrize("kind", ["centres", "assignments", "tours", "keys"])
@pytest.mark.parametrize(
    ("feature", "name"),
    [
        ("shipments", "shipments"),
        ("reloads", "reloading"),
        ("breaks", "breaks"),
        ("prizes", "prizes"),
    ],
)
def test_encodings_that_know_no_real_fleets_refuse_them_by_name(kind, feature, name):
    with pytest.raises(InputError, match=f"does not support {name} with {kind}"):
        Evaluator(real_day(4, (feature,), 12, 6)).evaluate(**{kind: [[0]]})
