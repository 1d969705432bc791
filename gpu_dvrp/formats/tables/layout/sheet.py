"""A table whose header has been found, the field of each column, and its cells as values."""

import copy
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import islice
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

from gpu_dvrp.formats.tables.layout import finding, grid
from gpu_dvrp.formats.tables.layout.grid import Grid, Row
from gpu_dvrp.formats.tables.mapping.assignment import POSITIONS, match
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.scores import Candidate
from gpu_dvrp.formats.tables.mapping.vocabulary import IGNORE, PLAIN, TABLES, TEXT
from gpu_dvrp.formats.tables.values import positions, units
from gpu_dvrp.formats.tables.values.times import split_windows
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, log

Value = TypeVar("Value")
TEXT_FIELDS = ("id", "depot", "place")
MARK_ROWS = 2000  # that usually suffice to tell the decimal mark
EXAMPLES = 3
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt|razem)\W*", re.IGNORECASE
)


class Naming(NamedTuple):
    """What the user has said about a table's columns."""

    named: finding.Named
    units: Mapping[str, str] = {}  # by header
    is_mapped: bool = False  # by a mapping file, so that nothing is guessed
    is_plain: bool = False
    as_released: bool = False  # only what version 0.2.0 understood


class Sheet:
    """`fields` gives each field's column. It is empty until `mapping.decision` makes a copy."""

    fields: Mapping[str, int] = MappingProxyType({})
    candidates: Sequence[Candidate] = ()  # all that were scored, for advice
    _mark: str | None = None
    _span = 0  # of those in a cell of windows, the one that is meant

    def __init__(self, table: Grid, what: str, naming: Naming, file: Any = None) -> None:
        self.what, self.file, self.grid = what, file, table
        named, stated, self.is_mapped, self.is_plain, self.as_released = naming
        with blame(file):
            self.header, rows, self.has_header = finding.split_header(table, what, named)
        self.vocabulary = {
            name: field
            for name, field in TABLES[what].items()
            if not (self.is_plain and field.is_optional)
        }
        found = {name: [*self.indices(given)] for name, given in named.items()}
        self.ignored = frozenset(found.pop(IGNORE, ()))
        self.named = {name: own[0] for name, own in found.items() if own}  # None leaves it out
        self._stated = {at: unit for title, unit in stated.items() for at in self.indices([title])}
        # All copies of a table share these notes, which reading its cells fills in.
        self.bad_rows: dict[int, InputError] = {}  # by line
        self.examples: dict[int, list[str]] = {}  # by column, as they were understood
        self.assumed: dict[int, str] = {}  # the unit, by column
        self._use(rows)
        self._use([row for row in rows if not self._is_remark(row)])

    def with_fields(self, fields: Mapping[str, int], span: int = 0) -> "Sheet":
        part = copy.copy(self)
        part.fields, part._span = MappingProxyType(dict(fields)), span
        return part

    def with_rows(self, indices: Sequence[int], what: str | None = None) -> "Sheet":
        part = copy.copy(self)
        part.what = what or self.what
        part._use([self.rows[k] for k in indices])
        return part

    def as_hours(self, opens: str, closes: str = "", window: str = "", span: int = 0) -> "Sheet":
        """A table whose times are those of other columns, or of a later span in a cell."""
        names = {"opens": opens, "closes": closes, "window": window, "id": "id"}
        own = {field: self.fields[name] for field, name in names.items() if name in self.fields}
        return self.with_fields(own, span)

    def settled(self, candidates: Sequence[Candidate]) -> "Sheet":
        """A copy that is ready to be read: it knows its decimal mark."""
        whole = copy.copy(self)
        numeric = [
            c.set_cells for f in self.fields if not self._is_text(f) and (c := self.column(f))
        ]
        mark = self.grid.decimal_mark(c for cells in numeric for c in cells[:MARK_ROWS])
        whole._mark = mark or self.grid.decimal_mark({c for cells in numeric for c in cells})
        whole.candidates = candidates
        return whole

    def _is_text(self, field: str) -> bool:
        known = self.vocabulary.get(field)
        return field in TEXT_FIELDS or not known or (known.is_optional and known.holds == TEXT)

    @property
    def is_geographic(self) -> bool | None:
        """None if it has no positions."""
        if "position" in self.fields:
            return not positions.is_planar(self.unit_text("position"))
        return True if "lat" in self.fields else False if "x" in self.fields else None

    def unused(self, *but_for: str) -> list[Column]:
        """The columns that hold no field, or only one of those named."""
        used = {at for name, at in self.fields.items() if name not in but_for}
        return [
            c for at, c in enumerate(self.columns) if at not in used and (c.title or any(c.cells))
        ]

    def free(self) -> list[Column]:
        """The unused columns that may still be given a field."""
        ignored = [self.columns[at] for at in self.ignored if at is not None]
        columns = [] if self.is_mapped else [c for c in self.unused() if c not in ignored]
        return [column for column in columns if column.sample or self.as_released or not self.rows]

    def index(self, field: str) -> int | None:
        """The column that a field is read from. A window gives both opens and closes."""
        window = self.fields.get("window") if field in ("opens", "closes") else None
        return self.fields.get(field, window)

    def column(self, field: str) -> Column | None:
        return self.columns[self.fields[field]] if field in self.fields else None

    def title(self, field: str) -> str:
        return field if (at := self.index(field)) is None else self.columns[at].title

    def stated_unit(self, field: str) -> str | None:
        return self._stated.get(self.index(field)) if self.index(field) is not None else None

    def unit_text(self, field: str) -> str:
        """The text that names a field's unit: what a mapping file says, or else the header."""
        return f"in ({unit})" if (unit := self.stated_unit(field)) else self.title(field)

    def cells(self, field: str) -> Sequence[str]:
        cells: Sequence[str] = [""] * len(self.rows)
        if column := self.column(field):
            cells = column.cells if field in TEXT_FIELDS else column.set_cells
            cells = cells if self._is_text(field) else column.narrow_cells
        if field in ("opens", "closes") and "window" in self.fields:
            spans, end = self.values("window", split_windows), field == "closes"
            own = ((row or [])[self._span : self._span + 1] for row in spans)
            cells = [
                cell or (span[0][end] if span else "")
                for cell, span in zip(cells, own, strict=True)
            ]
        return cells

    def values(
        self, field: str, read: Callable[[str], Value], unit: str = ""
    ) -> list[Value | None]:
        """None for an empty cell, and for one that raises ValueError, whose row is then bad."""
        cells, known, causes = self.cells(field), dict[str, Value | None](), {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = read(cell) if cell else None
            except ValueError as error:
                causes[cell] = str(error)
        for k, cell in enumerate(cells if causes else ()):
            if cell in causes:
                self.reject(k, causes[cell], field)
        if isinstance(next(filter(None, known.values()), None), int | float):
            numbers = (value for value in known.values() if isinstance(value, int | float))
            self.note(field, (_shown(number, unit) for number in numbers))
        return [known.get(cell) for cell in cells]

    def note(self, field: str, examples: Iterable[str] = (), unit: str | None = None) -> None:
        """Keep for `inspect` how a column's values were understood, or in which unit."""
        if (at := self.index(field)) is not None:
            self.examples |= {at: own} if (own := list(islice(examples, EXAMPLES))) else {}
            self.assumed |= {at: unit} if unit else {}

    def number(self, cell: str) -> float:
        return grid.number(cell, self._mark, self.grid.delimiter)

    def durations(self, field: str) -> list[float | None]:
        unit = units.unit_in(self.unit_text(field), units.TIME)
        self.note(field, unit=unit.name if unit else "min")
        return self.values(field, lambda cell: units.duration(cell, unit, self.number), "min")

    def amounts(
        self, field: str, known: units.Units
    ) -> tuple[list[float | None], units.UnitOfMeasure | None]:
        """In the header's unit, or else in the first that a cell names."""
        own = (units.split_unit(cell, known)[1] for cell in dict.fromkeys(self.cells(field)))
        unit = units.unit_in(self.unit_text(field), known) or next(filter(None, own), None)

        def read(cell: str) -> float:
            text, own = units.split_unit(cell, known)
            return units.converted(self.number(text), own, unit)

        self.note(field, unit=unit.name if unit else None)
        return self.values(field, read, unit.name if unit else ""), unit

    def fault(self, row: int | None, cause: str, field: str | None = None) -> InputError:
        """In a row, or with None in the header."""
        title = self.title(field) if field else ""
        label = f"column {title}" if self.has_header else title
        where = f"{label}: " if field else ""
        return InputError(
            where + cause, (self.header if row is None else self.rows[row]).line, self.file
        )

    def reject(self, row: int, cause: str, field: str | None = None) -> None:
        """Note a bad row, so that all can be reported together. Its first fault is kept."""
        self.bad_rows.setdefault(self.rows[row].line, self.fault(row, cause, field))

    def name_of(self, column: Column) -> str:
        """A column's header, or its number if that would not tell it from the others."""
        same = [c for c in self.columns if c.title.casefold() == column.title.casefold()]
        is_clear = self.has_header and column.title and len(same) == 1
        return column.title if is_clear else str(self.columns.index(column) + 1)

    def option(self, field: str, column: Column | None = None) -> str:
        """What makes a column this field."""
        key = field if self.what == "orders" else f"{self.what}.{field}"
        title = self.name_of(column) if column else "HEADER" if self.has_header else "NUMBER"
        return f"--column {shlex.quote(f'{key}={title}')}"

    def seen(self) -> str:
        cells = self.header.cells if self.has_header else self.rows[0].cells
        shown = ", ".join(cell[:40] for cell in cells[:40] if cell)
        start = "its headers are" if self.has_header else "it has no header, and begins"
        return f"{start} {shown}"

    def indices(self, given: Sequence[str]) -> Iterable[int | None]:
        """The columns with these headers or numbers, where there are such. None for no name."""
        titles = [title.casefold() for title in self.header.cells[: finding.WIDEST]]
        for name in given:
            if not name:
                yield None
            elif name.casefold() in titles:
                yield titles.index(name.casefold())
            elif re.fullmatch("[0-9]{1,3}", name) and 1 <= int(name) <= len(titles):
                yield int(name) - 1

    def _use(self, rows: list[Row]) -> None:
        def cells(at: int) -> list[str]:
            return [row.cells[at] if at < len(row.cells) else "" for row in rows]

        self.rows = rows
        titles = enumerate(self.header.cells[: finding.WIDEST])
        self.columns = [Column(t, partial(cells, at), self.has_header) for at, t in titles]

    def _is_remark(self, row: Row) -> bool:
        first = next(cell for cell in row.cells if cell)
        if row.cells == self.header.cells:
            skipped = True
        elif first[0] == "#":
            skipped = sum(map(bool, row.cells)) == 1 or first.startswith("# ")
        else:
            is_total = _TOTAL.fullmatch(first)
            skipped = bool(is_total) and (row is self.grid.rows[-1] or not self._is_placed(row))
        if skipped:
            log.warning("%s: line %d is skipped (%s)", self.what.title(), row.line, first[:40])
        return skipped

    def _is_placed(self, row: Row) -> bool:
        named = {name: at for name, at in self.named.items() if at is not None}
        found = match(self.columns, PLAIN[self.what], named)
        axes = (found[name] for form in POSITIONS for name in form if name in found)
        return any(any(row.cells[at : at + 1]) for at in axes)


def _shown(value: float, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.9g} {unit}".strip()
