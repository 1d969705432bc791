"""Read one of our own stop lists back, as a dispatcher may have edited it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from gpu_dvrp.formats.sequences import as_result
from gpu_dvrp.formats.tables.layout.grid import Grid
from gpu_dvrp.formats.tables.layout.workbooks import MARKS, grids_in
from gpu_dvrp.formats.tables.values.times import parse_moment
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import decode, log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Stops
from gpu_dvrp.schedule.state import VehicleState

NEEDED = {"vehicle", "order"}
TITLE_ROWS = 10  # among which the header is looked for
ROUNDED = 1e-4  # of each number in the list
SECOND = 1 / 60  # to which its clock times are rounded
Row = dict[str, str]


def recognises(data: bytes) -> bool:
    """Whether a file is a workbook, or a table whose header names vehicles and orders."""
    if data.startswith(MARKS):
        return True
    lines = decode(data).lstrip().lower().split("\n", TITLE_ROWS)[:TITLE_ROWS]
    cells = ({cell.strip('" \r') for cell in re.split(r"[,;\t|]", line)} for line in lines)
    return not lines[0].startswith(("{", "[")) and any(own >= NEEDED for own in cells)


def parse(data: bytes, instance: Instance) -> Result:
    """Only the order of the rows counts, with their `vehicle`, `trip` and `order`.

    The times are worked out again, and a warning gives each total that has changed.
    """
    orders, rejected = {order.id: order for order in instance.orders}, []
    trips = defaultdict[str, dict[float, list[Order]]](dict)
    rows, rules = _rows(grids_in(data)), Rules(instance.slices, instance.cutoff)
    reveals = {order.id: rules.revealed_at(instance, order) for order in instance.orders}
    is_dynamic = instance.slices is not None  # unless the list shows that it was planned as static
    for line, row in rows.items():
        if not row["order"] or row.get("note") == "failed visit":
            continue
        # A CSV file has an apostrophe before a name that looks like a formula.
        is_known = row["order"] in orders or row["order"] in instance._set_aside
        key = row["order"] if is_known else row["order"].removeprefix("'")
        if key in instance._set_aside:
            if row["vehicle"]:
                raise InputError(f"order {key} cannot be served: {instance._set_aside[key]}", line)
            continue
        if not (order := orders.get(key)):
            raise InputError(f"the day has no order {row['order']}", line)
        is_dynamic &= not _departs_before(row, reveals[order.id])
        if not (name := row["vehicle"]):
            rejected.append(order)
            continue
        name = name if instance.vehicle(name) else name.removeprefix("'")
        if not (vehicle_type := instance.vehicle(name)):
            raise InputError(f"the day has no vehicle {name}", line)
        trip = _number(row.get("trip", "")) if vehicle_type.reload is not None else 0
        trips[name].setdefault(trip or next(reversed(trips[name]), 1), []).append(order)
    stops = {}
    for name, own in trips.items():
        vehicle_type = instance.vehicle(name)
        assert vehicle_type
        route: Stops = [stop for trip in sorted(own) for stop in (*own[trip], None)]
        if is_dynamic:
            route = _once_revealed(instance, vehicle_type, route, reveals)
        stops[VehicleState.at_depot(name, vehicle_type)] = route[:-1]
    result = as_result(instance, stops, rejected)
    _warn_of_changes(instance, result, list(rows.values()))
    return result


def _departs_before(row: Row, time: float) -> bool:
    with suppress(ValueError):
        moment = parse_moment(cell := row.get("depart", ""))
        listed = moment.minutes if moment else float(cell.replace(",", "."))
        return listed is not None and listed < time - SECOND
    return False


def _once_revealed(
    instance: Instance, vehicle_type: Vehicle, route: Stops, reveals: Mapping[str, float]
) -> Stops:
    """The stops, with none open before a vehicle that sets off at its reveal time is there."""
    path = np.array([vehicle_type.start_site, *((stop or vehicle_type).site for stop in route)])
    durations = instance.travel.between(path[:-1], path[1:], vehicle_type.way)[1].tolist()
    stops = list(route)
    for k, order in enumerate(route):
        if order and reveals[order.id] > instance.start:
            opens = max(order.opens, reveals[order.id] + durations[k])
            stops[k] = order.within(opens, max(order.closes, opens))
    return stops


def _warn_of_changes(instance: Instance, result: Result, rows: Sequence[Row]) -> None:
    """Compare the totals with those of the list's own columns, which an edit leaves as they are."""
    extra = {str(name).lower() for order in instance.orders for name in order.extra}
    rows = [{k: v for k, v in r.items() if k not in extra or f"order {k}" in r} for r in rows]
    left_out = {row.get("order", "").removeprefix("'") for row in rows if _is_rejection(row)}
    prizes = math.fsum(o.prize or 0 for o in instance.orders if o.id.removeprefix("'") in left_out)
    cost = result.distance + result.fixed_cost if result.cost is None else result.cost
    totals = {
        "distance": (result.distance, _total(rows, "distance")),
        "cost": (cost, _total(rows, "vehicle_cost") + prizes),
        "lateness": (result.lateness, _total(rows, "lateness")),
        "overtime": (result.overtime, _total(rows, "overtime")),
    }
    changed = [n for n, (now, listed) in totals.items() if abs(now - listed) > ROUNDED * len(rows)]
    for name in changed:
        now, listed = totals[name]
        log.warning(
            "The %s is now %.2f, which is %+.2f against the list's own column",
            *(name, now, now - listed),
        )
    if changed and "delay" in rows[0]:
        log.warning("The list's own columns include travel noise, and this check has none")
    elif "cost" in changed and "work" in rows[0] and not any(v.balance for v in instance.vehicles):
        log.info("If the list was made with --balance, its cost includes that; give it here too")


def _is_rejection(row: Row) -> bool:
    return row.get("note", "").startswith(("rejected:", "unserved:"))


def _total(rows: Iterable[Row], column: str) -> float:
    """The sum of a column, or NaN if it is missing or empty."""
    cells = [row[column] for row in rows if row.get(column)]
    return math.fsum(map(_number, cells)) if cells else math.nan


def _rows(grids: list[Grid]) -> dict[int, Row]:
    """The rows of the first sheet that lists stops, by their lines."""
    for grid in grids:
        for number, row in enumerate(grid.rows[:TITLE_ROWS], 1):
            header = [title.strip().lower() for title in row.cells]
            if {*header} >= NEEDED:
                padding = [""] * len(header)
                return {
                    line: dict(zip(header, map(str.strip, [*cells, *padding]), strict=False))
                    for line, cells in grid.rows[number:]
                }
    raise InputError("this is no stop list, which has the columns vehicle and order")


def _number(cell: str) -> float:
    """With either decimal mark; or 0, if it is no number."""
    with suppress(ValueError):
        if math.isfinite(number := float(cell.replace(",", "."))):
            return number
    return 0.0
