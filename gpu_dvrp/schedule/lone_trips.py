"""Screen orders that are not plain, or those of such a fleet, by timing a trip to each alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model import reasons
from gpu_dvrp.model.clock import spoken
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import (
    ANYWHERE,
    NO_WAY,
    ROUNDINGS,
    Floats,
    Site,
    Travel,
    TravelProfile,
    shortest,
)
from gpu_dvrp.schedule.cargo import overload
from gpu_dvrp.schedule.easy_jobs import Job, doubtful
from gpu_dvrp.schedule.measuring import legs_of
from gpu_dvrp.schedule.state import AT_ONCE, Leg, VehicleState
from gpu_dvrp.schedule.timetable import chosen
from gpu_dvrp.schedule.violations import LATE_HOME, fault

Arcs = list[tuple[float, float]]
MOST_SEARCHED = 1000  # places; beyond that, the way between two orders may take no time


class Cause(NamedTuple):
    progress: int  # the vehicle that comes closest gives the reason
    text: str


def hopeless(
    orders: Sequence[Order],
    drivers: Sequence[VehicleState],
    travel: Travel,
    now: float,
    clock: bool,
) -> Iterator[tuple[Job, str, bool]]:
    """Each job that fails by the direct ways, why, and whether it would by any way round too."""
    by_id = {order.id: order for order in orders}
    jobs: list[Job] = [
        (order, by_id[order.deliver_to]) if order.deliver_to in by_id else (order,)
        for order in orders
        if order.picked_up_at not in by_id
    ]
    drivers = list(map(_unburdened, drivers)) if jobs else []

    def direct(path: list[Site], way: TravelProfile) -> Arcs:
        sites = np.array(path)
        return list(
            zip(*(own.tolist() for own in travel.between(sites[:-1], sites[1:], way)), strict=True)
        )

    bounds = _LowerBounds(travel, direct)
    for job in doubtful(jobs, drivers, travel, now):
        if cause := _cause(job, drivers, direct, now, clock):
            bound = _cause(job, drivers, bounds, now, clock) if travel.all_matrices else cause
            yield job, (bound or cause).text, bound is not None


def _unburdened(driver: VehicleState) -> VehicleState:
    """Where it is, and with the shipments that it has on board, but with all its room and time."""
    aboard = driver.aboard
    trip = [replace(order, pickup=()) for order in driver.trip if order.deliver_to in aboard]
    fresh = VehicleState(
        driver.name, driver.vehicle_type, driver.site, driver.free_at, rested=driver.rested
    )
    return replace(fresh, trip=trip)


def _cause(
    job: Job,
    drivers: Sequence[VehicleState],
    arcs: Callable[[list[Site], TravelProfile], Arcs],
    now: float,
    clock: bool,
) -> Cause | None:
    closest = Cause(0, reasons.NOT_ABOARD)
    for driver in drivers:
        kind = driver.vehicle_type
        if job[0].picked_up_at is not None and job[0].id not in driver.aboard:
            continue
        if not all(kind.may_serve(order, driver.name) for order in job):
            cause = Cause(1, reasons.NOT_ALLOWED + _needs(job))
        elif amounts := overload(driver, job):
            cause = Cause(2, f"its load {reasons.TOO_LARGE}: {amounts}")
        else:
            path = [driver.site, *(order.site for order in job), kind.end_site]
            legs = legs_of(driver, [*job, None], path, iter(arcs(path, kind.way)))
            if not (broken := fault(driver, legs := chosen(driver, legs, now, AT_ONCE))):
                return None
            cause = _explained(broken, job, legs, clock)
        closest = max(closest, cause)
    return closest


def _needs(job: Job) -> str:
    skills = sorted({skill for order in job for skill in order.skills})
    names = sorted({name for order in job for name in order.vehicles or ()})
    return f"; it needs {', '.join(skills)}" * bool(
        skills
    ) + f"; it is for {', '.join(names[:9])}" * bool(names)


def _explained(broken: str, job: Job, legs: Sequence[Leg], clock: bool) -> Cause:
    if any(max(leg.length, leg.duration) >= NO_WAY / 1000 for leg in legs):
        return Cause(3, reasons.CUT_OFF)
    for order in job:
        if broken == f"is late for {order.label}":
            whose = f" ({order.label})" * (len(job) > 1)
            return Cause(4, f"{reasons.CLOSED} at {spoken(order.closes, clock)}{whose}")
    if broken == LATE_HOME:
        return Cause(5, reasons.AFTER_HOURS)
    return Cause(6, f"even for it alone, a vehicle {broken}")


class _LowerBounds:
    """The arcs of a path by the shortest ways, since a matrix need not keep the triangle rule."""

    def __init__(self, travel: Travel, direct: Callable[[list[Site], TravelProfile], Arcs]) -> None:
        self._travel, self._direct, self._from = travel, direct, cache(self._search)

    def __call__(self, path: list[Site], way: TravelProfile) -> Arcs:
        arcs = self._direct(path, way)
        for k, (origin, target) in enumerate(pairwise(int(site[2]) for site in path)):
            if ANYWHERE in (origin, target):
                continue
            is_last = k == len(arcs) - 1
            if 0 < k < len(arcs) - 1 and len(self._travel.all_matrices[0]) > MOST_SEARCHED:
                arcs[k] = 0.0, 0.0
                continue
            found = self._from(target if is_last else origin, is_last, way.profile)
            length, duration = (own[origin if is_last else target] for own in found)
            arcs[k] = min(arcs[k][0], length), min(arcs[k][1], duration / way.speed_factor)
        return arcs

    def _search(self, place: int, backwards: bool, profile: str | None) -> tuple[Floats, Floats]:
        travel, own = self._travel, self._travel.profile(TravelProfile(profile))
        rounded, size = ROUNDINGS[travel.rounding], len(travel.all_matrices[0])

        def by(matrix: Floats | None, speed: float = 1.0) -> Floats:
            if matrix is None:  # straight lines have no way round
                return np.full(size, math.inf)
            matrix = matrix.T if backwards else matrix
            return shortest(
                matrix, np.array([place]), np.zeros(1), lambda ways: rounded(ways / speed)
            )

        distance = travel.distance if own.distance is None else own.distance
        return by(distance), by(distance, own.speed) if own.duration is None else by(own.duration)
