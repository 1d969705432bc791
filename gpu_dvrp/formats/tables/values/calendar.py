"""Turn the times of all of a day's tables into minutes after the midnight of the day of work."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import partial

import numpy as np

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.values import bare_times, units
from gpu_dvrp.formats.tables.values.bare_times import STYLES
from gpu_dvrp.formats.tables.values.times import Moment, ordinal, parse_moment
from gpu_dvrp.model.clock import DAY, format_time
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.travel import Floats

FIELDS = OPENS, CLOSES, REVEAL = "opens", "closes", "reveal"
LONGEST_NIGHT = 18 * 60  # a longer span that ends before it starts is a slip, such as 9:00-5:00
MOST_DATES = 30  # that are tried as the day of work
_MAY_BE_NUMBER = re.compile(r"[-+\d.,eE ']+").fullmatch  # other cells make their rows bad


class TableTimes:
    """A table's columns opens, closes and reveal, as rows. An empty cell is NaN."""

    def __init__(self, minutes: Floats, dated: np.ndarray) -> None:
        self.minutes, self.dated = minutes, dated

    def on(self, day: int) -> Floats:
        """With this day, counted from the earliest date, as the day of work."""
        minutes: Floats = self.minutes - day * DAY * self.dated
        opens, closes = minutes[:2]
        closes += DAY * _is_overnight(opens, closes, self.dated[1])
        return minutes


class Calendar:
    """The times of all of a day's tables, read together since each may explain the others."""

    def __init__(
        self,
        orders: Sheet | None,
        shifts: Sequence[Sheet],
        geographic: bool,
        day: str | None,
        parts: Mapping[Sheet, Sheet] = {},
    ) -> None:
        """`parts` has more of a table's times, with the table whose way of writing they share."""
        self._orders, sheets = orders, [*filter(None, [orders]), *shifts, *parts]
        cells = {
            s: {f: [c for c in dict.fromkeys(s.cells(f)) if c] for f in FIELDS} for s in sheets
        }
        self._written = {
            c: _moment_if_any(c) for own in cells.values() for f in FIELDS for c in own[f]
        }
        self._has_clock = any(self._written.values())
        stated = {s: [unit for f in FIELDS if (unit := s.stated_unit(f))] for s in sheets}
        bare = {
            s: {f: list(filter(_MAY_BE_NUMBER, own[f])) for f in FIELDS}
            for s, own in cells.items()
            if not (stated[s] or any(self._written[c] for f in FIELDS for c in own[f]))
        }
        for part, whole in ((p, w) for p, w in parts.items() if p in bare and w in bare):
            if any(bare[whole].values()):
                bare[whole] = {f: bare[whole][f] + bare[part][f] for f in FIELDS}
                del bare[part]
        self._styles = {s: STYLES[unit] for s in sheets for unit in stated[s] if unit in STYLES}
        self._styles |= bare_times.styles(bare, geographic, self._has_clock or bool(self._styles))
        for part, whole in parts.items():
            self._styles |= (
                {part: self._styles[whole]} if whole in self._styles and part not in bare else {}
            )
        self._at_night = {orders, *parts}
        self.counts_seconds = bool(
            {bare_times.SECONDS, bare_times.EPOCH} & {*self._styles.values()}
        )
        self.is_clock = self._has_clock or geographic or bool(self._styles)
        moments = {s: [s.values(f, partial(self._moment, s, f)) for f in FIELDS] for s in sheets}
        self._learn({m: None for own in moments.values() for column in own for m in column if m})
        self._times = {sheet: self._read(sheet) for sheet in sheets}
        self._day = self._day_of_work(shifts, day)
        self.date = (
            day if not self._first else date.fromordinal(self._first + self._day).isoformat()
        )
        self._night = self._shift(shifts, self._day)

    def of(self, sheet: Sheet) -> list[list[float | None]]:
        times = self._times[sheet]
        minutes = self._placed(times, self._day) if self.is_clock else times.minutes
        if sheet in self._at_night and self.is_clock:
            minutes = _in_the_night(minutes, times.dated, *self._night)
        is_clock = self._has_clock or sheet in self._styles
        for k in np.flatnonzero(minutes[1] < minutes[0]).tolist():
            opens, closes = (format_time(time, is_clock) for time in minutes[:2, k])
            who = " ".join(
                [sheet.what.removesuffix("s"), *filter(None, sheet.cells("id")[k : k + 1])]
            )
            sheet.reject(k, f"{who} closes at {closes}, before it opens at {opens}")
        self._note(sheet, minutes)
        return [[None if math.isnan(time) else time for time in row] for row in minutes.tolist()]

    def _note(self, sheet: Sheet, minutes: Floats) -> None:
        """Keep for `inspect` and for mapping files how each column was understood."""
        for field in (field for field in FIELDS if sheet.index(field) is not None):
            ends = [k for k, other in enumerate(FIELDS) if sheet.index(other) == sheet.index(field)]
            times = (own for own in minutes[ends].T if not np.isnan(own).any())
            texts = ("-".join(format_time(time, self.is_clock) for time in own) for own in times)
            unit, style = (
                units.unit_in(sheet.unit_text(field), units.TIME),
                self._style(sheet, field),
            )
            is_written = any(self._written.get(cell) for cell in sheet.cells(field))
            usual = "clock" if is_written else unit.name if unit else "min"
            sheet.note(field, texts, style.key if style else usual)

    def _style(self, sheet: Sheet, field: str) -> bare_times.TimeFormat | None:
        unit = sheet.stated_unit(field)
        return STYLES.get(unit) if unit else self._styles.get(sheet)

    def deadlines(self, sheet: Sheet, beginnings: Sequence[float]) -> list[float | None]:
        """A table's closing times. One that lies a night before its beginning is a day later."""
        minutes = np.array(self.of(sheet)[1], float)
        if self._has_clock or self._styles:
            is_dated = self._times[sheet].dated[1]
            minutes += DAY * _is_overnight(np.array(beginnings), minutes, is_dated)
        return [None if math.isnan(time) else time for time in minutes.tolist()]

    def _placed(self, times: TableTimes, day: int) -> Floats:
        return times.on(day) if self._has_clock or self._styles else times.minutes

    def _moment(self, sheet: Sheet, field: str, cell: str) -> Moment:
        if moment := self._written[cell] or parse_moment(cell):
            return moment
        unit = units.unit_in(sheet.unit_text(field), units.TIME)
        if (style := self._style(sheet, field)) and bare_times.is_number(cell):
            return style.read(cell)
        value = sheet.number(cell)
        if bare_times.looks_like_serials(self._written):
            raise ValueError(f"{cell} looks like a spreadsheet's date; format the cells as dates")
        if (self._has_clock or sheet.stated_unit(field)) and value and not unit:
            raise ValueError(f"{cell} stands among clock times; write it like 8:30")
        return Moment(None, value * (unit.size if unit else 1), None)

    def _learn(self, moments: dict[Moment, None]) -> None:
        """Work out the time zone, and whether days or months come first."""
        self.zone = next((moment.zone for moment in moments if moment.zone is not None), None)
        days = {moment.day for moment in moments if moment.day}
        readings = [{day: ordinal(day, day_first) for day in days} for day_first in (True, False)]
        fewest = min(list(reading.values()).count(None) for reading in readings)
        readings = [r for r in readings if list(r.values()).count(None) == fewest]
        firsts = [min(filter(None, reading.values()), default=0) for reading in readings]
        self._first = firsts[0] if len(set(firsts)) == 1 else 0
        self._readings = [
            {day: k - first for day, k in reading.items() if k}
            for reading, first in zip(readings, firsts, strict=True)
        ]

    def _read(self, sheet: Sheet) -> TableTimes:
        def read(field: str, cell: str) -> tuple[float, bool]:
            moment = self._moment(sheet, field, cell)
            days = {reading.get(moment.day) for reading in self._readings} if moment.day else {0}
            if len(days) > 1:
                raise ValueError(
                    f"{moment.day} may have the day or the month first; write year-month-day"
                )
            if (day := days.pop()) is None:
                raise ValueError(f"{moment.day} is not a date")
            shift = 0 if moment.zone is None else (self.zone or 0) - moment.zone
            is_due_date = field == CLOSES and (
                moment.minutes is None or (moment.day and only_midnights)
            )
            return day * DAY + (DAY if is_due_date else moment.minutes or 0) + shift, bool(
                moment.day
            )

        written = (self._written[c] for f in (OPENS, CLOSES) for c in set(sheet.cells(f)) if c)
        only_midnights = all(moment and not moment.minutes for moment in written)
        columns = [sheet.values(field, partial(read, field)) for field in FIELDS]
        table = np.array([[entry or (math.nan, False) for entry in column] for column in columns])
        table = table.reshape(len(FIELDS), -1, 2)
        return TableTimes(table[..., 0], table[..., 1] > 0)

    def _shift(self, shifts: Sequence[Sheet], day: int) -> tuple[float, float]:
        """From the earliest start to the latest end."""
        times = np.hstack([np.empty((3, 0)), *(self._placed(self._times[s], day) for s in shifts)])
        opens, closes = (row[~np.isnan(row)] for row in times[:2])
        return (opens.min() if len(opens) else -math.inf), (
            closes.max() if len(closes) else math.inf
        )

    def _day_of_work(self, shifts: Sequence[Sheet], given: str | None) -> int:
        """Where times with no date fall: on the day that lets most orders be served."""
        has_dates = any(times.dated.any() for times in self._times.values())
        if given:
            if has_dates and not self._first:
                raise InputError("--date needs the tables' dates as year-month-day")
            return date.fromisoformat(given).toordinal() - self._first if has_dates else 0
        undated = any((~t.dated & ~np.isnan(t.minutes))[:2].any() for t in self._times.values())
        if not (has_dates and undated and self._orders and self._orders.rows):
            return 0
        times = self._times[self._orders]
        ends = times.minutes - [[0], [1e-6], [0]]  # midnight closes the day before it
        dates = Counter((ends[times.dated] // DAY).astype(int).tolist())

        def servable(day: int) -> int:
            start, end = self._shift(shifts, day)
            opens, closes, reveal = _in_the_night(times.on(day), times.dated, start, end)
            return int((np.fmax(np.fmax(opens, reveal), start) <= np.fmin(closes, end)).sum())

        days = sorted({0, *(max(day, 0) for day, _ in dates.most_common(MOST_DATES))})
        best = max(days, key=servable)
        # Some orders come after hours on any day, but few come after their own windows.
        _, closes, reveal = _in_the_night(times.on(best), times.dated, *self._shift(shifts, best))
        is_ahead = (reveal > closes).mean() > 0.2 or 2 * servable(best) < len(reveal)
        if is_ahead and servable(days[-1] + 1) > servable(best):
            best = days[-1] + 1
        if best or len(days) > 1:
            named = date.fromordinal(self._first + best) if self._first else f"day {best + 1}"
            log.info(
                "Times with no date are taken to be on %s, and orders placed earlier as known at"
                " the start; --date names another day, and --static ignores when they were placed",
                named,
            )
        return best


def _is_overnight(opens: Floats, closes: Floats, is_dated: np.ndarray) -> np.ndarray:
    found: np.ndarray = (closes < opens) & (closes + DAY - opens <= LONGEST_NIGHT) & ~is_dated
    return found


def _in_the_night(minutes: Floats, dated: np.ndarray, start: float, end: float) -> Floats:
    """An undated time that lies before a night shift, and a day later within it, is meant so."""
    if not DAY < end < math.inf:
        return minutes
    opens, closes, reveal = minutes
    early = (np.fmax(opens, closes) < start) & (np.fmin(opens, closes) + DAY <= end)
    early &= ~dated[:2].any(axis=0)
    placed = (reveal < start) & (reveal + DAY <= end) & ~dated[2]
    moved: Floats = minutes + DAY * np.array([early, early, placed])
    return moved


def _moment_if_any(cell: str) -> Moment | None:
    with suppress(ValueError):  # it is reported with its row when it is read
        return None if re.fullmatch(r"[\d.,]{1,7}|\d+", cell) else parse_moment(cell)
    return None
