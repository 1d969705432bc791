"""A result in VROOM's solution format."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_dvrp.formats.vroom import polyline
from gpu_dvrp.formats.vroom.ids import JOB, Numbering, task_type
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.located import Located
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Rejection, Rest, Result
from gpu_dvrp.schedule.trips import DrivenTrip, cost_of_vehicle
from gpu_dvrp.views.service_levels import ServiceLevels, ride_times
from gpu_dvrp.views.streets import joined, leg_lines
from gpu_dvrp.views.trips import load_kinds, loads_of, trips_of

Entry = dict[str, Any]
SUMMED = "cost setup service duration waiting_time priority distance".split()
LOADS = {"delivery": "demands", "amount": "demands", "pickup": "pickup"}  # with an Order's fields


def require_expressible(instance: Instance) -> None:
    if any(vehicle.reload is not None for vehicle in instance.vehicles):
        raise InputError("VROOM's format has no reloads; use a .json result")


def render(instance: Instance, result: Result, geometry: bool | None = None) -> str:
    """The solution as JSON. Routes have a `geometry` by default only on roads.

    Off roads it is made of straight lines, and it needs latitudes and longitudes.
    """
    if geometry is None:
        geometry = bool(instance.travel._roads) and instance._source.get("geometry", True)
    of_orders = tuple(entry for entry in result.rejected if entry.order not in instance._set_aside)
    planned = replace(result, rejected=of_orders)
    writer = _Writer(instance, planned)
    trips = trips_of(instance, planned)
    routes = list(map(writer.route, trips))
    if geometry and instance.travel.geographic and instance.has_positions:
        for route, legs in zip(routes, leg_lines(instance, result, trips), strict=True):
            route["geometry"] = polyline.encode(joined(legs))
    unassigned = list(map(writer.unassigned, result.rejected))
    summary: Entry = {"routes": len(routes), "unassigned": len(unassigned)}
    summary["violations"] = _joined(routes)
    summary |= {name: sum(route.get(name, 0) for route in routes) for name in SUMMED}
    for name in LOADS if writer.kinds else ():
        summary[name] = [sum(route[name][k] for route in routes) for k in range(writer.kinds)]
    milliseconds = round(1000 * result.seconds)
    summary["computing_times"] = {"loading": 0, "solving": milliseconds, "routing": 0}
    if not writer.metres:
        del summary["distance"]
    solution = {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}
    return json.dumps(solution) + "\n"


def _delays(seconds: int) -> list[Entry]:
    """Lateness or overtime, which VROOM calls a violation with the cause `delay`."""
    return [{"cause": "delay", "duration": seconds}] if seconds else []


def _joined(parts: list[Entry]) -> list[Entry]:
    return _delays(sum(found["duration"] for part in parts for found in part["violations"]))


def _whole(value: float) -> float:
    """Round an amount to an integer if it nearly is one, and else to nine decimals."""
    return round(value) if abs(value - round(value)) < 1e-9 else round(value, 9)


def _location(x: float | None, y: float | None, place: int | None) -> Entry:
    position = {} if x is None else {"location": [x, y]}
    return position | ({} if place is None else {"location_index": place})


class _Writer:
    """Builds VROOM's entries, in whole seconds and metres where the units are known."""

    def __init__(self, instance: Instance, result: Result) -> None:
        self._instance, self._numbers = instance, Numbering(instance, result)
        self._levels = ServiceLevels.of(instance, result)
        self._seconds = 60 if instance.clock else 1
        self.metres = instance._source.get("metres", 1000 if instance.travel.geographic else 1)
        self.kinds = instance._source.get("kinds", len(load_kinds(instance)))
        self._distances = instance._source.get("distances")  # where costs stand in for them
        if self._distances:
            self.metres = 1
        self._is_from_vroom = "kinds" in instance._source
        self._orders = {order.id: order for order in instance.orders}

    def unassigned(self, entry: Rejection) -> Entry:
        if entry.order in self._instance._set_aside:
            task = {"type": JOB, **self._numbers.of_set_aside(entry.order)}
        else:
            task = self.task(self._orders[entry.order])
        return task | {"reason": entry.reason}

    def task(self, order: Order) -> Entry:
        return {"type": task_type(order), **self._numbers.of_order(order), **self._place(order)}

    def route(self, trip: DrivenTrip) -> Entry:
        steps = list(self._steps(trip))
        for last, step in pairwise(steps) if self._is_from_vroom else ():
            # VROOM adds up the legs between the times that it reports.
            left = sum(last[name] for name in ("arrival", "waiting_time", "setup", "service"))
            step["duration"] = last["duration"] + step["arrival"] - left
        route: Entry = {
            **self._numbers.of_vehicle(trip.route.vehicle),
            "cost": self._cost(trip, steps),
            **{name: sum(s[name] for s in steps) for name in ("setup", "service", "waiting_time")},
            **{name: steps[-1][name] for name in ("duration", "distance") if name in steps[-1]},
            "priority": sum(order.priority for order in trip.orders),
        }
        for name, field in LOADS.items() if self.kinds else ():
            amounts = [(*getattr(order, field), *[0] * self.kinds) for order in trip.orders]
            route[name] = [_whole(sum(own[k] for own in amounts)) for k in range(self.kinds)]
        return route | {"steps": steps, "violations": _joined(steps)}

    def _steps(self, trip: DrivenTrip) -> Iterator[Entry]:
        """Yield a route's steps. A break comes before the next stop, part of the way there."""
        route, vehicle, loads = (
            trip.route,
            trip.vehicle_type,
            loads_of(trip, max(self.kinds, 1)).tolist(),
        )
        rests = list(zip(route.breaks, self._numbers.of_breaks(vehicle), strict=False))
        clock = min([route.stops[0].depart, *(rest.start for rest in route.breaks)])
        driving = distance = 0.0
        late = [*self._levels.late(trip), self._levels.of_vehicle([trip]).get("overtime", 0.0)]
        delays = [{"violations": _delays(round(time * self._seconds))} for time in late]
        rides = ride_times(trip) if self._levels.rides else {}

        def step(what: Entry, arrival: float, times: Rest, leg: int, setup: float = 0) -> Entry:
            # Moments are rounded, and not the spans between them, so that these add up.
            moments = arrival, times.start, times.start + setup, times.end, driving
            arrive, start, ready, end, driven = (self._integer(t * self._seconds) for t in moments)
            own: Entry = {"setup": ready - start, "service": end - ready}
            own |= {"waiting_time": start - arrive, "arrival": arrive, "duration": driven}
            own |= {"distance": round(distance * self.metres)} if self.metres else {}
            own |= {"load": list(map(_whole, loads[leg][: self.kinds]))} if self.kinds else {}
            return what | own | {"violations": []}

        start = vehicle if vehicle.starts_at_depot else trip.orders[0]
        yield step({"type": "start", **self._place(start)}, clock, Rest(clock, clock), 0)
        for k, (length, duration) in enumerate(
            zip(self._lengths(trip), trip.durations, strict=True)
        ):
            stop, left = route.stops[k] if k < len(route.stops) else None, duration
            while rests and (not stop or rests[0][0].end < stop.start + 1e-6):
                rest, name = rests.pop(0)
                part = min(rest.start - clock, left)
                driving += part
                distance += length * part / (duration or 1)
                left -= part
                yield step({"type": "break", **name}, clock + part, rest, k)
                clock = rest.end
            driving += left
            distance += length * (left / duration if duration else 1)
            if stop:
                order, served = trip.orders[k], Rest(stop.start, stop.start + trip.services[k])
                task = self.task(order) | {"job": self._numbers.of_order(order)["id"]}
                arrival = min(clock + left, stop.start)
                if order.id in rides:
                    task["ride_time"] = round(rides[order.id] * self._seconds)
                setup = max(trip.services[k] - order.service, 0)
                yield step(task, arrival, served, k + 1, setup) | delays[k]
                clock = served.end
            else:
                end = {"type": "end", **self._end(trip)}
                yield step(end, clock + left, Rest(clock + left, clock + left), k) | delays[k]

    def _integer(self, value: float) -> int:
        """A time or a cost. VROOM drops the fraction, and so does the answer to its problems."""
        return math.floor(value + 1e-6) if self._is_from_vroom else round(value)

    def _cost(self, trip: DrivenTrip, steps: list[Entry]) -> int:
        """A route's cost, with VROOM's roundings if the problem is in its format."""
        cost, vehicle = cost_of_vehicle([trip], self._levels.is_noisy), trip.vehicle_type
        if not self._is_from_vroom:
            return round(cost)
        tasks = vehicle.service_cost * sum(step["setup"] + step["service"] for step in steps)
        travel = cost - tasks
        if self._instance._source["timed"]:  # then it prices the reported duration, and rounds
            travel += vehicle.driving_cost * (steps[-1]["duration"] - sum(trip.durations)) + 0.5
        return self._integer(travel) + self._integer(tasks)

    def _lengths(self, trip: DrivenTrip) -> list[float]:
        if not self._distances:
            return trip.lengths
        vehicle = trip.vehicle_type
        path = np.array([vehicle.start_site, *(o.site for o in trip.orders), vehicle.end_site])
        return list(self._distances[vehicle.profile].between(path[:-1], path[1:])[0].tolist())

    def _end(self, trip: DrivenTrip) -> Entry:
        vehicle = trip.vehicle_type
        if given := self._instance._source.get("ends", {}).get(vehicle.id):
            return _location(given.get("x"), given.get("y"), given.get("place"))
        return self._place(vehicle.finish if vehicle.returns else trip.orders[-1])

    def _place(self, thing: Located) -> Entry:
        x, y = self._instance._source.get("positions", {}).get(thing.label, (thing.x, thing.y))
        return _location(x, y, thing.place)
