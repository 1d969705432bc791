"""For the kernels, a vehicle that may reload is several routes in a row, one for each trip."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from cuda_kernels.search.tuning import USUAL_TRIPS
from gpu_dvrp.simulation.snapshot import RELOAD, Fleet, Plan, Snapshot, as_trip_rows


def as_trips(snapshot: Snapshot) -> Snapshot:
    """Give each trip a fleet row, with an empty trip after each and more for unplaced orders."""
    fleet = snapshot.vehicles
    reloading = fleet.reload < math.inf
    if not reloading.any():
        return snapshot
    unplaced = snapshot.order_count - sum(k != RELOAD for route in snapshot.plan for k in route)
    extra = min(unplaced, max(math.ceil(unplaced / reloading.sum()), USUAL_TRIPS))
    rich = snapshot._rich
    plan, counts = [], []
    for vehicle, (route, reloads) in enumerate(zip(snapshot.plan, reloading, strict=True)):
        # In the rich model any trip may be empty, so one can also go before the first.
        is_home = rich and reloads and route and not rich.drivers[vehicle].is_out
        trips: Plan = [[], [], []] if is_home else [[]]
        for order in route:
            if order == RELOAD:
                trips += [[], [], []] if rich else [[], []]
            else:
                trips[-1].append(order)
        if reloads:
            trips += [[]] * (2 + extra)
        plan += trips
        counts.append(len(trips))
    rows = Fleet._make(np.repeat(column, counts) for column in fleet)
    is_later_trip = np.concatenate([np.arange(count) > 0 for count in counts])
    rows = as_trip_rows(rows, is_later_trip)
    rich = rich and rich._replace(
        drivers=np.repeat(rich.drivers, counts), ends=np.repeat(rich.ends, counts)
    )
    return replace(snapshot, vehicles=rows, plan=plan, _rich=rich)


def by_vehicle(trips: Snapshot, plan: Plan) -> Plan:
    """Join trips into a route for each vehicle. A full vehicle's first trip may be empty."""
    routes = []
    for _, rows in groupby(range(len(plan)), trips.vehicles.id.__getitem__):
        first, *later = rows
        route = plan[first] + [k for row in later if plan[row] for k in (RELOAD, *plan[row])]
        is_home = trips._rich and not trips._rich.drivers[first].is_out
        routes.append(route[1:] if is_home and not plan[first] else route)
    return routes
