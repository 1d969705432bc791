"""Reports that are overtaken by a cancellation, or by the report of their own delivery."""

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, Vehicle, check


def courier(**options):
    bike = Vehicle("bike", 0, 0, capacity=1, closes=900)
    day = LiveDay(Instance([], [bike]), iterations=20, **options)
    day.next_stop("bike")
    return day


def with_shipment(delivery_x=20, **options):
    day = courier(**options)
    day.add(Order("p", 10, 0, demand=1), delivery=Order("d", delivery_x, 0))
    return day


def outcome(day):
    result = day.result()
    assert check(day.instance, result) == []
    return result.status


@pytest.mark.parametrize("delivery", ["done", "failed"])
@pytest.mark.parametrize("pickup", ["done", "failed"])
def test_a_pick_up_timed_after_its_delivery_is_refused(delivery, pickup):
    day = with_shipment()
    day.handle({"event": delivery, "order": "d", "time": 20})
    with pytest.raises(InputError, match="cannot be later"):
        day.handle({"event": pickup, "order": "p", "time": 40})
    day.done("p", 10)
    assert outcome(day)["p"] == "done"


@pytest.mark.parametrize(("delivery_x", "now", "time"), [(20, 40, None), (10, 20, 20)])
def test_a_pick_up_with_no_time_or_the_same_goes_before_its_delivery(delivery_x, now, time):
    day = with_shipment(delivery_x)
    day.done("d", 20)
    day.advance(now)
    day.done("p", time)
    assert outcome(day) == {"p": "done", "d": "done"}


def test_a_stop_done_before_its_cancellation_counts_even_after_a_restart(tmp_path):
    with courier(journal=(journal := tmp_path / "journal")) as day:
        day.add(Order("a", 10, 0))
        assert day.cancel("a", 15)["cancelled"]
    with LiveDay(
        Instance([], [Vehicle("bike", 0, 0, capacity=1, closes=900)]), journal=journal
    ) as day:
        with pytest.raises(InputError, match="is cancelled"):
            day.done("a", 16)
        assert day.done("a", 10)["cancelled"] is False
        assert outcome(day) == {"a": "done"}
        day.handle({"event": "undo"})
        assert outcome(day) == {}


def test_goods_picked_up_before_their_cancellation_are_delivered():
    day = with_shipment()
    assert day.cancel("d", 15)["cancelled"]
    day.done("p", 10)
    assert outcome(day) == {"p": "done", "d": "planned"}


def test_goods_delivered_before_their_write_off_never_changed_hands():
    day = with_shipment()
    day.done("p", 10)
    day.handle({"event": "failed", "order": "d", "time": 20, "retry": False})
    assert day.cancel("d", 30)["cancelled"]
    day.done("d", 25)
    assert outcome(day) == {"p": "done", "d": "done"}
    assert not day.result().transfers


@pytest.mark.parametrize(("name", "time", "stays"), [("p", 10, True), ("d", 20, False)])
def test_a_visit_in_vain_before_a_cancellation_is_recorded(name, time, stays):
    day = with_shipment()
    assert day.cancel("p", 25)["cancelled"]
    assert day.handle({"event": "failed", "order": name, "time": time})["retry"] != stays
    assert bool(outcome(day)) != stays
    assert [s.order for r in day.result().routes for s in r.stops if s.failed] == [name]


def test_a_parcel_delivered_before_its_write_off_needs_no_vehicle_named():
    day = courier(loading="depot")
    day.add(Order("a", 10, 0, demand=1, closes=10))
    day.next_stop("bike")
    day.handle({"event": "failed", "order": "a", "time": 10, "retry": False})
    assert day.cancel("a", 30)["cancelled"]
    day.done("a", 10.5)
    assert day.result().status == {"a": "done"}
