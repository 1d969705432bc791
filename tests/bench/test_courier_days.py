"""The generator of courier days, and their judge."""

import json

import numpy as np
import pytest

from bench.generators.couriers import draw_day
from bench.judges.couriers import judge

ROUTE = "job 1, pickup 2, break 1, delivery 3"


@pytest.fixture
def problem():
    """Legs take 100 s. The break is taken halfway to the delivery, and the van is back at 450."""
    van = {"id": 1, "start_index": 0, "end_index": 0, "capacity": [5, 5], "skills": [1]}
    van |= {"time_window": [0, 450], "costs": {"fixed": 7, "per_km": 2}}
    van["breaks"] = [{"id": 1, "time_windows": [[270, 280]], "service": 20}]
    job = {"id": 1, "location_index": 1, "service": 10, "delivery": [5, 1], "skills": [1]}
    job |= {"priority": 10, "time_windows": [[0, 50], [90, 100]]}
    shipment = {
        "pickup": {"id": 2, "location_index": 2, "service": 10},
        "delivery": {"id": 3, "location_index": 3, "service": 10},
        "amount": [1, 5],
    }
    legs = 1 - np.eye(4, dtype=int)
    matrices = {"car": {"durations": 100 * legs, "distances": 1000 * legs}}
    return {"vehicles": [van], "jobs": [job], "shipments": [shipment], "matrices": matrices}


def solution(route, unassigned=""):
    def steps(names):
        pairs = (name.split() for name in names.split(",") if name)
        return [{"type": kind, "id": int(number)} for kind, number in pairs]

    route = {"vehicle": 1, "steps": [{"type": "start"}, *steps(route), {"type": "end"}]}
    return {"routes": [route], "unassigned": steps(unassigned)}


def test_a_valid_plan_is_priced(problem):
    assert judge(problem, solution(ROUTE)) == ((0, 0, 7 + 400 + 8), [])


def test_unassigned_tasks_count_before_cost(problem):
    plan = solution("pickup 2, delivery 3, break 1", unassigned="job 1")
    assert judge(problem, plan) == ((10, 1, 7 + 300 + 6), [])


def test_an_open_route_has_no_way_back(problem):
    del problem["vehicles"][0]["end_index"]
    assert judge(problem, solution(ROUTE)) == ((0, 0, 7 + 300 + 6), [])


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"capacity": [4, 5]}, "is overloaded"),
        ({"capacity": [5, 4]}, "is overloaded"),
        ({"skills": [2]}, "lacks a skill"),
        ({"time_window": [0, 449]}, "is back late"),
        ({"speed_factor": 0.9}, "is late for job 1"),
        ({"max_tasks": 2}, "exceeds its max_tasks"),
        ({"max_distance": 3999}, "exceeds its max_distance"),
        ({"max_travel_time": 399}, "exceeds its max_travel_time"),
    ],
)
def test_the_plan_is_refused_for_a_lesser_vehicle(problem, change, violation):
    problem["vehicles"][0] |= change
    assert judge(problem, solution(ROUTE))[1] == [f"vehicle 1 {violation}"]


@pytest.mark.parametrize(
    ("route", "unassigned", "violation"),
    [
        ("job 1, pickup 2, delivery 3", "", "does not take its breaks"),
        ("job 1, pickup 2, delivery 3, break 1", "", "is late for break 1"),
        ("job 1, delivery 3, break 1, pickup 2", "", "splits or reverses"),
        ("job 1, pickup 2, break 1", "delivery 3", "splits or reverses"),
        ("job 1, break 1", "", "pickup 2 is listed 0 times"),
        (ROUTE, "job 1", "job 1 is listed 2 times"),
        (ROUTE, "job 9", "job 9 is not in the day"),
    ],
)
def test_a_broken_plan_is_refused(problem, route, unassigned, violation):
    assert violation in "\n".join(judge(problem, solution(route, unassigned))[1])


def test_a_seed_still_gives_the_day_that_was_measured():
    day = draw_day(50, 100)
    assert (len(day["jobs"]), len(day["shipments"]), len(day["vehicles"])) == (34, 8, 5)
    assert sum(day["matrices"]["car"]["durations"][0]) == 74306


@pytest.mark.parametrize(
    ("feature", "key"), [("skills", "skills"), ("breaks", "breaks"), ("shipments", "amount")]
)
def test_a_feature_can_be_left_out(feature, key):
    assert key in json.dumps(draw_day(50, 1))
    assert key not in json.dumps(draw_day(50, 1, without=[feature]))
