"""One offline page that replays a day."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from gpu_dvrp.checker.result import rules_of
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import Point
from gpu_dvrp.schedule.trips import DrivenTrip, by_vehicle
from gpu_dvrp.views.service_levels import ServiceLevels, ride_times
from gpu_dvrp.views.streets import CREDIT, follow_streets, leg_lines
from gpu_dvrp.views.trips import colours_of, require_positions, trips_of

SIDE = 1000  # of the page's map


def replay_page(instance: Instance, result: Result) -> str:
    require_positions(instance)
    ends = [v.finish for v in instance.vehicles if v.finish is not v]
    rules = rules_of(instance, result)
    things = [*instance.orders, *instance.vehicles, *ends]
    numbers = {id(thing): k for k, thing in enumerate(things)}
    trips = trips_of(instance, result)
    lines = leg_lines(instance, result, trips)
    bends = [point for own in lines for leg in own for point in leg[1:-1]]
    places = [thing.site[:2] for thing in things]
    on_page = _projection(instance, [*bends, *places])
    index = {order.id: k for k, order in enumerate(instance.orders)}
    rejected = {entry.order: entry.reason for entry in result.rejected}

    routes = result.routes if rules.loads_at_depot else ()
    loaded = {stop.order: route.stops[0].depart for route in routes for stop in route.stops}
    names = [t.route.vehicle for t in trips] + [name for d in result.decisions for name in d.plans]
    colours = colours_of(result)
    vehicles: dict[str, dict[str, Any]] = {
        name: {
            "name": name,
            "depot": numbers[id(vehicle_type)],
            "start": numbers[id(vehicle_type)] if vehicle_type.starts_at_depot else None,
            "end": numbers[id(vehicle_type.finish)] if vehicle_type.returns else None,
            "colour": colours.get(name, "#999"),
            "breaks": [],
        }
        for name in names
        if (vehicle_type := instance.vehicle(name))
    }
    legs: dict[str, list[list[object]]] = {name: [] for name in vehicles}
    for trip, streets in zip(trips, lines, strict=True):
        route, vehicle, own = trip.route, vehicles[trip.route.vehicle], legs[trip.route.vehicle]
        first = len(own)
        for stop, service in zip(route.stops, trip.services, strict=True):
            own.append([index[stop.order], stop.depart, stop.arrive, stop.start + service])
        if (end := vehicle["end" if trip.is_last else "depot"]) is not None:
            own.append([end, route.back.depart, *[route.back.arrive] * 2])
        for leg, line in zip(own[first:], streets, strict=False):  # an open route has no last leg
            if len(line) > 2:
                leg.append([on_page[point] for point in line[1:-1]])
        vehicle["breaks"] += [[rest.start, rest.end] for rest in route.breaks]
    for name, vehicle in vehicles.items():
        plans = [(d.time, d.plans[name]) for d in result.decisions if name in d.plans]
        visits = [
            [time, [index.get(k or "", vehicle["depot"]) for k in plan]] for time, plan in plans
        ]
        # A result that records no plans shows what was driven in the end.
        visits = visits or [[instance.start, [leg[0] for leg in legs[name]]]]
        vehicle |= {"legs": legs[name], "plans": visits}
    returns = [trip.route.back.arrive for trip in trips]
    data = {
        "title": result.summary(),
        "clock": instance.clock,
        "start": instance.start,
        "end": max([instance.start, *returns, *(d.time for d in result.decisions)]),
        "points": [on_page[place] for place in places],
        "orders": [
            [o.id, rules.known_from(instance, o), rejected.get(o.id), loaded.get(o.id)]
            for o in instance.orders
        ],
        "vehicles": list(vehicles.values()),
    }
    if follow_streets(lines):
        data["credit"] = CREDIT
    if instance._set_aside:
        data["set_aside"] = list(instance._set_aside.items())
    if any(levels := ServiceLevels.of(instance, result)):
        data["levels"] = _service_levels(levels, trips, index)
    # No "<" is left that could end the script element.
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return (files("gpu_dvrp.views") / "replay.html").read_text("utf-8").replace("__DAY__", text)


def _projection(instance: Instance, places: list[Point]) -> dict[Point, list[float]]:
    """Where each place lies on the page's map, which they fill."""
    points = instance.travel.flatten(np.array(places)) * [1, -1]
    low, high = points.min(axis=0), points.max(axis=0)
    points = ((points - (low + high) / 2) / ((high - low).max() or 1) + 0.5) * SIDE
    return dict(zip(places, points.round(2).tolist(), strict=True))


def _service_levels(
    levels: ServiceLevels, trips: list[DrivenTrip], index: dict[str, int]
) -> dict[str, Any]:
    """The spans of lateness and overtime, and what to add to the names of orders and vehicles."""
    late, overtime, orders, vehicles = {}, [], {}, {}
    for name, own in by_vehicle(trips).items():
        totals, end = levels.of_vehicle(own), own[-1].route.back.arrive
        vehicles[name] = _in_words(totals)
        if time := totals.get("overtime"):
            overtime.append([end - time, end])
        for trip in own:
            rides = ride_times(trip) if levels.rides else {}
            for stop, time in zip(trip.route.stops, levels.late(trip), strict=True):
                number = index[stop.order]
                orders[number] = _in_words({"lateness": time, "ride": rides.get(stop.order, 0)})
                if time:
                    late[number] = [stop.start - time, stop.start]
    return {"late": late, "overtime": overtime, "orders": orders, "vehicles": vehicles}


def _in_words(measures: dict[str, float]) -> str:
    shown = ((name.replace("_", " "), round(value, 1)) for name, value in measures.items())
    return "".join(f", {name} {value:g}" for name, value in shown if value)
