"""What a live day gives back: ISO times, goods that changed hands, and pictures."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from gpu_dvrp import Instance, LiveDay, Order, Result, Vehicle, check, read, save
from tests.support.desk import Desk
from tests.support.launches import watch_kernels


def test_a_day_with_dates_has_iso_times():
    day = LiveDay(read(None, depot="lat=52.5,lon=13.4", shift="8:00-17:00"), promise=30)
    assert "time_iso" not in day.plan()
    order = {"id": "a", "lat": 52.5, "lon": 13.4, "opens": "9:00", "mine": {"start": 1}}
    reply = day.handle({"event": "add", "time": "2026-05-11T08:05-03:30", "order": order})
    assert reply["time_iso"] == "2026-05-11T08:05:00-03:30"
    assert reply["promise"]["closes_iso"] == "2026-05-11T09:30:00-03:30"
    stop = day.plan()["vehicles"][0]["planned"][0]
    assert (stop["start_iso"], stop["mine"]) == (reply["arrival_iso"], {"start": 1})


def picked_up(**options):
    desk = Desk(**options)
    desk.day.add(Order("from", 10, 0, demand=6), delivery=Order("to", 30, 0, service=5))
    desk("done", order="from", time=10)
    return desk


@pytest.mark.parametrize(
    ("events", "target"),
    [
        ([("handover", {"vehicle": "v-2"})], "v-2"),
        ([("done", {"vehicle": "v-2"})], "v-2"),
        ([("return", {})], None),
        ([("failed", {"retry": False}), ("cancel", {})], None),
    ],
)
def test_goods_that_change_hands_pass_the_check_and_are_drawn(cli, events, target):
    desk = picked_up(journal="day.jsonl")
    for kind, keys in events:
        desk(kind, order="to", time=40, **keys)
    desk.day.add(Order("more", 10, 0, demand=6, vehicles=["v-1"]), delivery=Order("on", 20, 0))
    save(desk.day.instance, result := desk.day.result(), "day.json")
    assert [(own.order, own.source, own.target) for own in result.transfers] == [
        ("from", "v-1", target)
    ]
    assert Result.read("day.json") == result
    assert check(desk.day.instance, replace(result, transfers=()))
    assert cli("check", "day.jsonl", "day.json")[0] == 0
    save(desk.day.instance, result, "stops.csv")
    rows = csv.DictReader(Path("stops.csv").read_text("utf-8-sig").splitlines())
    assert {float(row["load"]) for row in rows if row["load"]} == {0, 6}
    for name in "day.png", "day.html":
        assert cli("plot", "day.jsonl", "day.json", "--out", name)[0] == 0
        assert Path(name).stat().st_size
    desk.day.close()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"time": 5}, "hands over what it does not have"),
        ({"source": "v-2"}, "hands over what it does not have"),
        ({"time": 400}, "delivers what it has not picked up"),
        ({"target": None}, "delivers what it has not picked up"),
        ({"target": "w"}, "not in the fleet"),
        ({"order": "to"}, "are not picked up"),
    ],
)
def test_a_false_transfer_fails_the_check(change, cause):
    desk = picked_up()
    desk("handover", order="to", vehicle="v-2", time=20)
    result = desk.day.result()
    wrong = replace(result, transfers=(replace(result.transfers[0], **change),))
    assert any(cause in line for line in check(desk.day.instance, wrong))


@pytest.mark.parametrize("kind", ["handover", "done"])
def test_goods_that_are_handed_over_take_room(kind):
    desk = picked_up()
    desk(kind, order="to", vehicle="v-2", time=40)
    day = desk.day.instance
    fleet = [Vehicle(name, 0, 0, capacity=room) for name, room in (("v-1", 10), ("v-2", 5))]
    assert check(replace(day, vehicles=fleet), desk.day.result()) == ["vehicle v-2 carries 6 of 5"]


@pytest.mark.parametrize("has_history", [False, True])
def test_no_kernel_is_compiled_after_the_start(cpu, monkeypatch, has_history):
    prepared, launched = watch_kernels(cpu, monkeypatch)
    fleet = [Vehicle("van", 0, 0, closes=400, capacity=5, reload=2, count=2)]
    orders = [Order(str(k), k, 9, demand=1, reveal=9 * k, closes=9 * k + 90) for k in range(25)]
    history = [Instance(orders, fleet)] if has_history else None
    day = LiveDay(Instance([], fleet), backend="cpu", loading="depot", history=history)
    ready = set(prepared)
    for k, order in enumerate(orders):
        day.add(replace(order, priority=k // 15), time=order.reveal)
    day.advance(400)
    assert "anneal_rich" in launched
    assert launched <= ready
