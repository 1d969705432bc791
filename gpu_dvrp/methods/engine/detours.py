"""Serve the orders that can be reached only by way of other orders.

In a matrix that breaks the triangle inequality, some orders may be feasible together though none
is alone, so that no insertion of one at a time can begin. Such an order is inserted together with
all stops on the quickest way from a vehicle to it and on to the vehicle's end.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from gpu_dvrp.methods.base import is_in_use
from gpu_dvrp.methods.engine.plan_scores import carriers_of, score_plan
from gpu_dvrp.methods.engine.route_checks import feasible_routes, order_records, state_of
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.schedule.screening import obstacles
from gpu_dvrp.simulation.snapshot import RELOAD, Indices, Plan, Snapshot
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of

MOST_STOPS = 300  # that a detour is chosen from
MOST_VEHICLES = 6  # that are asked for one order
MOST_POSITIONS = 6  # at which one detour is scheduled
MOST_FAILURES = 12  # orders for which none is found, after which the rest are not tried


def stranded_jobs(snapshot: Snapshot, plan: Plan) -> list[list[int]]:
    """The unplaced jobs that no vehicle can serve alone, though a way round might do."""
    if not snapshot._travel.all_matrices:
        return []
    unplaced = np.flatnonzero(carriers_of(snapshot, plan) < 0).tolist()
    records, vehicles = order_records(snapshot), _distinct_vehicles(snapshot, snapshot.plan)
    index, orders = {records[k].id: k for k in unplaced}, [records[k] for k in unplaced]
    states = [state_of(snapshot, vehicle) for vehicle in vehicles.tolist()]
    found = obstacles(orders, states, snapshot._travel, snapshot.time, clock=False)
    return [
        [index[name] for name in (order.id, order.deliver_to) if name is not None]
        for order in sorted(orders, key=lambda order: -order.priority)
        if order.id in found and not found[order.id].is_certain and order.picked_up_at is None
    ]


def with_detours(snapshot: Snapshot, plan: Plan, jobs: Sequence[list[int]]) -> Plan:
    """The plan with each of these jobs for which a feasible detour improves it."""
    best, failures = score_plan(snapshot, plan), 0
    stranded = list(chain(*jobs))
    for job in jobs:
        if failures < MOST_FAILURES and carriers_of(snapshot, best.plan)[job[0]] < 0:
            plans = _plans_with(snapshot, best.plan, job, stranded)
            scored = (score_plan(snapshot, own) for own in plans)
            better = next((own for own in scored if own[:-1] < best[:-1]), None)
            best, failures = better or best, failures + (better is None)
    return best.plan


def _distinct_vehicles(snapshot: Snapshot, plan: Plan) -> Indices:
    """One idle vehicle of each type, and then those in use."""
    is_used = is_in_use(snapshot, plan)
    idle = np.flatnonzero(~is_used)
    firsts = np.unique(vehicle_types_of(snapshot)[idle], return_index=True)[1]
    return np.concatenate([idle[firsts], np.flatnonzero(is_used)])


def _plans_with(
    snapshot: Snapshot, plan: Plan, job: list[int], stranded: list[int]
) -> Iterator[Plan]:
    """Feasible plans with a detour for this job, whose other stops have left their routes."""
    records, places = order_records(snapshot), np.arange(snapshot.order_count)
    nearness = np.minimum(snapshot.legs(job[0], places)[1], snapshot.legs(places, job[-1])[1])
    nearest = np.lexsort([nearness, ~np.isin(places, stranded)])[:MOST_STOPS].tolist()
    types, fleet = snapshot._records.types, snapshot.vehicles

    def may_serve(vehicle: int, k: int) -> bool:
        return types[int(fleet.kind[vehicle])].may_serve(records[k], fleet.id[vehicle])

    able = (v for v in _distinct_vehicles(snapshot, plan).tolist() if may_serve(v, job[0]))
    for vehicle in islice(able, MOST_VEHICLES):
        stops = [k for k in nearest if k not in job and may_serve(vehicle, k)]
        whole = [k for k in stops if records[k].partner is None]  # a way may pass half a shipment
        for own in [stops] if whole == stops else [stops, whole]:
            if detour := _detour(snapshot, vehicle, job, np.array(own, np.intp)):
                yield from _insertions(snapshot, plan, vehicle, detour)


def _detour(snapshot: Snapshot, vehicle: int, job: list[int], stops: Indices) -> list[int] | None:
    """The orders on the quickest way through a job's stops to the vehicle's end, each once."""
    orders, fleet = snapshot.orders, snapshot.vehicles
    path, clock = [int(fleet.start[vehicle])], float(fleet.free_at[vehicle])
    for target in (*job, _end_of(snapshot, vehicle)):
        stops = np.setdiff1d(stops, path)
        way, clock = _quickest(snapshot, vehicle, path[-1], clock, stops, target)
        if clock == math.inf:
            return None
        path += [*way, target]
        if target < snapshot.order_count:
            clock = max(clock, orders.opens[target]) + orders.service[target]
    return path[1:-1]


def _quickest(
    snapshot: Snapshot, vehicle: int, origin: int, clock: float, stops: Indices, target: int
) -> tuple[list[int], float]:
    """The stops on the quickest way that keeps their windows, and the arrival by it."""
    orders, places = snapshot.orders, np.append(stops, origin)
    durations = snapshot.legs(places[:, None], np.append(stops, target), vehicle)[1]
    leaves: Floats = np.append(np.full(len(stops), math.inf), clock)
    before, improved = np.zeros(len(stops), np.intp), np.array([len(stops)])
    while len(improved) and len(stops):
        arrivals = leaves[improved, None] + durations[improved, :-1]
        first = arrivals.min(axis=0)
        ends = np.maximum(first, orders.opens[stops]) + orders.service[stops]
        is_sooner = (first <= orders.closes[stops]) & (ends < leaves[:-1])
        before[is_sooner] = improved[arrivals.argmin(axis=0)][is_sooner]
        improved = np.flatnonzero(is_sooner)
        leaves[improved] = ends[improved]
    arrivals = leaves + durations[:, -1]
    way, last = [], len(stops) - int(arrivals[::-1].argmin())  # the direct way wins a tie
    while last < len(stops):
        way.append(int(stops[last]))
        last = before[last]
    return way[::-1], float(arrivals.min())


def _insertions(snapshot: Snapshot, plan: Plan, vehicle: int, detour: list[int]) -> Iterator[Plan]:
    """The feasible ones among the quickest positions for a detour on a vehicle's route."""
    moved, fleet = set(detour), snapshot.vehicles
    donors = set(carriers_of(snapshot, plan)[detour].tolist()) - {-1}
    left = {own: [k for k in plan[own] if k not in moved] for own in (*donors, vehicle)}
    route = left[vehicle]
    places = [fleet.depot[vehicle] if k == RELOAD else k for k in route]
    origins, targets = [fleet.start[vehicle], *places], [*places, _end_of(snapshot, vehicle)]
    arcs = (origins, detour[:1]), (detour[-1:], targets), (origins, targets)
    there, back, direct = (snapshot.legs(a, b, vehicle)[1] for a, b in arcs)
    positions = np.argsort(there + back - direct, kind="stable")[:MOST_POSITIONS].tolist()
    routes = [[*route[:at], *detour, *route[at:]] for at in positions]
    if fleet.reload[vehicle] < math.inf:
        routes.append([*route, RELOAD, *detour])
    for own in routes:
        if all(feasible_routes(snapshot, changed := left | {vehicle: own})):
            yield [changed.get(k, stops) for k, stops in enumerate(plan)]


def _end_of(snapshot: Snapshot, vehicle: int) -> int:
    return int((snapshot._rich.ends if snapshot._rich else snapshot.vehicles.depot)[vehicle])
