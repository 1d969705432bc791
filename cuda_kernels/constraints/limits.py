"""Limits on a vehicle's whole day, and on the working time of each trip."""

from cuda_kernels.constraints.layout import LIMITS, Insertion, Totals, at_rows, has, of_row
from cuda_kernels.constraints.legs import is_driven, last_row
from cuda_kernels.routing.problem import ENDLESS, Problem
from cuda_kernels.routing.routes import Routes

DISTANCE, DRIVING, STOPS, TRIPS = range(COLUMNS := 4)  # given for each row; what is left is kept


def leave_over(p: Problem, s: Routes, vehicle: int, column: int, used: int) -> bool:
    limit = of_row(p, LIMITS, column, vehicle)
    left = limit if limit == ENDLESS else max(limit - used, -1)
    at_rows(p, s, LIMITS, column)[vehicle] = left
    return left >= 0


def evaluate_limits(p: Problem, s: Routes, vehicle: int, totals: Totals) -> bool:
    holds = True
    for row in range(vehicle, last_row(p, vehicle) + 1):
        holds &= s.remaining_duration[row] >= 0 or not is_driven(p, s, row)
    if has(p, LIMITS):
        holds &= leave_over(p, s, vehicle, DISTANCE, totals.distance)
        holds &= leave_over(p, s, vehicle, DRIVING, totals.driving)
        holds &= leave_over(p, s, vehicle, STOPS, totals.stops)
        holds &= leave_over(p, s, vehicle, TRIPS, totals.trips)
    return holds


def limits_admit(p: Problem, s: Routes, row: int, stops: int) -> bool:
    if not has(p, LIMITS):
        return True
    vehicle = p.first_trip[row]
    has_trip = is_driven(p, s, row) or at_rows(p, s, LIMITS, TRIPS)[vehicle] > 0
    return has_trip and stops <= at_rows(p, s, LIMITS, STOPS)[vehicle]


def limits_fit(p: Problem, s: Routes, i: Insertion) -> bool:
    if i.driving + i.service > s.remaining_duration[i.row]:
        return False
    return not has(p, LIMITS) or (
        i.distance <= at_rows(p, s, LIMITS, DISTANCE)[i.vehicle]
        and i.driving <= at_rows(p, s, LIMITS, DRIVING)[i.vehicle]
    )
