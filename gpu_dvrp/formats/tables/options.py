"""The options of `read`, and the tables that they name."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpu_dvrp.formats.tables.layout import finding, grid
from gpu_dvrp.formats.tables.layout.grid import Grid
from gpu_dvrp.formats.tables.layout.sheet import Naming, Sheet
from gpu_dvrp.formats.tables.mapping import saved
from gpu_dvrp.formats.tables.mapping.vocabulary import IGNORE, SKILL, TABLES, require_field
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, log
from gpu_dvrp.model.paths import FILES
from gpu_dvrp.travel.roads import source_of

MAPPINGS = ("columns", "sheets")
_ALIASES = {"fleet": "vehicles", "vehicle": "vehicles", "order": "orders", "depot": "depots"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    vehicles: Any = None
    depots: Any = None
    depot: Any = None
    capacity: Any = None
    shift: Any = None
    reload: Any = None
    speed: Any = None
    distances: Any = None
    durations: Any = None
    encoding: str | None = None
    depot_row: Any = None
    date: Any = None
    distance_unit: str | None = None
    duration_unit: str | None = None
    plain: Any = None
    mapping: Any = None
    day: Any = None
    roads: Any = None  # a URL, a map, or what a result has stored
    skip_bad_rows: Any = None
    as_released: bool = False  # read as version 0.2.0 did, to check its results
    columns: Mapping[str, str | int | Sequence[str | int]] = field(default_factory=dict)
    sheets: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in self.columns:
            table, name = _parts(key)
            if table and _ALIASES.get(table, table) not in TABLES:
                raise InputError(f"{table} is not one of the tables {', '.join(TABLES)}")
            require_field(name, [_ALIASES.get(table, table)] if table else TABLES)
        for table in self.sheets.keys() - finding.SHEET_NAMES.keys():
            raise InputError(f"{table} is not one of the tables {', '.join(finding.SHEET_NAMES)}")
        try:
            datetime.date.fromisoformat(str(self.date or "2000-01-01"))
        except ValueError:
            raise InputError(f"the date is year-month-day, not {self.date!r}") from None

    def record(self) -> dict[str, Any]:
        """The options as a result file stores them, so that `check` reads the same day."""
        kept: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name in MAPPINGS:
                texts = {key: _texts(given) for key, given in value.items()}
                kept |= {name: {k: t if t[1:] else t[0] for k, t in texts.items()}} if value else {}
            elif name == "roads":
                kept |= {name: source_of(value)} if finding.is_path(value) else {}
            elif name in FILES:
                kept |= {name: str(Path(value).resolve())} if finding.is_path(value) else {}
            elif isinstance(value, tuple | list):
                kept[name] = ("," if name == "depot" else " - ").join(map(str, value))
            elif value is not None and name != "as_released":
                kept[name] = str(value)
        return kept

    def grid(self, what: str, sheets: Sequence[Grid], file: Any) -> Grid:
        with blame(file):
            chosen = finding.sheet_for(what, sheets, self.sheets.get(what))
        if len(sheets) > 1:
            log.info(
                "%s: the sheet %s; --sheet %s=NAME takes another", what.title(), chosen.name, what
            )
        return chosen

    def sheet(self, what: str, source: Any, sheets: Sequence[Grid] | None = None) -> Sheet:
        file = source if finding.is_path(source) else None
        table = self.grid(what, sheets or finding.grids_of(source, self.encoding), file)
        entries = saved.load(self.mapping) if self.mapping else []
        entries, named = [entry for entry in entries if entry.table == what], self._named(what)
        overruled = {header.casefold() for headers in named.values() for header in headers}
        kept = [entry for entry in entries if entry.header.casefold() not in overruled]
        mapped = [(n, e.header) for e in kept for n in e.fields if n == IGNORE or n not in named]
        for name, header in (pair for pair in mapped if pair[0] != saved.UNDECIDED):
            named[name] = [*named.get(name, ()), header]
        stated = {entry.header: entry.unit for entry in kept if entry.unit}
        naming = Naming(named, stated, bool(entries), bool(self.plain), self.as_released)
        sheet = Sheet(table, what, naming, file)
        for name, header in mapped:
            if name not in (IGNORE, saved.UNDECIDED) and name not in sheet.named:
                cause = f"the mapping takes {name} from a column {header}, and there is none"
                raise sheet.fault(None, f"{cause}; {sheet.seen()}")
        return sheet

    def require_named_columns(self, sheets: Sequence[Sheet]) -> None:
        for key, given in self.columns.items():
            table, name = _parts(key)
            meant = [s for s in sheets if _ALIASES.get(table, table) in ("", s.what)]
            for header in filter(None, _texts(given)):
                taken = ((s, s.ignored if name == IGNORE else {s.named.get(name)}) for s in meant)
                if not any(own & {*sheet.indices([header])} for sheet, own in taken):
                    seen = "".join(f". For the {s.what}, {s.seen()}" for s in meant)
                    raise InputError(f"no table takes a column {header} for {name}{seen}")

    def unit(self, kind: str) -> units.UnitOfMeasure | None:
        name, known = (
            (self.distance_unit, units.LENGTH)
            if kind == "distance"
            else (self.duration_unit, units.TIME)
        )
        if name is not None and name not in known:
            names = dict.fromkeys(unit.name for unit in known.values())
            raise InputError(f"the unit of {kind}s is one of {', '.join(names)}, not {name!r}")
        return known.get(name or "")

    def _named(self, what: str) -> dict[str, list[str]]:
        """A table's own come before those for all. A bare number is meant for the orders."""
        named: dict[str, list[str]] = {}
        for key in sorted(self.columns, key=lambda key: not _parts(key)[0]):
            table, name = _parts(key)
            is_general = name == IGNORE or name.startswith(SKILL)
            if (is_general or name in TABLES[what]) and _ALIASES.get(table, table) in ("", what):
                is_theirs = is_general or (name in TABLES["orders"] and name != "capacity")
                is_elsewhere = not table and what != "orders" and is_theirs
                own = [t for t in _texts(self.columns[key]) if not (is_elsewhere and t.isdigit())]
                if (what, name, table) != ("orders", "capacity", "") or self.vehicles is None:
                    named[name] = named.get(name, []) + own
        return named


class _ShiftOption(Sheet):
    def fault(self, row: int | None, cause: str, field: str | None = None) -> InputError:
        return InputError(f"shift: {cause.removeprefix('shift ')}")


def shift_as_table(text: str) -> Sheet:
    """--shift as a table of one cell, so that it is read with the other times."""
    table = _ShiftOption(grid.from_records(["shift"], [[text]]), "vehicles", Naming({}))
    return table.with_fields({"window": 0}).settled(()).with_rows(range(len(table.rows)), "shift")


def _parts(key: str) -> tuple[str, str]:
    """The table, which may be empty, and the field of a key such as vehicles.opens."""
    table, dot, name = key.partition(".")
    return (table, name) if dot and not key.startswith(SKILL) else ("", key)


def amount(name: str, text: str, known: units.Units) -> tuple[float, units.UnitOfMeasure | None]:
    try:
        number, unit = units.split_unit(text, known)
        return grid.number(number, None), unit
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def depot_position(text: str, geographic: bool) -> dict[str, float]:
    parts = re.findall(r"(?:([a-z]+)\s*=\s*)?([^\s,;=]+)", text.lower())
    try:
        first, second = (grid.number(value, ".") for _, value in parts)
    except ValueError:
        raise InputError(
            f"the depot is X,Y or LAT,LON, not {text!r}; --depot-row takes a row's name"
        ) from None
    swapped = parts[0][0].startswith(("lat", "y")) if parts[0][0] else geographic
    return {"x": second, "y": first} if swapped else {"x": first, "y": second}


def _texts(given: Any) -> list[str]:
    return (
        [str(part) for part in given] or [""] if isinstance(given, list | tuple) else [str(given)]
    )
