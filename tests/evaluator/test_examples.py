import ast
from pathlib import Path

import pytest

import gpu_dvrp
from examples.genetic_algorithm import GeneticAlgorithm
from examples.tabu_search import TabuSearch
from gpu_dvrp import Budget, check, solve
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
