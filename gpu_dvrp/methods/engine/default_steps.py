"""The steps that each chain takes when the user gives no budget.

They follow from the problem alone, never from a clock, so that a seed repeats on any machine.
"""

import math
from typing import Any

import numpy as np

from gpu_dvrp.methods.engine.parts import Draft

CHAINS = 4  # unless a time limit or the user says otherwise
STEPS_PER_NEW_ORDER, STEPS_PER_OPEN_ORDER, MOST_STEPS = 2000, 50, 5_000_000
# Modelled seconds of one core for a decision: up to 1,000 orders, and at any size.
SECONDS, MOST_SECONDS = 13, 60


def wanted_steps(orders: Any, accepted: Any) -> Any:
    """The steps that a problem of this size gets if they are cheap."""
    steps = STEPS_PER_NEW_ORDER * (orders - accepted) + STEPS_PER_OPEN_ORDER * orders
    return np.minimum(steps, MOST_STEPS)


def default_steps(draft: Draft) -> int:
    """The steps of each chain: `wanted_steps`, capped by the modelled time of one core."""
    orders = draft.snapshot.order_count
    seconds = min(SECONDS * max(orders / 1000, 1), MOST_SECONDS)
    affordable = seconds / (CHAINS * step_seconds(draft))
    # Two digits are enough, and hide the last bits of `**`, which differ between machines.
    wanted = int(wanted_steps(orders, draft.snapshot.accepted))
    return min(wanted, math.ceil(float(f"{affordable:.2g}")))


def step_seconds(draft: Draft) -> float:
    """What a step on a draft costs one core, mostly within a factor of two.

    The factors were fitted to generated days; `python -m bench.start budgets` tests them on others.
    """
    snapshot, rich = draft.snapshot, draft.snapshot._rich
    fleet, orders = snapshot.vehicles, snapshot.orders
    stops = np.array([len(route) for route in draft.plan if route] or [1])
    reloads = (fleet.reload < math.inf).any()
    if reloads:  # a vehicle is offered an empty trip for each of its share of the unplaced orders
        stops += draft.unplaced() // len(stops)
    route_length = max((stops**2).sum() / stops.sum(), 4) / 10  # that the average order is on
    part_size = snapshot.order_count / draft.part_count() / 100
    seconds = 1.4e-6 * part_size**0.6 * route_length**0.1
    if not rich:
        has_windows = orders.opens.max() > snapshot.time or orders.closes.min() < fleet.closes.min()
        seconds *= 1.9 if has_windows else 1
        seconds *= 2.5 * route_length**0.45 if reloads else 1
        return float(seconds)
    vehicle_types = [driver.vehicle_type for driver in set(rich.drivers)]
    seconds *= 2.6 * route_length**0.35
    seconds *= 1.9 if reloads else 1
    seconds *= 2.3 if any(order.partner is not None for order in rich.orders) else 1
    seconds *= 2.4 if any(vehicle_type.breaks for vehicle_type in vehicle_types) else 1
    counts_waiting = any(own.time_cost or own.max_elapsed < math.inf for own in vehicle_types)
    seconds *= 1.5 if counts_waiting else 1
    return float(seconds)
