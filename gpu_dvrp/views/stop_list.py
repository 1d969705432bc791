"""A result for drivers and for map tools: stop lists, and GeoJSON."""

import io
import json
from collections import Counter
from typing import Any

from gpu_dvrp.model.clock import clock_time
from gpu_dvrp.model.instance import Instance, Order, Vehicle
from gpu_dvrp.model.result import Result
from gpu_dvrp.views import tables
from gpu_dvrp.views.trips import trips_of

COLUMNS = "vehicle trip stop order depart arrive start end demand load distance x y note".split()


def stop_records(instance: Instance, result: Result) -> list[dict[str, Any]]:
    """A row for each stop, each return to the depot and each rejected order."""

    def row(thing: Order | Vehicle, times: tuple[float, ...] = (), **values: Any) -> dict[str, Any]:
        shown = (clock_time(time) if instance.clock else round(time, 4) for time in times)
        values |= dict(zip(("depart", "arrive", "start", "end"), shown, strict=False))
        if isinstance(thing, Order):
            values |= {"order": thing.id, "demand": thing.demand}
        return dict.fromkeys(COLUMNS) | values | {"x": thing.x, "y": thing.y}

    rows, trips = [], Counter[str]()
    for route, kind, orders, sites, _ in trips_of(instance, result):
        trips[route.vehicle] += 1
        trip, load = {"vehicle": route.vehicle, "trip": trips[route.vehicle]}, 0.0
        legs = instance.travel.between(sites[:-1], sites[1:])[0].round(4).tolist()
        for k, (stop, order) in enumerate(zip(route.stops, orders, strict=True)):
            load = round(load + order.demand, 9)
            times = stop.depart, stop.arrive, stop.start, stop.start + order.service
            rows.append(row(order, times, **trip, stop=k + 1, load=load, distance=legs[k]))
        back = route.back.depart, route.back.arrive
        rows.append(row(kind, back, **trip, load=load, distance=legs[-1], note="return to depot"))
    by_id = {order.id: order for order in instance.orders}
    return rows + [row(by_id[r.order], note=f"rejected: {r.reason}") for r in result.rejected]


def _header(instance: Instance) -> list[str]:
    names = {"x": "lon", "y": "lat"} if instance.travel.geographic else {}
    return [names.get(name, name) for name in COLUMNS]


def as_csv(instance: Instance, result: Result) -> str:
    """With a byte-order mark where it takes one for a spreadsheet to read the names."""
    header = _header(instance)
    rows = [dict(zip(header, r.values(), strict=True)) for r in stop_records(instance, result)]
    text = tables.as_csv(rows, header)
    return text if text.isascii() else f"\ufeff{text}"


def as_workbook(instance: Instance, result: Result) -> bytes:
    """Unlike CSV, this can say that 007 is text."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, data = openpyxl.Workbook(), io.BytesIO()
    rows = [_header(instance), *(record.values() for record in stop_records(instance, result))]
    for line, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            cell = book.active.cell(line, column)
            cell.value = (
                ILLEGAL_CHARACTERS_RE.sub("\ufffd", value) if isinstance(value, str) else value
            )
            if isinstance(value, str):
                cell.data_type = "s"
    book.save(data)
    return data.getvalue()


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
    for record in stop_records(instance, result):
        position = [record.pop("x"), record.pop("y")]
        features.append(
            feature("Point", position, {k: v for k, v in record.items() if v is not None})
        )
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
