"""A late vehicle's limits are widened just enough for a search to start from its plan."""

import pytest

from gpu_dvrp import Instance, LiveDay, Order, Travel, Vehicle
from gpu_dvrp.schedule.relaxing import stretch
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from tests.support.launches import watch_kernels


@pytest.mark.parametrize("prices_lateness", [False, True])
def test_each_limit_is_widened_to_what_the_plan_needs(prices_lateness):
    van = Vehicle("van", 0, 0, closes=50, max_driving=70, last_pickup=15)
    state = VehicleState.at_depot("van", van)
    state.rides, state.cargo = {"old": 5}, state.cargo._replace(deliveries=frozenset({"old"}))
    stops = [
        Order("old", 10, 0, picked_up_at="gone", max_ride=30),
        Order("from", 20, 0, deliver_to="to", max_ride=12, closes=99),
        Order("to", 40, 0, picked_up_at="from", max_ride=12, closes=35, late_after=36),
    ]
    wider = stretch(state, schedule(state, stops, Travel(), 0).legs, 1, prices_lateness)
    assert not schedule(state, wider, Travel(), 0).violations
    own = state.vehicle_type
    assert (own.closes, own.last_pickup, state.rides) == (81, 21, {"old": 11})
    assert own.max_driving == pytest.approx(81, abs=1e-3)
    assert [(stop.closes, stop.max_ride) for stop in wider[1:]] == [(99, 21), (41, 21)]
    late_after = [own.late_after, *(stop.late_after for stop in wider)]
    assert late_after == ([50, None, None, 35] if prices_lateness else [None, None, None, 36])


def test_a_live_day_prices_a_delay_with_the_kernels_that_it_has_prepared(cpu, monkeypatch):
    prepared, launched = watch_kernels(cpu, monkeypatch)
    with LiveDay(Instance([], [Vehicle("van", 0, 0, closes=200)]), backend="cpu") as live:
        ready = set(prepared)
        live.add(Order("a", 10, 0, closes=11), time=0)
        live.add(Order("b", 20, 0, closes=25), time=0)
        live.add(Order("c", 30, 0, closes=35), time=0)
        live.done("a", time=40)
        live.add(Order("d", 40, 0), time=41)
        assert not live.result().rejected
    assert "anneal_rich" in launched
    assert launched <= ready
