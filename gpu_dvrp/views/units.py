"""The units in which a day's distances and costs are shown."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result, ShownUnits
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.schedule.trips import DrivenTrip
from gpu_dvrp.travel.roads import legs_of
from gpu_dvrp.views.trips import trips_of


def distance_unit(instance: Instance) -> str:
    """Empty if it is not known. It is a unit of time where durations stand in for distances."""
    travel, options = instance.travel, instance.read_options
    if "distance_unit" in instance._source:
        return str(instance._source["distance_unit"])
    if travel.distance is None:
        return "km" if travel.geographic else ""
    if travel.duration is not None and _are_equal(travel.distance, travel.duration):
        return "min" if instance.clock or "duration_unit" in options else ""
    return "km" if travel.geographic or "distance_unit" in options else ""


def driving_minutes(instance: Instance, trips: Iterable[DrivenTrip]) -> float | None:
    """The time that trips spend driving, or None off roads."""
    if not (legs := legs_of(instance.travel)):
        return None
    driving = math.fsum(time for trip in trips for time in trip.durations)
    return driving / 60 if legs.in_seconds else driving


def with_units(instance: Instance, result: Result) -> Result:
    """The result, whose summary now has units, and on roads the driving time."""
    units = ShownUnits(distance_unit(instance))
    if legs := legs_of(instance.travel):
        minutes = driving_minutes(instance, trips_of(instance, result)) or 0.0
        name, driving = ("seconds", 60 * minutes) if legs.in_seconds else ("minutes", minutes)
        is_driving = bool(result.cost) and math.isclose(result.cost or 0, driving)
        units = ShownUnits(units.distance, minutes, f"{name} of driving" if is_driving else "")
    return replace(result, _units=units)


def _are_equal(first: Floats, second: Floats) -> bool:
    # Most pairs differ in the first row, which spares a pass over two large matrices.
    return np.array_equal(first[:1], second[:1]) and np.array_equal(first, second)
