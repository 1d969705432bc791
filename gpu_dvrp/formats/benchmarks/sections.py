"""Numbered lines, and the `KEY: value` headers and named sections that benchmark files share."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_KEYWORD = re.compile(r"([A-Za-z_][A-Za-z_0-9]*)\s*(:?)\s*(.*)")


class Line(NamedTuple):
    number: int
    text: str

    def fail(self, cause: str) -> InputError:
        return InputError(cause, self.number)

    def real(self, word: str, what: str) -> float:
        if not _NUMBER.fullmatch(word) or not abs(float(word)) <= limits.MAGNITUDE:
            raise self.fail(
                f"{what} must be a number up to {limits.MAGNITUDE:g}, not {word[:40]!r}"
            )
        return float(word)

    def amount(self, word: str, what: str) -> float:
        if (value := self.real(word, what)) < 0:
            raise self.fail(f"{what} cannot be negative, as {word} is")
        return value

    def whole(self, word: str, what: str, least: float = 0) -> int:
        value = self.real(word, what)
        if value != math.floor(value) or value < least:
            raise self.fail(f"{what} must be a whole number, {least:g} or more, not {word}")
        return int(value)

    def words(self, count: int, what: str) -> list[str]:
        words = self.text.split()
        if len(words) != count:
            raise self.fail(f"a row of {what} has {count} values, but this one has {len(words)}")
        return words


def numbered_lines(text: str) -> Iterator[Line]:
    """The lines that are not blank."""
    for number, line in enumerate(text.split("\n"), 1):
        if stripped := line.strip():
            yield Line(number, stripped)


@dataclass
class Sections:
    headers: dict[str, Line] = field(default_factory=dict)  # the text is the value alone
    titles: dict[str, Line] = field(default_factory=dict)
    rows: dict[str, list[Line]] = field(default_factory=dict)
    last: Line = Line(1, "")  # noqa: RUF009 (immutable)
    ended: bool = False

    def header(self, name: str) -> Line:
        if name not in self.headers:
            raise self.last.fail(f"the file ends without a {name} header")
        return self.headers[name]

    def count(self, name: str, least: int = 0) -> int:
        line = self.header(name)
        return line.whole(line.text, name, least)

    def amount(self, name: str, default: float | None = None) -> float:
        if default is not None and name not in self.headers:
            return default
        line = self.header(name)
        return line.amount(line.text, name)

    def section(self, name: str) -> list[Line]:
        if name not in self.rows:
            raise self.last.fail(f"the file ends without a {name}_SECTION; is it cut off?")
        return self.rows[name]

    def by_id(self, name: str, columns: int | None) -> dict[str, tuple[Line, list[str]]]:
        """A section's rows by their first word. With no `columns`, they may have any length."""
        found: dict[str, tuple[Line, list[str]]] = {}
        for line in self.section(name):
            first, *rest = (
                line.text.split() if columns is None else line.words(columns + 1, f"{name}_SECTION")
            )
            key = str(line.whole(first, "an id"))
            if key in found:
                raise line.fail(f"id {key} is already used on line {found[key][0].number}")
            found[key] = line, rest
        return found

    def for_each(
        self, name: str, columns: int | None, ids: Collection[str], optional: Collection[str] = ()
    ) -> dict[str, tuple[Line, list[str]]]:
        """A section that has a row for each of `ids`, and for nothing else but `optional`."""
        found = self.by_id(name, columns)
        for key, (line, _) in found.items():
            if key not in ids and key not in optional:
                raise line.fail(f"{name}_SECTION names {key}, which the file does not define")
        for key in ids:
            if key not in found:
                end = self.rows[name][-1] if self.rows[name] else self.titles[name]
                raise end.fail(f"{name}_SECTION ends without a row for {key}")
        return found

    def refuse_others(self, headers: Collection[str], sections: Collection[str]) -> None:
        """Whatever is not understood might be a constraint."""
        for name, line in self.headers.items():
            if name not in headers:
                raise line.fail(f"the header {name} is not supported")
        for name, line in self.titles.items():
            if name not in sections:
                raise line.fail(f"{name}_SECTION is not supported")


def split_sections(lines: Iterator[Line]) -> Sections:
    parsed = Sections()
    rows: list[Line] | None = None
    for line in lines:
        if line.text.startswith("#"):
            continue
        if parsed.ended:
            raise line.fail("there is more text after EOF")
        parsed.last = line
        keyword = _KEYWORD.fullmatch(line.text)
        name, colon, value = (keyword[1].upper(), keyword[2], keyword[3]) if keyword else ("",) * 3
        if name == "EOF":
            parsed.ended = True
        elif name.endswith("_SECTION") or name == "DEPOTS":
            name = name.removesuffix("_SECTION")
            if name in parsed.rows:
                raise line.fail(f"{name}_SECTION appears twice")
            parsed.titles[name] = line
            rows = parsed.rows[name] = [Line(line.number, value)] if value else []
        elif colon:
            if name in parsed.headers and name != "COMMENT":
                raise line.fail(f"the header {name} appears twice")
            parsed.headers[name] = Line(line.number, value)
        elif rows is None:
            raise line.fail(f"expected a header such as NAME: value, not {line.text[:40]!r}")
        else:
            rows.append(line)
    return parsed
