import math
import random

import numpy as np
import pytest

from gpu_dvrp import Break, Order, Travel, Vehicle
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.schedule.arrays import earliest_starts, latest_starts
from gpu_dvrp.schedule.legs import AT_ONCE, Hold
from gpu_dvrp.schedule.measuring import measure
from gpu_dvrp.schedule.rich_timetable import rich_timetable
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.timetable import plain_timetable
from gpu_dvrp.schedule.violations import Violated
from gpu_dvrp.simulation.waiting import Horizon
from tests.support.days import random_day


def test_a_schedule_gives_times_cost_and_each_violation_with_its_stop_and_amount():
    van = Vehicle("van", 0, 0, capacity=5, closes=30, max_stops=1, fixed_cost=7, time_cost=2)
    stops = [
        Order("a", 10, 0, demand=4, service=1, setup=2),
        Order("b", 20, 0, demand=3, closes=21),
    ]
    own = schedule(VehicleState.at_depot("van", van), stops, Travel(), 0)
    assert [(leg.depart, leg.start) for leg in own.legs] == [(0, 10), (13, 23), (23, 43)]
    assert own.cost == 7 + 40 + 2 * 43
    assert [(found.kind, found.stop, found.amount) for found in own.violations] == [
        (Violated.CAPACITY, 1, 2),
        (Violated.WINDOW, 1, 2),
        (Violated.SHIFT, 2, 13),
        (Violated.DAY_LIMIT, 2, 1),
    ]
    assert str(own.violations[0]) == "carries 7 of 5"


def test_a_break_that_is_missed_is_a_violation():
    van = Vehicle("van", 0, 0, closes=99, breaks=[Break(5, [(10, 12)])])
    state = VehicleState.at_depot("van", van)
    state.free_at = 20
    [found] = schedule(state, [Order("a", 1, 0)], Travel(), 20).violations
    assert (found.kind, found.amount) == (Violated.BREAK, 8)


def feasible_route(seed):
    day = random_day(seed, "windows", 12)
    state, stops = VehicleState.at_depot("van", day.vehicles[0]), []
    for order in sorted(day.orders, key=lambda order: order.closes):
        stops += [] if schedule(state, [*stops, order], day.travel, 7).violations else [order]
    return day, state, measure({state: stops}, day.travel)[state]


@pytest.mark.parametrize("seed", range(20))
def test_the_plain_timetable_is_the_rich_one_on_plain_routes(seed):
    (day, state, legs), rng = feasible_route(seed), random.Random(seed)
    rules = Rules(commit=rng.choice(["late", "eager"]))
    hold = Horizon.of(day).hold(rules, rng.choice([-math.inf, 50, math.inf]))
    plain, rich = (way(state, legs, 7, hold) for way in (plain_timetable, rich_timetable))
    assert np.allclose([leg[5:8] for leg in plain], [leg[5:8] for leg in rich])


@pytest.mark.parametrize("seed", range(10))
def test_the_arrays_give_the_earliest_and_the_latest_timetable(seed):
    _, state, legs = feasible_route(seed)
    driving, service = np.array([(leg.duration, leg.service_duration) for leg in legs]).T
    targets = [leg.order or state.vehicle_type for leg in legs]
    opens, closes = np.array([(target.opens, target.closes) for target in targets]).T
    early, late = (plain_timetable(state, legs, 7, h) for h in (AT_ONCE, Hold(True, 0, -math.inf)))
    assert np.allclose(earliest_starts(7, driving, service, opens), [leg.start for leg in early])
    assert np.allclose(latest_starts(driving, service, closes), [leg.start for leg in late])
