"""What VROOM's keys mean, the starting plan, and the reading of earlier releases."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest

from gpu_dvrp import InputError, Instance, Order, Result, Vehicle, batch, check, read, solve
from gpu_dvrp.formats import native
from gpu_dvrp.formats.vroom import ids, problem
from gpu_dvrp.model.result import Rejection
from gpu_dvrp.views.vroom import render

STORED = Path(__file__).parents[1] / "stored" / "vroom-0.2.0"
LINE = [[0, 100, 300], [100, 0, 200], [300, 200, 0]]


def job(number, place=1, **more):
    return {"id": number, "location_index": place} | more


def problem_of(jobs, matrix=LINE, **vehicle):
    vehicles = [{"id": 1, "start_index": 0, "end_index": 0} | vehicle]
    return {"vehicles": vehicles, "jobs": jobs, "matrices": {"car": {"durations": matrix}}}


def day_of(*arguments, **vehicle):
    return problem.from_dict(problem_of(*arguments, **vehicle), "day", None)


def steps(*numbers):
    return [{"type": "job", "id": number} for number in numbers]


def hidden_tour(size):
    """A matrix in which only one tour is short, and that tour."""
    rng = random.Random(1)
    tour = rng.sample(range(1, size + 1), size)
    matrix = [[rng.randint(1, 50) * (a != b) for b in range(size + 1)] for a in range(size + 1)]
    for a, b in zip([0, *tour], [*tour, 0], strict=True):
        matrix[a][b] = 1
    return matrix, tour


def test_a_released_result_holds_by_the_released_reading_alone():
    data = json.loads((STORED / "problem.json").read_text())
    result = Result.read(STORED / "result.json")
    released = problem.from_dict(data, "problem", None, as_released=True)
    assert (released.digest, check(released, result)) == (result.settings["digest"], [])
    assert check(problem.from_dict(data, "problem", None), result)


def test_a_problem_that_both_readings_agree_on_keeps_its_digest():
    data = problem_of([job(1, amount=[2], setup=5), job(2)], capacity=[4], speed_factor=2)
    assert len({problem.from_dict(data, "day", None, old).digest for old in (False, True)}) == 1


@pytest.mark.parametrize(("key", "demand"), [("pickup", 0), ("delivery", 1)])
def test_an_amount_beside_a_pickup_or_delivery_is_ignored_with_a_warning(caplog, key, demand):
    day = day_of([job(1, amount=[3], **{key: [1]}), job(2, amount=[2])], capacity=[4])
    assert [order.demand for order in day.orders] == [demand, 2]
    assert caplog.messages == [
        '"amount" is ignored beside "pickup" or "delivery", as in VROOM: job 1'
    ]


def test_options_and_forced_times_get_a_warning_each(caplog):
    data = problem_of([job(1)], steps=[{"type": "job", "id": 1, "service_at": 500}])
    problem.from_dict(data | {"options": {"g": True}}, "day", None)
    options, times = caplog.messages
    assert '"options" is ignored' in options
    assert "service_at" in times


@pytest.mark.parametrize("slices", [None, 3])
def test_the_diagonal_is_driven_between_many_jobs_at_one_place(slices):
    jobs = [job(k) for k in range(30)]
    day = day_of(jobs, [[9, 100], [100, 10]], time_window=[0, 395])
    result = solve(day, iterations=200, slices=slices)
    assert (result.served, result.distance) == (20, 200 + 19 * 10)


@pytest.mark.parametrize("key", ["delivery", "pickup"])
@pytest.mark.parametrize(("excess", "served"), [(0, 3), (1, 2)])
def test_a_capacity_of_billions_is_filled_exactly(key, excess, served):
    amounts = 1_333_333_333, 1_333_333_333, 1_333_333_334 + excess
    jobs = [job(k, **{key: [amount]}) for k, amount in enumerate(amounts)]
    assert solve(day_of(jobs, capacity=[4_000_000_000]), iterations=20).served == served


def test_a_shipment_fills_a_capacity_of_billions_exactly():
    data = problem_of([], capacity=[3_999_999_999])
    data["shipments"] = [{"amount": [3_999_999_999], "pickup": job(1), "delivery": job(2, 2)}]
    assert solve(problem.from_dict(data, "day", None), iterations=20).served == 2


@pytest.mark.parametrize(("size", "slices"), [(40, None), (40, 2), (450, None)])
def test_the_search_starts_from_the_steps(size, slices):
    matrix, tour = hidden_tour(size)
    jobs, shift = [job(k, k) for k in range(1, size + 1)], [0, 10**5]
    days = (day_of(jobs, matrix, steps=own, time_window=shift) for own in (steps(*tour), []))
    started, afresh = (solve(day, iterations=1, slices=slices).distance for day in days)
    assert started == size + 1 < afresh


def test_steps_promise_nothing():
    day = day_of([job(1), job(2, priority=5)], steps=steps(1), max_tasks=1)
    assert [entry.order for entry in solve(day, iterations=100).rejected] == ["1"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (steps(9), "vehicle 1, step 9: there is no job with this id"),
        (steps(1, 1), "order 1 is listed twice"),
        (steps(2, 1), '"steps" must be a feasible route, but vehicle 1'),
        ([{"type": "pickup", "id": 3}], '"steps" must be a feasible route'),
        ([{"type": "delivery", "id": 3}, {"type": "pickup", "id": 3}], "must be a feasible route"),
        ([{"type": "job"}], 'needs an "id"'),
        ([{"id": 1}], 'needs a "type"'),
        ([1], "must be a JSON object"),
    ],
)
def test_bad_steps_are_refused(given, cause):
    data = problem_of([job(1, time_windows=[[0, 100]]), job(2, 2)], steps=given)
    data["shipments"] = [{"pickup": job(3), "delivery": job(3, 2)}]
    with pytest.raises(InputError, match=cause):
        problem.from_dict(data, "day", None)


def test_a_starting_route_that_does_not_fit_the_run_is_left_out_with_a_warning(caplog):
    day = day_of([job(1), job(2, 2)], steps=steps(1, 2))
    stricter = replace(day, vehicles=[replace(day.vehicles[0], max_stops=1)])
    assert solve(stricter, iterations=20).served == 1
    assert "The starting route of vehicle 1 does not fit" in caplog.text


def test_a_method_that_cannot_start_from_steps_says_so():
    with pytest.raises(InputError, match="does not support a starting plan"):
        solve(day_of([job(1, location=[1, 1])], start=[0, 0], steps=steps(1)), "2mpso")


def test_a_batch_keeps_the_steps_and_the_diagonal(tmp_path):
    matrix, tour = hidden_tour(40)
    matrix[1][1] = 7
    data = problem_of([job(k, k) for k in range(1, 41)], matrix, steps=steps(*tour))
    (path := tmp_path / "day.json").write_text(json.dumps(data))
    batch([path], tmp_path / "study", iterations=1)
    [kept], [run] = (list((tmp_path / "study" / own).iterdir()) for own in ("instances", "runs"))
    day = read(kept)
    assert (Result.read(run).distance, day.travel.distance[1, 1]) == (41, 7)
    assert read(path).digest == day.digest != replace(day, _starting_plan={}).digest


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"starting_plan": {"1": "1"}}, "a list of order ids"),
        ({"starting_plan": {"2": ["1"]}}, "no vehicle 2"),
        ({"starting_plan": {"1": ["2"]}}, "no order 2"),
        ({"travel": {"keeps_diagonal": "yes"}}, "true or false"),
    ],
)
def test_damage_to_them_in_our_json_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        native.from_dict(native.to_dict(day_of([job(1)])) | change)


@pytest.mark.parametrize(
    ("name", "entry"), [("4", {"id": 4}), ("row 3", {"id": 2, "description": "row 3"})]
)
def test_an_order_that_was_set_aside_is_unassigned(name, entry):
    day = Instance([Order("7", 3, 4)], [Vehicle("1", 0, 0)])
    result = replace(solve(day, iterations=5), rejected=(Rejection(name, "no position"),))
    day = replace(day, _set_aside={name: "no position"})
    answer = json.loads(render(day, result))
    assert answer["unassigned"] == [{"type": "job", "reason": "no position"} | entry]
    for listed in answer["unassigned"], []:
        assert ids.parse(answer | {"unassigned": listed}, day).rejected == result.rejected
    answer["routes"][0]["steps"][1]["id"] = entry["id"]
    with pytest.raises(InputError, match="was set aside: no position"):
        ids.parse(answer, day)
