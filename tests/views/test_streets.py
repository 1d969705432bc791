"""Outputs follow the streets of a tiny town."""

import json
import math
import re
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gpu_dvrp import LiveDay, Result, check, plot, read, save, solve
from gpu_dvrp.formats.vroom import polyline
from gpu_dvrp.live.journal.restoring import day_in_journal
from gpu_dvrp.model.travel import great_circle
from gpu_dvrp.views import outputs, overview, vroom
from gpu_dvrp.views.streets import CREDIT
from tests.support.roads import at, crossing
from tests.travel.test_roads import ORDERS, VAN, add, write_tables

PROBLEM = {
    "vehicles": [{"id": 1, "start": crossing(2, 5), "end": crossing(2, 5)}],
    "jobs": [{"id": 7, "location": crossing(3, 5)}],
}
BRIDGE = crossing(2, 0), crossing(3, 0)


def decoded(text):
    groups = re.findall(r"[_-~]*[?-^]", text)
    numbers = [sum((ord(c) - 63) % 32 * 32**k for k, c in enumerate(own)) for own in groups]
    changes = np.reshape([-(n + 1) // 2 if n % 2 else n // 2 for n in numbers], (-1, 2))
    return [(x / 1e5, y / 1e5) for y, x in changes.cumsum(axis=0).tolist()]


def km_along(line):
    return great_circle(np.array(line[:-1]), np.array(line[1:])).sum()


def test_a_polyline_is_encoded_as_in_the_formats_own_example():
    points = [(-120.2, 38.5), (-120.95, 40.7), (-126.453, 43.252)]
    assert polyline.encode(points) == "_p~iF~ps|U_ulLnnqC_mqNvxq`@"
    assert decoded(polyline.encode(points[:1] * 3)) == points[:1] * 2


def test_vrooms_geometry_follows_the_streets(cli, town):
    def route(options):
        Path("problem.json").write_text(json.dumps(PROBLEM | {"options": options}))
        flags = "--roads", town, "--iterations", 5, "--out", "plan.vroom.json"
        said = cli("solve", "problem.json", *flags)[2]
        return json.loads(Path("plan.vroom.json").read_text())["routes"][0], '"options"' in said

    found, is_warned = route({"g": True})
    line = decoded(found["geometry"])
    assert BRIDGE in pairwise(line)
    assert found["distance"] == pytest.approx(1000 * km_along(line), rel=0.01)
    assert not is_warned
    found, is_warned = route({"g": False, "x": 5})
    assert ("geometry" in found, is_warned) == (False, True)


def test_off_roads_a_geometry_is_straight_and_only_on_request(tmp_path):
    (tmp_path / "problem.json").write_text(json.dumps(PROBLEM))
    day = read(tmp_path / "problem.json")
    result = solve(day, iterations=5)
    assert "geometry" not in vroom.render(day, result)
    [route] = json.loads(vroom.render(day, result, geometry=True))["routes"]
    assert decoded(route["geometry"]) == [crossing(2, 5), crossing(3, 5), crossing(2, 5)]


def write_every_view(day, result, has_reloads=False):
    """Returns the lines of the GeoJSON, and the other outputs that are text."""
    names = ["plan.geojson", "plan.csv", *([] if has_reloads else ["plan.vroom.json"])]
    for name in *names, "plan.xlsx":
        save(day, result, name)
    plot(day, result, "plan.html")
    [routes] = (axes for axes in plot(day, result).axes if axes.get_xlabel() == "longitude")
    assert [text.get_text() for text in routes.texts] == [CREDIT]
    collection = json.loads(Path("plan.geojson").read_text())
    assert collection["attribution"] == CREDIT
    shapes = (feature["geometry"] for feature in collection["features"])
    lines = [own["coordinates"] for own in shapes if own and own["type"] == "LineString"]
    drawn = [line.get_xydata().tolist() for line in routes.lines]
    assert all(line in drawn for line in lines)
    assert sum(map(km_along, lines)) == pytest.approx(result.distance, rel=0.01)
    return lines, [Path(name).read_text() for name in (*names[1:], "plan.html")]


def each(**columns):
    rows = zip(*columns.values(), strict=True)
    return [
        own | dict(zip(columns, row, strict=True)) for own, row in zip(ORDERS, rows, strict=True)
    ]


DAYS = {
    "dynamic": (each(reveal=["7:00", "8:00", "9:00", "9:30", "11:00"]), [VAN]),
    "open": (ORDERS, [VAN | {"returns": "no"}]),
    "another end": (ORDERS, [VAN | {"end_lon": 10.02, "end_lat": 50.02}]),
    "reloads": (each(demand=[1] * 5), [VAN | {"capacity": 2, "reload": 5}]),
    "shipments": (each(deliver_to=["o1", "", "o3", "", ""]), [VAN]),
    "rejections": (
        [*each(demand=[1, 1, 9, 1, 1]), {"id": "far", **at(0, 40), "demand": 1}],
        [VAN | {"capacity": 3}],
    ),
    "profiles": (
        each(demand=[1] * 5),
        [VAN | {"id": mode, "mode": mode, "capacity": 3} for mode in ("car", "bike")],
    ),
}


@pytest.mark.parametrize("name", DAYS)
def test_a_stored_result_gives_the_same_views_with_no_server(cli, osrm, name):
    write_tables(*DAYS[name])
    day = read("orders.csv", vehicles="fleet.csv", roads=osrm.url)
    solve(day, iterations=20).write("plan.json")
    result, has_reloads = Result.read("plan.json"), name == "reloads"
    expected = write_every_view(day, result, has_reloads)
    osrm.failures = math.inf
    stored, _ = outputs.load("orders.csv", "plan.json")
    assert check(stored, result) == []
    assert overview.vehicle_lines(stored, result) == overview.vehicle_lines(day, result)
    assert write_every_view(stored, result, has_reloads) == expected
    off_roads = read("orders.csv", vehicles="fleet.csv")
    assert write_every_view(off_roads, result, has_reloads) == expected


def test_a_route_with_no_start_checks_and_is_drawn_with_no_server(cli, osrm):
    jobs = [{"id": k, "location": crossing(k, 5)} for k in (3, 4)]
    vehicles = [{"id": 1, "end": crossing(2, 5)}]
    Path("problem.json").write_text(json.dumps({"jobs": jobs, "vehicles": vehicles}))
    solve(read("problem.json", roads=osrm.url), iterations=5).write("plan.json")
    osrm.failures = math.inf
    day, result = outputs.load("problem.json", "plan.json")
    assert check(day, result) == []
    [line], _ = write_every_view(day, result)
    assert tuple(line[-1]) == crossing(2, 5)
    assert "(seconds of driving)" in overview.valid_line(day, result)


def test_a_live_days_journal_and_result_give_the_same_views_with_no_server(cli, osrm):
    instance = read(ORDERS, vehicles=[VAN], roads=osrm.url)
    with LiveDay(instance, journal="day.jsonl", iterations=5) as day:
        day.handle(add("new", (4, 4)))
        day.handle(add("far", (0, 40)))
        day.result().write("day.json")
        expected = write_every_view(day.instance, Result.read("day.json"))
    osrm.failures = math.inf
    stored = outputs.load("day.jsonl", "day.json", day=day_in_journal("day.jsonl"))
    assert write_every_view(*stored) == expected


@pytest.mark.parametrize("cause", ["they are off the map", "no road leads to them and back"])
def test_rejections_on_roads_are_grouped_by_their_cause(osrm, cause):
    def cut_off_the_orders(body):
        reply = json.loads(body)
        for row in reply.get("durations", ())[:1]:
            row[1:] = [None] * 3
        return json.dumps(reply).encode()

    orders = [{"id": f"far{k}", **at(0, 40 + k)} for k in range(3)]
    if "no road" in cause:
        orders, osrm.edit = ORDERS[:3], cut_off_the_orders
    result = solve(read(orders, vehicles=[VAN], roads=osrm.url), iterations=5)
    first, *_ = overview.rejection_lines(list(result.rejected), 3)
    assert first.startswith(f"3 of 3 orders are rejected because {cause}. Check")


@pytest.mark.browser
def test_a_vehicle_in_the_replay_takes_the_bridge(town, tmp_path):
    from playwright.sync_api import sync_playwright

    day = read([{"id": "a", **at(3, 5)}], vehicles=[VAN | at(2, 5)], roads=town)
    result = solve(day, iterations=5)
    plot(day, result, tmp_path / "day.html")
    [stop] = result.routes[0].stops
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.goto((tmp_path / "day.html").as_uri())
        page.evaluate(f"slider.value = {(stop.depart + stop.arrive) / 2}; slider.oninput()")
        # Both ends are at the top of the map, and the bridge is at its bottom.
        assert float(page.get_attribute(".vehicle", "cy")) == pytest.approx(1000)
        assert float(page.get_attribute(".vehicle", "cx")) == pytest.approx(500, abs=1)
        assert ",1000 " in page.get_attribute(".committed", "points")
        assert page.inner_text("#credit") == CREDIT
        assert " km, driving " in page.title()
