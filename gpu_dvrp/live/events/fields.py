"""An event's order, vehicle or position, from the fields that a row of a table may have."""

from typing import Any, NamedTuple

from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.assignment import match
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.scores import by_header
from gpu_dvrp.formats.tables.mapping.vocabulary import OWNERS, PLAIN, TABLES, TEXT
from gpu_dvrp.formats.tables.values import positions
from gpu_dvrp.formats.tables.values.times import split_windows
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.live.events.values import read_value, speed_factor
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import declared, rich_fields

_AXES = {"lon": "x", "lat": "y", "end_lon": "end_x", "end_lat": "end_y"}
# Under these keys, text that is no value is a remark, such as an address, and stays an extra key.
_MAY_BE_REMARKS = "pickup", "priority", "prize", "setup", "returns"


class EventFields(NamedTuple):
    """An event's order or vehicle, as read. A value of None asks for the default."""

    values: dict[str, Any]
    extra: dict[str, Any]
    warnings: list[str]


def read_fields(data: Any, table: str, times: Times) -> EventFields:
    if not isinstance(data, dict):
        raise InputError(f"expected a JSON object, not {data!r:.40}")
    limits.require_at_most(len(data), limits.EVENT_KEYS, "keys")
    values = _other_loads(data, table, times)
    extra = {key: value for key, value in data.items() if key not in times.day.load_kinds[1:]}
    for field, key in _keys_by_field(extra, table).items():
        try:
            own = _values(field, key, data[key], table, times)
        except ValueError as error:
            if key in _MAY_BE_REMARKS and isinstance(data[key], str):
                continue
            raise InputError(f"{key}: {error}") from None
        values |= {name: v for name, v in own.items() if v is not None or name not in values}
        del extra[key]
    if "speed" in values:
        speed, factor = values.pop("speed"), values.get("speed_factor")
        values["speed_factor"] = speed * factor if speed and type(factor) in (int, float) else speed
    nested = extra.pop("extra") if isinstance(extra.get("extra"), dict) else {}
    doubts = ((key, _constraint_in(_column(key, value), table)) for key, value in extra.items())
    warnings = [
        f"{key} is not used ({what}; docs/constraints.md has the keys)"
        for key, what in doubts
        if what
    ]
    return EventFields(values, nested | extra, warnings)


def _keys_by_field(data: dict[str, Any], table: str) -> dict[str, str]:
    """A plain field is known by any of a table's headers for it, and another by its own name."""
    rich = {entry.name for entry in rich_fields(OWNERS[table])}
    found = {key: key for key in sorted(data) if _AXES.get(key, key) in rich}
    plain = {name: spec for name, spec in PLAIN[table].items() if not name.startswith("depot_")}
    keys = [key for key in data if key not in found]
    named = {key: at for at, key in enumerate(keys) if key in plain}
    row = [_column(key, data[key]) for key in keys]
    matched = match(row, plain if len(named) < len(keys) else {}, named)
    in_turn = sorted(matched, key=lambda field: field != "window")  # its ends may be overruled
    return {field: keys[matched[field]] for field in in_turn} | found


def _other_loads(data: dict[str, Any], table: str, times: Times) -> dict[str, Any]:
    """The loads that are given by the names of their kinds. A list of loads resets the others."""
    [others] = [entry for entry in rich_fields(OWNERS[table]) if entry.continues]
    kinds = times.day.load_kinds[1:]
    if data.keys() & {*kinds}:
        return {others.name: [data.get(kind, others.unstated_load) for kind in kinds]}
    return {others.name: None} if isinstance(data.get(str(others.continues)), list) else {}


def _values(field: str, key: str, value: Any, table: str, times: Times) -> dict[str, Any]:
    """The values that one key gives, by field."""
    entries, is_geographic = declared(OWNERS[table]), times.day.travel.geographic
    if isinstance(value, str):
        limits.require_at_most(len(value), limits.EVENT_TEXT, "characters")
    if field in ("lat", "lon") and not is_geographic:
        raise InputError("this day has x and y, not latitude and longitude")
    if field == "window":
        return _window(value, table, times)
    if field == "position":
        point = positions.point(str(value), key if is_geographic else "xy")
        return dict(zip("xy", point, strict=True))
    name = _AXES.get(field, field)
    if field != "id" and value in (None, ""):
        value = None
    elif field == "speed":
        value = speed_factor(key, value, times.day)
    elif field in _AXES and isinstance(value, str):
        value = positions.degrees(value)
    elif name in entries:
        value = read_value(entries[name], key, value, times)
    return {name: value}


def _window(value: Any, table: str, times: Times) -> dict[str, Any]:
    ends: Any = value or (None, None)
    if not isinstance(ends, list | tuple):
        ends, *others = split_windows(str(value))
        if others and table == "vehicles":
            raise ValueError("a shift is one span of time; give `breaks` for a pause")
        if others:
            return _values("windows", "windows", value, table, times)
    if len(ends) != 2:
        raise ValueError("it needs two times, an opening and a closing")
    pairs = zip(("opens", "closes"), ends, strict=True)
    return {end: _values(end, end, time, table, times)[end] for end, time in pairs}


def _column(key: str, value: Any) -> Column:
    return Column(key, lambda: ["" if value is None else str(value)[: limits.EVENT_TEXT]])


def _constraint_in(column: Column, table: str) -> str | None:
    """What an extra key seems to state. A table's header for a field is not an event's key."""
    if what := columns.constraint_in(column, table):
        return what
    for name in (entry.name for entry in rich_fields(OWNERS[table]) if entry.headers):
        spec = TABLES[table][name]
        is_named = by_header([column], {name: spec})
        if name != column.title and spec.holds != TEXT and column.holds(spec.holds) and is_named:
            return f"it looks like {name}"
    return None
