"""The ledger's records by vehicle and by order, kept up to date as they change."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from gpu_dvrp.live.tracking.ledger import Key, Ledger
from gpu_dvrp.live.tracking.records import FAILED, OrderState, Visit, VisitReport
from gpu_dvrp.live.tracking.trail import Trail
from gpu_dvrp.model.travel import Travel

Records = dict[Key, Visit | VisitReport]
BY_VEHICLE = "positions", "breaks", "duties", "reporting"  # the tables whose keys are vehicles


class RecordIndex:
    """It tells `on_change` of each vehicle whose past, or only whose plan, a change bears on."""

    def __init__(
        self, ledger: Ledger, travel: Travel, on_change: Callable[[str, bool], None]
    ) -> None:
        self._on_change = on_change
        self.of_vehicle = defaultdict[str, Records](dict)
        self.of_order = defaultdict[str, Records](dict)
        self.trails = defaultdict[str, Trail](lambda: Trail(travel))
        self.aboard = defaultdict[str, set[str]](set)  # the orders that name a vehicle as `aboard`
        self.in_state = defaultdict[str, set[str]](set)
        self.carriers: dict[str, str] = {}  # the vehicle that each open order is planned for
        self._ledger, self._planned_for = ledger, defaultdict[str, set[str]](set)
        for table in ledger.tables.values():
            for name, record in table.items():
                self._note((table.name, name), None, record)
        ledger.listeners.append(self._note)

    def serving(self, order: str) -> tuple[Key, Visit | VisitReport] | None:
        """The commitment or report by which an order is served."""
        records = self.of_order.get(order, {}).items()
        return next(((key, own) for key, own in records if own.state != FAILED), None)

    def _note(self, key: Key, before: Any, after: Any) -> None:
        table, name = key
        if table in ("visits", "reports"):
            self._note_visit(key, before, after)
        elif table == "fixes":
            if before:
                self.trails[before.vehicle].remove(before)
            if after:
                self.trails[after.vehicle].add(after)
            self._on_change((before or after).vehicle, True)
        elif table == "orders":
            self._note_order(name, before, after)
        elif table == "plans":
            for order in before.stops if before else ():
                self._planned_for[order].discard(name)
                if others := self._planned_for[order]:  # it is moving between vehicles
                    self.carriers[order] = min(others)
                else:
                    self.carriers.pop(order, None)
            for order in filter(None, after.stops if after else ()):
                self._planned_for[order].add(name)
                self.carriers[order] = name
            self._on_change(name, False)
        elif table in BY_VEHICLE:
            self._on_change(name, True)
        elif table == "clock" and before and after:
            if before.reloads_are_reported != after.reloads_are_reported:
                for vehicle in self._ledger.plans:
                    self._on_change(vehicle, False)
        elif table == "vehicles":
            for vehicle in {*self.of_vehicle, *self.trails, *self._ledger.plans, name}:
                self._on_change(vehicle, True)

    def _note_visit(self, key: Key, before: Any, after: Any) -> None:
        if before:
            del self.of_vehicle[before.vehicle][key], self.of_order[before.order][key]
        if after:
            self.of_vehicle[after.vehicle][key] = self.of_order[after.order][key] = after
        for record in filter(None, (before, after)):
            self._on_change(record.vehicle, True)
            if own := self._ledger.orders.get(record.order):
                self._note_visitors(own.order.partner)
                for order in {own.id, own.order.partner} & self.carriers.keys():
                    self._on_change(self.carriers[str(order)], False)

    def _note_order(self, name: str, before: OrderState | None, after: OrderState | None) -> None:
        if before:
            self.in_state[before.state].discard(name)
            self.aboard[before.aboard or ""].discard(name)
        if after:
            self.in_state[after.state].add(name)
            self.aboard[after.aboard or ""].add(name)
        for own in filter(None, (before, after)):
            self._note_visitors(own.order.partner)
            if own.aboard:
                self._on_change(own.aboard, True)
        self._note_visitors(name)
        if name in self.carriers:
            self._on_change(self.carriers[name], False)

    def _note_visitors(self, order: str | None) -> None:
        for record in self.of_order.get(order, {}).values() if order is not None else ():
            self._on_change(record.vehicle, True)
