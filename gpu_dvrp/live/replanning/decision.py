"""One decision of a live day, on some of its vehicles."""

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from cuda_kernels.runtime.clock import search_clock
from gpu_dvrp.live.replanning.dispatcher import Dispatcher
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.safety_margin import with_safety_margin
from gpu_dvrp.schedule.legs import Leg, Stops, stops_of
from gpu_dvrp.schedule.relaxing import stretch
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.known_day import spares
from gpu_dvrp.simulation.snapshot import Plan, Snapshot
from gpu_dvrp.simulation.snapshot_columns import SpareVehicle

LATENESS_PRICE = 100  # of a unit of time by which a limit is missed, in units of time of driving
PlanFunction = Callable[[Snapshot], Plan]


class LiveDecision(Dispatcher):
    """It changes nothing in the ledger. New orders and those `left_out` are off the plans."""

    def __init__(
        self,
        fleet: FleetState,
        names: Collection[str],
        new: Sequence[Order],
        *,
        seed: int,
        move_cost: float,
        with_spares: bool,
        weighs: bool = False,
        may_refuse: bool = False,
        left_out: Collection[str] = (),
    ) -> None:
        rules = replace(fleet.rules, move_cost=move_cost)
        if new and not may_refuse:  # no order that was accepted is dropped to keep time spare
            rules = replace(rules, time_prices=None)
        super().__init__(with_safety_margin(fleet.empty_day, rules.safety_margin), rules, seed)
        self._fleet, self._with_spares = fleet, with_spares
        self.now, self.horizon = fleet.now, fleet.ledger.clock.horizon
        self._loaded: dict[str, list[Leg]] = {}
        taken = {*left_out, *(order.id for order in new)}
        for name in [n for n in fleet.names if n in names] + sorted({*names} - {*fleet.names}):
            self.drivers[name] = self._feasible(self._after_its_trip(fleet.driver(name)), taken)
        planned = (leg.order for d in self.drivers.values() for leg in d.ahead if leg.order)
        by_age = sorted(planned, key=lambda order: fleet.ledger.orders[order.id].number)
        self.open = {order.id: order for order in by_age}
        self.add(new)
        self.forecast = fleet.forecast if weighs else None

    def run(self, planner: PlanFunction) -> None:
        started, snapshot = search_clock(), self.snapshot()
        has_work = snapshot.order_count and snapshot.vehicle_count
        plan = planner(snapshot) if has_work else snapshot.plan
        self.adopt(snapshot, plan, seconds=search_clock() - started)
        for name, legs in self._loaded.items():
            self.drivers[name].ahead.extendleft(reversed(legs))

    def schedules(
        self, stops: Mapping[VehicleState, Stops], next_decision: float = -math.inf
    ) -> dict[VehicleState, Schedule]:
        """A route that stays as it was keeps its times, and was feasible already."""
        changed = {own: route for own, route in stops.items() if route != stops_of(own.ahead)}
        found = super().schedules(changed, next_decision)
        for state in stops.keys() - changed.keys():
            found[state] = Schedule.of(state)
            found[state].violations = []
        return {state: found[state] for state in stops}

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
            legs = self._fleet.timed(own, stops[:-1])
        if any(stops) and Schedule(own, legs).violations:
            stretched = _priced(own, legs, self.least_slack, self.rules.prices_lateness)
            legs = self._fleet.timed(own, stretched)
        own.ahead = deque(legs)
        return own

    def _known_prizes(self) -> list[float]:
        orders = (order_state.order for order_state in self._fleet.ledger.orders.values())
        return [order.prize for order in orders if order.prize is not None]

    def _as_given(self, orders: Sequence[Order]) -> list[Order]:
        return [self._fleet.ledger.orders[order.id].order for order in orders]

    def _decisions_made(self) -> int:
        return len(self._fleet.ledger.decisions)

    def _spares(self, orders: Sequence[Order]) -> list[SpareVehicle]:
        return spare_vehicles(self._fleet, orders) if self._with_spares else []


def _priced(driver: VehicleState, legs: list[Leg], slack: float, prices_lateness: bool) -> Stops:
    """Widen a late vehicle's limits so that its plan is a start for the search.

    With `prices_lateness`, missing the true limits costs far more than driving does.
    """
    own = driver.vehicle_type
    stops = stretch(driver, legs, slack, prices_lateness)
    if not prices_lateness:
        return stops
    speed = sum(leg.length for leg in legs) / (sum(leg.duration for leg in legs) or 1)
    rate = own.distance_cost * speed + own.driving_cost + own.time_cost
    price = max(LATENESS_PRICE * (rate or 1), own.fixed_cost)
    if driver.vehicle_type.closes > own.closes:
        overtime_cost = max(price, own.overtime_cost)
        driver.vehicle_type = replace(driver.vehicle_type, overtime_cost=overtime_cost)
    return [
        replace(stop, lateness_cost=max(price, stop.lateness_cost))
        if stop and leg.order and stop.closes > leg.order.closes
        else stop
        for stop, leg in zip(stops, legs, strict=False)
    ]


def spare_vehicles(fleet: FleetState, orders: Sequence[Order]) -> list[SpareVehicle]:
    taken = {*fleet.ledger.plans, *fleet.ledger.set_apart()}
    return spares(fleet.empty_day.vehicles, taken, orders, fleet.now)
