"""Past days as files, and those that do not fit the day."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gpu_dvrp import InputError, Result, read, solve
from gpu_dvrp.formats.history import past_days
from tests.support.depot_days import depot_day, past_of

EXAMPLE = Path(__file__).parents[2] / "examples" / "same_day"
SOLVE = "solve orders.csv --vehicles fleet.csv --loading depot --iterations 50".split()


@pytest.fixture
def folder(cli):
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)


def altered(change):
    day = depot_day(77)
    return replace(day, orders=[replace(order, **change(order)) for order in day.orders])


def test_the_command_reads_folders_and_files_and_says_it_once(cli, folder):
    Path("history/notes.md").write_text("not a table")
    shutil.move("history/01.csv", "older.csv")
    status, _, said = cli(
        *SOLVE, "--history", "history", "--history", "older.csv", "--out", "p.json"
    )
    assert status == 0
    assert "History: 6 days" in said
    assert said.count("Orders: id =") == 1
    assert Result.read("p.json").settings["history"].startswith("6 days #")
    shutil.rmtree("history")
    assert cli("check", "orders.csv", "p.json")[0] == 0


def test_the_day_itself_is_left_out_or_refused(cli, folder):
    status, _, said = cli(*SOLVE, "--history", "history", "--history", "orders.csv")
    assert status == 0
    assert "orders.csv: left out, since it is the day itself" in said
    status, _, said = cli(*SOLVE, "--history", "orders.csv")
    assert status == 2
    assert "no day that fits" in said


@pytest.mark.parametrize(
    ("given", "message"),
    [("nowhere", "nowhere: cannot be read"), ("empty", "holds no table"), ("bad.csv", "line 3")],
)
def test_a_bad_history_gets_one_message(cli, folder, given, message):
    Path("empty").mkdir()
    Path("bad.csv").write_text("id,lat,lon,demand\na,52.5,13.4,1\nb,52.5,13.4,much\n")
    status, _, said = cli(*SOLVE, "--history", given)
    assert status == 2
    assert message in said.splitlines()[-1]


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (["--loading", "anywhere"], "where vehicles collect"),
        (["--commit", "eager"], "with --commit eager"),
        (["--static"], "on a static day"),
    ],
)
def test_it_says_where_it_has_no_effect(cli, folder, option, cause):
    status, _, said = cli(*SOLVE, *option, "--history", "history", "--out", "p.json")
    assert status == 0
    assert f"--history has no effect {cause}" in said
    assert Result.read("p.json").settings["history"] is None


@pytest.mark.parametrize(
    ("change", "note", "kept"),
    [
        (lambda o: {"x": o.x + 5000}, "left out, since the fleet could serve few", 8),
        (lambda o: {"reveal": 0}, "left out, since none of its orders comes in", 8),
        (lambda o: {"x": -o.x - 20}, "used, though most of its orders come at other places", 9),
        (lambda o: {"reveal": 1050, "closes": 1150}, "come at other hours", 9),
    ],
)
def test_a_day_that_does_not_fit_is_named(caplog, change, note, kept):
    assert len(past_days(depot_day(1), [*past_of(1), altered(change)])) == kept
    [warning] = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert "past day 9: " in warning
    assert note in warning


def test_most_of_the_day_itself_is_named(caplog):
    day = depot_day(1)
    past_days(day, [replace(day, orders=day.orders[:-5])])
    assert "the result knows the future" in caplog.text


def test_one_export_of_many_days_is_split_by_date(folder):
    day, lines = read("orders.csv", vehicles="fleet.csv"), []
    for date, path in enumerate(sorted(Path("history").iterdir()), 10):
        header, *rows = (line.split(",") for line in path.read_text().splitlines())
        for name, *cells, closes, reveal in rows:
            times = (f"2026-03-{date} {time}" for time in (closes, reveal))
            lines.append(",".join([f"{date}-{name}", *cells, *times]))
    Path("export.csv").write_text("\n".join([",".join(header), *lines]))
    whole, apart = (
        [[(o.site, o.reveal, o.closes) for o in orders] for orders in past_days(day, source)]
        for source in ("export.csv", "history")
    )
    assert whole == apart


def test_a_matrix_that_lists_only_todays_orders_is_refused(cli):
    for name, shift in ("today", 0), ("past", 3):
        rows = [f"{k},{k + shift},{k},{k}" for k in range(1, 5)]
        Path(f"{name}.csv").write_text("\n".join(["id,x,y,reveal", *rows]))
    np.save("ways.npy", np.ones((5, 5)))
    day = read("today.csv", depot="0,0", shift="0-100", durations="ways.npy")
    with pytest.raises(InputError, match=r"past.csv.*column place"):
        solve(day, loading="depot", history="past.csv")
