"""A live day on which goods are loaded at the depot."""

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, Vehicle, check
from tests.support.depot_days import depot_day, past_of
from tests.support.live_days import Town, town_fleet


@pytest.fixture
def day():
    """Van 1 is to leave at 20 with a and b; 10 before it must."""
    fleet = Instance([], [Vehicle("van", 0, 0, closes=500, count=2, reload=5)])
    with LiveDay(fleet, loading="depot", iterations=100) as day:
        day.add(Order("a", 10, 0, closes=40))
        day.add(Order("b", 20, 0))
        yield day


def planned(day, vehicle="van-1"):
    [own] = (entry for entry in day.plan()["vehicles"] if entry["vehicle"] == vehicle)
    return [stop["order"] for stop in own["planned"]]


def test_it_says_what_to_load_and_what_waits_until_when(day):
    reply = day.advance(5)
    assert reply["load"] == []
    assert reply["waiting"] == [{"order": o, "vehicle": "van-1", "until": 20} for o in "ab"]
    assert day.next_stop("van-1")["leave_at"] == 20
    assert day.add(Order("c", 15, 0))["leaves"] == 20
    reply = day.advance(12)
    assert reply["load"] == [{"vehicle": "van-1", "depart": 20, "orders": ["a", "c", "b"]}]
    assert reply["waiting"] == []
    assert day.next_stop("van-1")["stop"]["order"] == "a"


@pytest.mark.parametrize("reports", [True, False])
def test_a_trip_that_has_left_takes_no_order_and_gives_none_away(day, reports):
    day.next_stop("van-1", 15) if reports else day.advance(21)
    assert day.add(Order("c", 15, 0))["leaves"] > 21
    assert planned(day)[:2] == ["b", None]
    with pytest.raises(InputError, match="van-1 has left the depot with order b"):
        day.handle({"event": "pin", "order": "b", "vehicle": "van-2"})
    day.handle({"event": "update", "order": {"id": "b", "x": -20, "closes": 45}})
    assert planned(day)[:2] == ["b", None]


def test_a_failed_stop_is_tried_again_on_the_same_trip(day):
    day.next_stop("van-1", 15)
    assert day.handle({"event": "failed", "order": "a", "time": 25, "retry": 30})["retry"]
    assert planned(day) == ["b", "a", None]


def test_goods_on_a_broken_vehicle_are_unserved_until_they_are_added_again(day):
    day.next_stop("van-1", 15)
    reply = day.handle({"event": "breakdown", "vehicle": "van-1", "time": 18})
    assert [entry["order"] for entry in reply["unserved"]] == ["a", "b"]
    assert "its goods are on vehicle van-1, which broke down" in reply["unserved"][1]["reason"]
    assert day.cancel("b")["cancelled"]
    assert day.add(Order("b", 20, 0))["vehicle"] == "van-2"


def test_goods_that_a_driver_brings_back_go_out_again(day):
    day.next_stop("van-1", 15)
    day.done("a", 25)
    assert day.handle({"event": "end", "vehicle": "van-1"})["unserved"][0]["order"] == "b"
    day.next_stop("van-1")
    assert "unserved" not in day.advance(499 - 100)
    assert planned(day, "van-2") == ["b", None]


@pytest.mark.parametrize(("seed", "mishaps"), [(0, 0), (1, 8), (2, 8)])
def test_late_drivers_and_mishaps_put_no_order_on_a_trip_under_way(seed, mishaps):
    with LiveDay(town_fleet(5), loading="depot", iterations=60) as day:
        town = Town(day.handle, 5, 60, seed, mishaps=mishaps).play()
        result = day.result()
        assert [fault for fault in check(day.instance, result) if "is known" in fault] == []
    done = {name for name, fate in town.fate.items() if fate == "done"}
    assert {name for name, status in result.status.items() if status == "done"} == done
    unserved = {entry["order"] for entry in town.log[-1][1].get("unserved", [])}
    cancelled = {name for name, fate in town.fate.items() if fate == "cancelled"}
    assert town.orders.keys() - done - cancelled == unserved
    if not mishaps:
        assert done == town.orders.keys()
    assert result.served > 45


def test_a_history_shortens_a_live_day_and_its_journal_resumes(tmp_path, caplog):
    def distance(seed, history, journal=None):
        today = depot_day(seed)
        options = {"loading": "depot", "iterations": 400, "history": history, "journal": journal}
        with LiveDay(Instance([], today.vehicles, clock=True), **options) as day:
            for order in today.orders:
                assert day.add(order, order.reveal)["accepted"]
            day.plan()
            result = day.result()
            assert check(day.instance, result) == []
        return result.distance

    found = [distance(seed, past_of(seed), tmp_path / f"{seed}.jsonl") for seed in range(4)]
    assert sum(found) < 0.99 * sum(distance(seed, None) for seed in range(4))
    with LiveDay(None, journal=tmp_path / "0.jsonl") as day:
        assert day.result().distance == pytest.approx(found[0])
        assert day.result().settings["loading"] == "depot"
    assert "goes on without one" in caplog.text
    with pytest.raises(InputError, match="begun with loading depot"):
        LiveDay(None, journal=tmp_path / "0.jsonl", loading="anywhere")
