"""CSV, TSV, Markdown and JSON lists as rows of text cells, and numbers as people write them."""

import csv
import datetime
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import parse_json

DELIMITERS = ",;\t|"
MOST_ROWS = limits.ORDERS + 1000  # with titles and notes
MOST_COLUMNS = limits.MATRIX_PLACES + 1
_SAMPLE_ROWS = 60
_GROUPING = re.compile("[ '\u00a0\u2019\u202f\u2009](?=[0-9]{3}(?![0-9]))")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\ufeff")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_FULL_WIDTH |= {ord(wide): ord(plain) for wide, plain in ("\u3000 ", "\u2212-", "\u301c~")}
# The line below a Markdown header. A row such as -|-|- is one of empty cells.
_RULE = re.compile(r"^(?=.*[|+])(?=.*(--|:-|-:)| *\|.*-.*\| *$)[-|:+ ]+$", re.MULTILINE)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Grid:
    rows: list[Row]  # none is empty
    delimiter: str = ""  # empty for typed cells, whose numbers have a point
    name: str = ""  # of a workbook's sheet

    def decimal_mark(self, cells: Iterable[str]) -> str | None:
        """What these numeric cells show the decimal mark to be; None if they leave it open."""
        if not self.delimiter:
            return "."
        marks = Counter(mark for cell in cells if (mark := _evident_mark(cell)))
        return marks.most_common(1)[0][0] if marks else None


def narrow(cell: str) -> str:
    """A number or time with its full-width digits and signs made ASCII."""
    return cell if cell.isascii() else cell.translate(_FULL_WIDTH)


def _evident_mark(cell: str) -> str | None:
    cell = _GROUPING.sub("", narrow(cell))
    if not re.fullmatch(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?", cell):
        return None
    marks = re.findall("[.,]", cell)
    if not marks or re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return str(marks[-1])


def number(cell: str, mark: str | None, delimiter: str = "") -> float:
    """Parse a number with this decimal mark, or raise ValueError with the cause."""
    text = cell
    if not (text.isascii() and text.isdigit()) and not (mark == "." and _PLAIN.fullmatch(text)):
        text = _GROUPING.sub("", narrow(cell))
        if mark is None:
            unclear = "," if delimiter != ";" else ",."
            if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[{unclear}]\d{{3}}", text):
                raise ValueError(
                    f"{cell} may be a decimal or thousands; drop the mark or add a digit"
                )
            mark = _evident_mark(text) or "."
        grouping = "," if mark == "." else "."
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark}\d*)?", text):
            text = text.replace(grouping, "")
        elif grouping in text and _PLAIN.fullmatch(text.replace(",", ".")):
            text = text.replace(",", ".")  # it cannot be a group of thousands
        text = text.replace(mark, ".")
    if not _PLAIN.fullmatch(text) or not abs(value := float(text)) <= limits.MAGNITUDE:
        raise ValueError(f"{cell[:40]!r} is not a number up to {limits.MAGNITUDE:g}")
    return value


def from_text(text: str) -> Grid:
    """The table in a text: a JSON list, a Markdown table, or cells between delimiters."""
    text = re.sub(r"(?m)^```\w*$", "", text) if text.lstrip().startswith("```") else text
    if re.match(r"\s*\[\s*([{[]|\]\s*$)", text):
        return _from_json(parse_json(text))
    declared = re.match(r'"?sep=(.)"?\n', text)
    delimiter = declared[1] if declared else max(DELIMITERS, key=lambda d: _evidence(text, d))
    if delimiter not in DELIMITERS + " :":
        raise InputError(f"{delimiter!r} cannot separate columns", 1)
    if delimiter == "|" and (rule := _RULE.search(text[:20_000])):
        return Grid(filled_rows(_markdown_rows(text, rule[0])), delimiter)
    if not declared and _evidence(text, delimiter)[0] < 2 <= _evidence(text, " ")[0]:
        numbers = re.search(r"^ *\S*( +[-+.\d]+){2}", text[:4000], re.MULTILINE)
        if numbers or re.search(r"^ *[-+.\d]+ +[-+.\d]+ *$", text[:4000], re.MULTILINE):
            delimiter, text = " ", re.sub(r"(?m)^ +| +$", "", text)  # columns set by spaces
    rows = islice(_split(text, delimiter), int(bool(declared)), None)
    return Grid(filled_rows(rows), delimiter)


def _from_json(entries: list[Any]) -> Grid:
    """A list of records or of rows. The first entry counts as line 2, below the bracket."""
    if entries and all(isinstance(entry, dict) for entry in entries):
        records = [dict(_flattened(entry)) for entry in entries]
        header = dict.fromkeys(name for record in records for name in record)
        return from_records(header, (map(record.get, header) for record in records))
    if not entries or not all(isinstance(entry, list) for entry in entries):
        raise InputError("a table in JSON is a list of one or more records, or a list of lists")
    return Grid(from_records([], entries).rows[1:])


def _flattened(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """A record's cells by header. Each part of an inner record has its own, as `window start`."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from ((f"{name} {part}", inner) for part, inner in value.items())
        else:
            yield name, _listed(value) if isinstance(value, list) else value


def _listed(parts: list[Any]) -> str:
    """A list as one cell: a pair of numbers or times in brackets, and others between semicolons."""
    if any(isinstance(inner, list) for part in parts if isinstance(part, list) for inner in part):
        raise InputError("lists in a record are nested too deeply")
    texts = [_listed(part) if isinstance(part, list) else as_text(part) for part in parts]
    is_pair = len(texts) == 2 and all(
        re.fullmatch(r"-?\d[\d.]*|[\d-]+[T ]\S+|\d+:[\d:]+", t) for t in texts
    )
    return f"[{', '.join(texts)}]" if is_pair else "; ".join(texts)


def _markdown_rows(text: str, rule: str) -> Iterator[Row]:
    """The rows between bars, without the prose around them and the marks of bold type and code."""
    for line, row in enumerate(text.split("\n"), 1):
        if "|" in row and not _RULE.match(row):
            if row[0] == "|" or rule.lstrip()[0] in "|+":  # otherwise an outer cell is empty
                row = re.sub(r"^\||(?<!\\)\|$", "", row.strip())
            cells = re.split(r"(?<!\\)\|", row)
            plain = (re.sub(r"^(\*\*|`)(.+)\1$", r"\2", cell.strip()) for cell in cells)
            yield Row(line, [cell.replace("\\|", "|") for cell in plain])


def _split(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if "expected after" in str(error) and strict:  # text after a closing quote is harmless
            yield from (row for row in _split(text, delimiter, False) if row.line >= line)
        else:
            raise InputError(
                f"a quoted cell does not end, or is too long ({error})", line
            ) from None


def _evidence(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows a delimiter cuts into equally many cells, and how many."""
    try:
        rows = list(islice(_split(text[:200_000], delimiter, False), _SAMPLE_ROWS))
    except InputError:
        return 0, 0
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def from_records(header: Iterable[Any], records: Iterable[Iterable[Any]]) -> Grid:
    rows = (Row(line, list(map(as_text, cells))) for line, cells in enumerate(records, 2))
    return Grid([Row(1, list(map(as_text, header))), *filled_rows(rows)])


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value).removesuffix(".0")


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    kept: list[Row] = []
    for line, cells in rows:
        limits.require_at_most(len(cells), MOST_COLUMNS, "columns", line)
        cells = [(c if c.isascii() else c.translate(_INVISIBLE)).strip() for c in cells]
        if any(cells):
            kept.append(Row(line, cells))
            if len(kept) > MOST_ROWS:
                raise InputError(f"there are more rows than the limit of {limits.ORDERS:,}", line)
    return kept
