"""Who may serve what, and what it is worth: skills, named vehicles, priorities and prizes."""

from collections.abc import Iterable, Sequence
from functools import cache

from gpu_dvrp.formats.tables.building import declared_fields
from gpu_dvrp.formats.tables.building.records import Values, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.words import names_in, words_of
from gpu_dvrp.formats.tables.values.cells import ANSWERS, CellReader, yes_or_no
from gpu_dvrp.model.files import log

_FILLERS = {*"is has needs need requires required require can with equipped".split()}


def _skill(text: str) -> str:
    """A skill's normal form, in which Tail-Lift, tail_lift and needs taillift are equal."""
    return "".join(word for word in words_of(text) if word not in _FILLERS) or text


def match_spelling(skills: Iterable[str], known: Iterable[str]) -> list[str]:
    """The skills, each spelt as it first is among the known ones."""
    known = list(known)
    spellings = {_skill(name): name for name in reversed(known)}
    return sorted({name if name in known else spellings.get(_skill(name), name) for name in skills})


def _flags(sheet: Sheet) -> dict[str, Column]:
    columns = () if sheet.is_plain else sheet.unused()
    is_flag = [
        c
        for c in columns
        if c.title and c.sample and {s.casefold() for s in c.sample} <= {*ANSWERS}
    ]
    return {_skill(column.title): column for column in is_flag}


def _listed(sheet: Sheet, *fields: str) -> list[set[str]]:
    cells = zip(*map(sheet.cells, fields), strict=True)
    return [{_skill(name) for cell in row for name in names_in(cell)} for row in cells]


def _with_flags(sheet: Sheet, skills: list[set[str]], flags: dict[str, Column]) -> None:
    for name, column in flags.items():
        sheet.fields[f"skill {name}"] = sheet.columns.index(column)
        for own, cell in zip(skills, column.set_cells, strict=True):
            own |= {name} if cell and yes_or_no(cell) else set()


def read_skills(orders: Sheet | None, fleet: Sheet | None) -> tuple[list[set[str]], list[set[str]]]:
    """Each order's and vehicle's skills. A yes/no column is one if the other table has it."""
    if orders and not (fleet and fleet.fields.keys() & {"skills", "kind"}):
        orders.fields.pop("vehicle_kind", None)
    needed = _listed(orders, "skills", "vehicle_kind") if orders else []
    if fleet and orders and not (any(needed) or "kind" in fleet.named):
        fleet.fields.pop("kind", None)
    had = _listed(fleet, "skills", "kind") if fleet else []
    if fleet:
        asked, offered = _flags(orders) if orders else {}, _flags(fleet)
        known = set[str]().union(*had, offered)
        wanted = (
            set[str]().union(*needed, asked)
            if orders
            else {n for n, c in offered.items() if "skill" in c.topics}
        )
        if orders:
            _with_flags(orders, needed, {n: c for n, c in asked.items() if n in known})
        _with_flags(fleet, had, {n: c for n, c in offered.items() if n in wanted})
    if orders and any(needed) and not any(had) and "skills" not in orders.named:
        log.warning(
            "Orders: %s is not used, since no vehicle has any skill", orders.title("skills")
        )
        orders.fields.pop("skills", None)
        needed = [set() for _ in needed]
    cells = (
        c for s in (fleet, orders) if s for f in ("skills", "vehicle_kind") for c in s.cells(f)
    )
    names = [name for cell in dict.fromkeys(cells) for name in names_in(cell)]
    written = {_skill(name): name for name in reversed(names)}.values()
    spelt = cache(lambda own: {*match_spelling(own, written)})
    return [spelt(frozenset(own)) for own in needed], [spelt(frozenset(own)) for own in had]


def of_orders(sheet: Sheet, skills: Sequence[set[str]], is_metric: bool) -> list[Values]:
    """Each order's skills, named vehicles, priority and single-valued optional fields."""
    try:
        priorities = sheet.values("priority", CellReader("priority", sheet.number).priority)
    except ValueError:
        if "priority" in sheet.named:
            raise
        priorities = [None] * len(sheet.rows)
        del sheet.fields["priority"]
    if len({own or 0 for own in priorities}) > 1:
        log.info("Orders: where not all can be served, those with the larger priority come first")
    else:
        priorities = [None] * len(priorities)
    columns = declared_fields.read(sheet, is_metric, skip=["service"])
    if "prize" in columns:  # in a table, a prize of 0 marks a required order
        columns["prize"] = [prize or None for prize in columns["prize"]]
    return rows_of(
        skills=[sorted(own) or None for own in skills],
        vehicles=[names_in(cell) or None for cell in sheet.cells("vehicles")],
        priority=priorities,
        **columns,
    )
