"""The steps that each chain takes when the user gives no budget.

They follow from the problem alone, never from a clock, so that a seed repeats on any machine.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.methods.engine.parts import Draft
from gpu_dvrp.methods.engine.plan_scores import has_soft_deadlines

CHAINS = 4  # unless a time limit or the user says otherwise
STEPS_PER_NEW_ORDER, STEPS_PER_OPEN_ORDER, MOST_STEPS = 2000, 50, 5_000_000
# Modelled seconds of one core for a decision: up to 1,000 orders, and at any size.
SECONDS, MOST_SECONDS = 13, 60


def wanted_steps(orders: Any, accepted: Any) -> Any:
    """The steps that a problem of this size gets if they are cheap."""
    steps = STEPS_PER_NEW_ORDER * (orders - accepted) + STEPS_PER_OPEN_ORDER * orders
    return np.minimum(steps, MOST_STEPS)


class StepCost(NamedTuple):
    """What the time of a step depends on. Each field is a number, or has one for each problem."""

    orders: Any  # in a part
    route_length: Any  # that the average order is on
    is_rich: Any
    has_windows: Any
    reloads: Any
    has_shipments: Any
    has_breaks: Any
    counts_waiting: Any
    has_lateness: Any

    @classmethod
    def of(cls, draft: Draft) -> "StepCost":
        snapshot, rich = draft.snapshot, draft.snapshot._rich
        fleet, orders = snapshot.vehicles, snapshot.orders
        stops = np.array([len(route) for route in draft.plan if route] or [1])
        reloads = (fleet.reload < math.inf).any()
        if reloads:  # a vehicle is offered an empty trip for each of its share of unplaced orders
            stops += draft.unplaced() // len(stops)
        vehicle_types = [driver.vehicle_type for driver in set(rich.drivers)] if rich else []
        return cls(
            orders=snapshot.order_count / draft.part_count(),
            route_length=(stops**2).sum() / stops.sum(),
            is_rich=bool(rich),
            has_windows=orders.opens.max() > snapshot.time
            or orders.closes.min() < fleet.closes.min(),
            reloads=reloads,
            has_shipments=bool(rich and any(order.partner is not None for order in rich.orders)),
            has_breaks=any(own.breaks for own in vehicle_types),
            counts_waiting=any(
                own.time_cost or own.max_elapsed < math.inf for own in vehicle_types
            ),
            has_lateness=bool(rich) and has_soft_deadlines(snapshot),
        )

    def seconds(self) -> Any:
        """What a step costs one core, mostly within a factor of two.

        The factors were fitted to generated days; `python -m bench.start budgets` tests them on
        others.
        """
        length = np.maximum(self.route_length, 4) / 10
        plain = np.where(self.has_windows, 1.9, 1) * np.where(self.reloads, 2.5 * length**0.45, 1)
        rich = 2.6 * length**0.35 * np.where(self.reloads, 1.9, 1)
        rich = rich * np.where(self.has_shipments, 2.3, 1) * np.where(self.has_breaks, 2.4, 1)
        rich = rich * np.where(self.counts_waiting, 1.5, 1) * np.where(self.has_lateness, 2.5, 1)
        usual = 1.4e-6 * (self.orders / 100) ** 0.6 * length**0.1
        return usual * np.where(self.is_rich, rich, plain)


def default_steps(orders: Any, accepted: Any, cost: StepCost) -> Any:
    """The steps of each chain: `wanted_steps`, capped by the modelled time of one core."""
    seconds = np.minimum(SECONDS * np.maximum(orders / 1000, 1), MOST_SECONDS)
    return np.minimum(wanted_steps(orders, accepted), affordable_steps(seconds, cost))


def affordable_steps(seconds: Any, cost: StepCost) -> Any:
    """The steps of each chain that fit in some modelled seconds of one core."""
    affordable = seconds / (CHAINS * cost.seconds())
    # Two digits are enough, and hide the last bits of `**`, which differ between machines.
    digit = 10 ** np.maximum(np.floor(np.log10(affordable)) - 1, 0).astype(int)
    return np.rint(affordable / digit).astype(int) * digit
