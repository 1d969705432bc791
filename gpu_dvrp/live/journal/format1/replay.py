"""Replay the entries of format 1, and enter the day that they end in into a ledger."""

from collections import deque
from typing import Any

from gpu_dvrp.live.journal.format1.events import parse_event
from gpu_dvrp.live.journal.format1.state import OldState, Reply
from gpu_dvrp.live.replanning.dispatcher import Dispatcher
from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.live.tracking.records import CANCELLED, REJECTED, Itinerary, OrderState, Visit
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import ASSUMED, DONE, Return, Stop
from gpu_dvrp.schedule.legs import order_ids
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.snapshot import RELOAD, Plan, Snapshot


class Replay:
    def __init__(self, instance: Instance, rules: Rules) -> None:
        self._plans: deque[dict[str, list[str | None]]] = deque()
        self._state = OldState(Dispatcher(instance, rules, seed=0), self._recorded_plan)

    def apply(self, entry: dict[str, Any]) -> Reply:
        self._plans = deque(entry["plans"])
        return self._state.apply(parse_event(entry["event"], self._state.dispatcher.instance))

    def enter_into(self, ledger: Ledger) -> None:
        state, day = self._state, self._state.dispatcher
        ledger.clock = ledger.clock._replace(now=day.now, horizon=day.horizon)
        reasons = {entry.order: entry.reason for entry in day.rejected}
        for number, (name, order) in enumerate(state.orders.items()):
            order_state = OrderState(order, number, known_at=day.instance.start)
            if name in state.cancelled:
                order_state = order_state._replace(state=CANCELLED)
            elif name in reasons:
                order_state = order_state._replace(state=REJECTED, reason=reasons[name])
            ledger.orders[name] = order_state
        for rank, (name, driver) in enumerate(day.drivers.items()):
            ledger.plans[name] = Itinerary(rank, tuple(order_ids(driver.ahead)))
            for route in driver.routes:
                for stop in route.stops:
                    ledger.add(ledger.visits, self._at_order(name, stop))
                ledger.add(ledger.visits, _at_depot(driver, route.back))
            for stop in driver.stops:
                ledger.add(ledger.visits, self._at_order(name, stop))
        for decision in day.decisions:
            ledger.add(ledger.decisions, decision)

    def _at_order(self, vehicle: str, stop: Stop) -> Visit:
        order: Order = self._state.orders[stop.order]
        state = DONE if stop.order in self._state.done else ASSUMED
        return Visit.to(order, vehicle, state, stop.depart, stop.arrive, stop.start)

    def _recorded_plan(self, snapshot: Snapshot) -> Plan:
        index = {name: k for k, name in enumerate(snapshot.orders.id)}
        routes = self._plans.popleft()
        return [
            [RELOAD if name is None else index[name] for name in routes.get(vehicle, ())]
            for vehicle in snapshot.vehicles.id
        ]


def _at_depot(driver: VehicleState, back: Return) -> Visit:
    return Visit.to(
        driver.vehicle_type, driver.name, ASSUMED, back.depart, back.arrive, back.arrive
    )
