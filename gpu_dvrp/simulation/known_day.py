"""What is known of a day at one moment, as objects, and the snapshot that a method gets of it."""

import hashlib
import math
from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count, islice, zip_longest
from statistics import fmean
from typing import Any

from gpu_dvrp.model.day_rules import PromptPrices, Rules, TimePrices
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.reasons import NO_ROOM, NOT_WORTH_IT, TIME_KEPT
from gpu_dvrp.model.result import Decision, Rejection
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Hold, Leg, Stops
from gpu_dvrp.schedule.route import Schedule, schedule_all
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.totals import lateness_rate
from gpu_dvrp.schedule.violations import LIMITS
from gpu_dvrp.simulation.dispatch_decision import DispatchDecision
from gpu_dvrp.simulation.forecast import arrival, from_history, from_today
from gpu_dvrp.simulation.margin_obstacles import obstacles_with_margin
from gpu_dvrp.simulation.snapshot import RELOAD, Plan, Snapshot
from gpu_dvrp.simulation.snapshot_columns import SpareVehicle, snapshot_of
from gpu_dvrp.simulation.starting_plan import starting_plan_for
from gpu_dvrp.simulation.waiting import Horizon


class KnownDay:
    """It reads the instance's vehicles and travel. Orders reach it only through `add`."""

    def __init__(self, instance: Instance, rules: Rules, seed: int, day: int = 0) -> None:
        self.instance, self.rules, self.seed, self._day = instance, rules, int(seed), day
        self.now = instance.start
        self.known = 0
        self.open: dict[str, Order] = {}  # accepted and not committed
        self.new: list[Order] = []  # not answered yet
        self.drivers: dict[str, VehicleState] = {}  # those that are used or have a plan
        self.rejected: list[Rejection] = []
        self.decisions: list[Decision] = []
        self.horizon = Horizon.of(instance)
        self.forecast = from_history(instance, rules)
        self._arrivals: list[tuple[float, ...]] = []
        self._doubts: dict[str, str] = {}
        self._prizes: list[float] = []  # of the optional orders known so far

    @property
    def least_slack(self) -> float:
        return self.horizon.least_slack(self.rules)

    def add(self, orders: Sequence[Order]) -> None:
        """Make orders known. Those that no vehicle could serve are rejected at once."""
        self._learn(orders)
        self._screen(orders)

    def snapshot(self, next_decision: float = -math.inf) -> Snapshot:
        orders = [*self.open.values(), *self.new]
        drivers = sorted(
            filter(self._is_available, self.drivers.values()), key=lambda d: not d.used
        )
        stream = f"{self.seed} {self._decisions_made()}".encode()
        seats = self._spares(orders)
        snapshot = snapshot_of(
            self.instance,
            orders,
            drivers,
            seats,
            day=self._day,
            time=self.now,
            seed=int.from_bytes(hashlib.sha256(stream).digest()[:4]) >> 1,
            carriers=self.carriers(),
            move_cost=self.rules.move_cost,
            time_prices=self._time_prices(next_decision),
            prompt_prices=self._prompt_prices(orders, next_decision),
        )
        if self.instance._starting_plan and not (self._decisions_made() or self.drivers):
            plan = starting_plan_for(snapshot, self.instance, orders)
            snapshot = replace(snapshot, _starting_plan=plan)
        hold = self._hold(next_decision)
        if hold.orders and next_decision < math.inf:
            snapshot = replace(snapshot, _margin=hold.margin)
        if not self.forecast or self.horizon.is_overloaded:
            return snapshot
        fleet = replace(self.instance, orders=[], _history=())
        decision = DispatchDecision(fleet, self.forecast, self.now, hold, orders, drivers, seats)
        return replace(snapshot, _dispatch_decision=decision)

    def routes_of(self, snapshot: Snapshot, plan: Plan) -> dict[VehicleState, list[Order | None]]:
        """Each vehicle's stops in a plan for the latest snapshot."""
        _require_complete(snapshot, plan)
        orders, fleet, stops = [*self.open.values(), *self.new], snapshot.vehicles, {}
        for name, kind, route in zip(fleet.id, fleet.kind, plan, strict=True):
            if len(route) or name in self.drivers:
                vehicle_type = self.instance.vehicles[kind]
                state = self.drivers.get(name) or VehicleState.at_depot(name, vehicle_type)
                stops[state] = [None if k == RELOAD else orders[k] for k in route]
        return stops

    def follow(self, legs: Mapping[VehicleState, Sequence[Leg]]) -> None:
        """Make these legs the vehicles' plans."""
        for state, own in legs.items():
            state.ahead, self.drivers[state.name] = deque(own), state
        self.drivers = {name: d for name, d in self.drivers.items() if d.used or d.ahead}

    def answer(self, placed: Container[str], next_decision: float) -> None:
        """Accept the new orders that were placed, and reject the others."""
        for order in self.new:
            doubt = self._doubts.pop(order.id, None)
            if order.id in placed:
                self.open[order.id] = order
            else:
                reason = doubt or self._no_place_for(order, next_decision)
                self.rejected.append(Rejection(order.id, reason))
        self.new = []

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

    def fleet_totals(self) -> dict[str, Any]:
        """The totals that a Result gives of the vehicles that are used."""
        fixed_cost = float(sum(state.vehicle_type.fixed_cost for state in self.drivers.values()))
        return {
            "distance": self.distance(),
            "vehicles": len(self.drivers),
            "fixed_cost": fixed_cost,
        }

    def schedules(
        self, stops: Mapping[VehicleState, Stops], next_decision: float = -math.inf
    ) -> dict[VehicleState, Schedule]:
        return schedule_all(stops, self.instance.travel, self.now, self._hold(next_decision))

    def _learn(self, orders: Sequence[Order]) -> None:
        self.known += len(orders)
        self._prizes += (order.prize for order in orders if order.prize is not None)
        self.horizon = self.horizon.knowing(self.instance, orders)
        if self.rules.looks_ahead and not self.instance._history:
            self._arrivals += (arrival(self.now, order) for order in orders)
            self.forecast = from_today(self.instance, self._arrivals, self.now)

    def _screen(self, orders: Sequence[Order]) -> None:
        anyone = [VehicleState.at_depot("", kind) for kind in self.instance.vehicles]
        types = {id(own) for own in self.instance.vehicles}  # a live day may change a driver's own
        anyone += [
            driver
            for driver in self.drivers.values()
            if (driver.is_out and not driver.is_sealed)
            or (not driver.is_out and id(driver.vehicle_type) not in types)
        ]
        travel, clock = self.instance.travel, self.instance.clock
        found = obstacles_with_margin(orders, anyone, travel, self.now, clock)
        for order in orders:
            if order.id in found:
                reason, is_certain = found[order.id]
                if is_certain:
                    self.rejected.append(Rejection(order.id, reason))
                    continue
                self._doubts[order.id] = reason  # in a matrix, a detour may be the quicker way
            self.new.append(order)

    @cached_property
    def _limits(self) -> list[str]:
        """The limits on a trip or a day that some vehicle has."""
        names, fleet = ("max_duration", *LIMITS, "last_pickup"), self.instance.vehicles
        return [n for n in names if any(getattr(v, n) not in (None, math.inf) for v in fleet)]

    def _no_place_for(self, order: Order, next_decision: float) -> str:
        if order.prize is None:
            has_pickup = order.is_pickup or order.partner is not None
            limits = ", ".join(n for n in self._limits if has_pickup or n != "last_pickup")
            reason = f"{NO_ROOM}, or within their {limits}" if limits else NO_ROOM
            return f"{reason}, or within its max_ride" if order.max_ride < math.inf else reason
        return TIME_KEPT if self._time_prices(next_decision) else NOT_WORTH_IT

    def _hold(self, next_decision: float) -> Hold:
        expected = self.forecast.soon(self.now) if self.forecast else -math.inf
        return self.horizon.hold(self.rules, max(next_decision, expected))

    def _time_prices(self, next_decision: float) -> TimePrices | None:
        """Spare time has a worth while further orders can come, in proportion to their prizes."""
        prices, day = self.rules.time_prices, self.instance
        if not (prices and self.rules.prices_time and day.start < day.end < math.inf):
            return None
        prizes = self._known_prizes() or [prices.expected_prize]
        if not (any(prizes) and self._expects_orders(next_decision)):
            return None
        return prices.in_units(fmean(prizes), day.end - day.start)

    def _prompt_prices(self, orders: Sequence[Order], next_decision: float) -> PromptPrices | None:
        if not self._expects_orders(next_decision):
            return None
        start, driving = self.rules.prompt_prices or (0.0, 0.0)
        if self.rules.usual_start_share:
            rates = [*filter(None, map(lateness_rate, self._as_given(orders)))]
            start += self.rules.usual_start_share * fmean(rates or [0.0])
        return PromptPrices(start, driving) if start or driving else None

    def _as_given(self, orders: Sequence[Order]) -> Iterable[Order]:
        """The open orders without the prices that a delay has put on them."""
        return orders

    def _expects_orders(self, next_decision: float) -> bool:
        is_dynamic = self.rules.slices is not None and next_decision < math.inf
        return is_dynamic and self.now < self.rules.last_reveal(self.instance)

    def _known_prizes(self) -> list[float]:
        return self._prizes

    def _decisions_made(self) -> int:
        return len(self.decisions)

    def _is_available(self, driver: VehicleState) -> bool:
        if driver.frozen or len(driver.ahead) > 1:
            return not driver.frozen
        way_home = sum(leg.duration for leg in driver.ahead)
        slack = driver.deadline - max(driver.free_at, self.now) - way_home
        return not driver.retired and slack > self.least_slack / 2

    def _spares(self, orders: Sequence[Order]) -> list[SpareVehicle]:
        return spares(self.instance.vehicles, self.drivers, orders, self.now)


def spares(
    kinds: Sequence[Vehicle], taken: Container[str], orders: Sequence[Order], now: float
) -> list[SpareVehicle]:
    """Unused vehicles, by kind in turn; of each kind as many as could be of use."""
    named = sorted({name for order in orders for name in order.vehicles or ()})

    def unused(index: int, kind: Vehicle) -> Iterator[SpareVehicle]:
        numbers: Iterable[int] = range(1, kind.count + 1) if kind.count else count(1)
        names = islice((n for n in map(kind.name, numbers) if n not in taken), len(orders))
        asked = (n for n in named if n != kind.id and kind.is_called(n) and n not in taken)
        offered = dict.fromkeys([*names, *(asked if kind.count != 1 else ())])
        return ((name, index) for name in offered if now <= kind.closes)

    turns = zip_longest(*(unused(*kind) for kind in enumerate(kinds)))
    return [seat for turn in turns for seat in turn if seat]


def require_feasible(schedules: Mapping[VehicleState, Schedule]) -> None:
    for state, own in schedules.items():
        if any(leg.order for leg in own.legs) and own.violations:
            cause = own.violations[0]
            raise RunError(f"the method's plan breaks a rule: vehicle {state.name} {cause}")


def _require_complete(snapshot: Snapshot, plan: Plan) -> None:
    if len(plan) != snapshot.vehicle_count:
        raise RunError(f"the method planned {len(plan)} of {snapshot.vehicle_count} vehicles")
    listed = [order for route in plan for order in route if order != RELOAD]
    placed = set(listed)
    if len(placed) != len(listed) or not placed <= set(range(snapshot.order_count)):
        raise RunError("the method's plan repeats an order or names one that does not exist")
    if dropped := set(range(snapshot.accepted)) - placed:
        raise RunError(f"the method dropped accepted order {snapshot.orders.id[min(dropped)]}")
