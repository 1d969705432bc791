"""The lines that trips take on a map: along the streets on roads, and else straight."""

from collections.abc import Iterable, Sequence

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import Point
from gpu_dvrp.schedule.trips import DrivenTrip
from gpu_dvrp.travel import roads

CREDIT = "Streets © OpenStreetMap contributors"
Line = list[Point]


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
