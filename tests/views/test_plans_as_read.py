"""What the person who gets a plan reads: VROOM's steps, and the reasons for rejections."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gpu_dvrp import Break, InputError, Instance, Order, Travel, Vehicle, solve
from gpu_dvrp.model.reasons import IMPOSSIBLE

LINE = [[0, 301, 902], [301, 0, 601], [902, 601, 0]]


@pytest.fixture
def vroom(cli):
    def answer(vehicle, **tasks):
        problem = {"vehicles": [{"id": 1, "start_index": 0, "end_index": 0} | vehicle], **tasks}
        problem["matrices"] = {"car": {"durations": LINE}}
        Path("problem.json").write_text(json.dumps(problem))
        status, _, errors = cli(
            "solve", "problem.json", "--iterations", 50, "--out", "a.vroom.json"
        )
        assert status == 0, errors
        return json.loads(Path("a.vroom.json").read_text()) | {"errors": errors}

    return answer


def job(number, *window, **more):
    return {"id": number, "location_index": number, "time_windows": [window] * bool(window)} | more


def test_a_stop_that_takes_no_time_comes_before_the_break_that_starts_as_it_ends(vroom):
    pause = {"id": 1, "time_windows": [[301, 301]], "service": 1500}
    [route] = vroom({"breaks": [pause]}, jobs=[job(1, 0, 400), job(2)])["routes"]
    steps = [(step["type"], step["arrival"]) for step in route["steps"][1:4]]
    assert (steps, route["waiting_time"]) == ([("job", 301), ("break", 301), ("job", 2402)], 0)


@pytest.mark.parametrize("opens", [3000, 3001])
@pytest.mark.parametrize("speed", [2, 3, 1.7])
def test_rounded_times_add_up_to_the_opening_of_a_window(vroom, opens, speed):
    jobs = [job(1, 0, 200), job(2, opens, 4000, service=7, setup=3)]
    [route] = vroom({"speed_factor": speed}, jobs=jobs)["routes"]
    second = route["steps"][2]
    assert second["arrival"] + second["waiting_time"] == opens
    assert (second["setup"], second["service"]) == (3, 7)
    assert all(one["arrival"] <= other["arrival"] for one, other in pairwise(route["steps"]))


def test_a_shipment_counts_its_priority_for_both_tasks(vroom):
    found = vroom({}, shipments=[{"pickup": job(1), "delivery": job(2), "priority": 30}])
    assert (found["summary"]["priority"], found["routes"][0]["priority"]) == (60, 60)


def test_unknown_keys_get_one_warning(vroom):
    found = vroom({"name": "blue"}, jobs=[job(1, note="x"), job(2, note="y")], customer="z")
    [warning] = (line for line in found["errors"].splitlines() if "ignored" in line)
    assert all(warning.count(f'"{key}"') == 1 for key in ("name", "note", "customer"))
    assert not found["unassigned"]


def test_breaks_that_fit_only_in_the_order_of_their_windows_are_taken_so():
    lunch, coffee = Break(30, [(200, 260)]), Break(10, [(60, 90)])
    assert Vehicle("van", 0, 0, closes=500, breaks=[lunch, coffee]).breaks == (coffee, lunch)
    with pytest.raises(InputError, match="does not fit"):
        Vehicle("van", 0, 0, closes=220, breaks=[lunch, coffee])


@pytest.mark.parametrize(
    "limit", [{"max_stops": 1}, {"max_distance": 9}, {"max_duration": 9}], ids=str
)
def test_a_rejection_names_the_limits_of_the_fleet(limit):
    day = Instance([Order("a", 4, 0), Order("b", -4, 0)], [Vehicle("van", 0, 0, **limit)])
    [rejection] = solve(day, iterations=20).rejected
    assert rejection.reason.endswith(f"or within their {min(limit)}")


@pytest.mark.parametrize("slices", [None, 4])
def test_an_order_that_shares_a_set_up_is_not_impossible(slices):
    first = Order("first", 4, 0, setup=12, service=2)
    late = Order("late", 4, 0, setup=12, service=2, opens=60, closes=63)
    fleet = [Vehicle("van", 0, 0, closes=72)]
    assert not solve(Instance([first, late], fleet, slices=slices), iterations=50).rejected
    [rejection] = solve(Instance([late], fleet, slices=slices), iterations=50).rejected
    assert "with its set-up" in rejection.reason
    assert IMPOSSIBLE not in rejection.reason


def test_a_prize_beside_a_priority_gets_a_warning(load):
    load("id,x,y,priority,prize\na,3,0,high,\nb,90,0,normal,4\n", depot="0,0")
    assert any("order b will be served" in line for line in load.said("WARNING"))


@pytest.mark.parametrize("closed", [(0, 2), (1, 0)])
def test_a_shipment_needs_no_way_that_it_does_not_drive(closed):
    durations = np.array(LINE)
    durations[closed] = 99999
    orders = [Order("from", place=1, pickup=[1], deliver_to="to"), Order("to", place=2)]
    van = Vehicle("van", place=0, closes=9000, breaks=[Break(600, [(3000, 4000)])])
    assert (
        solve(Instance(orders, [van], Travel(distance=durations)), iterations=20).distance == 1804
    )
