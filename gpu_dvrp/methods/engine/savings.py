"""A first plan in about linear time: routes are joined end to end where that saves most.

Unlike insertion part by part, it fills its vehicles, and a search seldom empties a long route.
"""

import math

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.search.savings import BESIDE, BUSY, LOAD, OTHER_END, Joins, join_routes
from gpu_dvrp.device.integers import Words, against_limit
from gpu_dvrp.methods.engine.geometry import along_curve
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Indices, Plan, Snapshot
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of

CURVES = 6  # on each, an order is paired with some that follow it
FOLLOWERS, MOST_PAIRS = (2, 20), 1_200_000  # the fewest and the most
ARC, RADIAL = 1.6, 0.8  # weights in a saving, which favour routes that run out and back over rings


def suits_savings(snapshot: Snapshot) -> bool:
    """Whether savings apply: identical vehicles at one depot, symmetric legs, no windows."""
    fleet, orders = snapshot.vehicles, snapshot.orders
    return not (
        snapshot.accepted
        or snapshot._rich
        or not snapshot._travel._is_straight
        or fleet.under_way.any()
        or np.ptp(vehicle_types_of(snapshot))
        or orders.opens.max() > fleet.free_at[0]
        or orders.closes.min() < fleet.closes[0]
    )


def savings_plan(backend: Backend, snapshot: Snapshot) -> Plan:
    """Build a plan by Clarke and Wright's savings. Too few vehicles take the longest routes."""
    fleet, count = snapshot.vehicles, snapshot.order_count
    away, from_depot = snapshot.legs(fleet.depot[0], np.arange(count))
    seconds = min(fleet.time_left[0], fleet.closes[0] - fleet.free_at[0])
    table = np.full((count, BESIDE + 2), NONE, np.int32)
    table[:, OTHER_END] = np.arange(count)
    table[:, LOAD], capacity = against_limit(snapshot.orders.demand, fleet.room[0])
    table[:, BUSY], time_limit = against_limit(2 * from_depot + snapshot.orders.service, seconds)
    ends = usable = np.flatnonzero((table[:, LOAD] <= capacity) & (table[:, BUSY] <= time_limit))
    rng, before = np.random.default_rng(snapshot.seed), math.inf
    while 1 < len(ends) < 0.95 * before:  # ends that were not near each other are now
        one, other = ends[_near_pairs(snapshot.positions[ends], rng)]
        distance, duration = snapshot.legs(one, other)
        saving = away[one] + away[other] - distance
        merit = saving - (ARC - 1) * distance + RADIAL * abs(away[one] - away[other])
        saved = -against_limit(duration - from_depot[one] - from_depot[other], seconds)[0]
        turns = np.argsort(-merit, kind="stable")
        turns = turns[saving[turns] >= -fleet.fixed_cost[0]]
        pairs = np.column_stack([one, other, saved])[turns]
        joins = Joins(backend.table(table), backend.table(pairs), len(pairs), capacity, time_limit)
        backend.launch(join_routes, int(len(pairs) > 0), 1, joins)
        table = backend.host(joins.orders)
        before, ends = len(ends), usable[table[usable, BESIDE + 1] == NONE]
    routes = sorted(_routes(table, ends), key=len, reverse=True)[: snapshot.vehicle_count]
    return routes + snapshot.plan[len(routes) :]


def _near_pairs(points: Floats, rng: np.random.Generator) -> Indices:
    """Pairs of nearby points as two rows of indices, found on shifted Z-order curves."""
    pairs, followers = [], int(np.clip(MOST_PAIRS / CURVES / len(points), *FOLLOWERS))
    for _ in range(CURVES):
        curve = np.argsort(along_curve(points, rng.random(2)), kind="stable")
        pairs += [np.stack([curve[:-gap], curve[gap:]]) for gap in range(1, followers + 1)]
    return np.concatenate(pairs, axis=1)


def _routes(table: Words, ends: Indices) -> Plan:
    routes, (left, right) = [], table[:, BESIDE:].T.tolist()
    for order in ends[ends <= table[ends, OTHER_END]].tolist():
        route, last = [], NONE
        while order != NONE:
            route.append(order)
            order, last = right[order] if left[order] == last else left[order], order
        routes.append(route)
    return routes
