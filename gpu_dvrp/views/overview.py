"""A day or its result at a glance: totals, a line for each vehicle, and why orders are left out."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from gpu_dvrp.methods.constraints import CONSTRAINTS, OF_RICH_MODEL
from gpu_dvrp.model import reasons
from gpu_dvrp.model.clock import format_time
from gpu_dvrp.model.fields import Unit, declared
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Rejection, Result
from gpu_dvrp.model.vehicle import OPTIONAL_FIELDS, Vehicle
from gpu_dvrp.schedule import screening
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.trips import by_vehicle
from gpu_dvrp.travel.road_legs import OFF_THE_MAP
from gpu_dvrp.views.service_levels import ServiceLevels
from gpu_dvrp.views.trips import loads_of, trips_of
from gpu_dvrp.views.units import distance_unit, driving_minutes, with_units

LISTED = 20
_TIMES = "Check the windows against --shift, the depot, --speed and the units of time"
REMEDIES = {
    reasons.TOO_LARGE: (
        "their demands exceed the largest capacity",
        "Check the units of both, or split these orders",
    ),
    reasons.CUT_OFF: ("the matrix has no way to them and back", "Check the depot's row"),
    OFF_THE_MAP: (
        "they are off the map",
        "Check that latitude and longitude are not swapped, and that the map covers them",
    ),
    reasons.NO_ROAD: (
        "no road leads to them and back",
        "Check the depot's position and the vehicles' profiles, or take a wider map",
    ),
    reasons.CLOSED: (
        "they cannot be reached before they close",
        f"{_TIMES}; if they were placed in advance, add --static or --date",
    ),
    reasons.AFTER_HOURS: ("no vehicle could serve them and be back before closing time", _TIMES),
    reasons.AFTER_LAST_PICKUP: (
        "they cannot be picked up by a vehicle's last_pickup time",
        "Check that time against their windows and the times of ordering",
    ),
    reasons.RIDE_TOO_LONG: (
        "their max_ride cannot be kept",
        "Check its unit, --speed, and the windows and breaks around the rides",
    ),
    reasons.TOO_LONG: (
        "a trip to each takes longer than a trip may",
        "Check max_duration and its unit",
    ),
    reasons.NOT_ALLOWED: ("no vehicle may serve them", "Check the skills and vehicles of both"),
    reasons.NOT_WORTH_IT: (
        "they are optional, and cost more than their prizes",
        "Raise those to serve more",
    ),
    reasons.TIME_KEPT: (
        "they are optional, and the vehicles' time was kept for likelier work",
        "The policy's time_price sets what that time is worth",
    ),
    reasons.NO_WAY_ROUND: ("the direct ways are too long, and no way round was found", _TIMES),
    reasons.NO_ROOM: (
        reasons.NO_ROOM,
        "Add vehicles, lengthen the shifts, lift limits, or allow further trips with --reload",
    ),
}


def vehicle_records(instance: Instance, result: Result) -> list[dict[str, Any]]:
    """The totals of each vehicle. `load` is that of its heaviest trip, `driving` in minutes."""
    found: dict[str, dict[str, Any]] = {}
    trips, levels = trips_of(instance, result), ServiceLevels.of(instance, result)
    for trip in trips:
        route, vehicle = trip.route, trip.vehicle_type
        leaves = route.stops[0].depart if route.stops else route.back.depart
        first = {"vehicle": route.vehicle, "trips": 0, "stops": 0, "distance": 0.0, "load": 0.0}
        capacity = vehicle.capacity if vehicle.capacity < math.inf else None
        record = found.setdefault(route.vehicle, first | {"capacity": capacity, "leaves": leaves})
        record["trips"] += 1
        record["stops"] += sum(not stop.failed for stop in route.stops)
        record["distance"] += math.fsum(trip.lengths)
        record["load"] = max(record["load"], round(float(loads_of(trip, 1).max()), 9))
        record["back"] = route.back.arrive
    for name, own in by_vehicle(trips).items():
        if (minutes := driving_minutes(instance, own)) is not None:
            found[name]["driving"] = minutes
        if any(levels):
            found[name] |= levels.of_vehicle(own)
    return list(found.values())


def valid_line(instance: Instance, result: Result) -> str:
    """What `check` says of a result that breaks no rule."""
    return f"valid: {with_units(instance, result)._totals('.2f')}, {len(result.rejected)} rejected"


def vehicle_lines(instance: Instance, result: Result) -> list[str]:
    lines, unit = [], distance_unit(instance)
    for record in vehicle_records(instance, result):
        stops = _counted(record["stops"], "stop")
        trips = f" in {record['trips']} trips" if record["trips"] > 1 else ""
        capacity = f" of {record['capacity']:g}" if record["capacity"] is not None else ""
        hours = " to ".join(
            format_time(round(record[n], 2), instance.clock) for n in ("leaves", "back")
        )
        distance = f"{record['distance']:,.2f} {unit}".rstrip()
        driving = f", driving {record['driving']:,.1f} min" if "driving" in record else ""
        lines.append(
            f"vehicle {record['vehicle']}: {stops}{trips}, distance {distance}{driving},"
            f" load {record['load']:g}{capacity}, {hours}"
            + "".join(f", {part}" for part in _service_levels(record, instance.clock))
        )
    return lines


def _service_levels(record: dict[str, Any], clock: bool) -> list[str]:
    def span(name: str) -> str:
        return f"{record[name]:,.1f} min" if clock else f"{record[name]:,.2f}"

    parts = [f"works {span('work')}"] if "work" in record else []
    if record.get("late_stops"):
        parts.append(f"{_counted(record['late_stops'], 'stop')} late by {span('lateness')} in all")
    names = (name for name in ("overtime", "longest_ride") if record.get(name))
    return parts + [f"{name.replace('_', ' ')} {span(name)}" for name in names]


def rejection_lines(rejected: list[Rejection], orders: int) -> list[str]:
    """List the rejections. A cause that most share is given once, with its remedy."""
    causes = {e.order: next((c for c in REMEDIES if c in e.reason), "") for e in rejected}
    cause, count = max(Counter(causes.values()).items(), key=lambda pair: pair[1], default=("", 0))
    lines = []
    if cause and count > 1 and (2 * count > orders or count > LISTED):
        why, remedy = REMEDIES[cause]
        names = [name for name, own in causes.items() if own == cause]
        example = next(entry for entry in rejected if entry.order == names[0])
        lines.append(f"{count} of {orders} orders are rejected because {why}. {remedy}.")
        lines.append(f"rejected order {example.order}: {example.reason}")
        more = ", …" if count > LISTED else ""
        lines.append(f"and likewise {', '.join(names[1:LISTED])}{more}")
        rejected = [entry for entry in rejected if causes[entry.order] != cause]
    return lines + [f"rejected order {entry.order}: {entry.reason}" for entry in rejected]


def day_lines(day: Instance) -> list[str]:
    """What `inspect` shows."""
    later = sum(order.reveal > day.start for order in day.orders)
    windows, service = sum(map(day.has_window, day.orders)), (o.service for o in day.orders)
    unit = f" {day.load_unit}" if day.load_unit else ""
    date = f" {day.date}" if day.date else ""
    lines = [
        f"{day.name}: {len(day.orders):,} orders, {windows:,} with a window,"
        f" {later:,} revealed during the day{date}",
        f"Service: {math.fsum(service):,.10g}{' minutes' if day.clock else ''} in all",
    ]
    if day._set_aside:
        lines.append(f"Set aside: {_counted(len(day._set_aside), 'more order')} of the input")
    lines += _deadline_lines(day)
    depots: dict[Any, list[Vehicle]] = {}
    for vehicle in day.vehicles:
        depots.setdefault(vehicle.site, []).append(vehicle)
    for vehicles in list(depots.values())[:LISTED]:
        lines.append(f"Depot {_where(day, vehicles[0])}:")
        lines += [f"  {_described(day, vehicle, unit)}" for vehicle in vehicles[:LISTED]]
        if len(vehicles) > LISTED:
            lines.append(f"  and {len(vehicles) - LISTED} more")
    if len(depots) > LISTED:
        lines.append(f"and {len(depots) - LISTED} more depots")
    if used := [name for name in OF_RICH_MODEL if CONSTRAINTS[name](day)]:
        lines.append(f"It has {', '.join(used)}")
    load = math.fsum(order.demand for order in day.orders if order.picked_up_at is None)
    capacity = math.fsum(
        vehicle.capacity * (vehicle.count or math.inf)
        for vehicle in day.vehicles
        if vehicle.capacity
    )
    fleet = f"takes {capacity:,.10g}{unit} at a time" if capacity < math.inf else "has no limit"
    lines.append(f"Load: {load:,.10g}{unit} in all, and the fleet {fleet}")
    if load > capacity and all(vehicle.reload is None for vehicle in day.vehicles):
        lines.append("Not all of it fits: add vehicles, or allow further trips with --reload")
    drivers = [VehicleState.at_depot("", vehicle) for vehicle in day.vehicles]
    found = screening.obstacles(day.orders, drivers, day.travel, day.start, day.clock)
    certain = [Rejection(*entry) for entry in day._set_aside.items()]
    certain += [Rejection(n, o.reason) for n, o in found.items() if reasons.IMPOSSIBLE in o.reason]
    if certain:
        orders = len(day.orders) + len(day._set_aside)
        lines += ["A plan would have:", *rejection_lines(certain, orders)[:LISTED]]
    return lines


def _deadline_lines(day: Instance) -> list[str]:
    """How the orders' soft deadlines and limits on rides were understood."""
    lines = []
    if soft := [order for order in day.orders if order.late_after is not None]:
        times = _range((o.late_after or 0 for o in soft), lambda t: format_time(t, day.clock))
        costs = _range((order.lateness_cost for order in soft), _shown)
        per = "a minute" if day.clock else "for each unit of time"
        lines.append(
            f"Lateness: {_counted(len(soft), 'order')} late after {times}, at {costs} {per}"
        )
    if rides := [o.max_ride for o in day.orders if o.deliver_to and o.max_ride < math.inf]:
        longest = _range(rides, _shown) + (" minutes" if day.clock else "")
        lines.append(f"Rides: {_counted(len(rides), 'shipment')} of at most {longest}")
    return lines


def _range(values: Iterable[float], shown: Callable[[float], str]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(shown, (ordered[0], ordered[-1]))))


def _where(day: Instance, vehicle: Vehicle) -> str:
    if vehicle.x is None or vehicle.y is None:
        return f"in row {(vehicle.place or 0) + 1} of the matrix"
    if day.travel.geographic:
        return f"at latitude {vehicle.y:.8g}, longitude {vehicle.x:.8g}"
    return f"at x {vehicle.x:.8g}, y {vehicle.y:.8g}"


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_shown, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _described(day: Instance, vehicle: Vehicle, unit: str) -> str:
    parts = [f"{vehicle.count or 'any number'} of {vehicle.id or 'one kind'}"]
    parts.append(
        f"capacity {vehicle.capacity:,.10g}{unit}" if vehicle.capacity < math.inf else "any load"
    )
    end = (
        f"to {format_time(vehicle.closes, day.clock)}"
        if vehicle.closes < math.inf
        else "with no end"
    )
    parts.append(f"from {format_time(vehicle.opens, day.clock)} {end}")
    if vehicle.reload is not None:
        parts.append(f"reloads in {vehicle.reload:g}")
    if vehicle.max_duration < math.inf:
        parts.append(f"trips of {vehicle.max_duration:g} at most")
    if vehicle.breaks:
        parts.append(_counted(len(vehicle.breaks), "break"))
    for name in OPTIONAL_FIELDS:
        if name != "breaks" and (value := getattr(vehicle, name)) != getattr(Vehicle, name):
            is_time = declared(Vehicle)[name].unit is Unit.TIME
            parts.append(f"{name} {format_time(value, day.clock) if is_time else _shown(value)}")
    if vehicle.fixed_cost:
        parts.append(f"fixed cost {vehicle.fixed_cost:g}")
    return ", ".join(parts)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
