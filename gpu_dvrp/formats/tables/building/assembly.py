"""Put a day together: read its tables' columns, build the instance, and check it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from gpu_dvrp.formats.soft_windows import PRICES
from gpu_dvrp.formats.tables.building import (
    bad_rows,
    days,
    diagnostics,
    fleet,
    loads,
    order_attributes,
    records,
    shipments,
    vehicle_attributes,
)
from gpu_dvrp.formats.tables.building.depots import FleetEntry
from gpu_dvrp.formats.tables.building.hours import TimeColumns
from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.building.tables import InputTables
from gpu_dvrp.formats.tables.layout.grid import Grid
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping import report
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.matrices import movement
from gpu_dvrp.formats.tables.options import ReadOptions, amount, shift_as_table
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.formats.tables.values.calendar import Calendar
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import silenced
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Travel
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.travel.roads import road_travel


def build(
    reading: ReadOptions,
    name: str,
    source: Any = None,
    grids: Sequence[Grid] = (),
    base: Instance | None = None,
) -> Instance:
    """A day from tables and options. Its orders come from `grids`, from `base` or from nowhere."""

    roads = road_travel(reading.roads) if reading.roads else None

    def trial(sheet: Sheet, columns: Mapping[str, Column]) -> bool:
        named = {f"{sheet.what}.{field}": sheet.name_of(c) for field, c in columns.items()}
        other = replace(reading, columns={**reading.columns, **named})
        try:
            with silenced():
                tried = InputTables(other, source, grids, base)
                _Builder(other, tried, base, roads).instance(name)
        except InputError:
            return False
        return any(s.what == sheet.what and s.fields.keys() >= {*columns} for s in tried.all)

    tables = InputTables(reading, source, grids, base)
    if tables.orders and tables.orders.is_geographic is None and not tables.matrices:
        raise report.no_positions(tables.orders, trial)
    for sheet in tables.all:
        report.describe(sheet)
    if tables.orders and not reading.day:
        days.warn_of_several(tables.orders)  # first, since it explains errors such as repeated ids
    day = _Builder(reading, tables, base, roads).instance(name)
    report.warn_of_unused(tables.all, trial)
    columns = [column for sheet in tables.all for column in report.mapping_of(sheet)]
    notes: Values = {"columns": columns}
    kind = "distance" if "distance" in tables.matrices else "duration"  # which stands in for it
    if kind in tables.matrices and tables.matrices[kind].unit:
        notes["distance_unit"] = "km" if kind == "distance" else "min"
    return replace(day, _source={**day._source, **notes})


class _Builder:
    def __init__(
        self, reading: ReadOptions, tables: InputTables, base: Instance | None, roads: Travel | None
    ) -> None:
        self._roads = roads
        self._reading, self._tables, self._base = reading, tables, base
        self._options = options = reading.record()
        self._is_metric = tables.is_geographic or any(m.unit for m in tables.matrices.values())
        self._shift = shift_as_table(options["shift"]) if "shift" in options else None
        self._others = [
            *filter(None, (self._shift, tables.fleet, tables.depots, tables.depot_rows))
        ]
        self._hours = TimeColumns(tables.orders, tables.fleet)
        self._calendar = Calendar(
            tables.orders,
            self._others,
            tables.is_geographic,
            options.get("date"),
            self._hours.parts,
        )
        self._loads = loads.read(tables.all, tables.orders, tables.fleet, options.get("capacity"))
        self._needed, self._had = order_attributes.read_skills(tables.orders, tables.fleet)

    def instance(self, name: str) -> Instance:
        tables, calendar = self._tables, self._calendar
        entries = self._fleet()
        rows = self._order_rows()
        travel = self._travel(rows, entries)
        if not (tables.matrices or self._base):
            fleet.invent_depot(entries, rows)
        vehicles = [_built(Vehicle, entry.values, tables.fleet, entry.row) for entry in entries]
        bad_rows.require_none(tables.fleet)
        pickups = {}
        if tables.orders:
            hours = self._hours.of_origins(rows, calendar)
            pickups = shipments.from_origins(tables.orders, rows, hours, tables.places)
        row_of, rows = [*range(len(rows)), *pickups], [*rows, *pickups.values()]
        always = min(0.0, *(vehicle.opens for vehicle in vehicles))
        usual = {"opens": always, "reveal": always} if always else {}
        built = [_built(Order, usual | row, tables.orders, row_of[k]) for k, row in enumerate(rows)]
        if tables.orders:
            diagnostics.check_rides(tables.orders, rows)
            diagnostics.check_positions(tables, entries, rows, row_of)
        reasons = self._set_aside(rows, row_of, entries)
        orders = [order for k, order in enumerate(built) if k not in reasons]
        set_aside = bad_rows.by_id(rows, reasons, {order.id for order in orders})
        if self._base:
            changes: Values = {"vehicles": vehicles, "orders": orders, "travel": travel}
            set_aside |= self._base._set_aside
            return replace(self._base, **changes, read_options=self._options, _set_aside=set_aside)
        given = [*rows, *(entry.values for entry in entries)]
        # Any reveal on the day makes it dynamic, even at its start: later ones must not tell.
        is_dynamic = any(row.get("reveal", -1) >= 0 for row in rows)
        day = Instance(
            orders,
            vehicles,
            travel,
            name=name,
            slices="events" if is_dynamic else None,
            clock=calendar.is_clock,
            date=calendar.date,
            zone=calendar.zone,
            load_unit=self._loads.unit,
            read_options=self._options,
            load_kinds=self._loads.kinds,
            _source={price: {own["id"] for own in given if price in own} for price in PRICES},
            _set_aside=set_aside,
        )
        diagnostics.check_fleet(day, tables.orders, tables.fleet, [entry.row for entry in entries])
        diagnostics.check_times(day)
        return day

    def _fleet(self) -> list[FleetEntry]:
        tables, calendar, given = self._tables, self._calendar, dict(self._tables.position)
        if self._loads.usual_capacity is not None:
            given["capacity"] = self._loads.usual_capacity
        if "reload" in self._options:
            time, unit = amount("reload", self._options["reload"], units.TIME)
            given["reload"] = time * (unit.size if unit else 1)
        if self._shift:
            opens, closes, _ = calendar.of(self._shift)
            given |= records.rows_of(opens=opens, closes=closes)[0]
        self._depots, rows = fleet.known_depots(tables, calendar), []
        if tables.fleet:
            rows = records.vehicles_in(tables.fleet, calendar)
            self._hours.add_to_vehicles(rows, calendar)
            attributes = vehicle_attributes.read(tables.fleet, self._had, self._is_metric)
            parts = zip(rows, self._loads.of_vehicles, attributes, strict=True)
            rows = [row | load | own for row, load, own in parts]
        for sheet in self._others:
            bad_rows.require_none(sheet)
        base = list(map(_values, self._base.vehicles)) if self._base else []
        return fleet.entries(tables, rows, self._depots, given, base)

    def _order_rows(self) -> list[Values]:
        if not (table := self._tables.orders):
            return list(map(_values, self._base.orders)) if self._base else []
        rows = records.orders_in(table, self._calendar)
        attributes = order_attributes.read(table, self._needed, self._is_metric)
        parts = zip(rows, self._loads.of_orders, attributes, strict=True)
        rows = [row | load | own for row, load, own in parts]
        self._hours.add_to_orders(rows, self._calendar)
        shipments.by_sides(table, rows)
        bad_rows.require_none(table, may_skip=True)  # with no good row, nothing more can be said
        return rows

    def _travel(self, orders: list[Values], entries: list[FleetEntry]) -> Travel:
        tables, base = self._tables, self._base
        travel = replace(base.travel if base else Travel(), geographic=tables.is_geographic)
        if self._roads:
            movement.require_fit_for_roads(travel, bool(tables.matrices), self._options)
            travel = self._roads
        elif tables.places:
            homes = tables.places.assign(orders, tables.orders, entries, tables.fleet)
            travel = movement.with_matrices(travel, tables.matrices, homes, self._calendar.is_clock)
        travel = movement.with_speed(
            travel, self._options.get("speed"), tables.all, self._is_metric, bool(base)
        )
        if not tables.fleet:
            return travel
        vehicle_attributes.place_ends(tables.fleet, entries, self._depots, tables.places)
        return vehicle_attributes.with_profiles(
            travel, tables.fleet, entries, tables.matrices, self._reading
        )

    def _set_aside(
        self, rows: list[Values], row_of: list[int], entries: list[FleetEntry]
    ) -> dict[int, str]:
        """By index, why orders are left out: their rows are bad, or no road is near them."""
        table = self._tables.orders
        bad_rows.require_none(table, may_skip=bool(self._reading.skip_bad_rows))
        off_road = {k: why for m in self._tables.matrices.values() for k, why in m.off_road.items()}
        for values in (entry.values for entry in entries):
            if why := off_road.get(values.get("place", -1)) or off_road.get(
                values.get("end_place", -1)
            ):
                raise InputError(f"a depot cannot be used, since {why}")
        found = {
            k: why for k, row in enumerate(rows) if (why := off_road.get(row.get("place", -1)))
        }
        found |= bad_rows.reasons(table, row_of) if table else {}
        return bad_rows.with_partners(rows, found) if found else {}


def _built(owner: Any, values: Values, sheet: Sheet | None, row: int | None) -> Any:
    """An Order or a Vehicle, or None if its row is bad."""
    try:
        return owner(**values)
    except InputError as error:
        if not sheet or row is None:
            raise
        sheet.reject(row, error.cause)
        return None


def _values(thing: Order | Vehicle) -> Values:
    given = {field.name: getattr(thing, field.name) for field in fields(thing)}
    return {name: value for name, value in given.items() if value is not None or name == "count"}
