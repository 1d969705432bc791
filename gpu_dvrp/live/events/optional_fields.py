"""An event's keys for what plain orders and vehicles lack. They have their names in the API."""

import math
from typing import Any, NamedTuple

from gpu_dvrp.formats.tables.building.compatibility import respelt
from gpu_dvrp.formats.tables.mapping.words import names_in
from gpu_dvrp.formats.tables.values.times import split_windows
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.model import order, vehicle
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.located import as_list

KEYS = {"orders": order.OPTIONAL_FIELDS, "vehicles": vehicle.OPTIONAL_FIELDS}
AMOUNTS = {"orders": ("demand", "other_demands"), "vehicles": ("capacity", "other_capacities")}
_ALIASES = {"end_lon": "end_x", "end_lat": "end_y"}


class Read(NamedTuple):
    keys: set[str]
    values: dict[str, Any]


def read(data: dict[str, Any], table: str, times: Times) -> Read:
    keys = {
        key for key in data if _ALIASES.get(key, key) in KEYS[table] and _is_meant(key, data[key])
    }
    try:
        values = {_ALIASES.get(key, key): _value(key, data[key], times) for key in sorted(keys)}
    except ValueError as error:
        raise InputError(str(error)) from None
    if values.get("skills") and all(isinstance(name, str) for name in as_list(values["skills"])):
        known = [skill for kind in times.day.vehicles for skill in kind.skills]
        values["skills"] = respelt(as_list(values["skills"]), known)
    first, others = AMOUNTS[table]
    if isinstance(data.get(first), list):
        keys, values = keys | {first}, values | {first: data[first], others: None}
    kinds = times.day.load_kinds[1:]
    if named := data.keys() & {*kinds}:
        usual = 0 if table == "orders" else math.inf
        keys, values = keys | named, values | {others: [data.get(kind, usual) for kind in kinds]}
    return Read(keys, values)


def _is_meant(key: str, value: Any) -> bool:
    """Text under these names is a remark, such as an address or "high", and stays an extra key."""
    return not (
        isinstance(value, str) and key in ("pickup", "priority", "prize", "setup", "returns")
    )


def _value(key: str, value: Any, times: Times) -> Any:
    if value is None:
        return None
    if key in ("skills", "vehicles") and isinstance(value, str):
        return names_in(value) or None
    if key == "release":
        return times.read(value)
    if key == "windows":
        return _windows(value, times)
    if key == "breaks":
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
