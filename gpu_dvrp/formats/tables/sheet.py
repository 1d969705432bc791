"""A table whose header has been found and understood, and its cells as values."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from gpu_dvrp.formats import grid
from gpu_dvrp.formats.grid import Grid, Row
from gpu_dvrp.formats.tables import columns
from gpu_dvrp.formats.tables.cells import duration
from gpu_dvrp.formats.tables.times import Calendar, parse_moment, split_window
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, log, read_bytes

TITLE_ROWS = 50
TEXT_FIELDS = ("id", "depot")
_UNSET = {"", "-", "–", "—", "n/a", "na", "null", "none"}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\W*", re.IGNORECASE)


def as_grid(source: Any, encoding: str | None = None) -> Grid:
    """From a file, a DataFrame, a structured array, columns by name, or a list of records."""
    if isinstance(source, Grid):
        return source
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        with blame(source):
            return grid.from_bytes(read_bytes(source), encoding)
    try:
        if names := getattr(getattr(source, "dtype", None), "names", None):
            source = {name: source[name] for name in names}
        elif hasattr(source, "reset_index") and source.index.name not in (None, *source.columns):
            source = source.reset_index()
        elif isinstance(source, list | tuple):
            names = dict.fromkeys(name for record in source for name in record)
            source = {name: [record.get(name) for record in source] for name in names}
        names, values = zip(*source.items(), strict=True)
        return grid.from_records(names, zip(*values, strict=True))
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError):
        raise InputError("a table is a file, a DataFrame, or named columns of one length") from None


class Sheet:
    def __init__(
        self, table: Grid, what: str, fields: Mapping[str, str], named: Mapping[str, str], file: Any
    ) -> None:
        self.what, self.file, self._grid = what, file, table
        found = [columns.match(row.cells[:500], fields, named) for row in table.rows[:TITLE_ROWS]]
        if not any(found):
            raise InputError(
                f"this is no benchmark file, and no row names columns of {what}"
                " (such as x and y, or lat and lon)",
                table.rows[0].line if table.rows else 1,
                file,
            )
        at = max(range(len(found)), key=lambda k: len(found[k]))
        self.header, self.columns = table.rows[at], found[at]
        self._require_clear_header()
        self.rows = [row for row in table.rows[at + 1 :] if not self._is_remark(row)]
        self._require_whole_rows()
        numeric = [field for field in self.columns if field not in TEXT_FIELDS]
        self._mark = table.decimal_mark(self.text(r, f) for r in self.rows for f in numeric)
        self._describe()

    @property
    def position_fields(self) -> tuple[str, str] | None:
        pairs = (("lon", "lat"), ("x", "y"))
        return next((pair for pair in pairs if self.columns.keys() >= set(pair)), None)

    def text(self, row: Row, field: str) -> str:
        at = self.columns.get(field, len(row.cells))
        cell = row.cells[at] if at < len(row.cells) else ""
        if not cell and field in ("opens", "closes") and (span := self.text(row, "window")):
            with self.reading(row, "window"):
                return split_window(span)[field == "closes"]
        return "" if field not in TEXT_FIELDS and cell.casefold() in _UNSET else cell

    def time_cells(self) -> Iterator[str]:
        return (self.text(row, f) for row in self.rows for f in ("opens", "closes", "reveal"))

    def number(self, row: Row, field: str) -> float | None:
        with self.reading(row, field):
            cell = self.text(row, field)
            if field in ("lat", "lon"):  # these never reach a thousand
                cell = cell.removesuffix("°")
                return grid.number(cell, "," if "," in cell else ".") if cell else None
            return self._number(cell) if cell else None

    def duration(self, row: Row, field: str) -> float | None:
        if not (cell := self.text(row, field)):
            return None
        with self.reading(row, field):
            return duration(cell, self.title(field), self._number)

    def time(self, row: Row, field: str, calendar: Calendar) -> float | None:
        if not (cell := self.text(row, field)):
            return None
        with self.reading(row, field):
            if moment := parse_moment(cell):
                return calendar.minutes(moment, closing=field == "closes")
            value = self._number(cell)
            if calendar.has_serials:
                raise ValueError(
                    f"{cell} looks like a spreadsheet's date; format the cells as dates"
                )
            if calendar.has_clock and value:
                raise ValueError(f"{cell} stands among clock times; write it like 8:30")
            return value * columns.unit_of(self.title(field))

    def title(self, field: str) -> str:
        at = self.columns.get(field, self.columns.get("window"))
        return field if at is None else self.header.cells[at]

    @contextmanager
    def reading(self, row: Row, field: str | None = None) -> Iterator[None]:
        """Give an error its row, and its column."""
        try:
            yield
        except ValueError as error:
            if isinstance(error, InputError) and error.line:
                raise
            column = f"column {self.title(field)}: " if field else ""
            raise InputError(f"{column}{error}", row.line, self.file) from None

    def _number(self, cell: str) -> float:
        return grid.number(cell, self._mark, self._grid.delimiter)

    def _is_remark(self, row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        placed = any(self.text(row, field) for field in self.position_fields or ())
        remark = filled[0].startswith("#") and (len(filled) == 1 or filled[0].startswith("# "))
        total = _TOTAL.fullmatch(filled[0]) and (not placed or row is self._grid.rows[-1])
        if row.cells == self.header.cells or remark or total:
            log.warning("%s: line %d is skipped (%s)", self.what.title(), row.line, filled[0][:40])
            return True
        return False

    def _require_clear_header(self) -> None:
        folded = [cell.casefold() for cell in self.header.cells]
        with self.reading(self.header):
            for at in self.columns.values():
                if folded.count(folded[at]) > 1:
                    raise ValueError(f"there are several columns called {self.header.cells[at]}")
            for one, other in ("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat"):
                if one in self.columns and other not in self.columns:
                    raise ValueError(
                        f"there is a column for {one} but none for {other};"
                        f" name it with --column {other}=HEADER"
                    )
        if self.position_fields == ("lon", "lat"):
            self.columns = {f: at for f, at in self.columns.items() if f not in ("x", "y")}

    def _require_whole_rows(self) -> None:
        width = len(self.header.cells)
        for row in self.rows:
            if any(row.cells[width:]):
                cause = f"there are more cells than the {width} headers; is a comma not quoted?"
                raise InputError(cause, row.line, self.file)
        short = [row for row in self.rows if len(row.cells) <= max(self.columns.values())]
        if self._grid.delimiter and short == self.rows[-1:] and len(self.rows) > 1:
            raise InputError(
                "the last row lacks cells; is the file cut off?", short[0].line, self.file
            )

    def _describe(self) -> None:
        understood = ", ".join(f"{field} = {self.title(field)}" for field in self.columns)
        log.info("%s: %s", self.what.title(), understood)
        for at, title in enumerate(self.header.cells):
            filled = title or any(any(row.cells[at : at + 1]) for row in self.rows)
            if filled and at not in self.columns.values():
                constraint = columns.unmodelled(title)
                why = f" ({constraint}: not modelled)" if constraint else ""
                log.warning("%s: ignored column %s%s", self.what.title(), title or at + 1, why)
