"""The wall clock, and searches in idle time. A test calls the writer in place of its thread."""

import random
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import pytest

from gpu_dvrp import InputError, LiveDay, check
from gpu_dvrp.service.day_view import DayViewer
from gpu_dvrp.service.wall_clock import WallClock, clock_for
from gpu_dvrp.service.writer import DayWriter
from tests.service.days import add, fleet, send

UNDO = {"event": "undo"}


class Watch:
    """Unix time, set by the time of day at UTC+2."""

    def __init__(self, time):
        self.time = time

    def __call__(self):
        return datetime.fromisoformat(f"2026-05-11T{self.time}+02:00").timestamp()


def on_the_wall(watch, instance=None, **options):
    day = LiveDay(instance or fleet(zone=120), backend="cpu", **options)
    return day, DayWriter(day, WallClock(day._fleet, watch))


@pytest.mark.parametrize(
    ("time", "fields", "expected"),
    [
        ("09:30", {}, "2026-05-11T09:30:00+02:00"),
        ("06:00", {}, "2026-05-11T08:00:00+02:00"),
        ("19:00", {}, "2026-05-12T08:00:00+02:00"),
        ("02:00", {"opens": 22 * 60, "closes": 30 * 60}, "2026-05-11T02:00:00+02:00"),
        ("16:00", {"zone": -300}, "2026-05-11T09:00:00-05:00"),
        ("09:30", {"date": "2026-05-13"}, "2026-05-13T08:00:00+02:00"),
    ],
)
def test_the_day_starts_at_the_time_of_day_or_waits_for_its_shift(time, fields, expected):
    _, writer = on_the_wall(Watch(time), fleet(**{"zone": 120} | fields))
    reply = writer.handle(add("a"))
    assert (reply["time_iso"], reply["accepted"]) == (expected, True)


def test_days_that_cannot_follow_the_wall_clock():
    with pytest.raises(InputError, match="2026-05-10 are over"):
        on_the_wall(Watch("09:00"), fleet(zone=120, date="2026-05-10"))
    plain = LiveDay(fleet(clock=False), backend="cpu")._fleet
    assert clock_for(plain, None) is None
    with pytest.raises(InputError, match="no clock times"):
        clock_for(plain, "wall")


@pytest.mark.parametrize("event", [add("b"), {"event": "advance"}, UNDO])
def test_no_event_moves_the_day_into_the_future(event):
    _, writer = on_the_wall(Watch("09:00"))
    writer.handle(add("a"))
    with pytest.raises(InputError, match="--clock events"):
        writer.handle(event | {"time": "9:10"})


def test_a_retry_gets_its_first_reply_later_and_after_a_restart(tmp_path):
    watch, event = Watch("09:00"), add("a") | {"id": "1"}
    day, writer = on_the_wall(watch, journal=tmp_path / "j")
    first, watch.time = writer.handle(event), "09:05"
    assert writer.handle(event) == first
    day.close()
    watch.time = "20:00"
    day, writer = on_the_wall(watch, journal=tmp_path / "j")
    assert writer.handle(event) == first
    assert writer.view.summary["time_iso"] == "2026-05-11T20:00:00+02:00"
    day.close()


@pytest.mark.parametrize("restarts", [False, True])
def test_undo_takes_back_events_and_never_the_time(tmp_path, restarts):
    watch = Watch("09:00")
    day, writer = on_the_wall(watch, journal=tmp_path / "j")
    for name, later in ("a", "09:01"), ("b", "09:02"):
        writer.handle(add(name, vehicles=["van-1" if name == "a" else "van-2"]))
        watch.time = later
        assert writer.tick()
    watch.time = "09:03"
    writer.handle({"event": "plan"})
    assert {own["status"] for own in writer.view.orders.values()} == {"under way"}
    if restarts:
        day.close()
        day, writer = on_the_wall(watch, journal=tmp_path / "j")
    for name in "ba":
        assert writer.view.summary["last_event"] == {"event": "add", "order": name}
        assert writer.handle(UNDO)["undone"]["order"]["id"] == name
        assert name not in writer.view.orders
        assert writer.view.summary["time"] == 543
    assert writer.view.summary["last_event"] is None
    day.close()


def hasty_day(**options):
    """A day whose events got so little search that its plan is poor."""
    day, draw = LiveDay(fleet(count=5), backend="cpu", iterations=1, **options), random.Random(2)
    for name in range(40):
        day.handle(add(str(name), draw.uniform(-30, 30), draw.uniform(-30, 30), demand=9))
    return day


def test_idle_searches_shorten_the_plan_and_are_journalled(tmp_path):
    with hasty_day(journal=tmp_path / "j") as day:
        writer = DayWriter(day, None)
        pins = {name: writer.view.orders[name]["vehicle"] for name in ("3", "17")}
        for order, vehicle in pins.items():
            writer.handle({"event": "pin", "order": order, "vehicle": vehicle})
        first = writer.view.summary["distance"]
        for _ in range(12):
            before, size = writer.view, (tmp_path / "j").stat().st_size
            if writer.improve():
                assert writer.view.summary["distance"] < before.summary["distance"]
            else:
                assert (writer.view, (tmp_path / "j").stat().st_size) == (before, size)
        assert writer.view.summary["distance"] < first
        assert {name: writer.view.orders[name]["vehicle"] for name in pins} == pins
        assert not check(day.instance, day.result())
        plan = day.plan()
    with LiveDay(None, backend="cpu", journal=tmp_path / "j") as day:
        assert day.plan() == plan
        assert day.handle(UNDO)["undone"]["order"] == "17"
        assert day.handle(UNDO)["undone"]["order"] == "3"


def test_idle_searches_keep_promises():
    writer = DayWriter(hasty_day(promise=150), None)
    promises = {name: own["promise"] for name, own in writer.view.orders.items()}
    assert sum(writer.improve() for _ in range(10))
    for name, own in writer.view.orders.items():
        assert promises[name]["opens"] - 1e-6 <= own["arrival"] <= promises[name]["closes"] + 1e-6


def test_the_service_improves_the_plan_by_itself(served, monkeypatch):
    day = hasty_day()
    first = day.plan()["distance"]
    monkeypatch.setattr("gpu_dvrp.service.writer.IDLE_SEARCHES", 20)
    client = served(day)
    with client.stream("GET", "/stream") as stream:
        for line in stream.iter_lines():
            assert not line.startswith(":"), "the stream has fallen silent"
            if client.get("/plan").json()["distance"] < first:
                break
    assert send(client, UNDO)["undone"]["order"]["id"] == "39"


@pytest.mark.parametrize("loading", ["anywhere", "depot"])
@pytest.mark.parametrize("seed", range(2, 5))
def test_any_mix_of_events_ticks_and_searches_can_be_undone_and_resumed(tmp_path, seed, loading):
    watch, draw, instance = Watch("07:50"), random.Random(seed), fleet(count=3, zone=120)
    instance = replace(instance, vehicles=[replace(instance.vehicles[0], reload=5)])
    options = {"journal": tmp_path / "j", "iterations": 1, "loading": loading}
    day, writer = on_the_wall(watch, instance, **options)
    for step in range(60):
        order, vehicle = str(draw.randrange(step + 1)), f"van-{draw.randint(1, 3)}"
        events = [add(str(step), draw.uniform(-20, 20), draw.uniform(-20, 20), demand=15)] * 6
        events += [{"event": kind, "order": order} for kind in ("cancel", "done", "failed")]
        events += [{"event": "next", "vehicle": vehicle}, UNDO, UNDO | {"of": step - 3}]
        event = draw.choice(events) | {"id": step}
        with suppress(InputError):
            writer.handle(event)
        watch.time = "{:02}:{:02}".format(*divmod(473 + 3 * step, 60))
        writer.tick()
        writer.improve()
        if event["event"] == "add" and draw.random() < 0.3:
            assert writer.handle(UNDO)["undone"] == event
            assert str(step) not in writer.view.orders
        assert not writer._last_warning
        states = day._fleet.ledger.orders
        assert writer.view.orders.keys() == {n for n in states if states[n].state != "cancelled"}
    day.close()
    with LiveDay(None, backend="cpu", journal=tmp_path / "j") as resumed:
        version, last_event = writer.view.summary["version"], resumed._events.last_event
        view = DayViewer(resumed._fleet).view(version, last_event)
        assert view.plan_json == writer.view.plan_json
