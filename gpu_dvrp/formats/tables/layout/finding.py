"""Find a table: in which sheet it lies, and which row is its header."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.layout.grid import Grid, Row
from gpu_dvrp.formats.tables.layout.workbooks import grids_in
from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.assignment import match
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.vocabulary import PLAIN, POINT, TABLES, TIME
from gpu_dvrp.formats.tables.mapping.words import words_of
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, read_bytes

TITLE_ROWS, WIDEST = 50, 500
SHEET_NAMES = {
    "orders": "orders order jobs stops customers deliveries visits auftrage kunden commandes"
    " clients pedidos clientes ordini klanten",
    "vehicles": "vehicles vehicle fleet trucks vans fahrzeuge flotte vehicules vehiculos flota"
    " veicoli voertuigen",
    "depots": "depots depot warehouses warehouse hubs lager",
    "distances": "distances distance entfernungen distancias",
    "durations": "durations duration times fahrzeiten durees tiempos",
}
Named = Mapping[str, Sequence[str]]  # the headers or column numbers given for each field


def is_path(source: Any) -> bool:
    return isinstance(source, str) or hasattr(source, "__fspath__")


def grids_of(source: Any, encoding: str | None = None) -> list[Grid]:
    """From a file, a DataFrame, a structured array, columns by name, or a list of records."""
    if is_path(source):
        with blame(source):
            return grids_in(read_bytes(source), encoding)
    try:
        if names := getattr(getattr(source, "dtype", None), "names", None):
            source = {name: source[name] for name in names}
        elif hasattr(source, "reset_index") and source.index.name not in (None, *source.columns):
            source = source.reset_index()
        elif isinstance(source, list | tuple):
            names = dict.fromkeys(name for record in source for name in record)
            source = {name: [record.get(name) for record in source] for name in names}
        names, values = zip(*source.items(), strict=True)
        return [grid.from_records(names, zip(*values, strict=True))]
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError):
        raise InputError("a table is a file, a DataFrame, or named columns of one length") from None


def role_of(sheet: Grid) -> str | None:
    """What a workbook's sheet holds, by its columns or its name."""
    found = {what: _best_header(sheet, what, {})[1] for what in ("orders", "vehicles")}
    named = [
        what for what, names in SHEET_NAMES.items() if {*words_of(sheet.name)} & {*names.split()}
    ]
    if (
        "demand" in found["orders"]
        and "capacity" not in found["vehicles"]
        and _is_placed(found["orders"])
    ):
        return "orders"
    if named:
        return "orders" if "orders" in named and "capacity" not in found["vehicles"] else named[-1]
    if "capacity" in found["vehicles"] and "demand" not in found["orders"]:
        return "vehicles"
    return "orders" if _is_placed(found["orders"]) else None


def _is_placed(found: Mapping[str, int]) -> bool:
    return bool(found.keys() & {"x", "lat", "position", "place"})


def sheet_for(what: str, sheets: Sequence[Grid], name: str | None) -> Grid:
    """The one with this name; or the first that holds such a table, or that holds no other."""
    listed = ", ".join(sheet.name for sheet in sheets)
    if name is not None:
        for sheet in sheets:
            if sheet.name and sheet.name.casefold() == name.casefold():
                return sheet
        raise InputError(f"there is no sheet {name}" + (f"; there are {listed}" if listed else ""))
    if len(sheets) == 1:
        return sheets[0]
    roles = list(map(role_of, sheets))
    for role in what, None:
        if role in roles:
            return sheets[roles.index(role)]
    if what not in TABLES:
        return sheets[0]
    raise InputError(f"none of the sheets {listed} seems to hold {what}; add --sheet {what}=NAME")


def split_header(table: Grid, what: str, named: Named) -> tuple[Row, list[Row], bool]:
    """The header, the rows below it, and whether the header is the file's own."""
    if not table.rows:
        raise InputError("the table is empty", 1)
    at, found = _best_header(table, what, named)
    if not found and _has_values(table.rows[at]):
        width = max(len(row.cells) for row in table.rows[at:])
        return (
            Row(table.rows[at].line, [f"column {k + 1}" for k in range(width)]),
            table.rows[at:],
            False,
        )
    header, rows = table.rows[at], table.rows[at + 1 :]
    below = [cell.strip("()[]").lower() for cell in rows[0].cells if cell] if rows else []
    if rows[1:] and all(map(units.names_a_unit, below)):
        noted = [cell.strip("-–—") for cell in rows.pop(0).cells] + [""] * len(header.cells)
        titles = zip(header.cells, noted, strict=False)
        header = header._replace(cells=[f"{t} ({u.strip('()[]')})" if u else t for t, u in titles])
    return header, rows, True


def _best_header(table: Grid, what: str, named: Named) -> tuple[int, dict[str, int]]:
    """One known word makes a header only of the first full row, and only with no values beside."""
    rows = table.rows[:TITLE_ROWS]
    filled = [sum(map(bool, row.cells)) for row in rows]
    first_full = next(k for k, count in enumerate(filled) if 2 * count > max(filled))
    best: tuple[int, dict[str, int]] = first_full, {}
    for at, row in enumerate(rows):
        titles = row.cells[:WIDEST]
        values = sum(map(_is_value, titles))
        if values and len(best[1]) > 1 and at > first_full:  # the rows have begun
            break
        given = {
            n: titles.index(t)
            for n, own in named.items()
            for t in own
            if t in titles and not t.isdigit() and t
        }
        found = match(list(map(Column, titles)), PLAIN[what], given)
        is_clear = len(found) > max(values, 1) or (at == first_full and not values)
        if is_clear and len(found) > len(best[1]):
            best = at, found
    return best


def _has_values(row: Row) -> bool:
    return any(map(_is_value, row.cells[:WIDEST]))


def _is_value(cell: str) -> bool:
    return bool(cell) and (columns.is_of(TIME, cell) or columns.is_of(POINT, cell))
