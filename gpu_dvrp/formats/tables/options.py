"""The options of `read`, and the tables that they name."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpu_dvrp.formats.tables.layout import finding, grid
from gpu_dvrp.formats.tables.layout.grid import Grid
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.vocabulary import TABLES
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, log
from gpu_dvrp.model.paths import FILES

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
    columns: Mapping[str, str | int | Sequence[str | int]] = field(default_factory=dict)
    sheets: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in self.columns:
            table, _, name = key.rpartition(".")
            tables = [TABLES.get(_ALIASES.get(table, table), {})] if table else TABLES.values()
            if not (known := {name: None for fields in tables for name in fields}):
                raise InputError(f"{table} is not one of the tables {', '.join(TABLES)}")
            if name not in known:
                raise InputError(f"{name} is not one of {', '.join(known)}")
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
            elif name in FILES:
                kept |= {name: str(Path(value).resolve())} if finding.is_path(value) else {}
            elif isinstance(value, tuple | list):
                kept[name] = ("," if name == "depot" else " - ").join(map(str, value))
            elif value is not None:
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
        return Sheet(table, what, self._named(what), file, plain=bool(self.plain))

    def require_named_columns(self, sheets: Sequence[Sheet]) -> None:
        for key, given in self.columns.items():
            table, _, name = key.rpartition(".")
            meant = [s for s in sheets if _ALIASES.get(table, table) in ("", s.what)]
            for header in filter(None, _texts(given)):
                taken = ((s, at) for s in meant if (at := s.named.get(name)) is not None)
                if not any(
                    header.casefold() in (s.columns[at].title.casefold(), str(at + 1))
                    for s, at in taken
                ):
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
        for key in sorted(self.columns, key=lambda key: "." not in key):
            table, _, name = key.rpartition(".")
            if name in TABLES[what] and _ALIASES.get(table, table) in ("", what):
                is_elsewhere = not table and what != "orders" and name in TABLES["orders"]
                own = [t for t in _texts(self.columns[key]) if not (is_elsewhere and t.isdigit())]
                named[name] = named.get(name, []) + own
        return named


class ShiftOption(Sheet):
    """A table of one cell, so that it is read with the other times."""

    def __init__(self, text: str) -> None:
        super().__init__(grid.from_records(["shift"], [[text]]), "vehicles", {"window": ["shift"]})
        self.what = "shift"

    def fault(self, row: int | None, cause: str, field: str | None = None) -> InputError:
        return InputError(f"shift: {cause.removeprefix('shift ')}")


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
