"""`POST /` answers as vroom-express does."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gpu_dvrp import LiveDay, read
from gpu_dvrp.service.vroom_worker import answer
from tests.service.days import add, send
from tests.support import roads

PROBLEM = {
    "vehicles": [{"id": 1, "start_index": 0, "end_index": 0}],
    "jobs": [{"id": 7, "location_index": 1}],
    "matrices": {"car": {"durations": [[0, 60], [90, 0]]}},
}


def test_the_statuses_and_codes(served, monkeypatch):
    client = served()
    solved = client.post("/", json=PROBLEM | {"options": {"l": 0.1, "t": 4, "x": 5}})
    assert (solved.status_code, solved.json()["code"]) == (200, 0)
    assert solved.json()["summary"]["duration"] == 150
    many = PROBLEM | {"shipments": [{}] * 500}
    refused = [client.post("/", content=b"{"), client.post("/", json=many)]
    monkeypatch.setattr("gpu_dvrp.service.limits.PROBLEM_BYTES", 10)
    refused.append(client.post("/", json=PROBLEM))
    assert [(r.status_code, r.json()["code"]) for r in refused] == [(400, 2), (413, 4), (413, 4)]
    assert all(r.json().keys() == {"code", "error"} for r in refused)


@pytest.mark.parametrize(
    "content",
    [
        [],
        "orders.csv",
        {"vehicles": []},
        PROBLEM | {"jobs": 3},
        PROBLEM | {"jobs": [{"id": 7, "location_index": 5}]},
        *(PROBLEM | {"options": bad} for bad in (3, {"l": "x"}, {"l": -1}, {"c": True})),
    ],
)
def test_bad_input_has_code_2(content):
    assert answer(json.dumps(content).encode(), "cpu")[0] == 2


def test_a_problem_without_matrices_takes_the_services_roads(served, osrm):
    start = roads.crossing(2, 3)
    day = read(None, depot="lon={},lat={}".format(*start), roads=osrm.url)
    client = served(LiveDay(day, backend="cpu"))
    jobs = [{"id": 1, "location": roads.crossing(3, 3)}]
    problem = {"vehicles": [{"id": 1, "start": start}], "jobs": jobs, "options": {"g": True}}
    [route] = client.post("/", json=problem).json()["routes"]
    assert route["distance"] > 2500  # by the bridge; the straight line has 290 m
    assert route["geometry"]
    osrm.failures = 100
    failed = client.post("/", json=problem)
    assert (failed.status_code, failed.json()["code"]) == (500, 3)
    assert client.post("/", json=PROBLEM).status_code == 200


def test_a_problem_takes_the_roads_of_a_map_file(town):
    jobs = [{"id": 1, "location": roads.crossing(3, 3)}]
    problem = {"vehicles": [{"id": 1, "start": roads.crossing(2, 3)}], "jobs": jobs}
    code, text = answer(json.dumps(problem).encode(), "cpu", town)
    assert (code, json.loads(text)["summary"]["distance"] > 2500) == (0, True)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a named pipe")
def test_events_go_on_during_a_solve_and_a_crash_has_code_1(served, monkeypatch, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (tmp_path / "stuck_solver.py").write_text(f"open({str(pipe)!r}).read()")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("gpu_dvrp.service.vroom_queue.WORKER", "stuck_solver")
    client = served()
    with ThreadPoolExecutor() as pool:
        solving = pool.submit(client.post, "/", json=PROBLEM)
        with pipe.open("w"):  # opens once the solver runs, which ends when it is closed
            assert send(client, add("a"))["accepted"]
        assert (solving.result().status_code, solving.result().json()["code"]) == (500, 1)
