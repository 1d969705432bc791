"""Limits on a vehicle's whole day, and on the working time of each trip."""

from cuda_kernels.constraints.layout import Insertion, Totals, at_rows, block_of, given, has
from cuda_kernels.constraints.legs import is_driven, last_row
from cuda_kernels.routing.problem import ENDLESS, Problem
from cuda_kernels.routing.routes import Routes

MAX_DISTANCE, MAX_DRIVING = block_of("max_distance"), block_of("max_driving")
MAX_STOPS, MAX_TRIPS = block_of("max_stops"), block_of("max_reloads")


def keeps_limit(p: Problem, s: Routes, vehicle: int, block: int, used: int) -> bool:
    """Whether a total is within a vehicle's limit. It notes what is left, for `is_left`."""
    if not has(p, block):
        return True
    limit = given(p, block)[vehicle]
    left = limit if limit == ENDLESS else max(limit - used, -1)
    at_rows(p, s, block, 0)[vehicle] = left
    return left >= 0


def is_left(p: Problem, s: Routes, vehicle: int, block: int, amount: int) -> bool:
    return not has(p, block) or amount <= at_rows(p, s, block, 0)[vehicle]


def evaluate_limits(p: Problem, s: Routes, vehicle: int, totals: Totals) -> bool:
    holds = keeps_limit(p, s, vehicle, MAX_DISTANCE, totals.distance)
    holds &= keeps_limit(p, s, vehicle, MAX_DRIVING, totals.driving)
    holds &= keeps_limit(p, s, vehicle, MAX_STOPS, totals.stops)
    holds &= keeps_limit(p, s, vehicle, MAX_TRIPS, totals.trips)
    for row in range(vehicle, last_row(p, vehicle) + 1):
        holds &= s.remaining_duration[row] >= 0 or not is_driven(p, s, row)
    return holds


def limits_admit(p: Problem, s: Routes, row: int, stops: int) -> bool:
    has_trip = is_left(p, s, p.first_trip[row], MAX_TRIPS, 1) or is_driven(p, s, row)
    return has_trip and is_left(p, s, p.first_trip[row], MAX_STOPS, stops)


def limits_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    return (
        i.driving + i.service <= s.remaining_duration[i.row]
        and is_left(p, s, i.vehicle, MAX_DISTANCE, i.distance)
        and is_left(p, s, i.vehicle, MAX_DRIVING, i.driving)
    )
