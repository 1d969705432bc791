"""What follows from the ledger: the fleet, where each vehicle is, and its timetable as of now."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.live.tracking.record_index import RecordIndex
from gpu_dvrp.live.tracking.records import ACCEPTED, FAILED, SENT, Itinerary, OrderState, Visit
from gpu_dvrp.live.tracking.timeline import Facts, visits_of
from gpu_dvrp.live.tracking.vehicle_state import follow_position, settle_cargo, state_after
from gpu_dvrp.live.tracking.vehicle_types import fleet_of, type_of
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.model.safety_margin import with_safety_margin
from gpu_dvrp.model.travel import Site, TravelProfile
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Hold, Leg, Stops
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.forecast import Forecast, arrival, from_history, from_today

Value = TypeVar("Value")
CLOCK_SLACK = 1.0  # minutes, since reports are often rounded to one
MOST_LOOKING_AHEAD = 20  # vehicles in use; with more, the look-ahead would hold up the replies
KEPT_WAYS = 2**14  # travel times between two sites


class Past(NamedTuple):
    visits: list[Visit]
    state: VehicleState  # with no legs ahead
    held: list[str]  # the open deliveries whose goods it has
    has_moved: bool


class Timetable(NamedTuple):
    """A vehicle with its planned legs, which holds for a span of the clock."""

    driver: VehicleState
    hold: Hold
    since: float
    until: float


class FleetState:
    """Its drivers are shared and kept until their records change, so copy one to change it."""

    def __init__(
        self,
        instance: Instance,
        ledger: Ledger,
        live: Rules,
        simulated: Rules,
        balance: float = 0.0,
    ) -> None:
        self.instance, self.ledger, self._rules = instance, ledger, (live, simulated)
        self.slack = CLOCK_SLACK * instance.clock
        self.touched: set[str] = set()  # the vehicles that changed since the plan was last mended
        self.has_search_budget = False  # the user has said how long a search may take
        self._balance = balance  # of every vehicle, also of one that is added
        self._kept: dict[Any, tuple[Any, Any]] = {}
        self._found: dict[Any, tuple[dict[str, VehicleState], dict[str, Any]]] = {}
        self._pasts: dict[str, Past] = {}
        self._narrowed: dict[str, tuple[OrderState, Order]] = {}
        self._timetables: dict[str, Timetable] = {}
        self._forecast = from_history(instance, live)
        self._planned_travel = with_safety_margin(instance, live.safety_margin).travel
        self._way = lru_cache(KEPT_WAYS)(self._measure_way)
        self.index = RecordIndex(ledger, instance.travel, self._forget)

    def kept(self, name: Any, sources: Any, make: Callable[[], Value]) -> Value:
        """What `make` gives, made anew only when its sources differ."""
        if name not in self._kept or self._kept[name][0] != sources:
            self._kept[name] = sources, make()
        value: Value = self._kept[name][1]
        return value

    def set_aside(self) -> dict[str, str]:
        """Why orders of the input were set aside, for those that no `add` has replaced."""
        reasons = self.instance._set_aside
        return {name: reasons[name] for name in reasons if name not in self.ledger.orders}

    def of_each(self, find: Callable[["FleetState", VehicleState], Value]) -> dict[str, Value]:
        """What `find` gives for each vehicle in use. It is asked again when a vehicle changes."""
        drivers = self._drivers()
        earlier, found = self._found.get(find, ({}, {}))
        if earlier is not drivers:
            found = {
                name: found[name] if earlier.get(name) is driver else find(self, driver)
                for name, driver in drivers.items()
            }
            self._found[find] = drivers, found
        return found

    @property
    def rules(self) -> Rules:
        return self._rules[self.ledger.clock.is_simulated]

    @property
    def now(self) -> float:
        return self.ledger.clock.now

    @property
    def empty_day(self) -> Instance:
        """The day with the vehicles that were added, and no orders."""
        make = partial(fleet_of, self.instance, self.ledger, self._balance)
        return self.kept("fleet", self.ledger.added.version, make)

    @property
    def names(self) -> list[str]:
        """The vehicles that are used or have a plan."""
        plans = self.ledger.plans
        return self.kept("names", plans.version, lambda: sorted(plans, key=lambda n: plans[n].rank))

    def vehicle_type(self, name: str) -> Vehicle:
        if not (own := type_of(self.empty_day, self.ledger, name)):
            raise InputError(f"there is no vehicle {name}")
        return own

    def out(self, name: str) -> str:
        """Why a vehicle takes no more orders, if so."""
        duty = self.ledger.duties.get(name)
        return duty.out if duty else ""

    def stops(self, name: str) -> tuple[str | None, ...]:
        return self.ledger.plans[name].stops if name in self.ledger.plans else ()

    def set_stops(self, name: str, stops: Iterable[str | None]) -> None:
        plans, stops = self.ledger.plans, tuple(stops)
        with self.ledger.as_consequence():
            if not (any(stop is not None for stop in stops) or self.has_moved(name)):
                plans[name] = None
            elif name not in plans:
                plans[name] = Itinerary(max((p.rank for p in plans.values()), default=0) + 1, stops)
            elif stops != plans[name].stops:
                plans[name] = plans[name]._replace(stops=stops)

    def has_moved(self, name: str) -> bool:
        return bool(self.empty_day.vehicle(name)) and self.past(name).has_moved

    def carriers(self) -> Mapping[str, str]:
        """The vehicle that each open order is planned for. It changes with the plan."""
        return self.index.carriers

    def visits(self, name: str) -> list[Visit]:
        return self.past(name).visits

    def last_visit(self, name: str) -> Visit | None:
        return next(reversed(self.visits(name)), None)

    def visit_to(self, name: str) -> Visit | None:
        """The visit that serves an order, which for a pick-up may be implied by its delivery."""
        if not (found := self._record_for(name)):
            return None
        visits = self.visits(found.vehicle)
        return next((v for v in visits if v.order == name and v.state != FAILED), None)

    def is_open(self, name: str) -> bool:
        """Whether an order is accepted, and no vehicle has set off for it."""
        return name in self.index.in_state[ACCEPTED] and not self._record_for(name)

    def unassigned(self) -> list[str]:
        """The open orders that are on no vehicle's plan."""
        versions = [self.ledger.tables[n].version for n in ("orders", "plans", "visits", "reports")]

        def make() -> list[str]:
            return list(
                filter(self.is_open, self.index.in_state[ACCEPTED] - self.carriers().keys())
            )

        return self.kept("unassigned", versions, make)

    def holder(self, name: str) -> str | None:
        """The vehicle that has an order's goods on board, or has set off to fetch them."""
        own = self.ledger.orders[name]
        if own.aboard or own.order.picked_up_at is None:
            return own.aboard
        pickup = self.index.serving(own.order.picked_up_at)
        is_held = pickup and not self.ledger.orders[own.order.picked_up_at].is_unloaded
        return pickup[1].vehicle if pickup and is_held else None

    def driver(self, name: str) -> VehicleState:
        return self._driver(name, self.hold())

    def past(self, name: str) -> Past:
        if name not in self._pasts:
            self._pasts[name] = self._derive(name)
        return self._pasts[name]

    @property
    def forecast(self) -> Forecast | None:
        is_hurried = not (self.has_search_budget or self.ledger.clock.is_simulated)
        if is_hurried and len(self.ledger.plans) > MOST_LOOKING_AHEAD:
            return None
        if self._forecast or not self.rules.looks_ahead:
            return self._forecast

        def make() -> Forecast | None:
            states = sorted(self.ledger.orders.values(), key=lambda order_state: order_state.number)
            arrivals = [arrival(own.known_at, own.order) for own in states]
            return from_today(self.instance, arrivals, self._next_tick())

        return self.kept("forecast", (self.ledger.orders.version, self._next_tick()), make)

    def hold(self) -> Hold:
        clock = self.ledger.clock

        def make() -> Hold:
            expected = self.forecast.soon(self._next_tick()) if self.forecast else -math.inf
            return clock.horizon.hold(self.rules, expected)

        return self.kept("hold", (clock, self.ledger.orders.version, len(self.ledger.plans)), make)

    def timed(
        self, driver: VehicleState, stops: Stops, hold: Hold | None = None, now: float | None = None
    ) -> list[Leg]:
        now = self.now if now is None else now
        return list(schedule(driver, stops, self._planned_travel, now, hold or self.hold()).legs)

    def travel_time(self, name: str, origin: Site, target: Site) -> float:
        return self._way(self.vehicle_type(name).way, origin, target)

    def with_partners(self, orders: Sequence[Order]) -> list[Order]:
        """The open halves of shipments move together."""
        missing = {order.partner for order in orders} - {order.id for order in orders}
        others = sorted(name for name in missing if name is not None and self.is_open(name))
        return [*orders, *(self.ledger.orders[name].wanted() for name in others)]

    def distance(self) -> float:
        """Driven and planned."""
        return math.fsum(self.of_each(_distance).values())

    def _forget(self, name: str, its_past: bool) -> None:
        self.touched.add(name)
        self._kept.pop("drivers", None)
        self._timetables.pop(name, None)
        if its_past:
            self._pasts.pop(name, None)

    def _record_for(self, name: str) -> Any:
        """The record that serves an order; or for a pick-up with none, its delivery's report."""
        if found := self.index.serving(name):
            return found[1]
        own = self.ledger.orders.get(name)
        tried = self.index.of_order.get(own.order.deliver_to or "", {}) if own else {}
        return next((record for (table, _), record in tried.items() if table == "reports"), None)

    def _measure_way(self, way: TravelProfile, origin: Site, target: Site) -> float:
        return float(
            self.instance.travel.between(np.array([origin]), np.array([target]), way)[1][0]
        )

    def _derive(self, name: str) -> Past:
        vehicle_type, ledger, travel = self.vehicle_type(name), self.ledger, self.instance.travel
        records = sorted(self.index.of_vehicle[name].items(), key=lambda entry: int(entry[0][1]))
        facts = Facts(
            name=name,
            vehicle_type=vehicle_type,
            records=[record for _, record in records],
            trail=self.index.trails[name],
            rests=ledger.rests.get(name, ()),
            orders=ledger.orders,
            is_visited=lambda order: self.index.serving(order) is not None,
            travel_time=partial(self._way, vehicle_type.way),
            slack=self.slack,
        )
        visits = visits_of(facts)
        state, held = state_after(facts, visits, travel), self._held(name, visits)
        settle_cargo(state, facts, visits, held)
        stored, loads = ledger.positions.get(name), self.rules.loads_at_depot
        is_elsewhere = follow_position(state, facts, visits, travel, loads, stored)
        return Past(visits, state, held, bool(visits or held) or is_elsewhere)

    def _held(self, name: str, visits: Sequence[Visit]) -> list[str]:
        states = self.ledger.orders
        served = (states[v.order] for v in visits if v.order is not None and v.state != FAILED)
        held = {o for own in served if not own.is_unloaded and (o := own.order.deliver_to)}
        for order in self.index.aboard.get(name, ()):
            if (pickup := states[order].order.picked_up_at) and states[pickup].is_unloaded:
                held.add(order)
        wanted = (order for order in held if states[order].state in (ACCEPTED, UNSERVED))
        return sorted(order for order in wanted if not self.index.serving(order))

    def _drivers(self) -> dict[str, VehicleState]:
        hold = self.hold()
        return self.kept(
            "drivers", (hold, self.now), lambda: {n: self._driver(n, hold) for n in self.names}
        )

    def _driver(self, name: str, hold: Hold) -> VehicleState:
        known, now = self._timetables.get(name), self.ledger.clock.now
        if not (known and known.since <= now <= known.until and known.hold == hold):
            known = self._timetables[name] = self._timetable(name, hold)
        return known.driver

    def _timetable(self, name: str, hold: Hold) -> Timetable:
        """The longer a vehicle is overdue, the longer it is expected to stay busy."""
        past, last = self.past(name).state, self.last_visit(name)
        driver, until = replace(past), math.inf
        is_awaited = last and (last.order is not None or self.ledger.clock.reloads_are_reported)
        if last and last.state == SENT and is_awaited:
            until = past.free_at if self.now <= past.free_at else self._next_tick()
            driver.free_at = until + (until - past.free_at)
        stops = [None if stop is None else self._wanted(stop) for stop in self.stops(name)]
        driver.ahead = deque(self.timed(driver, stops, hold))
        until = min(until, driver.ahead[0].depart) if driver.ahead else until
        return Timetable(driver, hold, self.now, max(until, self.now))

    def _wanted(self, name: str) -> Order:
        own = self.ledger.orders[name]
        if name not in self._narrowed or self._narrowed[name][0] is not own:
            self._narrowed[name] = own, own.wanted()
        return self._narrowed[name][1]

    def _next_tick(self) -> float:
        """Now, up to a whole minute on a real day. Estimates that drift are renewed that often."""
        is_real = self.instance.clock and not self.ledger.clock.is_simulated
        return float(math.ceil(self.now)) if is_real else self.now


def _distance(fleet: FleetState, driver: VehicleState) -> float:
    return driver.driven + sum(leg.length for leg in driver.ahead)
