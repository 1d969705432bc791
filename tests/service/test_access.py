"""Tokens, other sites' pages, and limits."""

import pytest

from gpu_dvrp import InputError, LiveDay
from gpu_dvrp.service.access import Tokens
from gpu_dvrp.service.server import require_safe
from tests.service.days import add, bearer, fleet, holder_of, send

READS = "/plan", "/vehicles/van-1", "/vehicles/van-2", "/orders/a", "/orders/b", "/streets/van-1"
ROUTES = [("GET", path) for path in (*READS, "/stream", "/orders/none")]
ROUTES += [("POST", path) for path in ("/events", "/quote", "/")]


@pytest.fixture
def client(served, tmp_path):
    """Order a is on van-1, and order b on van-2."""
    client = served(LiveDay(fleet(), backend="cpu", journal=tmp_path / "j", promise=30))
    send(client, add("a", vehicles=["van-1"], phone="123"))
    send(client, add("b", -10, vehicles=["van-2"]))
    return client


def statuses(client, headers):
    return {
        path: client.request(method, path, headers=headers).status_code for method, path in ROUTES
    }


def test_a_bad_token_reaches_nothing(client):
    own = holder_of(client, "/vehicles/van-1")["Authorization"].split()[1]
    other = Tokens("another secret").token("driver", "van-1")
    for token in "x", other, own.replace("driver", "customer"), own[:-1]:
        assert set(statuses(client, bearer(token)).values()) == {401}
    del client.headers["Authorization"]
    assert set(statuses(client, {}).values()) == {401}
    assert {client.get(path).status_code for path in ("/health", "/openapi.json", "/")} == {200}


def test_a_customer_sees_only_the_status_and_arrival_of_one_order(client):
    customer = holder_of(client, "/orders/a")
    assert {p: s for p, s in statuses(client, customer).items() if s != 403} == {"/orders/a": 200}
    shown = client.get("/orders/a", headers=customer).json()
    assert shown.keys() == {"order", "status", "arrival", "promise", "time", "clock"}


def test_a_driver_reaches_only_one_vehicle(client):
    driver = holder_of(client, "/vehicles/van-1")
    reached = {path: status for path, status in statuses(client, driver).items() if status != 403}
    assert reached == {"/vehicles/van-1": 200, "/events": 400}
    assert "link" not in client.get("/vehicles/van-1", headers=driver).json()
    for event in (
        add("c"),
        {"event": "undo"},
        {"event": "plan"},
        {"event": "cancel", "order": "a"},
        {"event": "next", "vehicle": "van-2"},
        {"event": "done", "order": "b"},
        {"event": "failed", "order": "b", "vehicle": "van-1"},
    ):
        assert client.post("/events", json=event, headers=driver).status_code == 403, event


def test_a_drivers_replies_show_nothing_of_other_vehicles(client):
    driver = holder_of(client, "/vehicles/van-1")
    send(client, add("c", -12, vehicles=["van-2"], closes=520))
    send(client, {"event": "next", "vehicle": "van-2"})
    late = send(client, {"event": "done", "order": "c", "time": 600})["late"]
    assert "van-2" in str(late)
    for kind in "next", "breakdown":
        reply = send(client, {"event": kind}, headers=driver)
        assert "van-2" not in str(reply)
        assert "unserved" not in reply


def test_a_driver_may_repeat_a_report_of_an_order_that_has_left_the_plan(client):
    driver = holder_of(client, "/vehicles/van-1")
    report = {"event": "failed", "order": "a", "retry": False, "time": 495, "id": "r"}
    assert send(client, report, headers=driver) == send(client, report, headers=driver)
    assert client.post("/events", json=report | {"id": "s"}, headers=driver).status_code == 403


def test_a_token_from_the_environment_is_never_written_and_its_links_last(
    served, monkeypatch, capfd, caplog, tmp_path
):
    caplog.set_level("DEBUG")
    monkeypatch.setenv("GPU_DVRP_TOKEN", token := "a-token-that-is-long-enough")
    first, second = served(LiveDay(fleet(), backend="cpu", journal=tmp_path / "j")), served()
    send(first, add("a"))
    driver = holder_of(first, "/vehicles/van-1")
    assert second.get("/vehicles/van-1", headers=driver).status_code == 200
    written = capfd.readouterr().err + caplog.text + (tmp_path / "j").read_text()
    assert "The board is at" in written
    assert token not in written


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 400),
        ({"Host": "localhost.other.example"}, 400),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "dispatch.example", "Origin": "https://dispatch.example"}, 200),
        ({"Origin": "https://dispatch.example"}, 200),
    ],
)
def test_host_and_origin_are_checked(served, headers, status):
    client = served(allowed_hosts=["dispatch.example"])
    assert client.post("/events", json=add("a"), headers=headers).status_code == status
    assert len(client.get("/plan").json()["orders"]) == (status == 200)


def test_no_token_is_for_loopback_only(served):
    client = served(no_token=True)
    del client.headers["Authorization"]
    assert client.get("/plan").status_code == 200
    for host, names in ("0.0.0.0", ()), ("", ()), ("127.0.0.1", ["dispatch.example"]):
        with pytest.raises(InputError, match="loopback only"):
            require_safe(host, True, names)


def test_limits_refuse(served, monkeypatch):
    for name, limit in {
        "EVENT_BYTES": 100,
        "ORDERS": 1,
        "STREAMS": 0,
        "QUEUED_PROBLEMS": 0,
    }.items():
        monkeypatch.setattr(f"gpu_dvrp.service.limits.{name}", limit)
    client = served()
    assert client.post("/events", content=b" " * 101).status_code == 413
    assert client.post("/events", content=iter([b" " * 60] * 2)).status_code == 413
    assert send(client, add("a") | {"id": 1}) == send(client, add("a") | {"id": 1})
    assert "1 orders at most" in client.post("/events", json=add("b")).json()["error"]
    assert client.get("/stream").status_code == client.post("/", json={}).status_code == 503
