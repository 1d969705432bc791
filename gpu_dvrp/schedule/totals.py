"""What a vehicle's whole day adds up to, and what that costs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Leg, late_by
from gpu_dvrp.schedule.state import VehicleState


class DayTotals(NamedTuple):
    """A vehicle's field `max_NAME` limits the total of that name."""

    distance: float
    driving: float
    service: float
    elapsed: float  # from setting off to the end, waiting included
    stops: int
    reloads: int  # -1 for a vehicle that has ended no trip
    lateness_cost: float
    overtime: float

    @classmethod
    def of(cls, state: VehicleState, legs: Sequence[Leg] = ()) -> "DayTotals":
        """The totals of what a vehicle has driven, and of some further legs."""
        is_out = [state.is_out, *(leg.order is not None for leg in legs)]
        trips = sum(out and not leg.order for out, leg in zip(is_out, legs, strict=False))
        began = legs[0].depart if state.began is None and legs else state.began
        end = end_of_day(state, legs)
        late = (o.lateness_cost * late_by(o, leg.start) for leg in legs if (o := leg.order))
        return cls(
            distance=state.driven + sum(leg.length for leg in legs),
            driving=state.driving + sum(leg.duration for leg in legs),
            service=state.serving + sum(leg.service_duration for leg in legs if leg.order),
            elapsed=0.0 if began is None else end - began,
            stops=state.visited + sum(is_out[1:]),
            reloads=len(state.routes) + trips - 1,
            lateness_cost=state.lateness_cost + sum(late),
            overtime=0.0 if began is None else late_by(state.vehicle_type, end),
        )

    def work(self, vehicle_type: Vehicle) -> float:
        """The working time: driving, service, and reloading between trips."""
        return self.driving + self.service + max(self.reloads, 0) * (vehicle_type.reload or 0)

    def cost(self, vehicle_type: Vehicle) -> float:
        return math.fsum(
            [
                vehicle_type.fixed_cost,
                vehicle_type.distance_cost * self.distance,
                vehicle_type.driving_cost * self.driving,
                vehicle_type.service_cost * self.service,
                vehicle_type.time_cost * self.elapsed,
                self.lateness_cost,
                vehicle_type.overtime_cost * self.overtime,
                vehicle_type.squared_work_cost * self.work(vehicle_type) ** 2,
            ]
        )


def end_of_day(state: VehicleState, legs: Sequence[Leg]) -> float:
    """When a vehicle is home, or ends its last service if it does not return."""
    if not legs:
        return state.routes[-1].back.arrive if state.routes and not state.is_out else state.free_at
    if state.vehicle_type.returns:
        return legs[-1].arrive
    return legs[-2].end if len(legs) > 1 else state.free_at


def lateness_rate(order: Order) -> float:
    """Its `lateness_cost`, or 0 if it can never be late."""
    return 0.0 if order.late_after is None else order.lateness_cost


def overtime_rate(vehicle_type: Vehicle) -> float:
    return 0.0 if vehicle_type.late_after is None else vehicle_type.overtime_cost


def drives_for_free(vehicle_type: Vehicle) -> bool:
    """Whether it has no rate that driving adds to, so that a policy's `driving_price` applies."""
    return not (vehicle_type.distance_cost or vehicle_type.driving_cost or vehicle_type.time_cost)
