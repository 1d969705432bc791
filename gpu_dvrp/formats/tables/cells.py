"""Cells that may carry a unit."""

import re
from collections.abc import Callable

from gpu_dvrp.formats.tables import columns
from gpu_dvrp.formats.tables.times import parse_moment

_WITH_UNIT = re.compile(r"(.*\d)\s*([a-z]+)\.?", re.IGNORECASE)


def duration(cell: str, header: str, number: Callable[[str], float]) -> float | None:
    if ":" in cell and (moment := parse_moment(cell)) and not moment.day:
        return moment.minutes
    if (found := _WITH_UNIT.fullmatch(cell)) and found[2].lower() in columns.MINUTES_IN:
        return number(found[1]) * columns.MINUTES_IN[found[2].lower()]
    return number(cell) * columns.unit_of(header)
