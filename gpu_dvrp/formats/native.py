"""The project's own JSON form of an instance (format 1), which can hold any of them."""

import json
import math
from dataclasses import fields
from typing import Any

from gpu_dvrp.model import limits
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.model.travel import Travel
from gpu_dvrp.model.vehicle import Break, Vehicle

FORMAT = 1
_PLAIN = {"name": str, "slices": int | str | None, "cutoff": int | float | None, "clock": bool}
_OPTIONAL = {"date": str, "zone": int | float, "load_unit": str}


def recognises(text: str) -> bool:
    return text.lstrip().startswith("{")


def parse(text: str, name: str) -> Instance:
    return from_dict(parse_json(text))


def render(instance: Instance) -> str:
    return json.dumps(to_dict(instance), allow_nan=False) + "\n"


def to_dict(instance: Instance) -> dict[str, Any]:
    return {
        "format": FORMAT,
        **{name: getattr(instance, name) for name in _PLAIN},
        **{n: getattr(instance, n) for n in _OPTIONAL if getattr(instance, n) is not None},
        **({"load_kinds": list(instance.load_kinds)} if instance.load_kinds else {}),
        "travel": _travel_as_dict(instance.travel),
        "vehicles": list(map(describe, instance.vehicles)),
        "orders": list(map(describe, instance.orders)),
    }


def _travel_as_dict(travel: Travel) -> dict[str, Any]:
    values = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in vars(travel).items()}
    profiles = {name: _travel_as_dict(own) for name, own in values.pop("profiles").items()}
    return values | ({"profiles": profiles} if profiles else {})


def describe(thing: Order | Vehicle | Break) -> dict[str, Any]:
    """The fields that differ from their defaults, which leaves out every infinity."""
    values = ((f.name, getattr(thing, f.name), f.default) for f in fields(thing))
    return {name: _listed(value) for name, value, default in values if value not in (default, {})}


def _listed(value: Any) -> Any:
    """JSON has no infinity, so in a list null stands for it."""
    if isinstance(value, tuple):
        return [None if entry == math.inf else _listed(entry) for entry in value]
    return describe(value) if isinstance(value, Break) else value


def _unlisted(value: Any) -> Any:
    if isinstance(value, list):
        return [math.inf if entry is None else _unlisted(entry) for entry in value]
    return {k: _unlisted(v) for k, v in value.items()} if isinstance(value, dict) else value


def from_dict(data: Any) -> Instance:
    if not isinstance(data, dict) or not all(
        isinstance(data.get(name), list) for name in ("orders", "vehicles")
    ):
        raise InputError('a day in JSON has lists of "orders" and "vehicles"')
    if data.get("format") != FORMAT:
        raise InputError(f"instance format {data.get('format')} is unknown; this reads {FORMAT}")
    kinds: dict[str, Any] = _PLAIN | _OPTIONAL | {"load_kinds": list}
    _refuse_unknown(data, {"format", "travel", "vehicles", "orders", *kinds}, "a day")
    limits.require_at_most(len(data["orders"]), limits.ORDERS, "orders")
    plain = {name: data[name] for name in kinds if name in data}
    for name, value in plain.items():
        if not isinstance(value, kinds[name]):
            raise InputError(f'"{name}" cannot be {value!r:.40}')
    Rules(plain.get("slices"), plain.get("cutoff"))
    return Instance(
        [build(Order, entry) for entry in data["orders"]],
        [build(Vehicle, entry) for entry in data["vehicles"]],
        build(Travel, data.get("travel", {})),
        **plain,
    )


def build(kind: Any, entry: Any) -> Any:
    what = kind.__name__.lower()
    if not isinstance(entry, dict):
        raise InputError(f"each {what} is a JSON object, not {entry!r:.40}")
    _refuse_unknown(entry, {f.name for f in fields(kind)}, f"each {what}")
    if kind is not Travel and type(entry.get("id")) not in (str, int):
        raise InputError(f'each {what} needs an "id"')
    if kind is not Travel:
        return kind(**{k: v if k == "extra" else _unlisted(v) for k, v in entry.items()})
    if isinstance(profiles := entry.get("profiles"), dict):
        entry = entry | {"profiles": {name: build(Travel, own) for name, own in profiles.items()}}
    return kind(**entry)


def _refuse_unknown(entry: dict[str, Any], known: set[str], what: str) -> None:
    if unknown := entry.keys() - known:
        raise InputError(
            f'"{min(unknown)}" is not supported; {what} has {", ".join(sorted(known))}'
        )
