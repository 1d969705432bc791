"""Shipments, breaks and the rest on a live day, small enough to work out by hand."""

import pytest

from gpu_dvrp import Break, InputError, Instance, LiveDay, Order, Vehicle, check


def desk(**terms):
    day = LiveDay(Instance([], [Vehicle("v", 0, 0, count=2, closes=500, **terms)]), iterations=50)
    return day, lambda kind, **keys: day.handle({"event": kind, **keys})


def with_shipment(**terms):
    day, send = desk(capacity=10, **terms)
    reply = day.add(Order("from", 10, 0, demand=6), delivery=Order("to", 30, 0))
    assert (reply["vehicle"], reply["delivery"]) == ("v-1", {"order": "to", "arrival": 30})
    return day, send


def test_a_shipment_is_cancelled_whole_until_it_is_picked_up():
    day, _ = with_shipment()
    assert day.cancel("to")["cancelled"]
    assert day.instance.orders == ()
    day, _ = with_shipment()
    day.next_stop("v-1")
    assert not day.cancel("to")["cancelled"]


def test_goods_on_board_go_to_no_other_vehicle():
    day, send = with_shipment()
    day.next_stop("v-1")
    day.done("from", 30)
    with pytest.raises(InputError, match="has not picked up order from by 29"):
        day.done("to", 29)
    with pytest.raises(InputError, match="has set off"):
        send("pin", order="to", vehicle="v-2")
    [entry] = send("breakdown", vehicle="v-1")["unserved"]
    assert entry["order"] == "to"
    assert "its goods are on no vehicle in service" in entry["reason"]
    assert "unserved" not in send("vehicle", vehicle="v-1", time=50)
    assert day.next_stop("v-1")["stop"]["order"] == "to"


def test_a_failed_pickup_takes_its_delivery_along():
    day, send = with_shipment()
    day.next_stop("v-1")
    assert send("failed", order="from", time=10, retry=100)["retry"]
    planned = [s["order"] for v in day.plan()["vehicles"] for s in v["planned"] if s["order"]]
    assert planned == ["from", "to"]
    unserved = send("failed", order="from", time=110, retry=False)["unserved"]
    assert [entry["order"] for entry in unserved] == ["from", "to"]


def test_an_update_of_the_amount_reaches_both_halves():
    day, send = with_shipment()
    send("update", order={"id": "from", "demand": 9})
    assert [(order.pickup, order.demand) for order in day.instance.orders] == [((9,), 0), ((), 9)]
    assert len(send("update", order={"id": "to", "demand": 11})["unserved"]) == 2


def test_a_driver_is_told_of_a_break_and_may_report_it():
    day, send = desk(breaks=[Break(30, [(20, 40)])])
    day.add(Order("a", 60, 0))
    day.add(Order("b", 70, 0))
    stop = day.next_stop("v-1")["stop"]
    assert (stop["breaks"], stop["arrive"] - 30) == (
        [{"start": 20, "end": 50}],
        60 + 10 * (stop["order"] == "b"),
    )
    assert send("break", vehicle="v-1", time=25)["until"] == 55
    with pytest.raises(InputError, match="no break left"):
        send("break", vehicle="v-1", time=60)
    [route] = day.result().routes
    assert [(rest.start, rest.end) for rest in route.breaks] == [(25, 55)]
    assert check(day.instance, day.result()) == []


def test_a_vehicle_waits_at_the_depot_for_a_release():
    day, send = desk()
    send("add", order={"id": "a", "x": 10, "y": 0, "release": 40, "windows": [[0, 45], [70, 90]]})
    assert day.next_stop("v-1")["leave_at"] == 60
    assert day.next_stop("v-1", 60)["stop"]["start"] == 70


def test_an_added_vehicle_brings_the_skill_that_an_order_lacked():
    day, send = desk()
    order = {"id": "a", "x": 10, "y": 0, "skills": "crane", "demand": [1, 2]}
    assert "it needs crane" in send("add", order=order)["reason"]
    lorry = {"id": "lorry", "skills": ["Crane"], "capacity": [5, 5], "returns": False}
    send("vehicle", vehicle=lorry | {"breaks": [{"duration": 5, "windows": [[0, None]]}]})
    assert send("add", order=order)["vehicle"] == "lorry"
    assert day.result().distance == 10


@pytest.mark.parametrize("is_picked_up", [False, True])
def test_a_note_on_a_pick_up_leaves_its_unserved_delivery_listed(is_picked_up):
    day, send = with_shipment()
    if is_picked_up:
        day.done("from", 10)
        send("failed", order="to", time=30, retry=False)
    else:
        send("breakdown", vehicle="v-2")
        send("breakdown", vehicle="v-1")
    unserved = day.plan()["unserved"]
    assert "to" in [entry["order"] for entry in unserved]
    send("update", order={"id": "from", "note": "ring twice"})
    assert day.plan()["unserved"] == unserved
