"""A journal notices damage, and survives failures and threads."""

import errno
import io
import json
import os
import shutil
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, RunError, Vehicle
from gpu_dvrp.live.journal import file
from gpu_dvrp.methods.engine.sisr import Sisr
from tests.support.desk import Desk

STORED = Path(__file__).parents[1] / "stored"


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize(
    ("kept", "line", "cause"),
    [
        ([1, 2, 3, 4, 2], 5, "repeats line 2"),
        ([1, 2, 2, 3, 4], 3, "repeats line 2"),
        ([1, 2, 4], 3, "line 3 is missing"),
        ([1, 3, 2, 4], 2, "out of order"),
        ([1, 2, 3, 4, 1], 5, "repeats line 1"),
        ([2, 3, 4], 1, "first line is missing"),
    ],
)
def test_a_line_out_of_turn_is_named(tmp_path, kept, line, cause):
    Desk(orders="abc", journal=(path := tmp_path / "journal")).day.close()
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[number - 1] for number in kept))
    with pytest.raises(InputError, match=f"line {line}: .*{cause}"):
        LiveDay(None, journal=path)


@pytest.mark.parametrize("edit", [("500", "600"), ('"journal": 3', '"journal": 2')])
def test_an_edited_header_is_noticed(tmp_path, edit):
    Desk(orders="a", journal=(path := tmp_path / "journal")).day.close()
    path.write_text(path.read_text().replace(*edit, 1))
    with pytest.raises(InputError, match=r"line 1: .*altered"):
        LiveDay(None, journal=path)


def test_format_2_goes_on_in_format_3(tmp_path):
    path = Path(shutil.copy(STORED / "journal-2.jsonl", tmp_path))
    old = path.read_bytes()
    with LiveDay(None, journal=path) as day:
        day.add(Order("new", 1, 1))
        plan = day.plan()
    assert path.read_bytes().startswith(old + b'{"journal": 3')
    with LiveDay(None, journal=path) as day:
        assert day.plan() == plan


def test_an_event_that_cannot_be_written_is_not_applied(tmp_path, monkeypatch):
    desk = Desk(orders="a", journal=(path := tmp_path / "journal"))
    before = desk("plan"), path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing(errno.ENOSPC))
        with pytest.raises(RunError, match="cannot be written"):
            desk.add("b", 20, time=5)
    assert (desk("plan"), path.read_bytes()) == before
    desk.add("c", 30)
    desk.day.close()
    with LiveDay(None, journal=path) as day:
        assert [order.id for order in day.instance.orders] == ["a", "c"]


@pytest.mark.parametrize("error", [ZeroDivisionError, OSError, MemoryError, SystemExit])
def test_dispatch_goes_on_after_a_search_fails(cli, monkeypatch, error):
    def plan(method, snapshots, budget, usual=Sisr.plan):
        if "bad" in snapshots[0].orders.id:
            raise error("no plan")
        return usual(method, snapshots, budget)

    orders = [{"id": name, "x": 1, "y": 1} for name in ("a", "bad", "c")]
    events = "".join(json.dumps({"event": "add", "id": o["id"], "order": o}) + "\n" for o in orders)
    monkeypatch.setattr(Sisr, "plan", plan)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(events.encode())))
    status, out, _ = cli("dispatch", "--depot", "0,0", "--journal", "day", "--out", "day.json")
    replies = [(own["id"], own["ok"]) for own in map(json.loads, out.splitlines())]
    assert (status, replies) == (0, [("a", True), ("bad", False), ("c", True)])
    assert cli("check", "day", "day.json")[0] == 0


def test_four_threads_lose_no_order(tmp_path):
    desk = Desk(count=4, journal=(path := tmp_path / "journal"), iterations=5)

    def work(thread):
        for k in range(15):
            assert desk.add(f"{thread}-{k}", k + 1)["accepted"]
            assert not desk.day.result().rejected
            assert len(desk.day.instance.orders) > k

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    plan = desk("plan")
    desk.day.close()
    with LiveDay(None, journal=path) as day:
        assert (day.plan(), day.result().served) == (plan, 60)


def test_a_new_journals_folder_is_synced(tmp_path, monkeypatch):
    is_folder = []
    monkeypatch.setattr(os, "fsync", lambda fd: is_folder.append(stat.S_ISDIR(os.fstat(fd)[0])))
    file.Journal(tmp_path / "journal").close()
    assert is_folder == [True]


@pytest.mark.parametrize("platform", ["linux", "win32"])
@pytest.mark.parametrize(
    ("code", "cause"), [(errno.EACCES, "another dispatcher"), (errno.ENOLCK, "on a local disk")]
)
def test_a_lock_that_fails_is_explained(tmp_path, monkeypatch, platform, code, cause):
    monkeypatch.setattr(file, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr("fcntl.flock", failing(code))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=failing(code), LK_NBLCK=2))
    with pytest.raises(InputError, match=cause):
        file.Journal(tmp_path / "journal")


def test_displace_is_remembered_until_it_is_turned_off(tmp_path):
    desk = Desk(count=1, journal=(path := tmp_path / "journal"), displace=True)
    desk.add("a", 10, demand=10)
    desk.day.close()
    with LiveDay(None, journal=path) as day:
        assert day.add(Order("b", 10, 0, demand=10, priority=1))["displaced"] == ["a"]
    LiveDay(None, journal=path, displace=False).close()
    with LiveDay(None, journal=path) as day:
        assert not day.add(Order("c", 10, 0, demand=10, priority=2))["accepted"]


def test_a_stored_order_with_seventeen_kinds_of_load_opens_but_a_new_one_is_refused(
    tmp_path, monkeypatch
):
    instance, path = Instance([], [Vehicle("van", 0, 0, closes=900)]), tmp_path / "journal"
    order = {"id": "a", "x": 5, "y": 0, "opens": 100, "demand": [1] * 17}
    with monkeypatch.context() as earlier:
        earlier.setattr("gpu_dvrp.model.limits.LOAD_KINDS", 17)
        with LiveDay(instance, iterations=20, journal=path) as day:
            day.handle({"event": "add", "order": order})
    with LiveDay(instance, iterations=20, journal=path) as day:
        assert day.handle({"event": "update", "order": {"id": "a", "closes": 500}})["accepted"]
        day.done("a", 100)
        assert day.result().status == {"a": "done"}
        assert day.instance.orders[0].demands == (1,) * 17
        with pytest.raises(InputError, match="17 kinds"):
            day.handle({"event": "add", "order": order | {"id": "b"}})
