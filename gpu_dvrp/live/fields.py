"""An event's order, vehicle or position, from the fields that a row of a table may have."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gpu_dvrp.formats import grid
from gpu_dvrp.formats.tables import columns
from gpu_dvrp.formats.tables.cells import duration
from gpu_dvrp.formats.tables.times import split_window
from gpu_dvrp.live.times import Times
from gpu_dvrp.model.errors import InputError

TIMES, DURATIONS = ("opens", "closes", "reveal"), ("service", "reload", "max_duration")


class Fields(NamedTuple):
    """A value of None asks for the default."""

    values: dict[str, Any]
    extra: dict[str, Any]

    def warnings(self) -> list[str]:
        found = ((key, columns.unmodelled(key)) for key in self.extra)
        return [f"{key} is not used ({what}: not modelled)" for key, what in found if what]


def read_fields(data: Any, known: Mapping[str, str], times: Times) -> Fields:
    if not isinstance(data, dict):
        raise InputError(f"expected a JSON object, not {data!r:.40}")
    plain = [
        key for key, value in data.items() if not isinstance(value, dict | list) or key in known
    ]
    found = columns.match(plain, known, {key: key for key in plain if key in known})
    keys = {field: plain[at] for field, at in found.items()}
    if keys.keys() & {"lat", "lon"} and not times.day.travel.geographic:
        raise InputError("this day has x and y, not latitude and longitude")
    given = {field: (key, data[key]) for field, key in keys.items()}
    if "window" in given:
        key, span = given.pop("window")
        ends = zip(TIMES, _span(key, span), strict=False)
        given |= {f: (key, end) for f, end in ends if given.get(f, (key, None))[1] in (None, "")}
    names = {"lon": "x", "lat": "y"}
    values = {names.get(f, f): _value(f, key, value, times) for f, (key, value) in given.items()}
    extra = {key: value for key, value in data.items() if key not in keys.values()}
    nested = extra.pop("extra") if isinstance(extra.get("extra"), dict) else {}
    return Fields(values, nested | extra)


def _span(key: str, span: Any) -> Any:
    if isinstance(span, list) and len(span) == 2:
        return span
    try:
        return (None, None) if span in (None, "") else split_window(str(span))
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def _value(field: str, key: str, value: Any, times: Times) -> Any:
    if field == "id" or value is None:
        return value
    if value == "":
        return None
    try:
        if field in TIMES:
            return times.read(value, closing=field == "closes")
        if field in DURATIONS and type(value) in (str, int, float):
            mark = None if isinstance(value, str) else "."
            return duration(str(value), key, lambda cell: grid.number(cell, mark))
        if not isinstance(value, str):
            return value
        number = grid.number(value, "." if field in ("lat", "lon") else None)
        return int(number) if number.is_integer() else number
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None
