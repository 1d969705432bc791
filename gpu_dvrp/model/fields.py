"""Declare a field once, on its dataclass: unit, limits, table headers and constraint.

Validation, tables, instance JSON, live events and the list of constraints all read `declared`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any, NamedTuple, get_args

import numpy as np

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.validation import as_id, as_list, as_number, as_windows, is_whole

UNRELATED = "money other break"  # the topics that rule a header out for most fields


class Unit(Enum):
    """What a field holds, which decides how it is checked, read and scaled."""

    NUMBER = auto()
    COORDINATE = auto()
    LOAD = auto()
    DISTANCE = auto()
    DURATION = auto()
    TIME = auto()  # a moment of the day
    MONEY = auto()
    MONEY_PER_DISTANCE = auto()
    MONEY_PER_TIME = auto()
    COUNT = auto()  # any whole number
    YES_NO = auto()
    TEXT = auto()
    ID = auto()  # of another order
    NAMES = auto()
    LOADS = auto()  # an amount for each kind of load
    WINDOWS = auto()
    BREAKS = auto()  # which Vehicle checks itself


class Headers(NamedTuple):
    """How a table's column is recognised. formats/tables/mapping/words.py has the topics."""

    names: str = ""  # whole headers, the likeliest first; one that ends in ? needs fitting cells
    topics: str = ""  # alternatives, each of which joins with + the topics that it needs
    unless: str = ""  # topics that rule a header out
    pattern: str = ""  # a regular expression that a header must contain beside the topics
    has_words: bool = False  # cells such as "urgent" need a reader of their own
    hint: str = ""  # a pattern for whole headers that are taken if nothing better is found


@dataclass(frozen=True)
class Declaration:
    default: Any
    unit: Unit
    least: float
    most: float
    constraint: str | None
    headers: Headers | None
    plain: bool
    continues: str | None
    name: str = ""
    type: Any = None

    @cached_property
    def may_be_none(self) -> bool:
        return type(None) in get_args(self.type)

    @cached_property
    def is_float(self) -> bool:
        return self.type in (float, float | None)

    def checked(self, value: Any) -> Any:
        """The value in the field's own type. Raises an InputError that names the field."""
        if value is None and self.may_be_none:
            return None
        if self.is_float:
            return as_number(value, self.name, self.least, self.most)
        match self.unit:
            case Unit.COUNT:
                if not (is_whole(value, self.least) and value <= self.most):
                    raise self._error(
                        f"be a whole number from {self.least} to {self.most:g}", value
                    )
                return int(value)
            case Unit.YES_NO:
                if not isinstance(value, bool | np.bool_):
                    raise self._error("be true or false", value)
                return bool(value)
            case Unit.TEXT if not isinstance(value, str):
                raise self._error("be text", value)
            case Unit.ID:
                return as_id(value, self.name)
            case Unit.NAMES:
                names = as_list(value)
                if not all(isinstance(name, str) or is_whole(name, -math.inf) for name in names):
                    raise self._error("list names", names)
                return tuple(sorted(set(map(str, names))))
            case Unit.LOADS:
                return self._loads(as_list(value), limits.is_stored(value))
            case Unit.WINDOWS:
                return as_windows(value, self.name)
        return value

    @property
    def unstated_load(self) -> float:
        """The amount for a kind of load that is not given: no demand, or no limit."""
        return math.inf if self.most == math.inf else 0.0

    def _loads(self, given: list[Any], is_stored: bool) -> tuple[float, ...]:
        kinds = len(given) + 1 if self.continues else len(given)
        what = f"kinds of load in {self.continues or self.name}"
        is_excused = is_stored and len(given) == limits.LOAD_KINDS < kinds
        if not is_excused:
            limits.require_at_most(kinds, limits.LOAD_KINDS, what)
        amounts = [as_number(value, self.name, self.least, self.most) for value in given]
        while amounts and amounts[-1] == self.unstated_load:
            amounts.pop()
        return limits.StoredLoads(amounts) if is_excused else tuple(amounts)

    def _error(self, requirement: str, value: Any) -> InputError:
        return InputError(f"{self.name} must {requirement}, not {value!r:.40}")


def declare(
    default: Any,
    unit: Unit,
    *,
    least: float | None = None,
    most: float | None = None,
    constraint: str | None = None,
    headers: Headers | None = None,
    plain: bool = False,
    continues: str | None = None,
) -> Any:
    """A dataclass field with its declaration. Its annotation says whether it may be None.

    Args:
        least: the smallest value; 0 unless this is a time or a coordinate.
        most: the largest value. Infinity is allowed where it is the default.
        constraint: the name of the constraint that any value but the default switches on.
        headers: how tables name it. Without them it has no column.
        plain: whether the plain route model has it, so that it leaves `is_plain` true.
        continues: the field for the first kind of load, if this one holds the others.
    """
    if least is None:
        least = -limits.MAGNITUDE if unit in (Unit.TIME, Unit.COORDINATE) else 0
    if most is None:
        most = math.inf if default == math.inf else limits.MAGNITUDE
    entry = Declaration(default, unit, least, most, constraint, headers, plain, continues)
    return field(default=default, metadata={Declaration: entry})


@cache
def declared(owner: Any) -> dict[str, Declaration]:
    """The declarations of a dataclass's fields, by name and in their order."""
    return {
        own.name: replace(own.metadata[Declaration], name=own.name, type=own.type)
        for own in fields(owner)
        if Declaration in own.metadata
    }


@cache
def plain_fields(owner: Any) -> tuple[Declaration, ...]:
    return tuple(entry for entry in declared(owner).values() if entry.plain)


@cache
def rich_fields(owner: Any) -> tuple[Declaration, ...]:
    """The fields that only the rich route model has."""
    return tuple(entry for entry in declared(owner).values() if not entry.plain)


def validate(record: Any, entries: Iterable[Declaration]) -> None:
    """Check these fields of a frozen dataclass, and convert each to its type."""
    for entry in entries:
        value = getattr(record, entry.name)
        if value is entry.default:
            continue
        is_ready = type(value) is float and entry.is_float
        if not (is_ready and entry.least <= value <= entry.most and value <= limits.MAGNITUDE):
            object.__setattr__(record, entry.name, entry.checked(value))
