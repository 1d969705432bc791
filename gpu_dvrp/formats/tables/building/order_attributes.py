"""Who may serve what, and what it is worth: skills, named vehicles, priorities and prizes."""

from collections.abc import Sequence
from functools import cache

from gpu_dvrp.formats.tables.building import declared_fields
from gpu_dvrp.formats.tables.building.records import Values, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.dependencies import skills_by_row
from gpu_dvrp.formats.tables.mapping.words import match_spelling, names_in, skill_of
from gpu_dvrp.formats.tables.values.cells import CellReader
from gpu_dvrp.model.files import log

Skills = list[list[str]]  # by row


def read_skills(orders: Sheet | None, fleet: Sheet | None) -> tuple[Skills, Skills]:
    """Each order's and each vehicle's skills, spelt as the tables first spell them."""
    lists = (s.cells(field) for s in (fleet, orders) if s for field in ("skills", "vehicle_kind"))
    written = [name for cells in lists for cell in dict.fromkeys(cells) for name in names_in(cell)]
    first = {skill_of(name): name for name in reversed(written)}.values()
    spelt = cache(lambda own: match_spelling(own, first))
    needed, had = (skills_by_row(sheet) if sheet else [] for sheet in (orders, fleet))
    if orders and orders.as_released and not any(had) and "skills" not in orders.named:
        needed = [set() for _ in needed]
    return [spelt(frozenset(own)) for own in needed], [spelt(frozenset(own)) for own in had]


def read(sheet: Sheet, skills: Sequence[list[str]], is_metric: bool) -> list[Values]:
    """Each order's skills, named vehicles, priority and single-valued optional fields."""
    priorities = sheet.values("priority", CellReader("priority", sheet.number).priority)
    if len({own or 0 for own in priorities}) > 1:
        log.info("Orders: where not all can be served, those with the larger priority come first")
    else:
        priorities = [None] * len(priorities)
    columns = declared_fields.read(sheet, is_metric, skip=["service"])
    if "prize" in columns:  # in a table, a prize of 0 marks a required order
        columns["prize"] = [prize or None for prize in columns["prize"]]
    return rows_of(
        skills=[own or None for own in skills],
        vehicles=[names_in(cell) or None for cell in sheet.cells("vehicles")],
        priority=priorities,
        **columns,
    )
