"""Read an event's keys for the optional fields of an order or vehicle, by their declarations."""

import math
from typing import Any

from gpu_dvrp.formats.tables.building.compatibility import match_spelling
from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.mapping.vocabulary import OWNERS
from gpu_dvrp.formats.tables.mapping.words import names_in
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.times import split_windows
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import Declaration, Unit, rich_fields
from gpu_dvrp.model.validation import as_list

_ALIASES = {"end_lon": "end_x", "end_lat": "end_y"}
# Text under these keys is a remark, such as an address or "high", and stays an extra key.
_MAY_BE_REMARKS = "pickup", "priority", "prize", "setup", "returns"


def read(data: dict[str, Any], table: str, times: Times) -> tuple[set[str], dict[str, Any]]:
    """The keys that were used, and the values by field."""
    entries = {entry.name: entry for entry in rich_fields(OWNERS[table])}
    keys, values = set(), {}
    for key in sorted(data):
        name = _ALIASES.get(key, key)
        if name in entries and not (key in _MAY_BE_REMARKS and isinstance(data[key], str)):
            keys.add(key)
            try:
                values[name] = _value(entries[name], data[key], times)
            except ValueError as error:
                raise InputError(f"{key}: {error}") from None
    if values.get("skills") and all(isinstance(name, str) for name in as_list(values["skills"])):
        known = [skill for vehicle in times.day.vehicles for skill in vehicle.skills]
        values["skills"] = match_spelling(as_list(values["skills"]), known)
    [(first, others)] = [(entry.continues, entry) for entry in entries.values() if entry.continues]
    if isinstance(data.get(first), list):
        keys.add(first)
        values |= {first: data[first], others.name: None}
    kinds = times.day.load_kinds[1:]
    if named := data.keys() & {*kinds}:
        keys |= named
        values[others.name] = [data.get(kind, others.unstated_load) for kind in kinds]
    return keys, values


def _value(entry: Declaration, value: Any, times: Times) -> Any:
    if value is None:
        return None
    match entry.unit:
        case Unit.NAMES if isinstance(value, str):
            return names_in(value) or None
        case Unit.DURATION if isinstance(value, str):
            return units.duration(value, None, lambda text: grid.number(text, None))
        case Unit.TIME:
            return times.read(value, closing=entry.most == math.inf)
        case Unit.WINDOWS:
            return _windows(value, times)
        case Unit.BREAKS:
            return [
                pause | {"windows": _windows(pause["windows"], times)}
                if isinstance(pause, dict) and "windows" in pause
                else pause
                for pause in as_list(value)
            ]
    return value


def _windows(value: Any, times: Times) -> list[list[float]]:
    pairs = (
        pair
        for entry in as_list(value)
        for pair in (split_windows(entry) if isinstance(entry, str) else [entry])
    )
    return [
        [
            math.inf if end is None else times.read(end, closing=k > 0)
            for k, end in enumerate(as_list(pair))
        ]
        for pair in pairs
    ]
