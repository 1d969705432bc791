"""What a journal keeps when options, defaults or its folder change."""

import json
import shutil
from pathlib import Path

import pytest

from gpu_dvrp import InputError, LiveDay, read, save
from gpu_dvrp.model import day_rules
from tests.support.desk import Desk

STORED = Path(__file__).parents[1] / "stored"


def test_on_resuming_an_option_is_applied_and_remembered_or_refused(tmp_path):
    path = tmp_path / "journal"
    Desk(orders="a", journal=path, move_cost=5, seed=3).day.close()
    for option in {"move_cost": 0}, {"margin": 0}, {"commit": "late"}, {"round": "nearest"}:
        with pytest.raises(InputError, match="this journal was begun with"):
            LiveDay(None, journal=path, **option)

    def resumed(**options):
        with LiveDay(None, journal=path, **options) as day:
            result = day.result()
        return result.seed, *(result.settings[n] for n in ("iterations", "time_limit", "promise"))

    assert resumed(move_cost=5) == (3, 50, None, None)
    assert resumed(time_limit=0.01, promise=20, seed=4) == resumed() == (4, None, 0.01, 20)


@pytest.mark.parametrize("released", [False, True])
def test_new_default_margins_change_no_journal(tmp_path, monkeypatch, released):
    path = tmp_path / "journal"
    if released:
        shutil.copy(STORED / "journal-1.jsonl", path)
    else:
        Desk(orders="ab", journal=path, commit="late").day.close()
    with LiveDay(None, journal=path) as day:
        before = day.plan()
    monkeypatch.setattr(day_rules.Margins.__new__, "__defaults__", (0.3, 0.3, 0.01, 0.3))
    assert day_rules.Rules().usual_margins.plain == 0.3
    with LiveDay(None, journal=path) as day:
        assert day.plan() == before


def test_a_journal_moves_with_its_fleet_file(cli, tmp_path):
    Path("work").mkdir()
    shutil.copy(STORED / "result-1/fleet.csv", "work")
    LiveDay(read(None, vehicles="work/fleet.csv"), journal="work/day.jsonl").close()
    assert str(tmp_path) not in Path("work/day.jsonl").read_text()
    Path("work").rename("moved")
    with LiveDay(None, journal="moved/day.jsonl") as day:
        save(day.instance, day.result(), "result.json")
    assert json.loads(Path("result.json").read_text())["settings"]["read"] == {
        "vehicles": "moved/fleet.csv"
    }
