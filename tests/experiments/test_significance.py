"""Comparisons that a reviewer would check by hand."""

import itertools
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gpu_dvrp import Instance, Order, Vehicle, batch, report, solve
from gpu_dvrp.experiments.rankings import rank
from gpu_dvrp.experiments.significance import compare
from gpu_dvrp.model.result import Rejection, Result
from tests.support.days import random_day


def runs(*costs, rejected=0):
    return np.array([(0, rejected, cost) for cost in costs], float)


def over_days(**costs):
    return {(str(k), m): runs(cost) for m, own in costs.items() for k, cost in enumerate(own)}


def on_a_day(**costs):
    return {("day", method): runs(*own) for method, own in costs.items()}


def test_the_direction_comes_from_the_ranks():
    test = compare(over_days(a=[99] * 19 + [150], b=[100] * 20))[0]
    assert test["gap_percent"] > 0
    assert test["p"] < 0.001
    assert (test["better"], test["shorter"], test["n"]) == ("a", "a", 20)
    assert test["effect_percent"] == pytest.approx(-1)


@pytest.mark.parametrize("seed", range(5))
def test_a_methods_name_changes_nothing(seed):
    x, y, z = np.exp(np.random.default_rng(seed).normal(0, 0.5, (3, 9)))
    one, other = compare(over_days(a=x, b=y))[0], compare(over_days(c=x, b=y))[0]
    assert one["p"] == other["p"]
    assert (100 + one["low_percent"]) * (100 + other["high_percent"]) == pytest.approx(10**4)
    assert rank(over_days(a=x, b=y, c=z))[0]["p"] == rank(over_days(d=x, b=y, c=z))[0]["p"]


def test_the_fourteenth_digit_is_a_tie():
    costs = 100 + np.arange(12) / 2e9
    assert compare(over_days(a=costs * (1 + 1e-14), b=costs))[0]["p"] == 1
    assert compare(on_a_day(a=[100 + 1e-12] * 9, b=[100] * 9))[0]["p"] == 1


@pytest.mark.parametrize("seed", range(12))
def test_small_samples_with_ties_get_what_counting_gives(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(1, 4, 1 + seed % 4), rng.integers(2, 5, 4)
    ranks = stats.rankdata([*a, *b])
    sums = np.array([sum(own) for own in itertools.combinations(ranks, len(a))])
    tails = (sums <= ranks[: len(a)].sum()).mean(), (sums >= ranks[: len(a)].sum()).mean()
    assert compare(on_a_day(a=a, b=b))[0]["p"] == pytest.approx(min(2 * min(tails), 1))

    steps = np.array([1, *rng.integers(-1, 3, 8)])
    ranks = stats.rankdata(abs(moved := steps[steps != 0]))
    sums = np.array(list(itertools.product([-1, 1], repeat=len(moved)))) @ ranks
    exact = (abs(sums) >= abs(ranks @ np.sign(moved))).mean()
    assert compare(over_days(a=2.0**steps, b=[1] * 9))[0]["p"] == pytest.approx(exact)


def test_three_seeds_can_show_nothing_and_it_says_so(caplog):
    [test] = compare(on_a_day(a=[1, 1, 1], b=[2, 2, 2]))
    assert test["p"] == pytest.approx(0.1)
    assert (test["better"], test["low_percent"], test["note"]) == (None, None, "too few seeds")
    assert "no difference can be significant" in caplog.text


@pytest.mark.parametrize(("days", "note"), [(6, None), (7, "too few seeds")])
def test_a_large_family_needs_more_seeds(days, note):
    samples = {
        (str(k), m): runs(*range(c, c + 5)) for k in range(days) for m, c in (("a", 1), ("b", 9))
    }
    assert {test["note"] for test in compare(samples)[1:]} == {note}


def test_the_interval_holds_the_true_effect_about_as_often_as_it_says():
    rng, hits = np.random.default_rng(0), 0
    for _ in range(200):
        [test] = compare(on_a_day(a=1.1 * rng.lognormal(0, 0.1, 7), b=rng.lognormal(0, 0.1, 6)))
        hits += test["low_percent"] <= 10 <= test["high_percent"]
    assert 186 <= hits <= 198


def test_friedman_and_kruskal_wallis_give_the_values_of_counting():
    rows = rank(over_days(a=[3, 30, 300], b=[1, 10, 100], c=[2, 20, 200]))
    assert [(row["method"], row["mean_rank"]) for row in rows] == [("b", 1), ("c", 2), ("a", 3)]
    assert rows[0]["p"] == pytest.approx(6 / 6**3)
    rows = rank(on_a_day(a=[1, 2], b=[3, 4], c=[5, 6]))
    assert (rows[0]["test"], rows[0]["p"]) == ("kruskal-wallis", pytest.approx(6 / 90))
    many = np.random.default_rng(1).random((3, 20))
    found = rank(over_days(**dict(zip("abc", many, strict=True))))[0]["p"]
    assert found == pytest.approx(stats.friedmanchisquare(*many).pvalue)
    assert rank(over_days(a=[1, 2], b=[2, 3])) == []


@pytest.mark.parametrize(
    "flaw", [{"rejected": (Rejection("x", "no room"),)}, {"fixed_cost": 50.0}, {"cost": 500.0}]
)
def test_nobody_wins_by_rejecting_orders_or_by_dear_vehicles(tmp_path, flaw):
    (tmp_path / "runs").mkdir()
    result = replace(solve(random_day(0), iterations=1), rejected=(), fixed_cost=0.0)
    for seed in range(5):
        replace(result, method="a", seed=seed, distance=90 + seed, **flaw).write(
            tmp_path / f"runs/a{seed}.json"
        )
        replace(result, method="b", seed=seed, distance=100 + seed).write(
            tmp_path / f"runs/b{seed}.json"
        )
    assert report(tmp_path, "tests")[0]["better"] == "b"


def test_an_optional_order_counts_by_its_prize_alone(tmp_path):
    day = Instance([Order("far", 20, 0, prize=30), Order("near", 1, 0)], [Vehicle("van", 0, 0)])
    batch([day], tmp_path, seeds=4, iterations=50)
    for path in list((tmp_path / "runs").iterdir()):
        result = Result.read(path)
        assert (len(result.rejected), result.cost) == (1, 32)
        replace(result, method="all", rejected=(), cost=40.0).write(path.with_stem(path.stem + "2"))
    assert report(tmp_path, "tests")[0]["better"] == "sisr"


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        ({"static": True}, ["sisr (static=True)", "vns (static=False)"]),
        ({"round": "nearest"}, ["sisr (round=nearest)", "vns (round=none)"]),
    ],
)
def test_methods_on_other_terms_are_labelled(tmp_path, terms, names):
    batch([random_day(1)], tmp_path, iterations=5, **terms)
    batch([random_day(1)], tmp_path, iterations=5, methods=["vns"])
    assert [row["method"] for row in report(tmp_path)] == names


def test_copies_of_a_day_or_a_run_count_once(tmp_path, caplog):
    day = random_day(1)
    batch([day, replace(day, name="twin")], tmp_path, iterations=5, seeds=2)
    batch([replace(day, name="triplet")], tmp_path, iterations=5, seed=3)
    shutil.copy(next((tmp_path / "runs").iterdir()), tmp_path / "runs" / "copy.json")
    assert [(row["instance"], row["runs"]) for row in report(tmp_path)] == [(day.name, 3)]
    assert "3 of 6 runs are copies" in caplog.text
    assert "triplet, twin are the same day" in caplog.text
