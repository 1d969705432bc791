"""Lateness, overtime, rides and balance on a live day."""

from dataclasses import replace

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, Vehicle, check, read
from gpu_dvrp.live.replanning import planner
from gpu_dvrp.live.replanning.insertion_gaps import Gaps
from tests.support.desk import Desk
from tests.support.live_days import RealTown, real_fleet

VAN = Vehicle("v", 0, 0, closes=500)


def desk_of(day, **options):
    desk = Desk()
    desk.day = LiveDay(day, iterations=50, **options)
    return desk


def fleet(**options):
    return read(None, vehicles=[{"id": "v", "x": 0, "y": 0, "closes": 500}], **options)


def meal(desk, name, x, y, **fields):
    pickup, delivery = {"id": f"{name}-p", "x": 1, "y": 0}, {"id": name, "x": x, "y": y}
    return desk("add", order=pickup, delivery=delivery | fields)


def test_replies_and_the_result_show_lateness_and_overtime():
    desk = desk_of(Instance([], [replace(VAN, late_after=15, overtime_cost=3)]))
    reply = desk.add("a", 10, late_after=4, lateness_cost=2)
    assert (reply["lateness"], reply["late"]) == (6, [])
    assert desk("update", order={"id": "a", "late_after": 7})["lateness"] == 3
    plan, result = desk("plan"), desk.day.result()
    [van] = plan["vehicles"]
    assert (van["planned"][0]["lateness"], van["lateness"], van["work"]) == (3, 3, 20)
    assert (plan["lateness"], plan["overtime"]) == (result.lateness, result.overtime) == (3, 5)
    assert (result.cost, check(desk.day.instance, result)) == (41, [])


def test_a_day_without_them_replies_without_them():
    desk = Desk()
    reply, plan = desk.add("a", 10, due=40), desk("plan")
    assert not {"lateness", "overtime", "work"} & {*reply, *plan, *plan["vehicles"][0]}
    assert desk.day.instance.orders[0].closes == 40


@pytest.mark.parametrize("key", ["lateAfter", "soft_deadline", "lateness_cost_per_hour"])
def test_a_tables_header_as_a_key_gets_a_warning(key):
    assert key in Desk().add("a", 10, **{key: 5})["warnings"][0]


def test_urgent_meals_are_shared_among_the_couriers():
    used = []
    for fields in {}, {"late_after": 0}:
        desk = Desk(count=3)
        for k, place in enumerate([(9, 0), (6, 6), (0, 9), (-6, 6), (-9, 0)]):
            assert meal(desk, f"m{k}", *place, service=4, **fields)["accepted"]
        used.append(len(desk.stops()))
    assert used == [1, 3]


def test_a_delayed_courier_loses_the_orders_that_another_reaches_sooner():
    desk = Desk()
    for name, x in ("a", 10), ("b", 11):
        desk.add(name, x, late_after=60, lateness_cost=10)
    first = desk.next()
    desk("position", vehicle="v-1", x=-20, y=0, time=40)
    assert desk.stops() == {"v-2": "ab".replace(first, "")}


def test_goods_on_board_keep_their_limit_on_the_ride():
    desk = Desk(count=1)
    meal(desk, "m", 11, 0, max_ride=12)
    assert desk.next("v") == "m-p"
    desk("done", order="m-p", time=1)
    assert not desk.add("b", -3, closes=6)["accepted"]
    assert desk("update", order={"id": "m", "max_ride": 20})["accepted"]
    assert desk.add("b", -3, closes=6)["accepted"]
    assert {order.max_ride for order in desk.day.instance.orders if order.partner} == {20}


def test_an_overdue_ride_is_still_delivered():
    desk = Desk(count=1)
    meal(desk, "m", 11, 0, max_ride=12)
    desk.next("v")
    desk("done", order="m-p", time=1)
    assert desk.add("b", 20, time=30)["accepted"]
    assert desk("plan")["late"] == [{"vehicle": "v", "order": "m", "by": 27}]
    assert desk.next("v") == "m"


def test_a_pickup_that_a_delay_puts_too_late_goes_to_another_vehicle_or_is_listed():
    desk = desk_of(Instance([], [replace(VAN, last_pickup=30)]))
    desk.add("a", 10, closes=10)
    desk.add("b", 20, pickup=1)
    desk.next("v")
    assert desk("done", order="a", time=25)["late"][-1] == {"vehicle": "v", "order": "b", "by": 5}
    desk("vehicle", vehicle={"id": "w"})
    assert desk.stops() == {"w": "b"}


def test_an_added_vehicle_takes_the_fields_and_the_days_balance(tmp_path):
    journal = tmp_path / "day.jsonl"
    desk = desk_of(Instance([], [VAN]), balance=2, journal=journal)
    desk("vehicle", vehicle={"id": "w", "late_after": 90, "overtime_cost": 4, "last_pickup": 80})
    desk.add("a", 10)
    desk.day.close()
    with LiveDay(None, journal=journal) as day:
        added = day.instance.vehicles[1]
        assert (added.late_after, added.last_pickup, added.balance) == (90, 80, 2)
        assert day.result().cost == pytest.approx(20 + 2 * 20**2 / 500)
        assert check(day.instance, day.result()) == []
    with pytest.raises(InputError, match="begun with balance 2"):
        LiveDay(None, journal=journal, balance=1)


def test_a_live_day_has_no_noise():
    with pytest.raises(InputError, match="no travel noise"):
        LiveDay(Instance([], [VAN]), travel_noise=0.1)


def test_the_lateness_cost_softens_the_windows_of_events_also_after_a_restart(tmp_path):
    journal = tmp_path / "day.jsonl"
    desk = desk_of(fleet(lateness_cost=2), journal=journal)
    assert desk.add("a", 10, due=4)["lateness"] == desk.add("a", 10, due=4)["lateness"] == 6
    desk.day.close()
    with pytest.raises(InputError, match="begun with --lateness-cost 2"):
        LiveDay(fleet(lateness_cost=3), journal=journal)
    desk = desk_of(fleet(), journal=journal)
    assert desk("update", order={"id": "a", "closes": 8})["lateness"] == 2
    desk.add("b", 20, closes=30, lateness_cost=1)
    desk("update", order={"id": "b", "closes": 40})
    found = [(order.late_after, order.lateness_cost) for order in desk.day.instance.orders]
    assert found == [(8, 2), (40, 1)]
    desk.day.close()


def test_nearby_vehicles_are_ranked_with_the_lateness_that_they_cause():
    desk = desk_of(Instance([], [replace(VAN, count=2)]))
    desk.add("a", 10, late_after=10, lateness_cost=9, service=50, vehicles="v-1")
    desk.add("b", -10, vehicles="v-2")
    gaps, order = Gaps(desk.day._fleet, ["v-1", "v-2"]), Order("c", 9, 0, service=5)
    assert gaps.offers(order).fitting_detour.tolist() == [0, 18]
    assert gaps.offers(replace(order, late_after=0)).fitting_detour.tolist() == [54, 27]


@pytest.mark.parametrize("seed", range(4))
def test_a_day_with_mishaps_loses_no_order(monkeypatch, seed):
    for name in ("WHOLE", "NEARBY", "MORE_FOR_EACH") * (seed % 4 == 3):  # as on a large day
        monkeypatch.setattr(planner, name, 1)
    given = real_fleet(15 if seed % 3 else None)
    hours = {"late_after": given.end - 200, "last_pickup": given.end - 300}
    given = replace(given, vehicles=[replace(van, **hours) for van in given.vehicles])
    commit = "late" if seed % 4 == 2 else "eager"
    day = LiveDay(given, iterations=20, seed=seed, balance=seed % 2, commit=commit)

    def handle(event):
        if "delivery" in event:
            event = event | {"delivery": event["delivery"] | {"max_ride": 45}}
        elif event["event"] == "add":
            event = event | {"order": event["order"] | {"late_after": event.get("time", 0)}}
        return day.handle(event)

    town = RealTown(handle, vans=3, orders=45, seed=seed, mishaps=25).play()
    result = day.result()
    done = {name for name, fate in town.fate.items() if fate == "done"}
    assert {name for name, status in result.status.items() if status == "done"} == done
    assert (len(done) > 15, result.lateness > 0) == (True, True)
    assert day.plan()["lateness"] == pytest.approx(result.lateness)
    assert [text for text in check(day.instance, result) if text.startswith("the ")] == []
