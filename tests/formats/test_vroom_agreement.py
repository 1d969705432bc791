"""The reader and the writer of VROOM's JSON against pyvroom, on small random problems."""

import copy
import json
import os
from functools import cache

import pytest

from gpu_dvrp import check, solve
from gpu_dvrp.formats.vroom import ids, problem
from gpu_dvrp.views.vroom import render
from tests.support.vroom_problems import random_problem, vroom_answer

pytest.importorskip("vroom")

SEEDS = range(int(os.environ.get("VROOM_PROBLEMS", 60)))
OURS_ALONE = "computing_times", "reason"
TIMING = "arrival", "waiting_time"


@cache
def case(seed):
    data = random_problem(seed)
    return data, problem.from_dict(data, "day", None), vroom_answer(data)


def our_answer(day, iterations=300):
    return json.loads(render(day, solve(day, iterations=iterations, backend="cpu", threads=1)))


def without(entry, *keys):
    return {key: value for key, value in entry.items() if key not in (*keys, *OURS_ALONE)}


def by_id(tasks):
    return {(task["type"], task.get("id")): without(task) for task in tasks}


def rank(answer):
    return -answer["summary"]["priority"], answer["summary"]["unassigned"]


def cost_of(result):
    return result.distance + result.fixed_cost if result.cost is None else result.cost


def with_steps(data, answer):
    data, routes = copy.deepcopy(data), {route["vehicle"]: route for route in answer["routes"]}
    for vehicle in data["vehicles"]:
        steps = routes.get(vehicle["id"], {}).get("steps", [])
        vehicle["steps"] = [{key: s[key] for key in ("type", "id") if key in s} for s in steps]
        # Without a shift, VROOM's plan mode guesses a horizon that can cause false delays.
        vehicle.setdefault("time_window", [0, 20_000])
    return data


def rounding_of(data, route):
    """The seconds by which two timetables of a route may differ in their sum of whole legs."""
    return len(route["steps"]) if "speed_factor" in data["vehicles"][route["vehicle"] - 1] else 0


def assert_same_route(data, ours, theirs):
    """VROOM and we may wait at different stops, and take a break on different legs."""
    seconds, vehicle = rounding_of(data, theirs), data["vehicles"][theirs["vehicle"] - 1]
    timed = "steps", "cost", "duration", "waiting_time"
    assert without(ours, *timed) == without(theirs, *timed)
    assert abs(ours["duration"] - theirs["duration"]) <= seconds
    assert abs(ours["cost"] - theirs["cost"]) <= seconds * 1.4  # a second costs less than that
    our_steps, their_steps = by_id(ours["steps"]), by_id(theirs["steps"])
    assert our_steps.keys() == their_steps.keys()
    for key, step in their_steps.items():
        free = (*TIMING, "duration", *(("distance", "load") if step["type"] == "break" else ()))
        assert without(our_steps[key], *free) == without(step, *free)
        if step["type"] != "break":
            assert abs(our_steps[key]["duration"] - step["duration"]) <= seconds
    if "breaks" not in vehicle:
        for key in ("start", None), ("end", None):
            assert our_steps[key]["arrival"] == their_steps[key]["arrival"]
        assert abs(ours["waiting_time"] - theirs["waiting_time"]) <= seconds


@pytest.mark.parametrize("seed", SEEDS)
def test_vrooms_plan_passes_our_check_and_is_reported_with_its_own_fields(seed):
    data, day, theirs = case(seed)
    result = ids.parse(theirs, day)
    assert check(day, result) == []
    ours = json.loads(render(day, result))
    assert by_id(ours["unassigned"]) == by_id(theirs["unassigned"])
    for own, other in zip(ours["routes"], theirs["routes"], strict=True):
        assert_same_route(data, own, other)
    sums = "cost", "duration", "waiting_time"
    assert without(ours["summary"], *sums) == without(theirs["summary"], *sums)
    assert all(ours["summary"][key] == sum(r[key] for r in ours["routes"]) for key in sums)


@pytest.mark.parametrize("seed", SEEDS)
def test_our_plan_serves_as_much_and_vroom_finds_it_feasible_at_our_cost(seed):
    data, day, theirs = case(seed)
    ours = our_answer(day)
    assert rank(ours) <= rank(theirs)
    if ours["routes"]:
        judged = vroom_answer(with_steps(data, ours), plan_mode=True)
        assert judged["summary"]["violations"] == []
        for own, other in zip(by_vehicle(ours), by_vehicle(judged), strict=True):
            assert own["cost"] == pytest.approx(other["cost"], abs=cost_rounding(data, own))
            assert own.get("distance") == other.get("distance")


def by_vehicle(answer):
    return sorted(answer["routes"], key=lambda route: route["vehicle"])


def cost_rounding(data, route):
    """Plan mode prices the reported duration, even where solving uses the unrounded speed."""
    seconds = rounding_of(data, route)
    return 1 + 1.4 * (seconds + 0.011 * route["duration"]) if seconds else 1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_search_from_vrooms_plan_never_ends_worse(seed):
    data, _, theirs = case(seed)
    day = problem.from_dict(with_steps(data, theirs), "day", None)
    given, found = ids.parse(theirs, day), solve(day, iterations=1, backend="cpu", threads=1)
    before, after = (json.loads(render(day, result)) for result in (given, found))
    assert rank(after) <= rank(before)
    if rank(after) == rank(before):
        assert cost_of(found) <= cost_of(given) + 0.01
