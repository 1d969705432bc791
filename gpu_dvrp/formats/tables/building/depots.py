"""Where vehicles are at home: in a table of depots, or in rows among the orders."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from gpu_dvrp.formats.tables.building.records import Values, distinct_ids, positions_in, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.words import topics_of, words_of
from gpu_dvrp.formats.tables.values.calendar import Calendar
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log

_YES = ("1", "true", "yes", "y", "x")
_NOTED_IN = "demand", "service", "opens", "closes", "window"
_QUALIFIERS = "main central the our start zentral".split()
_MAY_SAY_DEPOT = re.compile(
    "(?i)([a-z]{3,7}.?)?(d[eé]p|distri|ware|lager|hub|dc|entre|alma|maga|armaz)"
).match


class Depot(NamedTuple):
    name: str
    values: Values  # its position and hours, as far as they are given
    sheet: Sheet | None = None  # the table and row that describe it
    row: int = 0


class FleetEntry(NamedTuple):
    values: Values  # of a vehicle
    depot: Depot
    row: int | None  # in the table of vehicles


def depot_rows(
    orders: Sheet, name: str | None, position: Values, is_needed: bool, matrix_rows: int
) -> list[int]:
    """The rows of the orders that are depots: named, marked, or first as in textbooks."""
    ids = (
        orders.cells("id")
        if "id" in orders.fields
        else [str(k + 1) for k in range(len(orders.rows))]
    )
    if name is not None:
        return [k for k, own in enumerate(ids) if own == name != "none"]
    idle = [_is_zero(cell) for cell in orders.cells("demand")]
    marked, numeric = set(), {orders.index(name) for name in _NOTED_IN}
    for at, column in enumerate(orders.columns):
        is_name = at == orders.fields.get("id") or "name" in column.topics
        is_kind = "kind" in column.topics and not column.topics & {"vehicle", "depot", "origin"}
        if "depot" in column.topics and {*words_of(column.title)} <= {"is", "depot", "flag"}:
            if all(cell.lower() in (*_YES, "0", "false", "no", "n") for cell in column.sample):
                marked |= {k for k, cell in enumerate(column.cells) if cell.lower() in _YES}
        elif (is_name or is_kind) and not column.topics & {"depot", "origin"}:
            said = {cell: _says_depot(cell) for cell in set(column.cells) if _MAY_SAY_DEPOT(cell)}
            marked |= {
                k
                for k, cell in enumerate(column.cells)
                if said.get(cell) and (idle[k] or said[cell] == "only")
            }
        if at in numeric:  # as in a demand of "(Depot)"
            marked |= {k for k, cell in enumerate(column.cells) if _is_depot_note(cell)}
    if marked and len(marked) < len(orders.rows):
        return sorted(marked)
    if len(orders.rows) < 2 or not idle[0]:
        return []
    first = rows_of(**positions_in(orders.with_rows([0])))[0]
    alone_idle = not any(idle[1:]) or ("demand" not in orders.fields and ids[0] == "0")
    is_textbook = alone_idle and (first == position if position else is_needed and not matrix_rows)
    fills_matrix = matrix_rows == len(orders.rows) and "place" not in orders.fields
    return [0] if is_textbook or fills_matrix else []


def _is_depot_note(cell: str) -> bool:
    return not cell[:1].isdigit() and "depot" in topics_of(words_of(cell))


def as_depots(rows: Sheet) -> Sheet:
    """Rows of the orders as a table of depots. A note in place of a time means no hours."""
    columns = ((name, rows.column(name)) for name in _NOTED_IN)
    unread = {"reveal", *(name for name, c in columns if c and any(map(_is_depot_note, c.cells)))}
    return rows.with_fields({name: at for name, at in rows.fields.items() if name not in unread})


def _says_depot(cell: str) -> str:
    """The bare word gives "only", and a name such as Depot North "too". A Home Depot is a shop."""
    plain = re.sub(r"(?i)distribution cent(er|re)", "dc", cell)
    words = [word for word in words_of(plain) if word not in _QUALIFIERS]
    if not words or len(words) > 2 or "depot" not in topics_of(words[:1]):
        return ""
    return "only" if words in (["depot"], ["warehouse"], ["lager"]) else "too"


def _is_zero(cell: str) -> bool:
    with suppress(ValueError):
        return not cell or (cell[0] == "0" and float(cell.split()[0].replace(",", ".")) == 0)
    return False


def depots_in(sheet: Sheet, calendar: Calendar) -> list[Depot]:
    opens, closes, _ = calendar.of(sheet)
    rows = rows_of(**positions_in(sheet), opens=opens, closes=closes)
    names = (
        distinct_ids(sheet) if "id" in sheet.fields else [f"depot{k + 1}" for k in range(len(rows))]
    )
    return [
        Depot(name, row, sheet, k) for k, (name, row) in enumerate(zip(names, rows, strict=True))
    ]


def depots_beside(orders: Sheet) -> list[Depot]:
    """The depots whose positions are repeated on each order, as in many exports."""
    points = dict.fromkeys(
        tuple(row.items()) for row in rows_of(**positions_in(orders, "depot_")) if row
    )
    if len(points) > 1:
        log.warning("Orders: they name %d depots, and any depot may serve any order", len(points))
    return [Depot(f"depot{k}", dict(point)) for k, point in enumerate(points, 1)]


def assign_depots(
    vehicles: Sequence[Values], fleet: Sheet, depots: Sequence[Depot], has_matrix: bool
) -> list[FleetEntry]:
    known = {depot.name.casefold(): depot for depot in depots} | {d.name: d for d in depots}
    names, places, fleet_entries = fleet.cells("depot"), fleet.cells("place"), []
    is_one_name = len(set(names)) == 1
    for k, (values, name) in enumerate(zip(vehicles, names, strict=True)):
        is_placed = "x" in values or bool(places[k])
        depot = known.get(name) or known.get(name.casefold())
        if not depot and len(depots) == 1 and (not name or (is_one_name and not is_placed)):
            depot = depots[0]
        if depots and not (depot or is_placed):
            listed = ", ".join(depot.name for depot in depots[:20])
            if name:
                raise fleet.fault(k, f"there is no depot {name!r}; there are {listed}")
            raise fleet.fault(
                k,
                f"there are several depots ({listed}), and this vehicle names none; {fleet.seen()}."
                f" Add a column depot, or name it with {fleet.option('depot')}",
            )
        fleet_entries.append(FleetEntry(values, depot or Depot(name, {}), k))
    unplaced = {h.depot.name for h in fleet_entries if "x" not in h.values | h.depot.values} - {""}
    if len(unplaced) > 1 and not has_matrix:
        raise InputError(
            f"the vehicles name the depots {', '.join(sorted(unplaced)[:20])}, which have no"
            " positions; give --depots with a table of them",
            file=fleet.file,
        )
    if fleet_entries and (
        idle := [d.name for d in depots if all(h.depot is not d for h in fleet_entries)]
    ):
        log.warning("No vehicle is at the depot %s", ", ".join(idle))
    return fleet_entries
