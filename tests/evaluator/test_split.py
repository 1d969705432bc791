import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gpu_dvrp import Evaluator, InputError, Instance, Order, Vehicle
from gpu_dvrp.methods.base import with_fleet
from tests.support.days import FLAVOURS, midday_snapshot, random_day
from tests.support.route_reference import account, stops_of


def best_split(snapshot, tour, in_order=False):
    """(accepted orders left out, all left out, cost) over all cuts and all choices of vehicles."""
    vehicles = range(snapshot.vehicle_count)
    idle = [account(snapshot, v, []).cost for v in vehicles]
    piece = cache(lambda v, start, end: account(snapshot, v, tour[start:end]))

    @cache
    def rest(start, used):
        if start == len(tour):
            return 0, 0, sum(idle)
        dropped, missing, cost = rest(start + 1, used)
        options = [(dropped + (tour[start] < snapshot.accepted), missing + 1, cost)]
        for v in vehicles[max(used, default=-1) + 1 if in_order else 0 :]:
            for end in range(start + 1, len(tour) + 1):
                if v not in used and piece(v, start, end).feasible:
                    *counts, cost = rest(end, frozenset({v} if in_order else {v, *used}))
                    options.append((*counts, cost + piece(v, start, end).cost - idle[v]))
        return min(options)

    return rest(0, frozenset())


def check_splits(snapshot, seed, in_order=False):
    tours = np.random.default_rng(seed).random((6, snapshot.order_count)).argsort(axis=1)
    found = Evaluator(snapshot).evaluate(tours=tours, improve=False)
    for member, tour in enumerate(tours.tolist()):
        dropped, missing, cost = best_split(snapshot, tour, in_order)
        assert (found.assignments[member, : snapshot.accepted] < 0).sum() == dropped
        assert found.unplaced[member] == missing
        assert found.costs[member] == pytest.approx(cost, abs=2e-3)
        for vehicle, route in enumerate(map(stops_of, found.routes[member])):
            assert not route or account(snapshot, vehicle, route).feasible
            assert not route or route == tour[tour.index(route[0]) :][: len(route)]
    return found


def with_counts(day, *counts):
    return replace(
        day, vehicles=[replace(v, count=n) for v, n in zip(day.vehicles, counts, strict=False)]
    )


@pytest.mark.parametrize("count", [1, 2, 3, 7])
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_split_is_the_best_of_all_cuts_and_vehicles(flavour, count):
    day = with_counts(random_day(count, flavour, 8, dynamic=False), count, 1, 2 - count // 7)
    check_splits(Evaluator(day).snapshot, count)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_so_it_is_with_vehicles_under_way_and_promises_made(flavour, seed):
    snapshot = midday_snapshot(seed, flavour, 12)
    check_splits(with_fleet(snapshot, max(5, sum(map(bool, snapshot.plan)))), seed)


def test_many_different_vehicles_take_the_pieces_in_their_own_order():
    day = random_day(0, "windows", 14, dynamic=False)
    fleet = [replace(day.vehicles[0], id=f"v{k}", count=1, capacity=9 + 3 * k) for k in range(9)]
    check_splits(Evaluator(replace(day, vehicles=fleet)).snapshot, 0, in_order=True)


def test_a_fleet_that_is_too_small_leaves_the_fewest_out_and_repair_may_place_them():
    orders = [Order(k, k + 1, 0, demand=demand) for k, demand in enumerate([2, 3, 99, 2, 1])]
    evaluator = Evaluator(Instance(orders, [Vehicle("v", 0, 0, capacity=4, count=2)]))
    found = evaluator.evaluate(tours=[range(5)])
    assert (found.unplaced.tolist(), found.feasible.tolist()) == ([2], [False])
    assert found.excess_load.tolist() == [0]
    assert evaluator.evaluate(tours=[[0, 3, 2, 1, 4]]).assignments.tolist() == [[0, 1, -1, 0, 1]]


def test_keys_are_the_tours_that_sort_them_with_ties_by_index():
    days = [random_day(0, "windows", 20), random_day(1, "mixed", 9)]
    keys = [np.random.default_rng(0).normal(size=(5, len(day.orders))).round(1) for day in days]
    keys[0][0, :2] = math.inf, -math.inf
    for day, own, found in zip(days, keys, Evaluator(days).evaluate_each(keys=keys), strict=True):
        tours = [sorted(range(len(row)), key=row.__getitem__) for row in own]
        assert found.routes.tolist() == Evaluator(day).evaluate(tours=tours).routes.tolist()


def test_a_large_split_is_made_in_parts_or_refused(cpu, monkeypatch):
    evaluator = Evaluator(random_day(0, "tight", 30), backend="cpu")
    keys = np.random.default_rng(0).random((7, 30))
    expected = evaluator.evaluate(keys=keys).routes.tolist()
    monkeypatch.setattr(cpu, "free_bytes", lambda: 15_000)
    assert evaluator.evaluate(keys=keys).routes.tolist() == expected
    monkeypatch.setattr(cpu, "free_bytes", lambda: 2_000)
    with pytest.raises(InputError, match="30 orders over 5 vehicles needs more memory"):
        evaluator.evaluate(keys=keys)


@pytest.mark.parametrize(
    "population",
    [
        {"tours": [[0, 1, 1]]},
        {"tours": [[0, 1]]},
        {"tours": [[0, 1, -1]]},
        {"tours": [[0.0, 1, 2]]},
        {"keys": [[0, math.nan, 1]]},
        {"keys": [0, 1, 2]},
        {"keys": [[0, 1, 2]], "tours": [[0, 1, 2]]},
    ],
)
def test_a_bad_tour_is_refused(population):
    with pytest.raises(InputError):
        Evaluator(random_day(0, orders=3)).evaluate(**population)
