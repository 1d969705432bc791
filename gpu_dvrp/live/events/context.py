"""What the events of a live day work on, and the passing of its time."""

import math
from collections.abc import Sequence
from typing import Any

from gpu_dvrp.live.replanning import repair
from gpu_dvrp.live.replanning.planner import Placer
from gpu_dvrp.live.tracking.loading import note_loads
from gpu_dvrp.live.tracking.records import SENT, Ticket, Visit
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import ASSUMED
from gpu_dvrp.schedule.measuring import order_ids
from gpu_dvrp.schedule.state import Leg

Reply = dict[str, Any]


class Day:
    def __init__(self, placer: Placer, promise: float | None) -> None:
        self.placer, self.roster, self.ledger = placer, placer.roster, placer.roster.ledger
        self.promise = promise
        self._foreseen = {order.id: order for order in self.roster.instance.orders}

    def coming(self, name: str) -> Order | None:
        """An order of the day's own file that is not revealed yet."""
        return None if name in self.ledger.tickets else self._foreseen.get(name)

    def with_partner(self, name: str) -> list[str]:
        """The ids of a shipment's halves, or of one order."""
        partner = (self.coming(name) or self.ticket(name).order).partner
        return [name] if partner is None else [name, partner]

    def ticket(self, name: str) -> Ticket:
        if name not in self.ledger.tickets:
            raise InputError(f"there is no order {name}")
        return self.ledger.tickets[name]

    def mend(self, cause: str, around: Sequence[str] = ()) -> None:
        repair.rehouse(self.placer, cause, around)

    def advance(self, time: float) -> None:
        """On the way, reveal the orders of the day's own file."""
        tickets = self.ledger.tickets
        with self.ledger.as_consequence():
            due = [o for o in self._foreseen.values() if o.reveal <= time and o.id not in tickets]
            while due:
                self._move_clock(min(order.reveal for order in due))
                repair.admit(self.placer, [o for o in due if o.reveal <= self.roster.now])
                due = [order for order in due if order.id not in tickets]
            self._move_clock(time)

    def commit(self, name: str, leg: Leg, state: str, since: float = math.inf) -> Visit:
        """Make a vehicle's next leg a visit."""
        roster, stops = self.roster, order_ids(self.roster.driver(name).ahead)
        visit = Visit.of(leg, roster.kind(name), name, state)
        self.ledger.add_visit(visit := visit._replace(since=min(since, leg.depart)))
        self.forget_position(name)
        roster.set_stops(name, stops[1:])
        note_loads(roster)
        return visit

    def forget_position(self, name: str) -> None:
        with self.ledger.as_consequence():
            self.ledger.positions[name] = None

    def _move_clock(self, time: float) -> None:
        if time <= self.roster.now:
            return
        self.placer.weigh()
        roster, rests = self.roster, {}
        for driver, legs in [(roster.driver(n), self._assumed(n, time)) for n in roster.names]:
            for leg in legs:
                self.ledger.add_visit(Visit.of(leg, driver.kind, driver.name, ASSUMED))
            if legs:
                rests[driver.name] = order_ids(driver.ahead)[len(legs) :]
        for name, stops in rests.items():
            self.forget_position(name)
            roster.set_stops(name, stops)
        self.ledger.clock = self.ledger.clock._replace(now=time)
        if note_loads(roster):
            self.mend("its goods came back")

    def _assumed(self, name: str, time: float) -> list[Leg]:
        """A vehicle that does not report follows its plan. One that does, only on the way home."""
        driver, last = self.roster.driver(name), self.roster.last_visit(name)
        if name in self.ledger.reporting and (
            len(driver.ahead) > 1 or (last and last[1].state == SENT)
        ):
            return []
        if self.roster.out(name):  # should it come back, its load must not be taken as gone
            return []
        legs = list(driver.ahead)[: -1 if driver.waits_for_ever else None]
        return [leg for leg in legs if leg.depart < time]
