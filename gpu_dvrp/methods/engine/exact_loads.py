"""Insert, on the host, the orders that fit a vehicle only if their loads are not rounded.

Kernels hold loads in 32 bits, so they round loads of hundreds of millions against the plan. They
would take such a route for overloaded, so no later decision may follow this step.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from cuda_kernels.search.tuning import LONGEST_DAY
from gpu_dvrp.device.integers import scale_for
from gpu_dvrp.methods.engine.completion import unplaced_jobs
from gpu_dvrp.methods.engine.plan_scores import score_plan
from gpu_dvrp.methods.engine.route_checks import feasible_routes, order_records
from gpu_dvrp.schedule.cargo import amount_columns, kinds_of_load
from gpu_dvrp.simulation.snapshot import RELOAD, Plan, Snapshot


def insert_exact_fits(snapshot: Snapshot, plan: Plan) -> None:
    """Insert each unassigned job into the first route that it fills to within the rounding."""
    orders = order_records(snapshot)
    kinds, types = kinds_of_load(orders), snapshot._records.types
    demands = amount_columns([order.demands for order in orders], kinds)
    pickups = amount_columns([order.pickup for order in orders], kinds)
    capacities = amount_columns([own.capacities for own in types], kinds, np.inf)
    largest = capacities.max(axis=0, where=capacities < np.inf, initial=0)
    totals = np.maximum((demands + pickups).sum(axis=0), 2 * largest)
    units = np.array([1 / scale_for(total, LONGEST_DAY) for total in totals])
    if units.max() <= 1:
        return
    from_depot = demands * [[order.picked_up_at is None] for order in orders]
    jobs = unplaced_jobs(snapshot, plan)
    for vehicle, capacity in enumerate(capacities[snapshot.vehicles.kind]):
        if RELOAD in plan[vehicle]:
            continue
        for job in list(jobs):
            route = plan[vehicle]
            changes = np.vstack([from_depot[route].sum(axis=0), pickups[route] - demands[route]])
            room = capacity - changes.cumsum(axis=0)  # on each leg
            left = room - np.array([demands[job[0]], pickups[job[0]]])[:, None]
            is_close = (left >= 0) & (left < units * 2 * (len(route) + 1)) & (left < room)
            if is_close.any() and _insert_cheapest(snapshot, plan, vehicle, job):
                jobs.remove(job)


def _insert_cheapest(snapshot: Snapshot, plan: Plan, vehicle: int, job: Sequence[int]) -> bool:
    """Put a job at its cheapest feasible position in a vehicle's route, if it has one."""
    scored = [
        score_plan(snapshot, [*plan[:vehicle], route, *plan[vehicle + 1 :]])
        for route in _insertions(snapshot, plan[vehicle], job)
        if all(feasible_routes(snapshot, {vehicle: route}))
    ]
    if scored:
        plan[:] = min(scored).plan
    return bool(scored)


def _insertions(snapshot: Snapshot, route: list[int], job: Sequence[int]) -> Iterator[list[int]]:
    """The route with the job at each position, a shipment's pick-up before its delivery."""
    orders = order_records(snapshot)
    first, *second = sorted(job, key=lambda k: orders[k].picked_up_at is not None)
    for positions in combinations_with_replacement(range(len(route) + 1), len(job)):
        start, end = positions[0], positions[-1]
        yield [*route[:start], first, *route[start:end], *second, *route[end:]]
