"""One offline page that replays a day."""

import json
from importlib.resources import files

import numpy as np

from gpu_dvrp.day.checker import rules_of
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.views.trips import require_positions, trips_of

SIDE = 1000  # of the page's map


def replay_page(instance: Instance, result: Result) -> str:
    require_positions(instance)
    things, rules = [*instance.orders, *instance.vehicles], rules_of(instance, result)
    points = instance.travel.flatten(np.array([thing.site for thing in things])) * [1, -1]
    low, high = points.min(axis=0), points.max(axis=0)
    points = ((points - (low + high) / 2) / ((high - low).max() or 1) + 0.5) * SIDE
    index = {order.id: k for k, order in enumerate(instance.orders)}
    rejected = {entry.order: entry.reason for entry in result.rejected}

    trips = trips_of(instance, result)
    names = [t.route.vehicle for t in trips] + [name for d in result.decisions for name in d.plans]
    vehicles = {
        name: {"name": name, "depot": len(index) + instance.vehicles.index(kind), "colour": "#999"}
        for name in names
        if (kind := instance.vehicle(name))
    }
    legs: dict[str, list[list[object]]] = {name: [] for name in vehicles}
    for route, _, orders, _, colour in trips:
        vehicles[route.vehicle]["colour"] = colour
        own = legs[route.vehicle]
        for stop, order in zip(route.stops, orders, strict=True):
            own.append([index[order.id], stop.depart, stop.arrive, stop.start + order.service])
        own.append([vehicles[route.vehicle]["depot"], route.back.depart, *[route.back.arrive] * 2])
    for name, vehicle in vehicles.items():
        plans = [(d.time, d.plans[name]) for d in result.decisions if name in d.plans]
        places = [
            [time, [index.get(k or "", vehicle["depot"]) for k in plan]] for time, plan in plans
        ]
        # A result that records no plans shows what was driven in the end.
        places = places or [[instance.start, [leg[0] for leg in legs[name]]]]
        vehicle |= {"legs": legs[name], "plans": places}
    data = {
        "title": result.summary(),
        "clock": instance.clock,
        "start": instance.start,
        "end": max(
            [
                instance.start,
                *(t.route.back.arrive for t in trips),
                *(d.time for d in result.decisions),
            ]
        ),
        "points": points.round(2).tolist(),
        "orders": [
            [o.id, rules.known_from(instance, o), rejected.get(o.id)] for o in instance.orders
        ],
        "vehicles": list(vehicles.values()),
    }
    # No "<" is left that could end the script element.
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return (files("gpu_dvrp.views") / "replay.html").read_text("utf-8").replace("__DAY__", text)
