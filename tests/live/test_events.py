"""What each event does, on days small enough to work out by hand."""

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, Vehicle, check, read
from gpu_dvrp.live.replanning import planner
from tests.support.desk import Desk


def town(**options):
    fleet = {"id": "van", "lat": 53.47, "lon": -2.28, "capacity": 100, "shift": "8:00-17:00"}
    return LiveDay(
        read(None, vehicles=[fleet | options.pop("fleet", {})]), iterations=20, **options
    )


def near(name, **fields):
    return {"id": name, "lat": 53.48, "lon": -2.28, **fields}


def test_only_reports_commit_the_stops_of_a_vehicle_that_reports():
    desk = Desk(orders="abc")
    desk("breakdown", vehicle="v-2")
    assert desk.next() == "a"
    desk("advance", time=70)
    assert (desk.next(), desk.stops("committed")) == ("a", {"v-1": "a"})
    assert desk("cancel", order="c")["cancelled"]
    desk("done", order="a", time=75)
    assert desk.next() == "b"
    result = desk.day.result()
    assert (result.status, result.served) == ({"a": "done", "b": "planned"}, 1)
    assert "1 orders served, 1 only planned" in result.summary()


def test_a_first_question_gets_the_first_stop_whatever_was_assumed():
    desk = Desk(orders="abc")
    desk("advance", time=40)
    assert len(desk.stops("committed")["v-1"]) > 1
    assert desk("next", vehicle="v-1")["stop"] == {
        "order": "a",
        "depart": 40,
        "arrive": 50,
        "start": 50,
    }
    assert sorted(desk.stops()["v-1"]) == ["b", "c"]


def test_an_overdue_vehicles_later_stops_go_to_an_idle_one():
    desk = Desk(orders="ab")
    assert (desk.next(), desk.next("v-2")) == ("a", "nothing")
    assert desk("advance", time=60)["late"] == []
    assert desk.next("v-2") == "b"


def test_a_delay_is_made_up_by_another_sequence():
    desk = Desk(count=1)
    for name, x, closes in ("a", 1, 2), ("b", 10, 400), ("c", 20, 65):
        desk.add(name, x, closes=closes, service=20)
    assert desk.next("v") == "a"
    assert [entry["order"] for entry in desk("done", order="a", time=40)["late"]] == ["a"]
    assert desk.stops() == {"v": "cb"}


def test_a_stop_may_be_done_fast_but_not_impossibly_so():
    desk = Desk(orders="a")
    desk.refuses("cannot have reached order a by 1", "done", order="a", time=1)
    desk("advance", time=1)
    desk.add("b", 90)
    desk("done", order="a", time=7)
    assert desk.next(time=100) == "b"
    desk.refuses("setting off at 100", "done", order="b", time=110)
    desk("done", order="b", time=150)
    assert desk("plan")["vehicles"][0]["committed"][1] == {
        "order": "b",
        "depart": 100,
        "arrive": 150,
        "start": 150,
    }


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"event": "add", "time": 1797840000, "order": near("b")}, "Unix time"),
        ({"event": "advance", "time": 1797840000000}, "Unix time"),
        ({"event": "add", "time": "18:05", "order": near("b")}, "ends at 17:00"),
        ({"event": "plan", "time": 99999}, "far beyond"),
        ({"event": "add", "order": near("\ud800")}, "half a character"),
        ({"event": "add", "order": near("b", note="\udc00")}, "half a character"),
        ({"event": "add", "order": near("b\0")}, "control character"),
        ({"event": "add", "order": near("")}, "must be given"),
        ({"event": "add", "order": near("b", note=float("nan"))}, "finite numbers"),
        ({"event": "add", "time": "3/4/2026 9:00", "order": near("b")}, "year-month-day"),
        ({"event": "vehicle", "vehicle": {"id": "new"}}, "needs a capacity"),
        ({"event": "vehicle", "vehicle": {"id": "van", "capacity": -1}}, "capacity must"),
        ({"event": "done", "vehicle": "van"}, "has not left"),
    ],
)
def test_an_impossible_event_changes_nothing(tmp_path, event, cause):
    with town(journal=tmp_path / "journal") as day:
        day.handle({"event": "add", "time": "8:00", "order": near("a")})
        before = day.plan(), (tmp_path / "journal").read_bytes()
        with pytest.raises(InputError, match=cause):
            day.handle(event)
        assert (day.plan(), (tmp_path / "journal").read_bytes()) == before


def test_the_clock_may_pass_the_last_shift_by_steps_or_by_advance():
    day = town()
    assert [day.handle({"event": "plan", "time": t})["time"] for t in ("16:00", "18:05")] == [
        960,
        1085,
    ]
    assert town().advance(2000)["time"] == 2000


def test_events_take_the_fields_and_times_of_tables():
    day = town(fleet={"shift": "22:00-30:00"})
    order = {"Order No": 7, "Latitude": "53.48", "lng": -2.28, "weight": "12", "service (s)": 90}
    order |= {"time window": "01:00-02:30", "address": "1 High St", "start": None, "adr": "yes"}
    reply = day.handle({"event": "add", "time": "2026-05-11T22:30:00+02:00", "order": order})
    assert (reply["time"], reply["arrival"], "adr" in reply["warnings"][0]) == (1350, 1500, True)
    assert day.instance.orders == (
        Order("7", -2.28, 53.48, demand=12, service=1.5, opens=1500, closes=1590),
    )
    reply = day.handle({"event": "next", "vehicle": "van", "time": "2026-05-11T22:10:00Z"})
    assert (reply["time"], reply["stop"], 1490 < reply["leave_at"] < 1500) == (1450, None, True)
    assert day.next_stop("van", reply["leave_at"])["stop"]["address"] == "1 High St"
    assert day.done("7", time="1:05")["time"] == 1505


def test_an_order_changes_or_comes_back():
    desk = Desk(orders="ab")
    assert desk("update", order={"id": "b", "demand": 9})["vehicle"] == "v-2"
    desk("update", order={"id": "b", "phone": "007"})
    assert desk("plan")["vehicles"][1]["planned"][0]["phone"] == "007"
    reply = desk("update", order={"id": "b", "demand": 11})
    assert (reply["accepted"], reply["unserved"][0]["order"]) == (False, "b")
    assert desk("update", order={"id": "b", "demand": 1})["accepted"]
    desk.refuses("`update` changes it", "add", order={"id": "a", "x": 5, "y": 5})
    desk("cancel", order="a")
    assert [desk.add("a", 5, demand=demand)["accepted"] for demand in (50, 5)] == [False, True]
    assert (desk("plan")["rejected"], desk("plan")["unserved"]) == ([], [])
    name = desk.next(vehicle := next(iter(desk.stops())))
    desk.refuses("is not diverted", "update", order={"id": name, "x": 99})
    desk.refuses(f"{vehicle} would carry 11", "update", order={"id": name, "demand": 11})


def test_a_failed_stop_is_tried_again_or_listed():
    desk = Desk(orders="ab")
    desk.next()
    assert desk("failed", order="a", time=12, retry=40)["retry"]
    assert desk("failed", order="a", time=12, retry=40)["retry"]
    assert desk.next() == "b"
    assert desk("failed", order="b", time=25, retry=False, reason="moved away")["unserved"] == [
        {"order": "b", "reason": "the visit at 25 failed: moved away"}
    ]
    assert desk("next", vehicle="v-1")["leave_at"] == 30
    assert desk("next", vehicle="v-1", time=30)["stop"]["start"] == 40
    desk("done", order="a", time=45)
    result = desk.day.result()
    assert (result.status, result.distance) == ({"a": "done", "b": "unserved"}, 40)
    assert check(desk.day.instance, result) == []


def test_stops_may_be_done_out_of_turn_or_by_another_vehicle():
    desk = Desk(orders="abc")
    desk.next()
    desk("done", order="b", time=25)
    assert desk("next", vehicle="v-1")["stop"] == {
        "order": "a",
        "depart": 25,
        "arrive": 35,
        "start": 35,
    }
    desk("done", order="c", vehicle="v-2", time=36)
    assert (desk.stops("committed"), desk.stops()) == ({"v-1": "ba", "v-2": "c"}, {})
    desk.add("heavy", 30, demand=7)
    desk.add("more", 30, demand=6)
    desk("done", order="heavy", vehicle="v-2", time=40)
    desk.refuses("would carry 15 of 10", "done", order="more", vehicle="v-2", time=41)


@pytest.mark.parametrize(("kind", "cause"), [("breakdown", "broke down"), ("end", "ended its day")])
def test_a_vehicle_drops_out_and_another_is_added(kind, cause):
    desk = Desk(orders="abc")
    desk.next()
    desk.add("d", 1, demand=8)
    reply = desk(kind, vehicle="v-1", time=5)
    assert reply["unserved"]
    assert all(f"vehicle v-1 {cause}; no room" in entry["reason"] for entry in reply["unserved"])
    assert "accepted but unserved" in desk.day.result().summary()
    assert "unserved" not in desk("vehicle", vehicle={"id": "w", "capacity": 10})
    assert desk.next() == "nothing"
    assert check(desk.day.instance, desk.day.result()) == []


def test_a_vehicle_is_home_by_an_earlier_time():
    desk = Desk(orders="abc")
    desk("pin", order="a", vehicle="v-1")
    desk("end", vehicle="v-1", at=30)
    assert (desk.stops(), desk("plan")["late"]) == ({"v-1": "a", "v-2": "bc"}, [])


def test_a_position_corrects_an_arrival_or_moves_a_free_vehicle():
    desk = Desk(orders="a")
    desk.next()
    desk("position", vehicle="v-1", time=20, x=2, y=0)
    assert desk("next", vehicle="v-1")["stop"]["arrive"] == 28
    desk("position", vehicle="v-2", time=20, x=-50, y=0)
    reply = desk.add("b", -55, closes=30)
    assert (reply["vehicle"], reply["arrival"]) == ("v-2", 25)


def test_reloads_are_shown_and_may_be_reported():
    desk = Desk(count=1, reload=10)
    for name, closes in ("a", 20), ("b", 200), ("c", 400):
        desk.add(name, 10, demand=9, closes=closes, opens=closes - 200)
    desk.next("v")
    desk("done", order="a", time=10)
    assert desk.next("v") is desk.next("v", time=29) is None
    desk("done", vehicle="v", time=55)
    assert desk("next", vehicle="v")["stop"]["arrive"] == 65
    desk("done", order="b", time=65)
    assert desk.next("v") is desk.next("v", time=150) is None  # now that reloads are reported
    desk("done", order="c", time=200)
    assert desk.stops("committed") == {"v": "a-b-c"}
    assert check(desk.day.instance, desk.day.result()) == []


def test_a_pinned_order_stays_and_others_make_way():
    desk = Desk(orders="ab", move_cost=0)
    assert desk("pin", order="b", vehicle="v-2")["vehicle"] == "v-2"
    desk("pin", order="a", vehicle="v-1")
    desk.add("c", 21, demand=7)
    assert desk.stops()["v-1"] == "a"
    desk("pin", order="c", vehicle="v-1")
    desk.refuses("no room or time", "pin", order="b", vehicle="v-1")
    desk("pin", order="c", vehicle=None)
    desk("pin", order="b", vehicle="v-1")
    assert (sorted(desk.stops()["v-1"]), desk.stops()["v-2"]) == (["a", "b"], "c")
    assert (
        "pinned to v-1, which broke down"
        in desk("breakdown", vehicle="v-1")["unserved"][0]["reason"]
    )


def test_the_latest_event_is_undone_with_the_clock_and_an_earlier_one_without(tmp_path):
    desk = Desk(orders="abc", journal=tmp_path / "journal")
    desk.next()
    before = desk("plan")
    desk("done", order="a", time=120)
    assert desk("undo")["undone"]["event"] == "done"
    assert desk("plan") == before
    desk("cancel", order="c", id="slip")
    desk("done", order="b", time=22, id="wrong")
    desk.add("d", 5, time=23, closes=300)
    desk("update", order={"id": "d", "demand": 1}, id=4)
    desk("update", order={"id": "d", "demand": 2})
    desk.refuses("undo that first", "undo", of=4)
    desk.day.close()
    desk.day = LiveDay(None, journal=tmp_path / "journal")
    desk("undo", of="slip")
    desk("undo", of="wrong")
    desk.refuses("no event with the id wrong", "undo", of="wrong")
    assert (sorted("".join(desk.stops().values())), desk.next()) == (["b", "c", "d"], "a")
    desk.day.close()


def test_a_promise_is_kept_by_later_plans():
    def start_of_a(**options):
        desk = Desk(count=1, **options)
        reply = desk.add("a", 50)
        desk.add("b", -20, closes=30)
        legs = desk("plan")["vehicles"][0]["planned"]
        return reply.get("promise"), next(leg["start"] for leg in legs if leg["order"] == "a")

    assert start_of_a() == (None, 90)
    assert start_of_a(promise=30) == ({"opens": 35, "closes": 65}, 50)


def test_vehicles_are_held_only_on_request_and_the_reply_says_so():
    eager, held = Desk().add("a", 10), Desk(commit="late").add("a", 10)
    assert (eager["arrival"], "held" in eager, held["arrival"], held["held"]) == (
        10,
        False,
        480,
        True,
    )


def test_an_order_is_not_moved_for_a_trifling_gain():
    def moves(**options):
        desk = Desk(**options)
        desk.add("a", 100, demand=6)
        desk.add("b", 99, demand=1)
        desk.add("c", 99.5, y=0.3, demand=6)
        desk("update", order={"id": "b", "x": 99.5, "y": 0.3})
        return desk("plan")["moves"]

    assert moves(move_cost=0) > moves() == 0


def test_on_a_large_day_a_decision_takes_in_the_vehicles_nearby_and_any_with_room(monkeypatch):
    class Watched:
        def plan(self, snapshots, budget):
            sizes.append(snapshots[0].order_count)
            return method.plan(snapshots, budget)

    sizes, orders = [], [Order(f"o{k}", 100 + k // 2 * 10, 0, demand=5) for k in range(39)]
    instance = Instance(
        [*orders, Order("far", -300, 0, demand=3)], [Vehicle("v", 0, 0, capacity=10, count=20)]
    )
    method = LiveDay(Instance([], instance.vehicles))._method
    day = LiveDay(instance, Watched(), iterations=2000)
    monkeypatch.setattr(planner, "WHOLE", 0)
    monkeypatch.setattr(planner, "NEARBY", 0)
    assert day.add(Order("new", 200, 0, demand=2))["accepted"]
    assert sizes[0] == 40 > 15 > sizes[1]
