"""Read the value of an event's key by its field's declaration, with the readers of tables."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.mapping.words import match_spelling, names_in
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.cells import CellReader
from gpu_dvrp.formats.tables.values.times import split_windows
from gpu_dvrp.live.events.times import Times
from gpu_dvrp.model.fields import Declaration, Unit
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.validation import as_list


def read_value(entry: Declaration, key: str, value: Any, times: Times) -> Any:
    """Return the value in the day's units. What is no cell is left for the field to check."""
    match entry.unit:
        case Unit.TIME:
            return times.read(value, closing=entry.most == math.inf)
        case Unit.WINDOWS:
            return _windows(value, times)
        case Unit.BREAKS:
            return [_break(pause, times) for pause in as_list(value)]
        case Unit.NAMES:
            names = (names_in(value) or None) if isinstance(value, str) else value
            return _skills(names, times.day) if entry.name == "skills" else names
        case Unit.LOAD | Unit.LOADS if isinstance(value, list):
            return [_load(key, amount, times.day) for amount in value[:1]] + value[1:]
        case Unit.LOAD | Unit.LOADS:
            return _load(key, value, times.day)
    is_converted = entry.unit is Unit.DURATION and _is_cell(value)  # by a unit in its key
    if not (isinstance(value, str) or is_converted):
        return value
    cells = CellReader(key, _number_reader(value), _is_metric(times.day))
    if entry.headers and entry.headers.has_words and hasattr(cells, entry.name):
        return getattr(cells, entry.name)(str(value).strip())
    return cells.value(entry.unit, value if entry.unit is Unit.ID else str(value).strip())


def speed_factor(key: str, value: Any, day: Instance) -> float:
    """Return a vehicle's speed as a multiple of the day's."""
    if day.travel._has_own_durations:
        raise ValueError("a speed contradicts a matrix of durations, or roads; give a speed_factor")
    text, unit = units.split_unit(str(value), units.SPEED)
    speed, unit = _number_reader(value)(text), unit or units.unit_in(key, units.SPEED)
    if speed <= 0:
        raise ValueError(f"it must be above 0, not {speed:g}")
    if unit or _is_metric(day):
        speed *= (unit.size if unit else 1) / 60
    return speed / day.travel.speed


def _is_cell(value: Any) -> bool:
    return type(value) in (str, int, float)


def _is_metric(day: Instance) -> bool:
    return day.travel.geographic or "distance_unit" in day.read_options


def _number_reader(value: Any) -> Callable[[str], float]:
    """A JSON number has a decimal point. Text may have either mark."""
    return partial(grid.number, mark=None if isinstance(value, str) else ".")


def _load(key: str, value: Any, day: Instance) -> Any:
    if not _is_cell(value):
        return value
    text, own = units.split_unit(str(value), units.LOAD)
    unit = own or units.unit_in(key, units.LOAD)
    return units.converted(_number_reader(value)(text), unit, units.LOAD.get(day.load_unit or ""))


def _skills(names: Any, day: Instance) -> Any:
    if not (names and all(isinstance(name, str) for name in as_list(names))):
        return names
    return match_spelling(as_list(names), [s for vehicle in day.vehicles for s in vehicle.skills])


def _break(pause: Any, times: Times) -> Any:
    if not (isinstance(pause, dict) and "windows" in pause):
        return pause
    if isinstance(text := pause.get("duration"), str):
        pause = pause | {"duration": units.duration(text, None, _number_reader(text))}
    return pause | {"windows": _windows(pause["windows"], times)}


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
