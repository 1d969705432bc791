"""`simulate` gives the totals of `solve`, in arrays over policies, days and seeds."""

from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster

from gpu_dvrp import InputError, Policy, check, simulate, solve
from tests.support.days import random_day, small

DAYS = [random_day(1, "deadline", 9), random_day(2, "tight", 14), random_day(3, "mixed", 11)]
POLICIES = [None, Policy(margin=0.5)]
ARRAYS = ("cost", "distance", "rejected", "lateness", "vehicles")
SEARCH = small("sisr")


def assert_totals_are_those_of(result, outcome, at):
    assert outcome.cost[at] == pytest.approx(result.distance + result.fixed_cost)
    assert outcome.distance[at] == pytest.approx(result.distance)
    assert outcome.rejected[at] == len(result.rejected)
    assert outcome.vehicles[at] == result.vehicles
    assert outcome.lateness[at] == 0


def test_each_run_is_that_of_solve():
    told = []
    outcome = simulate(DAYS, "sisr", POLICIES, 4, progress=lambda *own: told.append(own), **SEARCH)
    assert {getattr(outcome, name).shape for name in ARRAYS} == {(2, 3, 4)}
    assert outcome.rejected.dtype == outcome.vehicles.dtype == np.int64
    assert told[-1] == (24, 24)
    assert outcome.rejected.any()
    assert (outcome.cost[0] != outcome.cost[1]).any()
    for at in np.ndindex(2, 3, 4):
        alone = solve(DAYS[at[1]], seed=at[2] + 1, policy=POLICIES[at[0]], **SEARCH)
        result = outcome.result(*at)
        assert (result.routes, result.rejected) == (alone.routes, alone.rejected)
        assert (result.seed, result.settings) == (alone.seed, alone.settings)
        assert_totals_are_those_of(alone, outcome, at)
    with pytest.raises(IndexError):
        outcome.result(0, 3, 0)


def test_one_day_needs_no_list():
    assert simulate(DAYS[0], **SEARCH).cost.shape == (1, 1, 1)


def test_a_run_with_a_time_limit_is_kept_and_not_played_again(monkeypatch):
    outcome = simulate(DAYS[:2], seeds=2, time_limit=0.05)
    monkeypatch.setattr("gpu_dvrp.experiments.simulate.run_job", None)
    for at in np.ndindex(1, 2, 2):
        result = outcome.result(*at)
        assert (result.seed, result.settings["time_limit"]) == (at[2] + 1, 0.05)
        assert check(DAYS[at[1]], result) == []
        assert_totals_are_those_of(result, outcome, at)


ENDLESS = replace(DAYS[0], vehicles=[replace(DAYS[0].vehicles[0], closes=np.inf)], name="endless")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"days": []}, "no days"),
        ({"days": [DAYS[0], "absent.csv"]}, "absent.csv: cannot be read"),
        ({"days": [DAYS[0], ENDLESS]}, "endless: .* no closing time"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": 1.5}, "seeds must be"),
        ({"policies": []}, "policies must"),
        ({"policies": [{"margin": 0.1}]}, "policies must"),
        ({"method": "guess"}, "guess"),
        ({"parameters": {"colour": 1}}, "colour"),
        ({"time_limit": 1, "iterations": 1}, "not both"),
    ],
)
def test_bad_input_is_refused_before_any_run(monkeypatch, arguments, cause):
    monkeypatch.setattr("gpu_dvrp.experiments.simulate.run_job", None)
    with pytest.raises(InputError, match=cause):
        simulate(**{"days": DAYS} | arguments)


def test_a_policy_out_of_range_is_refused_before_any_run(monkeypatch):
    monkeypatch.setattr("gpu_dvrp.experiments.simulate.run_job", None)
    with pytest.raises(InputError, match="margin"):
        simulate(DAYS, policies=[None, Policy(margin=2)])


def test_a_cluster_gives_the_same_arrays():
    here = simulate(DAYS, "sisr", POLICIES, 2, **SEARCH)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        there = simulate(DAYS, "sisr", POLICIES, 2, scheduler=cluster.scheduler_address, **SEARCH)
    for name in ARRAYS:
        assert getattr(there, name).tolist() == getattr(here, name).tolist()
    assert there.result(1, 2, 1).routes == here.result(1, 2, 1).routes
