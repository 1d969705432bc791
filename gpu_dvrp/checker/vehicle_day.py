"""The checker's view of one vehicle's day. It tests the times given, and works out none."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Route
from gpu_dvrp.model.vehicle import Vehicle


class _Trip(NamedTuple):
    route: Route
    orders: list[Order]
    durations: list[float]
    stays: list[float]


def _over(value: float, limit: float) -> bool:
    return not value <= limit + 1e-6 + 1e-12 * abs(limit)


def _outside(time: float, windows: Sequence[tuple[float, float]]) -> bool:
    return all(_over(opens, time) or _over(time, closes) for opens, closes in windows)


def _departure(route: Route) -> float:
    return route.stops[0].depart if route.stops else route.back.depart


def _broken(rules: Mapping[str, bool], note: str = "") -> Iterator[str]:
    return (rule + note for rule, is_broken in rules.items() if is_broken)


class VehicleCheck:
    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        orders: Mapping[str, Order],
        kind: Vehicle,
        routes: Sequence[Route],
    ) -> None:
        self._instance, self._rules, self._kind, self._name = (
            instance,
            rules,
            kind,
            routes[0].vehicle,
        )
        self._rests = [rest for route in routes for rest in route.breaks]
        self._trips: list[_Trip] = []
        self.distance = 0.0
        for route in routes:
            visits = [orders[stop.order] for stop in route.stops]
            path = [kind.start_site, *(order.site for order in visits)]
            sites = np.array([*path, kind.end_site if route is routes[-1] else kind.site])
            lengths, durations = instance.travel.between(sites[:-1], sites[1:], kind.way)
            stays = [
                0.0 if stop.failed else order.service + order.setup * (origin != order.site)
                for stop, order, origin in zip(route.stops, visits, path, strict=False)
            ]
            self._trips.append(_Trip(route, visits, durations.tolist(), stays))
            self.distance += float(lengths.sum())
        self._driving = sum(sum(trip.durations) for trip in self._trips)
        self._elapsed = routes[-1].back.arrive - _departure(routes[0])

    def cost(self) -> float:
        kind, service = self._kind, sum(sum(trip.stays) for trip in self._trips)
        travel = kind.distance_cost * self.distance + kind.driving_cost * self._driving
        return (
            kind.fixed_cost + travel + kind.service_cost * service + kind.time_cost * self._elapsed
        )

    def faults(self) -> Iterator[str]:
        kind, free = self._kind, self._kind.opens
        for trip, following in pairwise([*self._trips, None]):
            assert trip
            yield from self._of_times(trip, free)
            yield from self._of_cargo(trip)
            if following:
                if kind.reload is None:
                    yield "makes several trips but may not reload"
                back = trip.route.back.arrive
                free = back + (kind.reload or 0) + self._rested(back, _departure(following.route))
        yield from self._of_breaks()
        yield from self._of_limits()

    def _rested(self, since: float, until: float) -> float:
        return sum(max(min(r.end, until) - max(r.start, since), 0) for r in self._rests)

    def _of_times(self, trip: _Trip, free: float) -> Iterator[str]:
        route, kind = trip.route, self._kind
        for stop, order, duration, stay in zip(route.stops, *trip[1:], strict=False):
            known_from = self._rules.known_from(self._instance, order)
            duration += self._rested(stop.depart, stop.arrive)
            rules = {
                "leaves before it is free": _over(free, stop.depart),
                "leaves before the order is known": not self._rules.diverts
                and _over(known_from, stop.depart),
                "arrives before the order is known": self._rules.diverts
                and _over(known_from, stop.arrive),
                "leaves the depot before the order is known": self._rules.loads_at_depot
                and not _over(known_from, stop.depart)
                and _over(known_from, _departure(route)),
                "travels too fast": _over(stop.depart + duration, stop.arrive),
                "starts too early": _over(max(stop.arrive, order.opens), stop.start),
                "is late": _over(stop.start, order.closes),
            }
            free = stop.start + stay
            if order.windows and not (rules["starts too early"] or rules["is late"]):
                rules["starts between two windows"] = _outside(stop.start, order.windows)
            rules["takes a break during a service"] = _over(self._rested(stop.start, free), 0)
            yield from _broken(rules, f" (order {order.id})")
        back, busy = route.back, sum(trip.durations) + sum(trip.stays)
        way_home = trip.durations[-1] + self._rested(back.depart, back.arrive)
        yield from _broken(
            {
                "leaves for the depot before it is free": _over(free, back.depart),
                "travels home too fast": _over(back.depart + way_home, back.arrive),
                "is back after closing time": _over(back.arrive, kind.closes),
                f"works {busy:g} of {kind.max_duration:g}": _over(busy, kind.max_duration),
            }
        )

    def _of_cargo(self, trip: _Trip) -> Iterator[str]:
        kind, stops = self._kind, trip.route.stops
        served = [order for stop, order in zip(stops, trip.orders, strict=True) if not stop.failed]
        load: Any = Counter()  # by kind
        turns = {order.id: k for k, order in enumerate(served)}
        for order in served:
            load.update(dict(enumerate(order.demands)) if order.picked_up_at is None else {})
        peak, names = load.copy(), {self._name, kind.id}
        for turn, order in enumerate(served):
            if order.is_plain:
                load[0] -= order.demand
                continue
            load.subtract(dict(enumerate(order.demands)))
            load.update(dict(enumerate(order.pickup)))
            peak |= load
            source, target = order.picked_up_at, order.deliver_to
            rules = {
                "lacks a skill": not {*order.skills} <= {*kind.skills},
                "is not allowed": order.vehicles is not None and not names & {*order.vehicles},
                "leaves the depot before the release": order.release is not None
                and _over(order.release, stops[0].depart),
                "delivers what it has not picked up": source is not None
                and turns.get(source, math.inf) > turn,
                "does not deliver what it picks up": target is not None
                and turns.get(target, -1) < turn,
            }
            yield from _broken(rules, f" (order {order.id})")
        for k, capacity in enumerate(kind.capacities):
            if _over(peak[k], capacity):
                yield f"carries {peak[k]:g} of {capacity:g}" + f" (kind of load {k + 1})" * (k > 0)

    def _of_breaks(self) -> Iterator[str]:
        kind, free = self._kind, self._kind.opens
        if len(self._rests) != len(kind.breaks):
            yield f"takes {len(self._rests)} of {len(kind.breaks)} breaks"
        for number, (rest, pause) in enumerate(zip(self._rests, kind.breaks, strict=False), 1):
            rules = {
                "rests outside the window": _outside(rest.start, pause.windows),
                "rests too briefly": _over(rest.start + pause.duration, rest.end),
                "rests outside its shift, or twice at once": _over(free, rest.start)
                or _over(rest.end, kind.closes),
            }
            yield from _broken(rules, f" (break {number})")
            free = rest.end

    def _of_limits(self) -> Iterator[str]:
        kind, trips = self._kind, [trip for trip in self._trips if trip.orders]
        totals = {
            "drives a distance of {:g}": (self.distance, kind.max_distance),
            "drives for {:g}": (self._driving, kind.max_driving),
            "is out for {:g}": (self._elapsed, kind.max_elapsed),
            "makes {:g} stops": (sum(len(trip.orders) for trip in trips), kind.max_stops),
            "reloads {:g} times": (len(trips) - 1, kind.max_reloads),
        }
        for rule, (total, limit) in totals.items():
            if limit is not None and _over(total, limit):
                yield f"{rule.format(total)}, where {limit:g} is the limit"
