"""The checker finds each rule of a real fleet broken."""

from dataclasses import replace

import pytest

from gpu_dvrp import Break, Instance, Order, Result, Travel, Vehicle, check
from gpu_dvrp.model.result import Rest, Return, Route, Stop

ORDERS = {
    "a": {"x": 10, "demand": [2, 3], "service": 5},
    "from": {"x": 20, "pickup": 4, "deliver_to": "to"},
    "to": {"x": 30},
}
VAN = {"capacity": [4, 3], "closes": 200, "breaks": [Break(10, [(20, 25)])], "reload": 0}
STOPS = Stop("a", 0, 10, 10), Stop("from", 15, 35, 35), Stop("to", 35, 45, 45)
ROUTE = Route("van", STOPS, Return(45, 75), (Rest(20, 30),))


def faults(a=(), van=(), route=(), routes=None, **totals):
    orders = [Order(n, y=0, **own | dict(a if n == "a" else {})) for n, own in ORDERS.items()]
    day = Instance(
        orders, [Vehicle("van", 0, 0, **VAN | dict(van))], Travel(profiles={"p": Travel(0.5)})
    )
    routes = routes or (replace(ROUTE, **dict(route)),)
    return check(day, replace(Result("day", "", "", 0, {}, 60, 1, 0, routes, (), ()), **totals))


def test_the_plan_is_valid_as_it_stands():
    assert faults(van={"time_cost": 2, "service_cost": 1, "driving_cost": 3}, cost=395) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"a": {"demand": [2, 4]}}, "carries 4 of 3 (kind of load 2)"),
        ({"a": {"pickup": 1}}, "carries 5 of 4"),
        ({"a": {"skills": ["crane"]}}, "lacks a skill"),
        ({"a": {"vehicles": ["lorry"]}}, "is not allowed"),
        ({"a": {"windows": [(0, 5), (15, 20)]}}, "between two windows"),
        ({"a": {"release": 1}}, "before the release"),
        ({"a": {"setup": 1}}, "leaves before it is free"),
        ({"route": {"breaks": ()}}, "takes 0 of 1 breaks"),
        ({"route": {"breaks": (Rest(19, 29),)}}, "outside the window"),
        ({"route": {"breaks": (Rest(20, 29),)}}, "too briefly"),
        ({"route": {"breaks": (Rest(20, 31),)}}, "travels too fast"),
        ({"route": {"breaks": (Rest(5, 15),)}}, "during a service"),
        ({"route": {"stops": (STOPS[0], STOPS[2], STOPS[1])}}, "has not picked up"),
        (
            {"routes": (replace(ROUTE, stops=STOPS[:2]), Route("van", STOPS[2:], Return(99, 199)))},
            "does not deliver",
        ),
        ({"van": {"speed_factor": 0.9}}, "travels too fast"),
        ({"van": {"profile": "p"}}, "travels too fast"),
        ({"van": {"end_x": -1, "end_y": 0}}, "travels home too fast"),
        ({"van": {"returns": False}}, "the distance is 30"),
        ({"van": {"max_distance": 59}}, "distance of 60"),
        ({"van": {"max_driving": 59}}, "drives for 60"),
        ({"van": {"max_elapsed": 74}}, "is out for 75"),
        ({"van": {"max_stops": 2}}, "makes 3 stops"),
        ({"van": {"distance_cost": 2}, "cost": 60}, "the cost is 120"),
    ],
)
def test_a_broken_rule_is_named(change, fault):
    assert fault in " ".join(faults(**change))
