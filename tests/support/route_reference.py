"""What a route of a snapshot costs and breaks, in float64 and the slow way. -2 is a reload."""

import math
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from gpu_dvrp import Evaluator, solve
from gpu_dvrp.methods import METHODS
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.totals import end_of_day
from gpu_dvrp.schedule.violations import Violated

RELOAD = -2
MISSED_TIMES = Violated.WINDOW, Violated.SHIFT, Violated.BREAK, Violated.LAST_PICKUP, Violated.RIDE


class Account(NamedTuple):
    cost: float
    feasible: bool
    excess_load: float
    time_warp: float | None  # None where only the columns' model has a figure


def account(snapshot, vehicle, route):
    return (_by_schedule if snapshot._rich else _by_columns)(snapshot, vehicle, list(route))


def _by_columns(snapshot, v, route):
    fleet, orders = snapshot.vehicles, snapshot.orders
    here, clock, room, left = fleet.start[v], fleet.free_at[v], fleet.room[v], fleet.time_left[v]
    is_out = here != fleet.depot[v]
    cost, excess, warp, overtime = fleet.fixed_cost[v] * (max(route, default=-1) >= 0), 0, 0, 0
    for k, stop in enumerate([*route, RELOAD]):
        if stop == RELOAD and not is_out:
            continue
        there, is_out = (stop, True) if stop >= 0 else (fleet.depot[v], False)
        cost, leg = cost + snapshot.distance[here, there], snapshot.duration[here, there]
        here, clock, left = there, clock + leg, left - leg
        if stop >= 0:
            clock = max(clock, orders.opens[stop])
            warp += max(clock - orders.closes[stop], 0)
            clock = min(clock, orders.closes[stop]) + orders.service[stop]
            room, left = room - orders.demand[stop], left - orders.service[stop]
        else:
            excess, overtime = excess + max(-room, 0), overtime + max(-left, 0)
            room, left = fleet.capacity[v], fleet.max_duration[v]
            clock += fleet.reload[v] if max(route[k:], default=-1) >= 0 else 0
    warp += max(clock - fleet.closes[v], 0)
    return Account(cost, excess + warp + overtime < 1e-7, excess, warp)


def _by_schedule(snapshot, v, route):
    state = replace(snapshot._rich.drivers[v], name=snapshot.vehicles.id[v])
    stops = [snapshot._rich.orders[k] if k >= 0 else None for k in route]
    own, kind = schedule(state, stops, snapshot._travel, snapshot.time), state.vehicle_type
    cost = kind.fixed_cost * (any(stops) and not state.used)
    for leg in own.legs:
        cost += kind.distance_cost * leg.length + kind.driving_cost * leg.duration
        cost += kind.service_cost * leg.service_duration * bool(leg.order)
    if any(stops) or state.is_out:
        begun = end_of_day(state, own.legs) - snapshot.vehicles.free_at[v]
        cost += kind.time_cost * (own.totals.elapsed if state.began is None else begun)
    if any(stops) or state.is_out:
        work = state.worked + sum(leg.duration for leg in own.legs)
        work += sum(leg.service_duration for leg in own.legs[:-1])
        cost += kind.squared_work_cost * (work**2 - state.worked**2)
        if not any(violation.kind in MISSED_TIMES for violation in own.violations):
            cost += own.totals.lateness_cost - state.lateness_cost
            cost += kind.overtime_cost * own.totals.overtime
    # Goods that are on board and not delivered show as an unplaced order, not in the route.
    carried = {order.id for order in snapshot._rich.orders if order.id in state.cargo.deliveries}
    broken = own.violations if any(stops) or state.is_out else []
    broken = [b for b in broken if not (b.order and b.order.deliver_to in carried)]
    excess = sum(b.amount for b in broken if b.kind is Violated.CAPACITY)
    return Account(cost, not broken, excess, None)


def cheapest_insertion(snapshot, vehicle, route, job):
    """Of an order, or of a pick-up and its delivery, by trying every position."""
    trials = [route]
    for order in job:
        trials = [[*t[:k], order, *t[k:]] for t in trials for k in range(len(t) + 1)]
    costs = [own.cost for own in (account(snapshot, vehicle, t) for t in trials) if own.feasible]
    return min(costs, default=math.inf) - account(snapshot, vehicle, route).cost


def job_of(snapshot, order):
    own = snapshot._rich.orders[order] if snapshot._rich else None
    ids = snapshot.orders.id.tolist()
    if not own or own.partner not in ids:
        return [order]
    return [order, ids.index(own.partner)][:: 1 if own.deliver_to else -1]


def stops_of(padded):
    return [stop for stop in padded.tolist() if stop != -1]


def padded(members, rng=None):
    """Lists of routes as an array. With a generator, the padding lies anywhere."""
    width = max(len(route) for plan in members for route in plan) + 1
    routes = np.full((len(members), len(members[0]), width), -1)
    for rows, plan in zip(routes, members, strict=True):
        for row, route in zip(rows, plan, strict=True):
            columns = (
                np.sort(rng.permutation(width)[: len(route)]) if rng else np.arange(len(route))
            )
            row[columns] = route
    return routes


def varied_routes(snapshot, seed, members=6):
    """The plan in hand once repaired, and then with more and more of its orders moved or gone."""
    rng, vehicles = np.random.default_rng(seed), snapshot.vehicle_count
    held = padded([[[RELOAD if k < 0 else k for k in route] for route in snapshot.plan]])
    whole = Evaluator(snapshot, reloads=True).evaluate(routes=held, repair=True, improve=False)
    plans = [list(map(stops_of, whole.routes[0]))]
    while len(plans) < members:
        order, vehicle = rng.integers(snapshot.order_count), rng.integers(min(vehicles, 4))
        plan = [[k for k in route if k != order] for route in plans[-1]]
        extras = [RELOAD] if snapshot.vehicles.reload[vehicle] < math.inf else []
        for stop in [int(order), *extras]:
            if rng.random() < 0.7:
                plan[vehicle].insert(rng.integers(len(plan[vehicle]) + 1), stop)
        plans.append(plan)
    return padded(plans, rng)


def snapshots_of_a_day(day):
    """Each snapshot that the default method is given, with the vehicles as they were then."""
    seen, plan = [], METHODS["sisr"].plan

    def watching(method, snapshots, budget):
        for snapshot in snapshots:
            rich = snapshot._rich
            rich = rich and rich._replace(drivers=np.array([d.copy() for d in rich.drivers]))
            seen.append(replace(snapshot, _rich=rich, _prompt_prices=None))
        return plan(method, snapshots, budget)

    with (
        mock.patch.object(METHODS["sisr"], "plan", watching),
        mock.patch("gpu_dvrp.simulation.array_days.may_pack", return_value=False),
    ):
        solve(day, iterations=5, slices=8, commit="eager", backend="cpu")
    return [snapshot for snapshot in seen if snapshot.order_count and snapshot.vehicle_count]
