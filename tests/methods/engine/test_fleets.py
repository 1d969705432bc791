"""Reloading, several depots and the cost of a move, in the default method."""

from dataclasses import replace

import pytest

from gpu_dvrp import InputError, Instance, Order, Vehicle, check, solve
from gpu_dvrp.device.comparison import Comparing
from gpu_dvrp.methods import METHODS
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS, random_day
from tests.support.lockstep import LockStep


def reloading(day, reload=5):
    fleet = [replace(v, capacity=v.capacity / 2, count=1, reload=reload) for v in day.vehicles]
    return replace(day, vehicles=fleet)


@pytest.mark.parametrize(("closes", "served"), [(30 * 12 - 2, 30), (30 * 12 - 3, 29)])
def test_one_van_makes_as_many_trips_as_the_day_holds(closes, served):
    orders = [Order(k, 3, 4, demand=1) for k in range(30)]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=1, reload=2, closes=closes, fixed_cost=9)])
    result = solve(day, iterations=200)
    assert (result.served, len(result.routes), result.vehicles) == (served, served, 1)
    slower = replace(day, vehicles=[replace(day.vehicles[0], reload=3)])
    assert "leaves before it is free" in check(slower, result)[0]


def test_a_second_trip_saves_a_fixed_cost():
    orders = [Order(k, 10, k, demand=1) for k in range(4)]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=2, count=4, reload=0, fixed_cost=100)])
    assert (solve(day).vehicles, len(solve(day).routes)) == (1, 2)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_random_days_with_reloads_keep_the_rules(flavour):
    for seed in range(6):
        day = reloading(random_day(seed, flavour, 25))
        rules = {"commit": ("late", "eager")[seed % 2], "slices": (None, 9, "events")[seed % 3]}
        shape = {"group": 1 + 3 * (seed % 2)}
        result = solve(day, iterations=200, move_cost=seed // 3, parameters=shape, **rules)
        assert len(result.routes) > result.vehicles


def test_each_depot_serves_its_own_side_and_each_shift_its_own_hours():
    orders = [Order("w", -9, 0), Order("e", 9, 0, demand=5), Order("late", -9, 0, opens=50)]
    fleet = [
        Vehicle("west", -10, 0, capacity=1, closes=20),
        Vehicle("east", 10, 0, capacity=5, closes=20),
        Vehicle("night", -12, 0, capacity=1, opens=60),
    ]
    result = solve(Instance(orders, fleet))
    assert {r.vehicle for r in result.routes if "e" in [s.order for s in r.stops]} == {"east"}
    assert result.distance == 2 + 6


def test_a_cost_for_moves_brings_fewer():
    day = random_day(0, "deadline", 60)
    free, dear, barred = (solve(day, slices=20, iterations=500, move_cost=c) for c in (0, 3, 1e4))
    assert free.moves > dear.moves > barred.moves == 0


@pytest.mark.parametrize("chains", [1, 2])
def test_a_team_gives_the_same_bits_with_reloads_and_move_costs(cpu, chains):
    both = Comparing(cpu, LockStep(5))
    runs = [(reloading(random_day(1, flavour, 10)), 1) for flavour in ("mixed", "roads")]
    options = Options(
        slices=6, iterations=15, move_cost=2, parameters={"chains": chains, "group": 2}
    )
    list(solve_together(runs, "sisr", options, both))
    assert both.tallies.keys() >= {"anneal", "write_problems", *["merge", "propose"] * (chains - 1)}
    assert not any(tally.mismatches for tally in both.tallies.values())


@pytest.mark.parametrize("method", [name for name in METHODS if name != "sisr"])
def test_other_methods_refuse_them_by_name(method):
    with pytest.raises(InputError, match=f"{method} does not support reloading"):
        solve(reloading(random_day(0)), method)
    with pytest.raises(InputError, match=f"{method} does not support move costs"):
        solve(random_day(0), method, move_cost=1)
