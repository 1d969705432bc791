"""VROOM's whole-number ids for orders, vehicles and breaks, and its solutions read back by them."""

from collections import Counter
from dataclasses import replace
from typing import Any

from gpu_dvrp.formats.sequences import as_result
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Rejection, Result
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
    """VROOM's numeric ids. If ours are not numbers, they count from 1 and become descriptions.

    Orders that were set aside are jobs, and count after the others.
    """

    def __init__(self, instance: Instance, result: Result | None = None) -> None:
        types = {order.id: task_type(order) for order in instance.orders}
        types |= dict.fromkeys(instance._set_aside, JOB)
        own = [_number(name.removeprefix(f"{task}-")) for name, task in types.items()]
        keys = Counter(zip(types.values(), own, strict=True))
        self._has_own = None not in own and max(keys.values(), default=1) == 1
        numbers = own if self._has_own else range(1, len(own) + 1)
        self._orders = dict(zip(types, numbers, strict=True))
        self._used = [route.vehicle for route in result.routes] if result else []
        self._descriptions = instance._source.get("descriptions", {})

    def of_order(self, order: Order) -> Entry:
        description = order.extra.get("description", None if self._has_own else order.id)
        return {"id": self._orders[order.id]} | _described(description)

    def of_set_aside(self, name: str) -> Entry:
        return {"id": self._orders[name]} | _described(None if self._has_own else name)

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
    return {} if description in (None, "") else {"description": str(description)}


def is_solution(data: Any) -> bool:
    return (
        isinstance(data, dict) and "format" not in data and data.keys() >= {"routes", "unassigned"}
    )


def parse(data: Entry, instance: Instance) -> Result:
    """Read a VROOM solution, of which only the order of each route's tasks counts."""
    numbers = Numbering(instance)
    known = {(task_type(order), numbers.of_order(order)["id"]): order for order in instance.orders}
    set_aside = {(JOB, numbers.of_set_aside(name)["id"]): name for name in instance._set_aside}

    def tasks(steps: list[Entry]) -> list[tuple[str, Any]]:
        return [
            (step.get("type", JOB), step["id"]) for step in steps if step.get("type", JOB) in TASKS
        ]

    def orders(keys: list[tuple[str, Any]]) -> list[Order]:
        for kind, number in (key for key in keys if key not in known):
            if name := set_aside.get((kind, number)):
                reason = instance._set_aside[name]
                raise InputError(f"order {name} is on a route, but was set aside: {reason}")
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
        stops = {driver(r): own for r in data["routes"] if (own := orders(tasks(r["steps"])))}
        listed = orders([key for key in tasks(data["unassigned"]) if key not in set_aside])
        result = as_result(instance, stops, listed)
    except (AttributeError, KeyError, TypeError):
        raise InputError("this is no whole solution in VROOM's format") from None
    rejected = {entry.order for entry in result.rejected}
    skipped = (Rejection(*own) for own in instance._set_aside.items() if own[0] not in rejected)
    return replace(result, rejected=(*result.rejected, *skipped))
