"""One decision of a live day, on some of its vehicles, by the dispatcher of the simulations."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cuda_kernels.runtime.clock import search_clock
from gpu_dvrp.live.tracking.fleet_state import Roster
from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.state import Driver, Leg
from gpu_dvrp.schedule.time_bounds import taking
from gpu_dvrp.schedule.violations import fault, totals
from gpu_dvrp.simulation.dispatcher import Dispatcher, spares
from gpu_dvrp.simulation.snapshot import Plan, Snapshot
from gpu_dvrp.simulation.snapshot_columns import Seat

Planner = Callable[[Snapshot], Plan]


class Search(Dispatcher):
    """It changes nothing in the ledger. New orders that have a vehicle are first taken from it."""

    def __init__(
        self,
        roster: Roster,
        names: Collection[str],
        new: Sequence[Order],
        *,
        seed: int,
        move_cost: float,
        with_spares: bool,
        weighs: bool = False,
    ) -> None:
        super().__init__(roster.fleet, replace(roster.rules, move_cost=move_cost), seed)
        self._roster, self._with_spares = roster, with_spares
        self.now, self.horizon = roster.now, roster.ledger.clock.horizon
        self._loaded: dict[str, list[Leg]] = {}
        taken = {order.id for order in new}
        for name in [n for n in roster.names if n in names] + sorted({*names} - {*roster.names}):
            self.drivers[name] = self._feasible(self._after_its_trip(roster.driver(name)), taken)
        planned = (leg.order for d in self.drivers.values() for leg in d.ahead if leg.order)
        by_age = sorted(planned, key=lambda order: roster.ledger.tickets[order.id].number)
        self.open = {order.id: order for order in by_age}
        self.add(new)
        self.outlook = roster.outlook if weighs else None

    def run(self, planner: Planner) -> None:
        started, snapshot = search_clock(), self.snapshot()
        has_work = snapshot.order_count and snapshot.vehicle_count
        plan = planner(snapshot) if has_work else snapshot.plan
        self.adopt(snapshot, plan, seconds=search_clock() - started)
        for name, legs in self._loaded.items():
            self.drivers[name].ahead.extendleft(reversed(legs))

    def _after_its_trip(self, driver: Driver) -> Driver:
        """What is loaded is no part of the search."""
        if not (self.rules.loads_at_depot and driver.is_out):
            return driver
        own = driver.copy()
        own.seal()
        self._loaded[driver.name] = list(driver.ahead)[: len(driver.ahead) - len(own.ahead)]
        return own

    def _feasible(self, driver: Driver, taken: Collection[str]) -> Driver:
        stops = [leg.order for leg in driver.ahead if not (leg.order and leg.order.id in taken)]
        own, legs = replace(driver), list(driver.ahead)
        if len(stops) < len(legs):
            legs = self._roster.timed(own, stops[:-1])
        if any(stops) and fault(own, legs):
            legs = self._roster.timed(own, stretch(own, legs, self.least_slack))
        own.ahead = deque(legs)
        return own

    def _decisions_made(self) -> int:
        return len(self._roster.ledger.decisions)

    def _spares(self, orders: Sequence[Order]) -> list[Seat]:
        return spare_seats(self._roster, orders) if self._with_spares else []


def spare_seats(roster: Roster, orders: Sequence[Order]) -> list[Seat]:
    taken = {*roster.ledger.plans, *roster.ledger.duties}
    return spares(roster.fleet.vehicles, taken, orders, roster.now)


def stretch(driver: Driver, legs: list[Leg], slack: float) -> list[Order | None]:
    """A method needs a feasible plan, so widen a late driver's shift and windows just enough."""
    kind = driver.kind
    work = np.cumsum([leg.duration + (leg.stay if leg.order else 0) for leg in legs])
    trips = np.diff(work[[leg.order is None for leg in legs]], prepend=-driver.busy)
    limits: dict[str, Any] = {
        name: max(limit, total if isinstance(limit, int) else total * (1 + 1e-6) + slack)
        for name, total in totals(driver, legs).items()
        if (limit := getattr(kind, name)) is not None
    }
    rests = [rest for leg in legs for rest in leg.rests]
    breaks = [
        replace(pause, windows=(*pause.windows, (rest.start, rest.start + slack)))
        for pause, rest in zip(driver.breaks_due, rests, strict=False)
    ]
    closes = max(kind.closes, legs[-1].arrive + slack)
    at_home = driver.breaks_due[len(rests) :]
    breaks += at_home if taking(at_home, legs[-1].arrive + slack, 0).clock < closes else ()
    driver.rested = 0  # those behind it are left out, since they may not have kept their windows
    driver.kind = replace(
        kind,
        opens=min([kind.opens, *(rest.start for rest in rests)]),
        closes=closes,
        max_duration=max(kind.max_duration, trips.max() + slack),
        breaks=tuple(breaks),
        **limits,
    )
    return [
        leg.order.within(leg.order.opens, leg.start + slack)
        if leg.order and leg.order.closes < leg.start + slack
        else leg.order
        for leg in legs[:-1]
    ]
