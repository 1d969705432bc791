"""Goods on board keep their space, however late their delivery gets."""

import random

import pytest

from gpu_dvrp import Instance, LiveDay, Order, Vehicle, check
from tests.support.desk import Desk


def courier(capacity):
    bike = Vehicle("bike", 0, 0, capacity=capacity, closes=900, returns=False)
    return LiveDay(Instance([], [bike]), iterations=50)


def overloads(day):
    return [fault for fault in check(day.instance, day.result()) if "carries" in fault]


def test_a_failed_delivery_leaves_no_room_for_the_next_pick_up():
    day = courier(1)
    day.add(Order("p1", 10, 0, demand=1), delivery=Order("d1", 20, 0, closes=90))
    day.done("p1", 10)
    day.next_stop("bike")
    assert day.add(Order("p2", 20, 0, demand=1), 11, Order("d2", 30, 0, closes=40))["accepted"]
    day.handle({"event": "failed", "order": "d1", "time": 20})
    plan = day.plan()
    planned = [stop["order"] for stop in plan["vehicles"][0]["planned"] if stop["order"]]
    unserved = [entry["order"] for entry in plan["unserved"]]
    assert sorted(planned + unserved) == ["d1", "d2", "p2"]
    assert overloads(day) == []


@pytest.mark.parametrize("seed", range(20))
def test_a_late_courier_is_never_overloaded_and_drops_no_goods(seed):
    rng, day = random.Random(seed), courier(2)
    for k in range(7):
        there, onward = ((rng.randint(0, 6), rng.randint(0, 6)) for _ in range(2))
        pickup = Order(f"p{k}", *there, demand=1, service=1, opens=4 * k)
        day.add(pickup, delivery=Order(f"d{k}", *onward, service=1, closes=4 * k + 20))
    time, on_board = 0, set()
    while (reply := day.next_stop("bike", time))["stop"] or "leave_at" in reply:
        if not (stop := reply["stop"]):
            time = reply["leave_at"]
            continue
        time, name = max(time, stop["start"]) + rng.choice([1, 1, 7]), stop["order"]
        day.advance(time)
        day.done(name, time)
        on_board ^= {name[1:]}
        assert len(on_board) <= 2
    assert (on_board, overloads(day)) == (set(), [])


def test_reports_count_the_set_up():
    day = courier(1)
    day.add(Order("a", 10, 0, service=2, setup=5))
    day.add(Order("b", 20, 0))
    day.next_stop("bike")
    day.handle({"event": "update", "order": {"id": "a", "service": 3}})
    assert day.plan()["vehicles"][0]["planned"][0]["depart"] == 10 + 5 + 3
    day.done("a", 18)
    assert day.plan()["vehicles"][0]["committed"][0]["start"] == 10


def stranded(kind, **options):
    """A desk whose vehicle v-1 has broken down with the goods for d, which fill a vehicle."""
    if kind == "parcel":
        desk = Desk(reload=5, loading="depot", **options)
        desk.add("p", 10, closes=10)
        desk.add("d", 20, demand=10, closes=300)
    else:
        desk, pickup = Desk(reload=5, **options), {"id": "p", "x": 10, "y": 0, "demand": 10}
        desk("add", order=pickup, delivery={"id": "d", "x": 20, "y": 0, "closes": 300})
    desk.next()
    desk("done", order="p", time=10)
    [entry] = desk("breakdown", vehicle="v-1", time=12)["unserved"]
    assert (entry["order"], "handover" in entry["reason"]) == ("d", True)
    return desk


@pytest.mark.parametrize("kind", ["shipment", "parcel"])
@pytest.mark.parametrize("event", [{"kind": "handover", "vehicle": "v-2"}, {"kind": "return"}])
def test_stranded_goods_are_delivered_by_another_vehicle(kind, event, tmp_path):
    desk = stranded(kind, journal=tmp_path / "journal")
    before = desk("plan", time=20)
    desk(**event, order="d")
    desk("undo")
    assert desk("plan") == before
    reply = desk(**event, order="d")
    assert (reply["vehicle"], "unserved" in reply) == ("v-2", False)
    desk.day.close()
    with LiveDay(None, journal=tmp_path / "journal") as desk.day:
        desk("done", order="d", time=100)
        assert desk.stops("committed") == {"v-1": "p", "v-2": "d"}
        assert desk.day.result().status == {"p": "done", "d": "done"}


@pytest.mark.parametrize("kind", ["shipment", "parcel"])
def test_a_report_from_another_vehicle_counts_as_a_handover(kind):
    desk = stranded(kind)
    assert "unserved" not in desk("done", order="d", vehicle="v-2", time=60)
    desk("vehicle", vehicle="v-1")
    assert desk.stops("committed") == {"v-1": "p", "v-2": "d"}
    assert desk.stops() == {}


@pytest.mark.parametrize("kind", ["shipment", "parcel"])
def test_goods_that_are_written_off_take_no_room(kind):
    desk = stranded(kind)
    reply = desk("cancel", order="d")
    assert (reply["cancelled"], "unserved" in reply) == (True, False)
    desk.refuses("is cancelled", "return", order="d")
    desk("breakdown", vehicle="v-2")
    desk("vehicle", vehicle="v-1")
    pickup = {"id": "q", "x": 10, "y": 0, "demand": 10}
    assert desk("add", order=pickup, delivery={"id": "e", "x": 20, "y": 0})["vehicle"] == "v-1"


@pytest.mark.parametrize("kind", ["shipment", "parcel"])
@pytest.mark.parametrize("event", [{"kind": "handover", "vehicle": "v-2"}, {"kind": "return"}])
def test_a_move_of_goods_that_is_reported_twice_counts_once(kind, event):
    desk = stranded(kind)
    desk(**event, order="d", time=20)
    assert desk.next("v-2", time=270) == "d"
    before = desk("plan")
    desk(**event, order="d", time=20)
    assert desk("plan") == before


def test_goods_are_not_handed_to_a_vehicle_that_is_full():
    desk = stranded("shipment")
    pickup = {"id": "q", "x": 10, "y": 0, "demand": 1}
    desk("add", order=pickup, delivery={"id": "e", "x": 20, "y": 0})
    desk("done", order="q", time=25)
    desk.refuses("has no room", "handover", order="d", vehicle="v-2")
    desk.refuses("broke down", "handover", order="e", vehicle="v-1")
