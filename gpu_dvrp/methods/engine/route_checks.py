"""Schedule routes of a snapshot on the host, for the changes that no kernel makes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.cargo import Cargo
from gpu_dvrp.schedule.route import schedule_all
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.snapshot import RELOAD, Snapshot


def order_records(snapshot: Snapshot) -> Sequence[Order]:
    """The open orders by index."""
    if snapshot._rich:
        return list(snapshot._rich.orders)
    by_id = {order.id: order for order in snapshot._records.orders}
    return [by_id[name] for name in snapshot.orders.id]


def state_of(snapshot: Snapshot, vehicle: int) -> VehicleState:
    """A vehicle's state, as far as its further stops depend on it."""
    fleet = snapshot.vehicles
    if snapshot._rich:
        state: VehicleState = snapshot._rich.drivers[vehicle].copy()
        state.name = fleet.id[vehicle]  # spares share a state
        return state
    limits = np.array([fleet.capacity[vehicle], fleet.max_duration[vehicle]])
    left = fleet.room[vehicle], fleet.time_left[vehicle]
    load, busy = np.subtract(limits, left, out=np.zeros(2), where=limits < math.inf).tolist()
    x, y, place = snapshot._sites[fleet.start[vehicle]].tolist()
    free_at = float(fleet.free_at[vehicle])
    return VehicleState(
        name=fleet.id[vehicle],
        vehicle_type=snapshot._records.types[fleet.kind[vehicle]],
        site=(x, y, place),
        free_at=free_at,
        cargo=Cargo(peak=(load,)),
        busy=busy,
        strayed=bool(fleet.under_way[vehicle]),
        set_off=free_at if free_at < snapshot.time else None,
    )


def feasible_routes(snapshot: Snapshot, routes: Mapping[int, Sequence[int]]) -> list[bool]:
    """Whether each of some vehicles could drive the route given for it."""
    orders = order_records(snapshot)
    states = {
        vehicle: state_of(snapshot, vehicle)
        for vehicle, route in routes.items()
        if route or snapshot.vehicles.under_way[vehicle]
    }
    stops = {
        state: [None if k == RELOAD else orders[k] for k in routes[vehicle]]
        for vehicle, state in states.items()
    }
    found = schedule_all(stops, snapshot._travel, snapshot.time)
    return [vehicle not in states or not found[states[vehicle]].violations for vehicle in routes]
