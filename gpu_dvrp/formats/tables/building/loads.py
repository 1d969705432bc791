"""Demands, pick-ups and capacities of every kind, each kind in one unit."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from gpu_dvrp.formats.tables.building.records import Values, rows_of
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import UNSET
from gpu_dvrp.formats.tables.mapping.vocabulary import MORE_LOADS
from gpu_dvrp.formats.tables.options import amount
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.units import UnitOfMeasure
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log

MEASURED = ("weight", "volume", "pallets")  # a mere quantity may be of anything


class Loads(NamedTuple):
    of_orders: list[Values]
    of_vehicles: list[Values]
    usual_capacity: float | None
    unit: str | None  # of the first kind
    kinds: list[str]  # their names, if there are several


def read(
    tables: Sequence[Sheet], orders: Sheet | None, fleet: Sheet | None, capacity: str | None
) -> Loads:
    """The first kind of load is in the unit of its demands, and any other in its capacities'."""
    usual, usual_unit = amount("capacity", capacity, units.LOAD) if capacity else (None, None)
    if orders and "capacity" in orders.fields and not capacity:
        usual, usual_unit = _one_capacity(tables[0])
    if orders:
        _require_same_measure(orders, fleet, usual_unit)
    demands, unit = orders.amounts("demand", units.LOAD) if orders else ([], None)
    if orders and (column := orders.column("demand")):
        unknown = [cell for cell in column.cells if cell.casefold() in UNSET and cell[:1].isalpha()]
        if unknown:
            log.warning("Orders: a demand of %s counts as 0, in %d rows", unknown[0], len(unknown))
    capacities, own_unit = fleet.amounts("capacity", units.LOAD) if fleet else ([], None)
    if not unit and (unit := own_unit or usual_unit) and orders and any(demands):
        largest = max(filter(None, [*capacities, usual]), default=math.inf)
        if unit.name == "t" and median(filter(None, demands)) > largest:
            unit = units.LOAD["kg"]
        log.info("Loads: the demands name no unit, and are assumed to be in %s", unit.name)
        orders.note("demand", unit=unit.name)
    try:
        capacities = [c and units.converted(c, own_unit, unit) for c in capacities]
        usual = usual and units.converted(usual, usual_unit, unit)
    except ValueError as error:
        raise InputError(f"the capacities and the demands do not match: {error}") from None
    if unit:
        others = {other.name for other in (own_unit, usual_unit) if other and other != unit}
        converted = "".join(f", the capacities converted from {name}" for name in sorted(others))
        log.info("Loads: in %s%s", unit.name, converted)
    vehicles, kinds, more = rows_of(capacity=capacities), [], {}
    for number in MORE_LOADS:
        if fleet and (column := fleet.column(f"capacity{number}")):
            limits, more[number] = fleet.amounts(f"capacity{number}", units.LOAD)
            kinds.append(column.measure or number)
            for row, limit in zip(vehicles, limits, strict=True):
                row.setdefault("other_capacities", []).append(math.inf if limit is None else limit)
    if kinds and fleet:
        kinds.insert(0, (column.measure if (column := fleet.column("capacity")) else "") or "1")
    rows = _of_orders(orders, demands, {"": unit} | more) if orders else []
    return Loads(rows, vehicles, usual, unit.name if unit else None, kinds)


def _one_capacity(orders: Sheet) -> tuple[float | None, UnitOfMeasure | None]:
    """The capacity of all vehicles, from a column of the orders' table."""
    given, unit = orders.amounts("capacity", units.LOAD)
    if len(capacities := {*filter(None, given)}) > 1:
        raise orders.fault(None, "it has several capacities; list the --vehicles", "capacity")
    return next(iter(capacities), None), unit


def _of_orders(
    sheet: Sheet, demands: list[float | None], kinds: dict[str, UnitOfMeasure | None]
) -> list[Values]:
    """`kinds` has the unit of each kind, by the ending of its fields' names."""
    if len(kinds) == 1 and "pickup" not in sheet.fields:
        return rows_of(demand=[demand and abs(demand) for demand in demands])
    delivered = [[abs(demand or 0.0) for demand in demands]]
    delivered += [_in_unit(sheet, f"demand{n}", unit) for n, unit in kinds.items() if n]
    collected = [_in_unit(sheet, f"pickup{n}", unit) for n, unit in kinds.items()]
    return rows_of(
        demand=[list(own) for own in zip(*delivered, strict=True)],
        pickup=[list(own) if any(own) else None for own in zip(*collected, strict=True)],
    )


def _in_unit(sheet: Sheet, field: str, unit: UnitOfMeasure | None) -> list[float]:
    amounts, own = sheet.amounts(field, units.LOAD)
    try:
        return [units.converted(abs(amount), own, unit) if amount else 0.0 for amount in amounts]
    except ValueError as error:
        raise sheet.fault(None, str(error), field) from None


def _require_same_measure(orders: Sheet, fleet: Sheet | None, usual: UnitOfMeasure | None) -> None:
    demand, capacity = orders.column("demand"), fleet.column("capacity") if fleet else None
    kind = capacity.kind_of_load if capacity else usual and usual.measures
    if not (demand and kind) or demand.kind_of_load in (None, kind):
        return
    what = f"the demands ({demand.title}) are {demand.kind_of_load}, but the capacities {kind}"
    is_chosen = "demand" in orders.named or (fleet and "capacity" in fleet.named)
    if demand.kind_of_load in MEASURED and kind in MEASURED and not is_chosen:
        insist = orders.option("demand", demand)
        raise orders.fault(None, f"{what}; if they can be compared, add {insist}")
    log.warning("They are compared as they stand, though %s", what)
