"""Khouadjia's commitment, under which an order stays open until its vehicle gets there."""

from dataclasses import replace

import pytest

from gpu_dvrp import InputError, Instance, LiveDay, Order, Vehicle, batch, check, report, solve
from gpu_dvrp.methods import METHODS
from tests.support.days import FLAVOURS, random_day, small


def on_the_way(x):
    orders = [Order("far", 35, 0), Order("new", x, 0, reveal=15)]
    return Instance(orders, [Vehicle("v", 0, 0, closes=100)], slices=10)


class NewestFirst:
    def plan(self, snapshots, budget):
        return [[[*range(s.accepted, s.order_count), *s.plan[0]]] for s in snapshots]


def visits(result):
    return [(stop.order, stop.depart, stop.arrive) for stop in result.routes[0].stops]


@pytest.mark.parametrize(
    ("x", "commit", "expected"),
    [
        (25, "eager", [("far", 0, 35), ("new", 35, 45)]),
        (25, "arrival", [("new", 0, 25), ("far", 25, 35)]),
        (5, "arrival", [("new", 0, 20), ("far", 20, 50)]),  # not before it is known
    ],
)
def test_a_moving_vehicle_is_diverted(x, commit, expected):
    assert visits(solve(on_the_way(x), NewestFirst(), commit=commit)) == expected


def test_the_checker_allows_a_diversion_only_where_the_result_names_the_rule():
    day = on_the_way(25)
    result = solve(day, NewestFirst(), commit="arrival")
    strict = replace(result, settings=result.settings | {"commit": "eager"})
    assert check(day, strict) == ["vehicle v leaves before the order is known (order new)"]
    later = replace(day, orders=[day.orders[0], replace(day.orders[1], reveal=26)])
    assert check(later, result) == ["vehicle v arrives before the order is known (order new)"]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_its_promises_under_it(method):
    diverted = 0
    for flavour in FLAVOURS:
        day = random_day(3, flavour, 24)
        day = replace(day, vehicles=[replace(v, closes=min(v.closes, 400)) for v in day.vehicles])
        result = solve(day, method, slices=40, commit="arrival", **small(method))
        assert result.served + len(result.rejected) == 24
        diverted += bool(check(day, replace(result, settings=result.settings | {"commit": "late"})))
    assert diverted


def test_it_is_refused_where_it_has_no_meaning():
    day = on_the_way(25)
    skilled = replace(day, orders=[Order("a", 1, 1, skills=("crane",))])
    for instance, options in (day, {"loading": "depot"}), (skilled, {}):
        with pytest.raises(InputError, match="reproducing papers"):
            solve(instance, commit="arrival", **options)
    with pytest.raises(InputError, match="diverts no vehicle"):
        LiveDay(day, commit="arrival")


def test_a_report_names_it_beside_a_method_that_had_it_not(tmp_path):
    batch([on_the_way(25)], tmp_path, methods=["vns"], commit="arrival", iterations=1)
    batch([on_the_way(25)], tmp_path, methods=["dapso"], iterations=1)
    names = [row["method"] for row in report(tmp_path)]
    assert names == ["dapso (diverts=False)", "vns (diverts=True)"]
