"""Budgets in evaluations, the count of those used, and traces of convergence."""

import pytest

from gpu_dvrp import InputError, Result, batch, solve
from gpu_dvrp.experiments.folder import Folder
from gpu_dvrp.methods import METHODS
from tests.support.days import random_day, small
from tests.support.depot_days import depot_day, past_of
from tests.support.real_fleets import real_day

# The evaluations of one iteration with the small parameters, and those before the first.
ITERATION = {"sisr": 2, "2mpso": 6, "dapso": 3, "memso": 4, "vns": 1, "spso": 2, "acs": 2}
ITERATION |= {"insertion": 3, "alns": 1, "ess-pso": 18}
BEFORE = {"ess-pso": 3}


@pytest.mark.parametrize("method", METHODS)
def test_a_budget_in_evaluations_buys_the_iterations_that_fit(method):
    day, parameters = random_day(1, dynamic=False), small(method)["parameters"]
    used = 7 * ITERATION[method] + BEFORE.get(method, 0)
    result = solve(day, method, evaluations=used + ITERATION[method] - 1, parameters=parameters)
    same = solve(day, method, iterations=7, parameters=parameters)
    assert (result.routes, result.evaluations) == (same.routes, used)
    assert (same.evaluations, same.trace, "evaluations" in same.settings) == (used, None, False)


def test_the_papers_own_budgets_are_counted_as_they_count_them():
    day = random_day(1, orders=5, dynamic=False)
    used = {name: solve(day, name).evaluations for name in ("dapso", "vns", "2mpso")}
    assert used == {"dapso": 500, "vns": 500, "2mpso": 8 * 40 * (50 + 12)}
    assert solve(day, "2mpso", evaluations=20_000).evaluations == used["2mpso"]


@pytest.mark.parametrize("method", METHODS)
def test_a_trace_changes_no_plan_and_ends_at_the_plans_cost(method):
    day, parameters = random_day(2, "windows", dynamic=False), small(method)["parameters"]
    result = solve(day, method, evaluations=900, parameters=parameters, trace=True)
    assert result.routes == solve(day, method, evaluations=900, parameters=parameters).routes
    costs, counts = ([getattr(p, name) for p in result.trace] for name in ("cost", "evaluations"))
    assert (costs, counts) == (sorted(costs, reverse=True), sorted(set(counts)))
    assert counts[-1] == result.evaluations
    assert costs[-1] == pytest.approx(result.distance, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_in_a_batch_has_the_count_and_the_trace_of_solve(tmp_path, method):
    days = [random_day(1, orders=6), random_day(2, "windows", 11)]
    options = {"parameters": small(method)["parameters"], "trace": True}
    if method == "alns":  # each day then stops in its own time, as do those of Jia's methods
        options["parameters"] = {"patience": 30}
    elif method not in ("spso", "acs", "insertion"):
        options["iterations"] = small(method)["iterations"]
    batch(days, tmp_path, methods=[method], **options)
    stored = {run.instance: (run.evaluations, run.trace) for run in Folder(tmp_path).results()}
    alone = (solve(day, method, **options) for day in days)
    assert stored == {run.instance: (run.evaluations, run.trace) for run in alone}


@pytest.mark.parametrize(
    ("day", "parameters"),
    [
        (real_day(1, ("rates", "prizes", "shipments"), 10), {}),
        (real_day(1, ("rates", "prizes", "shipments"), 10), {"chains": 16, "group": 8}),
        (random_day(1, "loads", 70, dynamic=False), {"part": 20}),
        (random_day(1, "mixed", 20, dynamic=False), {}),
    ],
    ids=["rich", "groups", "parts", "priced types"],
)
def test_each_of_the_default_methods_searches_is_traced_in_the_days_own_costs(day, parameters):
    result = solve(day, iterations=600, parameters=parameters, trace=True)
    cost = result.cost or result.distance + result.fixed_cost
    assert result.trace[-1].cost == pytest.approx(cost, rel=1e-3)
    assert result.trace[-1].evaluations == result.evaluations >= 2400


def test_looking_ahead_is_counted():
    day, past = depot_day(1, 12), past_of(1, 2, orders=12)
    used = [
        solve(day, iterations=64, loading="depot", history=past, parameters={"futures": n})
        for n in (2, 20)
    ]
    assert used[1].evaluations > used[0].evaluations + 18 * 64 // 2


def test_a_batch_gives_traces_to_the_runs_that_lack_them(tmp_path):
    day = random_day(1)
    ran = [batch([day], tmp_path, iterations=5, trace=own).ran for own in (0, 1, 1, 0)]
    [result] = Folder(tmp_path).results()
    assert ran == [1, 1, 0, 0]
    assert {point.decision for point in result.trace} >= {0, 1}
    assert Result.from_dict(result.to_dict()) == result


@pytest.mark.parametrize(
    "options", [{"evaluations": 0}, {"evaluations": 5, "iterations": 5}, {"evaluations": 1.5}]
)
def test_a_bad_budget_is_refused(options):
    with pytest.raises(InputError, match="evaluations"):
        solve(random_day(1), **options)


@pytest.mark.gpu
@pytest.mark.parametrize("method", METHODS)
def test_a_gpu_gives_the_cpus_count_and_trace(method):
    day = random_day(1, orders=6, dynamic=False)
    cpu, gpu = (solve(day, method, backend=b, trace=True, **small(method)) for b in ("cpu", "cuda"))
    assert (gpu.evaluations, gpu.trace) == (cpu.evaluations, cpu.trace)
