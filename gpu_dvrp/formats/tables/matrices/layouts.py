"""A matrix in a table: square, with or without labels, or as rows of from, to and value."""

import math
import unicodedata
from collections import Counter
from collections.abc import Mapping
from itertools import dropwhile
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.layout.grid import Grid, Row
from gpu_dvrp.formats.tables.mapping.columns import UNSET, Column, is_of
from gpu_dvrp.formats.tables.mapping.vocabulary import NUMBER
from gpu_dvrp.formats.tables.mapping.words import words_of
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.travel import Floats

_NO_WAY = UNSET | {"nan", "inf", "infinity", "∞", "#n/a"}
_ENDS = (
    {*"from origin source src start von de desde da van i".split()},
    {*"to destination dest dst target end nach bis vers hasta a naar j".split()},
)
_KINDS = {"distance": ({"distance"}, units.LENGTH), "duration": ({"duration", "time"}, units.TIME)}


class Matrix(NamedTuple):
    """A matrix with what its file says about its rows."""

    values: Any
    labels: list[str] | None = None
    unit: units.UnitOfMeasure | None = None
    other_labels: list[str] | None = None  # from a second row and column of labels
    off_road: Mapping[int, str] = {}  # by row, why an address far from any road is rejected


def matrices_in(table: Grid, kind: str) -> dict[str, Matrix]:
    rows = _body(table)
    words = [{*words_of(cell)} for cell in rows[0].cells[:20]]
    ends = [next((k for k, own in enumerate(words) if own & end), None) for end in _ENDS]
    width = len(rows[0].cells)
    is_square = [row.cells[0] for row in rows[1:]] == rows[0].cells[1:] or ends[0] == ends[1]
    if None not in ends and not is_square and 2 < width < 20 and not _is_numeric(rows):
        return _from_pairs(table, rows[0], rows[1:], (ends[0] or 0, ends[1] or 0), kind)
    if width == 3 and len(rows) > 4:
        has_header = not is_of(NUMBER, rows[0].cells[2])
        header = rows[0] if has_header else Row(1, ["", "", ""])
        return _from_pairs(table, header, rows[has_header:], (0, 1), kind)
    return {kind: _from_square(table, rows)}


def _is_numeric(rows: list[Row]) -> bool:
    """As below labels such as "start" and "end" along the top alone."""
    return len(rows) == len(rows[0].cells) + 1 and all(
        r.cells[k : k + 1] == ["0"] for k, r in enumerate(rows[1:])
    )


def _body(table: Grid) -> list[Row]:
    """The rows without titles above them, and without the empty column of a closing separator."""
    rows = [row for row in table.rows if len(row.cells) > 1 or len(table.rows) == 1]
    if not rows:
        raise InputError("a matrix has rows of numbers between commas, semicolons or tabs", 1)
    rows = list(dropwhile(lambda row: not any(row.cells[1:]) and row.cells[0] != "0", rows)) or rows
    if len(rows) > 1 and not any(row.cells[-1] for row in rows):
        return [row._replace(cells=row.cells[:-1]) for row in rows]
    return rows


def _from_square(table: Grid, rows: list[Row]) -> Matrix:
    """Read a square matrix, with labels along the top, the left, both or neither."""
    limits.require_at_most(len(rows) - 1, limits.MATRIX_PLACES, "places in a matrix")
    top, left, line = rows[0].cells, [row.cells[0] for row in rows], rows[0].line
    labels, other_labels, skip, columns = None, None, 0, None
    # A name on both sides shows labels even if a row of totals or a column of notes is too many.
    names = {name for name in {*top[1:]} & {*left[1:]} if name.lower() not in _NO_WAY}
    has_corner = all(len(row.cells) <= len(top) for row in rows)
    has_both = has_corner and not all(is_of(NUMBER, name) for name in names)
    if len(top) == len(rows) - 1 and not has_both:
        lacks_a_column = all(r.cells[k : k + 1] == ["0"] for k, r in enumerate(rows[:-1]))
        if lacks_a_column and len(top) > 1 and rows[-1].cells[-1] != "0":
            raise InputError(f"{len(top)} entries in a matrix of {len(rows)} rows", line)
        labels, rows = top, rows[1:]
        if all(len(row.cells) > len(top) for row in rows):  # with no corner cell, as R writes it
            labels, skip, columns = left[1:], 1, _rows_of_columns(top, left[1:], line)
    elif len(top) == len(rows) + 1 and not (has_both or any(is_of(NUMBER, n) for n in left[1:])):
        labels, skip = left, 1
    elif not top[0][:1].isdigit() and not _has_dashed_diagonal(rows):
        if _has_two_label_rows(rows):
            (labels, other_labels, columns), skip = _two_labels(rows), 2
        else:
            labels, columns, skip = left[1:], _rows_of_columns(top[1:], left[1:], line), 1
        rows = rows[skip:]
    if labels and len(set(labels)) < len(labels):
        [(label, _)] = Counter(labels).most_common(1)
        cause = f"the label {label} is used twice" if label else "several labels are empty"
        raise InputError(cause, line)
    mark = table.decimal_mark(cell for row in rows[:50] for cell in row.cells[skip:])
    values = np.zeros((len(rows), len(rows)))
    for k, (line, cells) in enumerate(rows):
        missing = 0 if table.delimiter else len(rows) + skip - len(cells)
        cells = cells[skip:] + [""] * missing
        if len(cells) != len(rows):
            raise InputError(f"{len(cells)} entries in a matrix of {len(rows)} rows", line)
        cells[columns.index(k) if columns else k] = "0"
        values[k, columns or slice(None)] = _entries(cells, mark, table, line, skip)
    return Matrix(_mirrored(values), labels, other_labels=other_labels)


def _has_two_label_rows(rows: list[Row]) -> bool:
    """Whether the corner is two cells wide and high, with neither a place nor an entry in it."""
    if len(rows) < 4 or min(len(row.cells) for row in rows) < 2:
        return False
    title, corner = rows[0].cells[1].casefold(), rows[1].cells[1].lower()
    is_place = corner in _NO_WAY or title in {row.cells[0].casefold() for row in rows[1:]}
    return not is_of(NUMBER, corner) and not (title and is_place)


def _two_labels(rows: list[Row]) -> tuple[list[str], list[str] | None, list[int] | None]:
    """The labels, the other labels if they too tell the places apart, and each column's row."""
    tops = [row.cells[2:] for row in rows[:2]]
    lefts = [[row.cells[k] for row in rows[2:]] for k in (0, 1)]
    if sorted(tops[0]) == sorted(lefts[1]) != sorted(lefts[0]):
        tops.reverse()
    distinct = [k for k in (0, 1) if len(set(lefts[k])) == len(lefts[k])] or [0]
    columns, *others = (_rows_of_columns(tops[k], lefts[k], rows[k].line) for k in distinct)
    if others and others != [columns]:
        raise InputError(
            "the two rows of labels are not paired as the two columns are", rows[1].line
        )
    return lefts[distinct[0]], lefts[1] if others else None, columns


def _has_dashed_diagonal(rows: list[Row]) -> bool:
    corner = rows[0].cells[0]
    return corner != "" and corner.lower() in _NO_WAY and is_of(NUMBER, rows[0].cells[-1])


def _rows_of_columns(top: list[str], left: list[str], line: int) -> list[int] | None:
    """For each column, the row of the same place; None if they come in the same order."""
    if top == left:
        return None
    rows = {_folded(label): k for k, label in enumerate(left)}
    columns = [rows.get(_folded(label), -1) for label in top]
    if sorted(columns) != list(range(len(left))):
        odd = odd_label({"the rows": left, "the columns": top})
        if all(is_of(NUMBER, label) for label in top):
            odd += "; a matrix with no labels begins with 0"
        raise InputError(f"the labels of the rows and of the columns differ: {odd}", line)
    return columns


def _folded(label: str) -> str:
    """A label regardless of case, of how accents and digits are encoded, and of a final `.0`."""
    return unicodedata.normalize("NFC", grid.narrow(label).casefold()).removesuffix(".0")


def odd_label(sides: dict[str, list[str]]) -> str:
    """Name a label that one of two lists has more often than the other."""
    for (side, own), other in zip(sides.items(), reversed(sides.values()), strict=True):
        surplus = Counter(map(_folded, own)) - Counter(map(_folded, other))
        for label in (label for label in own if _folded(label) in surplus):
            return f"only {side} have {'a second ' if label in other else ''}{label[:40]!r}"
    return "they are spelt differently, as in upper and lower case"


def _from_pairs(
    table: Grid, header: Row, rows: list[Row], ends: tuple[int, int], kind: str
) -> dict[str, Matrix]:
    """Read rows of from, to and value. One table may give both distances and durations."""
    if short := [row for row in rows if len(row.cells) < len(header.cells) and table.delimiter]:
        raise InputError("this row lacks cells", short[0].line)
    rows = [row._replace(cells=row.cells + [""] * len(header.cells)) for row in rows]
    for line in (row.line for row in rows if not all(row.cells[e] for e in ends)):
        log.warning("Matrix: line %d is skipped, as it does not name two places", line)
    if not (rows := [row for row in rows if all(row.cells[e] for e in ends)]):
        raise InputError("no row below this header names two places", header.line)
    places = {
        label: k for k, label in enumerate(dict.fromkeys(r.cells[e] for r in rows for e in ends))
    }
    limits.require_at_most(len(places), limits.MATRIX_PLACES, "places in a matrix")
    others = {at: Column(title) for at, title in enumerate(header.cells) if at not in ends}
    holding = {
        own: at
        for own, (topics, known) in _KINDS.items()
        for at, column in reversed(others.items())
        if column.topics & topics or (not column.topics and column.title.lower() in known)
    }
    if not holding:
        holding = {kind: max(others)}
    if kind not in holding:
        raise InputError(
            f"no column holds {kind}s; its headers are {', '.join(header.cells)}", header.line
        )
    found = {}
    for own, at in holding.items():
        values = np.full((len(places),) * 2, math.nan)
        mark = table.decimal_mark(r.cells[at] for r in rows[:5000])
        for line, cells in rows:
            pair = tuple(places[cells[e]] for e in ends)
            [value] = _entries(cells[at : at + 1], mark, table, line, at)
            if values[pair] != value and not math.isnan(values[pair]):
                raise InputError(
                    f"the way from {cells[ends[0]]} to {cells[ends[1]]} is given twice", line
                )
            values[pair] = value
        title, known = header.cells[at], _KINDS[own][1]
        found[own] = Matrix(
            _mirrored(values), list(places), units.unit_in(title, known) or known.get(title.lower())
        )
    return found


def _entries(cells: list[str], mark: str | None, table: Grid, line: int, first: int) -> list[float]:
    entries = []
    for at, cell in enumerate(cells, first + 1):
        try:
            entries.append(grid.number(cell, mark, table.delimiter))
        except ValueError as error:
            if grid.narrow(cell).lower() not in _NO_WAY:
                raise InputError(f"column {at}: {error}", line) from None
            entries.append(math.nan)
    return entries


def _mirrored(values: Floats) -> Floats:
    """If no pair is given in both directions, the matrix is one half of a symmetric one."""
    given = ~np.isnan(values)
    np.fill_diagonal(given, False)
    if not given.any() or (given & given.T).any():
        return values
    log.info("The matrix gives each pair once, so the way back is taken to be the same")
    return np.where(given, values, values.T)
