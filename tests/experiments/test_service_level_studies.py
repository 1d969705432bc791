"""Balance, lateness and overtime in batches, reports and what-if studies."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gpu_dvrp import Instance, Order, Vehicle, batch, environment, report
from gpu_dvrp.experiments.identity import identity
from tests.support.busy_days import write_day

ORDERS = [Order("a", 3, 4, late_after=2), Order("b", -3, -4, late_after=5)]
DAY = Instance(ORDERS, [Vehicle("van", 0, 0, count=2, closes=100, late_after=9)], name="soft")
PLAIN = Instance([Order("a", 3, 4)], [Vehicle("van", 0, 0, count=None, closes=100)], name="plain")


def test_only_a_run_that_uses_the_new_options_has_them_in_its_identity():
    assert not {"balance", "travel_noise"} & json.loads(identity("day", "sisr", 1, {}))[3].keys()
    assert identity("day", "sisr", 1, {"balance": 2.0}) != identity("day", "sisr", 1, {})


def test_a_report_has_the_measures_of_its_days(tmp_path):
    batch([PLAIN], tmp_path, iterations=20)
    assert "lateness" not in report(tmp_path)[0]
    batch([DAY], tmp_path, iterations=20)
    for table in "summary", "runs":
        found = [(r["lateness"], r["overtime"], r["work_spread"]) for r in report(tmp_path, table)]
        assert found == [(None, None, None), (3, 2, 0)]


def test_a_report_keeps_weights_apart(tmp_path):
    for weight in 0, 2:
        assert batch([PLAIN], tmp_path, iterations=5, balance=weight).ran == 1
    rows = [(row["method"], row["cost"]) for row in report(tmp_path)]
    assert rows == [("sisr (balance=0.0)", 10), ("sisr (balance=2.0)", 12)]


@pytest.mark.parametrize(
    "command",
    ["solve a.json", "batch a.json b.json --seeds 2 --out study", "simulate a.json b.json"],
)
def test_balance_among_any_number_of_vehicles_gets_one_warning(cli, command):
    write_day(PLAIN, "a.json")
    write_day(replace(PLAIN, orders=[Order("b", 1, 1)]), "b.json")
    status, _, errors = cli(*command.split(), "--iterations", 5, "--balance", 1)
    assert (status, errors.count("balance spreads the work")) == (0, 1)


def test_balance_gets_no_warning_once_vehicles_have_a_fixed_cost(cli):
    write_day(PLAIN, "a.json")
    status, _, errors = cli("solve", "a.json", "--iterations", 5, "--balance", 1, "--fixed-cost", 9)
    assert (status, "balance spreads the work" in errors) == (0, False)


def varied(cli, day, *arguments):
    write_day(day, "day.json")
    status, _, errors = cli(
        "simulate", "day.json", "--iterations", 20, *arguments, "--out", "t.csv"
    )
    assert status == 0, errors
    return list(csv.DictReader(Path("t.csv").read_text().splitlines()))


def test_a_what_if_table_shows_lateness(cli):
    rows = varied(cli, DAY, "--vary", "count=1,2", "--plot", "plot.png")
    assert [float(row["lateness"]) for row in rows] == [13, 3]


def test_noise_can_be_varied_and_brings_lateness(cli):
    assert "lateness" in varied(cli, PLAIN, "--vary", "travel_noise=0,0.2")[0]


def test_the_environment_takes_the_balance():
    pytest.importorskip("gymnasium")
    day = replace(PLAIN, orders=[Order("a", 3, 4, reveal=5)])
    env = environment(day, balance=2)
    env.reset(seed=1)
    total, is_over = 0, False
    while not is_over:
        _, reward, is_over, *_ = env.step(np.zeros(env.action_space.shape, int))
        total += reward
    assert total == pytest.approx(-12)


def test_balance_can_be_varied_and_no_option_overrides_a_variation(cli):
    rows = varied(cli, PLAIN, "--vary", "balance=0,2")
    assert ([float(row["cost"]) for row in rows], "lateness" in rows[0]) == ([10, 12], False)
    for name, option in ("van.balance", "--balance"), ("travel_noise", "--travel-noise"):
        status, _, errors = cli("simulate", "day.json", option, 1, "--vary", f"{name}=0,1")
        assert (status, "not both" in errors) == (2, True)
