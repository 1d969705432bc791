"""A policy's safety margin: plans assume longer travel times, and results have the real ones."""

import pytest

from gpu_dvrp import Instance, LiveDay, Order, Policy, Vehicle, check, solve
from gpu_dvrp.model.reasons import IMPOSSIBLE
from gpu_dvrp.simulation.margin_obstacles import NEEDS_NO_MARGIN
from tests.support.days import small

BUDGET = small("sisr") | {"backend": "cpu"}
CAREFUL = Policy(safety_margin=0.5)
VANS = [Vehicle("van", 0, 0, count=2, closes=200, driving_cost=1)]
TIGHT = [Order("a", 10, 0, closes=16), Order("b", 10, 10, closes=22)]  # one van is just in time
FAR = [Order("near", 20, 0, closes=25), Order("far", 40, 0, closes=25)]


@pytest.mark.parametrize("rules", [{"static": True}, {"slices": 5, "commit": "eager"}], ids=str)
def test_plans_keep_the_margin_and_results_have_the_real_times_and_costs(rules):
    day = Instance(TIGHT, VANS)
    assert solve(day, **BUDGET, **rules).vehicles == 1
    result = solve(day, policy=CAREFUL, **BUDGET, **rules)
    stops = {stop.order: stop for route in result.routes for stop in route.stops}
    assert (result.vehicles, result.cost) == (2, pytest.approx(2 * result.distance))
    assert (stops["a"].arrive, stops["b"].arrive) == pytest.approx((10, 200**0.5))
    assert not any(stop.delay for stop in stops.values())


def test_a_held_vehicle_sets_off_earlier_by_the_margin():
    day = Instance([Order("a", 40, 0, closes=120)], VANS, slices="events")
    for policy, depart in (None, 80), (CAREFUL, 60):
        [stop] = solve(day, policy=policy, margin=0, **BUDGET).routes[0].stops
        assert (stop.depart, stop.arrive) == pytest.approx((depart, depart + 40), abs=0.1)


@pytest.mark.parametrize("rules", [{"static": True}, {"slices": 5}], ids=str)
def test_an_order_that_fits_only_without_the_margin_is_told_so(rules):
    result = solve(Instance(FAR, VANS), policy=CAREFUL, **BUDGET, **rules)
    reasons = {own.order: own.reason for own in result.rejected}
    assert reasons["near"] == NEEDS_NO_MARGIN
    assert reasons["far"].startswith(IMPOSSIBLE)


def test_an_early_vehicle_does_not_make_a_ride_too_long():
    orders = [Order("from", 40, 0, pickup=[1], deliver_to="to", max_ride=16)]
    day = Instance([*orders, Order("to", 50, 0, opens=74)], VANS)
    [route] = solve(day, policy=CAREFUL, **BUDGET).routes
    assert route.stops[1].start - route.stops[0].start <= 16


def test_a_live_day_keeps_the_margin():
    with LiveDay(Instance([], VANS), policy=CAREFUL, **BUDGET) as live:
        for order in *TIGHT, FAR[0]:
            live.add(order, time=0)
        result = live.result()
        assert not check(live.instance, result)
    assert result.vehicles == 2
    assert [own.reason for own in result.rejected] == [NEEDS_NO_MARGIN]


def test_a_live_day_sends_a_held_vehicle_earlier_by_the_margin():
    options = {"policy": CAREFUL, "commit": "late", "margin": 0}
    with LiveDay(Instance([], VANS), **options, **BUDGET) as live:
        live.add(Order("a", 40, 0, closes=120), time=0)
        assert live.result().routes[0].stops[0].depart == pytest.approx(60, abs=0.1)
