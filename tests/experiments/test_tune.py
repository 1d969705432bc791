"""Choosing a policy from past days."""

from dataclasses import replace

import numpy as np
import pytest

from gpu_dvrp import InputError, Policy, Simulation, simulate, tune
from gpu_dvrp.experiments.tuning.gain import MeanSaving
from gpu_dvrp.experiments.tuning.resampling import resampled
from gpu_dvrp.experiments.tuning.search_space import SearchSpace
from gpu_dvrp.experiments.tuning.trials import TrialTotals
from gpu_dvrp.solving.options import Options
from tests.support.busy_days import QUICK, busy_day, write_day
from tests.support.depot_days import depot_day
from tests.support.real_fleets import real_day

PRICES = ["price", "idle_price_root", "taper"]


@pytest.fixture
def pretend(monkeypatch):
    """Replace the simulation by a formula for the cost, and let each run take a second."""
    calls = []

    def install(cost_of):
        def play(days, policies, **_):
            calls.append((policies, [day.name for day in days]))
            cost = np.array(
                [[[cost_of(policy, day)] for day in days] for policy in policies], float
            )
            none = np.zeros(cost.shape, int)
            return Simulation(cost, cost, none, none, none, none + 2, none, None, {})

        module = "gpu_dvrp.experiments.tuning.trials"
        monkeypatch.setattr(f"{module}.simulate", play)
        monkeypatch.setattr(f"{module}.search_clock", lambda: runs_of(calls))
        return calls

    return install


def runs_of(calls):
    return sum(len(policies) * len(days) for policies, days in calls)


def test_it_finds_the_best_numbers_and_judges_them_on_other_days(pretend, caplog):
    calls = pretend(lambda policy, day: 100 + abs(policy.time_price - 11) + (policy.margin != 1))
    caplog.set_level("INFO", "gpu_dvrp")
    policy = tune([busy_day(seed, 10) for seed in range(6)], time_limit=2000)
    assert (policy.margin, policy.time_price) == (1, pytest.approx(11, abs=1))
    *searches, (judged, kept_back) = calls
    assert (judged, len(set(kept_back))) == ([Policy(), policy], 2)
    assert not {name for _, days in searches for name in days} & set(kept_back)
    assert all(len(policies) >= 6 for policies, _ in searches[2:])
    assert "95% interval" in caplog.text


@pytest.mark.parametrize("limit", [1, 3, 4, 8, 15, 40, 300])
def test_it_keeps_to_its_time_limit(pretend, limit):
    calls = pretend(lambda policy, day: 100 - policy.time_price)
    tune(busy_day(1, 10), time_limit=limit)
    assert limit / 4 <= runs_of(calls) <= limit


def test_a_gain_only_on_the_days_tuned_on_is_none(pretend):
    def cost(policy, day):
        return 500 + policy.time_price * (-1 if day.name == calls[0][1][0] else 1)

    calls = pretend(cost)
    assert tune([busy_day(1, 10), busy_day(2, 10)], time_limit=200) == Policy()


def test_required_orders_rank_before_any_cost():
    unserved, cost = np.array([[1.0], [0], [0]]), np.array([[0.0], [1e9], [5]])
    assert TrialTotals(unserved, cost, cost).scores(10).argsort().tolist() == [2, 1, 0]


def test_the_interval_is_students():
    assert MeanSaving.of(np.array([1.0, 2, 3])) == pytest.approx((2, 4.3027 / 3**0.5), rel=1e-4)


@pytest.mark.parametrize(
    ("day", "method", "options", "axes"),
    [
        (busy_day(1), "sisr", {}, ["margin", *PRICES]),
        (busy_day(1), "sisr", {"commit": "eager"}, PRICES),
        (busy_day(1), "sisr", {"static": True}, []),
        (busy_day(1, vans=None), "sisr", {}, ["margin"]),
        (busy_day(1, prize=None), "2mpso", {}, ["margin"]),
        (busy_day(1, prize=None), "sisr", {"margin": 0.1}, []),
    ],
)
def test_only_numbers_that_can_matter_are_tuned(day, method, options, axes):
    assert list(SearchSpace.of([day], method, Options(**options)).axes()) == axes


def test_a_resampled_day_has_the_same_orders_and_times_and_enough_notice():
    day = depot_day(1, wave=0)
    other = resampled(day, np.random.default_rng(1))
    pairs = list(zip(day.orders, other.orders, strict=True))
    assert all(replace(new, reveal=old.reveal) == old for old, new in pairs)
    assert sorted(o.reveal for o in other.orders) == sorted(o.reveal for o in day.orders)
    assert sum(old.reveal != new.reveal for old, new in pairs) > len(pairs) / 2
    assert min(o.closes - o.reveal for o in other.orders) >= 120


@pytest.mark.parametrize(
    "options", [{"time_limit": 0}, {"time_limit": None}, {"seed": -1}, {"policy": Policy()}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        tune([busy_day(1)], **options)


def test_no_days_are_refused():
    with pytest.raises(InputError, match="no days"):
        tune([])


def test_the_command_tunes_on_one_day_for_others(cli):
    write_day(busy_day(0), "past.json")
    status, output, _ = cli("tune", "past.json", "--out", "policy.json", "--time-limit", 8)
    assert (status, "Cost saved a day" in output) == (0, True)
    policies = [None, Policy.read("policy.json")]
    default, tuned = simulate(map(busy_day, range(1, 5)), policies=policies, **QUICK).cost
    assert tuned.sum() < default.sum()
    assert "would overwrite" in cli("tune", "past.json", "--out", "past.json")[2]


def test_soft_deadlines_and_noise_bring_their_own_numbers():
    day = busy_day(1, 10)
    day = replace(day, orders=[replace(o, prize=None, late_after=o.reveal) for o in day.orders])
    free = replace(day, vehicles=[replace(own, distance_cost=0) for own in day.vehicles])
    assert [*SearchSpace.of([day], "sisr", Options()).axes()] == ["margin", "start_price_root"]
    space = SearchSpace.of([free], "sisr", Options(travel_noise=0.2))
    assert space.policy_at([0.1, 0.5, 0.2, 0.3]) == Policy(
        margin=0.1, start_price=0.25, driving_price=0.2, safety_margin=0.3
    )


def test_jobs_with_soft_deadlines_trade_all_of_their_times():
    day = real_day(1, ("lateness", "windows", "shipments"), 30, dynamic=True)
    day = replace(day, orders=[replace(o, late_after=o.reveal + 5) for o in day.orders])
    other = resampled(day, np.random.default_rng(1))
    before, after = (
        [(o.reveal, o.opens, o.late_after) for o in own.orders] for own in (day, other)
    )
    assert before != after
    assert sorted(before) == sorted(after)
