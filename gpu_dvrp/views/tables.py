"""Records as CSV, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

Records = Sequence[Mapping[str, Any]]

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {"[": "{[}", "*": "{*}", "\n": " "}
_LATEX["±"] = r"$\pm$"
_LATEX |= {
    char: f"\\text{name}{{}}"
    for char, name in zip(
        "\\~^<>|", "backslash asciitilde asciicircum less greater bar".split(), strict=True
    )
}


class Verbatim(str):
    """A column's name that is the user's own text, and is shown as it is."""


class Number(str):
    """A number that is already written out. It is aligned like any other."""


class BestNumber(Number):
    """One that is set in bold."""


def printable(text: str) -> str:
    """Replace the characters that would steer a terminal or break XML."""
    return re.sub("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def inert(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return (
        f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value
    )


def shown(value: Any) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:.2f}" if abs(value) >= 1 or value == 0 else f"{value:.3g}"


def heading(name: str) -> str:
    if isinstance(name, Verbatim):
        return name
    return name.replace("_percent", " %").replace("_", " ")


def as_csv(records: Records, columns: Iterable[str] = ()) -> str:
    text = io.StringIO()
    writer = csv.writer(text)  # its CRLF line ends make it quote both characters inside a cell
    writer.writerow(map(inert, records[0] if records else columns))
    writer.writerows(map(inert, record.values()) for record in records)
    return text.getvalue()


def as_markdown(records: Records) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.splitlines()))

    header, *rows = _cells(records, escape, "**{}**")
    rule = ["--:" if numeric else "---" for numeric in _numeric(records)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def as_latex(records: Records) -> str:
    cells = _cells(
        records, lambda text: "".join(_LATEX.get(char, char) for char in text), r"\textbf{{{}}}"
    )
    header, *rows = (" & ".join(row) + r" \\" for row in cells)
    layout = "".join("r" if numeric else "l" for numeric in _numeric(records))
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _cells(records: Records, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    def cell(value: Any) -> str:
        text = escape(shown(value))
        return bold.format(text) if isinstance(value, BestNumber) else text

    header = [escape(heading(name)) for name in records[0]]
    return [header, *(list(map(cell, record.values())) for record in records)]


def _numeric(records: Records) -> list[bool]:
    def is_text(value: Any) -> bool:
        return isinstance(value, str) and not isinstance(value, Number)

    return [not any(is_text(record[name]) for record in records) for name in records[0]]


FORMATS: dict[str, Callable[[Records], str]] = {
    "csv": as_csv,
    "markdown": as_markdown,
    "latex": as_latex,
}
SUFFIXES = {".csv": "csv", ".md": "markdown", ".tex": "latex"}
