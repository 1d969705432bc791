"""The single vehicles of a fleet that get records, and which orders each may serve."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.packing.members import ALLOWED, BARRED, NAMED
from cuda_kernels.simulation.records import LEG, VEHICLE, VEHICLE_WORDS
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.simulation.columns.fixed_point import Fixed, Lists, fill

UNNAMED = "\0"  # stands for any vehicle of a type that no order names


class FleetRecords:
    """Of each type as many vehicles as there are orders, and any that an order names."""

    def __init__(self, fleet: Sequence[Vehicle], orders: Sequence[Order]) -> None:
        firsts: dict[Any, int] = {}  # single vehicles that are alike make one group
        keys = (v.traits if v.count == 1 else k for k, v in enumerate(fleet))
        self.groups = [firsts.setdefault(key, k) for k, key in enumerate(keys)]
        names = {name for order in orders for name in order.vehicles or ()}
        self._roles = [(v, v.name(1) if v.count == 1 else UNNAMED) for v in fleet]
        taken, vehicles = Counter[int](), []
        for k, (own, group) in enumerate(zip(fleet, self.groups, strict=True)):
            asked = (n for n in names if own.count != 1 and n != own.id and own.is_called(n))
            named = {int(name.rpartition("-")[2]): name for name in sorted(asked)}
            most = 1 if own.count == 1 else min(own.count or len(orders), len(orders))
            for number in sorted({*range(1, most + 1), *named}):
                role = len(self._roles) if number in named else k
                if number in named:
                    self._roles.append((own, named[number]))
                vehicles.append((taken[group] + number - 1, k, role, own.name(number)))
            taken[group] += 1
        vehicles.sort()  # so that spares are offered by type in turn
        self.names = [name for *_, name in vehicles]
        numbers, types, roles = np.array([own[:3] for own in vehicles], np.int64).reshape(-1, 3).T
        self.records = vehicle_records(types, numbers, roles)

    def role_lists(self, orders: Sequence[Order], lists: Lists) -> list[int]:
        """For each order, where its list of the roles that may serve it starts."""
        examples = {(order.skills, order.vehicles): order for order in orders}

        @cache
        def list_for(key: Any) -> int:
            return lists.add([_permission(examples[key], *role) for role in self._roles])

        return [list_for((order.skills, order.vehicles)) for order in orders]


def _permission(order: Order, vehicle_type: Vehicle, name: str) -> int:
    if not vehicle_type.may_serve(order, name):
        return BARRED
    return NAMED if name in (order.vehicles or ()) else ALLOWED


def vehicle_records(types: Any, numbers: Any, roles: Any) -> Fixed:
    """Records of vehicles that have not left. `VEHICLE.last` is for their day to set."""
    table = np.zeros((len(types), VEHICLE_WORDS), np.int64)
    fill(table, {VEHICLE.type: types, VEHICLE.number: numbers, VEHICLE.role: roles})
    fill(table, {VEHICLE.set_off: -INFINITE, VEHICLE.reloads: -1})
    return table


def blank_leg() -> Fixed:
    record = np.zeros(LEG.words, np.int64)
    record[[LEG.next, LEG.vehicle, LEG.committed_at, LEG.old_next, LEG.old_vehicle]] = NONE
    record[[LEG.opens, LEG.closes]] = -INFINITE, INFINITE
    return record
