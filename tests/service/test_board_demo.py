"""`demo --serve`: its day, its drivers and its options."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gpu_dvrp.service.board.demo_day import courier_day
from gpu_dvrp.service.board.demo_drivers import ServiceClient, point_along
from tests.support.roads import SIDE, crossing

# The command, with no pause between minutes and a smaller day.
QUICK_DEMO = """
from gpu_dvrp.cli import demo, main
from gpu_dvrp.service.board import demo_day

demo.SECONDS_PER_MINUTE = 0
vars(demo_day).update(ORDERS=8, KNOWN_AT_START=4, VANS=2, LAST_ORDER=500, CLOSES=660)
main()
"""


def test_the_orders_lie_on_the_streets_of_a_map(town):
    crossings = {crossing(column, row) for column in range(SIDE) for row in range(SIDE)}
    day = courier_day(town, seed=1)
    assert len(day.orders) == 90
    assert {(order.x, order.y) for order in day.orders} <= crossings


def test_the_seed_decides_the_day():
    first, again, other = (courier_day(None, seed).digest for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("share", "point"), [(0, (0, 0)), (0.5, (1, 1)), (1, (1, 3))])
def test_a_point_along_a_line(share, point):
    assert point_along([(0, 0), (0, 0), (1, 0), (1, 3)], share) == point


@pytest.mark.parametrize("on_roads", [False, True])
def test_the_drivers_finish_the_day(request, on_roads):
    roads = ["--roads", request.getfixturevalue("town")] if on_roads else []
    command = [sys.executable, "-c", QUICK_DEMO, "demo", "--serve", "--port", "0", *roads]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as process:
        try:
            for line in process.stdout:
                assert "simulated driver" not in line
                if line.startswith("The board is at"):
                    client = ServiceClient(*line.split()[-1].split("#"))
                if line.startswith("The day is over"):
                    break
            plan = client.request("/plan")
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.stdout.read()
        finally:
            process.kill()
    assert [order["status"] for order in plan["orders"]] == ["done"] * 8
    assert all(own["reports"] and own["position"] for own in plan["vehicles"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", "8001"], "need --serve"),
        (["--roads", "town.osm"], "need --serve"),
        (["--serve", "--out", "day.json"], "takes no --out"),
        (["--serve", "--roads", "missing.osm.pbf"], "the streets cannot be read"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, arguments, message):
    status, _, errors = cli("demo", *arguments)
    assert status == 2
    assert message in errors


def test_a_server_of_roads_is_refused(cli, osrm):
    status, _, errors = cli("demo", "--serve", "--roads", osrm.url)
    assert status == 2
    assert "--roads needs a file" in errors


def test_without_the_extra_the_demo_names_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpu_dvrp.service.server", None)
    status, _, errors = cli("demo", "--serve")
    assert status == 2
    assert ".[serve]" in errors
