"""VROOM's JSON, PyVRP's dialect of VRPLIB, and Li and Lim's files, in and out."""

import copy
import json
import random
import runpy
from contextlib import suppress
from pathlib import Path

import pytest

from gpu_dvrp import InputError, check, read, save, solve
from gpu_dvrp.formats import native
from gpu_dvrp.views import outputs
from tests.support.days import SHARED, needs_shared
from tests.support.real_fleets import FEATURES, mix, real_day
from tests.support.samples import LILIM, VROOM

PYVRP = """NAME: tiny
TYPE: {}
DIMENSION: 5
VEHICLES: 2
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 100 0
3 90 0
4 80 0
5 100 10
DEMAND_SECTION
1 0
2 0
3 6
4 6
5 0
BACKHAUL_SECTION
1 0
2 0
3 0
4 0
5 2
CAPACITY_SECTION
1 10
2 10
VEHICLES_DEPOT_SECTION
1 1
2 2
VEHICLES_RELOAD_DEPOT_SECTION
1 1
2 2
DEPOT_SECTION
1
2
EOF
"""


def written(data, name="day.json"):
    Path(name).write_text(data if isinstance(data, str) else json.dumps(data))
    return name


def test_a_vroom_problem_gets_a_vroom_solution(cli):
    assert cli("solve", written(VROOM), "--out", "plan.vroom.json")[0] == 0
    answer = json.loads(Path("plan.vroom.json").read_text())
    [route], [left] = answer["routes"], answer["unassigned"]
    assert (left["id"], left["type"], left["description"]) == (2, "job", "too much")
    assert (route["vehicle"], route["description"], route["cost"]) == (7, "the van", 50 + 200 + 40)
    names = "type", "arrival", "waiting_time", "setup", "service", "duration", "load"
    assert [tuple(map(step.get, names)) for step in route["steps"]] == [
        ("start", 145, 0, 0, 0, 0, [2]),
        ("break", 150, 0, 0, 40, 5, [2]),
        ("job", 285, 0, 5, 10, 100, [0]),
        ("pickup", 300, 0, 0, 0, 100, [3]),
        ("delivery", 400, 0, 0, 0, 200, [0]),
        ("end", 400, 0, 0, 0, 200, [0]),
    ]
    assert (answer["summary"]["distance"], answer["summary"]["unassigned"]) == (2000, 1)
    assert cli("check", "day.json", "plan.vroom.json")[0] == 0


def test_coordinates_alone_are_great_circles_with_a_notice(cli):
    problem = {"vehicles": [{"id": 1, "end": [2, 49]}], "jobs": [{"id": 5, "location": [2, 48]}]}
    _, output, errors = cli("solve", written(problem), "--speed", 60, "--out", "plan.json")
    assert "great circles at 60 km/h" in errors
    assert "distance 111.20 km, cost 6,671.70" in output
    assert cli("check", "day.json", "plan.json")[0] == 0


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("vehicles", 0, "steps"), [{"type": "job", "id": 2}], '"steps" must be a feasible'),
        (("vehicles", 0, "breaks", 0, "max_load"), [1], '"max_load" is not supported'),
        (("vehicles", 0, "profile"), "bike", 'no "durations" for the profile bike'),
        (("jobs", 0, "delivery"), [1, 2], "of length 1"),
        (("jobs", 0, "location_index"), 3, "no place in a matrix"),
        (("matrices", "car", "distances"), None, '"per_km" is not supported'),
    ],
)
def test_a_vroom_key_that_cannot_be_honoured_is_refused_by_name(cli, path, value, cause):
    node = problem = copy.deepcopy(VROOM)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    with pytest.raises(InputError, match=cause):
        read(written(problem))


def slots(node):
    for key in (
        node if isinstance(node, dict) else range(len(node) if isinstance(node, list) else 0)
    ):
        yield node, key
        yield from slots(node[key])


@pytest.mark.parametrize("data", [VROOM, native.to_dict(real_day(3))], ids=["vroom", "ours"])
def test_any_damage_to_json_gives_a_day_or_a_clear_error(cli, data):
    rng, read_whole = random.Random(1), 0
    for _ in range(1500):
        damaged = json.loads(json.dumps(data))
        node, key = rng.choice([slot for slot in slots(damaged) if len(str(slot[0][slot[1]])) > 1])
        node[key] = rng.choice([None, -1, 1e99, "x", [], [[]], {}, {"a": 1}, True, [1, "a"], 2.5])
        with suppress(InputError):
            read_whole += bool(read(written(damaged)).digest)
    assert 0 < read_whole < 1500


@pytest.mark.parametrize("seed", range(6))
def test_every_constraint_survives_our_json_and_every_output(cli, seed):
    day = real_day(seed, FEATURES if seed % 2 else mix(seed), 12, 4, dynamic=seed > 2)
    assert read(written(native.render(day))).digest == day.digest
    result = solve(day, iterations=30)
    for name in "plan.json", "plan.csv", "plan.xlsx", "plan.geojson", "plan.sol":
        save(day, result, name)
    assert outputs.load("day.json", "plan.json")[1].routes == result.routes
    assert Path("plan.csv").read_text().count(",break") == sum(len(r.breaks) for r in result.routes)
    for picture in "plan.html", *["plan.svg"] * (seed < 2):
        assert cli("plot", "day.json", "plan.json", "--out", picture)[0] == 0
    assert cli("inspect", "day.json")[0] == 0
    if not day.slices:
        assert check(*outputs.load("day.json", "plan.sol")) == []


@pytest.mark.parametrize("kind", ["MTVRP", "VRPB"])
def test_a_sol_numbers_vehicles_depots_and_reloads_as_pyvrp_does(cli, kind):
    assert cli("solve", written(PYVRP.format(kind), "day.vrp"), "--out", "plan.sol")[0] == 0
    first, second, cost = Path("plan.sol").read_text().splitlines()
    assert first == "Route #1:"
    assert ({*map(int, second.split()[2:])}, float(cost.split()[1])) == ({1, 2, 3, 4}, 20 + 52)
    assert cli("check", "day.vrp", "plan.sol")[0] == 0
    written(f"{first}\nRoute #2: 4 2 1 3\nCost 74\n", "other.sol")
    assert cli("check", "day.vrp", "other.sol")[0] == (kind == "VRPB")


def test_li_and_lim_put_vehicles_first_and_can_be_made_dynamic(cli):
    day = read(written(LILIM, "day.txt"))
    assert [(o.demand, o.pickup, o.partner) for o in day.orders] == [(7, (), "2"), (0, (7,), "1")]
    assert (day.vehicles[0].fixed_cost, read("day.txt", fixed_cost=0).vehicles[0].fixed_cost) == (
        1e4,
        0,
    )
    for recipe in "dynamic", "lackner":
        assert cli("generate", recipe, "day.txt", "--degree", 1, "--out", "made.txt")[0] == 0
        first, second = read("made.txt").orders
        assert (first.partner, first.reveal) == ("2", second.reveal)
    with pytest.raises(InputError, match=r"line 3: .* does not match"):
        read(written(LILIM.replace("-7", "-6"), "day.txt"))


def test_a_fixed_cost_for_all_is_recorded_for_check(cli):
    cli("solve", written(LILIM, "day.txt"), "--fixed-cost", 25, "--out", "plan.json")
    assert json.loads(Path("plan.json").read_text())["fixed_cost"] == 25
    assert cli("check", "day.txt", "plan.json")[0] == 0


@needs_shared
def test_each_best_known_plan_passes_at_its_cost_and_at_no_other(cli):
    paths = sorted((SHARED / "data" / "fleets").glob("*/*.sol"))
    assert paths
    for path in paths:
        rounding = "dimacs" if path.parent.name in ("mtvrptwr", "pcvrptw") else "exact"
        day, result = outputs.load(path.with_suffix(".vrp"), path, rounding)
        assert check(day, result) == [], path
    wrong = written(path.read_text().replace("Cost: ", "Cost: 1"), "wrong.sol")
    assert "the cost is" in cli("check", path.with_suffix(".vrp"), wrong, "--round", rounding)[1]


@needs_shared
@pytest.mark.parametrize("seed", range(3))
def test_the_judge_of_courier_days_agrees(cli, seed):
    days = runpy.run_path(str(SHARED / "vroom_days.py"))
    day = read(written(problem := days["make"](60, seed)))
    save(day, result := solve(day, iterations=200), "plan.vroom.json")
    (_, left, cost), faults = days["judge"](
        problem, json.loads(Path("plan.vroom.json").read_text())
    )
    assert (faults, left, cost) == ([], len(result.rejected), pytest.approx(result.cost))
