"""Rows as the values of orders and vehicles."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.dependencies import negative_rows
from gpu_dvrp.formats.tables.mapping.vocabulary import KEY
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
        order = sheet.unit_text("position")
        points = sheet.values("position", lambda cell: positions.point(cell, order))
        labels = "lon {:.9g} lat {:.9g}" if sheet.is_geographic else "x {:.9g} y {:.9g}"
        sheet.note("position", (labels.format(*point) for point in points if point))
        axes, names = [[point and point[k] for point in points] for k in (0, 1)], ["position"] * 2
    else:
        read = positions.degrees if names[0].endswith("lon") else sheet.number
        axes = [sheet.values(name, read) for name in names]
    on_earth = names[0].endswith("lon") or (names[0] == "position" and sheet.is_geographic)
    for name, own, other, limit in zip(names, axes, axes[::-1], (180, 90), strict=True):
        for k, value in enumerate(own):
            if value is None and (other[k] is not None or (required and name in sheet.fields)):
                sheet.reject(k, "it is empty", name)
            if on_earth and abs(value or 0) > limit:
                swapped = "; are latitude and longitude swapped?" if abs(value or 0) <= 180 else ""
                cause = f"{value:g} is not between -{limit} and {limit} degrees{swapped}"
                sheet.reject(k, cause, name)
    is_whole = [None not in point for point in zip(*axes, strict=True)]
    x, y = ([v if ok else None for v, ok in zip(own, is_whole, strict=True)] for own in axes)
    return {"x": x, "y": y}


def orders_in(sheet: Sheet, calendar: Calendar) -> list[Values]:
    """Each order's id, position and times. Without an id column, orders are numbered from 1."""
    opens, closes, reveal = calendar.of(sheet)
    unused, titles = sheet.unused("matrix_label", "day"), Counter[str]()
    names = []
    for column in unused:
        titles[title := column.title or f"column {sheet.columns.index(column) + 1}"] += 1
        names.append(title if titles[title] == 1 else f"{title} {titles[title]}")
    extras = zip(*(column.cells for column in unused), strict=True)
    return rows_of(
        id=_order_ids(sheet),
        **positions_in(sheet, required=True),
        service=_service_times(sheet, calendar),
        opens=opens,
        closes=closes,
        reveal=reveal,
        extra=[dict(zip(names, cells, strict=True)) for cells in extras],
    )


def _service_times(sheet: Sheet, calendar: Calendar) -> list[float | None]:
    """Service times in minutes. Long bare ones are seconds if the windows are in seconds."""
    times, unit = sheet.durations("service"), units.unit_in(sheet.unit_text("service"), units.TIME)
    said = (
        f"in {unit.name}"
        if unit
        else f"assumed to be in {'minutes' if calendar.is_clock else 'the unit of time'}"
    )
    given = [time for time in times if time]
    if given and not unit and calendar.counts_seconds and median(given) >= 60:
        said, times = "assumed to be in seconds", [time and time / 60 for time in times]
        sheet.note("service", (f"{time:g} min" for time in times if time), "s")
    if given:
        log.info("Orders: service times %s", said)
    return times


def _order_ids(sheet: Sheet) -> list[str]:
    """Distinct ids. Only the two halves of a shipment may share one in the table."""
    if "id" not in sheet.fields:
        return [str(k) for k in range(1, len(sheet.rows) + 1)]
    ids = sheet.cells("id")
    if len({*ids} - {""}) == len(ids):
        return list(ids)
    sides, seen, names = defaultdict(set), Counter[str](), []
    for name, *side in zip(ids, negative_rows(sheet), sheet.cells("kind"), strict=True):
        sides[name].add(tuple(side))
    _reject_repeats(sheet, [name if len(sides[name]) == 1 else "" for name in ids])
    for k, (name, row) in enumerate(zip(ids, sheet.rows, strict=True)):
        seen[name] += 1
        names.append(
            (name if seen[name] == 1 else f"{name}#{seen[name]}") if name else f"line {row.line}"
        )
        if not name:
            sheet.reject(k, "it is empty", "id")
        elif seen[name] > 1 and len(sides[name]) > 1:
            say = log.warning if sheet.is_plain else log.info
            say("Orders: line %d is called %s", row.line, names[-1])
    return names


def distinct_ids(sheet: Sheet) -> list[str]:
    ids = [name or str(k) for k, name in enumerate(sheet.cells("id"), 1)]
    _reject_repeats(sheet, ids)
    return ids


def _reject_repeats(sheet: Sheet, ids: Sequence[str]) -> None:
    others = (sheet.columns[pair.column] for pair in sheet.candidates if pair.field == "id")
    other = next((column for column in others if column.holds(KEY)), None)
    remedy = sheet.option("id", other) if other else sheet.option("id").replace("HEADER", "")
    lines: dict[str, int] = {}
    for k, (name, row) in enumerate(zip(ids, sheet.rows, strict=True)):
        if name and (first := lines.setdefault(name, row.line)) != row.line:
            cause = f"id {name} is already used on line {first}; if that is meant, add {remedy}"
            sheet.reject(k, cause, "id")


def vehicles_in(sheet: Sheet, calendar: Calendar) -> list[Values]:
    """Each vehicle's id, position, shift and reloading."""
    reload = CellReader(sheet.unit_text("reload"), sheet.number).reload
    opens, closes, _ = calendar.of(sheet)
    rows = rows_of(id=distinct_ids(sheet), **positions_in(sheet), opens=opens, closes=closes)
    times = sheet.values("reload", reload, "min")
    for row, cell, time in zip(rows, sheet.cells("reload"), times, strict=True):
        row |= {"reload": time} if cell else {}  # a "no" overrules --reload
    return rows
