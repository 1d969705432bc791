"""Read one of our own stop lists back, as a dispatcher may have edited it."""

import math
import re
from collections import defaultdict
from contextlib import suppress

from gpu_dvrp.formats.sequences import as_result
from gpu_dvrp.formats.tables.layout.grid import Grid
from gpu_dvrp.formats.tables.layout.workbooks import MARKS, grids_in
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import decode, log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Result
from gpu_dvrp.schedule.state import VehicleState

NEEDED = {"vehicle", "order"}
TITLE_ROWS = 10  # among which the header is looked for
ROUNDED = 1e-4  # of each leg's distance in the list


def recognises(data: bytes) -> bool:
    """Whether a file is a workbook, or a table whose header names vehicles and orders."""
    if data.startswith(MARKS):
        return True
    lines = decode(data).lstrip().lower().split("\n", TITLE_ROWS)[:TITLE_ROWS]
    cells = ({cell.strip('" \r') for cell in re.split(r"[,;\t|]", line)} for line in lines)
    return not lines[0].startswith(("{", "[")) and any(own >= NEEDED for own in cells)


def parse(data: bytes, instance: Instance) -> Result:
    """Only the order of the rows counts, with their `vehicle`, `trip` and `order`."""
    orders, rejected = {order.id: order for order in instance.orders}, []
    trips = defaultdict[str, dict[float, list[Order]]](dict)
    rows = _rows(grids_in(data))
    for line, row in rows.items():
        if not row["order"] or row.get("note") == "failed visit":
            continue
        # A CSV file has an apostrophe before a name that looks like a formula.
        if not (order := orders.get(row["order"]) or orders.get(row["order"].removeprefix("'"))):
            raise InputError(f"the day has no order {row['order']}", line)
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
        route = [stop for trip in sorted(own) for stop in (*own[trip], None)]
        stops[VehicleState.at_depot(name, vehicle_type)] = route[:-1]
    result = as_result(instance, stops, rejected)
    listed = math.fsum(_number(row.get("distance", "")) for row in rows.values())
    if listed and abs(result.distance - listed) > ROUNDED * len(rows):
        log.warning(
            "In this order the distance is %.2f, which is %+.2f beside the list's own column",
            *(result.distance, result.distance - listed),
        )
    return result


def _rows(grids: list[Grid]) -> dict[int, dict[str, str]]:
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
