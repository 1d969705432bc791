"""What a user's method sees of a real fleet."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from gpu_dvrp import Instance, Order, RunError, Travel, Vehicle, solve
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.solving.group import start_method
from gpu_dvrp.solving.options import Options
from tests.support.real_fleets import FEATURES, real_day


class Watching:
    """It keeps the snapshots, and leaves the planning to the default method."""

    def __init__(self):
        self.seen, self._sisr = [], start_method("sisr", Options(), choose_backend("cpu"))

    def plan(self, snapshots, budget):
        self.seen += snapshots
        return self._sisr.plan(snapshots, budget)


def snapshots_of(day, **options):
    result = solve(day, method := Watching(), iterations=20, **options)
    return method.seen, result


@pytest.mark.parametrize("features", [(), ("shipments", "prizes", "breaks"), FEATURES], ids=len)
def test_every_field_of_the_orders_and_vehicles_is_there(features):
    day = real_day(3, features, orders=12, vehicles=3, dynamic=True)
    orders, types = ({own.id: own for own in records} for records in (day.orders, day.vehicles))
    seen, result = snapshots_of(day)
    assert result.served
    for snapshot in seen:
        for name, order in zip(snapshot.orders.id, snapshot.order_details, strict=True):
            assert replace(order, place=orders[name].place) == orders[name]
        for k, name in enumerate(snapshot.vehicles.id):
            own, true = snapshot.vehicle_details[k], types[name]
            assert replace(own.type, place=true.place, end_place=true.end_place) == true
            first = np.array(orders[snapshot.orders.id[0]].site)
            way_home = day.travel.between(first, np.array(true.end_site), true.way)
            assert snapshot.legs(0, own.end, vehicle=k) == way_home


def test_a_vehicle_shows_what_it_had_done_at_that_decision():
    orders = [
        Order("p", 10, 0, pickup=[3], deliver_to="d", service=30),
        Order("d", 20, 0, demand=3),
    ]
    day = Instance(orders, [Vehicle("v", 0, 0, capacity=5, closes=100)], slices=4)
    seen, _ = snapshots_of(day, commit="eager")
    before, after = (snapshot.vehicle_details[0] for snapshot in seen[:2])
    assert (before.stops, before.deliveries, before.distance) == (0, set(), 0)
    assert (after.stops, after.deliveries, after.collected, after.distance) == (1, {"d"}, (3,), 10)


def test_the_details_tell_nothing_of_later_orders_and_change_nothing():
    def first_details(later):
        size = later + 2  # the rows of the matrix: later orders, the known one, the depot
        orders = [Order(f"late{k}", place=k, reveal=50) for k in range(later)]
        orders += [Order("known", place=later, prize=9, extra={"notes": ["fragile"]})]
        fleet = [Vehicle("v", place=later + 1, end_place=later + 1, closes=100)]
        day = Instance(orders, fleet, Travel(distance=1 - np.eye(size)), slices=2)
        [first, *_], _ = snapshots_of(day)
        first.order_details[0].extra["notes"].clear()
        assert day.orders[-1].extra == {"notes": ["fragile"]}
        with pytest.raises(FrozenInstanceError):
            first.order_details[0].prize = 0
        return first.order_details, first.vehicle_details, first.vehicle_details[0].type.end_site

    assert first_details(1) == first_details(5)


def test_a_plan_that_breaks_a_rule_of_a_real_fleet_is_refused():
    class Careless:
        def plan(self, snapshots, budget):
            return [[[0], []]]

    fleet = [Vehicle("plain", 0, 0), Vehicle("cool", 0, 0, skills=["fridge"])]
    with pytest.raises(RunError, match="plain may not serve order a"):
        solve(Instance([Order("a", 1, 0, skills=["fridge"])], fleet), Careless())
