"""Rows as the values of orders and vehicles."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.vocabulary import KEY, TABLES
from gpu_dvrp.formats.tables.values import positions, units
from gpu_dvrp.formats.tables.values.calendar import Calendar
from gpu_dvrp.formats.tables.values.cells import CellReader
from gpu_dvrp.model.files import log

Values = dict[str, Any]  # the fields that a row gives


def rows_of(**given: Sequence[Any]) -> list[Values]:
    filled = {name: cells for name, cells in given.items() if cells.count(None) < len(cells)}
    rows: list[Values] = [{} for _ in next(iter(given.values()))]
    for name, cells in filled.items():
        for row, value in zip(rows, cells, strict=True):
            if value is not None:
                row[name] = value
    return rows


def positions_in(sheet: Sheet, prefix: str = "", required: bool = False) -> dict[str, list[Any]]:
    """The columns x and y."""
    names = [prefix + n for n in (("lon", "lat") if prefix + "lat" in sheet.fields else "xy")]
    if "position" in sheet.fields and not prefix:
        points = sheet.values(
            "position", lambda cell: positions.point(cell, sheet.title("position"))
        )
        axes, names = [[point and point[k] for point in points] for k in (0, 1)], ["position"] * 2
    else:
        read = positions.degrees if names[0].endswith("lon") else sheet.number
        axes = [sheet.values(name, read) for name in names]
    on_earth = names[0].endswith("lon") or (names[0] == "position" and sheet.is_geographic)
    for name, own, other, limit in zip(names, axes, axes[::-1], (180, 90), strict=True):
        for k, value in enumerate(own):
            if value is None and (other[k] is not None or (required and name in sheet.fields)):
                raise sheet.fault(k, "it is empty", name)
            if on_earth and abs(value or 0) > limit:
                swapped = "; are latitude and longitude swapped?" if abs(value or 0) <= 180 else ""
                raise sheet.fault(
                    k, f"{value:g} is not between -{limit} and {limit} degrees{swapped}", name
                )
    return {"x": axes[0], "y": axes[1]}


def orders_in(sheet: Sheet, calendar: Calendar, demands: Sequence[float | None]) -> list[Values]:
    """The plain fields of each order. Without an id column, orders are numbered from 1."""
    opens, closes, reveal = calendar.of(sheet)
    unused, titles = sheet.unused(), Counter[str]()
    names = []
    for column in unused:
        titles[title := column.title or f"column {sheet.columns.index(column) + 1}"] += 1
        names.append(title if titles[title] == 1 else f"{title} {titles[title]}")
    extras = zip(*(column.cells for column in unused), strict=True)
    return rows_of(
        id=_order_ids(sheet, demands),
        **positions_in(sheet, required=True),
        demand=[demand and abs(demand) for demand in demands],
        service=_service_times(sheet, calendar),
        opens=opens,
        closes=closes,
        reveal=reveal,
        extra=[dict(zip(names, cells, strict=True)) for cells in extras],
    )


def _service_times(sheet: Sheet, calendar: Calendar) -> list[float | None]:
    """Service times in minutes. Long bare ones are seconds if the windows are in seconds."""
    times, unit = sheet.durations("service"), units.unit_in(sheet.title("service"), units.TIME)
    said = (
        f"in {unit.name}"
        if unit
        else f"assumed to be in {'minutes' if calendar.is_clock else 'the unit of time'}"
    )
    given = [time for time in times if time]
    if given and not unit and calendar.counts_seconds and median(given) >= 60:
        said, times = "assumed to be in seconds", [time and time / 60 for time in times]
    if given:
        log.info("Orders: service times %s", said)
    return times


def _order_ids(sheet: Sheet, demands: Sequence[float | None]) -> list[str]:
    """Distinct ids. Only the two halves of a shipment may share one in the table."""
    if "id" not in sheet.fields:
        return [str(k) for k in range(1, len(sheet.rows) + 1)]
    ids = sheet.cells("id")
    if "" in ids:
        raise sheet.fault(ids.index(""), "it is empty", "id")
    if len(set(ids)) == len(ids):
        return list(ids)
    signs, seen, names = defaultdict(set), Counter[str](), []
    for name, demand, kind in zip(ids, demands, sheet.cells("kind"), strict=True):
        signs[name].add(((demand or 0) < 0, kind))
    for k, name in enumerate(ids):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
        if seen[name] > 1 and len(signs[name]) == 1:
            raise _repeated(sheet, ids, k)
        if seen[name] > 1:
            line = sheet.rows[k].line
            (log.warning if sheet.is_plain else log.info)(
                "Orders: line %d is called %s", line, names[-1]
            )
    return names


def distinct_ids(sheet: Sheet) -> list[str]:
    ids, seen = [name or str(k) for k, name in enumerate(sheet.cells("id"), 1)], set()
    for k, name in enumerate(ids):
        if name in seen:
            raise _repeated(sheet, ids, k)
        seen.add(name)
    return ids


def _repeated(sheet: Sheet, ids: Sequence[str], row: int) -> ValueError:
    others = columns.candidates(sheet.columns, "id", TABLES[sheet.what]["id"])
    other = next((sheet.columns[at] for at in others if sheet.columns[at].holds(KEY)), None)
    remedy = sheet.option("id", other) if other else sheet.option("id").replace("HEADER", "")
    first = sheet.rows[ids.index(ids[row])].line
    cause = f"id {ids[row]} is already used on line {first}; if that is meant, add {remedy}"
    return sheet.fault(row, cause, "id")


def vehicles_in(
    sheet: Sheet, calendar: Calendar, capacities: Sequence[float | None]
) -> list[Values]:
    reload = CellReader(sheet.title("reload"), sheet.number).reload
    opens, closes, _ = calendar.of(sheet)
    rows = rows_of(
        id=distinct_ids(sheet),
        **positions_in(sheet),
        count=[1] * len(sheet.rows),
        capacity=capacities,
        opens=opens,
        closes=closes,
    )
    for row, cell, value in zip(
        rows, sheet.cells("reload"), sheet.values("reload", reload), strict=True
    ):
        row |= {"reload": value} if cell else {}  # a "no" overrules --reload
    return rows
