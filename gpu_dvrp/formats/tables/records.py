"""Rows as orders and vehicles."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from gpu_dvrp.formats.grid import Row
from gpu_dvrp.formats.tables.sheet import Sheet
from gpu_dvrp.formats.tables.times import Calendar
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Order, Vehicle

_ANSWERS = {"yes": 0.0, "true": 0.0, "y": 0.0, "no": None, "false": None, "n": None}


def orders_in(sheet: Sheet, calendar: Calendar, start: float) -> list[Order]:
    """Without an id column, orders are numbered from 1."""
    demands = [sheet.number(row, "demand") or 0.0 for row in sheet.rows]
    if any(demand < 0 for demand in demands):
        log.warning("Orders: demands count by their size; their signs are not modelled")
    orders = []
    for row, name, demand in zip(sheet.rows, _order_ids(sheet, demands), demands, strict=True):
        values = _given(opens=min(start, 0), reveal=min(start, 0)) | _located(sheet, row, calendar)
        values |= _given(
            service=sheet.duration(row, "service"), reveal=sheet.time(row, "reveal", calendar)
        )
        with sheet.reading(row):
            if sheet.position_fields and "x" not in values:
                raise ValueError(f"column {sheet.title(sheet.position_fields[0])} is empty")
            orders.append(Order(name, demand=abs(demand), **values))
    return orders


def _order_ids(sheet: Sheet, demands: list[float]) -> list[str]:
    """An id may repeat only on rows of both signs, the halves of a paired job."""
    if "id" not in sheet.columns:
        return [str(k) for k in range(1, len(sheet.rows) + 1)]
    signs, first, seen, names = defaultdict(set), dict[str, int](), Counter[str](), []
    for row, demand in zip(sheet.rows, demands, strict=True):
        signs[sheet.text(row, "id")].add(demand < 0)
    for row in sheet.rows:
        name = sheet.text(row, "id")
        with sheet.reading(row, "id"):
            if not name:
                raise ValueError("it is empty")
            if first.setdefault(name, row.line) != row.line and len(signs[name]) == 1:
                raise ValueError(f"id {name} is already used on line {first[name]}")
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
        if seen[name] > 1:
            log.warning(
                "Orders: line %d becomes the separate order %s; paired pick-ups and deliveries"
                " are not modelled",
                row.line,
                names[-1],
            )
    return names


def vehicles_in(
    sheet: Sheet, depots: Sheet | None, calendar: Calendar, usual: Vehicle
) -> list[tuple[Vehicle, str]]:
    """Each with the name of its depot. `usual` fills what the table leaves out."""
    known = (
        {depots.text(r, "id"): _located(depots, r, calendar) for r in depots.rows} if depots else {}
    )
    vehicles, first = [], dict[str, int]()
    for number, row in enumerate(sheet.rows, 1):
        name, depot = sheet.text(row, "id") or str(number), sheet.text(row, "depot")
        home = known.get(depot) or (
            next(iter(known.values())) if len(known) == 1 and not depot else {}
        )
        own = _located(sheet, row, calendar)
        values = (
            home
            | own
            | _given(
                capacity=sheet.number(row, "capacity"),
                fixed_cost=sheet.number(row, "fixed_cost"),
                max_duration=sheet.duration(row, "max_duration"),
            )
        )
        for field, tighter in ("opens", max), ("closes", min):
            if field in home and field in own:
                values[field] = tighter(home[field], own[field])
        if cell := sheet.text(row, "reload").lower():
            values["reload"] = _ANSWERS[cell] if cell in _ANSWERS else sheet.duration(row, "reload")
        count = sheet.number(row, "count")
        with sheet.reading(row):
            if first.setdefault(name, row.line) != row.line:
                raise ValueError(f"id {name} is already used on line {first[name]}")
            if known and not home and "x" not in own:
                raise ValueError(f"the table of depots has no depot {depot!r}")
            if count is not None and count % 1:
                raise ValueError(f"the count must be a whole number, not {count:g}")
            if count != 0:
                vehicles.append((replace(usual, id=name, count=int(count or 1), **values), depot))
    if not vehicles:
        raise InputError("there are no vehicles", sheet.header.line, sheet.file)
    return vehicles


def _located(sheet: Sheet, row: Row, calendar: Calendar) -> dict[str, Any]:
    values = _given(**{field: sheet.time(row, field, calendar) for field in ("opens", "closes")})
    if fields := sheet.position_fields:
        x, y = (sheet.number(row, field) for field in fields)
        for field, value, limit in zip(fields, (x, y), (180, 90), strict=True):
            with sheet.reading(row, field):
                if value is None and (x, y) != (None, None):
                    raise ValueError("it is empty")
                if "lat" in fields and abs(value or 0) > limit:
                    raise ValueError(f"{value:g} is not between -{limit} and {limit} degrees")
        values |= _given(x=x, y=y)
    if (place := sheet.number(row, "place")) is not None:
        values["place"] = place if place % 1 else int(place)
    return values


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
