import math
import re
from dataclasses import replace

import numpy as np
import pytest

from gpu_dvrp import Evaluator, InputError, Instance, Order, Travel, Vehicle
from tests.support.days import packed_problems, random_day
from tests.support.evaluated_days import PLAIN, RICH, snapshot_named
from tests.support.populations import centres
from tests.support.route_reference import (
    account,
    cheapest_insertion,
    job_of,
    padded,
    stops_of,
    varied_routes,
)


def close_to(value):
    return pytest.approx(value, abs=2e-3)


def is_comparable(snapshot, *accounts):
    """A route that breaks a rule has no timetable, so the reference cannot price its time."""
    is_hourly = snapshot._rich and any(d.vehicle_type.time_cost for d in snapshot._rich.drivers)
    return not is_hourly or all(own.feasible for own in accounts)


@pytest.mark.parametrize("name", PLAIN + RICH)
def test_insertions_are_the_cheapest_of_all_feasible_positions(name):
    snapshot = snapshot_named(name)
    routes = varied_routes(snapshot, 0, 5)
    found = Evaluator(snapshot).insertion_costs(routes, np.arange(snapshot.order_count))
    assert np.isfinite(found.costs).any()
    assert (np.isinf(found.costs) == (found.positions == -1)).all()
    for member, order in np.ndindex(found.removal.shape):
        job, saved, is_known = job_of(snapshot, order), 0, True
        for vehicle, whole in enumerate(map(stops_of, routes[member])):
            route, entry = [k for k in whole if k not in job], (member, order, vehicle)
            before, without = account(snapshot, vehicle, whole), account(snapshot, vehicle, route)
            saved += before.cost - without.cost
            is_known &= route == whole or is_comparable(snapshot, before, without)
            if not is_comparable(snapshot, without):
                continue
            assert found.costs[entry] == close_to(cheapest_insertion(snapshot, vehicle, route, job))
            if found.positions[entry] >= 0:
                for stop, at in zip(job, (found.positions, found.delivery_positions), strict=False):
                    route.insert(at[entry], stop)
                after = account(snapshot, vehicle, route)
                assert after.feasible
                assert found.costs[entry] == close_to(after.cost - without.cost)
        assert not is_known or found.removal[member, order] == close_to(saved)


@pytest.mark.parametrize("name", PLAIN + RICH)
def test_two_opt_deltas_are_those_of_reversing_and_driving_again(name):
    snapshot = snapshot_named(name)
    routes = varied_routes(snapshot, 1)
    deltas = Evaluator(snapshot).two_opt_deltas(routes)
    assert deltas.shape == (*routes.shape, routes.shape[2])
    for member, vehicle, i, j in np.ndindex(deltas.shape):
        row, expected = routes[member, vehicle].copy(), math.inf
        if i < j and -1 not in (row[i], row[j]):
            before = account(snapshot, vehicle, stops_of(row))
            row[i : j + 1] = row[i : j + 1][::-1].copy()
            after = account(snapshot, vehicle, stops_of(row))
            if after.feasible and not is_comparable(snapshot, before):
                continue
            expected = after.cost - before.cost if after.feasible else math.inf
        assert deltas[member, vehicle, i, j] == close_to(expected)


def test_assign_is_the_first_step_of_evaluate_and_launches_nothing_else(cpu):
    snapshots = packed_problems(2, 40).snapshots
    evaluator = Evaluator(snapshots, backend="cpu")
    given = [centres(s, np.random.default_rng(k), k + 1) for k, s in enumerate(snapshots)]
    for k, whole in enumerate(evaluator.evaluate_each(centres=given)):
        launches = cpu.launches
        assert evaluator.assign(given[k], problem=k).tolist() == whole.assignments.tolist()
        assert cpu.launches == launches + 1
    with pytest.raises(InputError, match="problem="):
        evaluator.assign(given[0])
    with pytest.raises(InputError, match="finite"):
        evaluator.assign(given[0] * np.nan, problem=0)


@pytest.mark.parametrize("name", ["noon roads", "mix 3"])
def test_each_member_may_ask_for_its_own_orders_or_none(name):
    snapshot = snapshot_named(name)
    evaluator, routes = Evaluator(snapshot), varied_routes(snapshot, 2, 2)
    whole = evaluator.insertion_costs(routes, range(snapshot.order_count))
    found = evaluator.insertion_costs(routes, [[3, 1], [-1, 3]])
    assert found.costs[0].tolist() == whole.costs[0, [3, 1]].tolist()
    assert found.costs[1].tolist() == [[math.inf] * routes.shape[1], whole.costs[1, 3].tolist()]
    assert found.removal[1].tolist() == [0, whole.removal[1, 3]]
    assert evaluator.insertion_costs(routes, []).costs.shape == (2, 0, routes.shape[1])
    no_stops = routes[:, :, :0]
    assert evaluator.two_opt_deltas(no_stops).size == 0
    assert evaluator.evaluate(routes=no_stops).assignments.max() == -1
    alone = evaluator.insertion_costs(no_stops, [1]).costs
    assert alone.tolist() == evaluator.insertion_costs(routes * 0 - 1, [1]).costs.tolist()


def test_prices_leave_move_costs_out_as_costs_do():
    snapshot = snapshot_named("busy 1")
    routes, orders = varied_routes(snapshot, 0), range(snapshot.order_count)
    free, charged = Evaluator(snapshot), Evaluator(replace(snapshot, move_cost=5))
    assert charged.insertion_costs(routes, orders).costs == close_to(
        free.insertion_costs(routes, orders).costs
    )


@pytest.mark.parametrize("name", ["morning loads", "only skills"])
@pytest.mark.parametrize(
    ("routes", "orders", "cause"),
    [
        ([[[0, 1], [1, 2]]], [0], "twice"),
        ([[[0, -2, 1]]], [0], "may not reload"),
        ([[[0, -3]]], [0], "routes are"),
        ([[[0]]], [99], "orders are"),
        ([[[0]]], 0, "orders are"),
        ([[[0]]], [[0], [1]], "orders are"),
        ([[[0]]], [0.5], "float64"),
    ],
)
def test_bad_input_is_refused(name, routes, orders, cause):
    with pytest.raises(InputError, match=cause):
        Evaluator(snapshot_named(name)).insertion_costs(routes, orders)


def test_an_output_too_large_is_refused_with_a_size_that_fits(cpu, monkeypatch):
    monkeypatch.setattr(cpu, "free_bytes", lambda: 100_000)
    evaluator = Evaluator(random_day(0, "loads", 30), backend="cpu")
    routes = padded([[list(range(k, 30, 3)) for k in range(3)]] * 500)

    def fitting(call, *arguments):
        with pytest.raises(InputError, match="would fit") as refusal:
            call(*arguments)
        return int(re.search(r"at most \D*([\d,]+)", str(refusal.value))[1].replace(",", ""))

    for call, *more in (evaluator.two_opt_deltas,), (evaluator.insertion_costs, range(30)):
        members = fitting(call, routes, *more)
        call(routes[:members], *more)
        assert fitting(call, routes[: members + 1], *more) == members
    stops = fitting(evaluator.two_opt_deltas, np.full((1, 3, 500), -1))
    evaluator.two_opt_deltas(np.full((1, 3, stops), -1))
    evaluator.insertion_costs(
        routes[:1], [0] * fitting(evaluator.insertion_costs, routes, [0] * 9999)
    )


def test_assignments_and_routes_too_large_are_refused_with_the_members_that_fit(cpu, monkeypatch):
    evaluator, points = Evaluator(random_day(0, "loads", 30), backend="cpu"), np.zeros((101, 1, 2))
    found = evaluator.evaluate(routes=[[list(range(30)), [-1] * 30]] * 51)
    monkeypatch.setattr(cpu, "free_bytes", lambda: 12_000)
    with pytest.raises(InputError, match="at most 100 members would fit"):
        evaluator.assign(points)
    with pytest.raises(InputError, match="at most 33 members would fit"):
        evaluator.evaluate(centres=points)
    with pytest.raises(InputError, match="at most 50 members would fit"):
        found.routes.tolist()
    assert len(evaluator.assign(points[:100])) == 100
    assert len(evaluator.evaluate(centres=points[:33]).costs) == 33


def test_an_arc_that_stands_for_no_road_is_priced_at_the_limit_and_costed_in_full():
    distance = 1 - np.eye(4)
    distance[0, 1] = 1e9
    orders = [Order(k, 0, 0, place=k) for k in (1, 2, 3)]
    evaluator = Evaluator(
        Instance(orders, [Vehicle("v", 0, 0, place=0)], Travel(distance=distance))
    )
    assert evaluator.insertion_costs([[[-1]]], [0]).costs.item() == pytest.approx(10_001)
    assert evaluator.evaluate(routes=[[[0]]]).costs.item() == 1e9 + 1
