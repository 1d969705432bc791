"""A result for drivers and for map tools: stop lists, and GeoJSON."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from gpu_dvrp.model.clock import clock_time, format_time
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.located import Located
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import UNSERVED, Rest, Result
from gpu_dvrp.schedule.trips import DrivenTrip, by_vehicle, cost_of_vehicle
from gpu_dvrp.views import tables
from gpu_dvrp.views.service_levels import ServiceLevels, ride_times
from gpu_dvrp.views.streets import CREDIT, follow_streets, joined, leg_lines
from gpu_dvrp.views.trips import colours_of, load_kinds, loads_of, trips_of

COLUMNS = "vehicle trip stop order depart arrive start end demand load distance x y note".split()
COLUMNS += "opens closes wait load_left total_distance".split()
TIMES = "depart", "arrive", "start", "end", "opens", "closes", "late_after"
Record = dict[str, Any]


def stop_records(instance: Instance, result: Result) -> list[Record]:
    """A row for each stop, break, end of a trip and rejected order. Times are numbers."""
    layout, rows = _Layout(instance, result), list[Record]()
    for trips in by_vehicle(trips_of(instance, result)).values():
        driven, first = 0.0, len(rows)
        for number, trip in enumerate(trips, 1):
            own = {"vehicle": trip.route.vehicle, "trip": number}
            rows += (
                row | own
                for row in _with_breaks(layout, trip, _rows(layout, trip, driven), number == 1)
            )
            driven += sum(trip.lengths)
        layout.add_totals([row for row in rows[first:] if row["distance"] is not None], trips)
    by_id = {order.id: order for order in instance.orders}
    for entry in result.rejected:
        fate = UNSERVED if result.status.get(entry.order) == UNSERVED else "rejected"
        order = by_id.get(entry.order)  # of one that was set aside, only the id is known
        row = layout.row(order) if order else layout.empty | {"order": entry.order}
        rows.append(row | {"note": f"{fate}: {entry.reason}"})
    return rows


class _Layout:
    """The usual columns, those of the constraints that the day has, and the input's own."""

    def __init__(self, instance: Instance, result: Result) -> None:
        self.instance, self._status, self.kinds = instance, result.status, load_kinds(instance)
        self.axes = ("lon", "lat") if instance.travel.geographic else ("x", "y")
        names = {"x": "lat", "y": "lon"} if instance.travel.geographic else {}  # latitude first
        header = [names.get(name, name) for name in COLUMNS]
        if result.status:
            header.append("status")
        particular = [order for order in instance.orders if not order.is_plain]
        self.has_pickups = any(order.pickup for order in particular)
        self.suffixes = ["", *(f"_{kind}" for kind in self.kinds[1:])]
        header += [
            f"{name}{s}" for s in self.suffixes[1:] for name in ("demand", "load", "load_left")
        ]
        header += dict.fromkeys(name for order in particular for name in self._rich(order))
        self.levels = levels = ServiceLevels.of(instance, result)
        measures = {
            "late_after": any(order.late_after is not None for order in particular),
            "lateness": levels.lateness,
            "ride": levels.rides,
            "max_ride": levels.rides,
            "delay": levels.is_noisy,
            "work": levels.work,
            "overtime": levels.overtime,
            "vehicle_cost": result.cost is not None or result.fixed_cost > 0,
        }
        self._measures = [name for name, is_shown in measures.items() if is_shown]
        header += self._measures
        extra = dict.fromkeys(name for order in instance.orders for name in order.extra)
        self._titles = {n: f"order {n}" if str(n).lower() in header else str(n) for n in extra}
        self.empty = dict.fromkeys([*header, *self._titles.values()])

    def row(self, thing: Located, times: tuple[float, ...] = (), **values: Any) -> Record:
        values |= zip(TIMES, times, strict=False)
        values |= zip(self.axes, (thing.x, thing.y), strict=True)
        if isinstance(thing, Order):
            values = {"status": self._status.get(thing.id)} | values if self._status else values
            values |= {"order": thing.id, "demand": thing.demand}
            values["opens"] = thing.opens if thing.opens > min(self.instance.start, 0) else None
            values["closes"] = thing.closes if thing.closes < math.inf else None
            values |= {} if thing.is_plain else self._rich(thing) | self._limits(thing)
            values |= {self._titles[name]: _cell(value) for name, value in thing.extra.items()}
        return self.empty | values

    def amounts(self, name: str, values: Iterable[float]) -> Record:
        pairs = zip(self.suffixes, values, strict=False)
        return {name + suffix: max(round(value, 9), 0.0) for suffix, value in pairs}

    def measured(self, **values: float | None) -> Record:
        """Those of these measures that the list has columns for."""
        shown = ((name, values.get(name)) for name in self._measures)
        return {name: round(value, 4) for name, value in shown if value is not None}

    def add_totals(self, legs: list[Record], trips: list[DrivenTrip]) -> None:
        """A vehicle's first row gets its day's cost, and its last the work and the overtime."""
        if legs and self._measures:
            totals = self.levels.of_vehicle(trips)
            legs[0] |= self.measured(vehicle_cost=cost_of_vehicle(trips, self.levels.is_noisy))
            legs[-1] |= self.measured(work=totals.get("work"), overtime=totals.get("overtime"))

    def _limits(self, order: Order) -> Record:
        has_ride = order.picked_up_at is not None and order.max_ride < math.inf
        max_ride = order.max_ride if has_ride else None
        return self.measured(late_after=order.late_after, max_ride=max_ride)

    def _rich(self, order: Order) -> Record:
        spoken_ends = (
            [format_time(end, self.instance.clock) for end in own] for own in order.windows
        )
        values = {
            "windows": "; ".join(map("-".join, spoken_ends)),
            "skills": "; ".join(order.skills),
            "priority": order.priority,
            "deliver_to": order.deliver_to,
            "picked_up_at": order.picked_up_at,
        }
        amounts = self.amounts("demand", order.demands) | self.amounts("pickup", order.pickup)
        return amounts | {name: value for name, value in values.items() if value}


def _rows(layout: _Layout, trip: DrivenTrip, driven: float) -> Iterator[Record]:
    """Yield a trip's rows. With no pick-ups, `load` counts the goods as if collected."""
    route, kind, left = trip.route, trip.vehicle_type, loads_of(trip, len(layout.kinds))
    loads = (left if layout.has_pickups else left[0] - left).tolist()
    late, rides = layout.levels.late(trip), ride_times(trip)
    for k, leg in enumerate(trip.lengths):
        driven += leg
        values: Record = {"distance": round(leg, 4), "total_distance": round(driven, 4)}
        values |= layout.amounts("load", loads[min(k + 1, len(trip.orders))])
        if k < len(trip.orders):
            stop = route.stops[k]
            values |= {"stop": k + 1} | layout.amounts("load_left", left[k + 1].tolist())
            values |= {"wait": round(stop.start - stop.arrive, 1 if layout.instance.clock else 4)}
            values |= {"note": "failed visit", "status": "failed"} if stop.failed else {}
            values |= layout.measured(
                lateness=late[k], ride=rides.get(stop.order), delay=stop.delay
            )
            times = stop.depart, stop.arrive, stop.start, stop.start + trip.services[k]
            yield layout.row(trip.orders[k], times, **values)
        elif not trip.is_last or kind.returns:
            end = kind.finish if trip.is_last else kind
            values |= layout.measured(delay=route.back.delay)
            note = "return to depot" if end is kind else "end of the day"
            yield layout.row(end, (route.back.depart, route.back.arrive), **values, note=note)


def _with_breaks(
    layout: _Layout, trip: DrivenTrip, rows: Iterable[Record], is_first: bool
) -> list[Record]:
    route, first = trip.route, (trip.route.stops or (trip.route.back,))[0]

    def note(rest: Rest) -> str:
        is_over = trip.is_last and rest.start >= route.back.arrive
        is_early = is_first and rest.end <= first.depart
        return "break (off duty)" if is_over or is_early else "break"

    breaks = [
        layout.empty | {"start": r.start, "end": r.end, "note": note(r)} for r in route.breaks
    ]
    if not breaks:
        return list(rows)
    return sorted([*rows, *breaks], key=lambda r: r["arrive"] if r["start"] is None else r["start"])


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return None if value == "" else value
    return json.dumps(value, ensure_ascii=False, default=str)


def _with_times_shown(instance: Instance, result: Result) -> list[Record]:
    records = stop_records(instance, result)
    for record in records:
        for name in (name for name in TIMES if record.get(name) is not None):
            record[name] = clock_time(record[name]) if instance.clock else round(record[name], 4)
    return records


def as_csv(instance: Instance, result: Result) -> str:
    """The stop list as CSV, with a byte-order mark for spreadsheets if it is not ASCII."""
    text = tables.as_csv(_with_times_shown(instance, result), COLUMNS)
    return text if text.isascii() else f"\ufeff{text}"


def as_geojson(instance: Instance, result: Result) -> str:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    colours = colours_of(result)
    features, trips, levels = [], trips_of(instance, result), ServiceLevels.of(instance, result)
    totals = {name: levels.of_vehicle(own) for name, own in by_vehicle(trips).items()}
    lines = leg_lines(instance, result, trips)
    for trip, legs in zip(trips, lines, strict=True):
        name, orders = trip.route.vehicle, [order.id for order in trip.orders]
        properties: Record = {"vehicle": name, "orders": orders, "stroke": colours[name]}
        properties |= {f"vehicle_{key}": round(value, 4) for key, value in totals[name].items()}
        features.append(feature("LineString", joined(legs), properties))
    axes = ("lon", "lat") if instance.travel.geographic else ("x", "y")
    for record in _with_times_shown(instance, result):
        position = [record.pop(axis) for axis in axes]
        properties = {name: value for name, value in record.items() if value is not None}
        if None not in position:  # a break has no place
            features.append(feature("Point", position, properties))
        elif record["order"] in instance._set_aside:
            features.append(feature("Point", None, properties))
    credit = {"attribution": CREDIT} if follow_streets(lines) else {}
    return json.dumps({"type": "FeatureCollection", **credit, "features": features}) + "\n"
