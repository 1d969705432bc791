"""A user's method goes wherever a built-in method's name does."""

import json
import sys
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Literal

import numpy as np
import pytest

from gpu_dvrp import InputError, LiveDay, Order, Result, batch, report, simulate, solve, tune
from gpu_dvrp.experiments.folder import Folder
from gpu_dvrp.formats import native
from gpu_dvrp.live.journal import lines
from gpu_dvrp.live.journal.file import Journal
from gpu_dvrp.methods.own import OwnMethod
from tests.support import own_methods
from tests.support.own_methods import OneGenerator, Sampling, open_day

DAYS = [open_day(seed) for seed in range(3)]


@pytest.fixture
def mine(cli, monkeypatch):
    """A day and the module `mine` in the current folder, which is not on the path."""
    monkeypatch.setattr(sys, "path", [own for own in sys.path if own not in ("", ".")])
    Path("mine.py").write_text(Path(own_methods.__file__).read_text())
    Path("day.json").write_text(native.render(DAYS[0]))
    yield
    sys.modules.pop("mine", None)


def essence(result):
    return result.routes, result.settings, result.evaluations, result.trace


def stored(folder):
    return {(run.instance, run.seed): essence(run) for run in Folder(folder).results()}


@pytest.mark.parametrize(("group_size", "widest"), [(None, 6), (2, 2)])
def test_days_and_seeds_are_planned_together_and_each_run_is_that_of_solve(
    tmp_path, group_size, widest
):
    method = Sampling(samples=3)
    solve(DAYS[0], method)  # which leaves its memory in the object
    Sampling.widths.clear()
    assert batch(DAYS, tmp_path, methods=[method], seeds=2, group_size=group_size, trace=True).ran
    assert max(Sampling.widths) == widest
    assert method.decisions == {0: 4}
    runs = [(day, seed) for day in DAYS for seed in (1, 2)]
    for own in (lambda: method), (lambda: Sampling(samples=3)):
        alone = {(d.name, s): essence(solve(d, own(), seed=s, trace=True)) for d, s in runs}
        assert stored(tmp_path) == alone
    assert batch(DAYS, tmp_path, methods=[Sampling(3)], seeds=2).skipped == 6


def test_a_method_whose_memory_is_not_by_day_gets_an_object_for_each_run(tmp_path, caplog):
    assert batch(DAYS, tmp_path, methods=[OneGenerator()], seeds=2).ran == 6
    alone = {(d.name, s): essence(solve(d, OneGenerator(), seed=s)) for d in DAYS for s in (1, 2)}
    assert stored(tmp_path) == alone
    assert caplog.text.count("changes its attribute rng") == 1


def test_memory_by_an_orders_index_does_not_pass_for_memory_by_day():
    class Tabu(Sampling):
        def generator(self, snapshot):
            self.decisions[0] = self.decisions.get(0, 0) + 1
            return np.random.default_rng(self.decisions[0])

    assert simulate(DAYS, Tabu).cost.ravel().tolist() == [solve(d, Tabu).distance for d in DAYS]


def test_simulate_and_tune_take_one():
    outcome = simulate(DAYS, Sampling(), seeds=2, parameters={"samples": 9})
    alone = solve(DAYS[1], Sampling(9), seed=2)
    assert (outcome.cost[0, 1, 1], outcome.result(0, 1, 1).routes) == (alone.distance, alone.routes)
    Sampling.widths.clear()
    tune(DAYS, Sampling(), time_limit=0.3)
    assert Sampling.widths


def test_the_commands_find_a_class_in_the_current_folder(cli, mine):
    own = "day.json", "--method", "mine:Sampling"
    assert cli("solve", *own, "--set", "samples=7", "--set", "bias=.5", "--out", "a.json")[0] == 0
    result = Result.read("a.json")
    assert (result.method, result.settings["class"]) == ("Sampling", "mine:Sampling")
    assert result.settings["parameters"] == {"samples": 7, "bias": 0.5}
    assert result.evaluations == 7 * len(result.decisions)
    assert cli("inspect", *own)[0] == 0
    assert cli("simulate", *own, "--vary", "slices=2,4", "--set", "samples=2")[0] == 0
    assert cli("tune", *own, "--time-limit", 0.2, "--out", "policy.json")[0] == 0
    grid = "--set", "Sampling.samples=2,20", "--method", "sisr", "--set", "sisr.iterations=5"
    assert cli("batch", *own, *grid, "--out", "study")[0] == 0
    names = [row["method"] for row in report("study")]
    assert names == ["Sampling (samples=2)", "Sampling (samples=20)", "sisr"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mine", "name your own as module:Class"),
        ("absent:Sampling", "no module absent in the current folder"),
        ("broken:Sampling", "broken cannot be imported: ModuleNotFoundError"),
        ("mine:Absent", "mine.py has no class Absent"),
        ("../mine:Sampling", "is named as module:Class"),
        ("mine:Order", "Order is no method"),
        ("mine:Sampling --set size=3", "has no parameter size; it has samples, bias"),
        ("mine:Sampling --set samples=many", "samples must be a whole number"),
    ],
)
def test_a_bad_name_or_parameter_gets_one_message(cli, mine, arguments, message):
    Path("broken.py").write_text("import a_module_that_is_absent")
    status, _, errors = cli("solve", "day.json", "--method", *arguments.split())
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors


def test_variants_saved_by_hand_keep_their_rows_or_are_warned_of(tmp_path, caplog):
    class Renaming(Sampling):
        def __init__(self, tries):
            self.samples, self.decisions = tries, {}

    hidden = Sampling(2)
    hidden.generator = lambda snapshot: np.random.default_rng(5)
    variants = [Sampling(2), Sampling(30), Renaming(2), Renaming(30), hidden]
    (tmp_path / "runs").mkdir()
    for k, method in enumerate(variants):
        assert not k or len(report(tmp_path)) == k
        assert "share a row" not in caplog.text
        solve(DAYS[0], method).write(tmp_path / "runs" / f"{k}.json")
    assert len(report(tmp_path)) == 4
    assert "Sampling (samples=2) has runs of day0 with the same seed" in caplog.text


def test_any_field_can_be_recorded_and_any_name_stored(tmp_path):
    @dataclass
    class Odd(Sampling):
        commit: float = np.inf
        sizes: tuple = (1, 2)
        weights: object = None
        name = "../odd"

    methods = [Odd(weights=np.arange(3)), Odd(weights=np.arange(4), commit=1.0)]
    assert batch(DAYS[:1], tmp_path, methods=methods, parameters={"sizes": "(3,4)"}).ran == 2
    assert len(list((tmp_path / "runs").iterdir())) == 2
    assert {str(run.settings["parameters"]["sizes"]) for run in Folder(tmp_path).results()} == {
        "[3, 4]"
    }
    assert report(tmp_path)[1]["method"].startswith("../odd (../odd.commit=inf, weights=array #")


def test_methods_that_cannot_be_told_apart_or_copied_are_refused(tmp_path):
    with pytest.raises(InputError, match="both be recorded as Sampling"):
        batch(DAYS, tmp_path, methods=[Sampling(), Sampling()])
    with pytest.raises(InputError, match="cannot be copied"):
        batch(DAYS, tmp_path, methods=[Sampling(bias=Lock())])


def test_a_file_never_imports_the_module_that_it_names(cli, mine):
    assert batch(["day.json"], "study", methods=["mine:Sampling"]).ran == 1
    with LiveDay(replace(DAYS[0], orders=[]), "mine:Sampling", journal="day.jsonl") as day:
        assert day.add(Order("a", 1, 1), time=1)["accepted"]
    del sys.modules["mine"]
    [run] = Path("study/runs").iterdir()
    replace(Result.read(run), method="mine:Sampling").write(run)
    header, *events = lines.parse(Path("day.jsonl").read_bytes())[0]
    named = Journal("named.jsonl")
    for entry in header | {"method": "mine:Sampling"}, *events:
        named.append(entry)
    named.close()

    assert cli("check", "day.json", run)[0] == cli("report", "study")[0] == 0
    assert cli("plot", "day.json", run, "--out", "day.html")[0] == 0
    assert cli("batch", "day.json", "--iterations", 1, "--out", "study")[0] == 0
    for journal in "day.jsonl", "named.jsonl":
        with pytest.raises(InputError, match="give that or another method"):
            LiveDay(None, journal=journal)
    assert "mine" not in sys.modules
    with LiveDay(None, "mine:Sampling", journal="day.jsonl", parameters={"samples": 2}) as day:
        assert day.result().settings["parameters"]["samples"] == 2


class Crossover(Enum):
    ORDERED = "ox"
    MAPPED = "pmx"


@dataclass
class Typed(Sampling):
    elitist: "bool | None" = None
    noise: float | None = 0.5
    start: Literal["greedy", "random"] = "greedy"
    crossover: Crossover = Crossover.ORDERED
    size: str | int = "auto"
    anything: object = None


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("elitist", "false", False),
        ("noise", "None", None),
        ("noise", "2", 2.0),
        ("start", "random", "random"),
        ("crossover", "pmx", Crossover.MAPPED),
        ("size", "7", 7),
        ("anything", "false", False),
    ],
)
def test_text_takes_the_type_of_the_annotation(name, text, value):
    found = getattr(OwnMethod.of(Typed, {name: text}).target, name)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("name", "wanted"), [("noise", "a number or none"), ("start", "greedy or random")]
)
def test_text_of_another_type_is_refused(name, wanted):
    with pytest.raises(InputError, match=f"Typed's {name} must be {wanted}, not 'abc'"):
        OwnMethod.of(Typed, {name: "abc"})


def test_parameters_are_recorded_alike_just_if_they_are_alike():
    class Cooling:
        def __init__(self, rate):
            self.rate = rate

    def recorded(bias):
        return json.dumps(OwnMethod.of(Sampling, {"bias": bias}).parameters)

    unlike = Cooling(0.9), Cooling(0.8), partial(max, 1), partial(max, 2), lambda: 1, lambda: 2
    assert len(set(map(recorded, unlike))) == len(unlike)
    assert recorded("0") == recorded(0)


def test_a_batch_notices_that_a_methods_code_has_changed(cli, mine):
    def after_editing(old, new, *options):
        Path("mine.py").write_text(Path("mine.py").read_text().replace(old, new))
        sys.modules.pop("mine", None)
        return cli("batch", "day.json", "--method", "mine:Sampling", "--out", "study", *options)[1:]

    after_editing("", "")
    assert "has changed" not in after_editing("0, 50", "0, 500")[1]
    output, errors = after_editing("best[1]", "best[1][::-1]", "--seeds", 2)
    assert output.startswith("1 runs done, 1 done before")
    assert "code of Sampling has changed" in errors
    assert "code of Sampling has changed" in cli("report", "study")[2]
    assert after_editing("", "", "--seeds", 2, "--redo-old")[0].startswith("1 runs done")
    assert "has changed" not in cli("report", "study")[2]
    line = Path("mine.py").read_text().splitlines().index("        return best[1][::-1]") + 1
    assert (
        f"by zero (mine.py, line {line})"
        in after_editing("best[1][::-1]", "1 / 0", "--redo-old")[1]
    )
