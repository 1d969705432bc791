"""What each event of format 1 does."""

import math
import time as clock
from collections import deque
from collections.abc import Callable
from typing import Any

from gpu_dvrp.live.journal.format1.delays import record_done, repair_plan, timed
from gpu_dvrp.live.journal.format1.events import OldEvent
from gpu_dvrp.live.replanning.dispatcher import Dispatcher
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Stop
from gpu_dvrp.schedule.legs import Leg, exceeds, stops_of
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.snapshot import Plan, Snapshot

Reply = dict[str, Any]


class OldState:
    def __init__(self, dispatcher: Dispatcher, planner: Callable[[Snapshot], Plan]) -> None:
        self.dispatcher, self._planner = dispatcher, planner
        self.orders: dict[str, Order] = {}  # as they were given, whatever a delay has stretched
        self.cancelled: set[str] = set()
        self.done: dict[str, float] = {}
        self._coming = {order.id: order for order in dispatcher.instance.orders}

    def apply(self, event: OldEvent) -> Reply:
        time = max(self.dispatcher.now, event.time if event.time is not None else -math.inf)
        if event.kind == "done":
            self._finish(event.subject, self.dispatcher.now if event.time is None else event.time)
        self._advance(time)
        reply: Reply = {}
        if event.order:
            reply = self._add(event.order)
        elif event.kind == "cancel":
            reply = self._cancel(event.subject)
        elif event.kind == "next":
            reply = self._next(event.subject)
        elif event.kind == "plan":
            reply = self._plan()
        return {"ok": True, "time": self.dispatcher.now, **reply, "late": self._late()}

    def _decide(self) -> None:
        started, snapshot = clock.perf_counter(), self.dispatcher.snapshot()
        plan = (
            self._planner(snapshot)
            if snapshot.order_count and snapshot.vehicle_count
            else snapshot.plan
        )
        self.dispatcher.adopt(snapshot, plan, seconds=clock.perf_counter() - started)

    def _advance(self, time: float) -> None:
        """Move the clock to `time`, revealing the instance's own orders on the way."""
        while due := [order for order in self._coming.values() if order.reveal <= time]:
            self.dispatcher.advance(max(min(order.reveal for order in due), self.dispatcher.now))
            self._reveal([order for order in due if order.reveal <= self.dispatcher.now])
        self.dispatcher.advance(time)

    def _reveal(self, orders: list[Order]) -> None:
        for order in orders:
            self.orders[order.id] = order
            self._coming.pop(order.id, None)
        self.dispatcher.add(orders)
        self._decide()

    def _add(self, order: Order) -> Reply:
        if order.id not in self.orders and order.id not in self.cancelled:
            self._reveal([order])
        reasons = {entry.order: entry.reason for entry in self.dispatcher.rejected}
        if order.id in reasons or order.id in self.cancelled:
            return {
                "order": order.id,
                "accepted": False,
                "reason": reasons.get(order.id, "cancelled"),
            }
        driver = self._driver_at(order.id)
        vehicle = driver.name if driver else self.dispatcher.carriers()[order.id]
        return {"order": order.id, "accepted": True, "vehicle": vehicle}

    def _cancel(self, name: str) -> Reply:
        if carrier := self.dispatcher.carriers().get(name):
            driver = self.dispatcher.drivers[carrier]
            del self.dispatcher.open[name]
            stops = [leg.order for leg in driver.ahead if not (leg.order and leg.order.id == name)]
            repair_plan(self.dispatcher, driver, stops[:-1], self._decide)
            self._decide()
        elif name in self._coming:
            self.orders[name] = self._coming.pop(name)
        elif name not in self.cancelled:
            reason = "a vehicle has set off for it" if self._driver_at(name) else "it was rejected"
            return {"order": name, "cancelled": False, "reason": reason}
        self.cancelled.add(name)
        return {"order": name, "cancelled": True}

    def _finish(self, name: str, time: float) -> None:
        """Record that a stop ended at `time`, and repair its vehicle's plan.

        The vehicle is retimed before the clock moves, or it would drive on as planned.
        """
        if self.done.get(name) == time:
            return
        driver = self._driver_at(name)
        assert driver is not None
        if name in self.dispatcher.open:
            self._send(driver)
        self.done[name] = time
        record_done(driver, self.orders, name, time)
        stops = stops_of(driver.ahead)
        driver.ahead = deque(timed(self.dispatcher, driver, stops))
        if time > self.dispatcher.now:
            self.dispatcher.advance(time)
        repair_plan(self.dispatcher, driver, stops, self._decide)
        self._decide()

    def _next(self, name: str) -> Reply:
        """Reply with the stop that a vehicle is driving to, sending it to the next if free."""
        driver, now = self.dispatcher.drivers.get(name), self.dispatcher.now
        if not driver:
            return {"vehicle": name, "stop": None}
        unfinished = driver.stops and driver.stops[-1].order not in self.done
        busy = driver.used and (driver.free_at > now or (unfinished and driver.free_at == now))
        if not busy and len(driver.ahead) > 1:
            self._send(driver)
        elif not busy:
            home = {"return_at": driver.ahead[0].depart} if driver.ahead else {}
            return {"vehicle": name, "stop": None, **home}
        stop = (
            driver.stops[-1].as_dict()
            if driver.stops
            else {"order": None, **vars(driver.routes[-1].back)}
        )
        return {"vehicle": name, "stop": stop}

    def _send(self, driver: VehicleState) -> None:
        """Commit the next leg at once, however long the plan would have held it."""
        driver.ahead[0] = driver.ahead[0].leaving_at(max(driver.free_at, self.dispatcher.now))
        if order := driver.commit():
            del self.dispatcher.open[order.id]

    def _driver_at(self, name: str) -> VehicleState | None:
        """Return the vehicle that is committed to an order, or has it next."""
        for driver in self.dispatcher.drivers.values():
            first = driver.ahead[0].order if driver.ahead else None
            if (first and first.id == name) or any(s.order == name for s in _committed(driver)):
                return driver
        return None

    def _plan(self) -> Reply:
        vehicles = [
            {
                "vehicle": name,
                "committed": [stop.as_dict() for stop in _committed(driver)],
                "planned": list(map(_described, driver.ahead)),
            }
            for name, driver in self.dispatcher.drivers.items()
        ]
        return {
            "vehicles": vehicles,
            "rejected": [dict(vars(entry)) for entry in self.dispatcher.rejected],
            "distance": self.dispatcher.distance(),
            "moves": sum(decision.moves for decision in self.dispatcher.decisions),
        }

    def _late(self) -> list[Reply]:
        """List each window and shift that is or will be missed. A shift has no order."""
        late = []
        for name, driver in self.dispatcher.drivers.items():
            vehicle_type = self.dispatcher.instance.vehicle(name) or driver.vehicle_type
            starts: list[tuple[str | None, float]] = [
                (s.order, s.start) for s in _committed(driver)
            ]
            starts += [
                (None, route.back.arrive) for route in driver.routes[-1:] if not driver.ahead
            ]
            starts += [(leg.order.id, leg.start) for leg in driver.ahead if leg.order]
            starts += [(None, driver.ahead[-1].arrive)] if driver.ahead else []
            for order, start in starts:
                if exceeds(start, closes := (self.orders[order] if order else vehicle_type).closes):
                    late.append({"vehicle": name, "order": order, "by": start - closes})
        return late


def _committed(driver: VehicleState) -> list[Stop]:
    return [*(stop for route in driver.routes for stop in route.stops), *driver.stops]


def _described(leg: Leg) -> Reply:
    order = leg.order and leg.order.id
    return {"order": order, "depart": leg.depart, "arrive": leg.arrive, "start": leg.start}
