"""A policy's file, how it holds vehicles, and where it is recorded."""

import math
from pathlib import Path

import pytest

from gpu_dvrp import InputError, Policy, batch, report, solve
from gpu_dvrp.solving.options import Options
from tests.support.busy_days import PRICED, QUICK, busy_day, write_day

STORED = Path(__file__).parents[1] / "stored" / "policy-1.json"


def test_a_stored_policy_is_read_and_written_back(tmp_path):
    policy = Policy.read(STORED)
    assert policy == Policy(margin=1, time_price=45, idle_discount=0.95, taper=0.1)
    for own in policy, Policy(), Policy(margin=0):
        own.write(tmp_path / "policy.json")
        assert Policy.read(tmp_path / "policy.json") == own


@pytest.mark.parametrize(
    "name", ["margin", "time_price", "idle_discount", "taper", "expected_prize"]
)
@pytest.mark.parametrize("value", [-0.1, 1e30, math.nan, math.inf, "1", True])
def test_a_bad_number_is_named(name, value):
    with pytest.raises(InputError, match=name):
        Policy(**{name: value})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[]", "not a policy"),
        ('{"margin": 1}', "not a policy"),
        ('{"policy": 2}', "format 2"),
        ('{"policy": 1, "price": 3}', "no number 'price'"),
        ('{"policy": 1, "taper": null}', "taper"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, cause):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=f"bad.json.*{cause}"):
        Policy.read(tmp_path / "bad.json")


def test_the_default_policy_changes_nothing():
    plain, own = (solve(busy_day(1, 20), policy=policy, **QUICK) for policy in (None, Policy()))
    assert (own.routes, own.settings) == (plain.routes, plain.settings)


@pytest.mark.parametrize(
    ("margin", "options", "expected"),
    [
        (1, {}, ("eager", None)),
        (0.1, {}, ("late", 0.1)),
        (1, {"commit": "late"}, ("late", None)),
        (1, {"margin": 0.2}, ("late", 0.2)),
    ],
)
def test_waiting_becomes_rules_and_options_come_first(margin, options, expected):
    rules = Options(policy=Policy(margin=margin), **options).rules(busy_day(1), "sisr")
    assert (rules.commit, rules.margin, rules.prices_time) == (*expected, False)


def test_a_method_refuses_a_price_that_it_cannot_honour():
    class Own:
        def plan(self, snapshots, budget):
            return [snapshot.plan for snapshot in snapshots]

    for method in "2mpso", Own():
        with pytest.raises(InputError, match="does not support a policy's prices on time"):
            solve(busy_day(1, prize=None), method, policy=PRICED)
    with pytest.raises(InputError, match="must be a Policy"):
        solve(busy_day(1), policy="policy.json")


def test_a_batch_tells_policies_apart(tmp_path):
    policies = None, Policy(), Policy(time_price=9), Policy(time_price=9)
    ran = [batch([busy_day(1, 10)], tmp_path, policy=own, **QUICK).ran for own in policies]
    assert ran == [1, 0, 1, 0]
    methods = {row["method"] for row in report(tmp_path)}
    assert methods == {"sisr (time_price=0.0)", "sisr (time_price=9.0)"}


def test_the_commands_take_a_policy_file(cli):
    write_day(busy_day(1, 30), "day.json")
    PRICED.write("policy.json")
    common = "day.json", "--policy", "policy.json", "--iterations", 20
    status, output, errors = cli("solve", *common, "--out", "result.json")
    assert (status, "likelier work" in output, "time_price 18" in errors) == (0, True, True)
    assert cli("check", "day.json", "result.json")[0] == 0
    assert cli("inspect", *common)[0] == cli("batch", *common, "--out", "study")[0] == 0
    assert "would overwrite" in cli("solve", *common, "--out", "policy.json")[2]
    assert cli("solve", "day.json", "--policy", "day.json")[0] == 2
