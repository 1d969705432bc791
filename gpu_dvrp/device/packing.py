"""Turn snapshots into the integers that kernels read (`routing.problem`), and plans back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_
from typing import Any

import numpy as np

from cuda_kernels.routing.problem import (
    DEADLINES,
    HEADER,
    NONE,
    SCALARS,
    UNTIMED,
    WINDOWS,
    Problem,
    features_of,
)
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search.departures import TALLIES
from cuda_kernels.search.tuning import LONGEST_ARC, LONGEST_DAY
from gpu_dvrp.device.integers import (
    Converted,
    Words,
    both_ways,
    down,
    frame_of,
    nearest,
    scale_for,
    up,
    without_outliers,
)
from gpu_dvrp.device.problems import DeviceProblems
from gpu_dvrp.device.rich_problem import rich_problem
from gpu_dvrp.model import limits
from gpu_dvrp.simulation.snapshot import Plan, Snapshot
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of


@dataclass(frozen=True, eq=False)
class Packed(DeviceProblems):
    """Problems that the host has packed, with the snapshots that they are of."""

    snapshots: Sequence[Snapshot]
    problems: Sequence[Any]  # each a Problem of NumPy arrays
    cost_scales: Sequence[float]
    time_scales: Sequence[float]
    load_scales: Sequence[tuple[float, ...]]
    unplaced: Sequence[int]
    arc_costs: Sequence[float]

    def links(self, plans: Sequence[Plan]) -> Any:
        """A row for each problem's plan, on the device."""
        rows = np.full((len(self), self.orders + self.vehicles), NONE, np.int32)
        for row, snapshot, plan in zip(rows, self.snapshots, plans, strict=True):
            orders, vehicles = snapshot.order_count, snapshot.vehicle_count
            row[orders : orders + vehicles] = np.arange(vehicles) + orders + vehicles
            for vehicle, route in enumerate(plan):
                if route:
                    row[[orders + vehicle, *route]] = [*route, orders + vehicles + vehicle]
        return self.backend.table(rows)

    def plans(self, links: Any) -> list[Plan]:
        """The reverse of `links`."""
        plans = []
        for row, snapshot in zip(self.backend.host(links).tolist(), self.snapshots, strict=True):
            orders, plan = snapshot.order_count, []
            for node in row[orders : orders + snapshot.vehicle_count]:
                route = []
                while node < orders:
                    route.append(node)
                    node = row[node]
                plan.append(route)
            plans.append(plan)
        return plans


def pack(
    backend: Backend,
    snapshots: Sequence[Snapshot],
    neighbours: int = 0,
    with_departures: bool = False,
    mixed_fleet: bool = False,
    with_times: bool = False,
) -> Packed:
    """Convert snapshots to integers, and put them on the back end as one table.

    `with_departures` packs for the look-ahead's route model. `mixed_fleet` marks the problems whose
    vehicles differ or have a price. `with_times` keeps the routes' times even without windows.
    """
    converted = (
        rich_problem(s, neighbours)
        if s._rich
        else _in_integers(s, neighbours, with_departures, mixed_fleet, with_times)
        for s in snapshots
    )
    problems, *scales = zip(*converted, strict=True)
    index = [len(problems) + k * HEADER for k in range(len(problems))]
    arrays: list[Words] = []
    offsets: dict[int, int] = {}  # an array that serves as several is stored once
    end = len(problems) * (HEADER + 1)
    for problem in problems:
        index += problem[:SCALARS]
        for array in problem[SCALARS:]:
            if id(array) not in offsets:
                offsets[id(array)], end = end, end + array.size
                arrays.append(array.ravel())
            index += offsets[id(array)], array.size
    if end >= 2**31:
        raise MemoryError("these problems are too large for one launch")
    words = np.concatenate([index, *arrays], dtype=np.int32, casting="unsafe")
    features = list(map(features_of, problems))
    table = Problems(backend.table(words), reduce(and_, features), reduce(or_, features))
    counts = np.array([(problem.orders, problem.vehicles) for problem in problems]).T
    return Packed(backend, table, counts[0], counts[1], snapshots, problems, *scales)


def _in_integers(
    snapshot: Snapshot, neighbours: int, with_departures: bool, mixed_fleet: bool, with_times: bool
) -> Converted:
    orders, fleet = snapshot.orders, snapshot.vehicles
    places = len(snapshot.positions)
    limits.require_at_most(places, limits.MATRIX_PLACES, "places in one distance matrix")
    from_matrices = not snapshot._travel._is_straight
    origin = math.floor(fleet.free_at.min(initial=snapshot.time))
    free_at, back_by = fleet.free_at - origin, fleet.closes - origin
    opens, closes = np.maximum(orders.opens - origin, 0), orders.closes - origin

    first: dict[str | None, int] = {}  # a vehicle that may reload has a row for each trip
    first_trip = np.array([first.setdefault(name, k) for k, name in enumerate(fleet.id)])
    reloads = len(first) < len(first_trip)
    turn = np.where(first_trip < np.arange(len(first_trip)), fleet.reload, 0)

    distance, duration = snapshot.distance, snapshot.duration
    if from_matrices:
        duration = distance if np.array_equal(distance, duration) else duration  # half the cache
        distance = without_outliers(distance)
        if duration.max() > 2 * back_by.max() + 1:
            duration = np.minimum(duration, 2 * back_by.max() + 1)
    # No route, however bad, ends later than this.
    slowest = duration.max(axis=1)
    work = slowest[: snapshot.order_count].sum() + slowest.max() + orders.service.sum()
    work += (turn.max() + slowest.max()) * np.bincount(first_trip).max() * reloads
    horizon = max(free_at.max(), opens.max(initial=0)) + work
    windows = (
        with_times
        or with_departures
        or reloads
        or (opens > free_at.min()).any()
        or (closes < min(back_by.max(), horizon)).any()
    )
    time_limit = np.minimum(fleet.time_left, math.inf if windows else back_by - free_at)
    timing = WINDOWS if windows else DEADLINES if (time_limit < work).any() else UNTIMED

    cost_scale = scale_for(
        max(distance.max(), fleet.fixed_cost.max(), snapshot.move_cost), LONGEST_ARC
    )
    time_scale = scale_for(horizon, LONGEST_DAY)
    shared = duration is distance and timing != UNTIMED and cost_scale >= time_scale
    if shared:
        cost_scale = time_scale
    distances = both_ways(up(distance, cost_scale), not from_matrices)
    durations = distances
    if not shared and timing != UNTIMED:
        durations = both_ways(up(duration, time_scale), not from_matrices)
    in_step = timing == UNTIMED or (timing == DEADLINES and not snapshot._travel._has_own_durations)

    load_scale = scale_for(orders.demand.sum(), LONGEST_DAY)
    at_vehicles = np.zeros(2 * snapshot.vehicle_count)
    x, y = frame_of(snapshot).to_grid(snapshot.positions).T.astype(np.int32)
    neighbours = max(min(neighbours, snapshot.order_count - 1), 0)
    record: Any = Problem  # here its rows are NumPy arrays
    problem = record(
        orders=snapshot.order_count,
        vehicles=snapshot.vehicle_count,
        places=places,
        accepted=snapshot.accepted,
        under_way=int(fleet.under_way.sum()),
        reloads=int(reloads),
        timing=timing,
        reversible=int(in_step and distances[0] is distances[1]),
        neighbours=neighbours,
        seed=snapshot.seed,
        move_cost=math.ceil(snapshot.move_cost * cost_scale),
        mixed_fleet=int(
            mixed_fleet and (np.ptp(vehicle_types_of(snapshot)) > 0 or fleet.fixed_cost.any())
        ),
        node_columns=int(with_departures),
        row_columns=TALLIES if with_departures else 0,
        place=np.concatenate([np.arange(snapshot.order_count), fleet.start, fleet.depot]),
        demand=up(orders.demand, load_scale),
        service=up(np.concatenate([orders.service, at_vehicles]), time_scale),
        opens=up(np.concatenate([opens, free_at, np.zeros_like(free_at)]), time_scale),
        closes=down(np.concatenate([closes, back_by, back_by]), time_scale),
        capacity=down(fleet.room, load_scale),
        time_limit=down(time_limit, time_scale),
        fixed_cost=up(fleet.fixed_cost, cost_scale),
        first_trip=first_trip,
        reload_duration=up(turn, time_scale),
        promised_vehicle=np.array([first.get(name, NONE) for name in orders.vehicle], np.int32),
        x=x,
        y=y,
        largest_first=np.argsort(-orders.demand, kind="stable"),
        near=nearest(distances[0], snapshot.order_count, neighbours),
        constraint_data=np.zeros(snapshot.accepted + 1 if with_departures else 0, np.int32),
        distance=distances[0],
        distance_into=distances[1],
        duration=durations[0],
        duration_into=durations[1],
    )
    return Converted(problem, cost_scale, time_scale, (load_scale,))
