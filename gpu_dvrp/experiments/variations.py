"""What a what-if study may vary, and the days and options that a choice of values gives."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, get_args, get_type_hints

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.cells import yes_or_no
from gpu_dvrp.formats.tables.values.times import parse_moment
from gpu_dvrp.model.clock import DAY
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.fields import Unit, declared
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.solving.options import Options

Choice = Mapping[str, str]  # a value for each varied name, as the user wrote it

_LISTS = Unit.NAMES, Unit.LOADS, Unit.WINDOWS, Unit.BREAKS
VEHICLE_FIELDS = {name: own for name, own in declared(Vehicle).items() if own.unit not in _LISTS}
POLICY_FIELDS = {own.name: get_type_hints(Policy)[own.name] for own in fields(Policy)}
OPTIONS = "slices", "travel_noise"  # of a run


def is_of_fleet(name: str) -> bool:
    return name not in OPTIONS and name not in POLICY_FIELDS


def require_variable(name: str, options: Options) -> None:
    """Refuse a name that is unknown, or whose values an option would override."""
    if is_of_fleet(name) and name.rpartition(".")[2] not in VEHICLE_FIELDS:
        raise InputError(
            f"{name} cannot be varied. Choose {' or '.join(OPTIONS)}; a policy's"
            f" {', '.join(POLICY_FIELDS)}; or a vehicle's {', '.join(VEHICLE_FIELDS)}"
        )
    option = name.rpartition(".")[2]
    if getattr(options, option, None) != getattr(Options(), option, None):
        raise InputError(f"give --{option.replace('_', '-')} or vary {name}, not both")
    if name == "slices" and options.static:
        raise InputError("a --static day has no slices to vary")


def varied_options(options: Options, choice: Choice) -> Options:
    """The options with the choice's slices and noise, and with its numbers in their policy."""
    if "slices" in choice:
        text = choice["slices"]
        slices: Any = int(text) if text.isascii() and text.isdigit() and len(text) < 20 else text
        options = replace(options, slices=slices)
    if "travel_noise" in choice:
        options = replace(options, travel_noise=_number(choice["travel_noise"]))
    changes = {n: _policy_value(n, text) for n, text in choice.items() if n in POLICY_FIELDS}
    if changes:
        options = replace(options, policy=replace(options.policy or Policy(), **changes))
    return options


def varied_day(day: Instance, choice: Choice) -> Instance:
    """The day with the choice's fleet. A count of 0 leaves a vehicle type out."""
    changes: dict[str, dict[str, Any]] = {vehicle.id: {} for vehicle in day.vehicles}
    for name in filter(is_of_fleet, choice):
        field = name.rpartition(".")[2]
        for vehicle in _types_named(day, name):
            if field in changes[vehicle.id]:
                raise InputError(f"{field} of {vehicle.label} is varied twice")
            changes[vehicle.id][field] = _vehicle_value(day, vehicle, field, choice[name])
    fleet = [replace(v, **changes[v.id]) for v in day.vehicles if changes[v.id].get("count") != 0]
    return replace(day, vehicles=fleet)


def _types_named(day: Instance, name: str) -> list[Vehicle]:
    """The type that TYPE.FIELD names, or all types for a bare field."""
    vehicle_type, dot, field = name.rpartition(".")
    known = ", ".join(vehicle.id for vehicle in day.vehicles[:10])
    known += ", ..." if len(day.vehicles) > 10 else ""
    if not dot and field == "count" and len(day.vehicles) > 1:
        example = f"{day.vehicles[0].id}.count"
        raise InputError(f"the fleet has several types ({known}); name one, as in {example}")
    found = [vehicle for vehicle in day.vehicles if not dot or vehicle.id == vehicle_type]
    if not found:
        remedy = f"the fleet has {known}" if known else f"write just {field}"
        raise InputError(f"there is no vehicle type {vehicle_type!r}; {remedy}")
    return found


def _vehicle_value(day: Instance, vehicle: Vehicle, field: str, text: str) -> Any:
    entry = VEHICLE_FIELDS[field]
    if text.casefold() == "none" and (entry.may_be_none or entry.default == math.inf):
        return None if entry.may_be_none else math.inf
    match entry.unit:
        case Unit.TEXT | Unit.ID:
            return text
        case Unit.YES_NO:
            return yes_or_no(text)
        case Unit.COUNT:
            return _whole_number(text)
        case Unit.TIME if day.clock:
            return vehicle.opens // DAY * DAY + _time_of_day(text)  # on the day of its shift
        case Unit.DURATION if day.clock:
            return units.duration(text, None, _number)
        case Unit.MONEY_PER_TIME if day.clock and text.endswith("/h"):
            return _number(text.removesuffix("/h")) / 60
    return _number(text)


def _policy_value(name: str, text: str) -> Any:
    types = get_args(POLICY_FIELDS[name]) or (POLICY_FIELDS[name],)
    if text.casefold() == "none" and type(None) in types:
        return None
    if bool in types:
        return yes_or_no(text)
    if float in types:
        return _number(text)
    return _whole_number(text) if int in types else text


def _time_of_day(text: str) -> float:
    moment = parse_moment(text)
    if moment is None or moment.minutes is None or moment.day or moment.zone is not None:
        raise InputError(f"{text[:40]!r} is not a time of day, such as 17:00")
    return moment.minutes


def _number(text: str) -> float:
    return grid.number(text, ".")


def _whole_number(text: str) -> int:
    if (number := _number(text)) % 1:
        raise InputError(f"{text} is not a whole number")
    return int(number)
