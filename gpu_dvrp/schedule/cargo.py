"""What is on board, and which orders a vehicle cannot carry whatever the time."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.schedule.state import VehicleState


class Misfit(NamedTuple):
    order: Order
    cause: str


def kinds_of_load(orders: Iterable[Order]) -> int:
    return max((max(len(order.demands), len(order.pickup)) for order in orders), default=1)


def padded(amounts: Sequence[Sequence[float]], kinds: int, usual: float = 0.0) -> Floats:
    rows = [(*own, *[usual] * kinds)[:kinds] for own in amounts]
    return np.array(rows, np.float64).reshape(-1, kinds)


def loads_on(trip: Sequence[Order], kinds: int) -> Floats:
    """[legs, kinds]: all but the shipments' goods are on board from the depot on."""
    dropped = padded([order.demands for order in trip], kinds)
    first = dropped[[order.picked_up_at is None for order in trip]].sum(axis=0, keepdims=True)
    changes = padded([order.pickup for order in trip], kinds) - dropped
    return np.cumsum(np.vstack([first, changes]), axis=0)


def overload(driver: VehicleState, trip: Sequence[Order]) -> str | None:
    kinds = kinds_of_load(trip)
    [capacities] = padded([driver.vehicle_type.capacities], kinds, math.inf)
    peaks = loads_on(trip, kinds).max(axis=0)
    for kind in np.flatnonzero(peaks > capacities * (1 + 1e-13) + 1e-7)[:1]:
        return f"{peaks[kind]:g} of {capacities[kind]:g}"
    return None


def misfit(driver: VehicleState, stops: Sequence[Order | None]) -> Misfit | None:
    """The first order that breaks a rule of skills, shipments, releases or loads."""
    trip, left_at, done = list(driver.trip), driver.left_at, len(driver.trip)
    for order in (*stops, None):
        if order:
            trip.append(order)
            continue
        turns = {own.id: k for k, own in enumerate(trip)}
        for k, own in enumerate(trip[done:], done):
            if not driver.vehicle_type.may_serve(own, driver.name):
                return Misfit(own, f"may not serve {own.label}")
            if own.release is not None and own.release > left_at + 1e-7:
                return Misfit(own, f"left its depot before {own.label} was released")
            if own.picked_up_at is not None and turns.get(own.picked_up_at, k) >= k:
                return Misfit(own, f"has not picked up the goods of {own.label}")
            if own.deliver_to is not None and turns.get(own.deliver_to, k) <= k:
                return Misfit(own, f"does not deliver what it picks up at {own.label}")
        if trip[done:] and (amounts := overload(driver, trip)):
            first = next(k for k in range(done, len(trip)) if overload(driver, trip[: k + 1]))
            return Misfit(trip[first], f"carries {amounts}")
        trip, left_at, done = [], math.inf, 0
    return None
