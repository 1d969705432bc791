"""Estimate the detour and feasibility of inserting an order between planned stops."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gpu_dvrp.live.replanning.decision import spare_vehicles
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import stocked
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats, Site
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.arrays import earliest_starts, latest_starts
from gpu_dvrp.schedule.legs import Leg
from gpu_dvrp.schedule.state import VehicleState

# The columns of a table of gaps.
ORIGIN, TARGET, (LEAVE, LATEST, REMAINING_CAPACITY, LENGTH) = slice(0, 3), slice(3, 6), range(6, 10)
# Reaching the target after FREE_UNTIL costs about RATE for each unit of time, in later stops'
# lateness and in overtime. WORK_RATE is what balance charges for more work.
FREE_UNTIL, RATE, WORK_RATE, LAST_PICKUP, WIDTH = range(10, 15)


class Detours(NamedTuple):
    """For each vehicle, the least detour to an order; and the least that fits, or infinity.

    A detour includes what it costs in lateness, overtime and balance.
    """

    any_detour: Floats
    fitting_detour: Floats


class Gaps:
    """The insertion positions on some vehicles' routes, as a table with a row for each."""

    def __init__(self, fleet: FleetState, names: Sequence[str]) -> None:
        self.names, self._travel = list(names), fleet.instance.travel
        self._drivers = list(map(fleet.driver, names))
        tables = [
            fleet.kept(("gaps", driver.name), driver, partial(_gaps, driver, fleet.now))
            for driver in self._drivers
        ]
        self._firsts = np.cumsum([0, *map(len, tables)])[:-1]
        self._table = np.concatenate([np.empty((0, WIDTH)), *tables])

    @classmethod
    def with_spares(cls, fleet: FleetState, names: Sequence[str], order: Order) -> "Gaps":
        return cls(fleet, [*names, *(name for name, _ in spare_vehicles(fleet, [order]))])

    def offers(self, order: Order) -> Detours:
        """Return each vehicle's least detour to an order, and its least feasible one."""
        table = self._table
        detour, there, onward = self._ways(order.site)
        start = np.maximum(table[:, LEAVE] + there, order.opens)
        arrive = start + order.service + onward
        detour += table[:, RATE] * np.maximum(arrive - table[:, FREE_UNTIL], 0)
        detour += table[:, WORK_RATE] * (there + order.service)
        if order.late_after is not None:
            detour += order.lateness_cost * np.maximum(start - order.late_after, 0)
        fits = (start <= order.closes) & (arrive <= table[:, LATEST])
        if order.is_pickup:
            fits &= start <= table[:, LAST_PICKUP]
        fits &= stocked(order) <= table[:, REMAINING_CAPACITY]
        barred = np.array([0 if _may_take(d, order) else math.inf for d in self._drivers])
        return Detours(
            *(self._least(own) + barred for own in (detour, np.where(fits, detour, math.inf)))
        )

    def detours(self, site: Site) -> Floats:
        """Return each vehicle's least detour to a site, feasible or not."""
        return self._least(self._ways(site)[0])

    def _ways(self, site: Site) -> tuple[Floats, Floats, Floats]:
        """Return for each gap the detour to a site, and the travel times there and onward."""
        there = self._travel.between(self._table[:, ORIGIN], np.array(site))
        onward = self._travel.between(np.array(site), self._table[:, TARGET])
        return there[0] + onward[0] - self._table[:, LENGTH], there[1], onward[1]

    def _least(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self._firsts) if len(values) else values


def _may_take(driver: VehicleState, order: Order) -> bool:
    return order.is_plain or driver.vehicle_type.may_serve(order, driver.name)


def _gaps(driver: VehicleState, now: float) -> Floats:
    """Build a vehicle's table of gaps: a row for each leg, and one for a further trip.

    A stop that is already late may not get any later. The table only picks vehicles for a search,
    so it ignores most constraints of rich problems.
    """
    vehicle_type, free = driver.vehicle_type, max(driver.free_at, now)
    legs = [*driver.ahead, Leg(None, 0.0, 0.0)]
    duration, length, service = np.array(
        [(x.duration, x.length, x.service_duration) for x in legs]
    ).T
    opens, closes, demand, home = np.array(
        [
            (o.opens, o.closes, stocked(o), 0)
            if (o := leg.order)
            else (-math.inf, vehicle_type.closes, 0, 1)
            for leg in legs
        ]
    ).T
    start = earliest_starts(free, duration, service, opens)
    latest = latest_starts(duration, service, np.append(np.maximum(closes, start)[:-1], math.inf))
    latest[-1] = vehicle_type.closes
    trip = (np.cumsum(home) - home).astype(np.intp)
    remaining_capacity = (
        vehicle_type.capacity
        - np.bincount(trip, demand)[trip]
        - driver.cargo.first_peak * (trip == 0)
    )
    if vehicle_type.reload is None and (driver.ahead or driver.routes):
        remaining_capacity[-1] = -1
    sites = np.array([driver.site, *((leg.order or vehicle_type).site for leg in legs)])
    leave = np.append(free, (start + service)[:-1])
    due, rates = np.array([_deadline(leg.order or vehicle_type) for leg in legs]).T
    free_until = latest_starts(duration, service, np.append(np.maximum(due, start)[:-1], math.inf))
    free_until[-1] = due[-1]
    rate = np.maximum.accumulate(rates[::-1])[::-1]
    work_rate = 2 * vehicle_type.squared_work_cost * (driver.worked + (duration + service).sum())
    last_pickup = math.inf if vehicle_type.last_pickup is None else vehicle_type.last_pickup
    hard = sites[:-1], sites[1:], leave, latest, remaining_capacity, length
    return np.column_stack(
        [*hard, free_until, rate, np.tile([work_rate, last_pickup], (len(legs), 1))]
    )


def _deadline(thing: Order | Vehicle) -> tuple[float, float]:
    """When an order's start or the end of a vehicle's day begins to cost, and at what rate."""
    if thing.late_after is None:
        return math.inf, 0.0
    rate = thing.lateness_cost if isinstance(thing, Order) else thing.overtime_cost
    return thing.late_after, rate
