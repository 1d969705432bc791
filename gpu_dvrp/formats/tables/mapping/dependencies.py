"""What a field needs of other columns, in its own table or in another.

Each rule looks at an assignment, and yields the revisions that it needs: none once it is met.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from gpu_dvrp.formats.tables.layout import grid
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.scores import Candidate
from gpu_dvrp.formats.tables.mapping.vocabulary import KEY, MORE_BREAKS, MORE_LOADS, NUMBER, SKILL
from gpu_dvrp.formats.tables.mapping.words import (
    ANSWERS,
    MORE_ANSWERS,
    SIDE,
    names_in,
    side_of,
    skill_of,
)
from gpu_dvrp.formats.tables.values.cells import CellReader, yes_or_no
from gpu_dvrp.travel.road_legs import PROFILES

Sheets = Mapping[str, Sheet]
Scored = Mapping[str, Sequence[Candidate]]
Revision = tuple[Sheet, str, Column | None]  # a field takes this column, or loses the one it has
Revisions = Iterator[Revision]


class Context(NamedTuple):
    """What the options and matrices add to the tables."""

    has_matrix: bool
    has_capacity: bool
    capacity_measure: str | None
    label_column: Callable[[Sheets], Column | None]  # the orders' column of the matrices' labels
    has_roads: bool


def _strike(sheet: Sheet, *fields: str) -> Revisions:
    return ((sheet, name, None) for name in fields if name in sheet.fields)


def _guessed(sheet: Sheet | None, field: str) -> Column | None:
    return sheet.column(field) if sheet and field not in sheet.named else None


def _cells_bear_out_headers(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    if not (orders := sheets.get("orders")):
        return
    if (kind := _guessed(orders, "kind")) and not any(map(side_of, kind.sample)):
        yield orders, "kind", None
    if (priority := _guessed(orders, "priority")) and not _holds_priorities(priority):
        yield orders, "priority", None
    capacity, is_given = _guessed(orders, "capacity"), "vehicles" in sheets or context.has_capacity
    if capacity and (is_given or len({*capacity.sample} - {"0"}) != 1):
        yield orders, "capacity", None


def _holds_priorities(column: Column) -> bool:
    reader = CellReader("priority", lambda cell: grid.number(cell, "."))
    try:
        return all(reader.priority(cell) >= 0 for cell in {*column.set_cells} - {""})
    except ValueError:
        return False


def _breaks_are_whole(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    if not (fleet := sheets.get("vehicles")):
        return
    for n in MORE_BREAKS:
        halves = {f"break{n}", f"break_opens{n}"}
        has_end = fleet.fields.keys() & {f"break_closes{n}", f"break_window{n}"}
        if not has_end and not halves <= fleet.fields.keys():
            yield from _strike(fleet, *halves)


def _shipments_have_both_ends(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    if not (orders := sheets.get("orders")):
        return
    origin = [name for name in orders.fields if name.startswith("origin_")]
    axes = {"origin_lat", "origin_lon"} if orders.is_geographic else {"origin_x", "origin_y"}
    is_one_end = orders.named.keys() & {"lat", "x"} and not orders.named.keys() & {*origin}
    if is_one_end or not orders.fields.keys() >= ({"origin_place"} if context.has_matrix else axes):
        yield from _strike(orders, *origin)
    else:
        for name in "opens", "closes", "window", "service":
            if (column := _guessed(orders, name)) and "origin" in column.topics:
                yield orders, name, None
                if f"origin_{name}" not in orders.fields:
                    yield orders, f"origin_{name}", column


def _halves_can_be_paired(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    if not (orders := sheets.get("orders")):
        return
    if "pair" in orders.fields and len(set(pickup_rows(orders))) < 2:
        yield orders, "pair", None
    if "kind" in orders.fields and _guessed(orders, "id"):
        # Numbers that repeat by chance give way to names such as pickup_7.
        halves = list(zip(orders.cells("id"), orders.cells("kind"), strict=True))
        for column in orders.free() if len(set(halves)) < len(halves) else ():
            if column.holds(KEY) and all(map(SIDE.search, column.cells)):
                yield orders, "id", column
                return


def pickup_rows(orders: Sheet) -> list[bool]:
    """Which rows are pick-ups by their kind, or else have no negative demand."""
    if orders.is_plain:
        return []
    if "kind" in orders.fields:
        sides = {cell: side_of(cell) for cell in set(orders.cells("kind"))}
        return [sides[cell] == "pickup" for cell in orders.cells("kind")]
    return [not is_negative for is_negative in negative_rows(orders)]


def negative_rows(orders: Sheet) -> list[bool]:
    return [bool(re.match(r"[-−][0.,]*[1-9]", cell)) for cell in orders.cells("demand")]


def _loads_measure_the_same(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    """Of several columns of load, the demand and the capacity are a pair of one kind."""

    def choices(sheet: Sheet | None, field: str) -> list[Column]:
        if not (sheet and (column := sheet.column(field))):
            return []
        pairs = (p for p in scored[sheet.what] if p.field == field and p.evidence)
        return [column, *(c for p in pairs if (c := sheet.columns[p.column]) in sheet.free())]

    orders, fleet = sheets.get("orders"), sheets.get("vehicles")
    demands, capacities = choices(orders, "demand"), choices(fleet, "capacity")
    kinds = [column.kind_of_load for column in capacities] or [context.capacity_measure]
    if not (orders and demands and kinds[0]) or demands[0].kind_of_load in (None, kinds[0]):
        return
    for k, kind in enumerate(kinds):
        for demand in (column for column in demands if column.kind_of_load == kind):
            yield from [(orders, "demand", demand)] if demand is not demands[0] else []
            yield from [(fleet, "capacity", capacities[k])] if fleet and k else []
            return


def _alike(sheet: Sheet | None, field: str, measure: str | None = None) -> list[Column]:
    """The free columns whose headers fit a field of load, if given of only one measure."""
    if not sheet:
        return []
    fitting = (c for c in sheet.free() if c.header_fit(field, sheet.vocabulary[field]))
    return [column for column in fitting if measure in (None, column.measure)]


def _pickups_measure_the_same(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    orders = sheets.get("orders")
    pickup, demand = _guessed(orders, "pickup"), orders.column("demand") if orders else None
    if orders and pickup and demand and pickup.measure not in (demand.measure, ""):
        fitting = [c for c in _alike(orders, "demand", demand.measure) if "origin" in c.topics]
        yield orders, "pickup", fitting[-1] if fitting else None


def _further_loads(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    """A further capacity is used if the orders have a load of its kind."""
    orders, fleet = sheets.get("orders"), sheets.get("vehicles")
    if not fleet or fleet.is_plain or "capacity" not in fleet.fields:
        return
    taken = {c.measure for n in ("", *MORE_LOADS) if (c := fleet.column(f"capacity{n}"))}
    for n in (n for n in MORE_LOADS if f"capacity{n}" not in (*fleet.fields, *fleet.named)):
        for column in (c for c in _alike(fleet, "capacity") if c.measure not in taken):
            sides = _alike(orders, "demand", column.measure)
            if sides or not orders or f"demand{n}" in orders.named:
                yield fleet, f"capacity{n}", column
                for side in reversed(sides):
                    name = f"pickup{n}" if "origin" in side.topics else f"demand{n}"
                    yield from [(orders, name, side)] if orders and name not in orders.named else []
                return


def skills_by_row(sheet: Sheet) -> list[set[str]]:
    """The skills that each order needs or each vehicle has, in their normal form."""
    kind = "vehicle_kind" if sheet.what == "orders" else "kind"
    cells = list(zip(sheet.cells("skills"), sheet.cells(kind), strict=True))
    known = {row: {skill_of(name) for cell in row for name in names_in(cell)} for row in set(cells)}
    skills = [set(known[row]) for row in cells]
    for field in (field for field in sheet.fields if field.startswith(SKILL)):
        name = skill_of(field.removeprefix(SKILL))
        for own, is_set in zip(skills, sheet.values(field, yes_or_no), strict=True):
            own |= {name} if is_set else set()
    return skills


def _flags(sheet: Sheet | None) -> dict[str, Column]:
    if not sheet or sheet.is_plain:
        return {}
    known = ANSWERS if sheet.as_released else ANSWERS | MORE_ANSWERS
    flags = (c for c in sheet.free() if c.sample and all(s.casefold() in known for s in c.sample))
    return {skill_of(column.title): column for column in flags if column.title}


def _kinds_are_in_both_tables(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    """A vehicle's kind counts as a skill if orders ask for any."""
    orders, fleet = sheets.get("orders"), sheets.get("vehicles")
    if not orders:
        return
    if not (fleet and fleet.fields.keys() & {"skills", "kind"}):
        yield from _strike(orders, "vehicle_kind")
    elif _guessed(fleet, "kind") and not any(
        [*orders.cells("skills"), *orders.cells("vehicle_kind")]
    ):
        yield fleet, "kind", None


def _skills_are_in_both_tables(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    """A column of yes and no is a skill if the other table has that skill too."""
    orders, fleet = sheets.get("orders"), sheets.get("vehicles")
    needed = set[str]().union(*skills_by_row(orders) if orders else ())
    had = set[str]().union(*skills_by_row(fleet) if fleet else ())
    asked, offered = _flags(orders), _flags(fleet)
    flags = [(orders, name, c) for name, c in asked.items() if name in had or name in offered]
    for name, column in offered.items():
        if name in needed or name in asked or (not orders and "skill" in column.topics):
            flags.append((fleet, name, column))
    yield from ((sheet, SKILL + name, column) for sheet, name, column in flags if sheet)
    if orders and not flags and needed and not had and _guessed(orders, "skills"):
        yield orders, "skills", None


def _tasks_name_skills(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    """Orders to install or repair need the vehicles marked can_install or repair_service."""
    orders, fleet = sheets.get("orders"), sheets.get("vehicles")
    if not (orders and fleet) or orders.as_released or "skills" in (*orders.fields, *orders.named):
        return
    flags = list(_flags(fleet).values())
    for column in orders.free() if flags else ():
        found = {s: [f for f in flags if s in f.words] for s in map(skill_of, column.sample)}
        holders = [own[0] for own in found.values() if len(own) == 1]
        if found and len(set(holders)) == len(found) and not column.holds(NUMBER):
            yield orders, "skills", column
            yield from ((fleet, SKILL + name, own[0]) for name, own in found.items())
            return


def _labels_of_the_matrix(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    orders = sheets.get("orders")
    is_placed = orders and orders.fields.keys() & {"place", "matrix_label"}
    if orders and context.has_matrix and not is_placed and (column := context.label_column(sheets)):
        yield orders, "matrix_label", column


def _profiles_are_for_roads(sheets: Sheets, scored: Scored, context: Context) -> Revisions:
    """On roads, a column of car, bicycle and foot gives each vehicle's speed."""
    if not (context.has_roads and (fleet := sheets.get("vehicles"))):
        return
    yield from _strike(fleet, "speed")
    for column in fleet.free() if "profile" not in (*fleet.fields, *fleet.named) else ():
        if "profile" in column.words or all(cell.lower() in PROFILES for cell in column.sample):
            yield fleet, "profile", column
            return


RULES = (
    _cells_bear_out_headers,
    _halves_can_be_paired,
    _shipments_have_both_ends,
    _breaks_are_whole,
    _loads_measure_the_same,
    _pickups_measure_the_same,
    _further_loads,
    _kinds_are_in_both_tables,
    _tasks_name_skills,
    _skills_are_in_both_tables,
    _labels_of_the_matrix,
    _profiles_are_for_roads,
)
