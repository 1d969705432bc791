"""Read the columns of single-valued fields, each by the unit in its declaration."""

from collections.abc import Collection
from functools import partial
from typing import Any

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.vocabulary import OWNERS
from gpu_dvrp.formats.tables.values.cells import CellReader
from gpu_dvrp.model.fields import Unit, declared
from gpu_dvrp.model.files import log

_READ_ELSEWHERE = Unit.TIME, Unit.LOAD, Unit.LOADS, Unit.NAMES  # they depend on other columns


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
    if unit is Unit.DURATION:
        return sheet.durations(name)
    cells = CellReader(sheet.unit_text(name), sheet.number, is_metric)
    label = {Unit.DISTANCE: "km", Unit.MONEY_PER_DISTANCE: "per km"}.get(unit, "")
    return sheet.values(name, partial(cells.value, unit), label if is_metric else "")


def _rates(sheet: Sheet, name: str) -> list[float | None]:
    """Money for each minute. A cell such as 30/h, or else the header, may name another unit."""
    if name not in sheet.fields:
        return sheet.values(name, float)
    cells, is_assumed = CellReader(sheet.unit_text(name), sheet.number), False

    def rate(cell: str) -> float:
        nonlocal is_assumed
        money, unit = cells.rate(cell)
        is_assumed |= unit is None
        return money

    rates, usual = sheet.values(name, rate, "per min"), cells.rate("1")[1]
    sheet.note(name, unit=f"per {usual.name if usual else 'min'}")
    if is_assumed and name != "balance":  # nobody gives that weight by the hour
        log.info(
            "%s: %s is assumed to be for each unit of time, which is a minute beside clock times;"
            " if it is for an hour, end its header with /h",
            *(sheet.what.title(), sheet.title(name)),
        )
    return rates
