"""Savings, stretches and waves, and the time limit that they are there to keep."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gpu_dvrp import Evaluator, Instance, Order, Vehicle, solve
from gpu_dvrp.methods.engine import parts
from gpu_dvrp.methods.engine.savings import savings_plan, suits_savings
from tests.support.days import random_day


def scattered(count, seed=0, **hours):
    points = np.random.default_rng(seed).uniform(0, 100, (count, 2))
    return [Order(k, x, y, demand=1 + k % 3, service=1, **hours) for k, (x, y) in enumerate(points)]


@pytest.mark.parametrize("limits", [{}, {"capacity": 20}, {"max_duration": 200}, {"closes": 170}])
def test_savings_give_a_feasible_plan_near_the_best(cpu, limits):
    day = Instance(scattered(150), [Vehicle("v", 50, 50, count=150, **limits)])
    evaluator = Evaluator(day, backend="cpu")
    plan, snapshot = savings_plan(cpu, evaluator.snapshot), evaluator.snapshot
    assert sorted(order for route in plan for order in route) == list(range(150))
    total = 0
    for route in filter(None, plan):
        path = [snapshot.vehicles.depot[0], *route, snapshot.vehicles.depot[0]]
        length = snapshot.legs(path[:-1], path[1:])[0].sum()
        assert snapshot.orders.demand[route].sum() <= limits.get("capacity", math.inf)
        assert length + len(route) <= limits.get("max_duration", limits.get("closes", math.inf))
        total += length
    assert total < 1.25 * solve(day, iterations=20_000).distance


@pytest.mark.parametrize("flavour", ["windows", "roads", "mixed"])
def test_savings_leave_alone_what_they_cannot_honour(flavour):
    assert not suits_savings(Evaluator(random_day(0, flavour, 20, dynamic=False)).snapshot)


def test_savings_survive_orders_that_fit_no_vehicle_and_too_few_vehicles():
    orders = [replace(order, demand=50) if order.id == "3" else order for order in scattered(40)]
    result = solve(Instance(orders, [Vehicle("v", 50, 50, capacity=20, count=2)]), iterations=200)
    assert "3" in {rejection.order for rejection in result.rejected}
    assert result.served > 20


@pytest.mark.parametrize(
    ("limits", "hours"),
    [
        ({}, {}),
        ({"capacity": 210}, {}),
        ({"max_duration": 800}, {}),
        ({"closes": 800}, {}),
        ({}, {"opens": 50, "closes": 900}),
    ],
)
def test_long_routes_are_searched_in_stretches_and_stay_feasible(monkeypatch, limits, hours):
    day = Instance(scattered(200, **hours), [Vehicle("v", 50, 50, count=3, **limits)])
    whole, cut = solve(day, iterations=20_000), []
    stitched = parts.Stretched.stitched
    monkeypatch.setattr(parts.Stretched, "stitched", lambda s: cut.extend(s.anchors) or stitched(s))
    result = solve(day, iterations=20_000, parameters={"part": 30})
    assert cut
    assert result.served == 200
    assert result.distance < 1.15 * whole.distance


def test_waves_share_out_a_split_and_lose_nothing():
    day = Instance(scattered(300), [Vehicle("v", 50, 50, capacity=20, count=60)])
    draft = parts.Draft(Evaluator(day).snapshot, 20)
    waves = list(draft.split(8, entries=3000))
    assert len(waves) > 1
    assert sorted(k for wave in waves for p in wave.parts for k in p.orders) == list(range(300))


def test_a_time_limit_that_cannot_be_met_is_said(caplog, monkeypatch):
    day = Instance(scattered(300), [Vehicle("v", 50, 50, count=9)])
    monkeypatch.setattr("gpu_dvrp.solving.OVERRUN", math.inf)
    assert solve(day, time_limit=1e-6).served == 300
    assert "could not be met" not in caplog.text
    monkeypatch.setattr("gpu_dvrp.solving.OVERRUN", 0)
    assert solve(day, time_limit=1e-6).served == 300
    assert "could not be met" in caplog.text
