"""The room that a trip has left."""

from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.packing.members import ROW, Members, is_further, of_row
from cuda_kernels.simulation.packing.units import amount_of, stocked
from cuda_kernels.simulation.records import (
    TYPE,
    VEHICLE,
    Day,
    after,
    is_stop,
    last_committed,
    type_of,
    vehicle_at,
)


def room_of(d: Day, m: Members, number: int, kind: int) -> tuple[int, int]:
    return room_on_trip(d, of_row(m, number, ROW.vehicle), kind, not is_further(m, number))


def room_on_trip(d: Day, vehicle: int, kind: int, is_present: bool) -> tuple[int, int]:
    """The room for goods from the depot and the space now, on the present trip or a later one.

    Goods from the depot were on board all along, so they raise the peak behind them too.
    """
    capacities, last = type_of(d, vehicle)[TYPE.capacities], last_committed(d, vehicle)
    capacity = d.lists[capacities + 1 + kind] if kind < d.lists[capacities] else INFINITE
    peak = collected = 0
    leg, is_left = vehicle_at(d, vehicle)[VEHICLE.trip], is_present and is_stop(d, last)
    while is_left:
        order, from_depot = leg >> 1, stocked(d, leg >> 1, kind)
        collected += amount_of(d, order, kind, 1) - amount_of(d, order, kind, 0) + from_depot
        peak, is_left, leg = max(peak + from_depot, collected), leg != last, after(d, leg)
    return max(plus(capacity, -peak), 0), max(plus(capacity, -collected), 0)
