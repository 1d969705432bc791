"""`gpu-dvrp serve` as a process: its start, its end, and a crash."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from tests.service.days import add, bearer, send

ROOT = Path(__file__).parents[2]
DAY = "--depot", "x=0,y=0", "--shift", "0:00-48:00", "--backend", "cpu", "--port", "0"


@contextmanager
def running(*options):
    command = [sys.executable, "-m", "gpu_dvrp", "serve", *DAY, *map(str, options)]
    environment = {k: v for k, v in os.environ.items() if k != "GPU_DVRP_TOKEN"}
    with subprocess.Popen(
        command, cwd=ROOT, env=environment, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            links = (
                re.search(r"(http://127\.0\.0\.1:\d+)/#(\S+)", line) for line in process.stderr
            )
            url, token = next(filter(None, links)).groups()
            with httpx.Client(
                base_url=url, headers=bearer(token), trust_env=False, timeout=120
            ) as client:
                yield process, client
        finally:
            process.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_open_streams_and_saves_the_result(tmp_path, number):
    with running("--out", tmp_path / "day.json") as (process, client):
        send(client, add("a"))
        with client.stream("GET", "/stream") as stream:
            process.send_signal(number)
            stream.read()
        assert process.wait(120) == 0
    assert list(json.loads((tmp_path / "day.json").read_text())["status"]) == ["a"]


def test_four_clients_lose_and_double_nothing_across_a_kill(tmp_path):
    events = [[add(f"{c}-{k}", c + 1, k) | {"id": f"{c}-{k}"} for k in range(15)] for c in range(4)]
    answered, enough = {}, threading.Event()

    def until_killed(client, own):
        for event in own:
            try:
                answered[event["id"]] = send(client, event)
            except httpx.TransportError:
                return
            if len(answered) >= 20:
                enough.set()

    with running("--journal", tmp_path / "j") as (process, client), ThreadPoolExecutor(4) as pool:
        sending = [pool.submit(until_killed, client, own) for own in events]
        assert enough.wait(120)
        process.kill()
        for future in sending:
            future.result()
    with running("--journal", tmp_path / "j") as (_, client), ThreadPoolExecutor(4) as pool:
        assert {own["order"] for own in client.get("/plan").json()["orders"]} >= answered.keys()
        again = pool.map(lambda own: [send(client, event) for event in own], events)
        replies = {reply["id"]: reply for own in again for reply in own}
        vehicles = client.get("/plan").json()["vehicles"]
    assert {name: replies[name] for name in answered} == answered
    stops = [stop["order"] for own in vehicles for stop in own["committed"] + own["planned"]]
    assert sorted(filter(None, stops)) == sorted(replies)
    entries = map(json.loads, (tmp_path / "j").read_text().splitlines())
    assert sorted(entry["event"]["id"] for entry in entries if "event" in entry) == sorted(replies)


def test_a_port_in_use_is_one_message(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, errors = cli("serve", *DAY, "--port", taken.getsockname()[1])
    assert status == 1
    assert "cannot listen on 127.0.0.1" in errors


def test_without_fastapi_the_commands_load_and_serve_says_what_to_install():
    code = "import sys; sys.modules.update(fastapi=None, uvicorn=None, starlette=None)\n"
    code += "from gpu_dvrp.cli import run; assert run(['--help']) == 0; sys.exit(run(['serve']))"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1
    assert "pip install '.[serve]'" in run.stderr
