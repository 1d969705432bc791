"""Demands and capacities of the same kind, in the same unit."""

import math
from statistics import median
from typing import NamedTuple

from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping import columns
from gpu_dvrp.formats.tables.mapping.vocabulary import TABLES
from gpu_dvrp.formats.tables.options import amount
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log

MEASURED = ("weight", "volume", "pallets")  # a mere quantity may be of anything


class Loads(NamedTuple):
    demands: list[float | None]
    capacities: list[float | None]  # of the table's vehicles
    usual_capacity: float | None
    unit: str | None


def read_loads(orders: Sheet | None, fleet: Sheet | None, capacity: str | None) -> Loads:
    """Read demands and capacities, all in the unit of the demands."""
    usual, usual_unit = amount("capacity", capacity, units.LOAD) if capacity else (None, None)
    if orders:
        _match_measures(orders, fleet, usual_unit)
    demands, unit = orders.amounts("demand", units.LOAD) if orders else ([], None)
    capacities, own_unit = fleet.amounts("capacity", units.LOAD) if fleet else ([], None)
    if not unit and (unit := own_unit or usual_unit) and any(demands):
        largest = max(filter(None, [*capacities, usual]), default=math.inf)
        if unit.name == "t" and median(filter(None, demands)) > largest:
            unit = units.LOAD["kg"]
        log.info("Loads: the demands name no unit, and are assumed to be in %s", unit.name)
    try:
        capacities = [c and units.converted(c, own_unit, unit) for c in capacities]
        usual = usual and units.converted(usual, usual_unit, unit)
    except ValueError as error:
        raise InputError(f"the capacities and the demands do not match: {error}") from None
    if unit:
        others = {other.name for other in (own_unit, usual_unit) if other and other != unit}
        converted = "".join(f", the capacities converted from {name}" for name in sorted(others))
        log.info("Loads: in %s%s", unit.name, converted)
    return Loads(demands, capacities, usual, unit.name if unit else None)


def _match_measures(orders: Sheet, fleet: Sheet | None, usual: units.UnitOfMeasure | None) -> None:
    """Of several columns of load, take a pair that measures the same."""
    demands, capacities = _choices(orders, "demand"), _choices(fleet, "capacity") if fleet else []
    kinds = [kind for _, kind in capacities] or [usual and usual.measures]
    if not demands or None in (demands[0][1], kinds[0]) or demands[0][1] == kinds[0]:
        return
    for k, kind in enumerate(kinds):
        for at in (at for at, own in demands if own == kind):
            orders.fields["demand"] = at
            if fleet and capacities:
                fleet.fields["capacity"] = capacities[k][0]
            return
    what = (
        f"the demands ({orders.title('demand')}) are {demands[0][1]}, but the capacities {kinds[0]}"
    )
    is_chosen = "demand" in orders.named or (fleet and "capacity" in fleet.named)
    if demands[0][1] in MEASURED and kinds[0] in MEASURED and not is_chosen:
        insist = orders.option("demand", orders.column("demand"))
        raise orders.fault(None, f"{what}; if they can be compared, add {insist}")
    log.warning("They are compared as they stand, though %s", what)


def _choices(sheet: Sheet, field: str) -> list[tuple[int, str | None]]:
    if field not in sheet.fields:
        return []
    others = (
        ()
        if field in sheet.named
        else columns.candidates(sheet.columns, field, TABLES[sheet.what][field])
    )
    free = [sheet.fields[field], *(at for at in others if at not in sheet.fields.values())]
    return [(at, sheet.columns[at].kind_of_load) for at in free]
