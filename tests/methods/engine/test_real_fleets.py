"""The default method under every constraint of real fleets. `solve` checks each result."""

from dataclasses import replace

import pytest

import gpu_dvrp
from gpu_dvrp import Break, Evaluator, InputError, Instance, Order, Vehicle, solve
from gpu_dvrp.methods import METHODS
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support.brute_force import objective, optimum
from tests.support.days import random_day
from tests.support.real_fleets import FEATURES, mix, real_day

MIXES = [*((feature,) for feature in FEATURES), *map(mix, range(30)), *[tuple(FEATURES)] * 4]


@pytest.mark.parametrize(("seed", "features"), list(enumerate(MIXES)))
def test_a_tiny_day_gets_its_optimum(seed, features):
    is_slow = len({"reloads", "breaks", "hourly", "elapsed"} & {*features}) > seed % 2
    day = real_day(seed, features, orders=5 if is_slow or "reloads" in features else 7)
    assert objective(day, solve(day, iterations=2000, seed=seed)) == optimum(day)


@pytest.mark.parametrize("seed", range(24))
def test_a_dynamic_day_keeps_every_rule_and_serves_most(seed):
    day = real_day(seed, FEATURES if seed % 4 == 0 else mix(seed), 24, 9, dynamic=True)
    options = {"commit": ("late", "eager")[seed % 2], "slices": (7, "events", 20)[seed % 3]}
    result = solve(day, iterations=60, move_cost=seed % 5 == 0, **options)
    assert result.served >= solve(day, iterations=60, static=True).served / 3


@pytest.mark.parametrize("chosen", [{"part": 20}, {"chains": 8, "group": 4}])
@pytest.mark.parametrize("seed", range(4))
def test_parts_and_groups_keep_the_rules_too(seed, chosen):
    day = real_day(seed, FEATURES if seed % 2 else mix(seed), 100, 40, dynamic=seed > 1)
    whole, other = (solve(day, iterations=300, parameters=own) for own in ({}, chosen))
    assert objective(day, other)[1] <= objective(day, whole)[1] + 10


def test_a_batch_of_plain_and_other_days_gives_each_its_own_routes(cpu):
    days = [real_day(1, dynamic=True), random_day(1, "windows"), real_day(2, ("prizes",), 9)]
    together = dict(solve_together([(d, 1) for d in days], "sisr", Options(iterations=40), cpu))
    assert [together[k].routes for k in range(3)] == [solve(d, iterations=40).routes for d in days]


def test_a_hidden_orders_constraints_change_nothing_decided_before_it():
    day = random_day(3, "windows", 20)
    last = max(day.orders, key=lambda order: order.reveal)
    other = replace(day, orders=[replace(o, priority=5) if o is last else o for o in day.orders])
    one, two = (solve(own, iterations=40, slices="events").decisions for own in (day, other))
    earlier = [[d.plans for d in own if d.time < last.reveal] for own in (one, two)]
    assert earlier[0] == earlier[1] != []


def test_goods_stay_with_the_vehicle_that_picked_them_up():
    orders = [
        Order("from", 1, 0, pickup=5, deliver_to="to"),
        Order("to", 99, 0, opens=200),
        Order("later", 98, 0, reveal=50, skills=["crane"]),
    ]
    fleet = [
        Vehicle("west", 0, 0, closes=900),
        Vehicle("east", 300, 0, closes=900, skills=["crane"]),
    ]
    fleet[0] = replace(fleet[0], closes=310)
    orders[0] = replace(orders[0], closes=20)
    result = solve(Instance(orders, fleet), iterations=50)
    routes = {route.vehicle: [stop.order for stop in route.stops] for route in result.routes}
    assert routes == {"west": ["from", "to"], "east": ["later"]}


def test_a_held_vehicle_takes_its_lunch_and_works_on_in_the_afternoon():
    van = Vehicle("van", 0, 0, opens=480, closes=1020, breaks=[Break(30, [(720, 780)])])
    orders = [Order("early", 10, 0, closes=540), Order("late", 20, 0, reveal=900)]
    [route] = solve(Instance(orders, [van]), iterations=10).routes
    assert [stop.order for stop in route.stops] == ["early", "late"]
    assert [(rest.start, rest.end) for rest in route.breaks] == [(720, 750)]


def test_vehicles_come_first_where_one_costs_more_than_any_detour():
    """Two vans serve their own sides for 80. One alone has to cross for every window."""
    orders = [Order(k, (-1) ** k * 20, 0, opens=20 + 41 * k, closes=21 + 41 * k) for k in range(12)]
    day = Instance(orders, [Vehicle("", 0, 0, count=12, fixed_cost=10_000)])
    assert solve(day, iterations=2000).vehicles == 1


@pytest.mark.parametrize(
    ("order", "vehicle", "reason"),
    [
        ({"skills": ["crane"]}, {}, "no vehicle in service may serve it; it needs crane"),
        ({"vehicles": ["lorry"]}, {}, "it is for lorry"),
        ({"demand": [1, 9]}, {"capacity": [5, 5]}, "exceeds the largest capacity: 9 of 5"),
        ({"release": 50, "closes": 55}, {}, "cannot be reached before it closes at 55"),
        ({}, {"max_distance": 15}, "needs 20, where max_distance is 15"),
        ({"prize": 19}, {}, "it is optional"),
    ],
)
def test_a_rejection_names_its_cause(order, vehicle, reason):
    day = Instance([Order("a", 10, 0, **order)], [Vehicle("van", 0, 0, **vehicle)])
    [rejection] = solve(day, iterations=20).rejected
    assert reason in rejection.reason


def test_a_named_vehicle_of_a_large_kind_is_offered():
    day = Instance([Order("a", 1, 0, vehicles=["van-40"])], [Vehicle("van", 0, 0, count=50)])
    assert [route.vehicle for route in solve(day, iterations=5).routes] == ["van-40"]


@pytest.mark.parametrize("feature", sorted({*FEATURES} - {"windows", "reloads"}))
def test_other_methods_and_the_evaluator_refuse_by_name(feature):
    day = real_day(4, (feature,), 12, 6)
    names = "|".join(gpu_dvrp.methods.constraints.OF_RICH_MODEL)
    for method in METHODS.keys() - {"sisr"}:
        with pytest.raises(InputError, match=f"does not support ({names})"):
            solve(day, method)
    with pytest.raises(InputError, match=f"does not support ({names})"):
        Evaluator(day).evaluate(tours=[range(12)])
