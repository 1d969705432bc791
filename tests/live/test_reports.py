"""Reports that come late, twice, out of order or a few metres off."""

from itertools import permutations

import pytest

from gpu_dvrp import Break, Instance, LiveDay, Travel, Vehicle
from tests.support.businesses import DEPOT, moved
from tests.support.desk import Desk


class Van:
    """One van that drives a kilometre a minute, along a road due north of its depot."""

    def __init__(self, loading=None, **fields):
        van = Vehicle("van", DEPOT[1], DEPOT[0], opens=480, closes=1000, **fields)
        instance = Instance([], [van], Travel(speed=1, geographic=True), clock=True)
        self.day = LiveDay(instance, iterations=20, loading=loading)

    def __call__(self, kind, time, **keys):
        return self.day.handle({"event": kind, "time": time, "vehicle": "van", **keys})

    def add(self, name, km, time=480, **fields):
        order = {"id": name, **point(km), **fields}
        return self.day.handle({"event": "add", "time": time, "order": order})

    def seen(self, km, time):
        return self("position", time, **point(km))


def point(km):
    return dict(zip(("lat", "lon"), moved(DEPOT, km, 0), strict=True))


def lateness(reply):
    return {entry["order"]: round(entry["by"]) for entry in reply["late"]}


def test_any_order_of_the_same_reports_gives_the_same_visits():
    reports = [
        ("position", 490, point(4)),
        ("position", 494, point(5.01)),
        ("done", 500, {"order": "a"}),
        ("failed", 506, {"order": "b"}),
        ("done", 540, {"order": "b"}),
    ]
    seen = []
    for shuffled in permutations(reports):
        van = Van()
        van.add("a", 5, service=5, closes=487)
        van.add("b", 9, service=5)
        van("next", 480)
        for kind, time, keys in [*shuffled, shuffled[0]]:
            van(kind, time, **keys)
        plan = van.day.plan()
        seen.append((plan["vehicles"], plan["late"]))
    assert all(own == seen[0] for own in seen)
    assert [stop["order"] for stop in seen[0][0][0]["committed"]] == ["a", "b", "b"]
    assert lateness(plan) == {"a": 4}


def test_a_failure_that_is_reported_after_the_second_try_ends_the_promise():
    desk = Desk(1, promise=10)
    desk.add("a", 10)
    desk.next("v")
    assert lateness(desk("done", order="a", time=60)) == {"a": 45}
    desk.refuses("was reported done", "failed", order="a")
    assert desk("failed", order="a", time=11)["late"] == []
    assert desk.day.result().status == {"a": "done"}


def test_an_older_position_does_not_replace_a_newer_one():
    van = Van()
    van.seen(30, 540)
    van.seen(5, 510)
    assert van.add("a", 31, time=540, closes=545)["arrival"] == pytest.approx(541)


def test_a_delivery_may_be_reported_before_its_pick_up():
    desk = Desk(1)
    desk("add", order={"id": "p", "x": 10, "y": 0}, delivery={"id": "d", "x": 20, "y": 0})
    desk.next("v")
    desk("done", order="d", time=22)
    assert desk.day.result().status == {"p": "assumed", "d": "done"}
    desk("done", order="p", time=11)
    assert desk.day.result().status == {"p": "done", "d": "done"}
    assert desk.next("v") == "nothing"


def test_a_van_that_parks_nearby_has_arrived_and_a_jump_does_not_restart_its_job():
    van = Van()
    van.add("a", 5, service=60, closes=490)
    van("next", 480)
    for km, time in (4.85, 485), (4.86, 500), (3, 510), (4.85, 512):
        van.seen(km, time)
    assert van.seen(4.85, 530)["late"] == van("done", 550, order="a")["late"] == []


def test_a_quick_job_does_not_hide_a_late_arrival():
    van = Van()
    van.add("a", 5, service=60, closes=490)
    van("next", 480)
    van.seen(4, 509)
    assert lateness(van.seen(5, 510)) == lateness(van("done", 530, order="a")) == {"a": 20}


def test_a_driver_who_asks_only_once_the_job_is_done_began_on_arrival():
    van = Van()
    van.add("a", 5, service=10, closes=490)
    for km, time in (0, 480), (4, 494), (5, 495), (5, 503):
        van.seen(km, time)
    van("next", 505)
    assert lateness(van("done", 505, order="a")) == {"a": 5}


@pytest.mark.parametrize("reports", [*permutations([("a", 485), (None, 496), ("b", 501)])])
def test_a_reload_may_be_reported_out_of_order(reports):
    van = Van("depot", capacity=1, reload=5)
    van.add("a", 5, demand=1, closes=485.1)
    van.add("b", 5, demand=1, closes=502)
    van("next", 480)
    for order, time in reports:
        van("done", time, order=order)
    [visits] = (own["committed"] for own in van.day.plan()["vehicles"])
    assert [(stop["order"], round(stop["start"])) for stop in visits] == [
        ("a", 485),
        (None, 491),
        ("b", 501),
    ]


def test_a_report_from_before_a_breakdown_is_of_the_vehicle_that_broke_down():
    desk = Desk(orders="ab")
    desk.next()
    desk("breakdown", vehicle="v-1", time=20)
    desk("advance", time=22)
    desk("done", order="a", time=15)
    assert desk.stops("committed")["v-1"] == "a"


def test_a_vehicle_that_dropped_out_is_not_on_the_road_for_the_rest_of_the_day():
    desk = Desk(orders="a")
    desk("done", order="a", time=15)
    desk("end", vehicle="v-1", time=20)
    desk("advance", time=600)
    assert [route.back.arrive for route in desk.day.result().routes] == [30]


def test_a_missed_break_is_late():
    van = Van(breaks=[Break(30, [(600, 660)])])
    van.add("a", 5, service=30)
    van("next", 480)
    van("done", 700, order="a")
    assert van("break", 705)["late"] == [{"vehicle": "van", "order": None, "by": 45, "break": 1}]


def test_a_tracker_a_few_metres_from_the_depot_is_at_the_depot():
    van = Van("depot", reload=5)
    van.seen(0.02, 470)
    assert van("next", 480)["stop"] is None
    assert van("done", 481)["ok"]
    assert van.add("a", 5, time=482, closes=490)["arrival"] == pytest.approx(487)


def test_a_vehicle_stays_free_until_it_must_leave_for_a_window():
    desk = Desk(1)
    desk.add("z", 10, opens=400)
    assert desk("next", vehicle="v")["leave_at"] == 390
    assert desk.add("a", 12, time=50, closes=70)["accepted"]
    assert desk("cancel", order="z", time=60)["cancelled"]


def test_a_leap_of_the_clock_is_undone_after_later_events():
    van = Van(breaks=[Break(10, [(480, 900)])])
    van.add("a", 5, closes=520)
    van.add("b", 9, closes=560)
    van("next", 480)
    van("position", 960, id="wrong", **point(1))
    assert "b" in lateness(van("done", 486, order="a"))
    van.day.handle({"event": "break", "vehicle": "van"})
    reply = van.day.handle({"event": "undo", "of": "wrong"})
    assert (reply["time"], reply["late"]) == (486, [])
    assert van("next", 496)["stop"]["arrive"] == pytest.approx(500)


def test_a_day_that_is_undone_resumes_from_its_journal(tmp_path):
    desk = Desk(orders="abc", journal=tmp_path / "journal")
    desk.next()
    desk("position", vehicle="v-2", x=1, y=0, time=400, id="wrong")
    desk("done", order="a", time=16, id="a")
    desk("undo", of="wrong")
    before = desk("plan")
    desk.day.close()
    with LiveDay(None, journal=tmp_path / "journal") as desk.day:
        assert desk("plan") == before
        assert (before["time"], before["late"]) == (16, [])
        desk("undo", of="a")
        assert desk.next() == "a"
