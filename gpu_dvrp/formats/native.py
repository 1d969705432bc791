"""The project's own JSON form of an instance (format 1), which can hold any of them."""

import json
import math
from dataclasses import fields, replace
from typing import Any

from gpu_dvrp.formats.starting_plan import with_starting_plan
from gpu_dvrp.model import limits
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import declared
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.model.travel import Travel
from gpu_dvrp.model.vehicle import Break, Vehicle
from gpu_dvrp.travel import roads

FORMAT = 1
_ALWAYS_WRITTEN = "name", "slices", "cutoff", "clock"
_DAY_FIELDS = "slices", *declared(Instance)


def recognises(text: str) -> bool:
    return text.lstrip().startswith("{")


def parse(text: str, name: str) -> Instance:
    return from_dict(parse_json(text))


def render(instance: Instance) -> str:
    return json.dumps(to_dict(instance), allow_nan=False) + "\n"


def to_dict(instance: Instance) -> dict[str, Any]:
    values = {name: getattr(instance, name) for name in (*_ALWAYS_WRITTEN, *_DAY_FIELDS)}
    starting_plan = {name: list(route) for name, route in instance._starting_plan.items()}
    return {
        "format": FORMAT,
        **{n: _listed(v) for n, v in values.items() if n in _ALWAYS_WRITTEN or v not in (None, ())},
        "travel": _travel_as_dict(instance.travel),
        "vehicles": list(map(describe, instance.vehicles)),
        "orders": list(map(describe, instance.orders)),
        **({"set_aside": dict(instance._set_aside)} if instance._set_aside else {}),
        **({"starting_plan": starting_plan} if starting_plan else {}),
    }


def _travel_as_dict(travel: Travel) -> dict[str, Any]:
    values = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in vars(travel).items()}
    profiles = {name: _travel_as_dict(own) for name, own in values.pop("profiles").items()}
    del values["_roads"]
    if legs := roads.legs_of(travel):
        return {"rounding": travel.rounding, "roads": roads.to_dict(legs)}
    if values.pop("_keeps_diagonal"):
        values["keeps_diagonal"] = True
    return values | ({"profiles": profiles} if profiles else {})


def describe(thing: Order | Vehicle | Break) -> dict[str, Any]:
    """The fields that differ from their defaults, which leaves out every infinity."""
    values = ((f.name, getattr(thing, f.name), f.default) for f in fields(thing))
    return {name: _listed(value) for name, value, default in values if value not in (default, {})}


def _listed(value: Any) -> Any:
    """JSON has no infinity, so in a list null stands for it."""
    if isinstance(value, limits.StoredLoads) and math.inf not in value:
        return value  # so that a row which is changed and built again is still spared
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
    for name in data.keys() - {"travel", "vehicles", "orders"}:
        require_shallow(data[name], name)
    if (version := data.get("format")) != FORMAT or version is True:
        raise InputError(f"instance format {version!r:.40} is unknown; this reads {FORMAT}")
    known = {"format", "travel", "vehicles", "orders", "set_aside", "starting_plan", *_DAY_FIELDS}
    _refuse_unknown(data, known, "a day")
    limits.require_at_most(len(data["orders"]), limits.ORDERS, "orders")
    given = {name: data[name] for name in _DAY_FIELDS if name in data}
    for name, entry in declared(Instance).items():
        entry.checked(given.get(name, entry.default))  # not converted: digests have it as written
    if not isinstance(kinds := given.get("load_kinds", []), list):
        raise InputError(f"load_kinds must be a list, not {kinds!r:.40}")
    limits.require_at_most(len(kinds), limits.LOAD_KINDS, "names in load_kinds")
    Rules(given.get("slices"), given.get("cutoff"))
    orders = [build(Order, entry) for entry in data["orders"]]
    for order in orders:
        _require_finite_extra(order)
    vehicles = [build(Vehicle, entry) for entry in data["vehicles"]]
    travel, set_aside = _build_travel(data.get("travel", {})), data.get("set_aside", {})
    if not isinstance(set_aside, dict) or not all(
        reason and isinstance(reason, str) for reason in set_aside.values()
    ):
        raise InputError('"set_aside" gives a reason, as text, for each order id')
    routes = data.get("starting_plan", {})
    if not isinstance(routes, dict) or not all(
        isinstance(route, list) and all(isinstance(name, str) for name in route)
        for route in routes.values()
    ):
        raise InputError('"starting_plan" gives a list of order ids, as text, for each vehicle')
    day = Instance(orders, vehicles, travel, **given, _set_aside=set_aside)
    return with_starting_plan(day, routes, '"starting_plan"')


def build(owner: Any, entry: Any) -> Any:
    """An Order or Vehicle from its JSON object."""
    what = owner.__name__.lower()
    _require_object(entry, owner, f"each {what}")
    if type(entry.get("id")) not in (str, int):
        raise InputError(f'each {what} needs an "id"')
    values = dict(entry)
    for name, value in entry.items():
        if isinstance(value, list | dict):
            require_shallow(value, f"{what} {entry['id']}: {name}")
            values[name] = value if name == "extra" else _unlisted(value)
    return owner(**values)


def require_shallow(value: Any, what: str) -> None:
    """Refuse lists and objects nested so deeply that recursive code would fail on them."""
    level = [value]
    for _ in range(limits.NESTING):
        nested = (own for own in level if isinstance(own, list | dict))
        level = [v for own in nested for v in (own.values() if isinstance(own, dict) else own)]
        if not level:
            return
    raise InputError(f"{what} is nested too deeply; the limit is {limits.NESTING} levels")


def _build_travel(entry: Any, is_profile: bool = False) -> Travel:
    if isinstance(entry, dict) and "roads" in entry and not is_profile:
        _refuse_unknown(entry, {"roads", "rounding"}, "travel on roads")
        travel = roads.from_dict(entry["roads"]).as_travel()
        return replace(travel, rounding=entry.get("rounding", "none"))
    _require_object(entry, Travel, "each profile" if is_profile else "travel")
    for name in entry.keys() & declared(Travel).keys():
        require_shallow(entry[name], name)
    if isinstance(profiles := entry.get("profiles"), dict) and profiles:
        if is_profile:
            raise InputError("a profile cannot have profiles of its own")
        built = {name: _build_travel(own, is_profile=True) for name, own in profiles.items()}
        entry = entry | {"profiles": built}
    values = dict(entry)
    if not isinstance(keeps_diagonal := values.pop("keeps_diagonal", False), bool):
        raise InputError('"keeps_diagonal" must be true or false')
    return Travel(**values, _keeps_diagonal=keeps_diagonal)


def _require_finite_extra(order: Order) -> None:
    """Refuse NaN and infinity, which Python reads but no journal or study could store."""
    for name, value in order.extra.items():
        try:
            if not isinstance(value, str):
                json.dumps(value, allow_nan=False)
        except ValueError:
            raise InputError(f"{order.label}: extra {name} holds NaN or infinity") from None


def _require_object(entry: Any, owner: Any, what: str) -> None:
    if not isinstance(entry, dict):
        require_shallow(entry, what)
        raise InputError(f"{what} is a JSON object, not {entry!r:.40}")
    _refuse_unknown(entry, {f.name.removeprefix("_") for f in fields(owner)}, what)


def _refuse_unknown(entry: dict[str, Any], known: set[str], what: str) -> None:
    if unknown := entry.keys() - known:
        raise InputError(
            f'"{min(unknown)}" is not supported; {what} has {", ".join(sorted(known))}'
        )
