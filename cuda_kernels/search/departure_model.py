"""The route model of the look-ahead: plain routes that pay their orders' prices if they leave now.

It searches only among placed orders. `RouteModel` says what each function does.
"""

from cuda_kernels.routing.insertion import eject_violations
from cuda_kernels.routing.problem import INDEX, NO_MOVE, NONE, UNPLACED, Problem
from cuda_kernels.routing.routes import Routes, load_plan, plan_cost
from cuda_kernels.runtime.team import rank, size, sync, team_sum, wide
from cuda_kernels.search import plain_model
from cuda_kernels.search.chain import Chain, Focus, Removal, Trial
from cuda_kernels.search.departures import (
    PRICE_UNIT,
    Departures,
    cheapest_departure,
    departures_in,
    price_of,
    put_after,
    reprice,
)

RADIUS_RANK = 12  # the neighbour as far as which an insertion looks first

may_exchange_arcs, exchange_arcs = plain_model.may_exchange_arcs, plain_model.exchange_arcs
sort_key, claims_of = plain_model.sort_key, plain_model.claims_of
penalty_of, penalty_unit = plain_model.penalty_of, plain_model.penalty_unit
prize_of = plain_model.prize_of


def prepare_plan(p: Problem, chain: Chain) -> int:
    s, d, paid = chain.routes, departures_in(p, chain.routes), 0
    load_plan(p, s, chain.links)
    eject_violations(p, s)
    for vehicle in range(rank(), p.vehicles, size()):
        reprice(p, s, d, vehicle)
    sync()  # every route has its price
    for order in range(p.orders):
        if s.vehicle[order] == NONE:
            place(p, s, order, False)
    sync()  # no thread still looks for unplaced orders
    for vehicle in range(rank(), p.vehicles, size()):
        paid += d.paid[vehicle] * PRICE_UNIT
    return plan_cost(p, s) + team_sum(paid)


def remove_string(p: Problem, s: Routes, removal: Removal) -> int:
    vehicle = wide(s.vehicle[removal.first])
    return plain_model.remove_string(p, s, removal) + reprice(p, s, departures_in(p, s), vehicle)


def append(p: Problem, s: Routes, order: int, vehicle: int) -> int:
    return plain_model.append(p, s, order, vehicle) + reprice(p, s, departures_in(p, s), vehicle)


def fill_pool(p: Problem, chain: Chain, trial: Trial, focus: Focus, is_reassignment: bool) -> Trial:
    """Each order's rebate counts from here on, so that no insertion lowers the trial's cost."""
    s, d, change = chain.routes, departures_in(p, chain.routes), 0
    if trial.exchanged != NONE and rank() == 0:
        for k in range(1 + (trial.onto != trial.exchanged)):
            change += reprice(p, s, d, trial.onto if k else trial.exchanged)
    for k in range(rank(), trial.ruined, size()):
        change -= rebate_of(p, d, chain.pool.orders[k])
    change = trial.change + team_sum(change)
    change = UNPLACED if change >= UNPLACED // 2 else change
    return Trial(change, trial.ruined, trial.ruined, 0, trial.exchanged, trial.onto)


def insert(p: Problem, s: Routes, order: int, reach: int, most: int, key: int) -> int:
    change = place(p, s, order, plain_model.blinks(order, key))
    if change >= UNPLACED // 2:
        return NO_MOVE
    return change + rebate_of(p, departures_in(p, s), order) << 32


def rebate_of(p: Problem, d: Departures, order: int) -> int:
    """What an order with a negative price takes off the cost if it leaves now."""
    return -min(price_of(p, d, order), 0) * PRICE_UNIT


def place(p: Problem, s: Routes, order: int, blinks: bool) -> int:
    """Insert an order and return the change in cost, which is UNPLACED if it fits nowhere."""
    d, usual = departures_in(p, s), 0
    if p.neighbours:
        neighbour = p.near[order * p.neighbours + min(RADIUS_RANK, p.neighbours) - 1]
        usual = wide(p.distance[order * p.places + neighbour])
    move, change = wide(NONE), 0
    for _ in range(1 + blinks):
        move = cheapest_departure(p, s, d, order, usual, move & INDEX)
    if rank() == 0:
        change = UNPLACED if move == NO_MOVE else put_after(p, s, d, order, move & INDEX)
    return team_sum(change)
