"""Find the orders that no vehicle could serve even with nothing else to do, and say why."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model import reasons
from gpu_dvrp.model.clock import format_time
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Roads, Travel
from gpu_dvrp.schedule import lone_trips
from gpu_dvrp.schedule.cargo import Cargo
from gpu_dvrp.schedule.legs import AT_ONCE, exceeds
from gpu_dvrp.schedule.lone_trips import PASSED, Arcs, Job, LoneTrips
from gpu_dvrp.schedule.measuring import legs_along
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.timetable import timetable
from gpu_dvrp.schedule.violations import Violated, Violation, violations_of

PAIRS_AT_ONCE = 200_000  # of a job and a vehicle
Measures = Sequence[tuple[float, float]]  # the length and the duration of each leg


class Obstacle(NamedTuple):
    reason: str
    is_certain: bool  # otherwise the method may find a way round by other orders


def obstacles(
    orders: Sequence[Order], states: Sequence[VehicleState], travel: Travel, now: float, clock: bool
) -> dict[str, Obstacle]:
    """The orders that fail by the direct ways, by id. `clock` says how to write times."""
    by_id = {order.id: order for order in orders}
    jobs: list[Job] = [
        (order, by_id[order.deliver_to]) if order.deliver_to in by_id else (order,)
        for order in orders
        if order.picked_up_at not in by_id
    ]
    direct = lone_trips.direct_arcs(travel)
    if not (jobs := _doubtful(jobs, states, direct, now)):
        return {}
    states = list(map(_unburdened, states))
    failing = certain = dict(_failing(jobs, states, direct, now, clock))
    if travel.all_matrices or any(order.setup for job in failing for order in job):
        # A detour may be quicker, and after another order at its site a stop needs no set-up.
        arcs = lone_trips.shortest_arcs(travel, states) if travel.all_matrices else direct
        eased = {job: tuple(map(_without_setup, job)) for job in failing}
        found = dict(_failing(list(eased.values()), states, arcs, now, clock))
        certain = {job: found[own] for job, own in eased.items() if own in found}
    if roads := travel._roads:
        certain = {job: _on_roads(job, why, states, roads) for job, why in certain.items()}
    return {
        order.id: Obstacle(f"{reasons.IMPOSSIBLE}: {certain[job]}", True)
        if job in certain
        else Obstacle(_doubt(job, failing[job]), False)
        for job in failing
        for order in job
    }


def _on_roads(job: Job, reason: str, states: Sequence[VehicleState], roads: Roads) -> str:
    """The reason for a job, in the words of roads if there is no way to it."""
    if reason != reasons.CUT_OFF:
        return reason
    profiles = dict.fromkeys(state.vehicle_type.profile for state in states)
    far = (roads.off_the_map(order.site[:2], profile) for order in job for profile in profiles)
    return f"it is {why}" if (why := next(filter(None, far), None)) else reasons.NO_ROAD


def _without_setup(order: Order) -> Order:
    return replace(order, setup=0.0) if order.setup else order


def _doubt(job: Job, reason: str) -> str:
    has_setup = any(order.setup for order in job)
    return f"{reasons.SETUP_TOO_LONG}, {reason}" if has_setup else reasons.NO_WAY_ROUND


def _doubtful(jobs: list[Job], states: Sequence[VehicleState], arcs: Arcs, now: float) -> list[Job]:
    """Leave out the jobs that a vehicle can serve with time to spare. Mostly the first one can."""
    done = 0
    while jobs and done < len(states):
        count = max(min(8 * done, PAIRS_AT_ONCE // len(jobs)), 1)
        some, done = list(map(_unburdened, states[done : done + count])), done + count
        progress = LoneTrips(jobs, some, arcs, now).progress(is_cautious=True)
        jobs = [jobs[k] for k in np.flatnonzero(progress.max(axis=1) < PASSED)]
    return jobs


def _unburdened(state: VehicleState) -> VehicleState:
    """A vehicle where it is and with its shipments, but with all of its capacity and limits."""
    own = VehicleState(state.name, state.vehicle_type, state.site, state.free_at)
    own.rested, own.set_off = state.rested, state.set_off
    own.cargo = Cargo(deliveries=state.cargo.deliveries)
    return own


def _failing(
    jobs: Sequence[Job], states: Sequence[VehicleState], arcs: Arcs, now: float, clock: bool
) -> Iterator[tuple[Job, str]]:
    """Each job that no vehicle can serve alone, with the reason of the one that comes closest."""
    states = sorted(states, key=lambda state: -state.vehicle_type.capacity)
    step = max(PAIRS_AT_ONCE // len(states), 1)
    for some in (jobs[first : first + step] for first in range(0, len(jobs), step)):
        trips = LoneTrips(some, states, arcs, now)
        for k, progress in enumerate(trips.progress(is_cautious=False)):
            job, best = some[k], progress.max()
            if best == lone_trips.CUT_OFF:
                yield job, reasons.CUT_OFF
                continue
            for vehicle in np.flatnonzero(progress == best)[: None if best == PASSED else 1]:
                state, legs = states[vehicle], [0, 1, 2] if len(job) > 1 else [0, 2]
                own = (
                    table[k, vehicle, legs].tolist() for table in (trips.lengths, trips.durations)
                )
                measures = list(zip(*own, strict=True))
                if not _first_violation(job, state, measures, now):
                    break
            else:
                yield job, _why_not(job, state, measures, now, clock)


def _first_violation(
    job: Job, state: VehicleState, measures: Measures, now: float
) -> Violation | None:
    legs = legs_along(state, [*job, None], iter(measures))
    return next(violations_of(state, timetable(state, legs, now, AT_ONCE)), None)


def _why_not(job: Job, state: VehicleState, measures: Measures, now: float, clock: bool) -> str:
    """Why a vehicle cannot serve a job alone.

    The timetable puts off a pick-up to keep a `max_ride`, and may break another rule by that. So
    the limit is blamed if the trip is feasible without it.
    """
    limit = job[0].max_ride
    unlimited = tuple(replace(o, max_ride=math.inf) for o in job) if limit < math.inf else job
    if violation := _first_violation(unlimited, state, measures, now):
        return _reason(violation, job, clock)
    if exceeds(drive := measures[1][1], limit):
        unit = " min" if clock else ""
        times = f"it is {limit:g}{unit}, and the drive alone takes {drive:g}{unit}"
        return f"{reasons.RIDE_TOO_LONG}: {times}"
    if state.breaks_due:
        return f"{reasons.RIDE_TOO_LONG} beside its windows and a break, which no ride may include"
    return f"{reasons.RIDE_TOO_LONG}: it must be picked up too long before it can be delivered"


def _reason(violation: Violation, job: Job, clock: bool) -> str:
    match violation.kind:
        case Violated.NOT_PICKED_UP:
            return reasons.NOT_ABOARD
        case Violated.COMPATIBILITY:
            skills = ", ".join(sorted({skill for order in job for skill in order.skills}))
            names = ", ".join(sorted({name for order in job for name in order.vehicles or ()})[:9])
            parts = (
                reasons.NOT_ALLOWED,
                skills and f"it needs {skills}",
                names and f"it is for {names}",
            )
            return "; ".join(filter(None, parts))
        case Violated.CAPACITY if job[0].is_plain:
            return f"its demand of {violation.value:g} {reasons.TOO_LARGE}, {violation.limit:g}"
        case Violated.CAPACITY:
            return f"its load {reasons.TOO_LARGE}: {violation.value:g} of {violation.limit:g}"
        case Violated.WINDOW:
            whose = f" ({violation.order.label})" if violation.order and len(job) > 1 else ""
            return f"{reasons.CLOSED} at {format_time(violation.limit, clock)}{whose}"
        case Violated.LAST_PICKUP:
            return reasons.AFTER_LAST_PICKUP
        case Violated.SHIFT:
            return reasons.AFTER_HOURS
        case Violated.TRIP_DURATION:
            return reasons.TOO_LONG
    return f"even for it alone, a vehicle {violation}"
