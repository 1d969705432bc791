"""Mapping files (format 1): TOML that gives each column of each table its field and its unit."""

import json
import tomllib
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from gpu_dvrp.formats.tables.mapping import vocabulary
from gpu_dvrp.formats.tables.mapping.vocabulary import IGNORE, TABLES
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.bare_times import STYLES
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame, read_text

FORMAT = 1
UNDECIDED = "?"
_PREFACE = f"""\
# The meaning of each column. With --mapping and this file, no column is guessed.
# "{IGNORE}" leaves a column out. So does "{UNDECIDED}", but with a warning until you decide.
# docs/tables.md lists the fields and the units.
format = {FORMAT}
"""


class ColumnMapping(NamedTuple):
    table: str
    header: str  # or the column's number
    fields: tuple[str, ...]  # nearly always one; or IGNORE, or UNDECIDED
    unit: str | None = None
    examples: Sequence[str] = ()


def units_of(table: str, field: str) -> Collection[str]:
    """The units that a field's column may have."""
    spec = TABLES[table].get(field)
    match spec.holds if spec else None, field.rstrip("234"):
        case vocabulary.TIME | vocabulary.SPAN, _:
            return ["clock", *units.TIME, *STYLES]
        case (vocabulary.DURATION, _) | (_, "reload"):
            return units.TIME
        case vocabulary.RATE, _:
            return [f"per {name}" for name in units.TIME]
        case vocabulary.POINT, _:
            return ["lat,lon", "lon,lat", "x,y"]
        case _, "demand" | "pickup" | "capacity":
            return units.LOAD
        case _, "x" | "y" | "max_distance":
            return units.LENGTH
        case _, "distance_cost":
            return [f"per {name}" for name in units.LENGTH]
    return units.SPEED if field == "speed" else ()


def as_lines(columns: Sequence[ColumnMapping]) -> Iterator[str]:
    """For the terminal: each column with its field, and a few values as they were understood."""
    headers, fields = [c.header[:30] for c in columns], [", ".join(c.fields) for c in columns]
    left, middle = (max(map(len, texts), default=0) for texts in (headers, fields))
    for k, column in enumerate(columns):
        if not k or column.table != columns[k - 1].table:
            yield f"Columns of the {column.table}:"
        yield f"  {headers[k]:{left}}  {fields[k]:{middle}}  {', '.join(column.examples)}".rstrip()


def render(columns: Sequence[ColumnMapping]) -> str:
    lines = [_PREFACE.rstrip()]
    for table, own in groupby(columns, lambda column: column.table):
        lines += ["", f"[{table}]"]
        for _, header, fields, unit, examples in own:
            entry = f"field = {_quoted(list(fields) if fields[1:] else fields[0])}"
            entry += f", unit = {_quoted(unit)}" if unit else ""
            remark = "".join(c if c.isprintable() else " " for c in ", ".join(examples))
            lines.append(f"{_quoted(header)} = {{ {entry} }}" + (f"  # {remark}" if remark else ""))
    return "\n".join(lines) + "\n"


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def load(path: PathLike) -> list[ColumnMapping]:
    with blame(path):
        try:
            data = tomllib.loads(read_text(path))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"this is no mapping file: {error}") from None
        if (version := data.pop("format", None)) != FORMAT or version is True:
            raise InputError(f"mapping format {version!r:.40} is unknown; this reads {FORMAT}")
        for table, entries in data.items():
            if table not in TABLES or not isinstance(entries, dict):
                raise InputError(f"{table} is not one of the tables {', '.join(TABLES)}")
        columns = [_column(t, *entry) for t, entries in data.items() for entry in entries.items()]
        holders: dict[tuple[str, str], str] = {}
        for table, header, fields, *_ in columns:
            for field in {*fields} - {IGNORE, UNDECIDED}:
                if (first := holders.setdefault((table, field), header)) != header:
                    raise InputError(f"[{table}] gives the field {field} to {first} and {header}")
        return columns


def _column(table: str, header: str, entry: Any) -> ColumnMapping:
    where, entry = f"[{table}] {header}", {"field": entry} if isinstance(entry, str) else entry
    given = entry.get("field") if isinstance(entry, dict) else None
    fields = tuple(given) if isinstance(given, list) and given else (given,)
    if not all(isinstance(field, str) for field in fields) or entry.keys() - {"field", "unit"}:
        raise InputError(f'{where}: write it like {{ field = "demand", unit = "kg" }}')
    for field in {*fields} - {UNDECIDED}:
        vocabulary.require_field(field, [table], f"{where}: ")
    unit, known = entry.get("unit"), list(units_of(table, fields[0]))
    if unit is not None and unit not in known and fields[0] not in (IGNORE, UNDECIDED):
        usual = dict.fromkeys(units.usual_name(name) for name in known)
        choice = f"is one of {', '.join(usual)}" if known else "cannot be given"
        raise InputError(f"{where}: the unit of {fields[0]} {choice}, not {unit!r:.40}")
    return ColumnMapping(table, header, fields, unit if unit in known else None)
