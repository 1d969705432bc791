"""PyVRP and VROOM behind the public method interface, so that the same rules and checker apply.

Both get every core: VROOM by its threads, PyVRP as one search per core, of which the best counts.
"""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import cache
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np

from gpu_dvrp import Evaluator

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
ENDLESS = 2**31 - 1


def in_integers(snapshot):
    """Exact where one decimal will do; otherwise in thousandths, rounded against the plan."""
    orders, fleet, sample = snapshot.orders, snapshot.vehicles, snapshot.duration[:20]
    scale = next(
        (s for s in (1, 10) if np.allclose(sample * s, np.rint(sample * s), 0, 1e-7)), 1000
    )

    def up(values):
        return np.ceil(values * scale - 1e-7).astype(np.int32)

    def down(values):
        return np.minimum(np.floor(values * scale + 1e-7), ENDLESS).astype(int).tolist()

    limits = up(fleet.free_at).tolist(), down(fleet.closes), down(fleet.room)
    needs = up(orders.demand).tolist(), up(orders.service).tolist(), up(orders.opens).tolist()
    return SimpleNamespace(
        matrix=up(snapshot.duration),  # in the benchmark files, distance is travel time
        orders=list(zip(*needs, down(orders.closes), strict=True)),
        vehicles=list(zip(fleet.start.tolist(), fleet.depot.tolist(), *limits, strict=True)),
    )


def with_new_orders(snapshot):
    """The plan in hand after greedy insertion."""
    routes = np.full((1, len(snapshot.plan), max(map(len, snapshot.plan)) + 1), -1)
    for row, route in zip(routes[0], snapshot.plan, strict=True):
        row[: len(route)] = route
    found = Evaluator(snapshot, backend="cpu").evaluate(routes=routes, improve=False, repair=True)
    plan = [row[row >= 0].tolist() for row in found.routes[0]]
    return plan if (found.assignments[0, : snapshot.accepted] >= 0).all() else snapshot.plan


@cache
def _workers():
    pool = ProcessPoolExecutor(CORES, get_context("spawn"))
    list(pool.map(_load_pyvrp, range(4 * CORES)))
    return pool


def _load_pyvrp(_):
    import pyvrp  # noqa: F401

    time.sleep(0.2)


class PyVRP:
    """Warm-started from the plan in hand. Orders that greedy insertion cannot fit are optional."""

    name = "pyvrp"

    def __init__(self):
        _workers()

    def plan(self, snapshots, budget):
        [snapshot] = snapshots
        start = with_new_orders(snapshot) if snapshot.accepted else None
        problem, deadline = in_integers(snapshot), time.time() + budget.remaining()
        searches = [
            _workers().submit(_search, problem, start, deadline, snapshot.seed + k)
            for k in range(CORES)
        ]
        found = [answer for search in searches if (answer := search.result())]
        return [min(found)[1] if found else start or with_new_orders(snapshot)]


def _search(problem, start, deadline, seed):
    import warnings

    import pyvrp

    warnings.simplefilter("ignore")
    orders, places = len(problem.orders), len(problem.matrix)
    duration = problem.matrix.astype(np.int64)
    # PyVRP charges nothing for an empty route, but a vehicle that is out must still drive home.
    # So its way home comes off its first arc, and a toll on entering an order keeps arcs positive.
    distance, homes = duration.copy(), {v[0]: duration[v[0], v[1]] for v in problem.vehicles}
    distance[:, :orders] += max(homes.values())
    for place, home in homes.items():
        distance[place, :orders] -= home
    np.fill_diagonal(distance, 0)
    placed = {order for route in start for order in route} if start else set(range(orders))
    prize = 10 * int(distance.max())
    clients = [
        pyvrp.Client(
            k, [demand], [], service, opens, closes, 0, prize * (k not in placed), k in placed
        )
        for k, (demand, service, opens, closes) in enumerate(problem.orders)
    ]
    kinds = {}
    for vehicle, row in enumerate(problem.vehicles):
        kinds.setdefault(row, []).append(vehicle)
    types = [
        pyvrp.VehicleType(len(alike), [room], at - orders, depot - orders, 0, free_at, closes)
        for (at, depot, free_at, closes, room), alike in kinds.items()
    ]
    depots = [pyvrp.Depot(place) for place in range(orders, places)]
    locations = [pyvrp.Location(0, 0) for _ in range(places)]
    data = pyvrp.ProblemData(locations, clients, depots, types, [distance], [duration])
    initial = start and pyvrp.Solution(
        data,
        [
            pyvrp.Route(data, start[vehicle], kind)
            for kind, alike in enumerate(kinds.values())
            for vehicle in alike
            if start[vehicle]
        ],
    )
    found = pyvrp.solve(
        data, lambda _: time.time() > deadline, seed, False, initial_solution=initial
    )
    if not found.is_feasible():
        return None
    plan, free = [[] for _ in problem.vehicles], list(kinds.values())
    for route in found.best.routes():
        plan[free[route.vehicle_type()].pop(0)] = [stop.idx for stop in route if stop.is_client()]
    return found.cost(), plan


class Vroom:
    """At its deepest exploration level, which may end before the time is up."""

    name = "vroom"

    def plan(self, snapshots, budget):
        import vroom

        [snapshot] = snapshots
        problem, model = in_integers(snapshot), vroom.Input()
        model.set_durations_matrix("car", problem.matrix.astype(np.uint32))
        for k, (start, depot, free_at, closes, room) in enumerate(problem.vehicles):
            shift = vroom.TimeWindow(free_at, closes)
            model.add_vehicle(vroom.Vehicle(k, start, depot, capacity=[room], time_window=shift))
        for k, (demand, service, *window) in enumerate(problem.orders):
            windows = [vroom.TimeWindow(*window)]
            model.add_job(vroom.Job(k, k, 0, service, vroom.Amount([demand]), time_windows=windows))
        steps = model.solve(5, CORES, timedelta(seconds=budget.remaining())).routes
        plan = [[] for _ in problem.vehicles]
        for step in steps[steps.type == "job"].itertuples():
            plan[step.vehicle_id].append(int(step.id))
        return [plan]
