"""Lateness, overtime, ride times and working time: which of them a day has, and their amounts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.schedule.trips import DrivenTrip, by_vehicle, totals_of_vehicle
from gpu_dvrp.views.trips import trips_of

ROUNDING = 1e-6  # a smaller amount of time counts as none


class ServiceLevels(NamedTuple):
    """Which measures are worth showing for a result. Each is false on a day that lacks it."""

    lateness: bool
    overtime: bool
    rides: bool
    work: bool
    is_noisy: bool  # then a missed window is lateness, and a missed end of shift is overtime

    @classmethod
    def of(cls, instance: Instance, result: Result) -> "ServiceLevels":
        is_noisy, fleet = bool(result.settings.get("travel_noise")), instance.vehicles
        overtime = is_noisy or any(vehicle.late_after is not None for vehicle in fleet)
        is_balanced = bool(result.settings.get("balance")) or any(v.balance for v in fleet)
        return cls(
            lateness=is_noisy or any(order.late_after is not None for order in instance.orders),
            overtime=overtime,
            rides=any(order.max_ride < math.inf for order in instance.orders),
            work=overtime or is_balanced,
            is_noisy=is_noisy,
        )

    def late(self, trip: DrivenTrip) -> list[float]:
        """How late each of a trip's stops starts."""
        return [time if time > ROUNDING else 0.0 for time in trip.lateness(self.is_noisy)]

    def of_vehicle(self, trips: Sequence[DrivenTrip]) -> dict[str, float]:
        """The measures of one vehicle's day, by name."""
        measures: dict[str, float] = {}
        totals = totals_of_vehicle(trips, self.is_noisy)
        if self.work:
            measures["work"] = totals.work(trips[0].vehicle_type)
        if self.lateness:
            late = [time for trip in trips for time in self.late(trip) if time]
            measures |= {"late_stops": len(late), "lateness": math.fsum(late)}
        if self.overtime:
            measures["overtime"] = totals.overtime if totals.overtime > ROUNDING else 0.0
        if self.rides:
            rides = (time for trip in trips for time in ride_times(trip).values())
            measures["longest_ride"] = max(rides, default=0.0)
        return measures


def ride_times(trip: DrivenTrip) -> dict[str, float]:
    """By delivery, the time from leaving its pick-up to its start."""
    left, rides = dict[str | None, float](), {}
    for stop, order, service in zip(trip.route.stops, trip.orders, trip.services, strict=True):
        if not stop.failed:
            left[order.id] = stop.start + service
            if order.picked_up_at in left:
                rides[order.id] = stop.start - left[order.picked_up_at]
    return rides


def of_fleet(instance: Instance, result: Result) -> dict[str, float]:
    """The measures that a day has, over all vehicles. The spread of work is among those used."""
    levels = ServiceLevels.of(instance, result)
    if not any(levels):
        return {}
    days = list(map(levels.of_vehicle, by_vehicle(trips_of(instance, result)).values()))

    def each(name: str) -> list[float]:
        return [day[name] for day in days] or [0.0]

    names = [name for name in ("lateness", "overtime") if getattr(levels, name)]
    measures = {name: math.fsum(each(name)) for name in names}
    if levels.rides:
        measures["longest_ride"] = max(each("longest_ride"))
    if levels.work:
        measures["work_spread"] = max(each("work")) - min(each("work"))
    return measures
