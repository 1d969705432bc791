"""What follows from the ledger: the fleet, where each vehicle is, and its timetable as of now."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import Any, TypeVar

import numpy as np

from gpu_dvrp.live.tracking.ledger import Ledger
from gpu_dvrp.live.tracking.records import ACCEPTED, FAILED, SENT, Duty, Itinerary, Visit
from gpu_dvrp.model.adjusted import with_balance
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.safety_margin import with_safety_margin
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Hold, Leg, Stops, service_start
from gpu_dvrp.schedule.route import schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.violations import Violated, cargo_violations
from gpu_dvrp.simulation.forecast import Forecast, arrival, from_history, from_today

Value = TypeVar("Value")
Visits = dict[str, Visit]  # by their keys in the ledger, in the order of driving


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
        self._balance = balance  # of every vehicle, also of one that is added
        self._kept: dict[Any, tuple[Any, Any]] = {}
        self._forecast = from_history(instance, live)
        self._planned_travel = with_safety_margin(instance, live.safety_margin).travel

    def kept(self, name: Any, sources: Any, make: Callable[[], Value]) -> Value:
        """What `make` gives, made anew only when its sources differ."""
        if name not in self._kept or self._kept[name][0] != sources:
            self._kept[name] = sources, make()
        value: Value = self._kept[name][1]
        return value

    @property
    def rules(self) -> Rules:
        return self._rules[self.ledger.clock.is_simulated]

    @property
    def now(self) -> float:
        return self.ledger.clock.now

    @property
    def empty_day(self) -> Instance:
        """The day with the vehicles that were added, and no orders."""

        def make() -> Instance:
            added = [self.ledger.added[name] for name in sorted(self.ledger.added)]
            fleet = [*self.instance.vehicles, *added]
            day = replace(self.instance, orders=[], vehicles=fleet, _history=())
            return with_balance(day, self._balance)

        return self.kept("fleet", self.ledger.added.version, make)

    @property
    def names(self) -> list[str]:
        """The vehicles that are used or have a plan."""
        return sorted(self.ledger.plans, key=lambda name: self.ledger.plans[name].rank)

    def vehicle_type(self, name: str) -> Vehicle:
        if not (kind := self.empty_day.vehicle(name)):
            raise InputError(f"there is no vehicle {name}")
        if duty := self.ledger.duties.get(name):
            return kind.ending_at(max(duty.until, kind.opens))
        return kind

    def out(self, name: str) -> str:
        return self.ledger.duties.get(name, Duty(0)).out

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
        return bool(self.visits(name)) or name in self.ledger.positions

    def carriers(self) -> dict[str, str]:
        """The vehicle that each open order is planned for."""
        plans = self.ledger.plans
        return self.kept(
            "carriers",
            plans.version,
            lambda: {o: name for name, p in plans.items() for o in p.stops if o is not None},
        )

    def visits(self, name: str) -> Visits:
        return self._visit_index()[0].get(name, {})

    def visit_to(self, order: str) -> tuple[str, Visit] | None:
        """The one that serves it, with its key."""
        key = self._visit_index()[1].get(order)
        return None if key is None else (key, self.ledger.visits[key])

    def last_visit(self, name: str) -> tuple[str, Visit] | None:
        return next(reversed(self.visits(name).items()), None)

    def open_orders(self) -> set[str]:
        accepted = {name for name, t in self.ledger.orders.items() if t.state == ACCEPTED}
        return accepted - self._visit_index()[1].keys()

    def driver(self, name: str) -> VehicleState:
        return self.kept(("latest", name), self.ledger.version, lambda: self._driver(name))

    def _driver(self, name: str) -> VehicleState:
        ledger, past = self.ledger, self._past(name)
        states = [None if s is None else ledger.orders[s] for s in self.stops(name)]
        stops = self.kept(("stops", name), states, lambda: [t and t.wanted() for t in states])

        def make() -> VehicleState:
            driver = replace(past, free_at=self._free_at(name, past))
            driver.ahead = deque(self.timed(driver, stops))
            return driver

        sources = past, stops, self.hold(), max(self.now, past.free_at)
        return self.kept(("driver", name), sources, make)

    @property
    def forecast(self) -> Forecast | None:
        def make() -> Forecast | None:
            states = sorted(self.ledger.orders.values(), key=lambda order_state: order_state.number)
            return from_today(
                self.instance, [arrival(t.known_at, t.order) for t in states], self.now
            )

        if self._forecast or not self.rules.looks_ahead:
            return self._forecast
        return self.kept("outlook", (self.ledger.orders.version, self.now), make)

    def hold(self) -> Hold:
        expected = self.forecast.soon(self.now) if self.forecast else -math.inf
        return self.ledger.clock.horizon.hold(self.rules, expected)

    def timed(self, driver: VehicleState, stops: Stops, at_once: bool = False) -> list[Leg]:
        hold = self.hold()._replace(orders=False) if at_once else self.hold()
        return list(schedule(driver, stops, self._planned_travel, self.now, hold).legs)

    def travel_time(self, name: str, origin: Site, target: Site) -> float:
        way = self.vehicle_type(name).way
        return float(
            self.instance.travel.between(np.array([origin]), np.array([target]), way)[1][0]
        )

    def with_partners(self, orders: Sequence[Order]) -> list[Order]:
        """The open halves of shipments move together."""
        missing = {order.partner for order in orders} - {None, *(order.id for order in orders)}
        others = sorted(missing & self.open_orders(), key=str) if missing else []
        return [*orders, *(self.ledger.orders[str(name)].wanted() for name in others)]

    def distance(self) -> float:
        """Driven and planned."""
        drivers = map(self.driver, self.names)
        return math.fsum(d.driven + sum(leg.length for leg in d.ahead) for d in drivers)

    def require_room(self, name: str) -> None:
        """Refuse visits that no vehicle could have made."""
        visits, states = self.visits(name).values(), self.ledger.orders
        stops = [None if visit.order is None else states[visit.order].order for visit in visits]
        fresh = VehicleState.at_depot(name, self.vehicle_type(name))
        if fresh.vehicle_type.reload is None and any(dropwhile(bool, stops)):
            raise InputError(f"vehicle {name} is back at its depot, and makes one trip only")
        served = [stop for stop, visit in zip(stops, visits, strict=True) if visit.state != FAILED]
        for found in cargo_violations(fresh, [*served, None]):
            if found.kind is Violated.CAPACITY:
                raise InputError(f"vehicle {name} would carry {found.value:g} of {found.limit:g}")
            if found.kind is Violated.NOT_PICKED_UP and found.order:
                raise InputError(
                    f"vehicle {name} has not picked up order {found.order.picked_up_at}, whose"
                    f" goods order {found.order.id} gets"
                )

    def retimed(self, key: str, arrive: float) -> Visit:
        """A visit as it goes if its vehicle arrives at this time, by its order as it is now."""
        visit = self.ledger.visits[key]
        own = self.visits(visit.vehicle)
        sites = [self.vehicle_type(visit.vehicle).start_site, *(v.site for v in own.values())]
        order = None if visit.order is None else self.ledger.orders[visit.order].wanted()
        service = (
            order.stay_after(sites[list(own).index(key)]) if order else visit.end - visit.start
        )
        start = service_start(order, arrive)
        return visit._replace(arrive=arrive, start=start, end=start + service)

    def _free_at(self, name: str, past: VehicleState) -> float:
        """The longer a vehicle is overdue, the longer it is expected to stay busy."""
        last = self.last_visit(name)
        if not last or last[1].state != SENT or past.free_at >= self.now:
            return past.free_at
        if last[1].order is None and not self.ledger.clock.reloads_are_reported:
            return past.free_at
        return self.now + (self.now - past.free_at)

    def _past(self, name: str) -> VehicleState:
        ledger = self.ledger
        visits, position = list(self.visits(name).values()), ledger.positions.get(name)
        orders = [None if v.order is None else ledger.orders[v.order].order for v in visits]
        rests = ledger.rests.get(name, ())
        sources = visits, orders, position, rests, ledger.duties.get(name), ledger.added.version
        return self.kept(
            ("past", name), sources, lambda: self._driven(name, visits, orders, position)
        )

    def _driven(
        self, name: str, visits: Sequence[Visit], orders: Stops, position: Site | None
    ) -> VehicleState:
        driver = VehicleState.at_depot(name, self.vehicle_type(name))
        path = np.array([driver.site, *(visit.site for visit in visits)])
        lengths, durations = self.instance.travel.between(
            path[:-1], path[1:], driver.vehicle_type.way
        )
        reported = list(self.ledger.rests.get(name, ()))
        for visit, order, length, duration in zip(
            visits, orders, lengths.tolist(), durations.tolist(), strict=True
        ):
            own = [*visit.rests, *(rest for rest in reported if rest.start < visit.end)]
            reported = [rest for rest in reported if rest.start >= visit.end]
            leg = Leg(order, length, duration, visit.end - visit.start, visit.is_last)._replace(
                depart=visit.depart,
                arrive=visit.arrive,
                start=visit.start,
                rests=tuple(sorted(own, key=lambda rest: rest.start)),
            )
            driver.drive(leg, visit.site, failed=visit.state == FAILED)
            driver.free_at = visit.end
        driver.rests, driver.rested = driver.rests + reported, driver.rested + len(reported)
        driver.free_at = max([driver.free_at, *(rest.end for rest in reported)])
        if position:
            driver.site, driver.strayed = position, True
        return driver

    def _visit_index(self) -> tuple[dict[str, Visits], dict[str, str]]:
        def turn(entry: tuple[str, Visit]) -> tuple[bool, float, int]:
            return entry[1].state == SENT, entry[1].end, int(entry[0])

        def make() -> tuple[dict[str, Visits], dict[str, str]]:
            by_vehicle, by_order = defaultdict[str, Visits](dict), {}
            for key, visit in sorted(self.ledger.visits.items(), key=turn):
                by_vehicle[visit.vehicle][key] = visit
                if visit.order is not None and visit.state != FAILED:
                    by_order[visit.order] = key
            return by_vehicle, by_order

        return self.kept("visits", self.ledger.visits.version, make)
