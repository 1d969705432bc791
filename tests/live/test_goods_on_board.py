"""Goods on board keep their space, however late their delivery gets."""

import random

import pytest

from gpu_dvrp import Instance, LiveDay, Order, Vehicle, check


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
