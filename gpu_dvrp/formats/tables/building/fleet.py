"""The vehicle types with their depots, from a table, the depots, the options or a base day."""

from statistics import median

from gpu_dvrp.formats.tables.building import depots
from gpu_dvrp.formats.tables.building.depots import Depot, FleetEntry
from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.building.tables import InputTables
from gpu_dvrp.formats.tables.values.calendar import Calendar
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log


def known_depots(tables: InputTables, calendar: Calendar) -> list[Depot]:
    if sheet := tables.depots or tables.depot_rows:
        found = depots.depots_in(sheet, calendar)
    else:
        found = depots.depots_beside(tables.orders) if tables.orders else []
    if tables.position and found and not tables.depots:
        if len(found) > 1:
            raise InputError(f"the orders' table has {len(found)} depots, and --depot gives one")
        if not tables.position.items() <= found[0].values.items():
            log.warning("--depot is taken, though the orders' table has the depot elsewhere")
        return [found[0]._replace(values=found[0].values | tables.position)]
    return found


def entries(
    tables: InputTables, rows: list[Values], known: list[Depot], given: Values, base: list[Values]
) -> list[FleetEntry]:
    """The `given` options fill gaps in the fleet's `rows`. A depot's hours limit shifts."""
    usual = [values | given for values in base] or [{"id": "", "count": None} | given]
    if fleet := tables.fleet:
        found = depots.assign_depots(rows, fleet, known, bool(tables.matrices))
        if absent := [entry.values["id"] for entry in found if not entry.values["count"]]:
            log.info("Vehicles: not available: %s", ", ".join(absent[:20]))
        if not (found := [entry for entry in found if entry.values["count"]]):
            raise fleet.fault(None, "there are no vehicles")
    elif known:
        found = [
            FleetEntry({"id": depot.name} if known[1:] else {}, depot, None) for depot in known
        ]
    else:
        return [FleetEntry(values, Depot("", {}), None) for values in usual]
    for entry in found:
        values = usual[0] | entry.depot.values | entry.values
        for field, tighter in ("opens", max), ("closes", min):
            sources = given | entry.values, entry.depot.values
            if times := [source[field] for source in sources if field in source]:
                values[field] = tighter(times)
        entry.values.update(values)
    return found


def invent_depot(fleet: list[FleetEntry], orders: list[Values]) -> None:
    """Put the depot amid the orders if no vehicle has one."""
    unplaced, placed = [e for e in fleet if "x" not in e.values], [o for o in orders if "x" in o]
    if not unplaced:
        return
    if any(entry.depot.name for entry in unplaced) or len(unplaced) < len(fleet) or not placed:
        raise InputError(
            "a vehicle's depot has no position; give --depot, or --depots with a table"
        )
    x, y = (median(order[axis] for order in placed) for axis in "xy")
    log.warning(
        "No depot is given, so one is INVENTED amid the orders, at x/lon %g, y/lat %g. For a real"
        " plan add --depot, or --depot-row ID if it is one of the rows",
        *(x, y),
    )
    for entry in fleet:
        entry.values.update(x=x, y=y)
