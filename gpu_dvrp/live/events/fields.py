"""An event's order, vehicle or position, from the fields that a row of a table may have."""

from typing import Any, NamedTuple

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.vocabulary import DURATION, OWNERS, PLAIN, TABLES, TEXT, TIME
from gpu_dvrp.formats.tables.values import positions, units
from gpu_dvrp.formats.tables.values.times import split_window, split_windows
from gpu_dvrp.live.events import optional_fields
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import rich_fields

_UNSET = None, ""


class EventFields(NamedTuple):
    """An event's order or vehicle, as read. A value of None asks for the default."""

    values: dict[str, Any]
    extra: dict[str, Any]
    warnings: list[str]


def read_fields(data: Any, table: str, times: Times) -> EventFields:
    if not isinstance(data, dict):
        raise InputError(f"expected a JSON object, not {data!r:.40}")
    known = {name: field for name, field in PLAIN[table].items() if not name.startswith("depot_")}
    used, optional = optional_fields.read(data, table, times)
    data = {key: value for key, value in data.items() if key not in used}
    keys, row = list(data), [_column(key, value) for key, value in data.items()]
    found = columns.match(row, known, {key: at for at, key in enumerate(keys) if key in known})
    given = {field: (keys[at], data[keys[at]]) for field, at in found.items()}
    extra = {key: data[key] for at, key in enumerate(keys) if at not in found.values()}
    nested = extra.pop("extra") if isinstance(extra.get("extra"), dict) else {}
    doubts = ((key, _constraint_in(_column(key, value), table)) for key, value in extra.items())
    warnings = [
        f"{key} is not used ({what}; docs/constraints.md has the keys)"
        for key, what in doubts
        if what
    ]

    values: dict[str, Any] = {}
    for field, (key, value) in sorted(given.items(), key=lambda entry: entry[0] != "window"):
        try:
            own = _values(field, key, value, table, times)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
        values |= {name: v for name, v in own.items() if v is not None or name not in values}
    if values.keys() & {"lat", "lon"} and not times.day.travel.geographic:
        raise InputError("this day has x and y, not latitude and longitude")
    names = {"lon": "x", "lat": "y"}
    return EventFields(
        {names.get(f, f): value for f, value in values.items()} | optional,
        nested | extra,
        warnings,
    )


def _column(key: str, value: Any) -> Column:
    return Column(key, lambda: ["" if value is None else str(value)])


def _constraint_in(column: Column, table: str) -> str | None:
    """What an extra key seems to state. A table's header for a field is not an event's key."""
    if what := columns.unmodelled(column, table):
        return what
    for name in (entry.name for entry in rich_fields(OWNERS[table]) if entry.headers):
        spec = TABLES[table][name]
        is_named = list(columns.candidates([column], name, spec))
        if name != column.title and spec.holds != TEXT and column.holds(spec.holds) and is_named:
            return f"it looks like {name}"
    return None


def _values(field: str, key: str, value: Any, table: str, times: Times) -> dict[str, Any]:
    holds = DURATION if field == "reload" else TABLES[table][field].holds
    if field == "window" and isinstance(value, str) and value and split_windows(value)[1:]:
        return optional_fields.read({"windows": value}, table, times)[1]
    if field == "window":
        ends = (
            value
            if isinstance(value, list)
            else _UNSET
            if value in _UNSET
            else split_window(str(value))
        )
        pairs = zip(("opens", "closes"), ends, strict=True)
        return {end: _values(end, end, time, table, times)[end] for end, time in pairs}
    if field == "position":
        axes = ("x", "y") if not times.day.travel.geographic else ("lon", "lat")
        header = key if times.day.travel.geographic else "xy"
        return dict(zip(axes, positions.point(str(value), header), strict=True))
    if field == "id" or value in _UNSET or type(value) not in (str, int, float):
        return {field: None if value == "" and field != "id" else value}
    if holds == TIME:
        return {field: times.read(value, closing=field == "closes")}
    mark = None if isinstance(value, str) else "."
    if holds == DURATION:
        unit = units.unit_in(key, units.TIME)
        return {field: units.duration(str(value), unit, lambda text: grid.number(text, mark))}
    if field in ("demand", "capacity"):
        text, own = units.split_unit(str(value), units.LOAD)
        unit = units.LOAD.get(times.day.load_unit or "")
        return {
            field: units.converted(
                grid.number(text, mark), own or units.unit_in(key, units.LOAD), unit
            )
        }
    if not isinstance(value, str):
        return {field: value}
    number = positions.degrees(value) if field in ("lat", "lon") else grid.number(value, None)
    return {field: int(number) if number.is_integer() else number}
