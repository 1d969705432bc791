import queue
import threading
from contextlib import ExitStack

import httpx
import pytest

from gpu_dvrp import LiveDay
from gpu_dvrp.service.server import serve
from tests.service.days import bearer, fleet


@pytest.fixture
def served(monkeypatch):
    """Serve a day on loopback, and give the dispatcher's client. Idle time is left unused."""
    monkeypatch.delenv("GPU_DVRP_TOKEN", raising=False)
    monkeypatch.setattr("gpu_dvrp.service.writer.IDLE_SEARCHES", -(10**6))
    with ExitStack() as stack:

        def start(day=None, **options):
            day = stack.enter_context(day or LiveDay(fleet(), backend="cpu"))
            started, stop = queue.Queue(), threading.Event()
            options = {"port": 0, "clock": "events", "stop": stop} | options
            options["on_start"] = lambda *given: started.put(given)
            thread = threading.Thread(target=serve, args=[day], kwargs=options)
            thread.start()
            stack.callback(thread.join)
            stack.callback(stop.set)
            url, token = started.get(timeout=120)
            client = httpx.Client(base_url=url, headers=bearer(token), trust_env=False, timeout=300)
            return stack.enter_context(client)

        yield start
