"""Days, events and tokens for the tests of the service."""

import threading
from urllib.parse import parse_qs

from gpu_dvrp import Instance, Vehicle


def fleet(opens=480, closes=1020, count=2, orders=(), **fields):
    vans = Vehicle("van", 0, 0, capacity=100, count=count, opens=opens, closes=closes)
    return Instance(list(orders), [vans], **{"clock": True} | fields)


def add(name, x=10, y=0, **fields):
    return {"event": "add", "order": {"id": name, "x": x, "y": y, **fields}}


def send(client, event, **options):
    response = client.post("/events", json=event, **options)
    assert response.status_code == 200, response.text
    return response.json()


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def holder_of(client, path):
    """The headers of whoever got the link to a vehicle or an order."""
    return bearer(parse_qs(client.get(path).json()["link"].partition("#")[2])["token"][0])


def hold_searches(day):
    """Make the day's searches wait. Gives the events `begun` and `released`."""
    begun, released, planner = threading.Event(), threading.Event(), day._events.day.planner
    plan = planner._planner

    def held(snapshot):
        begun.set()
        assert released.wait(120)
        return plan(snapshot)

    planner._planner = held
    return begun, released
