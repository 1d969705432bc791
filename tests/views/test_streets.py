"""Outputs follow the streets of a tiny town."""

import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gpu_dvrp import read, solve
from gpu_dvrp.formats.vroom import polyline
from gpu_dvrp.model.travel import great_circle
from gpu_dvrp.views import vroom
from tests.support.roads import crossing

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
