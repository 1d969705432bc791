"""The checker's view of one vehicle's day. It tests the times given, and works out none."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.noise import FROM_ORDER, TO_ORDER, leg_factors, order_keys
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import GoodsTransfer, Route
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.model.vehicle import Vehicle


class _CheckedTrip(NamedTuple):
    route: Route
    orders: list[Order]
    durations: list[float]  # with any travel noise
    service_durations: list[float]
    delays: list[float]


def _exceeds(value: float, limit: float) -> bool:
    return not value <= limit + 1e-6 + 1e-12 * abs(limit)


def _outside(time: float, windows: Sequence[tuple[float, float]]) -> bool:
    return all(_exceeds(opens, time) or _exceeds(time, closes) for opens, closes in windows)


def _departure(route: Route) -> float:
    return route.stops[0].depart if route.stops else route.back.depart


def _broken(rules: Mapping[str, bool], note: str = "") -> list[str]:
    if not any(rules.values()):
        return []
    return [rule + note for rule, is_broken in rules.items() if is_broken]


def _add(load: dict[int, float], amounts: Sequence[float], sign: int) -> None:
    for kind, amount in enumerate(amounts):
        load[kind] += sign * amount


class VehicleCheck:
    """Finds the violations in one vehicle's routes, and adds up their distance and cost.

    With travel noise, a plan cannot be blamed for running late. So limits on times are not tested,
    and a missed window or end of shift counts as lateness or overtime.
    """

    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        orders: Mapping[str, Order],
        vehicle: Vehicle,
        routes: Sequence[Route],
        seed: int,
        transfers: Sequence[GoodsTransfer] = (),
    ) -> None:
        self._instance = instance
        self._rules = rules
        self._vehicle, self._seed = vehicle, seed
        self._must_be_on_time = not rules.travel_noise
        self._name = routes[0].vehicle
        self._orders, self._transferred = orders, {transfer.order for transfer in transfers}
        own = (t for t in transfers if self._name in (t.source, t.target))
        self._transfers = deque(sorted(own, key=lambda transfer: transfer.time))
        self._carried: Any = Counter()  # of the goods that change hands, which may stay for a trip
        self._breaks = [rest for route in routes for rest in route.breaks]
        self._trips: list[_CheckedTrip] = []
        self.distance = 0.0
        for route in routes:
            visits = [orders[stop.order] for stop in route.stops]
            path = [vehicle.start_site, *(order.site for order in visits)]
            sites = np.array([*path, vehicle.end_site if route is routes[-1] else vehicle.site])
            lengths, durations = instance.travel.between(sites[:-1], sites[1:], vehicle.way)
            services = [
                0.0 if stop.failed else order.service + order.setup * (origin != order.site)
                for stop, order, origin in zip(route.stops, visits, path, strict=False)
            ]
            true = durations * self._factors(visits)
            delays = (true - durations).tolist()
            self._trips.append(_CheckedTrip(route, visits, true.tolist(), services, delays))
            self.distance += float(lengths.sum())
        self._driving = sum(sum(trip.durations) for trip in self._trips)
        self._shift_duration = routes[-1].back.arrive - _departure(routes[0])

    def cost(self) -> float:
        vehicle, service = self._vehicle, sum(sum(trip.service_durations) for trip in self._trips)
        travel = vehicle.distance_cost * self.distance + vehicle.driving_cost * self._driving
        work = self._driving + service + (vehicle.reload or 0) * (len(self._trips) - 1)
        return (
            vehicle.fixed_cost
            + travel
            + vehicle.service_cost * service
            + vehicle.time_cost * self._shift_duration
            + sum(order.lateness_cost * time for order, time in self.lateness())
            + vehicle.overtime_cost * self.overtime()
            + vehicle.squared_work_cost * work**2
        )

    def lateness(self) -> Iterator[tuple[Order, float]]:
        for trip in self._trips:
            for stop, order in zip(trip.route.stops, trip.orders, strict=True):
                yield order, 0.0 if stop.failed else self._late_by(order, stop.start)

    def overtime(self) -> float:
        return self._late_by(self._vehicle, self._trips[-1].route.back.arrive)

    def _late_by(self, thing: Order | Vehicle, time: float) -> float:
        late = 0.0 if thing.late_after is None else max(0.0, time - thing.late_after)
        return late if self._must_be_on_time else max(late, time - thing.closes)

    def _factors(self, visits: Sequence[Order]) -> Floats | float:
        if not (self._rules.travel_noise and visits):
            return 1.0
        keys = order_keys(order.id for order in visits)
        factors = leg_factors(keys, self._seed, self._rules.travel_noise)
        return np.append(factors[:, TO_ORDER], factors[-1, FROM_ORDER])

    def violations(self) -> Iterator[str]:
        vehicle, free = self._vehicle, self._vehicle.opens
        for trip, following in pairwise([*self._trips, None]):
            assert trip
            yield from self._time_violations(trip, free)
            yield from self._cargo_violations(trip)
            yield from self._delay_violations(trip)
            if self._must_be_on_time:
                yield from self._deadline_violations(trip)
            if following:
                if vehicle.reload is None:
                    yield "makes several trips but may not reload"
                back = trip.route.back.arrive
                free = (
                    back
                    + (vehicle.reload or 0)
                    + self._break_time(back, _departure(following.route))
                )
        yield from self._break_violations()
        yield from self._limit_violations()

    def _break_time(self, since: float, until: float) -> float:
        total = 0.0
        for rest in self._breaks:
            if not (rest.end <= since or until <= rest.start):
                total += max(min(rest.end, until) - max(rest.start, since), 0)
        return total

    def _time_violations(self, trip: _CheckedTrip, free: float) -> Iterator[str]:
        route = trip.route
        for stop, order, duration, service in zip(route.stops, *trip[1:4], strict=False):
            known_from = self._rules.known_from(self._instance, order)
            duration += self._break_time(stop.depart, stop.arrive)
            rules = {
                "leaves before it is free": _exceeds(free, stop.depart),
                "leaves before the order is known": not self._rules.diverts
                and _exceeds(known_from, stop.depart),
                "arrives before the order is known": self._rules.diverts
                and _exceeds(known_from, stop.arrive),
                "leaves the depot before the order is known": self._rules.loads_at_depot
                and not _exceeds(known_from, stop.depart)
                and _exceeds(known_from, _departure(route)),
                "travels too fast": _exceeds(stop.depart + duration, stop.arrive),
                "starts too early": _exceeds(max(stop.arrive, order.opens), stop.start),
            }
            free = stop.start + service
            if order.windows and order.opens < stop.start < order.closes:
                rules["starts between two windows"] = _outside(stop.start, order.windows)
            rules["takes a break during a service"] = _exceeds(
                self._break_time(stop.start, free), 0
            )
            yield from _broken(rules, f" (order {order.id})")
        back = route.back
        leg_home = trip.durations[-1] + self._break_time(back.depart, back.arrive)
        yield from _broken(
            {
                "leaves for the depot before it is free": _exceeds(free, back.depart),
                "travels home too fast": _exceeds(back.depart + leg_home, back.arrive),
            }
        )

    def _delay_violations(self, trip: _CheckedTrip) -> Iterator[str]:
        stated = [*(stop.delay for stop in trip.route.stops), trip.route.back.delay]
        for recorded, true in zip(stated, trip.delays, strict=True):
            if _exceeds(recorded, true) or _exceeds(true, recorded):
                yield f"records a delay of {recorded:g}, where the travel noise gives {true:g}"

    def _deadline_violations(self, trip: _CheckedTrip) -> Iterator[str]:
        vehicle, left = self._vehicle, dict[str | None, float]()
        calls = zip(trip.route.stops, trip.orders, trip.service_durations, strict=True)
        for stop, order, service in calls:
            ride = stop.start - left.get(order.picked_up_at, stop.start)
            is_pickup = order.deliver_to is not None or any(order.pickup)
            rules = {
                "is late": _exceeds(stop.start, order.closes),
                f"gives a ride of {ride:g}, where {order.max_ride:g} is the limit": _exceeds(
                    ride, order.max_ride
                ),
                "picks up after its last_pickup": is_pickup
                and vehicle.last_pickup is not None
                and _exceeds(stop.start, vehicle.last_pickup),
            }
            yield from _broken(rules, f" (order {order.id})")
            left[order.id] = stop.start + service
        busy = sum(trip.durations) + sum(trip.service_durations)
        yield from _broken(
            {
                "is back after closing time": _exceeds(trip.route.back.arrive, vehicle.closes),
                f"works {busy:g} of {vehicle.max_duration:g}": _exceeds(busy, vehicle.max_duration),
            }
        )

    def _cargo_violations(self, trip: _CheckedTrip) -> Iterator[str]:
        vehicle, stops = self._vehicle, trip.route.stops
        served = [order for stop, order in zip(stops, trip.orders, strict=True) if not stop.failed]
        load: Any = Counter()  # by kind
        turns = {order.id: k for k, order in enumerate(served)}
        for order in served:
            if order.picked_up_at is None:
                _add(load, order.demands, 1)
        self._transfer_until(_departure(trip.route))
        peak, names = load + self._carried, {self._name, vehicle.id}
        starts = [stop.start for stop in stops if not stop.failed]
        for turn, order in enumerate(served):
            if self._transfer_until(starts[turn]):
                peak |= load + self._carried
            if order.is_plain:
                load[0] -= order.demand
                continue
            is_transferred = not self._transferred.isdisjoint((order.id, order.picked_up_at))
            changed = self._carried if is_transferred else load
            _add(changed, order.demands, -1)
            _add(changed, order.pickup, 1)
            for kind in range(len(vehicle.capacities)):
                peak[kind] = max(peak[kind], load[kind] + self._carried.get(kind, 0))
            # checker/transfers.py follows the goods that change hands.
            source, target = (
                (None, None) if is_transferred else (order.picked_up_at, order.deliver_to)
            )
            rules = {
                "lacks a skill": not {*order.skills} <= {*vehicle.skills},
                "is not allowed": order.vehicles is not None and not names & {*order.vehicles},
                "leaves the depot before the release": order.release is not None
                and _exceeds(order.release, stops[0].depart),
                "delivers what it has not picked up": source is not None
                and turns.get(source, math.inf) > turn,
                "does not deliver what it picks up": target is not None
                and turns.get(target, -1) < turn,
            }
            yield from _broken(rules, f" (order {order.id})")
        for k, capacity in enumerate(vehicle.capacities):
            if _exceeds(peak[k], capacity):
                which = f" (kind of load {k + 1})" if k else ""
                yield f"carries {peak[k]:g} of {capacity:g}{which}"

    def _transfer_until(self, time: float) -> bool:
        """Load and unload the goods that change hands by then, and say whether there are any."""
        count = len(self._transfers)
        while self._transfers and self._transfers[0].time <= time:
            transfer = self._transfers.popleft()
            sign = (transfer.target == self._name) - (transfer.source == self._name)
            amounts = self._orders[transfer.order].pickup
            self._carried.update({kind: sign * amount for kind, amount in enumerate(amounts)})
        return len(self._transfers) < count

    def _break_violations(self) -> Iterator[str]:
        vehicle, free = self._vehicle, self._vehicle.opens
        if len(self._breaks) != len(vehicle.breaks):
            yield f"takes {len(self._breaks)} of {len(vehicle.breaks)} breaks"
        for number, (rest, required) in enumerate(
            zip(self._breaks, vehicle.breaks, strict=False), 1
        ):
            rules = {
                "rests outside the window": _outside(rest.start, required.windows)
                and (self._must_be_on_time or rest.start < required.windows[0][0]),
                "rests too briefly": _exceeds(rest.start + required.duration, rest.end),
                "rests outside its shift, or twice at once": _exceeds(free, rest.start)
                or (self._must_be_on_time and _exceeds(rest.end, vehicle.closes)),
            }
            yield from _broken(rules, f" (break {number})")
            free = rest.end

    def _limit_violations(self) -> Iterator[str]:
        vehicle, trips = self._vehicle, [trip for trip in self._trips if trip.orders]
        totals = {
            "drives a distance of {:g}": (self.distance, vehicle.max_distance),
            "makes {:g} stops": (sum(len(trip.orders) for trip in trips), vehicle.max_stops),
            "reloads {:g} times": (len(trips) - 1, vehicle.max_reloads),
        }
        if self._must_be_on_time:
            totals["drives for {:g}"] = self._driving, vehicle.max_driving
            totals["is out for {:g}"] = self._shift_duration, vehicle.max_elapsed
        for rule, (total, limit) in totals.items():
            if limit is not None and _exceeds(total, limit):
                yield f"{rule.format(total)}, where {limit:g} is the limit"
