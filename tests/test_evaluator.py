import numpy as np
import pytest

from gpu_dvrp import Evaluator, InputError, Instance, Order, Vehicle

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
        {"assignments": [[0, 0, 0, 3]]},
        {"assignments": [[0, 0, 0, -2]]},
        {"assignments": [[0, 0, 0]]},
        {"assignments": [[0.5, 0, 0, 0]]},
        {"routes": [[[0, 1], [1, 2]]]},
        {"routes": [[[0, 4]]]},
        {"routes": [[[0, 1], [2]]]},
    ],
)
def test_a_bad_population_never_reaches_a_kernel(population):
    with pytest.raises(InputError):
        Evaluator(SQUARE).evaluate(**population)


@pytest.mark.gpu
@pytest.mark.parametrize("backend", ["cuda", "cpu"])
def test_cupy_in_gives_cupy_out(backend):
    import cupy

    found = Evaluator(SQUARE, backend=backend).evaluate(assignments=cupy.array([[0, 0, 0, 1]]))
    assert isinstance(found.costs, cupy.ndarray)
    assert found.costs.tolist() == [224]
