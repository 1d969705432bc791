"""Trips that serve one job alone, for many jobs and vehicles at once.

These arrays only tell the screening which trips are worth scheduling. They never reject a job.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import (
    ANYWHERE,
    NO_WAY,
    ROUNDINGS,
    Floats,
    Travel,
    TravelProfile,
    shortest,
)
from gpu_dvrp.schedule.arrays import earliest_starts
from gpu_dvrp.schedule.cargo import amount_columns
from gpu_dvrp.schedule.state import VehicleState

Job = tuple[Order, ...]  # an order, or both halves of a shipment
Arcs = Callable[[Floats, Floats, TravelProfile, int], tuple[Floats, Floats]]  # the int is the leg
# The tests of a trip, in their order.
NOT_ON_BOARD, NOT_ALLOWED, TOO_LARGE, CUT_OFF, CLOSED = range(5)
AFTER_LAST_PICKUP, RIDE_TOO_LONG, AFTER_HOURS, OVER_LIMIT, PASSED = range(5, 10)
UNREACHABLE = NO_WAY / 1000  # whatever the speed
MOST_SEARCHED = 1000  # places; beyond that, the way between two orders may take no time
MOST_KEPT = 64  # searches for shortest ways, for each day's matrices

_kept: WeakKeyDictionary[Travel, dict[Any, Floats]] = WeakKeyDictionary()


class LoneTrips:
    """The axes are job, vehicle and leg: to the first stop, to the second, and to the end."""

    def __init__(
        self, jobs: Sequence[Job], states: Sequence[VehicleState], arcs: Arcs, now: float
    ) -> None:
        self._jobs, self._states, self._now = jobs, states, now
        self._is_pair = np.array([len(job) > 1 for job in jobs])[:, None]
        self._first = self._second = _columns([job[0] for job in jobs])
        if self._is_pair.any():
            self._second = _columns([job[-1] for job in jobs])
        self.lengths, self.durations = np.zeros((2, len(jobs), len(states), 3))
        profiles = [state.vehicle_type.way for state in states]
        for profile in dict.fromkeys(profiles):
            own = [k for k, other in enumerate(profiles) if other == profile]
            origins = np.array([states[k].site for k in own])
            ends = np.array([states[k].vehicle_type.end_site for k in own])
            path = origins, self._first[..., :3], self._second[..., :3], ends
            for leg in (0, 1, 2) if self._is_pair.any() else (0, 2):
                found = arcs(path[leg], path[leg + 1], profile, leg)
                self.lengths[:, own, leg], self.durations[:, own, leg] = found

    def progress(self, is_cautious: bool) -> NDArray[np.intp]:
        """The first test that each trip fails, or PASSED.

        A cautious trip uses each order's last window and takes all breaks on every leg, so it is
        feasible if it passes. Any other ignores gaps and breaks, and is infeasible if it fails.
        """
        types = [state.vehicle_type for state in self._states]
        limits = [
            (t.closes, t.max_duration, t.max_distance, t.max_driving, t.max_elapsed) for t in types
        ]
        back_by, max_duration, max_distance, max_driving, max_elapsed = np.array(limits).T
        max_stops = np.array([math.inf if t.max_stops is None else t.max_stops for t in types])
        pauses = np.array([[sum(b.duration for b in t.breaks) * is_cautious] for t in types])
        halves = np.stack([self._first, self._second], axis=2)
        opens, last_opens, closes, service, setup, release = np.moveaxis(halves[..., 3:], -1, 0)
        is_stop = np.dstack([np.ones_like(self._is_pair), self._is_pair])  # one order has no second
        service = (service + setup * is_cautious) * is_stop
        ready = np.maximum([state.ready_at(self._now) for state in self._states], release.max(2))
        service, opens = (
            np.dstack([own, np.full_like(own[..., 0], at_the_end)])
            for own, at_the_end in ((service, 0), (last_opens if is_cautious else opens, -math.inf))
        )
        starts = earliest_starts(ready[..., None], self.durations + pauses, service, opens)
        driving, margin = self.durations.sum(axis=2), 0 if is_cautious else 1e-6
        busy = driving + service.sum(axis=2)
        elapsed = starts[..., 2] - starts[..., 0] + self.durations[..., 0] if is_cautious else busy
        excess = (
            busy - max_duration,
            self.lengths.sum(axis=2) - max_distance,
            driving - max_driving,
            elapsed - max_elapsed,
            1 + self._is_pair - max_stops,
        )
        fails = np.broadcast_arrays(
            *self._cargo_fails(margin),
            np.maximum(self.lengths, self.durations).max(axis=2) >= UNREACHABLE,
            (is_stop & (starts[..., :2] > closes + margin)).any(axis=2),
            self._misses_last_pickup(starts[..., :2] - margin),
            self._ride_fails(
                starts[..., 1] - starts[..., 0] - service[..., 0], is_cautious, margin
            ),
            starts[..., 2] > back_by + margin,
            np.maximum.reduce(np.broadcast_arrays(*excess)) > margin,
            True,
        )
        first: NDArray[np.intp] = np.argmax(fails, axis=0)
        return first

    def _misses_last_pickup(self, starts: Floats) -> Any:
        limits = [state.vehicle_type.last_pickup for state in self._states]
        if all(limit is None for limit in limits):
            return False
        is_pickup = np.array([(job[0].is_pickup, job[-1].is_pickup) for job in self._jobs])
        is_pickup[:, 1:] &= self._is_pair
        last = np.array([[math.inf if limit is None else limit] for limit in limits])
        return (is_pickup[:, None] & (starts > last)).any(axis=2)

    def _ride_fails(self, rides: Floats, is_cautious: bool, margin: float) -> Any:
        """`rides` are those after the earliest pick-up. A later one may cut them to the drive."""
        if not self._is_pair.any():
            return False
        limits = np.where(self._is_pair, [[job[0].max_ride] for job in self._jobs], math.inf)
        if not is_cautious:
            return self.durations[..., 1] > limits + margin
        # No break is planned within a limited ride, so only a timetable can tell if both fit.
        has_breaks = [bool(state.vehicle_type.breaks) for state in self._states]
        return (rides > limits) | ((limits < math.inf) & has_breaks)

    def _cargo_fails(self, margin: float) -> tuple[Any, ...]:
        jobs, states = self._jobs, self._states
        elsewhere, barred = np.zeros((2, len(jobs), len(states)), bool)
        barred_by_needs: dict[Any, NDArray[np.bool_]] = {}
        for k, job in enumerate(jobs):
            if job[0].picked_up_at is not None:
                elsewhere[k] = [job[0].id not in state.cargo.deliveries for state in states]
            for order in job:
                if order.skills or order.vehicles is not None:
                    if (needs := (order.skills, order.vehicles)) not in barred_by_needs:
                        allowed = [s.vehicle_type.may_serve(order, s.name) for s in states]
                        barred_by_needs[needs] = np.logical_not(allowed)
                    barred[k] |= barred_by_needs[needs]
        loads = [job[0].demands for job in jobs], [job[0].pickup for job in jobs]
        kinds = max(max(map(len, amounts)) for amounts in loads)
        most = np.maximum(*(amount_columns(amounts, kinds) for amounts in loads))
        capacities = amount_columns([s.vehicle_type.capacities for s in states], kinds, math.inf)
        return elsewhere, barred, (most[:, None] > capacities + margin).any(axis=2)


def _columns(orders: Sequence[Order]) -> Floats:
    rows = [
        (*o.site, o.opens, o.spans[-1][0], o.closes, o.service, o.setup, o.release) for o in orders
    ]
    table = np.array(rows, np.float64)[:, None]
    table[np.isnan(table)] = -math.inf  # no release
    return table


def direct_arcs(travel: Travel) -> Arcs:
    return lambda origins, targets, profile, leg: travel.between(origins, targets, profile)


def shortest_arcs(travel: Travel, states: Sequence[VehicleState]) -> Arcs:
    """Lower bounds on the legs, by way of any other places: a matrix may have short cuts.

    Where the vehicles are at many places, the nearest of them stands for all.
    """
    starts = tuple({int(state.site[2]) for state in states} - {ANYWHERE})
    ends = tuple({int(state.vehicle_type.end_site[2]) for state in states} - {ANYWHERE})
    bounds_from = cache(partial(_recent_shortest, travel))

    def arcs(origins: Floats, targets: Floats, profile: TravelProfile, leg: int) -> Any:
        direct = np.array(travel.between(origins, targets, profile))
        origin, target = (sites[..., 2].astype(np.intp) for sites in (origins, targets))
        if leg != 1:
            homes, jobs, backwards = (origin, target, False) if leg == 0 else (target, origin, True)
            places = ends if backwards else starts
            is_cheap = len(places) * len(travel.all_matrices[0]) <= MOST_SEARCHED * 20
            sources = [
                (home,) if is_cheap and home != ANYWHERE else places for home in homes.tolist()
            ]
            bounds = np.dstack([bounds_from(own, profile, backwards)[:, jobs] for own in sources])
            return np.minimum(direct, bounds)
        bounds = np.zeros_like(direct)
        if len(travel.all_matrices[0]) <= MOST_SEARCHED:
            for k in np.flatnonzero(origin != target):
                bounds[:, k] = bounds_from((int(origin[k, 0]),), profile)[:, target[k]]
        return np.minimum(direct, bounds)

    return arcs


def _recent_shortest(travel: Travel, *search: Any) -> Floats:
    """`_shortest`, kept from one decision to the next, when most vehicles are where they were."""
    kept = _kept.setdefault(travel, {})
    found = kept.get(search)
    if found is None:
        if len(kept) >= MOST_KEPT:
            kept.clear()
        found = kept[search] = _shortest(travel, *search)
    return found


def _shortest(
    travel: Travel, places: tuple[int, ...], profile: TravelProfile, backwards: bool = False
) -> Floats:
    """[2, places]: the least distance and duration from the nearest of some places, or to it."""
    own, rounded = travel.profile(profile), ROUNDINGS[travel.rounding]

    def by(matrix: Floats | None, speed: float = 1.0) -> Floats:
        if matrix is None:  # straight lines have no short cuts
            return np.full(len(travel.all_matrices[0]), math.inf)
        matrix, sources = matrix.T if backwards else matrix, np.array(places, np.intp)
        return shortest(matrix, sources, np.zeros(len(places)), lambda arcs: rounded(arcs / speed))

    distance = travel.distance if own.distance is None else own.distance
    duration = by(distance, own.speed) if own.duration is None else by(own.duration)
    return np.array([by(distance), duration / profile.speed_factor])
