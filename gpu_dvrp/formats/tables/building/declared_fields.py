"""Read the columns of single-valued fields, each by the unit in its declaration."""

import re
from collections.abc import Collection
from functools import partial
from typing import Any

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.vocabulary import CURRENCIES, OWNERS
from gpu_dvrp.formats.tables.mapping.words import words_of
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.fields import Unit, declared
from gpu_dvrp.model.files import log

ANSWERS = dict.fromkeys("1 yes y true x ja oui si".split(), True)
ANSWERS |= dict.fromkeys("0 no n false nein non".split(), False)
_READ_ELSEWHERE = Unit.TIME, Unit.LOAD, Unit.LOADS, Unit.NAMES  # they depend on other columns
_RATE_UNITS = {  # by a pattern for the words of a header
    r"hour|wage|stunde|\bhr?\b": units.TIME["h"],
    r"\bmin(s|ut\w*)?\b": units.TIME["min"],
    r"\bper sec|\b(s|sec|second)$": units.TIME["s"],
}


def yes_or_no(cell: str) -> bool:
    if (found := ANSWERS.get(cell.casefold().removesuffix(".0"))) is None:
        raise ValueError(f"{cell[:40]!r} is neither yes nor no")
    return found


def read(sheet: Sheet, is_metric: bool, skip: Collection[str] = ()) -> dict[str, list[Any]]:
    """The values by field, None for an empty cell. They are in minutes, and km if `is_metric`."""
    return {
        name: column(sheet, name, entry.unit, is_metric)
        for name, entry in declared(OWNERS[sheet.what]).items()
        if name in sheet.fields and name not in skip and entry.unit not in _READ_ELSEWHERE
        if entry.headers and not entry.headers.has_words
    }


def column(sheet: Sheet, name: str, unit: Unit, is_metric: bool = False) -> list[Any]:
    if unit is Unit.MONEY_PER_TIME:
        return _rates(sheet, name)
    return sheet.values(name, partial(_value, sheet, name, unit, is_metric))


def _rates(sheet: Sheet, name: str) -> list[float | None]:
    """Money for each minute. A cell such as 30/h, or else the header, may name another unit."""
    if name not in sheet.fields:
        return sheet.values(name, float)
    header, is_assumed = " ".join(words_of(sheet.title(name))), False
    usual = next((own for words, own in _RATE_UNITS.items() if re.search(words, header)), None)

    def rate(cell: str) -> float:
        nonlocal is_assumed
        text, _, per = cell.partition("/")
        own = units.TIME.get(per.strip().lower())
        unit, money = own or usual, sheet.number((text if own else cell).strip(CURRENCIES))
        is_assumed |= unit is None
        return money / unit.size if unit else money

    rates = sheet.values(name, rate)
    if is_assumed and name != "balance":  # nobody gives that weight by the hour
        log.info(
            "%s: %s is assumed to be for each unit of time, which is a minute beside clock times;"
            " if it is for an hour, end its header with /h",
            *(sheet.what.title(), sheet.title(name)),
        )
    return rates


def _value(sheet: Sheet, name: str, unit: Unit, is_metric: bool, cell: str) -> Any:
    def kilometres(own: units.UnitOfMeasure | None = None) -> float:
        length = own or units.unit_in(sheet.title(name), units.LENGTH)
        return length.size if length and is_metric else 1.0

    def money() -> float:
        return sheet.number(cell.strip(CURRENCIES))

    match unit:
        case Unit.YES_NO:
            return yes_or_no(cell)
        case Unit.TEXT | Unit.ID:
            return cell
        case Unit.COUNT:
            if (number := sheet.number(cell)) % 1:
                raise ValueError(f"the count must be a whole number, not {number:g}")
            return int(number)
        case Unit.DURATION:
            return units.duration(cell, units.unit_in(sheet.title(name), units.TIME), sheet.number)
        case Unit.DISTANCE:
            text, length = units.split_unit(cell, units.LENGTH)
            return sheet.number(text) * kilometres(length)
        case Unit.MONEY:
            return money()
        case Unit.MONEY_PER_DISTANCE:
            return money() / kilometres()
    return sheet.number(cell)
