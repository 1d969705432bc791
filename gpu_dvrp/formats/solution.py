"""CVRPLIB solution files. Customer k is an instance's k-th order, whatever its own id."""

import math
import re
from collections import deque
from dataclasses import replace

from gpu_dvrp.day.dispatcher import Dispatcher
from gpu_dvrp.day.driver import Driver
from gpu_dvrp.day.rules import Rules
from gpu_dvrp.formats.sections import Line, numbered_lines
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance, Order
from gpu_dvrp.model.result import Rejection, Result

_ROUTE = re.compile(r"route\s*#?\s*\d+\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\s*:?\s*(\S+)", re.IGNORECASE)
_REJECTED = "Rejected:"
_REMARK = re.compile(r"#.*|(?!route|cost)[a-z][a-z_ ]*[: ].*", re.IGNORECASE)  # such as "Time 2.5"


def require_expressible(instance: Instance) -> None:
    if len(instance.vehicles) > 1 or instance.vehicles[0].reload is not None:
        raise InputError("a .sol file cannot say which vehicle makes a trip; use a .json result")


def render(instance: Instance, result: Result) -> str:
    require_expressible(instance)
    customer = {order.id: str(k) for k, order in enumerate(instance.orders, 1)}
    lines = [
        f"Route #{k}: {' '.join(customer[stop.order] for stop in route.stops)}"
        for k, route in enumerate(result.routes, 1)
    ]
    lines.append(f"Cost {result.distance:.12g}")
    if result.rejected:
        lines.append(f"{_REJECTED} {' '.join(customer[entry.order] for entry in result.rejected)}")
    return "\n".join(lines) + "\n"


def parse(text: str, instance: Instance) -> Result:
    """The routes with the earliest times, as a static result that `check` can judge."""
    require_expressible(instance)
    routes: list[list[Order | None]] = []
    stated, rejected = None, []
    for line in numbered_lines(text):
        if route := _ROUTE.fullmatch(line.text):
            routes += [[*_orders(line, route[1], instance)]] if route[1].strip() else []
        elif line.text.startswith(_REJECTED):
            rejected += _orders(line, line.text.removeprefix(_REJECTED), instance)
        elif cost := _COST.fullmatch(line.text):
            stated = line.amount(cost[1], "the cost"), len(cost[1].partition(".")[2])
        elif not _REMARK.fullmatch(line.text):
            raise line.fail(f"expected a route or the cost, not {line.text[:40]!r}")
    if stated is None:
        raise InputError("the file ends without a Cost; is it cut off?", text.count("\n") + 1)

    [kind], dispatcher = instance.vehicles, Dispatcher(instance, Rules(), seed=0)
    several = replace(kind, count=None) if len(routes) > 1 else kind
    stops = {Driver.at_depot(several.name(k), kind): r for k, r in enumerate(routes, 1)}
    for driver, legs in dispatcher.timetables(stops, next_decision=math.inf).items():
        driver.ahead = deque(legs)
        while driver.ahead:
            driver.commit()
    distance = math.fsum(driver.driven for driver in stops)
    agrees = abs(distance - stated[0]) < 10.0 ** -stated[1] * (1 if stated[1] else 0.5)
    return Result(
        instance=instance.name,
        method="unknown",
        backend="unknown",
        seed=0,
        settings={"static": True},
        distance=distance if agrees else stated[0],  # a cost is stated to a few decimals only
        vehicles=len(routes),
        seconds=0.0,
        routes=tuple(route for driver in stops for route in driver.routes),
        rejected=tuple(Rejection(order.id, "listed as rejected") for order in rejected),
        decisions=(),
        fixed_cost=kind.fixed_cost * len(routes),
    )


def _orders(line: Line, words: str, instance: Instance) -> list[Order]:
    customers = [line.whole(word, "a customer", 1) for word in words.split()]
    if max(customers, default=0) > len(instance.orders):
        raise line.fail(f"the instance has no customer {max(customers)}")
    return [instance.orders[k - 1] for k in customers]
