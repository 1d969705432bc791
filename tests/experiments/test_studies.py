"""Grids, budgets by method, marks for unequal rules, and what goes into a paper."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from gpu_dvrp import InputError, LiveDay, batch, report, solve
from gpu_dvrp.cli import study
from gpu_dvrp.experiments import measures
from gpu_dvrp.experiments.folder import Folder
from gpu_dvrp.formats import native
from gpu_dvrp.model.result import Rejection
from gpu_dvrp.views.box_plot import box_plot
from gpu_dvrp.views.study_plots import convergence_plot, dynamism_plot
from tests.support.days import random_day

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def day(cli):
    Path("day.json").write_text(native.render(random_day(1, orders=6)))
    return "day.json"


def settings_in(folder, *names):
    runs = Folder(folder).results()
    found = [(run.method, run.settings | run.settings["parameters"]) for run in runs]
    return sorted((method, *map(own.get, names)) for method, own in found)


def test_a_grid_runs_every_combination_for_the_methods_that_it_concerns(cli, day):
    grid = "--set hot=0.5,1.5,0.50 --set sisr.iterations=3,4 --evaluations 9 --seeds 1".split()
    command = "batch", day, "--method", "sisr", "--method", "vns", *grid, "--out", "study"
    assert cli(*command)[1].startswith("5 runs done")
    assert settings_in("study", "hot", "iterations") == [
        *(("sisr", hot, iterations) for hot in (0.5, 1.5) for iterations in (3, 4)),
        ("vns", None, None),
    ]
    assert len(report("study")) == 5
    assert batch([day], "study", parameters={"hot": [0.5, 1.5], "iterations": [3]}).skipped == 2


def test_a_methods_own_evaluations_outrank_those_of_the_batch(tmp_path):
    own = {"vns.evaluations": 7, "acs.evaluations": 40}
    day = random_day(1, dynamic=False)
    batch([day], tmp_path, methods=["vns", "acs", "sisr"], evaluations=100, parameters=own)
    used = {row["method"]: row["evaluations"] for row in report(tmp_path)}
    assert used == {"vns": 7, "acs": 40, "sisr": 100}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("hot=1,x", "hot must be a number"),
        ("hot=1,", "hot must be a number"),
        ("vns.iterations=5", "none of sisr has a parameter vns.iterations"),
        ("sisr.iterations=0", "iterations must be from 1"),
        ("sisr.iterations=many", "iterations must be a whole number"),
    ],
)
def test_a_bad_value_stops_a_batch_before_any_run(cli, day, setting, message):
    status, _, errors = cli("batch", day, "--set", setting, "--out", "study")
    assert (status, message in errors, Path("study").exists()) == (2, True, False)


def test_the_last_of_a_repeated_name_counts_with_a_warning(cli, day):
    twice = "--iterations", 2, "--set", "hot=1", "--set", "hot=2"
    assert "write hot=1,2" in cli("batch", day, *twice, "--out", "study")[2]
    assert settings_in("study", "hot") == [("sisr", 2)]
    assert "Warning: --set repeats hot" in cli("solve", day, *twice)[2]
    assert "only `batch` takes a list" in cli("solve", day, "--set", "hot=1,2")[2]


def test_methods_under_different_rules_are_marked_everywhere(cli, day):
    options = {"methods": ["sisr", "vns"], "iterations": 3, "seeds": 2}
    batch([day], "unequal", **options)
    rules = {row["method"]: row["rules"] for row in report("unequal")}
    assert rules == {"sisr": "late, 4 slices", "vns": "eager, 25 slices"}
    assert report("unequal", "tests")[0]["rules"] == "late, 4 slices against eager, 25 slices"
    _, output, errors = cli("report", "unequal", "--table", "paper", "--plot", "box.svg")
    assert "vns [eager, 25 slices]" in output
    assert "different commitment rules or slices" in errors
    assert "[eager," in Path("box.svg").read_text()
    for same in {"commit": "eager", "slices": 4}, {"static": True}:
        batch([day], folder := str(len(same)), **options, **same)
        assert "rules" not in "".join(cli("report", folder)[1:])


def test_the_table_for_a_paper(cli):
    Path("study/runs").mkdir(parents=True)
    result, lost = solve(random_day(0), iterations=5), (Rejection("o1", "no room"),)
    costs = {"d1": {"a_1": 100, "b": 110}, "d2": {"a_1": 300, "b": 200}, "d3": {"b": 900}}
    costs["d4"] = {"a_1": 50, "b": 20}
    for name, method, seed in ((n, m, s) for n in costs for m in costs[n] for s in (0, 2)):
        run = replace(result, instance=name, method=method, distance=costs[name][method] + seed)
        run = replace(run, seed=seed, rejected=lost if (name, method) == ("d4", "b") else ())
        replace(run, settings=run.settings | {"digest": name}).write(
            f"study/runs/{name}{method}{seed}.json"
        )
    assert cli("report", "study", "--table", "paper", "--format", "markdown")[1].splitlines() == [
        r"| instance | a\_1 | b |",
        "| --- | --: | --: |",
        "| d1 | **101.00 ± 1.41** | 111.00 ± 1.41 |",
        "| d2 | 301.00 ± 1.41 | **201.00 ± 1.41** |",
        "| d3 |  | **901.00 ± 1.41** |",
        "| d4 | **51.00 ± 1.41** | 21.00 ± 1.41 (1 rejected) |",
        "| mean of the 3 that all ran | **151.00** | 111.00 (0.333 rejected) |",
    ]
    latex = cli("report", "study", "--table", "paper", "--format", "latex")[1]
    assert r"d1 & \textbf{101.00 $\pm$ 1.41} & 111.00 $\pm$ 1.41 \\" in latex
    known = report("study", "paper", reference={"D1": 90, "d2": 190, "d4": 20})
    assert [row["reference"] for row in known] == [90, 190, None, 20, 100]
    assert "101.00 ± 1.41 *" in cli("report", "study", "--table", "paper")[1]


def test_convergence_is_a_mean_over_the_first_search_of_each_run():
    points = [(1, 0, 10, 150), (1, 0, 100, 100), (1, 1, 10, 5), (2, 0, 20, 130), (2, 0, 50, 120)]
    names = "seed", "decision", "evaluations", "cost"
    run = {"instance": "d", "method": "_a$", "known": 3}
    figure = convergence_plot([run | dict(zip(names, own, strict=True)) for own in points])
    counts, gaps = figure.axes[0].lines[0].get_data()
    assert (counts[[0, -1]], gaps[[0, -1]]) == (pytest.approx([20, 100]), pytest.approx([40, 10]))
    assert len(figure.legends[0].texts) == 1


def test_the_plots_of_a_batch(cli):
    days = [random_day(1), replace(random_day(1, dynamic=False), name="static")]
    batch(days, "study", iterations=5)
    runs, dynamic = report("study", "runs"), sum(o.reveal > 0 for o in days[0].orders) / 12
    degrees, costs = dynamism_plot(runs).axes[0].lines[0].get_data()
    assert degrees == pytest.approx([0, dynamic])
    assert list(costs) == [runs[1]["cost"], runs[0]["cost"]]
    assert cli("report", "study", "--view", "dynamism")[0] == 2
    assert cli("report", "study", "--view", "dynamism", "--plot", "a.svg")[0] == 0
    convergence = "report", "study", "--view", "convergence", "--plot", "b.svg"
    assert "--trace" in cli(*convergence)[2]
    batch(days, "study", iterations=5, trace=True)
    assert cli(*convergence)[0] == 0
    assert "evaluations" in Path("b.svg").read_text()


def test_a_report_keeps_to_its_threads(cli, day, monkeypatch):
    batch([day], "study", iterations=2)
    run_job, threads = measures.run_job, []
    monkeypatch.setattr(measures, "HINDSIGHT_STEPS", 5)
    monkeypatch.setattr(measures, "run_job", lambda j: threads.append(j.threads) or run_job(j))
    assert cli("report", "study", "--table", "dynamics", "--threads", 1)[0] == 0
    assert threads == [1]
    with pytest.raises(InputError, match="threads"):
        report("study", threads=0)


@pytest.mark.parametrize(("version", "was_on"), [("0.1.0", False), ("0.2.0", True)])
def test_runs_are_never_pooled_across_equation_9(tmp_path, version, was_on):
    folder = shutil.copytree(STORED / f"batch-1-2mpso-{version}", tmp_path / "study")
    days, options = list((folder / "instances").iterdir()), {"methods": ["2mpso"], "iterations": 2}
    options["slices"] = 2
    assert batch(days, folder, parameters={"ends_early": was_on}, **options).skipped == 1
    batch([random_day(1, orders=3)], folder, parameters={"ends_early": not was_on}, **options)
    both = {"2mpso (ends_early=False)", "2mpso (ends_early=True)"}
    assert {row["method"] for row in report(folder)} == both  # though on different days
    assert batch(days, folder, **options).ran == was_on


def test_a_journal_goes_on_with_the_equation_9_that_it_began_with(tmp_path):
    with LiveDay(None, journal=shutil.copy(STORED / "journal-2-2mpso.jsonl", tmp_path)) as day:
        assert day.result().settings["parameters"]["ends_early"] is True


def test_what_is_set_for_one_method_overrides_what_is_set_for_all(tmp_path, caplog):
    day, methods = random_day(1, dynamic=False), ["sisr", "vns", "acs"]
    own = {"sisr.hot": 1, "hot": [2, 3], "sisr.iterations": 7, "evaluations": 40}
    batch([day], tmp_path / "a", methods=methods, parameters=own)
    assert [row["evaluations"] for row in report(tmp_path / "a")] == [40, 4 * 7, 40]
    assert settings_in(tmp_path / "a", "hot")[1] == ("sisr", 1)
    assert solve(day, "vns", iterations=3, parameters={"vns.evaluations": 9}).evaluations == 9
    assert "no effect" not in caplog.text
    assert solve(day, "vns", iterations=3, parameters={"evaluations": 9}).evaluations == 3
    assert "no effect" in caplog.text


def test_a_run_that_is_short_by_rejecting_orders_is_not_the_best_in_a_plot():
    names = "method", "distance", "cost", "rejected", "required_rejected"
    day = {"instance": "d", "priority_rejected": 0, "dynamism_count": 0, "rejected_percent": 0}
    runs = [("lazy", 10, 10, 1, 1), ("picky", 100, 100, 3, 0), ("thorough", 120, 120, 0, 0)]
    runs = [day | dict(zip(names, own, strict=True)) for own in runs]
    [axes] = box_plot(runs, {}).axes
    assert "1 of 1 runs" in axes.get_xticklabels()[0].get_text()
    assert axes.dataLim.intervaly == pytest.approx([0, 20])
    gaps = [line.get_ydata()[0] for line in dynamism_plot(runs).axes[1].lines]
    assert gaps == pytest.approx([-90, 0, 20])


def test_a_report_says_what_it_leaves_out_and_a_closed_pipe_loses_no_plot(cli, day, monkeypatch):
    batch([day], "study", iterations=2, trace=True)
    batch([day], "study", methods=["vns"], iterations=2)
    assert "ranks is empty" in cli("report", "study", "--table", "ranks")[2]
    assert "is empty" not in cli("report", "study")[2]

    def closed_pipe(*_):
        raise SystemExit(1)  # as Rich does

    assert "no trace: vns" in cli("report", "study", "--view", "convergence", "--plot", "a.pdf")[2]
    assert b"/Type3" not in Path("a.pdf").read_bytes()
    monkeypatch.setattr(study, "print_table", closed_pipe)
    with pytest.raises(SystemExit):
        cli("report", "study", "--plot", "b.svg")
    assert Path("b.svg").exists()
