"""Put tables, options and matrices together into an instance, and say what was assumed."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from statistics import median
from typing import Any

from gpu_dvrp.formats import grid
from gpu_dvrp.formats.tables import columns as known
from gpu_dvrp.formats.tables.matrices import Matrix, read_matrices
from gpu_dvrp.formats.tables.records import orders_in, vehicles_in
from gpu_dvrp.formats.tables.sheet import Sheet, as_grid
from gpu_dvrp.formats.tables.times import Calendar, parse_moment, split_window
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance, Order, Vehicle
from gpu_dvrp.model.paths import FILES
from gpu_dvrp.model.travel import Travel

USUAL_KMH = 30.0


@dataclass(frozen=True)
class Reading:
    """The options of `read`."""

    vehicles: Any = None
    depots: Any = None
    depot: Any = None
    capacity: Any = None
    shift: Any = None
    reload: Any = None
    speed: Any = None
    distances: Any = None
    durations: Any = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def sheet(self, source: Any, what: str, fields: Mapping[str, str], file: Any = None) -> Sheet:
        file = source if isinstance(source, str | Path) else file
        return Sheet(as_grid(source, self.encoding), what, fields, self.columns, file)

    def record(self) -> dict[str, Any]:
        """Those that a result file can hold, so that `check` reads the same day."""
        kept: dict[str, Any] = {"columns": dict(self.columns)} if self.columns else {}
        for name, value in vars(self).items():
            if name in FILES and isinstance(value, str | Path):
                kept[name] = str(Path(value).resolve())
            elif name not in (*FILES, "columns") and value is not None:
                pair = isinstance(value, tuple | list)
                kept[name] = (
                    ("," if name == "depot" else " - ").join(map(str, value))
                    if pair
                    else str(value)
                )
        return kept


def assemble(table: Sheet | None, base: Instance | None, r: Reading, name: str) -> Instance:
    """The orders are those of a table, or of a benchmark file, or there are none yet."""
    fleet = None if r.vehicles is None else r.sheet(r.vehicles, "vehicles", known.VEHICLES)
    depots = None if r.depots is None else r.sheet(r.depots, "depots", known.DEPOTS)
    if depots and not fleet:
        raise InputError("a table of depots needs a table of vehicles that names them")
    sheets = [sheet for sheet in (table, fleet, depots) if sheet]
    _require_named_columns(sheets, r.columns)
    kinds = {sheet.position_fields for sheet in sheets if sheet.position_fields}
    if len(kinds) > 1:
        raise InputError("one table has x and y, another latitude and longitude")
    text = r.record()
    geographic = ("lon", "lat") in kinds or "lat" in text.get("depot", "").lower()
    geographic |= bool(base and base.travel.geographic)
    shift = _option("shift", split_window, text["shift"]) if "shift" in text else ()
    calendar = Calendar(chain(shift, *(sheet.time_cells() for sheet in sheets)))

    given = _fleet_options(text, shift, calendar, geographic)
    usual = [replace(v, **given) for v in (base.vehicles if base else [Vehicle("", count=None)])]
    housed = vehicles_in(fleet, depots, calendar, usual[0]) if fleet else [(v, "") for v in usual]
    start = min(vehicle.opens for vehicle, _ in housed)
    orders = orders_in(table, calendar, start) if table else list(base.orders if base else ())
    matrices: dict[str, Matrix] = {}
    for kind, source in ("distance", r.distances), ("duration", r.durations):
        matrices |= {} if source is None else read_matrices(source, kind)

    if table and not (table.position_fields or matrices):
        cause = "no columns give positions (x and y, or lat and lon); name them with --column"
        raise InputError(cause, table.header.line, table.file)
    if matrices:
        orders, housed = _with_places(orders, housed, list(matrices.values()))
    vehicles = [vehicle for vehicle, _ in housed]
    if not (matrices or base):
        vehicles = _with_positions(housed, orders)
    travel = _travel(base, matrices, geographic, text.get("speed"))
    if not (fleet or base):
        limits = f"capacity {usual[0].capacity:g}", f"back by {usual[0].closes:g}"
        log.info("Vehicles: as many as needed, %s", ", ".join(limits).replace("inf", "unlimited"))
    clock = calendar.has_clock or geographic
    if base:
        return replace(base, vehicles=vehicles, orders=orders, travel=travel, read_options=text)
    day = Instance(orders, vehicles, travel, name=name, clock=clock, read_options=text)
    # By the column and not its values, which would tell the first decision whether more will come.
    return replace(day, slices="events") if table and "reveal" in table.columns else day


def _option(name: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _fleet_options(
    text: Mapping[str, str], shift: tuple[str, ...], calendar: Calendar, geographic: bool
) -> dict[str, Any]:
    def time(cell: str) -> float:
        if moment := parse_moment(cell):
            return calendar.minutes(moment)
        if calendar.has_clock and cell != "0":
            raise ValueError(f"{cell} stands among clock times; write it like 8:30")
        return grid.number(cell, ".")

    given = {n: _option(n, grid.number, text[n], None) for n in ("capacity", "reload") if n in text}
    given |= {
        n: _option("shift", time, cell) for n, cell in zip(("opens", "closes"), shift, strict=False)
    }
    if "depot" in text:
        parts = re.findall(r"(?:([a-z]+)\s*=\s*)?([^\s,;=]+)", text["depot"].lower())
        if len(parts) != 2:
            raise InputError(f"the depot is X,Y or LAT,LON, not {text['depot']!r}")
        first, second = (_option("depot", grid.number, value, ".") for _, value in parts)
        swapped = parts[0][0].startswith(("lat", "y")) if parts[0][0] else geographic
        given |= {"x": second, "y": first} if swapped else {"x": first, "y": second}
    return given


def _require_named_columns(sheets: list[Sheet], named: Mapping[str, str]) -> None:
    for name, header in named.items():
        if name not in known.ORDERS | known.VEHICLES:
            raise InputError(f"{name} is not one of {', '.join(known.ORDERS | known.VEHICLES)}")
        titles = (s.title(name).casefold() for s in sheets if name in s.columns)
        if header and header.casefold() not in titles:
            raise InputError(f"no table has a column {header} for {name}")


def _with_positions(housed: list[tuple[Vehicle, str]], orders: list[Order]) -> list[Vehicle]:
    homeless = [depot for vehicle, depot in housed if vehicle.x is None]
    if not homeless:
        return [vehicle for vehicle, _ in housed]
    if any(homeless) or len(homeless) < len(housed) or not orders:
        raise InputError(
            "a vehicle's depot has no position; give --depot, or --depots with a table"
        )
    x, y = (median(order.site[axis] for order in orders) for axis in range(2))
    log.warning("No depot is given, so one is assumed amid the orders, at x/lon %g, y/lat %g", x, y)
    return [replace(vehicle, x=x, y=y) for vehicle, _ in housed]


def _with_places(
    orders: list[Order], housed: list[tuple[Vehicle, str]], matrices: list[Matrix]
) -> tuple[list[Order], list[tuple[Vehicle, str]]]:
    """By a place column, by labels, or else the depots first and then the orders, as listed."""
    if orders and all(order.place is not None for order in orders):
        return orders, [(v if v.place is not None else replace(v, place=0), d) for v, d in housed]
    labellings = {tuple(matrix.labels) for matrix in matrices if matrix.labels}
    if len(labellings) > 1:
        raise InputError("the distance and duration matrices have different labels")
    homes = list(dict.fromkeys(depot or vehicle.site for vehicle, depot in housed))
    size = len(matrices[0].values)
    labels = next(iter(labellings), ())
    if labels and labels != tuple(map(str, range(size))):
        row = {label: k for k, label in enumerate(labels)}
        if absent := [order.id for order in orders if order.id not in row]:
            raise InputError(f"the matrix has no row labelled {absent[0]}")
        places, ids = [row[order.id] for order in orders], {order.id for order in orders}
        others = [k for label, k in row.items() if label not in ids]
        named = all(home in row for home in homes)
        depots = [row[str(home)] for home in homes] if named else others
    else:
        depots, places = list(range(size - len(orders))), list(range(len(homes), size))
        log.info("Matrix rows: the %d depots, then the orders as listed", len(homes))
    if len(depots) != len(homes):
        raise InputError(
            f"a matrix of {size} rows does not fit {len(homes)} depots and {len(orders)} orders"
        )
    return (
        [replace(order, place=place) for order, place in zip(orders, places, strict=True)],
        [(replace(v, place=depots[homes.index(d or v.site)]), d) for v, d in housed],
    )


def _travel(
    base: Instance | None, matrices: dict[str, Matrix], geographic: bool, speed: str | None
) -> Travel:
    travel = replace(base.travel if base else Travel(), geographic=geographic)
    if "duration" in matrices and "distance" not in matrices:
        log.info("With no distance matrix, the distance that is minimised is the travel time")
        matrices = matrices | {"distance": matrices["duration"]}
    travel = replace(travel, **{kind: matrix.values for kind, matrix in matrices.items()})  # type: ignore[arg-type]
    if travel.duration is not None:
        if speed:
            raise InputError("a speed contradicts a matrix of durations")
        return travel
    metric = geographic or any(matrix.metric for matrix in matrices.values())
    if base and not speed:
        return travel
    value = _option("speed", grid.number, speed, None) if speed else USUAL_KMH if metric else 1.0
    unit = "km/h; distances are km and durations minutes" if metric else "per unit of time"
    log.info("Speed: %s%g %s", "" if speed else "assumed to be ", value, unit)
    return replace(travel, speed=value / 60 if metric and math.isfinite(value) else value)
