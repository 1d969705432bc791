import csv
import io
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from gpu_dvrp import Instance, Order, Vehicle, batch, report, solve
from gpu_dvrp.experiments import measures
from gpu_dvrp.experiments.significance import holm
from gpu_dvrp.model.result import Decision
from tests.support.days import random_day

HOSTILE = "=1+1 & 50%_|<b>$x$"


@pytest.fixture
def study(cli):
    """Six days on which one method is always 10% longer than the other."""
    Path("study/runs").mkdir(parents=True)
    result = solve(random_day(0), iterations=5)
    for day, name in enumerate([HOSTILE, "d2", "d3", "d4", "d5", "d10"], 1):
        for method, factor in ("a", 1), ("b", 1.1):
            for seed in range(5):
                distance = (100 * day + seed) * factor
                run = replace(result, instance=name, method=method, seed=seed, distance=distance)
                run.write(f"study/runs/{day}{method}{seed}.json")
    return "study"


def test_the_summary_and_its_gaps(study):
    frame = pd.DataFrame(report(study, reference={"D2": 101}))
    assert frame.instance.unique().tolist() == [HOSTILE, "d2", "d3", "d4", "d5", "d10"]
    row = frame.iloc[2]
    assert (row.runs, row.best, row["mean"], row.gap_percent) == (5, 200, 202, 100)
    assert row.deviation == pytest.approx(2.5**0.5)
    assert frame.gap_percent.count() == 2


def test_wilcoxon_tests_give_the_exact_values(study):
    overall, *single = report(study, "tests")
    assert (overall["test"], overall["p"], overall["shorter"]) == ("signed-rank", 2 / 2**6, "a")
    assert [test["p"] for test in single] == pytest.approx([2 / 252] * 6)
    assert [test["p_holm"] for test in single] == pytest.approx([12 / 252] * 6)


def test_the_time_to_answer_is_a_mean_over_the_orders_of_the_day():
    decisions = (
        Decision(0, 5, 0, 9.0),
        Decision(1, 8, 0, 1.0),
        Decision(2, 8, 0, 9.0),
        Decision(3, 9, 0, 3.0),
    )
    result = replace(solve(random_day(0), iterations=1), decisions=decisions)
    assert result.to_dict()["answer_seconds"] == (3 * 1.0 + 3.0) / 4


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])


def test_names_stay_text_in_every_format(cli, study):
    rows = list(csv.reader(io.StringIO(cli("report", study, "--format", "csv")[1])))
    assert rows[1][:4] == [f"'{HOSTILE}", "a", "5", "100"]
    assert r"=1+1 \& 50%\_\|\<b\>\$x\$" in cli("report", study, "--format", "markdown")[1]
    assert cli("report", study, "--out", "table.tex", "--plot", "box.svg")[0] == 0
    assert r"=1+1 \& 50\%\_\textbar{}\textless{}b" in Path("table.tex").read_text()
    assert "best run" in Path("box.svg").read_text()
    assert HOSTILE in cli("report", study)[1]


def test_a_reference_file(cli, study):
    Path("known.csv").write_text("instance;old;new\nd2;1;101,0\n")
    output = cli("report", study, "--reference", "known.csv", "--reference-column", "new")[1]
    assert "a: mean gap +100.00% over 1 instances" in output
    assert cli("report", study, "--reference", "known.csv", "--reference-column", "x")[0] == 2
    Path("known.csv").write_text("instance,best\n")
    assert "holds no distances" in cli("report", study, "--reference", "known.csv")[2]


def test_dynamic_measures_of_a_day_worked_by_hand(tmp_path):
    # Sent east at once, the van must come back for a neighbour of the depot, and go east again.
    orders = [Order("a", 10, 0), Order("b", 1, 0, reveal=20), Order("c", 10, 0, reveal=60)]
    day = Instance(orders, [Vehicle("v", 0, 0, closes=100)])
    batch([day], tmp_path, commit="eager", slices=5)
    slices = report(tmp_path, "slices")
    assert [row["accuracy"] for row in slices] == pytest.approx([1, 1, 1, 20 / 38, 20 / 38])
    assert [row["reactivity"] for row in slices] == [1, 1, None, 1, None]
    [row] = report(tmp_path, "dynamics")
    measured = row["dynamism_count"], row["dynamism_time"], row["final_accuracy"]
    assert measured == pytest.approx((2 / 3, 0.8 / 3, 20 / 38))
    assert measures.stability([0.9, 0.5, 0.75]) == [0, 0, 0.25]
