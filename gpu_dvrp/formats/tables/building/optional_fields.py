"""Add to plain orders and vehicles what the optional columns of their tables say."""

import math

from gpu_dvrp.formats.tables.building import (
    compatibility,
    load_kinds,
    shipments,
    vehicle_attributes,
)
from gpu_dvrp.formats.tables.building.hours import TimeColumns
from gpu_dvrp.formats.tables.building.loads import Loads
from gpu_dvrp.formats.tables.building.records import Values
from gpu_dvrp.formats.tables.layout.sheet import Sheet
from gpu_dvrp.formats.tables.matrices.places import Places
from gpu_dvrp.formats.tables.values.calendar import Calendar


class OptionalColumns:
    """Read the optional columns. Constructing it decides which of them are used."""

    def __init__(
        self,
        orders: Sheet | None,
        fleet: Sheet | None,
        hours: TimeColumns,
        calendar: Calendar,
        is_metric: bool,
    ) -> None:
        self._is_metric = is_metric
        self._orders, self._fleet, self._hours, self._calendar = orders, fleet, hours, calendar
        self._kinds = load_kinds.other_kinds(orders, fleet)
        self.load_kinds = load_kinds.names_of(fleet, self._kinds)
        needed, self._skills = compatibility.read_skills(orders, fleet)
        self._attributes = compatibility.of_orders(orders, needed, is_metric) if orders else []

    def with_orders(self, rows: list[Values], loads: Loads) -> list[Values]:
        assert self._orders
        for row, attributes in zip(rows, self._attributes, strict=True):
            row |= attributes
        self._hours.add_to_orders(rows, self._calendar)
        load_kinds.add_to_orders(self._orders, rows, loads.unit, self._kinds)
        shipments.by_sides(self._orders, rows, loads.demands)
        return rows

    def pickups(self, rows: list[Values], places: Places | None) -> dict[int, Values]:
        """The pick-up orders of rows that are whole shipments, by row."""
        if not (table := self._orders):
            return {}
        found = shipments.from_origins(table, rows, self._hours.of_origins(rows, self._calendar))
        for k, pickup in found.items():
            label = pickup.pop("place", None)
            pickup |= {"place": places.row_of(label or "", table, k)} if places else {}
            if "pickup" in rows[k]:
                pickup["pickup"] = rows[k].pop("pickup")
        return found

    def add_to_vehicles(self, rows: list[Values]) -> None:
        assert self._fleet
        self._hours.add_to_vehicles(rows, self._calendar)
        for k, attributes in enumerate(vehicle_attributes.read(self._fleet, self._is_metric)):
            others = (kind.capacities[k] for kind in self._kinds)
            rows[k] |= attributes | {"skills": sorted(self._skills[k])}
            rows[k]["other_capacities"] = [
                math.inf if capacity is None else capacity for capacity in others
            ]
