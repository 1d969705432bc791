"""The lines that trips take on a map: along the streets on roads, and else straight."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from gpu_dvrp.model.files import silenced
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import Point
from gpu_dvrp.schedule.trips import DrivenTrip, driven
from gpu_dvrp.travel import roads
from gpu_dvrp.travel.osrm import PROFILES

CREDIT = "Streets © OpenStreetMap contributors"
Line = list[Point]


def on_its_roads(instance: Instance, result: Result) -> Instance:
    """A day that was read without roads, put on those that its result has stored."""
    travel = instance.travel
    if travel._roads or travel.distance is not None or not (travel.geographic and result._roads):
        return instance
    legs, trips, fleet = roads.from_dict(result._roads), driven(instance, result.routes), []
    for vehicle in instance.vehicles:
        # Off roads a fleet's profiles are not read, but each trip is stored under its own.
        own = [trip.points for trip in trips if trip.vehicle_type is vehicle]
        fitting = (name for name in PROFILES if all(legs.has_legs(name, stops) for stops in own))
        fleet.append(replace(vehicle, profile=next(fitting, None)))
    day = replace(instance, vehicles=fleet, travel=legs.as_travel())
    with silenced():
        return day if result.cost is None else roads.by_driving_time(day)


def leg_lines(instance: Instance, result: Result, trips: Iterable[DrivenTrip]) -> list[list[Line]]:
    """For each trip, the line of each leg. Streets that the result has stored need no server."""
    travel = roads.with_stored_streets(instance, result).travel
    return [roads.streets_of(travel, trip.vehicle_type.profile, trip.points) for trip in trips]


def joined(legs: Sequence[Line]) -> Line:
    """One line through legs that follow each other."""
    return [point for leg in legs[:1] for point in leg] + [p for leg in legs[1:] for p in leg[1:]]


def follow_streets(trips: Iterable[Iterable[Line]]) -> bool:
    """Whether any leg is more than a straight line, so that the map's makers are owed credit."""
    return any(len(leg) > 2 for legs in trips for leg in legs)
