import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

import gpu_dvrp
from gpu_dvrp import Break, Instance, Order, Travel, Vehicle
from gpu_dvrp.checker.result import check
from gpu_dvrp.model.result import Result, Return, Route, Stop
from gpu_dvrp.schedule.least_waiting import with_least_waiting
from gpu_dvrp.schedule.trips import priced_totals
from tests.support.real_fleets import FEATURES, mix, real_day, soft_mix


def random_route(seed, ride_limits=False):
    """A day on a line, with a timetable that waits here and there and is the earliest."""
    rng = random.Random(seed)
    names = [name for k in range(rng.randint(1, 4)) for name in (f"s{k}", f"s{k}")]
    names += [f"j{k}" for k in range(rng.randint(0, 3))]
    rng.shuffle(names)
    orders, stops, left, clock, at = [], [], {}, 0, 0
    for name in names:
        x, service, wait = rng.randint(1, 20), rng.randint(0, 4), rng.choice([0, 0, 15, 70])
        start = clock + abs(x - at) + wait
        own = {"opens": start if wait else 0, "closes": start + rng.choice([0, 9, 40, 999, 999])}
        own |= {"late_after": start + rng.randint(-9, 60)} if rng.random() < 0.2 else {}
        if name in left:
            own["max_ride"] = start - left[name] + (rng.randint(0, 9) if ride_limits else math.inf)
            name += "+"
        elif name[0] == "s":
            own |= {"pickup": 1, "deliver_to": f"{name}+"}
        orders.append(Order(name, x, 0, service=service, **own))
        stops.append(Stop(name, start - abs(x - at), start, start))
        left[name], clock, at = start + service, start + service, x
    pickups = [stop.start for stop, order in zip(stops, orders, strict=True) if order.is_pickup]
    van = Vehicle("van", 0, 0, last_pickup=max(pickups) + rng.choice([20, 999]))
    return Instance(orders, [van]), Route("van", tuple(stops), Return(clock, clock + at))


def as_checked(day, route):
    distance = sum(abs(a - b) for a, b in pairwise([0, *(order.x for order in day.orders), 0]))
    totals = priced_totals(day, [route], ())
    result = Result("", "", "", 0, {"static": True}, distance, 1, 0, (route,), (), (), **totals)
    assert not check(day, result)
    return result


def on_board(day, routes):
    starts = {stop.order: stop.start for route in routes for stop in route.stops}
    pickups = [order for order in day.orders if order.deliver_to in starts]
    return sum(starts[order.deliver_to] - starts[order.id] for order in pickups)


def by_linear_program(day, route):
    """The latest first start, and with it the least time on board."""
    orders, van, unit = day.orders, day.vehicles[0], np.eye(len(day.orders))
    index = {order.id: k for k, order in enumerate(orders)}
    rows = [
        (unit[k] - unit[k + 1], -a.service - abs(a.x - b.x))
        for k, (a, b) in enumerate(pairwise(orders))
    ]
    rows.append((unit[-1], route.back.arrive - orders[-1].service - orders[-1].x))
    rides, bounds = np.zeros(len(orders)), []
    for k, (order, stop) in enumerate(zip(orders, route.stops, strict=True)):
        due = math.inf if order.late_after is None else max(order.late_after, stop.start)
        bounds.append([order.opens, min(order.closes, due)])
        if order.deliver_to:
            rides += (ride := unit[index[order.deliver_to]] - unit[k])
            rows += [(unit[k], van.last_pickup), (ride, min(order.service + order.max_ride, 1e6))]
    limits = dict(zip(["A_ub", "b_ub"], zip(*rows, strict=True), strict=True))
    bounds[0][0] = first = -linprog(-unit[0], bounds=bounds, **limits).fun
    return first, linprog(rides, bounds=bounds, **limits).fun


@pytest.mark.parametrize("ride_limits", [False, True])
def test_the_start_and_the_rides_are_those_of_a_linear_program(ride_limits):
    missed = 0
    for seed in range(200):
        day, route = random_route(seed, ride_limits)
        [later] = with_least_waiting(day, [route])
        first, least = by_linear_program(day, route)
        assert as_checked(day, later).cost == as_checked(day, route).cost
        assert later.back == route.back
        assert later.stops[0].start == pytest.approx(first)
        assert on_board(day, [later]) <= on_board(day, [route])
        missed += on_board(day, [later]) > least + 1e-6
    assert missed <= (4 if ride_limits else 0)


def test_legs_that_have_begun_keep_their_times():
    for seed in range(200):
        day, route = random_route(seed, ride_limits=True)
        begun = route.stops[:2]
        [later] = with_least_waiting(day, [route], since=begun[-1].depart + 0.5)
        assert later.stops[:2] == begun
        assert as_checked(day, later).cost == as_checked(day, route).cost


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_constraints_keeps_its_rules_its_ends_and_its_cost(seed):
    features = FEATURES, (*mix(seed), "gaps", "breaks"), soft_mix(seed)
    day = real_day(seed, features[seed % 3], 10, 3)
    early, late = (gpu_dvrp.solve(day, iterations=30, commit=rule) for rule in ("eager", "late"))
    assert (late.cost or late.distance) == pytest.approx(early.cost or early.distance)
    ends = [{route.vehicle: route.back.arrive for route in own.routes} for own in (early, late)]
    assert ends[0] == ends[1]
    for before, after in zip(early.routes, late.routes, strict=True):
        assert all(a.depart <= b.depart for a, b in zip(before.stops, after.stops, strict=True))


def passenger(*others, windows=(), **van):
    """Someone ten minutes from the depot, who is due twenty minutes further on at 900."""
    ride = [
        Order("home", 10, 0, service=2, pickup=1, deliver_to="clinic", windows=windows),
        Order("clinic", 30, 0, opens=900, closes=930),
    ]
    return Instance([*others, *ride], [Vehicle("van", 0, 0, opens=360, closes=1200, **van)])


def fetched(day, **options):
    [route] = gpu_dvrp.solve(day, iterations=50, **options).routes
    return next(stop.start for stop in route.stops if stop.order == "home")


BAKERY, LUNCH = Order("bakery", 5, 0, closes=400), [Break(30, [(720, 750)])]


@pytest.mark.parametrize(
    ("day", "start"),
    [
        (passenger(), 878),
        (passenger(BAKERY), 878),
        (passenger(breaks=LUNCH), 878),
        (passenger(BAKERY, breaks=LUNCH), 878),
        (passenger(BAKERY, breaks=[Break(30, [(860, 865)])]), 848),
        (passenger(BAKERY, windows=[(400, 420), (800, 820), (890, 900)]), 820),
    ],
)
def test_a_passenger_is_fetched_no_earlier_than_needed(day, start):
    assert fetched(day) == start


def test_breaks_before_the_first_stop_are_put_off_with_the_start():
    van = Vehicle("van", 0, 0, breaks=[Break(10, [(100, 150)]), Break(30, [(300, 400)])])
    [route] = gpu_dvrp.solve(Instance([Order("shop", 20, 0, opens=500)], [van])).routes
    assert [route.stops[0].depart, *(rest.start for rest in route.breaks)] == [480, 150, 300]


def test_a_dynamic_day_is_retimed_after_its_last_slice():
    assert fetched(passenger(), slices=2) == 878


def test_eager_commitment_and_the_papers_methods_still_leave_at_once():
    assert fetched(passenger(), commit="eager") == 370
    orders = [Order("home", 10, 0, closes=800), Order("clinic", 30, 0, opens=900)]
    day = replace(passenger(), orders=orders, travel=Travel())
    assert fetched(day) == 800
    assert fetched(day, method="alns", commit="late") == 370
