"""However short the budget, no order is rejected that plain insertion could place."""

import math
import random
from dataclasses import replace

import pytest

import gpu_dvrp
from gpu_dvrp import Instance, Order, Vehicle
from gpu_dvrp.methods import METHODS
from gpu_dvrp.methods.engine import completion, default_steps
from gpu_dvrp.methods.engine.parts import Draft
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.known_day import KnownDay
from tests.support.days import small

BUDGETS = {"time_limit": 1e-6}, {"time_limit": 0.05}, {"iterations": 1}
END = 3000


def day_of(seed, count, fleet, late=0, windows=False, **more):
    """The last `late` orders come in one by one."""
    rng, orders = random.Random(seed), []
    for k in range(count):
        opens = rng.randrange(100, END - 300)
        own = {"opens": opens, "closes": opens + 40} if windows else {}
        place = rng.uniform(-50, 50), rng.uniform(-50, 50)
        reveal = max(k + late + 1 - count, 0)
        own |= {"demand": rng.randint(1, 9), "service": 10, "reveal": reveal}
        orders.append(Order(f"o{k}", *place, **own | more))
    return Instance(orders, fleet, slices="events" if late else None)


def fits(route, kind):
    clock, here = 0, kind
    for stop in route:
        clock = max(clock + math.dist((here.x, here.y), (stop.x, stop.y)), stop.opens)
        if clock > stop.closes - 0.1:  # the kernels round against a plan
            return False
        clock, here = clock + stop.service, stop
    back = clock + math.dist((here.x, here.y), (kind.x, kind.y))
    return back <= kind.closes - 0.1 and sum(stop.demand for stop in route) <= kind.capacity


def insertable(day, result):
    """The rejected orders that fit some position of some vehicle, by trying them all."""
    orders = {order.id: order for order in day.orders}
    routes = {r.vehicle: [orders[stop.order] for stop in r.stops] for r in result.routes}
    fleet = [(routes.get(k.name(n + 1), []), k) for k in day.vehicles for n in range(k.count)]
    return [
        order.id
        for order in (orders[rejection.order] for rejection in result.rejected)
        if any(
            fits([*route[:at], order, *route[at:]], kind)
            for route, kind in fleet
            if sum(stop.demand for stop in route) + order.demand <= kind.capacity
            and set(order.skills) <= set(kind.skills)
            for at in range(len(route) + 1)
        )
    ]


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize(("count", "late"), [(30, 5), (450, 3), (1010, 10), (3000, 4)])
def test_with_vans_enough_the_default_method_serves_all(count, late, budget):
    day = day_of(count, count, [Vehicle("van", 0, 0, capacity=60, count=None, closes=END)], late)
    if "iterations" in budget:  # each decision then has all of its rounds
        day = replace(day, orders=day.orders[: count - late + 1])
    assert gpu_dvrp.solve(day, **budget).rejected == ()


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("count", "late"), [(12, 4), (150, 3)])
def test_with_vans_enough_every_method_serves_all(method, count, late, budget):
    day = day_of(count, count, [Vehicle("van", 0, 0, capacity=12, count=None, closes=END)], late)
    parameters = small(method)["parameters"]
    assert gpu_dvrp.solve(day, method, parameters=parameters, **budget).rejected == ()


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(2))
def test_in_an_overbooked_day_no_rejected_order_fits(method, seed, budget):
    fleet = [Vehicle("van", 0, 0, capacity=40, count=6, closes=END)]
    day = day_of(seed, 70, fleet, windows=seed % 2)
    result = gpu_dvrp.solve(day, method, parameters=small(method)["parameters"], **budget)
    assert result.rejected
    assert insertable(day, result) == []


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("seed", range(4))
def test_in_a_day_that_is_searched_in_parts_no_rejected_order_fits(seed, budget):
    skills = {"skills": ["a"]} if seed >= 2 else {}
    fleet = [
        Vehicle("van", 0, 0, capacity=50, count=50, closes=END, **skills),
        Vehicle("lorry", 45, 45, capacity=150, count=10, closes=END / 2, **skills),
    ]
    day = day_of(seed, 900, fleet, windows=seed % 2, **skills)
    result = gpu_dvrp.solve(day, **budget)
    assert result.rejected
    assert insertable(day, result) == []


def test_a_route_too_long_for_a_matrix_still_gives_all_of_its_room(monkeypatch, cpu):
    monkeypatch.setattr(completion, "LONGEST", 7)
    orders = [Order(f"o{k}", k, 0, demand=1) for k in range(30)]
    orders += [Order("large", 3, 1, demand=20), Order("one too many", 4, 1, demand=1.5)]
    day = Instance(orders, [Vehicle("van", 0, 0, capacity=51, closes=200)])
    plan = [list(range(30))]
    completion.insert_unplaced(cpu, [gpu_dvrp.Evaluator(day).snapshot], [plan])
    assert [order for order in plan[0] if order != 30] == list(range(30))
    assert 30 in plan[0]


def test_dear_steps_make_the_default_budget_smaller():
    def steps(count, **more):
        kind = Vehicle("van", 0, 0, count=None, closes=END, **more)
        day = KnownDay(day_of(1, count, [kind]), Rules(), 1)
        day.add(day.instance.orders)
        draft = Draft(day.snapshot(), 200)
        draft.plan[: count // 50] = [list(range(k, k + 50)) for k in range(0, count, 50)]
        return default_steps.default_steps(count, 0, default_steps.StepCost.of(draft))

    assert steps(100) == default_steps.wanted_steps(100, 0)
    lunch = [gpu_dvrp.Break(30, [(500, 900)])]
    assert steps(500) > 2 * steps(500, reload=1) > 4 * steps(500, reload=1, breaks=lunch)
