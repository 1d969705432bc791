import copy
import math
import pickle
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pytest

from cuda_kernels.routing.assignment import REACH
from gpu_dvrp import Evaluation, Evaluator, InputError, Instance, Order, Travel, Vehicle
from gpu_dvrp.device.comparison import Comparing, Tally
from gpu_dvrp.device.integers import frame_of
from gpu_dvrp.device.packing import pack
from gpu_dvrp.methods.base import with_fleet
from tests.support import naive
from tests.support.days import packed_problems
from tests.support.lockstep import LockStep
from tests.support.populations import POPULATIONS

SQUARE = Instance(
    [Order(k, *xy, demand=1) for k, xy in enumerate([(0, 3), (4, 3), (4, 0), (-5, 0)])],
    [Vehicle("v", 0, 0, capacity=3, count=3, fixed_cost=100)],
)


def test_routes_are_improved_and_costed():
    routes = [[[0, -1, 2, 1], [3, -1, -1, -1]], [[0, 1, 2, 3], [-1] * 4], [[-1] * 4] * 2]
    found = Evaluator(SQUARE).evaluate(routes=routes)
    assert found.routes[0].tolist() == [[0, 1, 2, -1], [3, -1, -1, -1]]
    assert found.two_opt_deltas[0].tolist() == [-2, 0]
    assert found.costs.tolist() == pytest.approx(
        [224, 100 + 24 + found.two_opt_deltas[1, 0], 0], abs=1e-4
    )
    assert found.feasible.tolist() == [True, False, False]


def test_centres_assign_and_insertion_costs_add_up():
    found = Evaluator(SQUARE).evaluate(centres=np.array([[[-5.0, 0], [3, 2]]]), improve=False)
    assert found.assignments.tolist() == [[1, 1, 1, 0]]
    assert found.insertion_costs.tolist() == [[106, 6, 2, 110]]
    assert found.costs.tolist() == [224]


def test_repair_makes_an_assignment_feasible():
    evaluator, crowded = Evaluator(SQUARE), np.array([[0, 0, 0, 0], [-1, -1, -1, -1]])
    assert not evaluator.evaluate(assignments=crowded).feasible.any()
    assert evaluator.evaluate(assignments=crowded, repair=True).feasible.all()


@pytest.mark.parametrize(
    "population",
    [
        {},
        {"centres": np.zeros((2, 2, 3))},
        {"centres": np.zeros((2, 9, 2))},
        {"centres": np.zeros((0, 2, 2))},
        {"centres": np.full((2, 2, 2), np.nan)},
        {"centres": np.full((2, 2, 2), -np.inf, np.float32)},
        {"assignments": [[0, 0, 0, 3]]},
        {"assignments": [[0, 0, 0, -2]]},
        {"assignments": [[0, 0, 0]]},
        {"assignments": [[0.5, 0, 0, 0]]},
        {"routes": [[[0, 1], [1, 2]]]},
        {"routes": [[[0, 4]]]},
        {"routes": [[[0, 1], [2]]]},
    ],
)
def test_a_bad_population_is_refused(population):
    with pytest.raises(InputError):
        Evaluator(SQUARE).evaluate(**population)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", POPULATIONS)
def test_outputs_equal_the_reference_for_several_problems_in_one_launch(cpu, kind, seed):
    snapshots = packed_problems(seed, 20).snapshots
    given = [POPULATIONS[kind](s, np.random.default_rng(k), k + 1) for k, s in enumerate(snapshots)]
    launches = cpu.launches
    together = Evaluator(snapshots, backend="cpu").evaluate_each(**{kind: given}, improve=False)
    assert cpu.launches == launches + 1
    for snapshot, population, found in zip(snapshots, given, together, strict=True):
        fleet = snapshot.vehicles
        [p] = pack(cpu, [with_fleet(snapshot, found.routes.shape[1])]).problems
        for member, genes in enumerate(population):
            plan = [route[route >= 0].tolist() for route in found.routes[member]]
            if kind == "routes":
                assert plan[: len(genes)] == [route[route >= 0].tolist() for route in genes]
            elif kind == "assignments":
                assert found.assignments[member].tolist() == genes.tolist()
            else:
                grid = np.clip(frame_of(snapshot).to_grid(genes), -REACH, REACH).reshape(-1, 2)
                expected = naive.assign(p, grid.astype(int), genes.shape[1])
                assert found.assignments[member].tolist() == expected.tolist()
            paths = [[fleet.start[v], *route, fleet.depot[v]] for v, route in enumerate(plan)]
            terms = [snapshot.distance[arc] for path in paths for arc in pairwise(path)]
            terms += [fleet.fixed_cost[v] for v, route in enumerate(plan) if route]
            assert found.costs[member] == pytest.approx(math.fsum(terms), rel=1e-15)
            is_whole = naive.all_feasible(p, plan) and not naive.unplaced(p, plan)
            assert found.feasible[member] == is_whole


@pytest.mark.parametrize("threads", [3, 32])
@pytest.mark.parametrize("kind", POPULATIONS)
def test_a_team_gives_the_bits_of_the_cpu(cpu, kind, threads):
    snapshots, both = packed_problems(0).snapshots, Comparing(cpu, LockStep(threads))
    given = [POPULATIONS[kind](s, np.random.default_rng(1), 2) for s in snapshots]
    for repair in (False, True):
        Evaluator(snapshots, backend=both).evaluate_each(**{kind: given}, repair=repair)
    assert both.tallies == {"evaluate_populations": Tally(launches=2, mismatches=0)}


@pytest.mark.parametrize(("middle", "side"), [(0, 1e-6), (5.4e6, 300), (-1e11, 1e3), (52.5, 0.01)])
def test_centres_are_scaled_alike_on_any_plane(middle, side):
    points = middle + side * np.random.default_rng(0).random((30, 2))
    orders = [Order(k, *xy) for k, xy in enumerate([*points, points[0]])]
    day = Instance(orders, [Vehicle("v", *points[0], count=31)])
    centres = np.vstack([points, [[-1e300, 1e300]]])[None]
    assert Evaluator(day).evaluate(centres=centres).assignments[0].tolist() == [*range(30), 0]


def test_a_huge_arc_that_is_not_driven_costs_no_precision():
    distance = np.array([[0, 0.1, 0.2], [1e12, 0, 0.3], [0.7, 0.4, 0]])
    day = Instance(
        [Order(k, place=k) for k in range(2)], [Vehicle("v", place=2)], Travel(distance=distance)
    )
    found = Evaluator(day).evaluate(routes=[[[0, 1]], [[1, 0]]], improve=False)
    assert found.costs.tolist() == pytest.approx([1.1, 1e12 + 0.6], rel=1e-15)


def test_a_kept_evaluation_stays_valid_and_a_dropped_one_gives_up_its_buffers(cpu, monkeypatch):
    evaluator = Evaluator(SQUARE, backend="cpu")
    kept = evaluator.evaluate(assignments=[[0, 0, 0, 1]])
    read = evaluator.evaluate(assignments=[[1, 0, 0, 0]]).assignments
    monkeypatch.setattr(cpu, "zeros", None)  # no new buffers from here on
    for _ in range(3):
        assert evaluator.evaluate(assignments=[[1, -1, 1, 0]]).insertion_costs[0, 1] == 0
    assert read.tolist() == [[1, 0, 0, 0]]
    assert kept.assignments.tolist() == [[0, 0, 0, 1]]
    assert kept.costs.tolist() == [224]


def test_an_evaluation_computes_what_is_read_and_is_still_a_dataclass():
    found = Evaluator(SQUARE).evaluate(assignments=[[0, 0, 0, 1]])
    assert found.costs is found.costs
    assert "routes" not in vars(found)
    for twin in (pickle.loads(pickle.dumps(found)), replace(found), Evaluation(**asdict(found))):
        assert twin.routes.tolist() == found.routes.tolist()
    assert not hasattr(found, "cost")


def test_a_refused_population_leaves_the_evaluator_sound():
    evaluator = Evaluator([SQUARE, SQUARE])
    with pytest.raises(InputError, match="2 populations"):
        evaluator.evaluate(routes=[[[0, 1]]])
    with pytest.raises(InputError, match="twice"):
        evaluator.evaluate_each(routes=[[[[0, 1]]], [[[1, 1]]]])
    assert evaluator.evaluate_each(routes=[[[[0, 1]]], [[[3, -1]]]])[1].costs.tolist() == [110]


@pytest.mark.parametrize("problem", [None, 5, "orders.csv"])
def test_what_is_no_problem_is_refused_and_shown(problem):
    with pytest.raises(InputError, match=f"instances or snapshots, not {problem!r}"):
        Evaluator(problem)


def test_evaluate_takes_the_index_of_one_of_several_problems():
    evaluator = Evaluator([SQUARE, replace(SQUARE, orders=SQUARE.orders[3:])])
    costs = [evaluator.evaluate(routes=[[[0]]], problem=k).costs[0] for k in np.arange(2)]
    assert costs == [106, 110]
    for index in None, 2, -1, 1.0, "1":
        with pytest.raises(InputError, match="from 0 to 1, as problem="):
            evaluator.evaluate(routes=[[[0]]], problem=index)
    with pytest.raises(InputError, match="a list of 2 populations"):
        evaluator.evaluate_each(routes=5)


def test_an_evaluator_that_has_been_used_can_be_pickled_and_copied():
    evaluator, tours = Evaluator(SQUARE), [[0, 1, 2, 3]]
    assert evaluator.evaluate(tours=tours).objective.tolist() == [224]
    for twin in pickle.loads(pickle.dumps(evaluator)), copy.deepcopy(evaluator):
        assert twin.evaluate(tours=tours).objective.tolist() == [224]


@pytest.mark.parametrize(
    ("population", "ending"),
    [
        ({"keys": np.zeros(4)}, "[members, 4], not (4,)"),
        ({"keys": [[0, 1, 2, np.nan]]}, "NaN"),
        ({"tours": [[0, 1, 2]]}, "[members, 4], not (1, 3)"),
        ({"tours": [[1, 2, 3, 4]]}, "below 4, not 4"),
        ({"assignments": [[0, 0, 0, -2]]}, "not -2"),
        ({"routes": [[0, 1]]}, "stops], not (1, 2)"),
        ({"routes": [[[0, -3]]]}, "not -3"),
    ],
)
def test_a_refusal_shows_the_shape_or_the_entry_that_is_wrong(population, ending):
    with pytest.raises(InputError) as refusal:
        Evaluator(SQUARE).evaluate(**population)
    assert str(refusal.value).endswith(ending)
