"""Kinds of load after the first, and amounts that are picked up beside those delivered."""

import re
from typing import NamedTuple

from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.vocabulary import MORE_LOADS, TABLES
from gpu_dvrp.formats.tables.mapping.words import topics_of, words_of
from gpu_dvrp.formats.tables.values import units


class LoadKind(NamedTuple):
    """The columns of one kind of load after the first."""

    name: str
    demands: list[float | None]
    pickups: list[float | None]
    capacities: list[float | None]


def other_kinds(orders: Sheet | None, fleet: Sheet | None) -> list[LoadKind]:
    """Columns of demand and of capacity that measure the same, beyond the first pair."""
    if orders and "pickup" in orders.fields and "demand" in orders.fields:
        _sort_sides(orders)
    if not fleet or fleet.is_plain or "capacity" not in fleet.fields:
        return []
    kinds, first = list[LoadKind](), fleet.column("capacity")
    for number in MORE_LOADS:
        demand, pickup, capacity = (f"{name}{number}" for name in ("demand", "pickup", "capacity"))
        taken = {_measure(first), *(kind.name for kind in kinds)}
        for column in _alike(fleet, "capacity") if capacity not in fleet.named else ():
            sides = (
                [c for c in _alike(orders, "demand") if _measure(c) == _measure(column)]
                if orders
                else []
            )
            if (sides or not orders or demand in orders.named) and _measure(column) not in taken:
                fleet.fields[capacity] = fleet.columns.index(column)
                for own in sides if orders else ():
                    assert orders
                    orders.fields.setdefault(
                        pickup if "origin" in own.topics else demand, orders.columns.index(own)
                    )
                break
        if capacity in fleet.fields:
            kinds.append(_kind(orders, fleet, number))
    return kinds


def _sort_sides(orders: Sheet) -> None:
    """The pick-up that goes with the first demand measures what that does."""
    wanted = _measure(orders.column("demand"))
    if "pickup" not in orders.named and _measure(orders.column("pickup")) not in (wanted, ""):
        del orders.fields["pickup"]
        for column in _alike(orders, "demand"):
            if "origin" in column.topics and _measure(column) == wanted:
                orders.fields["pickup"] = orders.columns.index(column)


def _alike(sheet: Sheet, field: str) -> list[Column]:
    return [
        column for column in sheet.unused() if column.header_fit(field, TABLES[sheet.what][field])
    ]


def _measure(column: Column | None) -> str:
    """Its kind, or else what its header says beyond being a load, such as "frozen" or "2"."""
    if not column or column.kind_of_load:
        return (column and column.kind_of_load) or ""
    words = re.findall(r"[^\W\d]+|\d+", " ".join(words_of(column.title)))
    general = {"load", "capacity", "most", "origin", "vehicle", "order", "amount"}
    return " ".join(
        w for w in words if not topics_of([w]) & general and not w.startswith("deliver")
    )


def _kind(orders: Sheet | None, fleet: Sheet, number: str) -> LoadKind:
    capacities, unit = fleet.amounts(f"capacity{number}", units.LOAD)
    name = _measure(fleet.column(f"capacity{number}")) or number
    sides = [
        in_unit(orders, f"{side}{number}", unit) if orders else [] for side in ("demand", "pickup")
    ]
    return LoadKind(name, sides[0], sides[1], capacities)


def in_unit(sheet: Sheet, field: str, unit: units.UnitOfMeasure | None) -> list[float | None]:
    amounts, own = sheet.amounts(field, units.LOAD)
    try:
        return [amount and units.converted(abs(amount), own, unit) for amount in amounts]
    except ValueError as error:
        raise sheet.fault(None, str(error), field) from None


def add_to_orders(
    sheet: Sheet, rows: list[Values], unit: str | None, kinds: list[LoadKind]
) -> None:
    if not kinds and "pickup" not in sheet.fields:
        return
    pickups = in_unit(sheet, "pickup", units.LOAD.get(unit or ""))
    for k, row in enumerate(rows):
        row["demand"] = [row.get("demand", 0.0), *(kind.demands[k] or 0.0 for kind in kinds)]
        if any(own := [pickups[k] or 0.0, *(kind.pickups[k] or 0.0 for kind in kinds)]):
            row["pickup"] = own


def names_of(fleet: Sheet | None, kinds: list[LoadKind]) -> list[str]:
    first = _measure(fleet.column("capacity")) if fleet else ""
    return [first or "1", *(kind.name for kind in kinds)] if kinds else []
