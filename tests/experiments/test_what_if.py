"""What-if studies: the values that can be varied, the figures, and the command."""

import csv
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gpu_dvrp import Policy, read, simulate, solve
from gpu_dvrp.experiments.variations import varied_day
from gpu_dvrp.experiments.what_if import estimate, what_if
from gpu_dvrp.solving.options import Options
from tests.support.days import random_day, small

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND = "simulate", "orders.csv", "--vehicles", "fleet.csv"
BRIEFLY = "--iterations", 5, "--set", "chains=1"


@pytest.fixture
def files(cli):
    for name in ("orders.csv", "fleet.csv"):
        shutil.copy(EXAMPLES / name, name)


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def test_a_grid_gives_the_figures_of_solve_with_one_call_for_each_slicing(monkeypatch):
    calls = []

    def counted(days, method, policies, **rest):
        calls.append((len(days), len(policies)))
        return simulate(days, method, policies, **rest)

    monkeypatch.setattr("gpu_dvrp.experiments.what_if.simulate", counted)
    days = [random_day(seed, "tight") for seed in range(3)]
    varied = {"count": ["1", "3"], "slices": ["2", "5"], "margin": ["0", "0.4"]}
    summaries = what_if(days, varied, Options(**small("sisr")), seeds=2)
    assert calls == [(6, 2), (6, 2)]
    assert len(summaries) == 8

    def costs(count, slices, margin):
        options = small("sisr") | {"slices": int(slices), "policy": Policy(margin=float(margin))}
        own = [replace(d, vehicles=[replace(d.vehicles[0], count=int(count))]) for d in days]
        return np.mean([[solve(d, seed=s, **options).distance for s in (1, 2)] for d in own], 1)

    first = costs(**summaries[0].choice)
    assert summaries[0].changes == {}
    for summary in summaries[1:]:
        own = costs(**summary.choice)
        assert summary.means["cost"].mean == pytest.approx(own.mean())
        assert summary.changes["cost"] == pytest.approx(estimate((own - first)[:, None]))


def test_an_interval_is_over_days_and_more_seeds_do_not_narrow_it():
    days = np.array([3.0, 5.0, 10.0])
    low, high = stats.ttest_1samp(days, 0).confidence_interval()
    for runs in (days[:, None], np.tile(days[:, None], 9), days[None]):
        assert estimate(runs) == pytest.approx((6, (high - low) / 2))
    assert estimate(np.array([[4.0]])) == (4, None)


@pytest.mark.parametrize(
    ("name", "text", "van", "bike"),
    [
        ("van.count", "5", 5, 1),
        ("van.count", "none", None, 1),
        ("closes", "4:30 pm", 990, 990),
        ("bike.opens", "10:15", 480, 615),
        ("reload", "1h30", 90, 90),
        ("van.reload", "none", None, 5),
        ("bike.capacity", "none", 60, math.inf),
        ("van.time_cost", "30/h", 0.5, 0),
        ("bike.returns", "no", True, False),
    ],
)
def test_values_are_read_as_tables_write_them(name, text, van, bike):
    day = varied_day(read(EXAMPLES / "orders.csv", vehicles=EXAMPLES / "fleet.csv"), {name: text})
    assert [getattr(vehicle, name.split(".")[-1]) for vehicle in day.vehicles] == [van, bike]


def test_a_count_of_zero_leaves_a_type_out():
    day = varied_day(random_day(1, "mixed"), {"lorry.count": "0"})
    assert [vehicle.id for vehicle in day.vehicles] == ["van", "bike"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--vary count", "expected NAME=V1,V2"),
        ("--vary van.count=1,,2", "expected NAME=V1,V2"),
        ("--vary van.count=1,1", "repeats a value"),
        ("--vary slices=1 --vary slices=2", "varied twice"),
        ("--vary reload=1 --vary van.reload=2", "varied twice"),
        ("--vary skills=a,b", "skills cannot be varied"),
        ("--vary count=1,2", "as in van.count"),
        ("--vary bus.count=1,2", "the fleet has van, bike"),
        ("--vary van.count=1,2.5", "van.count=2.5: 2.5 is not a whole number"),
        ("--vary van.count=1,-1", "count must be"),
        ("--vary van.count=0 --vary bike.count=1,0", "there are no vehicles"),
        ("--vary capacity=9,nan", "not a number"),
        ("--vary closes=16:00,17", "such as 17:00"),
        ("--vary closes=16:00,7:00", "before it opens"),
        ("--vary margin=0.1,2", "margin"),
        ("--vary margin=0.1 --margin 0.2", "not both"),
        ("--vary slices=5,0", "slices must be"),
        ("--vary slices=5 --slices 4", "not both"),
        ("--vary slices=5 --static", "no slices"),
        ("--vary closes=17:00,none --vary slices=events,4", "no closing time"),
        (f"--vary slices={','.join(map(str, range(1, 1002)))}", "1001 choices"),
        ("orders.csv", "the same day"),
        ("--out table.txt", ".csv or .md"),
        ("--out fleet.csv", "is an input"),
        ("--out absent/table.csv", "cannot be written"),
        ("--plot plot.gif", ".png"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_input_gets_one_message_before_any_run(cli, files, monkeypatch, arguments, cause):
    monkeypatch.setattr("gpu_dvrp.experiments.what_if.simulate", None)
    status, output, errors = cli(*COMMAND, *arguments.split())
    assert (status, output, errors.count("Error")) == (2, "", 1)
    assert cause in errors.splitlines()[-1]


def test_one_run_gives_no_interval(cli, files):
    vary = "--vary", "van.count=1,2"
    status, output, _ = cli(*COMMAND, *BRIEFLY, *vary, "--out", "t.csv", "--plot", "p.pdf")
    assert status == 0
    assert "±" not in output
    assert "no intervals" in output
    first, second = rows_of("t.csv")
    assert {second[name] for name in second if name.endswith(("_low", "_high"))} == {""}
    change = float(second["cost"]) - float(first["cost"])
    assert float(second["cost_change"]) == pytest.approx(change)
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


def test_with_nothing_varied_there_is_one_row(cli, files):
    status, output, _ = cli(*COMMAND, *BRIEFLY, "--seeds", 2, "--plot", "p.png")
    assert status == 0
    assert output.count("±") == 3
    assert "over 2 seeds, not other days" in output


def test_several_days_give_intervals_and_each_notice_once(cli):
    days = sorted((EXAMPLES / "same_day" / "history").glob("*.csv"))[:2]
    fleet = "--vehicles", EXAMPLES / "same_day" / "fleet.csv", "--vary", "count=1,4"
    status, output, errors = cli("simulate", *days, *fleet, *BRIEFLY, "--slices", 24)
    assert (status, output.count("±"), errors.count("Speed: assumed")) == (0, 9, 1)
    assert "intervals over days" in output
    assert "rejecting more can look cheaper" in output


def test_a_types_name_stays_text(cli, files):
    name = r"=a_b|$\x$[red]"
    Path("fleet.csv").write_text(Path("fleet.csv").read_text().replace("van", name))
    vary = "--vary", f"{name}.count=1,2", "--vary", "slices=2,3"
    assert f"{name}.count=2" in cli(*COMMAND, *BRIEFLY, *vary, "--out", "t.csv")[1]
    assert next(iter(rows_of("t.csv")[0])) == f"'{name}.count"
    assert cli(*COMMAND, *BRIEFLY, *vary, "--out", "t.md", "--plot", "p.svg")[0] == 0
    assert r"| =a\_b\|\$\\x\$\[red\].count=2, slices=3 |" in Path("t.md").read_text("utf-8")
