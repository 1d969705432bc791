"""Files as a release wrote them. Every later version must open them, so never write them again."""

import json
import shutil
from pathlib import Path

import pytest

from gpu_dvrp import LiveDay, Order, Result, batch, check, read, report
from gpu_dvrp.formats import native

STORED = Path(__file__).parents[1] / "stored"


def test_a_result_and_its_day():
    [day], [run] = (list((STORED / "batch-1" / part).iterdir()) for part in ("instances", "runs"))
    result = Result.read(run)
    assert (result.distance, result.served, len(result.rejected)) == (20, 2, 1)
    assert check(read(day), result) == []


def test_a_batch_folder_is_reported_and_resumed(tmp_path):
    folder = shutil.copytree(STORED / "batch-1", tmp_path / "study")
    assert [row["best"] for row in report(folder)] == [20]
    assert batch(list((folder / "instances").iterdir()), folder, iterations=5).skipped == 1


def test_a_journal(tmp_path):
    with LiveDay(None, journal=shutil.copy(STORED / "journal-1.jsonl", tmp_path)) as day:
        plan = day.plan()
    [van] = plan["vehicles"]
    assert van["committed"] == [
        pytest.approx({"order": "a", "depart": 1, "arrive": 6, "start": 30})
    ]
    assert [leg["order"] for leg in van["planned"]] == ["c", None]
    assert (plan["time"], plan["late"]) == (30, [{"vehicle": "v", "order": "a", "by": 10}])


def test_a_result_with_the_absolute_path_of_a_file_that_has_moved(cli):
    folder = STORED / "result-1"
    assert cli("check", folder / "orders.csv", folder / "result.json")[:2] == (
        0,
        "valid: distance 30.00, 0 rejected\n",
    )
    assert Result.read(folder / "result.json").version == "0.1.0"


def test_an_instance_with_matrices():
    day, stored = read(STORED / "instance-1.json"), (STORED / "instance-1.json").read_text()
    assert native.to_dict(day) == json.loads(stored)


def test_a_batch_with_a_time_limit_is_resumed(tmp_path):
    folder = shutil.copytree(STORED / "batch-1-timed", tmp_path / "study")
    outcome = batch(list((folder / "instances").iterdir()), folder, seeds=2, time_limit=0.05)
    assert (outcome.ran, outcome.skipped) == (0, 2)


def test_a_rough_days_journal_replays_to_its_plan_and_goes_on_in_the_new_format(tmp_path):
    path = Path(shutil.copy(STORED / "journal-1-rough.jsonl", tmp_path))
    stored, old = json.loads((STORED / "journal-1-rough.plan.json").read_text()), path.read_bytes()
    with LiveDay(None, journal=path) as day:
        plan = day.plan()
        for now, then in zip(plan.pop("vehicles"), stored.pop("vehicles"), strict=True):
            visited = [stop for stop in now["committed"] if stop["order"]]
            assert visited + now["planned"] == list(
                map(pytest.approx, then["committed"] + then["planned"])
            )
        assert plan.pop("late") == list(map(pytest.approx, stored.pop("late")))
        assert plan.pop("distance") == pytest.approx(stored.pop("distance"))
        assert stored.items() <= plan.items()
        repeat = json.loads(old.splitlines()[2])["event"]
        assert day.handle(repeat)["time"] < plan["time"]
        assert path.read_bytes() == old
        assert day.add(Order("new", 20, 20), time=190)["accepted"]
        day.next_stop("van-1")
        plan = day.plan()
    assert path.read_bytes().startswith(old + b'{"journal": 3')
    with LiveDay(None, journal=path) as day:
        assert (day.plan(), day.result().settings["iterations"]) == (plan, 20)


def test_a_journal_of_format_2_opens_to_its_plan_and_goes_on(tmp_path):
    stored = json.loads((STORED / "journal-2.plan.json").read_text())
    with LiveDay(None, journal=shutil.copy(STORED / "journal-2.jsonl", tmp_path)) as day:
        assert stored.items() <= day.plan().items()
        assert day.handle({"event": "undo"})["undone"]["id"] == "x"
        assert day.add(Order("new", 1, 1), time=40)["accepted"]
