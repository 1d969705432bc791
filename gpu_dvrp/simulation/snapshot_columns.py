"""Lay out a dispatcher's orders and drivers as the columns of a snapshot."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gpu_dvrp.model.day_rules import PromptPrices, TimePrices
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Site
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.snapshot import RELOAD, Fleet, OpenOrders, RichAttributes, Snapshot
from gpu_dvrp.simulation.snapshot_records import SnapshotRecords, VehicleDetails

SpareVehicle = tuple[str, int]  # an unused vehicle's name, and its kind's index


def snapshot_of(
    instance: Instance,
    orders: Sequence[Order],
    drivers: Sequence[VehicleState],
    spares: Sequence[SpareVehicle],
    *,
    day: int,
    time: float,
    seed: int,
    carriers: Mapping[str, str],
    move_cost: float,
    time_prices: TimePrices | None = None,
    prompt_prices: PromptPrices | None = None,
) -> Snapshot:
    """The accepted orders come first, and are those that the drivers have ahead of them."""
    described = [*drivers, *(VehicleState.at_depot("", kind) for kind in instance.vehicles)]
    rows = [*range(len(drivers)), *(len(drivers) + kind for _, kind in spares)]
    places: dict[Site, int] = {}
    for driver in described:
        for site in (driver.site, _depot(driver), driver.vehicle_type.end_site):
            places.setdefault(site, len(orders) + len(places))

    def column(value: Callable[[VehicleState], Any], kind: Any = np.float64) -> Any:
        return np.array(list(map(value, described)), kind)[rows]

    kinds = {kind.id: k for k, kind in enumerate(instance.vehicles)}
    index = {order.id: k for k, order in enumerate(orders)}
    plan = [[index[leg.order.id] if leg.order else RELOAD for leg in d.ahead][:-1] for d in drivers]
    opens = np.array([order.opens for order in orders])
    if any(driver.set_off is not None for driver in drivers):
        opens = np.maximum(opens, time)  # a diversion cannot arrive in the past
    particulars = None
    is_plain = all(d.vehicle_type.is_plain for d in described) and all(o.is_plain for o in orders)
    if time_prices or prompt_prices or not is_plain:
        particulars = RichAttributes(
            orders=np.array(orders, object),
            drivers=column(lambda d: d, object),
            ends=column(lambda d: places[d.vehicle_type.end_site], np.intp),
        )
    return Snapshot(
        day=day,
        time=time,
        seed=seed,
        orders=OpenOrders(
            id=np.array(list(index), object),
            demand=np.array([order.demand for order in orders]),
            service=np.array([order.service for order in orders]),
            opens=opens,
            closes=np.array([order.closes for order in orders]),
            vehicle=np.array(list(map(carriers.get, index)), object),
        ),
        accepted=sum(len(route) - route.count(RELOAD) for route in plan),
        vehicles=Fleet(
            id=np.array([d.name for d in drivers] + [name for name, _ in spares], object),
            kind=column(lambda d: kinds[d.vehicle_type.id], np.intp),
            start=column(lambda d: places[d.site], np.intp),
            depot=column(lambda d: places[_depot(d)], np.intp),
            under_way=column(lambda d: d.used, bool),
            free_at=column(lambda d: d.ready_at(time)),
            closes=column(lambda d: d.deadline),
            room=column(lambda d: max(d.vehicle_type.capacity - d.cargo.first_peak, 0.0)),
            time_left=column(lambda d: max(d.vehicle_type.max_duration - d.busy, 0.0)),
            fixed_cost=column(lambda d: 0.0 if d.used else d.vehicle_type.fixed_cost),
            capacity=column(lambda d: d.vehicle_type.capacity),
            max_duration=column(lambda d: d.vehicle_type.max_duration),
            reload=column(
                lambda d: math.inf if d.vehicle_type.reload is None else d.vehicle_type.reload
            ),
        ),
        plan=plan + [[] for _ in spares],
        move_cost=move_cost,
        _sites=np.array([*(order.site for order in orders), *places], np.float64),
        _travel=instance.travel,
        _rich=particulars,
        _time_prices=time_prices,
        _prompt_prices=prompt_prices,
        _records=SnapshotRecords(
            tuple(orders), {d.name: VehicleDetails.of(d) for d in drivers}, instance.vehicles
        ),
    )


def _depot(driver: VehicleState) -> Site:
    """Where a trip ends that is not the last; or for a vehicle with one trip, where that does."""
    return (
        driver.vehicle_type.end_site
        if driver.vehicle_type.reload is None
        else driver.vehicle_type.site
    )
