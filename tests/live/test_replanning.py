"""What the step after each event does with priorities, unserved orders and trips."""

import math

import pytest

from gpu_dvrp import Instance, LiveDay, Order, Vehicle
from tests.support.desk import Desk


def unserved(reply):
    return [entry["order"] for entry in reply.get("unserved", [])]


def clashing(desk, name, x, **fields):
    """Add a job that leaves its vehicle no time for another such."""
    return desk.add(name, x, **{"opens": 100, "closes": 130, "service": 90} | fields)


def test_an_urgent_order_displaces_routine_work_after_a_breakdown():
    desk = Desk()
    clashing(desk, "r", 10)
    vehicle = clashing(desk, "u", -10, priority=9)["vehicle"]
    reply = desk("breakdown", vehicle=vehicle)
    assert reply["displaced"] == unserved(reply) == ["r"]
    assert list(desk.stops().values()) == ["u"]
    assert desk("vehicle", vehicle=vehicle)["reinstated"] == ["r"]


def test_it_does_so_even_if_its_promise_cannot_be_kept():
    desk = Desk(promise=4)
    clashing(desk, "r", 10)
    vehicle = clashing(desk, "u", -20, priority=9, opens=0)["vehicle"]
    for name in ("v-1", "v-2"):
        desk("position", vehicle=name, x=0, y=0)
    reply = desk("breakdown", vehicle=vehicle, time=30)
    assert (unserved(reply), [entry["order"] for entry in reply["late"]]) == (["r"], ["u"])


@pytest.mark.parametrize(
    ("displaces", "time", "lost"), [(True, 0, ["r"]), (False, 0, []), (True, 95, [])]
)
def test_a_new_order_displaces_only_if_asked_and_if_nobody_has_set_off(displaces, time, lost):
    desk = Desk(1, displace=displaces)
    clashing(desk, "r", 10)
    reply = clashing(desk, "u", -10, priority=9, time=time)
    assert reply["accepted"] == bool(lost)
    assert reply.get("displaced", []) == unserved(reply) == lost


def test_an_unserved_order_is_reinstated_when_a_vehicle_finishes_early():
    desk = Desk()
    desk.add("a", 10, service=200, closes=20)
    desk.next()
    vehicle = desk.add("b", 12, opens=100, closes=150)["vehicle"]
    assert unserved(desk("breakdown", vehicle=vehicle)) == ["b"]
    reply = desk("done", order="a", time=60)
    assert (reply["reinstated"], unserved(reply)) == (["b"], [])


def test_an_order_of_the_file_that_is_rejected_is_listed_once():
    orders = [Order("far", 90, 0, reveal=20, closes=30), Order("near", 5, 0, reveal=20)]
    day = LiveDay(Instance(orders, [Vehicle("v", 0, 0, closes=500)]), iterations=20)
    assert [entry["order"] for entry in day.advance(25)["refused"]] == ["far"]
    assert "refused" not in day.advance(30)


@pytest.mark.parametrize(
    "report",
    [
        {"kind": "done", "order": "a"},
        {"kind": "done", "order": "b"},
        {"kind": "failed", "order": "a"},
        {"kind": "position", "vehicle": "v-1", "x": 9, "y": 0},
    ],
)
def test_a_trip_is_listed_once_as_having_left(report):
    desk = Desk(reload=5, loading="depot")
    desk.add("a", 10, closes=11, service=5)
    desk.add("b", 12, closes=30)
    assert desk("advance", time=5)["left"] == [{"vehicle": "v-1", "depart": 0, "orders": [*"ab"]}]
    assert "left" not in desk(**report, time=14)


@pytest.mark.parametrize("closes", [500, math.inf])
def test_a_van_that_loads_at_the_depot_drives_back_as_soon_as_it_is_empty(closes):
    van = Vehicle("v", 0, 0, closes=closes, reload=5)
    day = LiveDay(Instance([], [van]), iterations=20, loading="depot")
    day.add(Order("a", 10, 0, closes=10))
    day.next_stop("v")
    day.done("a", 10)
    assert day.next_stop("v")["stop"]["arrive"] == 20
    assert day.add(Order("b", 10, 0, closes=40), 12)["accepted"]
