"""A result for drivers and for map tools: stop lists, and GeoJSON."""

import json
import math
from collections import Counter
from typing import Any

from gpu_dvrp.model.clock import clock_time
from gpu_dvrp.model.instance import Instance, Order, Vehicle
from gpu_dvrp.model.result import UNSERVED, Result
from gpu_dvrp.views import tables
from gpu_dvrp.views.trips import trips_of

COLUMNS = "vehicle trip stop order depart arrive start end demand load distance x y note".split()
COLUMNS += "opens closes wait load_left total_distance".split()
TIMES = "depart", "arrive", "start", "end", "opens", "closes"
Record = dict[str, Any]


def stop_records(instance: Instance, result: Result) -> list[Record]:
    """A row for each stop, each return to the depot and each rejected order. Times are numbers."""
    axes = ("lon", "lat") if instance.travel.geographic else ("x", "y")
    names = {"x": "lat", "y": "lon"} if instance.travel.geographic else {}  # latitude comes first
    header = [names.get(name, name) for name in COLUMNS] + ["status"] * bool(result.status)
    extra = dict.fromkeys(name for order in instance.orders for name in order.extra)
    titles = {name: f"order {name}" if str(name).lower() in header else str(name) for name in extra}
    empty = dict.fromkeys([*header, *titles.values()])

    def row(thing: Order | Vehicle, times: tuple[float, ...] = (), **values: Any) -> Record:
        values |= dict(zip(TIMES, times, strict=False)) | {axes[0]: thing.x, axes[1]: thing.y}
        if isinstance(thing, Order):
            values = {"status": result.status.get(thing.id)} | values if result.status else values
            values |= {"order": thing.id, "demand": thing.demand}
            values["opens"] = thing.opens if thing.opens > min(instance.start, 0) else None
            values["closes"] = thing.closes if thing.closes < math.inf else None
            values |= {titles[name]: _cell(value) for name, value in thing.extra.items()}
        return empty | values

    rows, trips, driven = [], Counter[str](), dict[str, float]()
    for route, kind, orders, sites, _ in trips_of(instance, result):
        trips[route.vehicle] += 1
        legs, load = instance.travel.between(sites[:-1], sites[1:])[0].tolist(), 0.0
        whole = sum(o.demand for s, o in zip(route.stops, orders, strict=True) if not s.failed)
        for k, leg in enumerate(legs):
            driven[route.vehicle] = driven.get(route.vehicle, 0) + leg
            values: Record = {"vehicle": route.vehicle, "trip": trips[route.vehicle]}
            values |= {"distance": round(leg, 4), "total_distance": round(driven[route.vehicle], 4)}
            if k == len(orders):
                times: tuple[float, ...] = route.back.depart, route.back.arrive
                rows.append(row(kind, times, **values, load=load, note="return to depot"))
                continue
            stop, order = route.stops[k], orders[k]
            load = round(load + order.demand * (not stop.failed), 9)
            values |= {"stop": k + 1, "load": load, "load_left": max(round(whole - load, 9), 0.0)}
            values |= {"wait": round(stop.start - stop.arrive, 1 if instance.clock else 4)}
            values |= {"note": "failed visit", "status": "failed"} if stop.failed else {}
            end = stop.start + order.service * (not stop.failed)
            rows.append(row(order, (stop.depart, stop.arrive, stop.start, end), **values))
    by_id = {order.id: order for order in instance.orders}
    for entry in result.rejected:
        fate = UNSERVED if result.status.get(entry.order) == UNSERVED else "rejected"
        rows.append(row(by_id[entry.order], note=f"{fate}: {entry.reason}"))
    return rows


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return None if value == "" else value
    return json.dumps(value, ensure_ascii=False, default=str)


def _with_times_shown(instance: Instance, result: Result) -> list[Record]:
    records = stop_records(instance, result)
    for record in records:
        for name in (name for name in TIMES if record[name] is not None):
            record[name] = clock_time(record[name]) if instance.clock else round(record[name], 4)
    return records


def as_csv(instance: Instance, result: Result) -> str:
    """With a byte-order mark where it takes one for a spreadsheet to read the names."""
    text = tables.as_csv(_with_times_shown(instance, result), COLUMNS)
    return text if text.isascii() else f"\ufeff{text}"


def as_geojson(instance: Instance, result: Result) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature(
            "LineString",
            trip.sites[:, :2].tolist(),
            {
                "vehicle": trip.route.vehicle,
                "orders": [o.id for o in trip.orders],
                "stroke": trip.colour,
            },
        )
        for trip in trips_of(instance, result)
    ]
    for record in _with_times_shown(instance, result):
        position = [
            record.pop(axis) for axis in (("lon", "lat") if instance.travel.geographic else "xy")
        ]
        features.append(
            feature("Point", position, {k: v for k, v in record.items() if v is not None})
        )
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
