"""Turn what kernels show of the days into the padded arrays that a policy reads."""

import math
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.simulation.arithmetic import LARGEST, UNIT
from cuda_kernels.simulation.observing import (
    DayView,
    Observations,
    OrderView,
    VehicleView,
    observe_days,
)
from cuda_kernels.simulation.records import DAY
from gpu_dvrp.model.validation import as_number
from gpu_dvrp.simulation.columns import problems
from gpu_dvrp.simulation.day_problems import DayPacker

PADDING = 32  # arrays grow by so many rows, so that their length does not count a day's orders
ORDER_FIELDS, VEHICLE_FIELDS = (
    tuple(name for name in vars(view) if not name.startswith("_") and name != "words")
    for view in (OrderView, VehicleView)
)
_SCALES = dict.fromkeys(["x", "y"], problems.POSITION_SCALE)
_SCALES |= dict.fromkeys(["demand", "room", "prize", "detour"], UNIT)
_TIMES = {"service", "reveal", "opens", "closes", "free_at", "work"}
HIGHEST = 1.01 * LARGEST / problems.POSITION_SCALE  # of any number that is seen


class Seen(NamedTuple):
    """Arrays on the device, each with an entry for every run."""

    observation: dict[str, Any]
    cost: Any
    rejected: Any


class Observer:
    def __init__(self, packer: DayPacker, rejection_cost: float | None) -> None:
        self._packer, self._days = packer, packer.days
        self.order_rows = math.ceil(self._days.tables.width / PADDING) * PADDING
        fleets = (columns.instance.vehicles for columns, _ in self._days.instances)
        vehicles = max(sum(own.count or self.order_rows for own in fleet) for fleet in fleets)
        self.vehicle_rows = min(vehicles, self.order_rows)
        cost = self._usual_rejection_cost() if rejection_cost is None else rejection_cost
        self.rejection_cost = as_number(cost, "rejection_cost", 0, problems.LARGEST_AMOUNT)
        clocks = [columns.clock.scale for columns, _ in self._days.instances]
        self._scales = [  # for each instance
            np.array([[own if n in _TIMES else _SCALES.get(n, 1) for n in names] for own in clocks])
            for names in (("closes",), ORDER_FIELDS, VEHICLE_FIELDS)
        ]

    def look(self) -> Seen:
        days, backend = self._days, self._days.backend
        xp, count = backend.xp, len(days.records)
        widths = (
            DayView.words,
            self.order_rows * OrderView.words,
            self.vehicle_rows * VehicleView.words,
        )
        own, orders, vehicles = (backend.zeros(count, width, np.int64) for width in widths)
        out = Observations(own, orders, vehicles, round(self.rejection_cost * UNIT))
        members = self._packer.members()._replace(problems=own)
        words = 1 + 2 * int(days.records[:, DAY.vehicles].max())
        days.launch(observe_days, np.arange(count), members, out, words=words)

        instances = days.records[:, DAY.instance]
        time, by_order, by_vehicle = (xp.asarray(s[instances]) for s in self._scales)
        orders = orders.reshape(count, self.order_rows, -1)
        vehicles = vehicles.reshape(count, self.vehicle_rows, -1)
        mask = xp.ones((count, self.order_rows, 3), np.int8)
        mask[..., 2] = orders[..., OrderView.asked]
        mask[..., 1] = mask[..., 2] * own[:, DayView.may_put_off, None]
        observation = {
            "time": (own[:, DayView.time : DayView.closes + 1] / time).astype(np.float32),
            "orders": (orders / by_order[:, None]).astype(np.float32),
            "vehicles": (vehicles / by_vehicle[:, None]).astype(np.float32),
            "action_mask": mask,
        }
        return Seen(observation, own[:, DayView.cost] / UNIT, own[:, DayView.rejected].copy())

    def _usual_rejection_cost(self) -> float:
        """Twice what the dearest vehicle would cost on the longest way there and back."""
        costs = [1.0]
        for columns, packing in self._days.instances:
            assert packing
            length, duration = (
                2 * packing.distance.max() / UNIT,
                2 * packing.duration.max() / columns.clock.scale,
            )
            service = max((order.service + order.setup for order in columns.orders), default=0)
            costs += (
                v.fixed_cost
                + v.distance_cost * length
                + (v.driving_cost + v.time_cost) * duration
                + (v.service_cost + v.time_cost) * service
                for v in columns.instance.vehicles
            )
        return min(float(f"{2 * max(costs):.2g}"), problems.LARGEST_AMOUNT)
