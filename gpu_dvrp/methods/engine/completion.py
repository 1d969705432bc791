"""Insert the orders that the search left unassigned, trying every vehicle of the fleet.

A search in parts shows an order only some vehicles, and a short one may not get to it at all. So
each order that is still unplaced is offered to the whole fleet, a group of vehicles at a time.
"""

import math
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.methods.base import is_in_use
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from gpu_dvrp.methods.engine.plan_scores import carriers_of
from gpu_dvrp.methods.engine.stretches import with_one_stretch
from gpu_dvrp.simulation.snapshot import RELOAD, Indices, Plan, Snapshot, part_of
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of

GROUP = 200  # stops and vehicles in one offer, and also the unplaced orders in it
LONGEST = 1000  # stops on a route that is offered whole


class InsertionProblem(NamedTuple):
    """Some unplaced orders and some routes, as a small problem of their own."""

    part: Snapshot
    orders: Indices  # in the whole
    spans: list[tuple[int, slice]]  # for each of its routes: a vehicle of the whole, and its stops

    def take(self, whole: Plan, plan: Plan) -> None:
        """Copy the insertions into the whole plan, unless they cost an order its place."""
        if set(chain(*self.part.plan)) - {RELOAD} < set(chain(*plan)) - {RELOAD}:
            orders = [*self.orders.tolist(), RELOAD]
            for (vehicle, span), route in zip(self.spans, plan, strict=True):
                whole[vehicle] = list(whole[vehicle])
                whole[vehicle][span] = [orders[order] for order in route]


def insert_unplaced(backend: Backend, snapshots: list[Snapshot], plans: list[Plan]) -> None:
    """Insert into each plan the required orders that still fit anywhere."""
    for offers in zip_longest(*map(_insertion_problems, snapshots, plans)):
        made = [(offer, plan) for offer, plan in zip(offers, plans, strict=True) if offer]
        pool = ChainPool(backend, [offer.part for offer, _ in made], 1, ChainParameters())
        pool.insert_only()
        for (offer, whole), plan in zip(made, pool.plans(final=True), strict=True):
            offer.take(whole, plan)


def _insertion_problems(snapshot: Snapshot, plan: Plan) -> Iterator[InsertionProblem]:
    """Yield insertion problems, each built from the plan as the earlier ones left it."""
    jobs = unplaced_jobs(snapshot, plan)
    for vehicles in _groups(snapshot, plan) if jobs else ():
        free_capacity = _largest_free_capacity(snapshot, plan, vehicles)
        fitting = [job for job in jobs if snapshot.orders.demand[job[0]] <= free_capacity]
        for first in range(0, len(fitting), GROUP):
            orders = [*chain(*fitting[first : first + GROUP])]
            yield from _problems_for_group(snapshot, plan, vehicles, orders)
        placed = set(chain(*(plan[vehicle] for vehicle in vehicles)))
        if not (jobs := [job for job in jobs if job[0] not in placed]):
            return


def unplaced_jobs(snapshot: Snapshot, plan: Plan) -> list[list[int]]:
    """The unassigned required orders by falling priority, a shipment's halves together."""
    unplaced = np.flatnonzero(carriers_of(snapshot, plan) < 0).tolist()
    if not snapshot._rich:
        return [[order] for order in unplaced]
    orders, jobs = snapshot._rich.orders, dict[str, list[int]]()
    for k in unplaced:
        jobs.setdefault(orders[k].picked_up_at or orders[k].id, []).append(k)
    required = (job for job in jobs.values() if all(orders[k].prize is None for k in job))
    return sorted(required, key=lambda job: -sum(orders[k].priority for k in job))


def _groups(snapshot: Snapshot, plan: Plan) -> Iterator[list[int]]:
    """Yield groups of vehicles: those in use, then idle ones until one of each type stays idle."""
    is_used = is_in_use(snapshot, plan)
    group, size = list[int](), 0
    for vehicle in np.flatnonzero(is_used).tolist():
        if len(plan[vehicle]) > LONGEST:
            yield [vehicle]
            continue
        group, size = [*group, vehicle], size + len(plan[vehicle]) + 1
        if size >= GROUP:
            yield group
            group, size = [], 0
    idle, vehicle_types = np.flatnonzero(~is_used), vehicle_types_of(snapshot)
    while group or len(idle):
        offered, idle = idle[:GROUP].tolist(), idle[GROUP:]
        yield sorted(group + offered)
        declined = [vehicle_types[vehicle] for vehicle in offered if not plan[vehicle]]
        group, idle = [], idle[~np.isin(vehicle_types[idle], declined)]


def _largest_free_capacity(snapshot: Snapshot, plan: Plan, vehicles: list[int]) -> float:
    """The largest demand that could fit one of these vehicles, to skip hopeless orders."""
    fleet, demand = snapshot.vehicles, snapshot.orders.demand
    if snapshot._rich or (fleet.reload[vehicles] < math.inf).any():
        return math.inf
    return float(max(fleet.room[v] * (1 + 1e-9) - demand[plan[v]].sum() for v in vehicles))


def _problems_for_group(
    snapshot: Snapshot, plan: Plan, vehicles: list[int], orders: list[int]
) -> Iterator[InsertionProblem]:
    """Yield one problem, or one for each stretch of a route too long for a matrix."""
    vehicle, route = vehicles[0], plan[vehicles[0]]
    if len(route) <= LONGEST or vehicles[1:] or snapshot._rich or RELOAD in route:
        yield _insertion_problem(snapshot, plan, [(v, slice(None)) for v in vehicles], orders)
        return
    for first in reversed(range(0, len(route), LONGEST)):  # so that insertions shift no later span
        span, placed = slice(first, first + LONGEST), set(plan[vehicle])
        if orders := [order for order in orders if order not in placed]:
            cut = with_one_stretch(snapshot, plan, vehicle, span)
            yield _insertion_problem(cut, cut.plan, [(vehicle, span)], orders)


def _insertion_problem(
    snapshot: Snapshot, plan: Plan, spans: list[tuple[int, slice]], unplaced: list[int]
) -> InsertionProblem:
    vehicles = [vehicle for vehicle, _ in spans]
    placed = sorted(k for vehicle in vehicles for k in plan[vehicle] if k != RELOAD)
    orders = np.array(placed + unplaced)
    return InsertionProblem(part_of(snapshot, orders, np.array(vehicles), plan), orders, spans)
