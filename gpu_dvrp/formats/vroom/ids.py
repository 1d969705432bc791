"""VROOM's whole-number ids for orders, vehicles and breaks, and its solutions read back by them."""

from collections import Counter
from typing import Any

from gpu_dvrp.formats.sequences import as_result
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.state import VehicleState

TASKS = JOB, PICKUP, DELIVERY = "job", "pickup", "delivery"
Entry = dict[str, Any]


def task_type(order: Order) -> str:
    return JOB if order.partner is None else DELIVERY if order.deliver_to is None else PICKUP


def _number(name: str | None) -> int | None:
    is_plain = name and name.isascii() and name.isdecimal() and len(name) < 21
    return int(name) if name and is_plain and str(int(name)) == name else None


class Numbering:
    """VROOM's numeric ids. If ours are not numbers, they count from 1 and become descriptions."""

    def __init__(self, instance: Instance, result: Result | None = None) -> None:
        own = [_number(order.id.removeprefix(f"{task_type(order)}-")) for order in instance.orders]
        keys = Counter(zip(map(task_type, instance.orders), own, strict=True))
        self._has_own = None not in own and max(keys.values(), default=1) == 1
        numbers = own if self._has_own else range(1, len(own) + 1)
        self._orders = {order.id: k for order, k in zip(instance.orders, numbers, strict=True)}
        self._used = [route.vehicle for route in result.routes] if result else []
        self._descriptions = instance._source.get("descriptions", {})

    def of_order(self, order: Order) -> Entry:
        description = order.extra.get("description", None if self._has_own else order.id)
        return {"id": self._orders[order.id]} | _described(description)

    def of_vehicle(self, name: str) -> Entry:
        if None in map(_number, self._used):
            return {"vehicle": self._used.index(name) + 1, "description": name}
        return {"vehicle": _number(name)} | _described(self._descriptions.get(name))

    def of_breaks(self, kind: Vehicle) -> list[Entry]:
        return [
            {"id": k if (own := _number(pause.id)) is None else own}
            | _described(self._descriptions.get((kind.id, pause.id)))
            for k, pause in enumerate(kind.breaks, 1)
        ]


def _described(description: Any) -> Entry:
    return {} if description is None else {"description": str(description)}


def is_solution(data: Any) -> bool:
    return (
        isinstance(data, dict) and "format" not in data and data.keys() >= {"routes", "unassigned"}
    )


def parse(data: Entry, instance: Instance) -> Result:
    """Read a VROOM solution, of which only the order of each route's tasks counts."""
    numbers = Numbering(instance)
    known = {(task_type(order), numbers.of_order(order)["id"]): order for order in instance.orders}

    def orders(steps: list[Entry]) -> list[Order]:
        keys = [
            (step.get("type", JOB), step["id"]) for step in steps if step.get("type", JOB) in TASKS
        ]
        for kind, number in (key for key in keys if key not in known):
            raise InputError(f"the day has no {kind} {number}")
        return [known[key] for key in keys]

    def driver(route: Entry) -> VehicleState:
        for name in str(route.get("description")), str(route["vehicle"]):
            if (kind := instance.vehicle(name)) and (
                name == str(route["vehicle"]) or not _number(name)
            ):
                return VehicleState.at_depot(name, kind)
        raise InputError(f"the day has no vehicle {route['vehicle']}")

    try:
        stops = {driver(route): own for route in data["routes"] if (own := orders(route["steps"]))}
        return as_result(instance, stops, orders(data["unassigned"]))
    except (AttributeError, KeyError, TypeError):
        raise InputError("this is no whole solution in VROOM's format") from None
