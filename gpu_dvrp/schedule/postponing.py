"""Postpone the stops of a timed route, for the least waiting and then the shortest rides.

Nothing happens earlier than it did, and the route ends when it did. So every lower bound, such as
a release or a reveal, still holds, and only the upper bounds need care.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from gpu_dvrp.model.vehicle import Break
from gpu_dvrp.schedule.legs import Leg, exceeds
from gpu_dvrp.schedule.time_bounds import (
    TimeBounds,
    TimedLeg,
    arrival_with_breaks,
    clock_after_breaks,
    departure_with_breaks,
    latest,
    soonest,
)

Times = list[float]  # when service starts at the end of each leg
BreaksByLeg = list[Sequence[Break]]


class Ride(NamedTuple):
    pickup: int  # the legs that lead to a shipment's two stops
    delivery: int
    longest: float  # from the start of one service to the start of the other


class RemainingRoute(NamedTuple):
    """The legs of a vehicle's day that may still be postponed."""

    legs: Sequence[Leg]
    steps: Sequence[TimedLeg]  # with the windows in which each service may start instead
    breaks: Sequence[Break]  # that are taken on these legs
    rides: Sequence[Ride]
    free_at: float
    has_begun: bool  # whether the vehicle has set off before these legs


def postponed(route: RemainingRoute) -> list[Leg]:
    """The legs with the latest first departure, and then with the least time on board in all.

    The time on board may be more than the least if there are gaps, breaks or limits on rides.
    """
    taken = [0, *accumulate(len(leg.rests) for leg in route.legs)]
    placements: list[BreaksByLeg] = [[route.breaks[a:b] for a, b in pairwise(taken)]]
    if route.breaks and (moved := _moved_breaks(route)) and moved != placements[0]:
        placements.append(moved)

    def merit(legs: list[Leg]) -> tuple[float, ...]:
        on_board = sum(legs[ride.delivery].start - legs[ride.pickup].start for ride in route.rides)
        depart, begin = (0, 0) if route.has_begun else (legs[0].depart, begins(legs[0]))
        return -round(depart, 6), round(on_board, 6), -round(begin, 6)

    timetables = (_postponed_with(route, breaks) for breaks in placements)
    return min([list(route.legs), *filter(None, timetables)], key=merit)


def begins(leg: Leg) -> float:
    """When a leg's drive or its first break begins."""
    return min(leg.depart, leg.rests[0].start) if leg.rests else leg.depart


def _postponed_with(route: RemainingRoute, breaks: BreaksByLeg) -> list[Leg] | None:
    """The best timetable with each break on a given leg, or None if there is none."""
    if not (last := _latest_starts(route, breaks)):
        return None
    least = [-math.inf if route.has_begun else last[0], *[-math.inf] * (len(last) - 1)]
    starts = _earliest_starts(route, breaks, least)
    if starts and route.rides:
        starts = _earliest_starts(route, breaks, _with_later_pickups(route, breaks, starts, last))
    legs = list(_legs_starting_at(route, breaks, starts)) if starts else []
    return legs if len(legs) == len(route.legs) else None


def _with_later_pickups(
    route: RemainingRoute, breaks: BreaksByLeg, starts: Times, last: Times
) -> Times:
    """Move to before each pick-up the waiting that follows it while more shipments are on board."""
    busy = (
        step.duration + step.service_duration + sum(pause.duration for pause in own)
        for step, own in zip(route.steps, breaks, strict=True)
    )
    calls = zip(starts, route.steps, accumulate(busy), strict=True)
    waited = [start + step.service_duration - worked for start, step, worked in calls]
    pickups, deliveries, _ = map(set, zip(*route.rides, strict=True))
    later, boarded = list(starts), []
    for k in range(len(starts)):
        if k in pickups:
            boarded.append(k)
        elif k in deliveries:  # as few are on board as before the last pick-up in `boarded`
            first = boarded.pop()
            wanted = min(starts[first] + waited[k] - waited[first], last[first])
            later[first] = max(latest(route.steps[first].windows, wanted), starts[first])
    return later


def _latest_starts(route: RemainingRoute, breaks: BreaksByLeg) -> Times | None:
    """The latest that each service can start. A ride that is too long brings its end forward."""
    starts = [math.inf] * len(route.steps)
    for _ in range(_most_passes(route)):
        leave_by = math.inf
        for k, step in reversed(list(enumerate(route.steps))):
            starts[k] = latest(step.windows, min(starts[k], leave_by - step.service_duration))
            leave_by = departure_with_breaks(breaks[k], starts[k], step.duration)
        if leave_by == -math.inf:
            break
        if not (too_long := _too_long(route, starts)):
            return starts
        for ride in too_long:
            starts[ride.delivery] = starts[ride.pickup] + ride.longest
    return None


def _earliest_starts(route: RemainingRoute, breaks: BreaksByLeg, least: Times) -> Times | None:
    """The earliest starts from `least` on. A ride that is too long puts its pick-up off."""
    starts = list(least)
    for _ in range(_most_passes(route)):
        free = route.free_at
        for k, step in enumerate(route.steps):
            starts[k] = soonest(step.windows, max(starts[k], _arrival(step, breaks[k], free)))
            free = starts[k] + step.service_duration
        if free == math.inf:
            break
        if not (too_long := _too_long(route, starts)):
            return starts
        for ride in too_long:
            starts[ride.pickup] = starts[ride.delivery] - ride.longest
    return None


def _most_passes(route: RemainingRoute) -> int:
    """Each pass settles a ride, until some stop or break changes to another of its windows."""
    gaps = sum(len(step.windows) - 1 for step in route.steps)
    gaps += sum(len(pause.windows) - 1 for pause in route.breaks)
    return (len(route.rides) + 1) * (gaps + 1)


def _too_long(route: RemainingRoute, starts: Times) -> list[Ride]:
    return [r for r in route.rides if exceeds(starts[r.delivery], starts[r.pickup] + r.longest)]


def _arrival(step: TimedLeg, breaks: Sequence[Break], free: float) -> float:
    """The earliest arrival, with any of the breaks taken before it may set off."""
    if not breaks:
        return max(free, step.not_before) + step.duration
    earliest, ready = math.inf, free
    for k in range(len(breaks)):
        set_off = max(ready, step.not_before)
        earliest = min(earliest, clock_after_breaks(breaks[k:], set_off, step.duration))
        ready = clock_after_breaks(breaks[k : k + 1], ready, 0)
    return min(earliest, max(ready, step.not_before) + step.duration)


def _moved_breaks(route: RemainingRoute) -> BreaksByLeg | None:
    """Each leg's breaks for the latest start, taken before a pick-up rather than after it."""
    bounds = TimeBounds(route.steps, route.breaks, route.free_at, math.inf)
    _, arrivals = bounds.due(math.inf, last=len(route.breaks))
    pickups, placed = {ride.pickup for ride in route.rides}, BreaksByLeg()
    free, taken = route.free_at, 0
    for k, (step, due) in enumerate(zip(route.steps, arrivals, strict=True)):
        starts = {}  # by the breaks taken so far, the most first
        for count in range(len(route.breaks), taken - 1, -1):
            if due[count] == -math.inf:
                continue
            start = soonest(step.windows, _arrival(step, route.breaks[taken:count], free))
            if not exceeds(start, due[count]):
                starts[count] = start
        if not starts:
            return None
        if k == 0 and not route.has_begun:
            count = max(starts, key=due.__getitem__)
            starts[count] = due[count]
        else:
            count = max(starts) if k in pickups else min(starts, key=starts.__getitem__)
        placed.append(route.breaks[taken:count])
        free, taken = starts[count] + step.service_duration, count
    return placed


def _legs_starting_at(route: RemainingRoute, breaks: BreaksByLeg, starts: Times) -> Iterator[Leg]:
    """Each leg as late as its start allows, with its breaks before the drive where they fit."""
    free = route.free_at
    for leg, own, start in zip(route.legs, breaks, starts, strict=True):
        if not own:  # most legs, for which the search below has only one case
            depart = start - leg.duration
            if depart == -math.inf or exceeds(free, depart) or exceeds(leg.depart, depart):
                return
            depart = max(depart, free, leg.depart)
            yield Leg(*leg[:5], depart, min(depart + leg.duration, start), start, ())
            free = start + leg.service_duration
            continue
        for k in range(len(own), -1, -1):
            depart = departure_with_breaks(own[k:], start, leg.duration)
            begin = departure_with_breaks(own[:k], depart, 0)
            if begin > -math.inf and not (exceeds(free, begin) or exceeds(leg.depart, depart)):
                break
        else:
            return
        depart = max(depart, free, leg.depart)
        arrive, on_the_road = arrival_with_breaks(own[k:], depart, leg.duration)
        rests = arrival_with_breaks(own[:k], begin, 0).rests + on_the_road
        yield Leg(*leg[:5], depart, min(arrive, start), start, rests)
        free = start + leg.service_duration
