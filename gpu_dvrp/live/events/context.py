"""The state that event handlers share, and the clock of a live day."""

import math
from collections.abc import Sequence
from typing import Any

from gpu_dvrp.live.replanning import repair
from gpu_dvrp.live.replanning.planner import Planner
from gpu_dvrp.live.tracking.loading import note_loads
from gpu_dvrp.live.tracking.records import SENT, OrderState, Visit
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import ASSUMED
from gpu_dvrp.schedule.legs import Leg, order_ids

Reply = dict[str, Any]


class EventContext:
    """The planner, fleet and ledger of a live day. `promise` is a promised window's length."""

    def __init__(self, planner: Planner, promise: float | None) -> None:
        self.planner, self.fleet, self.ledger = (
            planner,
            planner.fleet,
            planner.fleet.ledger,
        )
        self.promise = promise
        self._foreseen = {order.id: order for order in self.fleet.instance.orders}

    def coming(self, name: str) -> Order | None:
        """Return the order of this id in the day's input file, if it is not yet revealed."""
        return None if name in self.ledger.orders else self._foreseen.get(name)

    def with_partner(self, name: str) -> list[str]:
        """Return the ids of both halves of a shipment, or the id of a single order."""
        partner = (self.coming(name) or self.order_state(name).order).partner
        return [name] if partner is None else [name, partner]

    def order_state(self, name: str) -> OrderState:
        if name not in self.ledger.orders:
            raise InputError(f"there is no order {name}")
        return self.ledger.orders[name]

    def repair_plan(self, cause: str, around: Sequence[str] = ()) -> None:
        repair.reinsert(self.planner, cause, around)

    def advance(self, time: float) -> None:
        """Move the clock to `time`, admitting the input file's orders as they are revealed."""
        states = self.ledger.orders
        with self.ledger.as_consequence():
            due = [o for o in self._foreseen.values() if o.reveal <= time and o.id not in states]
            while due:
                self._move_clock(min(order.reveal for order in due))
                repair.admit(self.planner, [o for o in due if o.reveal <= self.fleet.now])
                due = [order for order in due if order.id not in states]
            self._move_clock(time)

    def commit(self, name: str, leg: Leg, state: str, since: float = math.inf) -> Visit:
        """Commit a vehicle's next leg: move it from the plan into the ledger's visits."""
        fleet, stops = self.fleet, order_ids(self.fleet.driver(name).ahead)
        visit = Visit.of(leg, fleet.vehicle_type(name), name, state)
        self.ledger.add_visit(visit := visit._replace(since=min(since, leg.depart)))
        self.forget_position(name)
        fleet.set_stops(name, stops[1:])
        note_loads(fleet)
        return visit

    def forget_position(self, name: str) -> None:
        with self.ledger.as_consequence():
            self.ledger.positions[name] = None

    def _move_clock(self, time: float) -> None:
        """Set the clock, and commit the legs that vehicles are assumed to have begun by then."""
        if time <= self.fleet.now:
            return
        self.planner.weigh()
        fleet, remaining_stops = self.fleet, {}
        for driver, legs in [(fleet.driver(n), self._assumed(n, time)) for n in fleet.names]:
            for leg in legs:
                self.ledger.add_visit(Visit.of(leg, driver.vehicle_type, driver.name, ASSUMED))
            if legs:
                remaining_stops[driver.name] = order_ids(driver.ahead)[len(legs) :]
        for name, stops in remaining_stops.items():
            self.forget_position(name)
            fleet.set_stops(name, stops)
        self.ledger.clock = self.ledger.clock._replace(now=time)
        if note_loads(fleet):
            self.repair_plan("its goods came back")

    def _assumed(self, name: str, time: float) -> list[Leg]:
        """Return the legs that a vehicle is assumed to have begun before `time`.

        A vehicle that does not report is assumed to follow its plan. For one that reports, only the
        drive home is assumed.
        """
        driver, last = self.fleet.driver(name), self.fleet.last_visit(name)
        if name in self.ledger.reporting and (
            len(driver.ahead) > 1 or (last and last[1].state == SENT)
        ):
            return []
        if self.fleet.out(name):  # should it come back, its load must not be taken as gone
            return []
        legs = list(driver.ahead)[: -1 if driver.waits_for_ever else None]
        return [leg for leg in legs if leg.depart < time]
