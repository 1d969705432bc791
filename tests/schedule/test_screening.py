import pytest

from gpu_dvrp import Break, Instance, Order, Vehicle, solve
from gpu_dvrp.model import reasons
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.screening import obstacles
from gpu_dvrp.schedule.state import VehicleState
from tests.support.real_fleets import FEATURES, TIMED_COSTS, mix, real_day


@pytest.mark.parametrize("seed", range(30))
def test_an_order_has_an_obstacle_only_if_no_vehicle_can_serve_it_alone(seed):
    features = FEATURES if seed % 2 else (*mix(seed), "limits")
    features = (*features, *TIMED_COSTS) if seed >= 20 else features
    day = real_day(seed, features, 60, 5, dynamic=True)
    states, now = [VehicleState.at_depot("", kind) for kind in day.vehicles], 5 * seed

    def fails(order):
        job = [own for own in day.orders if own.id in (order.id, order.partner)]
        return all(schedule(state, job, day.travel, now).violations for state in states)

    found = obstacles(day.orders, states, day.travel, now, clock=False)
    assert found.keys() == {order.id for order in day.orders if fails(order)}


LUNCH = {"breaks": [Break(30, [(210, 220)])]}


@pytest.mark.parametrize("reveal", [0, 5])
@pytest.mark.parametrize(
    ("pickup", "delivery", "van", "cause"),
    [
        ({}, {"max_ride": 20}, {}, "it is 20, and the drive alone takes 30"),
        ({"closes": 30}, {"opens": 200, "max_ride": 40}, {}, "picked up too long before"),
        ({"opens": 200, "closes": 205}, {"max_ride": 40}, LUNCH, "a break"),
        ({"opens": 200}, {}, {"last_pickup": 100}, reasons.AFTER_LAST_PICKUP),
        ({}, {"max_ride": 40}, {"last_pickup": 9}, reasons.AFTER_LAST_PICKUP),
        ({}, {"closes": 35, "max_ride": 40}, {}, reasons.CLOSED),
        ({}, {"opens": 200, "max_ride": 30}, {}, None),
        ({"opens": 200}, {"max_ride": 30}, LUNCH, None),
        ({"opens": 100}, {}, {"last_pickup": 100}, None),
    ],
)
def test_a_shipment_that_is_impossible_has_its_cause(pickup, delivery, van, cause, reveal):
    orders = [
        Order("p", 10, 0, deliver_to="d", reveal=reveal, **pickup),
        Order("d", 40, 0, reveal=reveal, **delivery),
    ]
    result = solve(Instance(orders, [Vehicle("van", 0, 0, closes=600, **van)]), iterations=10)
    assert len(result.rejected) == (2 if cause else 0)
    for rejection in result.rejected:
        assert rejection.reason.startswith(reasons.IMPOSSIBLE)
        assert cause in rejection.reason


def test_the_last_pickup_is_not_blamed_for_a_delivery():
    orders = [Order(name, 1, 0, demand=1) for name in "ab"]
    van = Vehicle("van", 0, 0, capacity=1, last_pickup=100)
    [rejection] = solve(Instance(orders, [van]), iterations=10).rejected
    assert rejection.reason == reasons.NO_ROOM
