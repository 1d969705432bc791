"""Tables that hold the orders of several days."""

import re
import shlex
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.words import WEEKDAYS, names_in, weekdays_in
from gpu_dvrp.formats.tables.values.times import ordinal, parse_moment, split_windows
from gpu_dvrp.model.files import log

DAWN = 5 * 60  # an earlier time belongs to the night of the day before
SHOWN = 7
_DAYS_OFF = {*"closed off except not no holiday ruhetag geschlossen ferme cerrado chiuso".split()}


def warn_of_several(orders: Sheet) -> None:
    column, days = _days_by_row(orders)
    if column and len(listed := _listed(days)) > 1:
        log.warning(
            "Orders: %s holds several days (%s), but all is planned as one. Choose one, as in"
            " --day %s",
            *(column.title, _some_of(listed), shlex.quote(listed[0])),
        )


def on_day(table: Sheet, orders: Sheet, day: str, depots: Collection[int]) -> Sheet:
    """The undecided `table` of the `orders` with one day's rows, and the rows of no day.

    The rows that are `depots` hold for all days, unless the day has one of its own.
    """
    column, days = _days_by_row(orders)
    if not column:
        raise orders.fault(None, f"no column holds days; name it with {orders.option('day')}")
    listed, wanted = _listed(days), _days_in(day) or _labels_in(day)
    dates = [own for own in listed if _weekday(own) in wanted]
    wanted |= {*map(_weekday, wanted), *dates}
    if len(dates) > len(weekdays_in(day)):
        raise orders.fault(None, f"{day} may be {_some_of(dates)}; give --day one of these dates")
    if not wanted & {*listed}:
        raise orders.fault(None, f"{column.title} holds {_some_of(listed)}, but not {day}")
    if unclear := [
        {cell} for cell, own in zip(column.set_cells, days, strict=True) if cell and not own
    ]:
        cells = _some_of(_listed(unclear))
        log.warning("Orders: rows whose %s is %s are planned on any day", column.title, cells)
    shared = () if any(days[k] & wanted for k in depots) else depots
    rows = [k for k, own in enumerate(days) if not own or own & wanted or k in shared]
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
    times = [orders.column(name) for name in ("opens", "closes", "window")]
    dated = [column for column in times if column and _holds_days(column)]
    others = [c for c in orders.unused() if orders.columns.index(c) not in orders.ignored]
    others = [column for column in others if _holds_days(column)]
    others = [c for c in others if not c.topics & {"placed", "order", "other"}]
    others = [column for column in others if not _DAYS_OFF & {*column.words}]
    others.sort(key=lambda column: not any(map(_date_in, column.sample)))  # dates say more
    if not (others or any(times)):
        dated = [c for c in [orders.column("reveal")] if c and _holds_days(c)]
    if not (column := orders.column("day") or next(iter(dated + others), None)):
        return None, []
    read = _days_in if _is_calendar(column) else _labels_in
    known = {cell: read(cell) for cell in set(column.set_cells)}
    return column, [known[cell] for cell in column.set_cells]


def _holds_days(column: Column) -> bool:
    is_counted = re.fullmatch("(delivery ?)?(day|tag|jour|dia|giorno|dag)", " ".join(column.words))
    return bool(is_counted and column.sample) or _is_calendar(column)


def _is_calendar(column: Column) -> bool:
    """Whether it holds dates or weekdays, and not labels such as 1 and 2."""
    days = sum(bool(_days_in(cell)) for cell in column.sample)
    return days > 0 and 2 * days >= len(column.sample)


def _days_in(cell: str) -> set[str]:
    return {day} if (day := _date_in(cell)) else weekdays_in(cell)


def _labels_in(cell: str) -> set[str]:
    return _days_in(cell) or {name.casefold() for name in names_in(cell)}


def _weekday(day: str) -> str:
    """That of a date, or nothing for any other name of a day."""
    number = re.fullmatch(r"\d{4}-\d\d-\d\d", day) and ordinal(day, day_first=True)
    return [*WEEKDAYS][date.fromordinal(number).weekday()] if number else ""


def _date_in(cell: str) -> str | None:
    """As year-month-day, or as it is written if either the day or the month may come first."""
    with suppress(ValueError):
        moment = (parse_moment(cell) or parse_moment(split_windows(cell)[0][0])) if cell else None
        if moment and moment.day:
            readings = {ordinal(moment.day, first) for first in (True, False)} - {None}
            if len(readings) == 1 and (number := readings.pop()):
                return date.fromordinal(number - (0 < (moment.minutes or 0) < DAWN)).isoformat()
            return moment.day
    return None
