"""A snapshot that is not plain as a problem in integers: its scales, matrices and columns."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from cuda_kernels.constraints.insertion import NODE
from cuda_kernels.routing.problem import ENDLESS, NONE, UNPLACED, UNTIMED, WINDOWS, Problem
from cuda_kernels.search.tuning import LARGEST_RATE, LONGEST_ARC, LONGEST_DAY
from gpu_dvrp.device import constraint_data
from gpu_dvrp.device.integers import (
    Converted,
    Words,
    both_ways,
    down,
    nearest,
    scale_for,
    up,
    without_outliers,
)
from gpu_dvrp.device.time_data import SoftDeadlines, has_ride_limits
from gpu_dvrp.device.trip_rows import Scales, TripRows, moments
from gpu_dvrp.model import limits
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Snapshot
from gpu_dvrp.simulation.spare_time import PriceCurves
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of


def rich_problem(snapshot: Snapshot, neighbours: int) -> Converted:
    day, fleet, orders = TripRows(snapshot), snapshot.vehicles, snapshot.orders
    places, nodes = len(snapshot._sites), snapshot.order_count + 2 * snapshot.vehicle_count
    limits.require_at_most(places, limits.MATRIX_PLACES, "places in one distance matrix")
    limits.require_at_most(nodes, NODE, "orders and ends of trips in one search")
    distance, duration = _matrices(day)
    horizon = _horizon(day, duration)
    duration, is_timed = np.minimum(duration, horizon + 1), _is_timed(day)
    penalty_bit = min(UNPLACED.bit_length(), 61 - int(day.penalties.sum()).bit_length()) - 1
    scales = _scales(
        day, distance, duration, horizon, min(LONGEST_ARC, 2**penalty_bit // nodes // 8)
    )
    distances = durations = _stacked(up(distance, scales.distance))
    if is_timed:
        durations = _stacked(up(duration, scales.time))

    free_at, back_by = fleet.free_at - day.origin, fleet.closes - day.origin
    at_vehicles, neighbours = (
        np.zeros(2 * len(free_at)),
        max(min(neighbours, len(day.orders) - 1), 0),
    )
    first = {name: k for k, name in enumerate(fleet.id) if day.first_trip[k] == k}
    loads, nothing = constraint_data.amounts_of(day), np.zeros(0, np.int32)
    blocks = constraint_data.packed(day, scales, loads, penalty_bit)
    record: Any = Problem  # here its rows are NumPy arrays
    problem = record(
        orders=snapshot.order_count,
        vehicles=snapshot.vehicle_count,
        places=places,
        accepted=snapshot.accepted,
        under_way=int(fleet.under_way.sum()),
        reloads=int(day.is_further.any()),
        timing=WINDOWS if is_timed else UNTIMED,
        reversible=int(not is_timed and distances[0] is distances[1]),
        neighbours=neighbours,
        seed=snapshot.seed,
        move_cost=math.ceil(snapshot.move_cost * scales.cost),
        mixed_fleet=int(
            np.ptp(vehicle_types_of(snapshot)) > 0 or fleet.fixed_cost.any() or day.is_further.any()
        ),
        node_columns=blocks.node_columns,
        row_columns=blocks.row_columns,
        place=np.concatenate([np.arange(snapshot.order_count), fleet.start, fleet.depot]),
        demand=loads.of_orders[:, 0, 0],
        service=moments(np.concatenate([orders.service, at_vehicles]), scales),
        opens=moments(np.concatenate([orders.opens - day.origin, free_at, 0 * free_at]), scales),
        closes=down(np.concatenate([orders.closes - day.origin, back_by, back_by]), scales.time),
        capacity=loads.of_rows[:, 0, 0],
        time_limit=down(fleet.time_left, scales.time)
        if is_timed
        else np.full(len(free_at), ENDLESS),
        fixed_cost=up(fleet.fixed_cost, scales.cost),
        first_trip=day.first_trip,
        reload_duration=moments(np.where(day.is_further, fleet.reload, 0), scales),
        promised_vehicle=np.array([first.get(name, NONE) for name in orders.vehicle], np.int32),
        x=nothing,
        y=nothing,
        largest_first=nothing,
        near=nearest(distances[0][:places], snapshot.order_count, neighbours),
        constraint_data=blocks.data[0],
        distance=distances[0],
        distance_into=distances[1],
        duration=durations[0],
        duration_into=durations[1],
    )
    usual = [
        np.median(own[own > 0]) if own.any() else 0 for own in (distance[0, -1], duration[0, -1])
    ]
    by_time = _time_rates(day).mean()
    if curves := PriceCurves.of(snapshot, 0.0):
        by_time += (curves.first + curves.when_full).mean() / 2
    if not (by_time or day.of_vehicles("distance_cost").any()):
        by_time = SoftDeadlines.of(day).rates[snapshot.vehicle_count :].mean()
    rate = day.of_vehicles("distance_cost").mean() + by_time * usual[1] / (usual[0] or 1)
    arc_cost = rate * scales.cost / scales.distance
    return Converted(problem, scales.cost, scales.time, loads.scales, 2**penalty_bit, arc_cost)


def _matrices(day: TripRows) -> tuple[Floats, Floats]:
    """[profiles, places, places] and [ways, places, places]."""
    sites, travel = day.snapshot._sites, day.snapshot._travel
    found = {way: travel.between(sites[:, None], sites[None], way) for way in day.ways}
    distance = np.array(
        [next(m[0] for w, m in found.items() if w.profile == p) for p in day.profiles]
    )
    if not travel._is_straight:
        distance = without_outliers(distance, 2 * _largest(day.of_vehicles("max_distance")) + 1)
    return distance, np.array([duration for _, duration in found.values()])


def _stacked(matrices: Words) -> tuple[Words, Words]:
    if len(matrices) == 1:
        return both_ways(matrices[0], False)
    there, back = (
        np.vstack(own) for own in zip(*(both_ways(m, False) for m in matrices), strict=True)
    )
    return there, there if np.array_equal(there, back) else back


def _largest(values: Iterable[float]) -> float:
    return max((value for value in values if value < math.inf), default=0.0)


def _time_rates(day: TripRows) -> Floats:
    return day.driving_rates + day.of_vehicles("time_cost")


def _horizon(day: TripRows, duration: Floats) -> float:
    """No day that keeps the rules ends later than this."""
    fleet, slowest = day.snapshot.vehicles, duration.max(axis=(0, 2))
    pauses = [kind.breaks for kind in day.distinct_types]
    waits = [window[0] for own in pauses for pause in own for window in pause.windows]
    waits += [time for o in day.orders for time in (o.spans[-1][0], o.release or -math.inf)]
    work = slowest[: len(day.orders)].sum() + sum(o.service + o.setup for o in day.orders)
    work += (_largest(fleet.reload) + slowest.max()) * np.bincount(day.first_trip).max()
    work += max(sum(pause.duration for pause in own) for own in pauses)
    return float(min(max([fleet.free_at.max(), *waits]) + work, fleet.closes.max()) - day.origin)


def _is_timed(day: TripRows) -> bool:
    fleet, soonest = day.snapshot.vehicles, day.snapshot.vehicles.free_at.min()
    ends = (
        fleet.closes,
        fleet.time_left,
        day.of_vehicles("max_driving"),
        day.of_vehicles("max_elapsed"),
    )
    return bool(
        any((own < math.inf).any() for own in ends)
        or any(kind.breaks or kind.service_cost or kind.balance for kind in day.distinct_types)
        or _time_rates(day).any()
        or day.is_further.any()
        or SoftDeadlines.of(day).matter
        or has_ride_limits(day)
        or any(o.closes < math.inf or max(o.opens, o.release or 0) > soonest for o in day.orders)
    )


def _scales(day: TripRows, distance: Floats, duration: Floats, horizon: float, room: int) -> Scales:
    longest_from, slowest = distance.max(axis=(0, 2)), duration.max()
    longest, ranges = longest_from.max(), day.of_vehicles("max_distance")
    binding = ranges[ranges < longest_from.sum() * 2]
    lengths = min(scale_for(longest, LONGEST_ARC), scale_for(_largest(binding), LONGEST_DAY))
    soft = SoftDeadlines.of(day)
    times = scale_for(max(horizon + 1, soft.overdue), LONGEST_DAY)
    by_length, by_time = day.of_vehicles("distance_cost").max(), _time_rates(day).max()
    by_stay = day.of_vehicles("service_cost").max()
    curves = PriceCurves.of(day.snapshot, horizon + 1)
    by_worth = curves.when_full.max() if curves else 0.0
    by_spare_time = by_worth if day.snapshot._time_prices else 0.0
    # What `balance` adds to an insertion goes by the insertion's own time, and not the day's.
    longest_stop = slowest + max(order.service + order.setup for order in day.orders)
    dearest = max(
        by_length * longest + by_time * slowest,
        (day.of_vehicles("time_cost").max() + by_stay + by_spare_time) * horizon / 4,
        by_worth * longest_stop,
        soft.dearest_insertion(horizon) / 8,
        *(day.snapshot.vehicles.fixed_cost.max(), day.snapshot.move_cost, day.prizes.max()),
    )
    rates = (by_length, lengths), (max(by_time, by_stay, by_worth, soft.highest_rate), times)
    finest = min((LARGEST_RATE * scale / rate for rate, scale in rates if rate), default=math.inf)
    return Scales(lengths, times, min(room / (dearest or 1), finest), horizon)
