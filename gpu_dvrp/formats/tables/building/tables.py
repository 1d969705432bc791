"""Find a day's tables, decide their columns, and take the depots' rows out of the orders."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpu_dvrp.formats.tables.building import bad_rows, days, depots
from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.layout import finding
from gpu_dvrp.formats.tables.layout.grid import Grid
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.mapping.columns import Column
from gpu_dvrp.formats.tables.mapping.decision import decide
from gpu_dvrp.formats.tables.mapping.dependencies import Context
from gpu_dvrp.formats.tables.matrices.files import read_matrices
from gpu_dvrp.formats.tables.matrices.places import Places
from gpu_dvrp.formats.tables.options import ReadOptions, amount, depot_position
from gpu_dvrp.formats.tables.values import units
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.instance import Instance


class InputTables:
    """The `orders`, `fleet` and `depots`, each None if there is no such table, and the matrices."""

    def __init__(
        self, reading: ReadOptions, source: Any, grids: Sequence[Grid], base: Instance | None
    ) -> None:
        self._reading, self._options, self._base = reading, reading.record(), base
        found = {"orders": reading.sheet("orders", source, grids)} if grids else {}
        for what in "vehicles", "depots":
            if sheet := self._beside(found.get("orders"), what, source, grids):
                found[what] = sheet
        reading.require_named_columns([*found.values()])
        self.matrices = read_matrices(reading, as_released=reading.as_released)
        self.places = (
            Places(self.matrices, self._options.get("depot_row")) if self.matrices else None
        )
        self._depot_lines: set[int] = set()  # as found among the rows of all days
        self._decide(found)
        if day := self._options.get("day"):
            self._choose_day(found, day)
        self.all = [*self._decided.values()]
        self.is_geographic = self._is_geographic(self._decided)
        self.position = self._position(self._decided)
        for sheet in self.all:
            bad_rows.reject_broken(sheet)
        self.depot_rows = self._take_depot_rows()

    def _beside(
        self, orders: Sheet | None, what: str, source: Any, grids: Sequence[Grid]
    ) -> Sheet | None:
        """The table that is given, or else a sheet beside the orders in their workbook."""
        reading, given = self._reading, getattr(self._reading, what)
        if given is None and what not in reading.sheets:
            others = (g for g in grids if orders and g is not orders.grid)
            if not (beside := next((g for g in others if finding.role_of(g) == what), None)):
                return None
            if self._options.keys() & {"vehicles", "depots", "depot", "capacity", "shift"}:
                log.warning("The sheet %s is not read; --sheet %s=NAME does", beside.name, what)
                return None
        if given is None and not grids:
            raise InputError(f"there is no workbook with a sheet of {what}")
        sheet = reading.sheet(what, source, grids) if given is None else reading.sheet(what, given)
        if orders and sheet.file and sheet.grid.rows == orders.grid.rows:
            cause = f"this is the table of orders, not of {what}"
            raise sheet.fault(None, f"{cause}; --sheet {what}=NAME takes another sheet")
        return sheet

    def _decide(self, tables: Mapping[str, Sheet]) -> None:
        def label_column(sheets: Mapping[str, Sheet]) -> Column | None:
            assert self.places
            orders, homes = sheets["orders"], self._depot_rows(sheets)
            stops = orders.with_rows([k for k in range(len(orders.rows)) if k not in homes])
            column = self.places.label_column(stops)
            return orders.columns[stops.columns.index(column)] if column else None

        capacity = self._options.get("capacity")
        unit = amount("capacity", capacity, units.LOAD)[1] if capacity else None
        context = Context(
            bool(self.places),
            bool(capacity),
            unit and unit.measures,
            label_column,
            bool(self._reading.roads),
        )
        self._decided = decide([*tables.values()], context)
        self.orders, self.fleet, self.depots = map(
            self._decided.get, ("orders", "vehicles", "depots")
        )

    def _choose_day(self, found: Mapping[str, Sheet], day: str) -> None:
        if not (whole := self.orders):
            raise InputError("--day chooses among the rows of a table of orders")
        homes = self._depot_rows(self._decided)
        self._depot_lines = {whole.rows[k].line for k in homes}
        chosen = days.on_day(found["orders"], whole, day, homes)
        if self.places:
            self.places.other_days = {r.line for r in whole.rows} - {r.line for r in chosen.rows}
        self._decide({**found, "orders": chosen})

    def _is_geographic(self, sheets: Mapping[str, Sheet]) -> bool:
        kinds = {sheet.is_geographic for sheet in sheets.values()} - {None}
        if len(kinds) > 1:
            raise InputError(
                "one table has x and y, another latitude and longitude; if x and y are degrees,"
                " add --column lon=x --column lat=y"
            )
        named = "lat" in self._options.get("depot", "").lower() or bool(
            self._reading.roads and not kinds and not self._base
        )
        return True in kinds or named or bool(self._base and self._base.travel.geographic)

    def _position(self, sheets: Mapping[str, Sheet]) -> Values:
        """That of --depot."""
        given = self._options.get("depot")
        return depot_position(given, self._is_geographic(sheets)) if given else {}

    def _depot_rows(self, sheets: Mapping[str, Sheet]) -> list[int]:
        orders, fleet = sheets["orders"], sheets.get("vehicles")
        if self._depot_lines:
            return [k for k, row in enumerate(orders.rows) if row.line in self._depot_lines]
        is_placed = "depots" in sheets or (fleet and fleet.is_geographic is not None)
        is_placed = bool(is_placed or orders.fields.keys() & {"depot_x", "depot_lat"})
        name, size = self._options.get("depot_row"), self.places.size if self.places else 0
        return depots.depot_rows(orders, name, self._position(sheets), not is_placed, size)

    def _take_depot_rows(self) -> Sheet | None:
        table, name = self.orders, self._options.get("depot_row")
        if not table:
            return None
        if not (rows := self._depot_rows(self._decided)):
            if name not in (None, "none") and not self.places:
                raise table.fault(None, f"there is no row with the id {name}")
            return None
        for line in (table.rows[k].line for k in rows[:20]):
            log.info("Orders: line %d is a depot; --depot-row none makes it an order", line)
        self.orders = table.with_rows(sorted({*range(len(table.rows))} - {*rows}))
        return depots.as_depots(table.with_rows(rows, "depots"))
