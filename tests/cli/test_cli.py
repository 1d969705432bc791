import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gpu_dvrp import Result
from gpu_dvrp.device import backends
from gpu_dvrp.device.installation import how_to_get_cuda
from gpu_dvrp.methods import METHODS
from gpu_dvrp.model.files import write_atomically
from tests.support.days import SHARED, needs_shared
from tests.support.samples import KILBY, VRPLIB


@pytest.fixture(autouse=True)
def day(cli):
    Path("day.vrp").write_text(KILBY)


def test_solve_writes_format_1_and_check_accepts_it(cli):
    assert cli("solve", "day.vrp", "--method", "2mpso", "--out", "day.json")[0] == 0
    data = json.loads(Path("day.json").read_text())
    assert [data[key] for key in ("format", "instance", "distance")] == [1, "tiny", 20]
    assert data["routes"][0].keys() == {"vehicle", "stops", "return"}
    assert data["routes"][0]["stops"][0].keys() == {"order", "depart", "arrive", "start"}
    assert Result.read("day.json").to_dict() == data
    assert cli("check", "day.vrp", "day.json")[:2] == (0, "valid: distance 20.00, 0 rejected\n")
    Path("day.json").write_text(json.dumps(data | {"distance": 19}))
    assert cli("check", "day.vrp", "day.json")[0] == 1


def test_a_sol_file_numbers_customers_from_one(cli):
    Path("day.vrp").write_text(VRPLIB)
    cli("solve", "day.vrp", "--out", "day.sol")
    assert Path("day.sol").read_text() in (f"Route #1: {r}\nCost 20\n" for r in ("1 2", "2 1"))
    assert cli("check", "day.vrp", "day.sol")[0] == 0
    Path("day.sol").write_text("Route #1: 1 2\nCost 19.9\n")
    assert cli("check", "day.vrp", "day.sol")[0] == 1
    assert cli("check", "day.vrp", "day.sol", "--round", "dimacs")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.vrp", "absent.vrp: cannot be read"),
        (".", "cannot be read"),
        ("day.vrp --method best", "'best' is not one of"),
        ("day.vrp --slices 0", "slices must be"),
        ("day.vrp --slices some", "slices must be"),
        ("day.vrp --cutoff nan", "cut-off must be"),
        ("day.vrp --time-limit 0", "time limit must be"),
        ("day.vrp --time-limit 1 --iterations 1", "not both"),
        ("day.vrp --threads 0", "threads must be"),
        ("day.vrp --seed -1", "--seed"),
        ("day.vrp --set chains", "NAME=VALUE"),
        ("day.vrp --set chains=1.5", "whole number"),
        ("day.vrp --set speed=1", "no parameter speed"),
        ("day.vrp --out absent/day.json", "cannot be written"),
        ("day.vrp --out .", "is a folder"),
        ("day.vrp --out day.vrp", "overwrite"),
    ],
)
def test_bad_input_is_one_message_before_any_search(cli, arguments, message):
    status, output, errors = cli("solve", *arguments.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_a_failed_write_keeps_the_old_file(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_atomically("day.vrp", "new")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("day.vrp", KILBY)]


def test_without_a_gpu_auto_says_why_and_cuda_says_how(cli):
    if not isinstance(backends.find_cuda(), str):
        pytest.skip("there is a GPU")
    assert backends.suited_to(backends.Work(4096, 600), 2).reason == backends.find_cuda()
    status, _, errors = cli("solve", "day.vrp")
    assert status == 0
    assert re.match(r"Back end: CPU .*4 teams at a time would leave a GPU idle", errors)
    status, _, errors = cli("solve", "day.vrp", "--backend", "cuda")
    assert status == 2
    assert how_to_get_cuda() in errors


def test_demo_doctor_and_methods(cli):
    assert "80 orders served, 0 rejected" in cli("demo")[1]
    assert "numba" in cli("doctor")[1]
    listing = cli("methods")[1]
    assert all(f"\n{name}" in f"\n{listing}" for name in METHODS)


@needs_shared
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("file", "rules"),
    [("kilby/f71D.vrp", ["--slices", "50"]), ("solomon_dynamic/rc101-1.0.txt", [])],
)
def test_the_independent_referee_agrees(cli, method, file, rules):
    file = SHARED / "data" / file
    cli("solve", file, "--method", method, "--iterations", 1, *rules, "--out", "r.json")
    referee = [sys.executable, SHARED / "referee.py", file, "r.json", *rules]
    assert subprocess.run(referee, capture_output=True, text=True).stdout.startswith("valid")
