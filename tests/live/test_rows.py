"""Events take the values of tables, and a vehicle's row can change during the day."""

import pytest

from gpu_dvrp import Instance, LiveDay, Order, Vehicle, check, read
from tests.support.desk import Desk

ORDER = {"id": "a", "lat": 52.51, "lon": 13.4, "late_after": "9:00"}
VAN = {"id": "van", "lat": 52.5, "lon": 13.4, "shift": "8:00-17:00"}


def table(*rows):
    return {key: [row.get(key, "") for row in rows] for key in rows[-1]}


@pytest.mark.parametrize(
    "cells",
    [
        {"priority": "urgent"},
        {"lateness_cost": "30/h"},
        {"prize": "€12"},
        {"setup": "90 s"},
        {"service": "1h30"},
        {"pickup": "3"},
    ],
)
def test_an_order_takes_what_a_table_takes(cells):
    day = LiveDay(read(None, vehicles=table(VAN)), iterations=5)
    assert "warnings" not in day.handle({"event": "add", "order": ORDER | cells})
    [(name, cell)] = cells.items()
    rows = table(ORDER | {"id": "b"}, ORDER | cells)
    expected = read(rows, vehicles=table(VAN), columns={name: name}).orders[1]
    assert getattr(day.instance.orders[0], name) == getattr(expected, name) != cell


@pytest.mark.parametrize(
    ("cells", "name", "value"),
    [
        ({"speed": 18}, "speed_factor", 0.6),
        ({"speed": "10 m/s"}, "speed_factor", 1.2),
        ({"returns": "no"}, "returns", False),
        ({"reload": "yes"}, "reload", 0),
        ({"max_distance": "10 mi"}, "max_distance", 16.09344),
        ({"time_cost": "30/h"}, "time_cost", 0.5),
    ],
)
def test_a_vehicle_takes_what_a_table_takes(cells, name, value):
    day = LiveDay(read(None, vehicles=table(VAN)), iterations=5)
    day.handle({"event": "vehicle", "vehicle": {"id": "bike"} | cells})
    assert getattr(day.instance.vehicle("bike"), name) == pytest.approx(value)


def test_remarks_void_prices_and_limits():
    desk = Desk()
    desk.add("a", 10, pickup="at the back door")
    assert desk.day.instance.orders[0].extra == {"pickup": "at the back door"}
    assert "without a late_after" in desk.add("b", 10, lateness_cost=2)["warnings"][0]
    order = {"id": "c", "x": 1, "y": 1}
    desk.refuses("bytes in an event", "add", order=order | {"note": "x" * 2**20})
    desk.refuses("keys are more", "add", order=order | {f"k{k}": 1 for k in range(1000)})
    desk.refuses("characters are more", "add", order=order | {"id": "c" * 10_001})
    desk.refuses("above 0", "vehicle", vehicle={"id": "v", "speed": 0})


@pytest.mark.parametrize(
    ("kind", "count", "name"),
    [("v", 1, "v"), ("v", 3, "v-2"), ("v", None, "v-2"), ("", None, "2")],
)
def test_a_shift_is_extended(tmp_path, kind, count, name):
    fleet = Instance([], [Vehicle(kind, 0, 0, closes=100, count=count)])
    with LiveDay(fleet, journal=tmp_path / "journal", iterations=20) as day:
        day.add(Order("a", 10, 0, vehicles=[kind] if kind else None))
        day.handle({"event": "end", "vehicle": name, "at": 200})
        assert day.add(Order("b", 10, 0, opens=150))["vehicle"] == name
    with LiveDay(None, journal=tmp_path / "journal") as day:
        assert day.instance.vehicle(name).closes == 200
        assert check(day.instance, day.result()) == []


def test_one_vehicle_of_a_type_changes_and_the_change_is_undone():
    desk = Desk()
    desk("vehicle", vehicle={"id": "v-2", "skills": "crane", "capacity": 20}, id="row")
    assert desk.add("a", 10, skills="crane", demand=15)["vehicle"] == "v-2"
    assert [own.capacity for own in desk.day.instance.vehicles] == [10, 20]
    assert check(desk.day.instance, desk.day.result()) == []
    desk("undo")
    desk("undo")
    assert not desk.add("a", 10, demand=15)["accepted"]


@pytest.mark.parametrize("change", [{"capacity": 2}, {"closes": 30}, {"max_stops": 1}])
def test_stops_that_no_longer_fit_go_to_another_vehicle(change):
    desk = Desk(orders="abc")
    assert "unserved" not in desk("vehicle", vehicle={"id": "v-1"} | change)
    assert len(desk.stops().get("v-1", "")) <= 1
    assert check(desk.day.instance, desk.day.result()) == []


def test_a_change_that_the_goods_on_board_rule_out_is_refused():
    desk = Desk()
    desk("vehicle", vehicle={"id": "v", "skills": "cool"})
    desk.day.add(Order("a", 10, 0, demand=4, skills=["cool"]), delivery=Order("b", 30, 0))
    desk("done", order="a", time=10)
    desk.refuses("would carry 4 of 3", "vehicle", vehicle={"id": "v", "capacity": 3})
    desk.refuses("could not serve", "vehicle", vehicle={"id": "v-1", "skills": None})
    desk.refuses("depot stays", "vehicle", vehicle={"id": "v-1", "x": 5, "y": 5})
    desk.refuses("is in use", "vehicle", vehicle={"id": "v", "count": 1})
    assert desk("vehicle", vehicle={"id": "v", "capacity": 4})["ok"]
