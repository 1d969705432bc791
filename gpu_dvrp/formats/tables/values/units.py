"""Units in headers, cells and options."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from gpu_dvrp.formats.tables.mapping.words import words_of
from gpu_dvrp.formats.tables.values.times import parse_moment


class UnitOfMeasure(NamedTuple):
    name: str
    measures: str
    size: float  # in minutes, kilograms, litres, kilometres or km/h


Units = Mapping[str, UnitOfMeasure]


def _units(measures: str, sizes: Mapping[str, float]) -> dict[str, UnitOfMeasure]:
    spelt = ((names.split(), size) for names, size in sizes.items())
    return {
        name: UnitOfMeasure(names[0], measures, size) for names, size in spelt for name in names
    }


TIME = _units(
    "time",
    {
        "s sec secs second seconds sek sekunden secondes segundos secondi": 1 / 60,
        "min mins minute minutes minuten minutos minuti": 1,
        "h hr hrs hour hours std stunden": 60,
    },
)
LOAD = _units(
    "weight",
    {
        "kg kgs kilo kilos kilogram kilograms": 1,
        "g gram grams": 0.001,
        "t ton tons tonne tonnes tonnen toneladas": 1000,
        "lb lbs pound pounds": 0.45359237,
    },
) | _units("volume", {"l litre litres liter liters": 1, "m3 cbm": 1000, "ft3 cuft": 28.316846592})
LENGTH = _units(
    "length",
    {"km kms kilometres kilometers": 1, "m metres meters": 0.001, "mi mile miles": 1.609344},
)
SPEED = _units("speed", {"km/h kmh kmph kph": 1, "mph": 1.609344, "m/s mps": 3.6})
ALL = {*TIME, *LOAD, *LENGTH, *SPEED, *"deg degrees units hhmm eur usd".split()}
_WITH_UNIT = re.compile(r"(.*?\d)\s*([a-z][a-z/]*[3³]?)\.?", re.IGNORECASE)
_HOURS_AND_MINUTES = re.compile(r"(\d{1,3})\s*h[a-z]*\s*(\d{1,2})\s*(?:m[a-z]*)?", re.IGNORECASE)


def names_a_unit(cell: str) -> bool:
    """Whether a cell in lower case fits a row of units, as kg, eur/h and a dash for none do."""
    first, _, per = cell.partition("/")
    is_money = first in ("$", "€", "£", "eur", "usd", "gbp") and (not per or per in ALL)
    return (
        is_money or cell in ALL or cell in ("hh:mm", "hh:mm:ss", "°", "m³") or not cell.strip("-–—")
    )


def usual_name(name: str) -> str:
    """A unit's usual spelling, such as "per h" for "per hour"."""
    start, space, last = name.rpartition(" ")
    unit = {**TIME, **LOAD, **LENGTH, **SPEED}.get(last)
    return start + space + unit.name if unit else name


def unit_in(header: str, units: Units) -> UnitOfMeasure | None:
    """The last unit in a header. A short first word, as in "min weight", is no unit."""
    words = words_of(
        re.sub(r"(?i)km[ /_]?(per[ _]?)?h(ou)?r?\b", " kmh", header).replace("m/s", "mps")
    )
    if units is TIME:  # "delivery hours from" holds clock times
        words = words[-1:] if words[1:] else [word for word in words if word.startswith("minut")]
    elif words[1:] and len(words[0]) < 2:
        words = words[1:]
    return next((units[word] for word in reversed(words) if word in units), None)


def split_unit(cell: str, units: Units) -> tuple[str, UnitOfMeasure | None]:
    found = _WITH_UNIT.fullmatch(cell) if not cell[-1:].isdigit() or cell[-1] in "3³" else None
    unit = units.get(found[2].lower().replace("³", "3")) if found else None
    return (found[1], unit) if found and unit else (cell, None)


def duration(cell: str, unit: UnitOfMeasure | None, number: Callable[[str], float]) -> float:
    if ":" in cell and (moment := parse_moment(cell)) and not moment.day:
        return moment.minutes or 0.0
    if found := _HOURS_AND_MINUTES.fullmatch(cell):
        return int(found[1]) * 60.0 + int(found[2])
    text, own = split_unit(cell, TIME)
    return number(text) * (own or unit or TIME["min"]).size


def converted(value: float, unit: UnitOfMeasure | None, target: UnitOfMeasure | None) -> float:
    if not (unit and target) or unit == target:
        return value
    if unit.measures != target.measures:
        raise ValueError(f"{unit.name} cannot be converted to {target.name}")
    return float(f"{value * unit.size / target.size:.12g}")  # so that 2.4 t stays 2400 kg
