"""The visible sheets of XLSX and XLS files as grids, with merged cells filled."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from gpu_dvrp.formats.tables.layout.grid import Grid, Row, as_text, filled_rows, from_text
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import decode

MARKS = _XLSX, _XLS = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# A time from 24:00 on is stored as a date just after the epoch. By year, the epoch's day of month.
_EPOCH_DAYS = {"1899": 30, "1900": 0, "1904": 1}
_EARLY_DATE = re.compile(r"(1899(?=-12-3)|190[04](?=-01))-\d\d-(\d\d)T(\d\d)(:[\d:.]+)")
_CLOCK_TIME = re.compile(r"(0?[4-9]|[12]\d):\d\d")  # an earlier one may be a duration
_END_OF_NIGHT = 30  # in hours
Span = tuple[int, int, int, int]  # left, top, right and bottom, counted from 1


def grids_in(data: bytes, encoding: str | None = None) -> list[Grid]:
    """A workbook's sheets that hold anything, or the one table of a text file."""
    if not data.startswith(MARKS):
        return [from_text(decode(data, encoding))]
    kind, sheets = ("XLSX", _xlsx) if data.startswith(_XLSX) else ("XLS", _xls)
    try:
        with warnings.catch_warnings(action="ignore"):
            grids = [grid for grid in sheets(data) if grid.rows]
    except InputError:
        raise
    except Exception as error:  # zip, XML, openpyxl and xlrd each have errors of their own
        locked = "; is it protected by a password?" if kind == "XLS" else ""
        raise InputError(f"this is not a readable {kind} file ({error}){locked}") from None
    if not grids:
        raise InputError("the workbook is empty")
    return grids


def _xlsx(data: bytes) -> Iterator[Grid]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    limits.require_at_most(size, limits.FILE_BYTES, "unpacked bytes")
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached)
        for cached in (True, False)
    )
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state == "visible":
            with sheet._get_source() as source:  # openpyxl's streaming reader skips merged cells
                xml = source.read()
            rows = filled_rows(_xlsx_rows(sheet, twin if _FORMULA.search(xml) else None))
            spans = (range_boundaries(span.decode()) for span in _MERGED.findall(xml))
            yield Grid(_unmerged(_past_midnight(rows), spans), name=sheet.title)


def _xlsx_rows(values: Any, formulas: Any) -> Iterator[Row]:
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some writers state a wrong size
    twin_rows = formulas.rows if formulas else iter(())
    for line, cells in enumerate(values.rows, 1):
        texts = []
        for cell, twin in zip(cells, next(twin_rows, cells), strict=True):
            # A formula that was never calculated must not pass for an empty cell.
            unset = cell.value is None and twin.data_type == "f" and cell.data_type != "str"
            texts.append(_shown(twin.value if unset else cell.value, cell.number_format or ""))
        yield Row(line, texts)


def _xls(data: bytes) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        value = cell.value
        layout = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        if cell.ctype == xlrd.XL_CELL_DATE and (value < 2 or "[h" in layout.lower()):
            value = datetime.timedelta(days=value)  # a time, or the hours of a night
        elif cell.ctype == xlrd.XL_CELL_DATE:
            value = xlrd.xldate_as_datetime(value, book.datemode)
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code[value]
        return _shown(value, layout)

    for sheet in book.sheets():
        if not sheet.visibility:
            rows = filled_rows(
                Row(k + 1, list(map(text, sheet.row(k)))) for k in range(sheet.nrows)
            )
            spans = (
                (left + 1, top + 1, right, end) for top, end, left, right in sheet.merged_cells
            )
            yield Grid(_unmerged(_past_midnight(rows), spans), name=sheet.name)


def _shown(value: Any, layout: str) -> str:
    """As the cell shows it, where that carries meaning: leading zeros, or a date with no time."""
    at_midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    text = as_text(value.date() if at_midnight and "h" not in layout.lower() else value)
    return text.zfill(len(layout)) if text.isdigit() and set(layout) == {"0"} else text


def _past_midnight(rows: list[Row]) -> list[Row]:
    """Turn dates such as 1900-01-01 1:30 into the times that they stand for, here 25:30.

    They stay dates if they reach into the day and no clock time is beside them, because programs
    also put that date before any time that lacks one.
    """
    cells = {cell for row in rows for cell in row.cells}
    hours = {
        found: 24 * (int(found[2]) - _EPOCH_DAYS[found[1]]) + int(found[3])
        for found in filter(None, map(_EARLY_DATE.fullmatch, cells))
    }
    if not hours or (
        max(hours.values()) > _END_OF_NIGHT and not any(map(_CLOCK_TIME.match, cells))
    ):
        return rows
    times = {found[0]: f"{hour}{found[4]}" for found, hour in hours.items()}
    return [Row(line, [times.get(cell, cell) for cell in own]) for line, own in rows]


def _unmerged(rows: list[Row], spans: Iterable[Span]) -> list[Row]:
    """A value holds for each row that it spans. Across columns it stays one, as titles are."""
    lines = {row.line: row.cells for row in rows}
    for left, top, _, bottom in spans:
        if value := "".join(lines.get(top, [])[left - 1 : left]):
            for line in range(top + 1, min(bottom, rows[-1].line) + 1):
                if cells := lines.get(line):
                    cells += [""] * (left - len(cells))
                    cells[left - 1] = value
    return rows
