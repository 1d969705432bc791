"""A table whose header has been found and understood, and its columns as values."""

import copy
import re
import shlex
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from gpu_dvrp.formats.tables.layout import finding, grid
from gpu_dvrp.formats.tables.layout.grid import Grid, Row
from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.vocabulary import TABLES, TEXT
from gpu_dvrp.formats.tables.values import positions, units
from gpu_dvrp.formats.tables.values.times import split_windows
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, log

Value = TypeVar("Value")
TEXT_FIELDS = ("id", "depot", "place")
MARK_ROWS = 2000  # that usually suffice to tell the decimal mark
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt|razem)\W*", re.IGNORECASE
)


class Sheet:
    _span = 0  # of those in a cell of windows, the one that is meant

    def __init__(
        self, table: Grid, what: str, named: finding.Named, file: Any = None, plain: bool = False
    ) -> None:
        self.what, self.file, self.grid = what, file, table
        with blame(file):
            self.header, rows, self.has_header = finding.split_header(table, what, named)
        self.named = {n: at for n, given in named.items() for at in self._named_column(given)}
        self.is_plain = plain
        known = {n: f for n, f in TABLES[what].items() if not (plain and f.is_optional)}
        self._use(rows)
        self.fields = columns.match(self.columns, known, self.named)
        kept = [row for row in rows if not self._is_remark(row)]
        if len(kept) < len(rows):  # a row of totals may have hidden what a column holds
            self._use(kept)
            self.fields = columns.match(self.columns, known, self.named)
        self._require_clear_header()
        self._require_whole_rows()
        numeric = [self.cells(field) for field in self.fields if not self._is_text(field)]
        self._mark = table.decimal_mark(c for cells in numeric for c in cells[:MARK_ROWS])
        self._mark = self._mark or table.decimal_mark({c for cells in numeric for c in cells})

    def with_rows(self, indices: Sequence[int], what: str | None = None) -> "Sheet":
        part = copy.copy(self)
        part.what, part.fields = what or self.what, dict(self.fields)
        part._use([self.rows[k] for k in indices])
        return part

    def as_hours(self, opens: str, closes: str = "", window: str = "", span: int = 0) -> "Sheet":
        """A table whose times are those of other columns, or of a later span in a cell."""
        part, names = (
            copy.copy(self),
            {"opens": opens, "closes": closes, "window": window, "id": "id"},
        )
        part.fields = {
            field: self.fields[own] for field, own in names.items() if own in self.fields
        }
        part._span = span
        return part

    def _is_text(self, field: str) -> bool:
        known = TABLES[self.what].get(field)
        return field in TEXT_FIELDS or bool(known and known.is_optional and known.holds == TEXT)

    @property
    def is_geographic(self) -> bool | None:
        """None if it has no positions."""
        if "position" in self.fields:
            return not positions.is_planar(self.title("position"))
        return True if "lat" in self.fields else False if "x" in self.fields else None

    def unused(self) -> list[Column]:
        used = set(self.fields.values())
        return [
            c for at, c in enumerate(self.columns) if at not in used and (c.title or any(c.cells))
        ]

    def column(self, field: str) -> Column | None:
        return self.columns[self.fields[field]] if field in self.fields else None

    def title(self, field: str) -> str:
        column = self.column(field) or (field in ("opens", "closes") and self.column("window"))
        return column.title if column else field

    def cells(self, field: str) -> Sequence[str]:
        cells: Sequence[str] = [""] * len(self.rows)
        if column := self.column(field):
            cells = column.cells if field in TEXT_FIELDS else column.set_cells
        if field in ("opens", "closes") and "window" in self.fields:
            spans, end = self.values("window", split_windows), field == "closes"
            own = ((row or [])[self._span : self._span + 1] for row in spans)
            cells = [
                cell or (span[0][end] if span else "")
                for cell, span in zip(cells, own, strict=True)
            ]
        return cells

    def values(self, field: str, read: Callable[[str], Value]) -> list[Value | None]:
        """None for an empty cell. A ValueError is given its row and column."""
        cells, known = self.cells(field), dict[str, Value | None]()
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = read(cell) if cell else None
            except ValueError as error:
                raise self.fault(cells.index(cell), str(error), field) from None
        return [known[cell] for cell in cells]

    def number(self, cell: str) -> float:
        return grid.number(cell, self._mark, self.grid.delimiter)

    def durations(self, field: str) -> list[float | None]:
        unit = units.unit_in(self.title(field), units.TIME)
        return self.values(field, lambda cell: units.duration(cell, unit, self.number))

    def amounts(
        self, field: str, known: units.Units
    ) -> tuple[list[float | None], units.UnitOfMeasure | None]:
        """In the header's unit, or else in the first that a cell names."""
        own = (units.split_unit(cell, known)[1] for cell in dict.fromkeys(self.cells(field)))
        unit = units.unit_in(self.title(field), known) or next(filter(None, own), None)

        def read(cell: str) -> float:
            text, own = units.split_unit(cell, known)
            return units.converted(self.number(text), own, unit)

        return self.values(field, read), unit

    def fault(self, row: int | None, cause: str, field: str | None = None) -> InputError:
        """In a row, or with None in the header."""
        title = self.title(field) if field else ""
        label = f"column {title}" if self.has_header else title
        where = f"{label}: " if field else ""
        return InputError(
            where + cause, (self.header if row is None else self.rows[row]).line, self.file
        )

    def option(self, field: str, column: Column | None = None) -> str:
        """What makes a column this field."""
        key = field if self.what == "orders" else f"{self.what}.{field}"
        title = "HEADER" if self.has_header else "NUMBER"
        if column:
            title = (
                column.title
                if self.has_header and column.title
                else str(self.columns.index(column) + 1)
            )
        return f"--column {shlex.quote(f'{key}={title}')}"

    def seen(self) -> str:
        cells = self.header.cells if self.has_header else self.rows[0].cells
        shown = ", ".join(cell[:40] for cell in cells[:40] if cell)
        return (
            f"its headers are {shown}"
            if self.has_header
            else f"it has no header, and begins {shown}"
        )

    def _use(self, rows: list[Row]) -> None:
        def cells(at: int) -> list[str]:
            return [row.cells[at] if at < len(row.cells) else "" for row in rows]

        self.rows = rows
        titles = enumerate(self.header.cells[: finding.WIDEST])
        self.columns = [Column(t, partial(cells, at), self.has_header) for at, t in titles]

    def _named_column(self, given: Sequence[str]) -> list[int | None]:
        titles = [title.casefold() for title in self.header.cells[: finding.WIDEST]]
        for name in given:
            if not name:
                return [None]
            if name.casefold() in titles:
                return [titles.index(name.casefold())]
            if re.fullmatch("[0-9]{1,3}", name) and 1 <= int(name) <= len(titles):
                return [int(name) - 1]
        return []

    def _is_remark(self, row: Row) -> bool:
        first = next(cell for cell in row.cells if cell)
        if first[0] != "#" and not _TOTAL.fullmatch(first) and row.cells != self.header.cells:
            return False
        axes = (
            self.fields[name]
            for name in ("x", "y", "lat", "lon", "position")
            if name in self.fields
        )
        placed = any(any(row.cells[at : at + 1]) for at in axes)
        if first[0] == "#" and row.cells != self.header.cells:
            skipped = sum(map(bool, row.cells)) == 1 or first.startswith("# ")
        else:
            skipped = row.cells == self.header.cells or not placed or row is self.grid.rows[-1]
        if skipped:
            log.warning("%s: line %d is skipped (%s)", self.what.title(), row.line, first[:40])
        return skipped

    def _require_clear_header(self) -> None:
        folded = [cell.casefold() for cell in self.header.cells]
        for name, at in self.fields.items():
            if folded[at] and folded.count(folded[at]) > 1 and name not in self.named:
                raise self.fault(
                    None,
                    f"there are several columns called {self.header.cells[at]};"
                    " name one by its number, as in"
                    f" {self.option(name).replace('HEADER', str(at + 1))}",
                )
        for one, other in ("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat"):
            if one in self.fields and other not in self.fields:
                raise self.fault(
                    None,
                    f"there is a column for {one} but none for {other}; {self.seen()}."
                    f" Name it with {self.option(other)}",
                )
        if not self.fields and self.what != "orders":
            example = self.option("capacity" if self.what == "vehicles" else "lat")
            cause = f"no column of {self.what} is recognised; {self.seen()}"
            raise self.fault(None, f"{cause}. Name them, as in {example}")

    def _require_whole_rows(self) -> None:
        needed = (at for name, at in self.fields.items() if not TABLES[self.what][name].is_optional)
        width, last = len(self.header.cells), max(needed, default=0)
        for k, row in enumerate(self.rows):
            if len(row.cells) > width and any(row.cells[width:]):
                raise self.fault(
                    k, f"there are more cells than the {width} headers; is a comma not quoted?"
                )
        short = [k for k, row in enumerate(self.rows) if len(row.cells) <= last]
        if self.grid.delimiter and short == [len(self.rows) - 1] != [0]:
            raise self.fault(short[0], "the last row lacks cells; is the file cut off?")
