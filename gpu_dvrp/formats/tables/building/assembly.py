"""Put a day together: find the tables, read their columns, build the instance, and check it."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from statistics import median
from typing import Any

from gpu_dvrp.formats.soft_windows import PRICES
from gpu_dvrp.formats.tables.building import (
    depots,
    diagnostics,
    records,
    shipments,
    vehicle_attributes,
)
from gpu_dvrp.formats.tables.building.depots import Depot, FleetEntry
from gpu_dvrp.formats.tables.building.hours import TimeColumns
from gpu_dvrp.formats.tables.building.loads import Loads, read_loads
from gpu_dvrp.formats.tables.building.optional_fields import OptionalColumns
from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.layout import finding
from gpu_dvrp.formats.tables.layout.grid import Grid
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.matrices import movement
from gpu_dvrp.formats.tables.matrices.files import read_matrices
from gpu_dvrp.formats.tables.matrices.places import Places
from gpu_dvrp.formats.tables.options import ReadOptions, ShiftOption, amount, depot_position
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.calendar import Calendar
from gpu_dvrp.model.clock import format_time
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Travel
from gpu_dvrp.model.vehicle import Vehicle


class InstanceBuilder:
    """Build an Instance from tables and options, with orders from a table, `base` or nowhere."""

    def __init__(
        self,
        reading: ReadOptions,
        source: Any = None,
        grids: Sequence[Grid] = (),
        base: Instance | None = None,
    ) -> None:
        self._reading, self._options, self._base = reading, reading.record(), base
        self._orders = reading.sheet("orders", source, grids) if grids else None
        self._fleet = self._table("vehicles", reading.vehicles, source, grids)
        self._depots = self._table("depots", reading.depots, source, grids)
        self._tables = [sheet for sheet in (self._orders, self._fleet, self._depots) if sheet]
        reading.require_named_columns(self._tables)
        self._matrices = read_matrices(reading)
        self._geographic = self._is_geographic()
        given = self._options.get("depot")
        self._position = depot_position(given, self._geographic) if given else {}
        self._depot_rows = self._take_depot_rows()
        self._is_metric = self._geographic or any(m.unit for m in self._matrices.values())
        self._places: Places | None = None

    def instance(self, name: str) -> Instance:
        table, fleet, options = self._orders, self._fleet, self._options
        shift = ShiftOption(options["shift"]) if "shift" in options else None
        timed = [sheet for sheet in (shift, fleet, self._depots, self._depot_rows) if sheet]
        if table:
            shipments.settle_columns(table, bool(self._matrices))
            diagnostics.require_one_position(table)
        hours = TimeColumns(table, fleet)
        calendar = Calendar(table, timed, self._geographic, options.get("date"), hours.parts)
        loads = read_loads(table, fleet, options.get("capacity"))
        optional = OptionalColumns(table, fleet, hours, calendar, self._is_metric)
        for sheet in filter(None, (table, fleet, self._depots)):
            diagnostics.describe(sheet)
        fleet_entries = self._fleet_entries(calendar, loads, shift, optional)
        if table:
            rows = optional.with_orders(records.orders_in(table, calendar, loads.demands), loads)
        else:
            rows = [_values(o) for o in (self._base.orders if self._base else ())]
        travel = self._travel(rows, fleet_entries, calendar.is_clock)
        if not (self._matrices or self._base):
            _invent_depot(fleet_entries, rows)
        vehicles = [self._built(Vehicle, h.values, fleet, h.row) for h in fleet_entries]
        always = min(0.0, *(vehicle.opens for vehicle in vehicles))
        usual = {"opens": always, "reveal": always} if always else {}
        pickups = optional.pickups(rows, self._places)
        self._lines = [*range(len(rows)), *pickups]
        orders = [
            self._built(Order, usual | row, table, k)
            for k, row in zip(self._lines, [*rows, *pickups.values()], strict=True)
        ]
        if self._base:
            return replace(
                self._base, vehicles=vehicles, orders=orders, travel=travel, read_options=options
            )
        if table:
            diagnostics.require_shipments_for_rides(table, orders)
        given = [*rows, *pickups.values(), *(entry.values for entry in fleet_entries)]
        day = Instance(
            orders,
            vehicles,
            travel,
            name=name,
            clock=calendar.is_clock,
            date=calendar.date,
            zone=calendar.zone,
            load_unit=loads.unit,
            read_options=options,
            load_kinds=optional.load_kinds,
            _source={price: {own["id"] for own in given if price in own} for price in PRICES},
        )
        self._check(day, fleet_entries)
        # Any reveal on the day makes it dynamic, even at its start: later ones must not tell.
        is_dynamic = any(row.get("reveal", -1) >= 0 for row in rows)
        return replace(day, slices="events") if is_dynamic and not day.slices else day

    def _table(self, what: str, given: Any, source: Any, grids: Sequence[Grid]) -> Sheet | None:
        """The table that is given, or else a sheet beside the orders in their workbook."""
        reading, orders = self._reading, self._orders
        if given is None and what not in reading.sheets:
            beside = [
                g for g in grids if orders and g is not orders.grid and finding.role_of(g) == what
            ]
            if not beside:
                return None
            if self._options.keys() & {"vehicles", "depots", "depot", "capacity", "shift"}:
                log.warning("The sheet %s is not read; --sheet %s=NAME does", beside[0].name, what)
                return None
        if given is None and not grids:
            raise InputError(f"there is no workbook with a sheet of {what}")
        sheet = reading.sheet(what, source, grids) if given is None else reading.sheet(what, given)
        if (
            orders
            and sheet.file
            and (sheet.header, sheet.grid.rows) == (orders.header, orders.grid.rows)
        ):
            raise sheet.fault(
                None,
                f"this is the table of orders, not of {what}; --sheet {what}=NAME takes another"
                " sheet",
            )
        return sheet

    def _is_geographic(self) -> bool:
        kinds = {sheet.is_geographic for sheet in self._tables} - {None}
        if len(kinds) > 1:
            raise InputError(
                "one table has x and y, another latitude and longitude; if x and y are degrees,"
                " add --column lon=x --column lat=y"
            )
        if self._orders and self._orders.is_geographic is None and not self._matrices:
            raise diagnostics.no_positions(self._orders)
        named = "lat" in self._options.get("depot", "").lower()
        return True in kinds or named or bool(self._base and self._base.travel.geographic)

    def _take_depot_rows(self) -> Sheet | None:
        table, name = self._orders, self._options.get("depot_row")
        if not table:
            return None
        is_placed = self._depots or (self._fleet and self._fleet.is_geographic is not None)
        is_placed = bool(is_placed or table.fields.keys() & {"depot_x", "depot_lat"})
        size = next((len(matrix.values) for matrix in self._matrices.values()), 0)
        rows = depots.depot_rows(table, name, self._position, not is_placed, size)
        if not rows:
            if name not in (None, "none") and not size:
                raise table.fault(None, f"there is no row with the id {name}")
            return None
        for line in (table.rows[k].line for k in rows[:20]):
            log.info("Orders: line %d is a depot; --depot-row none makes it an order", line)
        self._orders = table.with_rows(sorted({*range(len(table.rows))} - {*rows}))
        homes = table.with_rows(rows, "depots")
        homes.fields = {f: at for f, at in homes.fields.items() if f != "reveal"}
        return homes

    def _known_depots(self, calendar: Calendar) -> list[Depot]:
        if sheet := self._depots or self._depot_rows:
            found = depots.depots_in(sheet, calendar)
        else:
            found = depots.depots_beside(self._orders) if self._orders else []
        if self._position and found and not self._depots:
            if len(found) > 1:
                raise InputError(
                    f"the orders' table has {len(found)} depots, and --depot gives one"
                )
            if not self._position.items() <= found[0].values.items():
                log.warning("--depot is taken, though the orders' table has the depot elsewhere")
            return [found[0]._replace(values=found[0].values | self._position)]
        return found

    def _fleet_entries(
        self, calendar: Calendar, loads: Loads, shift: Sheet | None, optional: OptionalColumns
    ) -> list[FleetEntry]:
        """The vehicle types with their depots. Options fill gaps; a depot's hours limit shifts."""
        given: Values = dict(self._position)
        if loads.usual_capacity is not None:
            given["capacity"] = loads.usual_capacity
        if "reload" in self._options:
            time, unit = amount("reload", self._options["reload"], units.TIME)
            given["reload"] = time * (unit.size if unit else 1)
        if shift:
            given |= records.rows_of(
                **dict(zip(("opens", "closes"), calendar.of(shift), strict=False))
            )[0]
        vehicle_types = (
            [_values(v) | given for v in self._base.vehicles]
            if self._base
            else [{"id": "", "count": None} | given]
        )
        self._known = known = self._known_depots(calendar)
        if self._fleet:
            own = records.vehicles_in(self._fleet, calendar, loads.capacities)
            optional.add_to_vehicles(own)
            fleet_entries = depots.assign_depots(own, self._fleet, known, bool(self._matrices))
            fleet_entries = [entry for entry in fleet_entries if entry.values["count"] != 0]
            if not fleet_entries:
                raise self._fleet.fault(None, "there are no vehicles")
        elif known:
            fleet_entries = [
                FleetEntry({"id": depot.name} if known[1:] else {}, depot, None) for depot in known
            ]
        else:
            return [FleetEntry(values, Depot("", {}), None) for values in vehicle_types]
        for entry in fleet_entries:
            values, hours = (
                vehicle_types[0] | entry.depot.values | entry.values,
                (given | entry.values, entry.depot.values),
            )
            for field, tighter in ("opens", max), ("closes", min):
                if times := [source[field] for source in hours if field in source]:
                    values[field] = tighter(times)
            entry.values.update(values)
        return fleet_entries

    def _travel(self, orders: list[Values], fleet_entries: list[FleetEntry], clock: bool) -> Travel:
        travel = replace(self._base.travel if self._base else Travel(), geographic=self._geographic)
        if matrices := self._matrices:
            labels = next((matrix.labels for matrix in matrices.values() if matrix.labels), None)
            size = len(next(iter(matrices.values())).values)
            self._places = Places(labels, size, self._options.get("depot_row"))
            self._places.assign(orders, self._orders, fleet_entries, self._fleet)
            rows = [entry.values["place"] for entry in fleet_entries]
            if max(rows) >= size:
                raise InputError(f"a depot has no place in a matrix of {size} rows")
            travel = movement.with_matrices(travel, matrices, rows, clock)
        travel = movement.with_speed(
            travel, self._options.get("speed"), self._tables, self._is_metric, bool(self._base)
        )
        if not self._fleet:
            return travel
        vehicle_attributes.place_ends(self._fleet, fleet_entries, self._known, self._places)
        return vehicle_attributes.with_profiles(
            travel, self._fleet, fleet_entries, matrices, self._reading
        )

    def _built(self, owner: Any, values: Values, sheet: Sheet | None, row: int | None) -> Any:
        try:
            return owner(**values)
        except InputError as error:
            raise sheet.fault(row, error.cause) if sheet and row is not None else error from None

    def _check(self, day: Instance, fleet_entries: list[FleetEntry]) -> None:
        def depot_fault(k: int, cause: str) -> InputError:
            depot, row = fleet_entries[k].depot, fleet_entries[k].row
            if self._position.items() <= fleet_entries[k].values.items() and self._position:
                return InputError(f"--depot: {cause}")
            if depot.sheet and "x" in depot.values:
                return depot.sheet.fault(depot.row, cause)
            return self._fleet.fault(row, cause) if self._fleet else InputError(cause)

        if not self._fleet:
            vehicle = day.vehicles[0]
            capacity = f"{vehicle.capacity:g}" if vehicle.capacity < math.inf else "unlimited"
            end = (
                f"back by {format_time(vehicle.closes, day.clock)}"
                if vehicle.closes < math.inf
                else "no closing time"
            )
            log.info("Vehicles: as many as needed, capacity %s, %s", capacity, end)
        if table := self._orders:
            diagnostics.check_positions(
                day, lambda k, why: table.fault(self._lines[k], why), depot_fault
            )
        diagnostics.check_loads(
            day, self._orders, self._fleet, [entry.row for entry in fleet_entries]
        )
        diagnostics.check_times(day)


def _values(thing: Order | Vehicle) -> Values:
    given = {field.name: getattr(thing, field.name) for field in fields(thing)}
    return {name: value for name, value in given.items() if value is not None or name == "count"}


def _invent_depot(fleet_entries: list[FleetEntry], orders: list[Values]) -> None:
    unplaced = [entry for entry in fleet_entries if "x" not in entry.values]
    if not unplaced:
        return
    if (
        any(entry.depot.name for entry in unplaced)
        or len(unplaced) < len(fleet_entries)
        or not orders
    ):
        raise InputError(
            "a vehicle's depot has no position; give --depot, or --depots with a table"
        )
    x, y = (median(order[axis] for order in orders) for axis in "xy")
    log.warning(
        "No depot is given, so one is INVENTED amid the orders, at x/lon %g, y/lat %g. For a real"
        " plan add --depot, or --depot-row ID if it is one of the rows",
        x,
        y,
    )
    for entry in fleet_entries:
        entry.values.update(x=x, y=y)
