"""One decision of a live day, on some of its vehicles, by the dispatcher of the simulations."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cuda_kernels.runtime.clock import search_clock
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.state import Leg, VehicleState
from gpu_dvrp.schedule.time_bounds import arrival_with_breaks
from gpu_dvrp.schedule.violations import fault, totals
from gpu_dvrp.simulation.dispatcher import Dispatcher, spares
from gpu_dvrp.simulation.snapshot import Plan, Snapshot
from gpu_dvrp.simulation.snapshot_columns import SpareVehicle

PlanFunction = Callable[[Snapshot], Plan]


class LiveDecision(Dispatcher):
    """It changes nothing in the ledger. New orders that have a vehicle are first taken from it."""

    def __init__(
        self,
        fleet_state: FleetState,
        names: Collection[str],
        new: Sequence[Order],
        *,
        seed: int,
        move_cost: float,
        with_spares: bool,
        weighs: bool = False,
    ) -> None:
        super().__init__(fleet_state.fleet, replace(fleet_state.rules, move_cost=move_cost), seed)
        self._fleet_state, self._with_spares = fleet_state, with_spares
        self.now, self.horizon = fleet_state.now, fleet_state.ledger.clock.horizon
        self._loaded: dict[str, list[Leg]] = {}
        taken = {order.id for order in new}
        for name in [n for n in fleet_state.names if n in names] + sorted(
            {*names} - {*fleet_state.names}
        ):
            self.drivers[name] = self._feasible(
                self._after_its_trip(fleet_state.driver(name)), taken
            )
        planned = (leg.order for d in self.drivers.values() for leg in d.ahead if leg.order)
        by_age = sorted(planned, key=lambda order: fleet_state.ledger.order_states[order.id].number)
        self.open = {order.id: order for order in by_age}
        self.add(new)
        self.forecast = fleet_state.forecast if weighs else None

    def run(self, planner: PlanFunction) -> None:
        started, snapshot = search_clock(), self.snapshot()
        has_work = snapshot.order_count and snapshot.vehicle_count
        plan = planner(snapshot) if has_work else snapshot.plan
        self.adopt(snapshot, plan, seconds=search_clock() - started)
        for name, legs in self._loaded.items():
            self.drivers[name].ahead.extendleft(reversed(legs))

    def _after_its_trip(self, driver: VehicleState) -> VehicleState:
        """What is loaded is no part of the search."""
        if not (self.rules.loads_at_depot and driver.is_out):
            return driver
        own = driver.copy()
        own.seal()
        self._loaded[driver.name] = list(driver.ahead)[: len(driver.ahead) - len(own.ahead)]
        return own

    def _feasible(self, driver: VehicleState, taken: Collection[str]) -> VehicleState:
        stops = [leg.order for leg in driver.ahead if not (leg.order and leg.order.id in taken)]
        own, legs = replace(driver), list(driver.ahead)
        if len(stops) < len(legs):
            legs = self._fleet_state.timed(own, stops[:-1])
        if any(stops) and fault(own, legs):
            legs = self._fleet_state.timed(own, stretch(own, legs, self.least_slack))
        own.ahead = deque(legs)
        return own

    def _decisions_made(self) -> int:
        return len(self._fleet_state.ledger.decisions)

    def _spares(self, orders: Sequence[Order]) -> list[SpareVehicle]:
        return spare_vehicles(self._fleet_state, orders) if self._with_spares else []


def spare_vehicles(fleet_state: FleetState, orders: Sequence[Order]) -> list[SpareVehicle]:
    taken = {*fleet_state.ledger.plans, *fleet_state.ledger.duties}
    return spares(fleet_state.fleet.vehicles, taken, orders, fleet_state.now)


def stretch(driver: VehicleState, legs: list[Leg], slack: float) -> list[Order | None]:
    """A method needs a feasible plan, so widen a late driver's shift and windows just enough."""
    kind = driver.vehicle_type
    work = np.cumsum([leg.duration + (leg.service_duration if leg.order else 0) for leg in legs])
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
    breaks += (
        at_home if arrival_with_breaks(at_home, legs[-1].arrive + slack, 0).clock < closes else ()
    )
    driver.rested = 0  # those behind it are left out, since they may not have kept their windows
    driver.vehicle_type = replace(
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
