"""Distance and duration matrices: a table, a .npy file, an array, or an OSRM table reply."""

import io
import warnings
from itertools import dropwhile
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.formats import grid
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, decode, read_bytes
from gpu_dvrp.model.result import parse_json
from gpu_dvrp.model.travel import Floats, valid_matrix

OSRM = {"distance": ("distances", 1000), "duration": ("durations", 60)}  # to km and minutes


class Matrix(NamedTuple):
    values: Floats
    labels: list[str] | None = None
    metric: bool = False  # known to be in kilometres or minutes


def read_matrices(source: Any, kind: str) -> dict[str, Matrix]:
    """By kind, "distance" or "duration". An OSRM reply gives each that it holds."""
    if not (isinstance(source, str) or hasattr(source, "__fspath__")):
        return {kind: Matrix(valid_matrix(source, kind))}
    with blame(source):
        data = read_bytes(source)
        if data.startswith(b"\x93NUMPY"):
            with warnings.catch_warnings(action="ignore"):  # NumPy's, about old headers
                return {kind: Matrix(valid_matrix(_array(data), kind))}
        if data[:40].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
            return _osrm(parse_json(decode(data)))
        values, labels = _table(grid.from_bytes(data))
        return {kind: Matrix(valid_matrix(values, kind), labels)}


def _array(data: bytes) -> Any:
    try:
        file = io.BytesIO(data)
        first = np.lib.format.read_magic(file)[0] == 1
        header = (
            np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        )
        shape, _, kind = header(file)
        if len(shape) != 2 or kind.kind not in "iuf":
            raise InputError(f"a matrix is a square table of numbers, not {shape} of {kind}")
        limits.require_at_most(max(shape), limits.MATRIX_PLACES, "places in a matrix")
        return np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # a damaged header fails in NumPy's tokenizer, parser or reader
        raise InputError(f"this .npy file is damaged ({error})") from None


def _osrm(reply: Any) -> dict[str, Matrix]:
    found = {
        kind: Matrix(valid_matrix(reply[key], kind) / unit, metric=True)
        for kind, (key, unit) in OSRM.items()
        if key in reply
    }
    if not found or reply.get("code", "Ok") != "Ok":
        raise InputError('this is no successful OSRM table reply with "durations" or "distances"')
    return found


def _body(table: grid.Grid) -> list[grid.Row]:
    """The rows without titles above them, and without the empty column of a closing separator."""
    rows = [row for row in table.rows if len(row.cells) > 1 or len(table.rows) == 1]
    if not rows:
        raise InputError("a matrix has rows of numbers between commas, semicolons or tabs", 1)
    rows = list(dropwhile(lambda row: not any(row.cells[1:]), rows)) or rows
    if len(rows) > 1 and not any(row.cells[-1] for row in rows):
        return [row._replace(cells=row.cells[:-1]) for row in rows]
    return rows


def _rows_of_columns(top: list[str], left: list[str], line: int) -> list[int] | None:
    """For each column, the row of the same place; None if they come in the same order."""
    if top == left:
        return None
    rows = {label.casefold(): k for k, label in enumerate(left)}
    columns = [rows.get(label.casefold(), -1) for label in top]
    if sorted(columns) != list(range(len(left))):
        raise InputError("the labels of the rows and of the columns differ", line)
    return columns


def _table(table: grid.Grid) -> tuple[Floats, list[str] | None]:
    """With the same labels along the top and the left, along the top only, or with none."""
    rows = _body(table)
    limits.require_at_most(len(rows) - 1, limits.MATRIX_PLACES, "places in a matrix")
    top, left = rows[0].cells, [row.cells[0] for row in rows]
    labels, skip, columns = None, 0, None
    if len(top) == len(rows) - 1:
        labels, rows = top, rows[1:]
    elif top[0][:1] not in tuple("0123456789"):
        columns = _rows_of_columns(top[1:], left[1:], rows[0].line)
        labels, rows, skip = left[1:], rows[1:], 1
    if labels and len(set(labels)) < len(labels):
        raise InputError("a label is used twice", table.rows[0].line)
    mark = table.decimal_mark(cell for row in rows[:50] for cell in row.cells[skip:])
    values = np.zeros((len(rows), len(rows)))
    for k, (line, cells) in enumerate(rows):
        if len(cells) - skip != len(rows):
            raise InputError(f"{len(cells) - skip} entries in a matrix of {len(rows)} rows", line)
        for at, cell in enumerate(cells[skip:]):
            to = columns[at] if columns else at
            try:
                values[k, to] = 0 if to == k else grid.number(cell, mark, table.delimiter)
            except ValueError as error:
                raise InputError(f"column {at + skip + 1}: {error}", line) from None
    return values, labels
