"""Days on the roads of a tiny town, with a real OSRM server."""

import itertools
import json
import math
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

from gpu_dvrp import InputError, LiveDay, RunError, batch, check, read, solve
from gpu_dvrp.model.travel import great_circle
from gpu_dvrp.travel.osrm import Router
from tests.support.roads import at, crossing

BALTIMORE = Path(__file__).parents[3] / "shared/data/roads/baltimore-roads.osm.pbf"
VAN = {"id": "van", **at(0, 5), "shift": "8:00-18:00"}
PLACES = [(3, 5), (2, 5), (5, 0), (1, 2), (4, 2)]
ORDERS = [{"id": f"o{k}", **at(*place)} for k, place in enumerate(PLACES)]
DOWN = math.inf


def write_tables(orders=ORDERS, fleet=(VAN,)):
    for name, rows in ("orders", orders), ("fleet", fleet):
        lines = [rows[0], *(row.values() for row in rows)]
        Path(f"{name}.csv").write_text("".join(",".join(map(str, own)) + "\n" for own in lines))
    return "orders.csv", "--vehicles", "fleet.csv"


def add(name, place, time="8:00"):
    return {"event": "add", "time": time, "order": {"id": name, **at(*place)}}


def test_the_plan_has_the_least_driving_time_of_all(town):
    day = read(ORDERS, vehicles=[VAN], roads=town)
    points = [crossing(0, 5), *(crossing(*place) for place in PLACES)]
    metres, seconds = Router(town).table("car", points, points).legs
    tours = [[0, *middle, 0] for middle in itertools.permutations(range(1, 6))]
    result = solve(day, iterations=300)
    assert result.cost == pytest.approx(min(seconds[t[:-1], t[1:]].sum() for t in tours) / 60)
    tour = [0, *(int(stop.order[1:]) + 1 for stop in result.routes[0].stops), 0]
    assert result.distance == pytest.approx(metres[tour[:-1], tour[1:]].sum() / 1000)
    assert metres[2, 1] > 10 * 1000 * great_circle(*np.array(points[1:3]))  # round by the bridge


def test_each_vehicle_has_its_profile(town):
    def length(mode):
        day = read(ORDERS[:1], vehicles=[VAN | {"mode": mode}], roads=town)
        return solve(day, iterations=5).distance

    assert length("Foot") == pytest.approx(length("bike"), rel=0.05)
    assert length("car") > 4 * length("foot")  # it cannot take the footbridge
    with pytest.raises(InputError, match="no profile boat; there are car"):
        read(ORDERS, vehicles=[VAN | {"profile": "boat"}], roads=town)


def test_rates_and_plain_leave_distance_as_the_cost(town):
    for options in {"vehicles": [VAN | {"cost per km": 1}]}, {"vehicles": [VAN], "plain": True}:
        [van] = read(ORDERS, roads=town, **options).vehicles
        assert (van.distance_cost, van.driving_cost) == (1, 0)


def test_tiles_shrink_to_what_the_server_allows_and_failures_are_retried(osrm):
    points = [(10 + k * 1e-4, 50.0) for k in range(130)]
    whole = Router(osrm.url).table("car", points, points).legs
    assert osrm.tables == [(100, 100), (100, 30), (30, 100), (30, 30)]
    osrm.most_entries, osrm.failures = 30 * 30, 2
    assert np.array_equal(Router(osrm.url).table("car", points, points).legs, whole)


def test_an_address_off_the_map_or_cut_off_rejects_its_own_order(osrm):
    def cut_off_the_last(body):
        reply = json.loads(body)
        for row in reply.get("durations", ())[:-1]:
            row[-1] = None
        return json.dumps(reply).encode()

    osrm.edit = cut_off_the_last
    orders = [ORDERS[0], {"id": "far", **at(0, 40)}, ORDERS[1]]
    result = solve(read(orders, vehicles=[VAN], roads=osrm.url), iterations=5)
    reasons = {entry.order: entry.reason for entry in result.rejected}
    assert reasons.keys() == {"far", "o1"}
    assert "off the map: the nearest road is 15.6 km away" in reasons["far"]
    assert "cut off" in reasons["o1"]
    with pytest.raises(InputError, match="the depot of vehicle van is off the map"):
        read(ORDERS, vehicles=[VAN | at(0, 40)], roads=osrm.url)


@pytest.mark.parametrize("method", ["sisr", "insertion"])
def test_a_result_checks_and_is_drawn_with_no_server(cli, osrm, method):
    options = *write_tables(), "--roads", osrm.url, "--method", method
    options += ("--plain",) if method != "sisr" else ()
    assert cli("solve", *options, "--iterations", 20, "--out", "plan.json")[0] == 0
    osrm.failures = DOWN
    assert cli("check", "orders.csv", "plan.json")[0] == 0
    assert cli("plot", "orders.csv", "plan.json", "--out", "plan.png")[0] == 0
    status, _, said = cli("solve", *options)
    assert (status, "does not answer" in said) == (1, True)
    write_tables([ORDERS[0] | at(1, 1), *ORDERS[1:]])
    status, _, said = cli("check", "orders.csv", "plan.json")
    assert (status, "add --roads" in said) == (2, True)


def test_a_batch_keeps_its_days_roads(cli, osrm):
    write_tables()
    day = read("orders.csv", vehicles="fleet.csv", roads=osrm.url)
    batch([day], seeds=2, iterations=10, out="study")
    osrm.failures = DOWN
    assert cli("report", "study")[0] == 0
    [stored], [run, _] = (list(Path("study", own).glob("*.json")) for own in ("instances", "runs"))
    assert read(stored).digest == day.digest
    assert cli("check", stored, run)[0] == 0


def test_a_vroom_problem_gets_whole_seconds(cli, town):
    problem = {"vehicles": [{"id": 1, "start": crossing(0, 5), "profile": "foot"}]}
    problem["jobs"] = [{"id": 7, "location": crossing(3, 5)}]
    Path("problem.json").write_text(json.dumps(problem))
    result = solve(read("problem.json", roads=town), iterations=5)
    seconds = Router(town).table("foot", [crossing(0, 5)], [crossing(3, 5)]).legs[1, 0, 0]
    assert result.cost == math.floor(seconds + 0.5)


@pytest.mark.parametrize(
    ("orders", "options", "message"),
    [
        ([{"x": 1, "y": 2}], {}, "need positions as latitude and longitude"),
        (ORDERS, {"speed": 20}, "give no matrix or --speed"),
        (ORDERS, {"roads": "ftp://localhost"}, "a URL such as"),
        (ORDERS, {"roads": "http://me:secret@localhost"}, "no password"),
        (ORDERS, {"roads": "nowhere.osm.pbf"}, "cannot be read"),
        (ORDERS, {"roads": __file__}, "finds no roads"),
    ],
)
def test_bad_input_gets_a_clear_message(town, monkeypatch, tmp_path, orders, options, message):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(InputError, match=message):
        read(orders, **{"roads": town} | options)


def test_a_live_day_fetches_a_row_and_a_column_for_an_address_and_a_row_for_a_position(osrm):
    with LiveDay(read(ORDERS, vehicles=[VAN], roads=osrm.url), iterations=5) as day:
        osrm.tables.clear()
        assert day.handle(add("new", (4, 4)))["accepted"]
        assert osrm.tables == [(1, 7), (6, 1)]
        stop = day.next_stop("van")["stop"]["order"]
        here, there = (
            crossing(0.5, 1),
            next(o.site[:2] for o in day.instance.orders if o.id == stop),
        )
        osrm.tables.clear()
        day.handle({"event": "position", "time": "8:03", "vehicle": "van", **at(0.5, 1)})
        assert osrm.tables == [(1, 1)]
        minutes = Router(osrm.url).table("car", [here], [there]).legs[1, 0, 0] / 60
        assert day.plan()["vehicles"][0]["committed"][0]["arrive"] == pytest.approx(483 + minutes)
        far = day.handle(add("far", (0, 40), "8:04"))
        assert (far["accepted"], "off the map" in far["reason"]) == (False, True)


def test_a_free_vehicle_drives_on_from_its_position_by_road(osrm):
    with LiveDay(read(None, vehicles=[VAN], roads=osrm.url), iterations=5) as day:
        day.handle({"event": "position", "time": "8:00", "vehicle": "van", **at(2, 4.5)})
        arrival = day.handle(add("across", (3, 4)))["arrival"]
    seconds = Router(osrm.url).table("car", [crossing(2, 4.5)], [crossing(3, 4)]).legs[1, 0, 0]
    assert arrival == pytest.approx(480 + seconds / 60)


@pytest.mark.parametrize("is_under_way", [False, True])
def test_a_position_at_an_address_off_the_map_gets_estimates(osrm, is_under_way):
    def arrival(before=(), after=()):
        with LiveDay(read(ORDERS[:1], vehicles=[VAN], roads=osrm.url), iterations=5) as day:
            assert not any(day.handle(event)["accepted"] for event in before)
            if is_under_way:
                day.next_stop("van")
            day.handle({"event": "position", "time": "8:01", "vehicle": "van", **at(0, 40)})
            assert not any(day.handle(event)["accepted"] for event in after)
            day.next_stop("van")
            [van] = day.plan()["vehicles"]
            return {s["order"]: s["arrive"] for s in van["committed"] + van["planned"]}["o0"]

    estimate = pytest.approx(arrival(), abs=0.01)
    assert arrival(before=[add("far", (0, 40))]) == estimate
    assert arrival(after=[add("far", (0, 40), "8:01")]) == estimate


def test_a_live_day_goes_on_and_resumes_with_no_server(cli, osrm, monkeypatch):
    options = *write_tables(), "--roads", osrm.url, "--journal", "day.jsonl"
    instance = read("orders.csv", vehicles="fleet.csv", roads=osrm.url)
    with LiveDay(instance, journal="day.jsonl", iterations=5) as day:
        day.handle(add("new", (4, 4)))
        day.handle({"event": "vehicle", "vehicle": {"id": "bike", "profile": "bicycle"}})
        assert day.instance.vehicle("bike").driving_cost == 1
        day.handle({"event": "position", "time": "8:01", "vehicle": "van", **at(0.5, 4)})
        osrm.failures = DOWN
        with pytest.raises(RunError, match="does not answer"):
            day.handle(add("newer", (4, 3), "8:02"))
        assert day.handle(add("known", (4, 4), "8:02"))["accepted"]
        assert day.handle({"event": "position", "time": "8:03", "vehicle": "van", **at(1, 3.5)})[
            "ok"
        ]
        before = day.plan()
    with LiveDay(None, journal="day.jsonl") as day:
        assert day.plan() == before
        assert day.result().distance > 0
        osrm.failures = 0
        assert day.handle(add("newer", (4, 3), "8:04"))["accepted"]
    osrm.failures = DOWN
    with open(os.devnull) as nothing:
        monkeypatch.setattr("sys.stdin", nothing)
        assert cli("dispatch", *options, "--out", "day.json")[0] == 0
    assert cli("plot", "day.jsonl", "day.json", "--out", "day.png")[0] == 0


def test_with_a_matrix_an_order_cannot_move_without_its_place():
    matrix = np.ones((6, 6))
    with LiveDay(read(ORDERS, vehicles=[VAN], durations=matrix), iterations=5) as day:
        with pytest.raises(InputError, match="give its `place` too"):
            day.handle({"event": "update", "order": {"id": "o2", **at(1, 1)}})
        assert day.handle({"event": "update", "order": {"id": "o2", "service": 3}})["accepted"]


def test_the_server_ends_even_if_we_are_killed(town):
    code = "from gpu_dvrp.travel.local_server import url_for\n"
    code += f"print(url_for({town!r}, 'car'), flush=True); input()"
    settings = os.environ | {"XDG_CACHE_HOME": str(Path(town).parent)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], env=settings, text=True, **pipes) as owner:
        address = "127.0.0.1", urlsplit(owner.stdout.readline()).port
        socket.create_connection(address).close()
        owner.send_signal(signal.SIGKILL)

    def is_listening():
        with socket.socket() as client:
            return client.connect_ex(address) == 0

    assert any(not is_listening() or time.sleep(0.05) for _ in range(400))


@pytest.mark.skipif(not BALTIMORE.exists(), reason="the map of Baltimore is not here")
def test_a_dynamic_day_in_baltimore_is_valid(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    random = np.random.default_rng(1)
    orders = {
        "lon": random.uniform(-76.605, -76.53, 120),
        "lat": random.uniform(39.26, 39.305, 120),
    }
    orders["reveal"] = [f"{hour}:00" for hour in random.integers(7, 14, 120)]
    day = read(orders, depot="39.29,-76.59", shift="8:00-18:00", roads=BALTIMORE)
    result = solve(day, iterations=30)
    assert check(day, result) == []
    assert result.served > 100
    assert all("off the map" in own.reason or "cut off" in own.reason for own in result.rejected)
