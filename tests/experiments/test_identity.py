"""A run stays the same run when the product grows, and another when its making differs."""

import json
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import gpu_dvrp
from gpu_dvrp import Instance, Order, Result, Travel, Vehicle, batch, read, report
from gpu_dvrp.experiments import identity
from gpu_dvrp.methods import METHODS
from gpu_dvrp.methods.base import parameter
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.solving.options import Options

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def study(tmp_path):
    folder = shutil.copytree(STORED / "batch-1", tmp_path / "study")
    return list((folder / "instances").iterdir()), folder


def test_a_new_field_counts_only_where_it_is_used():
    @dataclass(frozen=True, kw_only=True)
    class LaterOrder(Order):
        priority: int = 0

    @dataclass(frozen=True, eq=False)
    class LaterTravel(Travel):
        detour: float = 1.0

    def digest(order, travel):
        return Instance([order], [Vehicle("v", 0, 0)], travel).digest

    plain = digest(Order("a", 1, 2), Travel())
    assert digest(LaterOrder("a", 1, 2), LaterTravel()) == plain
    assert digest(LaterOrder("a", 1, 2, priority=1), Travel()) != plain
    assert digest(Order("a", 1, 2), LaterTravel(detour=2)) != plain


def test_a_new_parameter_or_setting_redoes_nothing_and_parts_nothing(study, monkeypatch):
    @dataclass(frozen=True)
    class LaterParameters(ChainParameters):
        blink: float = parameter(0.01, "a later one")

    @dataclass(frozen=True, kw_only=True)
    class LaterOptions(Options):
        loading: str = "anywhere"

    record = Options.record
    monkeypatch.setattr(METHODS["sisr"], "defaults", LaterParameters())
    monkeypatch.setattr(identity, "Options", LaterOptions)
    monkeypatch.setattr(Options, "record", lambda *a: record(*a) | {"loading": "anywhere"})
    outcome = batch(*study, iterations=5, seeds=2)
    assert (outcome.ran, outcome.skipped) == (1, 1)
    assert [(row["method"], row["runs"]) for row in report(study[1])] == [("sisr", 2)]
    assert batch(*study, iterations=5, parameters={"blink": 0.5}).ran == 1


def test_mixed_versions_are_told_and_old_runs_can_be_redone(study, cli):
    [day], folder = study
    command = "batch", day, "--iterations", 5, "--seeds", 2, "--out", folder
    mixed = f"1 of 0.1.0, 1 of {gpu_dvrp.__version__}"
    assert mixed in cli(*command)[2]
    assert cli("report", folder)[2].count(mixed) == 1
    _, output, errors = cli(*command, "--redo-old")
    assert output.startswith("1 runs done, 1 done before")
    assert "versions" not in errors + cli("report", folder)[2]
    assert [run["version"] for run in report(folder, "runs")] == [gpu_dvrp.__version__] * 2
    [kept], [original] = ((folder / "superseded").iterdir(), (STORED / "batch-1/runs").iterdir())
    assert kept.read_bytes() == original.read_bytes()


def test_timed_runs_on_other_hardware_are_other_runs(tmp_path):
    day = Instance([Order("a", 3, 4)], [Vehicle("v", 0, 0)])
    ran = [batch([day], tmp_path, time_limit=0.01, threads=n).ran for n in (1, 2, 1)]
    assert ran == [1, 1, 0]
    assert [row["method"] for row in report(tmp_path)] == ["sisr (threads=1)", "sisr (threads=2)"]
    for path in (tmp_path / "runs").iterdir():
        replace(Result.read(path), backend="cuda").write(path)
    assert batch([day], tmp_path, time_limit=0.01, threads=1, backend="cpu").ran == 1
    assert [batch([day], tmp_path, iterations=5, threads=n).ran for n in (1, 2)] == [1, 0]


def test_a_copied_folder_is_checked_against_its_own_files(cli):
    for part in ("days", "fleets", "plans"):
        Path("work", part).mkdir(parents=True)
    shutil.copy(STORED / "result-1/orders.csv", "work/days")
    fleet = Path(shutil.copy(STORED / "result-1/fleet.csv", "work/fleets"))
    cli("solve", "work/days/orders.csv", "--vehicles", fleet, "--out", "work/plans/a.json")
    stored = json.loads(Path("work/plans/a.json").read_text())
    assert stored["settings"]["read"] == {"vehicles": "../fleets/fleet.csv"}
    shutil.copytree("work", "copy")
    fleet.write_text(fleet.read_text().replace(",10,", ",5,"))
    assert [
        cli("check", f"{f}/days/orders.csv", f"{f}/plans/a.json")[0] for f in ("copy", "work")
    ] == [0, 1]
    Result.read("copy/plans/a.json").write("moved.json")
    assert cli("check", "copy/days/orders.csv", "moved.json")[0] == 0


def test_a_stored_day_keeps_its_digest():
    assert read(STORED / "instance-1.json").digest.startswith("4c0f4396030a0459002c64cc575426a2")
