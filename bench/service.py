"""The service under load: python -m bench.service

Each vehicle has a connection of its own and reports its position every 10 s. A board reads the
plan every second, and an order comes in every 5 s. Every event is journalled. A latency counts
from when its request was due, so that a slow reply also shows in those that it holds up.
"""

import http.client
import json
import math
import os
import random
import re
import secrets
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import click

from gpu_dvrp import Order
from gpu_dvrp.formats import native
from tests.support.live_days import town_fleet

TOKEN = secrets.token_urlsafe(24)
REPORT_SECONDS, READ_SECONDS, ORDER_SECONDS = 10, 1, 5


def new_order(name, rng):
    x, y = rng.gauss(-2.25, 0.04), rng.gauss(53.48, 0.025)
    return {"id": str(name), "x": x, "y": y, "demand": 10, "service": 5}


@contextmanager
def service(folder, vehicles, orders, rng):
    """Serve a day whose shift is open at any time of day, and give its port."""
    town = town_fleet(vehicles, capacity=10 * math.ceil(orders / vehicles), reload=None)
    vans = replace(town.vehicles[0], opens=0, closes=48 * 60)
    known = [Order(**new_order(k, rng)) for k in range(orders)]
    day = replace(town, vehicles=[vans, replace(vans, id="spare", count=20)], orders=known)
    (folder / "day.json").write_text(json.dumps(native.to_dict(day)))
    command = [sys.executable, "-m", "gpu_dvrp", "serve", folder / "day.json", "--port", "0"]
    command += ["--journal", folder / "journal.jsonl", "--backend", "cpu"]
    environment = os.environ | {"GPU_DVRP_TOKEN": TOKEN}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            ports = (re.search(r"127\.0\.0\.1:(\d+)", line) for line in process.stderr)
            yield int(next(filter(None, ports))[1])
        finally:
            process.terminate()


def ask(connection, event=None):
    """Send an event, or with none read the plan. Gives the status and the body."""
    method, path, body = ("POST", "/events", json.dumps(event)) if event else ("GET", "/plan", None)
    connection.request(method, path, body, {"Authorization": f"Bearer {TOKEN}"})
    response = connection.getresponse()
    return response.status, response.read()


def repeat(port, first, end, period, make_event):
    """One client's latencies in ms, each with its status."""
    measured = []
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        for turn in range(math.ceil((end - first) / period)):
            due = first + turn * period
            time.sleep(max(due - time.perf_counter(), 0))
            status, _ = ask(connection, make_event(turn))
            measured.append((1000 * (time.perf_counter() - due), status))
    return measured


def position(vehicle, turn):
    """Where a vehicle is that drives straight at its first stop, at about 25 km/h."""
    depot = vehicle["depot"]
    stop = [*vehicle["committed"], *vehicle["planned"], depot][0]
    across, up = stop["x"] - depot["x"], stop["y"] - depot["y"]
    share = min(0.0007 * turn / (math.hypot(across, up) or 1), 1)
    place = {"x": depot["x"] + share * across, "y": depot["y"] + share * up}
    name = vehicle["vehicle"]
    return {"event": "position", "id": f"{name}/{turn}", "vehicle": name, **place}


@click.command()
@click.option("--vehicles", default=200, show_default=True)
@click.option("--orders", default=2000, show_default=True)
@click.option("--seconds", default=120, show_default=True)
def main(vehicles, orders, seconds):
    rng, found = random.Random(1), defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as folder,
        service(Path(folder), vehicles, orders, rng) as port,
    ):
        with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            fleet = json.loads(ask(connection)[1])["vehicles"]
            fleet = sorted(fleet, key=lambda own: not own["planned"])[:vehicles]
            for own in fleet:
                ask(connection, {"event": "next", "vehicle": own["vehicle"]})
        clients = [("position", REPORT_SECONDS, partial(position, own)) for own in fleet]
        clients.append(("GET /plan", READ_SECONDS, lambda _: None))
        clients.append(
            ("add", ORDER_SECONDS, lambda k: {"event": "add", "order": new_order(f"new-{k}", rng)})
        )
        start = time.perf_counter() + 1
        with ThreadPoolExecutor(len(clients)) as pool:
            runs = [
                (
                    kind,
                    pool.submit(
                        repeat, port, start + rng.random() * period, start + seconds, period, make
                    ),
                )
                for kind, period, make in clients
            ]
        for kind, run in runs:
            found[kind] += run.result()
    print("| request | count | not 200 | median, ms | 99th percentile, ms |\n|---|---|---|---|---|")
    for kind, measured in found.items():
        times = sorted(ms for ms, _ in measured)
        failed, slow = sum(status != 200 for _, status in measured), times[int(0.99 * len(times))]
        print(f"| {kind} | {len(times)} | {failed} | {median(times):.1f} | {slow:.1f} |")


if __name__ == "__main__":
    main()
