"""Each vehicle's own rates for distance and time, and its fixed cost."""

from cuda_kernels.constraints.layout import COSTS, POINT, Insertion, Totals, at_rows, of_row
from cuda_kernels.constraints.legs import stops_of
from cuda_kernels.constraints.shift_duration import shift_duration_now, shift_duration_with
from cuda_kernels.constraints.spare_time import evaluate_spare_time, spare_time_price
from cuda_kernels.routing.problem import Problem
from cuda_kernels.routing.routes import Routes, charge
from cuda_kernels.runtime.team import wide

DISTANCE, DRIVING, SERVICE, TIME = range(4)  # rates given for each row, with a binary point
HIGH, LOW = range(2)  # the halves of a vehicle's cost, as kept
HALF = 30


def at_rates(
    p: Problem, vehicle: int, distance: int, driving: int, service: int, shift_duration: int
) -> int:
    cost = distance * of_row(p, COSTS, DISTANCE, vehicle) + driving * of_row(
        p, COSTS, DRIVING, vehicle
    )
    cost += service * of_row(p, COSTS, SERVICE, vehicle) + shift_duration * of_row(
        p, COSTS, TIME, vehicle
    )
    return cost >> POINT


def cost_of(p: Problem, s: Routes, vehicle: int) -> int:
    return wide(at_rows(p, s, COSTS, HIGH)[vehicle]) << HALF | at_rows(p, s, COSTS, LOW)[vehicle]


def evaluate_cost(
    p: Problem, s: Routes, vehicle: int, totals: Totals, shift_duration: int, lateness: int
) -> int:
    """Returns the change. `lateness` is a cost already."""
    cost = at_rates(p, vehicle, totals.distance, totals.driving, totals.service, shift_duration)
    cost += totals.charges + (p.fixed_cost[vehicle] if totals.stops else 0)
    cost += evaluate_spare_time(p, s, vehicle) + lateness
    change = cost - cost_of(p, s, vehicle)
    at_rows(p, s, COSTS, HIGH)[vehicle], at_rows(p, s, COSTS, LOW)[vehicle] = (
        cost >> HALF,
        cost & (1 << HALF) - 1,
    )
    return change


def entry_price(p: Problem, s: Routes, order: int, row: int) -> int:
    """What an order costs on a row wherever it goes."""
    vehicle = p.first_trip[row]
    return charge(p, order, row) + (0 if stops_of(p, s, vehicle) else p.fixed_cost[vehicle])


def price_of(p: Problem, s: Routes, i: Insertion) -> int:
    shift_duration = 0
    if of_row(p, COSTS, TIME, i.vehicle):
        shift_duration = shift_duration_with(p, s, i) - shift_duration_now(p, s, i.vehicle)
    price = at_rates(p, i.vehicle, i.distance, i.driving, i.service, shift_duration)
    return price + spare_time_price(p, s, i)
