"""Give finished routes the least waiting and the shortest rides that cost nothing."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Rest, Return, Route, Stop
from gpu_dvrp.model.validation import Windows
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Leg, exceeds
from gpu_dvrp.schedule.postponing import RemainingRoute, Ride, begins, postponed
from gpu_dvrp.schedule.time_bounds import TimedLeg
from gpu_dvrp.schedule.trips import DrivenTrip, by_vehicle, driven


def postponable_from(instance: Instance, rules: Rules) -> float:
    """The time from which a leg can wait at no cost and no risk, or infinity if none can.

    Before a day's last slice, the commitment rule alone says when a vehicle sets off.
    """
    wants_haste = rules.commit != "late" or (rules.prompt_prices and rules.prompt_prices.start)
    if wants_haste or rules.travel_noise or rules.safety_margin:
        return math.inf
    if rules.slices is None:
        return -math.inf
    if isinstance(rules.slices, str) or (rules.loads_at_depot and rules.slices > 1):
        return math.inf
    return rules.slice_time(instance, rules.slices - 1)


def with_least_waiting(
    instance: Instance, routes: Sequence[Route], since: float = -math.inf
) -> tuple[Route, ...]:
    """Feasible routes, each vehicle's in order, with the legs from `since` on postponed.

    Each vehicle's day ends when it did, and no lateness is added.
    """
    if since == math.inf or not _may_wait(instance):
        return tuple(routes)
    days = by_vehicle(driven(instance, routes))
    retimed = {name: iter(_retimed(trips, since)) for name, trips in days.items()}
    return tuple(next(retimed[route.vehicle]) for route in routes)


def _may_wait(instance: Instance) -> bool:
    openings = (max(order.spans[-1][0], order.release or -math.inf) for order in instance.orders)
    has_breaks = any(vehicle.breaks for vehicle in instance.vehicles)
    return has_breaks or any(time > instance.start for time in openings)


def _retimed(trips: Sequence[DrivenTrip], since: float) -> list[Route]:
    vehicle_type, routes = trips[0].vehicle_type, [trip.route for trip in trips]
    rests = deque(rest for route in routes for rest in route.breaks)
    legs = list(_legs_of(trips, rests))
    first = sum(begins(leg) < since for leg in legs)
    free = [begins(legs[0]), *(leg.end for leg in legs)]
    if not any(exceeds(legs[k].start, free[k] + legs[k].duration) for k in range(first, len(legs))):
        return routes
    later = postponed(_remaining(vehicle_type, legs, first, since))
    return list(_routes_of(routes[0].vehicle, legs[:first] + later, rests))


def _legs_of(trips: Sequence[DrivenTrip], rests: deque[Rest]) -> Iterator[Leg]:
    """A vehicle's legs. Each takes its breaks from `rests`, which leaves those after the end."""
    for trip in trips:
        back, reload = trip.route.back, trip.vehicle_type.reload or 0.0
        times = [(stop.depart, stop.arrive, stop.start) for stop in trip.route.stops]
        times.append((back.depart, back.arrive, back.arrive))
        arcs = [*trip.orders, None], trip.lengths, trip.durations, [*trip.services, reload]
        for order, length, duration, service, own in zip(*arcs, times, strict=True):
            taken = []
            while rests and not exceeds(rests[0].end, own[-1]):
                taken.append(rests.popleft())
            is_last = trip.is_last and not order
            yield Leg(order, length, duration, service, is_last, *own, tuple(taken))


def _routes_of(vehicle: str, legs: Sequence[Leg], at_home: Sequence[Rest]) -> Iterator[Route]:
    stops, rests = list[Stop](), list[Rest]()
    for leg in legs:
        rests += leg.rests
        if leg.order:
            stops.append(Stop(leg.order.id, leg.depart, leg.arrive, leg.start))
            continue
        rests += at_home if leg.is_last else ()
        yield Route(vehicle, tuple(stops), Return(leg.depart, leg.arrive), tuple(rests))
        stops, rests = [], []


def _remaining(vehicle: Vehicle, legs: Sequence[Leg], first: int, since: float) -> RemainingRoute:
    """The legs from `first` on, with the limits within which they may be postponed."""
    numbers = {leg.order.id: k for k, leg in enumerate(legs) if leg.order}
    steps, rides = [], []
    for k, leg in enumerate(legs[first:]):
        limit = _latest_free_start(vehicle, leg)
        if leg.order and leg.order.picked_up_at is not None:
            pickup = legs[number := numbers[leg.order.picked_up_at]]
            if number >= first:
                rides.append(Ride(number - first, k, pickup.service_duration + leg.order.max_ride))
            else:
                limit = min(limit, pickup.end + leg.order.max_ride)
        steps.append(TimedLeg(leg.depart, leg.duration, _windows(leg, limit), leg.service_duration))
    rested, taken = (sum(len(leg.rests) for leg in own) for own in (legs[:first], legs))
    free_at = max(legs[first - 1].end if first else vehicle.opens, since)
    breaks = vehicle.breaks[rested:taken]
    return RemainingRoute(legs[first:], steps, breaks, rides, free_at, has_begun=first > 0)


def _latest_free_start(vehicle: Vehicle, leg: Leg) -> float:
    """The limit on a leg's start, besides its windows, after which it costs more or is barred."""
    if not (order := leg.order):
        return leg.start if leg.is_last else math.inf
    limit = math.inf if order.late_after is None else order.late_after
    if vehicle.last_pickup is not None and order.is_pickup:
        return min(limit, vehicle.last_pickup)
    return limit


def _windows(leg: Leg, limit: float) -> Windows:
    """The times up to a limit at which a leg's service may start. Its present start is one."""
    spans = leg.order.spans if leg.order else ((leg.start, math.inf),)
    later: Windows = ()
    for opens, closes in spans:
        first, last = max(opens, leg.start), min(closes, limit)
        if first <= last:
            later += ((first, last),)
    return later if later and later[0][0] == leg.start else ((leg.start, leg.start), *later)
