"""Tables that hold the orders of several days."""

import re
import shlex
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.words import names_in, weekday_of
from gpu_dvrp.formats.tables.values.times import ordinal, parse_moment
from gpu_dvrp.model.files import log

DAWN = 5 * 60  # an earlier time belongs to the night of the day before
SHOWN = 7


def warn_of_several(orders: Sheet) -> None:
    column, days = _days_by_row(orders)
    if column and len(listed := _listed(days)) > 1:
        log.warning(
            "Orders: %s holds several days (%s), but all is planned as one. Choose one, as in"
            " --day %s",
            *(column.title, _some_of(listed), shlex.quote(listed[0])),
        )


def on_day(table: Sheet, orders: Sheet, day: str, depots: Collection[int]) -> Sheet:
    """The undecided `table` of the `orders` with one day's rows, the depots, and rows of no day."""
    column, days = _days_by_row(orders)
    if not column:
        raise orders.fault(None, f"no column holds days; name it with {orders.option('day')}")
    if not (wanted := _days_in(day)) & set().union(*days):
        raise orders.fault(None, f"{column.title} holds {_some_of(_listed(days))}, but not {day}")
    rows = [k for k, own in enumerate(days) if not own or own & wanted or k in depots]
    log.info("Orders: %d of %d rows are for %s", len(rows), len(days), day)
    chosen = table.with_rows(rows)
    if column in orders.unused():
        chosen.named = table.named | {"day": orders.columns.index(column)}
    return chosen


def _listed(days: list[set[str]]) -> list[str]:
    return list(dict.fromkeys(day for own in days for day in sorted(own)))


def _some_of(days: list[str]) -> str:
    return ", ".join(days[:SHOWN]) + (f" and {len(days) - SHOWN} more" if days[SHOWN:] else "")


def _days_by_row(orders: Sheet) -> tuple[Column | None, list[set[str]]]:
    """The column that says on which day each order is served, and the days in its cells."""
    times = [orders.column(name) for name in ("opens", "closes")]
    dated = [column for column in times if column and _holds_days(column)]
    others = [c for c in orders.unused() if orders.columns.index(c) not in orders.ignored]
    others = [column for column in others if _holds_days(column)]
    others = [c for c in others if not c.topics & {"placed", "order", "other"}]
    if not (others or any(times) or "window" in orders.fields):
        dated = [c for c in [orders.column("reveal")] if c and _holds_days(c)]
    if not (column := orders.column("day") or next(iter(dated + others), None)):
        return None, []
    known = {cell: _days_in(cell) if cell else set() for cell in set(column.set_cells)}
    return column, [known[cell] for cell in column.set_cells]


def _holds_days(column: Column) -> bool:
    is_counted = re.fullmatch("(delivery ?)?(day|tag|jour|dia|giorno|dag)", " ".join(column.words))
    days = (_date_in(cell) or all(map(weekday_of, names_in(cell) or "-")) for cell in column.sample)
    return bool(column.sample) and (
        bool(is_counted) or 2 * sum(map(bool, days)) > len(column.sample)
    )


def _days_in(cell: str) -> set[str]:
    if day := _date_in(cell):
        return {day}
    return {weekday_of(name) or name.casefold() for name in names_in(cell)}


def _date_in(cell: str) -> str | None:
    """As year-month-day, or as it is written if either the day or the month may come first."""
    with suppress(ValueError):
        if (moment := parse_moment(cell)) and moment.day:
            readings = {ordinal(moment.day, first) for first in (True, False)} - {None}
            if len(readings) == 1 and (number := readings.pop()):
                return date.fromordinal(number - (0 < (moment.minutes or 0) < DAWN)).isoformat()
            return moment.day
    return None
