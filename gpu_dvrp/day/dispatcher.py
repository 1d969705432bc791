"""The one keeper of a day's state: it takes orders, asks for plans, checks them and commits."""

import hashlib
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice, zip_longest

import numpy as np

from gpu_dvrp.day.columns import Seat, snapshot_of
from gpu_dvrp.day.driver import Driver, Hold, Leg
from gpu_dvrp.day.rules import Rules
from gpu_dvrp.day.screening import NO_ROOM, TOO_LARGE, obstacles
from gpu_dvrp.day.snapshot import RELOAD, Plan, Snapshot
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.model.instance import Instance, Order, Vehicle
from gpu_dvrp.model.result import Decision, Rejection, Route
from gpu_dvrp.model.travel import Site


class Dispatcher:
    """It reads the instance's vehicles and travel. Orders reach it only through `add`."""

    def __init__(self, instance: Instance, rules: Rules, seed: int, day: int = 0) -> None:
        self.instance, self.rules, self.seed, self._day = instance, rules, int(seed), day
        self.now = instance.start
        self.known = 0
        self.open: dict[str, Order] = {}  # accepted and not committed
        self.new: list[Order] = []  # not answered yet
        self.drivers: dict[str, Driver] = {}  # those that are used or have a plan
        self.rejected: list[Rejection] = []
        self.decisions: list[Decision] = []
        length = instance.end - instance.start
        self._length = length if length < math.inf else 0.0
        usual = rules.usual_margins.plain * (rules.commit == "late")
        self._margin = usual if rules.margin is None else rules.margin
        self._doubts: dict[str, str] = {}

    @property
    def least_slack(self) -> float:
        return self.rules.usual_margins.least * (self._length or 1)

    def add(self, orders: Sequence[Order]) -> None:
        """Make orders known. Those that no vehicle could serve are rejected at once."""
        self.known += len(orders)
        anyone = [Driver.at_depot("", kind) for kind in self.instance.vehicles]
        anyone += [driver for driver in self.drivers.values() if driver.stops]
        found = obstacles(orders, anyone, self.instance.travel, self.now)
        for order in orders:
            if self.rules.margin is None and self.instance.has_window(order):
                self._margin = self.rules.usual_margins.windows
            if self.instance.end == math.inf and order.closes < math.inf:
                self._length = max(self._length, order.closes - self.instance.start)
            if order.id in found:
                kind, reason = found[order.id]
                if kind == TOO_LARGE or not self.instance.travel.matrices:
                    self.rejected.append(Rejection(order.id, reason))
                    continue
                self._doubts[order.id] = reason  # in a matrix, a detour may be the quicker way
            self.new.append(order)

    def advance(self, time: float) -> None:
        """Commit every leg that starts before this time."""
        for driver in self.drivers.values():
            while driver.is_due(time):
                if order := driver.commit():
                    del self.open[order.id]
        self.now = time

    def finish(self) -> tuple[Route, ...]:
        self.advance(math.inf)
        return tuple(route for driver in self.drivers.values() for route in driver.routes)

    def snapshot(self) -> Snapshot:
        orders = [*self.open.values(), *self.new]
        drivers = sorted(
            filter(self._is_available, self.drivers.values()), key=lambda d: not d.used
        )
        stream = f"{self.seed} {len(self.decisions)}".encode()
        return snapshot_of(
            self.instance,
            orders,
            drivers,
            self._spares(len(orders)),
            day=self._day,
            time=self.now,
            seed=int.from_bytes(hashlib.sha256(stream).digest()[:4]) >> 1,
            carriers=self.carriers(),
            move_cost=self.rules.move_cost,
        )

    def adopt(
        self, snapshot: Snapshot, plan: Plan, next_decision: float = -math.inf, seconds: float = 0.0
    ) -> None:
        """Follow a plan for the latest snapshot, and reject the new orders that it leaves out."""
        orders = [*self.open.values(), *self.new]
        placed = _placed_orders(snapshot, plan)
        stops: dict[Driver, list[Order | None]] = {}
        for name, kind, route in zip(
            snapshot.vehicles.id, snapshot.vehicles.kind, plan, strict=True
        ):
            if len(route) or name in self.drivers:
                driver = self.drivers.get(name) or Driver.at_depot(
                    name, self.instance.vehicles[kind]
                )
                stops[driver] = [None if k == RELOAD else orders[k] for k in route]
        timetables = self.timetables(stops, next_decision)
        for driver, legs in timetables.items():
            if any(leg.order for leg in legs) and (fault := driver.fault(legs)):
                raise RunError(f"the method's plan breaks a rule: vehicle {driver.name} {fault}")

        before, changed = self.carriers(), {}
        for driver, legs in timetables.items():
            if (planned := _order_ids(legs)) != _order_ids(driver.ahead):
                changed[driver.name] = planned
            driver.ahead = deque(legs)
            self.drivers[driver.name] = driver
        self.drivers = {name: d for name, d in self.drivers.items() if d.used or d.ahead}
        for k, order in enumerate(self.new, snapshot.accepted):
            reason = self._doubts.pop(order.id, NO_ROOM)
            if k in placed:
                self.open[order.id] = order
            else:
                self.rejected.append(Rejection(order.id, reason))
        self.new = []
        moves = sum(before.get(order, name) != name for order, name in self.carriers().items())
        self.decisions.append(
            Decision(
                time=self.now,
                known=self.known,
                planned_distance=self.distance(),
                seconds=seconds,
                moves=moves,
                plans=changed,
            )
        )

    def carriers(self) -> dict[str, str]:
        """The vehicle that each open order is planned for."""
        legs = ((leg, name) for name, driver in self.drivers.items() for leg in driver.ahead)
        return {leg.order.id: name for leg, name in legs if leg.order}

    def distance(self) -> float:
        """Driven and planned."""
        return math.fsum(
            driver.driven + sum(leg.length for leg in driver.ahead)
            for driver in self.drivers.values()
        )

    def timetables(
        self, stops: dict[Driver, list[Order | None]], next_decision: float
    ) -> dict[Driver, list[Leg]]:
        """Time each driver's stops (None for a reload) and the way home."""
        targets = {driver: _with_returns(driver, route) for driver, route in stops.items()}
        origins: list[Site] = []
        ends: list[Site] = []
        for driver, route in targets.items():
            path = [driver.site, *((order or driver.kind).site for order in route)]
            origins += path[:-1]
            ends += path[1:]
        measured = self.instance.travel.between(*np.array([origins, ends]).reshape(2, -1, 3))
        arcs = zip(measured[0].tolist(), measured[1].tolist(), strict=True)
        margin = max(self._margin * self._length, self.least_slack)
        hold = Hold(self.rules.commit == "late", margin, next_decision)
        return {
            driver: driver.timetable([Leg(order, *next(arcs)) for order in route], self.now, hold)
            for driver, route in targets.items()
        }

    def _is_available(self, driver: Driver) -> bool:
        if driver.frozen or len(driver.ahead) > 1:
            return not driver.frozen
        way_home = sum(leg.duration for leg in driver.ahead)
        slack = driver.kind.closes - max(driver.free_at, self.now) - way_home
        return not driver.retired and slack > self.least_slack / 2

    def _spares(self, orders: int) -> list[Seat]:
        """Unused vehicles, by kind in turn; of each kind as many as could be of use."""

        def unused(index: int, kind: Vehicle) -> Iterator[Seat]:
            numbers: Iterable[int] = range(1, kind.count + 1) if kind.count else count(1)
            names = (name for name in map(kind.name, numbers) if name not in self.drivers)
            return ((name, index) for name in islice(names, orders * (self.now <= kind.closes)))

        turns = zip_longest(*(unused(*kind) for kind in enumerate(self.instance.vehicles)))
        return [seat for turn in turns for seat in turn if seat]


def _order_ids(legs: Iterable[Leg]) -> list[str | None]:
    return [leg.order.id if leg.order else None for leg in legs][:-1]


def _with_returns(driver: Driver, stops: list[Order | None]) -> list[Order | None]:
    """End at the depot, and never drive there from the depot."""
    route: list[Order | None] = []
    out = bool(driver.stops)
    for order in (*stops, None):
        if order or out:
            route.append(order)
        out = order is not None
    return route


def _placed_orders(snapshot: Snapshot, plan: Plan) -> set[int]:
    if len(plan) != snapshot.vehicle_count:
        raise RunError(f"the method planned {len(plan)} of {snapshot.vehicle_count} vehicles")
    listed = [order for route in plan for order in route if order != RELOAD]
    placed = set(listed)
    if len(placed) != len(listed) or not placed <= set(range(snapshot.order_count)):
        raise RunError("the method's plan repeats an order or names one that does not exist")
    if dropped := set(range(snapshot.accepted)) - placed:
        raise RunError(f"the method dropped accepted order {snapshot.orders.id[min(dropped)]}")
    return placed
