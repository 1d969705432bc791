from dataclasses import replace

import pytest

from gpu_dvrp import Instance, Order, RunError, Travel, Vehicle, check, solve
from gpu_dvrp.model.result import Rejection, Return
from tests.support.days import FLAVOURS, random_day


class Appending:
    """Every new order goes to the end of the first route."""

    def __init__(self, change=lambda plan: plan):
        self.change, self.seen = change, []

    def plan(self, snapshots, budget):
        self.seen += snapshots
        return [
            self.change([[*s.plan[0], *range(s.accepted, s.order_count)], *s.plan[1:]])
            for s in snapshots
        ]


def day(*orders, **vehicle):
    return Instance(orders, [Vehicle("v", 0, 0, **{"closes": 100} | vehicle)], slices=10)


def departures(result):
    return [stop.depart for route in result.routes for stop in route.stops]


@pytest.mark.parametrize(
    ("reveal", "options", "known"),
    [
        (21, {}, 30),
        (20, {}, 20),
        (21, {"slices": "events"}, 21),
        (21, {"cutoff": 0.2}, 0),
        (20, {"cutoff": 0.2}, 20),
        (21, {"static": True}, 0),
    ],
)
def test_an_order_is_known_at_the_first_decision_after_its_reveal(reveal, options, known):
    result = solve(day(Order("a", 3, 4, reveal=reveal)), Appending(), commit="eager", **options)
    assert departures(result) == [known]


def test_late_holds_a_vehicle_until_the_margin():
    one = day(Order("a", 3, 4, service=10))  # it must leave by 80
    assert departures(solve(one, Appending(), margin=0.04)) == [70]  # the slice that holds 76
    assert departures(solve(one, Appending(), margin=0.04, slices="events")) == [76]
    assert departures(solve(one, Appending(), slices="events")) == [78]


def test_an_eager_vehicle_waits_at_its_last_stop_for_more():
    result = solve(day(Order("a", 3, 4), Order("b", 6, 8, reveal=50)), Appending(), commit="eager")
    assert (departures(result), result.distance, result.vehicles) == ([0, 50], 20, 1)


def test_a_vehicle_under_way_is_not_diverted():
    method = Appending()
    solve(day(Order("a", 30, 0), Order("b", 1, 0, reveal=10)), method, commit="eager")
    assert method.seen[1].orders.id.tolist() == ["b"]
    assert method.seen[1].vehicles.free_at.tolist() == [30]


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (Order("x", 1, 0, demand=11), "impossible for any vehicle: its demand of 11 exceeds"),
        (Order("x", 9, 0, closes=5), "impossible for any vehicle: it cannot be reached"),
        (Order("x", 60, 0), "impossible for any vehicle: no vehicle could serve it and be back"),
        (Order("x", 40, 0), "impossible for any vehicle: a trip to it alone"),
        (Order("x", 1, 0, reveal=150), "impossible for any vehicle"),
        (Order("x", 1, 0, demand=6, reveal=10), "no room was found"),
    ],
)
@pytest.mark.parametrize("method", ["sisr", "2mpso"])
def test_a_rejection_says_why_and_the_rest_is_served(order, reason, method):
    instance = day(Order("a", 3, 4, demand=6), order, capacity=10, max_duration=70)
    result = solve(instance, method, iterations=2)
    assert result.served == 1
    assert [(entry.order, entry.reason[: len(reason)]) for entry in result.rejected] == [
        ("x", reason)
    ]


def test_in_a_matrix_an_order_may_be_in_reach_by_a_detour_only():
    orders = [Order("a", place=1), Order("b", place=2, closes=5)]
    travel = Travel(distance=[[0, 1, 50], [1, 0, 1], [1, 1, 0]])
    assert solve(Instance(orders, [Vehicle("v", place=0)], travel), iterations=50).distance == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda plan: [plan[0][-1:]], "dropped accepted order a"),
        (lambda plan: [plan[0] * 2], "repeats an order"),
        (lambda plan: [], "planned 0 of 1"),
        (lambda plan: plan, "carries 12 of 10"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_refused(change, message):
    instance = day(Order("a", 3, 4, demand=6), Order("b", 1, 1, demand=6, reveal=9), capacity=10)
    with pytest.raises(RunError, match=message):
        solve(instance, Appending(change))


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_result_repeats_from_its_settings(flavour):
    instance = random_day(1, flavour)
    first = solve(instance, iterations=50, seed=4, commit="eager", round="dimacs")
    options = {k: v for k, v in first.settings.items() if k not in ("read", "digest")}
    assert solve(instance, first.method, seed=first.seed, **options).routes == first.routes


def with_stop(result, **changes):
    [route] = result.routes
    stops = (replace(route.stops[0], **changes), *route.stops[1:])
    return replace(result, routes=(replace(route, stops=stops),))


def with_route(result, **changes):
    return replace(result, routes=(replace(result.routes[0], **changes),))


@pytest.mark.parametrize(
    ("tamper", "fault"),
    [
        (lambda r: with_stop(r, depart=9), "before the order is known"),
        (lambda r: with_stop(r, arrive=14), "too fast"),
        (lambda r: with_stop(r, start=19), "too early"),
        (lambda r: with_stop(r, start=41), "is late"),
        (lambda r: with_stop(r, start=30), "before it is free"),
        (lambda r: with_stop(r, order="z"), "not in the instance"),
        (lambda r: with_stop(r, order="b"), "listed 0 times"),
        (lambda r: with_route(r, vehicle="v-2"), "not in the fleet"),
        (lambda r: with_route(r, back=Return(95, 105)), "after closing"),
        (lambda r: with_route(r, back=Return(95, 96)), "home too fast"),
        (lambda r: replace(r, routes=r.routes * 2), "may not reload"),
        (lambda r: replace(r, distance=19.9), "distance is 20"),
        (lambda r: replace(r, vehicles=2), "number of vehicles"),
        (lambda r: replace(r, rejected=(Rejection("a", ""),)), "no reason"),
    ],
)
def test_the_checker_finds_each_broken_rule(tamper, fault):
    instance = day(Order("a", 3, 4, opens=20, closes=40, reveal=5), Order("b", 6, 8, reveal=6))
    result = solve(instance, Appending(), commit="eager")
    assert check(instance, result) == []
    assert any(fault in line for line in check(instance, tamper(result)))


@pytest.mark.parametrize(
    ("limit", "fault"),
    [({"capacity": 1}, "carries 2 of 1"), ({"max_duration": 9}, "works 10 of 9")],
)
def test_the_checker_finds_an_overfull_trip(limit, fault):
    order = Order("a", 3, 4, demand=2)
    assert check(day(order, **limit), solve(day(order), Appending())) == [f"vehicle v {fault}"]
