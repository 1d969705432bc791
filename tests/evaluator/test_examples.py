import ast
import re
from pathlib import Path

import pytest

import gpu_dvrp
from examples.genetic_algorithm import GeneticAlgorithm
from examples.tabu_search import TabuSearch
from gpu_dvrp import Budget, Instance, Order, Vehicle, check, solve
from tests.support.days import FLAVOURS, random_day
from tests.support.evaluated_days import snapshot_named
from tests.support.real_fleets import mix, real_day

EXAMPLES = pytest.mark.parametrize("example", [GeneticAlgorithm, TabuSearch])


@EXAMPLES
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_an_example_plays_a_dynamic_day(example, flavour):
    day = random_day(3, flavour, 16)
    result = solve(day, example(), iterations=8)
    assert check(day, result) == []
    assert result.routes


@EXAMPLES
def test_an_example_improves_on_its_first_plan(example):
    day = random_day(0, "loads", 30, dynamic=False)
    first, later = (solve(day, example(), iterations=own).distance for own in (1, 150))
    assert later < 0.95 * first


@pytest.mark.parametrize("seed", range(6))
def test_the_tabu_search_plays_a_day_of_a_real_fleet(seed):
    day = real_day(seed, (*mix(seed), "shipments", "reloads"), 16, 4, dynamic=True)
    result = solve(day, TabuSearch(), iterations=12)
    assert check(day, result) == []
    assert result.routes


@pytest.mark.parametrize("name", ["genetic_algorithm", "tabu_search"])
def test_an_example_uses_public_names_only(name):
    nodes = list(
        ast.walk(ast.parse((Path(__file__).parents[2] / f"examples/{name}.py").read_text()))
    )
    imports = [
        n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("gpu_dvrp")
    ]
    assert {alias.name for node in imports for alias in node.names} <= set(gpu_dvrp.__all__)
    assert not [n.attr for n in nodes if isinstance(n, ast.Attribute) and n.attr.startswith("_")]


@pytest.mark.gpu
@EXAMPLES
def test_an_example_plans_alike_with_cupy(cupy, example):
    snapshots, budget = [snapshot_named("noon windows")], Budget(iterations=4)
    assert example(arrays="cupy").plan(snapshots, budget) == example().plan(snapshots, budget)


def test_the_manuals_own_method_keeps_and_adds_reloads():
    manual, names = (Path(__file__).parents[2] / "docs/api.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n([^`]*class Greedy[^`]*)print", manual)[1], names)
    orders = [Order(k, k + 1, 0, demand=1, reveal=k) for k in range(4)]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=1, reload=1, closes=100)], slices=20)
    result = solve(day, names["Greedy"]())
    assert (result.distance, len(result.rejected)) == (20, 0)
    day = real_day(0, (*mix(0), "reloads"), 16, 3, dynamic=True)
    assert check(day, solve(day, names["Greedy"]())) == []


@EXAMPLES
@pytest.mark.parametrize(("capacity", "costs"), [(2, {4}), (1, set())])
def test_an_example_traces_costs_and_never_penalties(example, capacity, costs):
    orders = [Order(k, k + 1, 0, demand=1) for k in range(2)]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=capacity)])
    result = solve(day, example(), iterations=3, trace=True)
    assert {point.cost for point in result.trace or ()} == costs
