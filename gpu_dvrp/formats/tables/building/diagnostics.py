"""Warn of what looks like a mistake in the tables' values, and refuse what surely is one."""

import math
from collections.abc import Sequence

import numpy as np

from gpu_dvrp.formats.tables.building.depots import FleetEntry
from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.building.tables import InputTables
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.model.clock import format_time
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.travel import NO_WAY, Floats, Travel

FAR_KM, FAR_TIMES = 1000, 20  # beyond this, and so many times as far out as most others
LONG_MINUTES = 180  # for a usual leg or stop
MOST_WARNINGS = 5


def check_rides(sheet: Sheet, rows: Sequence[Values]) -> None:
    """Refuse a limit on the ride of an order that nothing picks up."""
    halves = {row[key] for row in rows if "deliver_to" in row for key in ("id", "deliver_to")}
    for k, row in enumerate(rows):
        if "max_ride" in row and row["id"] not in halves:
            cause = f"order {row['id']} is no part of a shipment, so it has no ride"
            remedy = "empty the cell, or leave the column out with --column max_ride="
            sheet.reject(k, f"{cause}; {remedy}", "max_ride")


def check_positions(
    tables: InputTables, fleet: Sequence[FleetEntry], rows: Sequence[Values], row_of: Sequence[int]
) -> None:
    """Warn of positions far from the rest, and refuse those that are surely slips."""
    table = tables.orders
    assert table
    good = [k for k, row in enumerate(row_of) if table.rows[row].line not in table.bad_rows]
    if tables.matrices or not good:
        return
    sites = np.array([(rows[k]["x"], rows[k]["y"], 0) for k in good])
    if not tables.is_geographic:
        if 0 < np.ptp(sites, axis=0).max() < 2 and 5 < np.abs(sites[0]).max() <= 180:
            log.warning("x and y look like degrees; if they are, add --column lat=… --column lon=…")
        return
    homes = {(entry.values["x"], entry.values["y"], 0): entry for entry in reversed(fleet)}
    earth, points = Travel(geographic=True), np.vstack([sites, [*homes]])
    middle = np.median(sites if len(sites) > 2 else points, axis=0)
    away, swapped = (earth.between(own, middle)[0] for own in (points, points[:, [1, 0, 2]]))
    far = np.flatnonzero(away > max(FAR_KM, FAR_TIMES * np.quantile(away, 0.5, method="lower")))
    warnings = []
    for k in far[np.argsort(-away[far], kind="stable")].tolist():
        who, (x, y, _) = f"order {rows[good[k]]['id']}" if k < len(good) else "the depot", points[k]
        cause = f"{who} at latitude {y:g}, longitude {x:g} is {away[k]:,.0f} km from the rest"
        slip = "; its latitude and longitude are swapped" if swapped[k] < FAR_KM / 4 else ""
        slip = "; 0,0 is what a failed look-up of an address leaves" if x == y == 0 else slip
        if k >= len(good):
            fault = _depot_fault(tables, homes[x, y, 0], cause + slip)
            if slip:
                raise fault
            log.warning("%s", fault)
        elif slip:
            table.reject(row_of[good[k]], cause + slip)
        else:
            warnings.append(table.fault(row_of[good[k]], cause))
    for fault in warnings[:MOST_WARNINGS]:
        log.warning("%s", fault)
    if warnings[MOST_WARNINGS:]:
        log.warning(
            "In all, %d orders are far from the rest; those are the farthest", len(warnings)
        )


def _depot_fault(tables: InputTables, entry: FleetEntry, cause: str) -> InputError:
    if tables.position and tables.position.items() <= entry.values.items():
        return InputError(f"--depot: {cause}")
    if entry.depot.sheet and "x" in entry.depot.values:
        return entry.depot.sheet.fault(entry.depot.row, cause)
    return tables.fleet.fault(entry.row, cause) if tables.fleet else InputError(cause)


def check_fleet(
    day: Instance, orders: Sheet | None, fleet: Sheet | None, rows: Sequence[int | None]
) -> None:
    if not fleet:
        capacity, closes = day.vehicles[0].capacity, day.vehicles[0].closes
        log.info(
            "Vehicles: as many as needed, capacity %s, %s",
            f"{capacity:g}" if capacity < math.inf else "unlimited",
            f"back by {format_time(closes, day.clock)}" if closes < math.inf else "no closing time",
        )
    elif (limit := fleet.column("max_duration")) and "max_duration" not in fleet.named:
        may_wait = any(order.opens > day.start for order in day.orders)
        (log.warning if may_wait and "duration" not in limit.topics else log.info)(
            "Vehicles: %s limits a trip's driving and service, but not its waiting; to limit the"
            " whole day, add %s",
            *(limit.title, fleet.option("max_elapsed", limit)),
        )
    _check_loads(day, orders, fleet, rows)


def _check_loads(
    day: Instance, orders: Sheet | None, fleet: Sheet | None, rows: Sequence[int | None]
) -> None:
    capacities = np.array([vehicle.capacity for vehicle in day.vehicles])
    limited, load = capacities < math.inf, sum(o.demand + sum(o.pickup[:1]) for o in day.orders)
    if fleet and limited.any():
        for k in np.flatnonzero(~limited)[:MOST_WARNINGS].tolist():
            cause = (
                f"{day.vehicles[k].label} has no capacity, unlike the others, so it may"
                " carry any load"
            )
            log.warning("%s", fleet.fault(rows[k], f"{cause}; fill it in, or add --capacity"))
    if not (orders and day.orders):
        return
    if limited.any() and not load:
        log.warning(
            "A capacity is given, but no order has a demand, so loads are not limited; %s. Add %s",
            orders.seen(),
            orders.option("demand"),
        )
    elif fleet and load and not limited.any():
        log.warning(
            "The orders have demands, but no vehicle has a capacity; %s. Add %s or --capacity",
            fleet.seen(),
            fleet.option("capacity"),
        )
    elif load and 100 * load < capacities.min() < math.inf:
        log.warning("All orders together fill under 1% of one vehicle; are the units the same?")


def check_times(day: Instance) -> None:
    if not (day.clock and day.orders):
        return
    service = np.median([order.service for order in day.orders])
    if service > LONG_MINUTES * 2 / 3:
        log.warning(
            'A usual stop takes %g minutes; if these are seconds, end the header in "(s)"', service
        )
    if not day.travel.matrices:
        return
    sites: Floats = np.array([order.site for order in day.orders[:1000]])
    lengths, durations = day.travel.between(np.array(day.vehicles[0].site), sites)
    leg = np.median(durations[lengths < NO_WAY]) if (lengths < NO_WAY).any() else 0
    if leg > LONG_MINUTES:
        remedy = "--duration-unit s" if day.travel.duration is not None else "--distance-unit m"
        log.warning(
            "A usual way from the depot takes %.0f minutes; should %s be added?", leg, remedy
        )
