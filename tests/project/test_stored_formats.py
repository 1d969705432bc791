"""Files as format 1 wrote them. Every later version must open them, so never write them again."""

import shutil
from pathlib import Path

import pytest

from gpu_dvrp import LiveDay, Result, batch, check, read, report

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
