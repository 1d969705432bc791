"""Prepare a snapshot for the rich route model, which has a row for each trip."""

import math
from dataclasses import replace

import numpy as np

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.cargo import Cargo
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.snapshot import RichAttributes, Snapshot, as_trip_rows, part_of


def with_attributes(snapshot: Snapshot) -> Snapshot:
    """Give a plain snapshot the orders and vehicle states that the rich model's packer reads."""
    if snapshot._rich:
        return snapshot
    columns, fleet = snapshot.orders, snapshot.vehicles
    orders = [
        Order(name, 0, 0, demand=demand, service=service, opens=min(opens, closes), closes=closes)
        for name, demand, service, opens, closes, _ in zip(*columns, strict=True)
    ]
    kinds = {
        kind: Vehicle(fleet.id[first], 0, 0, capacity=fleet.capacity[first])
        for kind, first in zip(*np.unique(fleet.kind, return_index=True), strict=True)
    }
    is_out = (fleet.start != fleet.depot) | (fleet.room < fleet.capacity)
    is_out |= fleet.time_left < fleet.max_duration
    loads = np.nan_to_num(fleet.capacity) - np.nan_to_num(fleet.room)
    states = [
        VehicleState(name, kinds[kind], kinds[kind].site, 0, Cargo(peak=(load,)), strayed=out)
        for name, kind, load, out in zip(fleet.id, fleet.kind, loads, is_out, strict=True)
    ]
    rich = RichAttributes(np.array(orders, object), np.array(states, object), fleet.depot)
    return replace(snapshot, _rich=rich)


def with_trip_rows(snapshot: Snapshot, trips: int) -> Snapshot:
    """Repeat each vehicle that may reload. Its further trips start afresh at the depot."""
    counts = np.where(snapshot.vehicles.reload < math.inf, trips, 1)
    vehicles = np.repeat(np.arange(snapshot.vehicle_count), counts)
    rows = part_of(snapshot, np.arange(snapshot.order_count), vehicles, [[]] * len(counts))
    is_later_trip = np.diff(vehicles, prepend=-1) == 0
    return replace(rows, vehicles=as_trip_rows(rows.vehicles, is_later_trip))
