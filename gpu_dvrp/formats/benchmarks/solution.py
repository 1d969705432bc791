"""CVRPLIB solution files, and PyVRP's: the depots are numbered from 0, and the orders after them.

Where vehicles differ, route k is vehicle k's. A depot within a route is a reload.
"""

import re
from dataclasses import replace

from gpu_dvrp.formats.benchmarks.sections import Line, numbered_lines
from gpu_dvrp.formats.sequences import as_result
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.state import VehicleState

_ROUTE = re.compile(r"route\s*#?\s*\d+\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\s*:?\s*(\S+)", re.IGNORECASE)
_REJECTED = "Rejected:"
_REMARK = re.compile(r"#.*|(?!route|cost)[a-z][a-z_ ]*[: ].*", re.IGNORECASE)  # such as "Time 2.5"
PYVRP_SCALES = {"exact": 1000, "dimacs": 10}  # it states costs in its own integers
CENTS = 100  # in which its mixed fleets' files give rates, though their solutions do not
UNROUNDED = 2e-6  # what their costs, which are of unrounded distances, may differ by


def require_expressible(instance: Instance) -> None:
    if any(vehicle_type.count is None for vehicle_type in instance.vehicles[:-1]):
        raise InputError(
            "a .sol file cannot number vehicles after a kind without a count; use a .json result"
        )


def _depots(instance: Instance) -> list[Site]:
    return list(instance._source.get("depots") or dict.fromkeys(v.site for v in instance.vehicles))


def _is_numbered(instance: Instance) -> bool:
    return len(instance.vehicles) > 1 or any(
        order.vehicles is not None for order in instance.orders
    )


def _numbered_vehicles(instance: Instance, least: int) -> list[tuple[str, Vehicle]]:
    """Each vehicle in turn, and beyond the fleet's last if more are asked for."""
    *others, last = instance.vehicles
    numbered = [
        (vehicle_type.name(k + 1), vehicle_type)
        for vehicle_type in others
        for k in range(vehicle_type.count or 0)
    ]
    count = max(last.count or 0, least - len(numbered))
    names = replace(last, count=None) if count > 1 else last
    return numbered + [(names.name(k + 1), last) for k in range(count)]


def render(instance: Instance, result: Result) -> str:
    require_expressible(instance)
    depots, by_vehicle = _depots(instance), dict[str, list[int]]()
    customer = {order.id: k for k, order in enumerate(instance.orders, len(depots))}
    for route in result.routes:
        stops, vehicle_type = (
            by_vehicle.setdefault(route.vehicle, []),
            instance.vehicle(route.vehicle),
        )
        stops += [depots.index(vehicle_type.site)] if stops and vehicle_type else []
        stops += (customer[stop.order] for stop in route.stops)
    routes, cost = list(by_vehicle.values()), result.distance
    if _is_numbered(instance):
        count = len(routes)
        while (
            by_vehicle.keys() - {name for name, _ in _numbered_vehicles(instance, count)}
            and count < 2**20
        ):
            count *= 2
        routes = [by_vehicle.get(name, []) for name, _ in _numbered_vehicles(instance, count)]
        cost += result.fixed_cost
    lines = [f"Route #{k}: {' '.join(map(str, own))}".strip() for k, own in enumerate(routes, 1)]
    lines.append(f"Cost {cost if result.cost is None else result.cost:.12g}")
    # An order that was set aside has no number. Reading the file rejects it again.
    if rejected := [
        customer[e.order] for e in result.rejected if e.order not in instance._set_aside
    ]:
        lines.append(f"{_REJECTED} {' '.join(map(str, rejected))}")
    return "\n".join(lines) + "\n"


def parse(text: str, instance: Instance) -> Result:
    require_expressible(instance)
    routes: list[tuple[Line, str]] = []
    stated, rejected, depots = None, [], _depots(instance)
    for line in numbered_lines(text):
        if route := _ROUTE.fullmatch(line.text):
            routes += [(line, route[1])] if route[1].strip() or _is_numbered(instance) else []
        elif line.text.startswith(_REJECTED):
            rejected += _stops(line, line.text.removeprefix(_REJECTED), instance, depots, None)
        elif cost := _COST.fullmatch(line.text):
            stated = line.amount(cost[1], "the cost"), len(cost[1].partition(".")[2])
        elif not _REMARK.fullmatch(line.text):
            raise line.fail(f"expected a route or the cost, not {line.text[:40]!r}")
    if stated is None:
        raise InputError("the file ends without a Cost; is it cut off?", text.count("\n") + 1)
    stops = {
        VehicleState.at_depot(name, vehicle_type): _stops(
            line, words, instance, depots, vehicle_type
        )
        for (line, words), (name, vehicle_type) in zip(
            routes, _numbered_vehicles(instance, len(routes)), strict=False
        )
        if words.strip()
    }
    return _with_cost(instance, as_result(instance, stops, list(filter(None, rejected))), *stated)


def _with_cost(instance: Instance, result: Result, stated: float, decimals: int) -> Result:
    """A cost that agrees in no reading replaces the true one, for `check` to find."""
    slack = 10.0**-decimals * (1 if decimals else 0.5)  # a cost is stated to a few decimals only
    costs = (
        [result.distance, result.distance + result.fixed_cost]
        if result.cost is None
        else [result.cost]
    )
    scales = {1.0: 0.0, PYVRP_SCALES.get(instance.travel.rounding, 1): 0.0}
    scales |= {1 / CENTS: UNROUNDED} if len(instance.vehicles) > 1 else {}
    for scale, share in scales.items():
        if any(abs(cost * scale - stated) < slack + share * stated for cost in costs):
            if scale != 1:
                log.info("The file states its cost times %g, as PyVRP's collection does", scale)
            return result
    if result.cost is None and not _is_numbered(instance):
        return replace(result, distance=stated)
    return replace(result, cost=stated)


def _stops(
    line: Line, words: str, instance: Instance, depots: list[Site], vehicle_type: Vehicle | None
) -> list[Order | None]:
    reloads = vehicle_type is not None and vehicle_type.reload is not None
    numbers = [
        line.whole(word, "a customer", 0 if reloads else len(depots)) for word in words.split()
    ]
    if max(numbers, default=0) >= len(depots) + len(instance.orders):
        raise line.fail(f"the instance has no customer {max(numbers)}")
    if vehicle_type and any(k < len(depots) and depots[k] != vehicle_type.site for k in numbers):
        raise line.fail("a reload at another depot than the vehicle's own is not supported")
    return [instance.orders[k - len(depots)] if k >= len(depots) else None for k in numbers]
