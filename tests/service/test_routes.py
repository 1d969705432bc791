"""What the dispatcher's token gets from each route."""

import json
import random
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from gpu_dvrp import LiveDay, read
from gpu_dvrp.service.day_view import DayViewer
from tests.service.days import add, fleet, hold_searches, send
from tests.support import roads


def test_events_get_the_replies_of_dispatch(served):
    client, day = served(), LiveDay(fleet(), backend="cpu")
    for event in (
        add("a"),
        add("b", 0, 20),
        {"event": "next", "vehicle": "van-1"},
        {"event": "undo"},
    ):
        assert send(client, event) == day.handle(event)
    refused = client.post("/events", json={"event": "cancel", "order": "z", "id": 7})
    assert refused.status_code == 400
    assert refused.json() == {"ok": False, "error": "there is no order z", "id": 7}


@pytest.mark.parametrize("body", [b"", b"{", b"\xff", b"[]", b"[" * 5000, b'{"event": []}'])
def test_a_body_that_is_no_event_is_refused(served, body):
    response = served().post("/events", content=body)
    assert (response.status_code, response.json()["ok"]) == (400, False)


def test_the_plan_has_every_order_and_vehicle(served):
    client = served(LiveDay(fleet(count=None), backend="cpu"))
    send(client, add("a/1", closes="9:00", note="<b>"))
    send(client, add("b", 20))
    send(client, add("far", 5000))
    send(client, add("gone", 30))
    send(client, {"event": "cancel", "order": "gone"})
    send(client, {"event": "next", "vehicle": "van-1"})
    assert client.get("/orders/a/1").json()["status"] == "under way"
    send(client, {"event": "done", "order": "a/1", "time": 490})
    send(client, {"event": "position", "vehicle": "van-1", "x": 10, "y": 0, "id": "p"})
    plan = client.get("/plan").json()
    statuses = {own["order"]: own["status"] for own in plan["orders"]}
    assert statuses == {"a/1": "done", "b": "planned", "far": "rejected"}
    assert plan["orders"][0]["extra"] == {"note": "<b>"}
    assert plan["last_event"] == {"event": "position", "id": "p", "vehicle": "van-1"}
    used, spare = plan["vehicles"]
    assert (spare["vehicle"], spare["planned"], spare["position"]) == ("van-2", [], None)
    assert used["position"] == {"x": 10, "y": 0, "time": 490}
    stops = [
        (s["order"], s["x"], s["closes"], s["done"]) for s in used["committed"] + used["planned"]
    ]
    assert stops == [("a/1", 10, 540, True), ("b", 20, None, False), (None, 0, 1020, False)]
    assert client.get("/streets/van-1").json()["legs"][1] == [[10, 0], [20, 0]]
    assert client.get("/orders/gone").status_code == 404


def test_a_view_that_reuses_its_parts_equals_a_new_one():
    day, draw = LiveDay(fleet(count=3), backend="cpu", promise=60), random.Random(1)
    viewer, applied = DayViewer(day._fleet), 0
    for step in range(150):
        order, vehicle = str(draw.randrange(step + 1)), f"van-{draw.randint(1, 3)}"
        new = add(str(step), draw.uniform(-20, 20), draw.uniform(-20, 20), demand=5)
        events = [new, new, new, {"event": "update", "order": {"id": order, "note": step}}]
        events += [{"event": kind, "order": order} for kind in ("cancel", "done", "failed")]
        events += [{"event": "pin", "order": order, "vehicle": vehicle}, {"event": "undo"}]
        events += [
            {"event": "next", "vehicle": vehicle},
            {"event": "end", "vehicle": vehicle, "at": 990},
        ]
        try:
            applied += day.handle(draw.choice(events) | {"time": 480 + 2 * step})["ok"]
        except ValueError:
            continue
        view = viewer.view(1, None)
        assert view.plan_json == DayViewer(day._fleet).view(1, None).plan_json
        assert view.orders.keys() == {
            name for name, own in day._fleet.ledger.orders.items() if own.state != "cancelled"
        }
    assert applied > 60


def test_a_quote_books_nothing(served, tmp_path):
    client = served(LiveDay(fleet(), backend="cpu", journal=tmp_path / "j"))
    before, event = (
        (client.get("/plan").json(), (tmp_path / "j").read_bytes()),
        add("a") | {"id": "1"},
    )
    quote = client.post("/quote", json=event).json()
    assert (client.get("/plan").json(), (tmp_path / "j").read_bytes()) == before
    assert send(client, event) == quote
    assert client.get("/orders/a").status_code == 200
    assert client.post("/quote", json={"event": "cancel", "order": "a"}).status_code == 400


def test_the_stream_tells_each_change(served):
    client = served()
    with client.stream("GET", "/stream") as stream:
        told = (json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:"))
        first = next(told)
        send(client, add("a") | {"time": 500})
        assert next(told) == {"version": first["version"] + 1, "time": 500}


def test_during_a_search_reads_are_answered_and_a_full_queue_refuses(served, monkeypatch):
    monkeypatch.setattr("gpu_dvrp.service.limits.QUEUED_EVENTS", 1)
    day = LiveDay(fleet(), backend="cpu")
    begun, released = hold_searches(day)
    client = served(day)
    with ThreadPoolExecutor() as pool:
        try:
            pool.submit(send, client, add("a"))
            assert begun.wait(120)
            assert client.get("/plan").json()["orders"] == []
            others = [pool.submit(client.post, "/events", json=add(name)) for name in "bc"]
            refused = next(as_completed(others)).result()
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
        finally:
            released.set()
    assert len(client.get("/plan").json()["orders"]) == 2


def test_an_event_that_the_journal_cannot_store_may_be_sent_again(served, tmp_path):
    client, event = (
        served(LiveDay(fleet(), backend="cpu", journal=tmp_path / "j")),
        add("a") | {"id": 1},
    )

    def full(_):
        raise OSError(28, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("os.fsync", full)
        assert client.post("/events", json=event).status_code == 503
    assert client.get("/orders/a").status_code == 404
    assert send(client, event)["accepted"]


def test_legs_follow_the_streets(served, osrm):
    depot = "lon={},lat={}".format(*roads.crossing(2, 3))
    client = served(LiveDay(read(None, depot=depot, roads=osrm.url), backend="cpu"))
    vehicle = send(client, {"event": "add", "order": {"id": "a", **roads.at(3, 3)}})["vehicle"]
    there, _ = client.get(f"/streets/{vehicle}").json()["legs"]
    assert list(roads.crossing(2, 0)) in there  # the only bridge
