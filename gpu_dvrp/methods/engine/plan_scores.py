"""Score plans on the host, so that a search in parts can keep its best between rounds."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.travel import DEFAULT_PROFILE
from gpu_dvrp.schedule.arrays import earliest_starts
from gpu_dvrp.schedule.legs import late_by
from gpu_dvrp.schedule.totals import drives_for_free
from gpu_dvrp.simulation.snapshot import RELOAD, Indices, Plan, Snapshot
from gpu_dvrp.simulation.spare_time import PriceCurves


class ScoredPlan(NamedTuple):
    """A plan with its objective values. The smaller of two tuples is the better plan."""

    priority: int  # of the orders left out
    unplaced: int
    cost: float  # without the price of waiting
    plan: Plan


def score_plan(snapshot: Snapshot, plan: Plan) -> ScoredPlan:
    fleet, accepted, rich = snapshot.vehicles, snapshot.accepted, snapshot._rich
    carriers = carriers_of(snapshot, plan)
    moves = (fleet.id[carriers[:accepted]] != snapshot.orders.vehicle[:accepted]).sum()
    cost = _cost_of_routes(snapshot, plan) + moves * snapshot.move_cost
    if not rich:
        return ScoredPlan(0, int((carriers < 0).sum()), cost, list(plan))
    curves, is_soft = PriceCurves.of(snapshot), has_soft_deadlines(snapshot)
    if curves or is_soft:
        busy, lateness = np.array([_timed(snapshot, *route) for route in enumerate(plan)]).T
        cost += lateness.sum() + (curves.cost(busy).sum() if curves else 0)
    left = rich.orders[carriers < 0]
    optional = {name for o in left if o.prize is not None for name in (o.id, o.partner)}
    return ScoredPlan(
        priority=sum(order.priority for order in left),
        unplaced=sum(order.id not in optional for order in left),
        cost=cost + sum(order.prize or 0 for order in left),
        plan=list(plan),
    )


def _cost_of_routes(snapshot: Snapshot, plan: Plan) -> float:
    fleet, rich, sites = snapshot.vehicles, snapshot._rich, snapshot._sites
    stops, driven = _flat(plan)
    used = np.flatnonzero((stops > 0) | fleet.under_way)
    places = np.where(driven == RELOAD, np.repeat(fleet.depot, stops), driven)
    ends = np.cumsum(stops)[used]
    origins = sites[np.insert(places, ends - stops[used], fleet.start[used])]
    targets = sites[np.insert(places, ends, (rich.ends if rich else fleet.depot)[used])]
    cost = fleet.fixed_cost[used].sum()
    if not rich:
        return float(cost + snapshot._travel.between(origins, targets, DEFAULT_PROFILE)[0].sum())
    vehicle_types = [driver.vehicle_type for driver in rich.drivers[used]]
    rates = [
        (vehicle_type.distance_cost, vehicle_type.driving_cost + vehicle_type.time_cost)
        for vehicle_type in vehicle_types
    ]
    for profile in dict.fromkeys(vehicle_type.way for vehicle_type in vehicle_types):
        weights = np.array(rates) * [
            [vehicle_type.way == profile] for vehicle_type in vehicle_types
        ]
        arcs = np.column_stack(snapshot._travel.between(origins, targets, profile))
        cost += (arcs * np.repeat(weights, stops[used] + 1, axis=0)).sum()
    return float(cost)


def has_soft_deadlines(snapshot: Snapshot) -> bool:
    assert snapshot._rich
    things = *snapshot._rich.orders, *(driver.vehicle_type for driver in snapshot._rich.drivers)
    return bool(snapshot._prompt_prices) or any(own.late_after is not None for own in things)


def _timed(snapshot: Snapshot, vehicle: int, route: list[int]) -> tuple[float, float]:
    """A route's working time, and the cost of its lateness and of the policy's prices.

    Set-up times, breaks, releases and the gaps between windows are left out.
    """
    fleet, rich, orders = snapshot.vehicles, snapshot._rich, snapshot.orders
    assert rich
    if not (route or fleet.under_way[vehicle]):
        return 0.0, 0.0
    own, stops = rich.drivers[vehicle].vehicle_type, np.array(route, np.intp)
    is_order = stops != RELOAD
    places = np.where(is_order, stops, fleet.depot[vehicle])
    path = snapshot._sites[[fleet.start[vehicle], *places, rich.ends[vehicle]]]
    driving = snapshot._travel.between(path[:-1], path[1:], own.way)[1]
    stays = np.append(np.where(is_order, orders.service[stops], fleet.reload[vehicle]), 0)
    opens = np.append(np.where(is_order, orders.opens[stops], -np.inf), -np.inf)
    starts = earliest_starts(fleet.free_at[vehicle : vehicle + 1], driving, stays, opens)
    served = zip(rich.orders[stops[is_order]], starts[:-1][is_order].tolist(), strict=True)
    cost = sum(order.lateness_cost * late_by(order, start) for order, start in served)
    cost += own.overtime_cost * late_by(own, starts[-1])
    if prices := snapshot._prompt_prices:
        cost += prices.start * (starts[:-1][is_order] - snapshot.time).sum()
        cost += prices.driving * driving.sum() * drives_for_free(own)
    return driving.sum() + stays.sum(), cost


def _flat(plan: Plan) -> tuple[Indices, Indices]:
    """Each route's length, and all their stops in a row."""
    return np.fromiter(map(len, plan), np.intp), np.fromiter(chain.from_iterable(plan), np.intp)


def carriers_of(snapshot: Snapshot, plan: Plan) -> Indices:
    """Each order's vehicle, or -1."""
    vehicles = np.full(snapshot.order_count + 1, -1)  # the last entry takes the reloads
    stops, driven = _flat(plan)
    vehicles[driven] = np.repeat(np.arange(len(plan)), stops)
    return vehicles[:-1]
