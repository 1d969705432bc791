import pytest

from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.screening import obstacles
from gpu_dvrp.schedule.state import VehicleState
from tests.support.real_fleets import FEATURES, mix, real_day


@pytest.mark.parametrize("seed", range(20))
def test_an_order_has_an_obstacle_only_if_no_vehicle_can_serve_it_alone(seed):
    day = real_day(seed, FEATURES if seed % 2 else (*mix(seed), "limits"), 60, 5, dynamic=True)
    states, now = [VehicleState.at_depot("", kind) for kind in day.vehicles], 5 * seed

    def fails(order):
        job = [own for own in day.orders if own.id in (order.id, order.partner)]
        return all(schedule(state, job, day.travel, now).violations for state in states)

    found = obstacles(day.orders, states, day.travel, now, clock=False)
    assert found.keys() == {order.id for order in day.orders if fails(order)}
