"""Times that are plain numbers: hours, HHMM, seconds, shares of a day, Unix time, or minutes."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.times import Moment, moment_of_epoch
from gpu_dvrp.model.clock import DAY
from gpu_dvrp.model.files import log

Cells = Mapping[str, Sequence[str]]  # the distinct ones of opens, closes and reveal
EARLIEST_HHMM = 400  # windows such as 0-100 and 200-300 are minutes


class TimeFormat(NamedTuple):
    key: str  # the unit in a mapping file
    name: str
    read: Callable[[str], Moment]


def _value(cell: str) -> float:
    return float(cell.replace(",", "."))


def _from_digits(cell: str) -> Moment:
    hours, minutes = divmod(int(re.sub("[.,]", "", cell)), 100)
    return Moment(None, 60.0 * hours + minutes, None)


HOURS = TimeFormat(
    "hour of day", "hours of the day", lambda cell: Moment(None, 60 * _value(cell), None)
)
SHARES = TimeFormat(
    "share of day", "shares of a day", lambda cell: Moment(None, round(DAY * _value(cell), 1), None)
)
SECONDS = TimeFormat(
    "second of day", "seconds after midnight", lambda cell: Moment(None, _value(cell) / 60, None)
)
HHMM = TimeFormat("hhmm", "hours and minutes, as HHMM", _from_digits)
EPOCH = TimeFormat(
    "unix", "Unix time, in UTC", lambda cell: moment_of_epoch(_value(cell)) or Moment(None, 0, None)
)
STYLES = {style.key: style for style in (HOURS, SHARES, SECONDS, HHMM, EPOCH)}
is_number = re.compile(r"[0-9]{1,14}([.,][0-9]+)?").fullmatch


def styles(
    tables: Mapping[Sheet, Cells], geographic: bool, has_clock: bool
) -> dict[Sheet, TimeFormat]:
    """The time format of each table whose numbers are not plain minutes."""
    found: dict[Sheet, TimeFormat] = {}
    numeric = {s: own for s, own in tables.items() if _are_numbers(own) and not _names_unit(s, own)}
    spans = [_values(own) for own in numeric.values()]
    counts_from_zero = any(min(v) <= 24 < max(v) and not _are_stamps(v) for v in spans)
    for _ in range(2):  # what one table shows may settle another
        for sheet, cells in numeric.items():
            style = _style(sheet, cells, geographic, has_clock or bool(found))
            if style and not (style is HOURS and counts_from_zero and not (has_clock or found)):
                found[sheet] = style
    for sheet, style in found.items():
        log.info("%s: times are read as %s", sheet.what.title(), style.name)
    if geographic and (plain := [s for s in numeric if s not in found]):
        log.info("%s: times are read as minutes after midnight", plain[0].what.title())
    return found


def looks_like_serials(cells: Iterable[str]) -> bool:
    """Days since 1900, all within one week of these years, are hardly meant as minutes."""
    days, has_share = set(), False
    for cell in cells:
        if not (found := re.fullmatch(r"(4[3-9]\d{3})([.,]\d{3,})?", cell)):
            return False
        days.add(int(found[1]))
        has_share |= bool(found[2])
    return has_share and max(days) - min(days) < 7


def _style(sheet: Sheet, own: Cells, geographic: bool, has_clock: bool) -> TimeFormat | None:
    cells, values = [cell for column in own.values() for cell in column], _values(own)
    is_digits = all(re.fullmatch(r"[012]?\d[0-5]\d|0|[03]0", cell) for cell in cells)
    is_said = any("hhmm" in sheet.title(field).lower() for field in own)
    if is_digits and (is_said or any(re.fullmatch(r"0\d{3}", cell) for cell in cells)):
        return HHMM
    if not (geographic or has_clock):
        return None
    if _are_stamps(values):
        return EPOCH
    if is_digits and min(filter(None, values)) >= EARLIEST_HHMM and (own["opens"] or own["closes"]):
        quarters = all(value % 100 % 15 == 0 for value in values)
        if quarters and (has_clock or max(values) > DAY or any(value % 15 for value in values)):
            return HHMM
    if min(filter(None, values)) >= 3600 and max(values) <= 2 * 86_400:
        is_spread = max(values) - min(values) >= 600  # unlike a spreadsheet's dates
        return SECONDS if is_spread and own["closes"] else None
    is_day = has_clock or any(map(_value, own["opens"])) or "24" in own["closes"]
    if max(values) <= 1 and is_day and any(len(cell) > 4 for cell in cells):
        return SHARES
    if max(values) <= 24 and is_day:
        dotted = all(re.fullmatch(r"\d\d?[.,][0-5]\d", cell) for cell in cells)
        return HHMM if dotted and any(4 * value % 1 for value in values) else HOURS
    return None


def _values(own: Cells) -> list[float]:
    return [_value(cell) for column in own.values() for cell in column]


def _are_numbers(own: Cells) -> bool:
    return all(is_number(c) for column in own.values() for c in column) and any(_values(own))


def _are_stamps(values: list[float]) -> bool:
    return all(moment_of_epoch(value) for value in (min(filter(None, values)), max(values)))


def _names_unit(sheet: Sheet, own: Cells) -> bool:
    """Working hours of 0700-1800 are no number of hours."""
    named = {units.unit_in(sheet.title(field), units.TIME) for field in own if own[field]} - {None}
    if named == {units.TIME["h"]} and min(filter(None, _values(own))) >= EARLIEST_HHMM:
        return False
    return bool(named) and not _are_stamps(_values(own))
