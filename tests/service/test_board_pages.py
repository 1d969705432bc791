"""The pages' routes and the streets, without a browser."""

import re

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from gpu_dvrp import InputError
from gpu_dvrp.service.board.pages import STATIC, add_pages
from gpu_dvrp.service.board.streets import read_streets
from tests.support.roads import town_xml

TILES = "https://{s}.tiles.example.org/{z}/{x}/{y}.png"


def pages(map_file=None, tiles=None):
    add_pages(app := FastAPI(), map_file, tiles)
    return TestClient(app)


@pytest.fixture
def map_file(tmp_path):
    """The town, whose first two streets are main roads."""
    (tmp_path / "town.osm").write_text(town_xml().replace("residential", "primary", 2))
    return str(tmp_path / "town.osm")


@pytest.mark.parametrize("path", ["/", "/driver", "/track"])
def test_a_page_and_all_that_it_loads_are_served(path):
    client = pages()
    page = client.get(path)
    assert "default-src 'none'; script-src 'self';" in page.headers["content-security-policy"]
    wanted, seen = set(re.findall(r'"static/(.+?)"', page.text)), set()
    while wanted - seen:
        seen.add(name := min(wanted - seen))
        file = client.get(f"/static/{name}")
        assert file.headers["content-type"].startswith(("text/css", "text/javascript")), name
        wanted |= set(re.findall(r'from "\./(.+?)"', file.text))
    assert "api.js" in seen


def test_the_pages_are_not_in_the_description_of_the_api():
    assert pages().get("/openapi.json").json()["paths"] == {}


@pytest.mark.parametrize("name", ["pages.py", "..%2Fpages.py", "leaflet-src.js"])
def test_no_other_file_is_served(name):
    assert pages().get(f"/static/{name}").status_code == 404


def test_no_script_writes_markup():
    scripts = "".join(path.read_text("utf-8") for path in STATIC.glob("*.js"))
    assert "textContent" in scripts
    assert re.findall(r"\w+HTML|bindTooltip|bindPopup|divIcon", scripts) == []


def test_the_streets_come_from_the_map_file(map_file):
    client = pages(map_file)
    assert client.get("/static/map.json").json() == {"tiles": None, "streets": True}
    classes = client.get("/static/streets.json").json()["classes"]
    assert [len(own) for own in classes] == [0, 2, 0, 53, 0]
    assert classes[1][0] == ["", [1_000_000, 5_000_000, 1_000_000, 5_000_400]]


@pytest.mark.parametrize(("max_points", "counts"), [(110, [0, 2, 0, 53, 0]), (109, [0, 2, 0])])
def test_a_big_map_loses_its_smallest_streets(map_file, max_points, counts):
    assert [len(own) for own in read_streets(map_file, max_points)] == counts


def test_even_motorways_are_bounded(tmp_path):
    (tmp_path / "town.osm").write_text(town_xml().replace("residential", "motorway"))
    assert [len(own) for own in read_streets(str(tmp_path / "town.osm"), 10)] == [5]


def test_a_map_that_is_gone_leaves_a_plain_background(tmp_path, caplog):
    client = pages(str(tmp_path / "gone.osm.pbf"))
    assert client.get("/static/streets.json").json()["classes"] == []
    assert "The board has no streets" in caplog.text


def test_tiles_replace_the_streets_and_are_the_only_other_source(map_file):
    reply = pages(map_file, TILES).get("/static/map.json")
    assert reply.json() == {"tiles": TILES, "streets": False}
    policy = reply.headers["content-security-policy"]
    assert "img-src 'self' data: https://*.tiles.example.org;" in policy


@pytest.mark.parametrize("tiles", ["https://tiles.example.org/", "tiles/{z}/{x}/{y}.png"])
def test_a_bad_url_of_tiles_is_refused(tiles):
    with pytest.raises(InputError, match="--tiles needs a URL"):
        pages(tiles=tiles)
