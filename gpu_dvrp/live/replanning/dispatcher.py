"""The dispatcher of a live day: it adopts plans, times them and commits their legs."""

import math

from gpu_dvrp.model.result import Decision, Route
from gpu_dvrp.schedule.legs import order_ids, stops_of
from gpu_dvrp.schedule.measuring import measure
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.known_day import KnownDay, require_feasible
from gpu_dvrp.simulation.snapshot import Plan, Snapshot
from gpu_dvrp.simulation.waiting import max_wait_fraction


class Dispatcher(KnownDay):
    """It follows the rules of the simulation's kernels, and tests hold the two equal."""

    def advance(self, time: float) -> None:
        """Commit every leg that starts before this time, or every trip that is loaded by then."""
        for driver in self.drivers.values():
            driver.set_off = None
            while driver.is_due(time):
                if self.rules.diverts and (leg := driver.ahead[0]).order and leg.arrive >= time:
                    driver.set_off = leg.depart
                    break
                taken = driver.commit_trip() if self.rules.loads_at_depot else [driver.commit()]
                for order in filter(None, taken):
                    del self.open[order.id]
        self.now = time

    def finish(self) -> tuple[Route, ...]:
        self.advance(math.inf)
        return tuple(
            route for driver in self.drivers.values() for route in driver.finished_routes()
        )

    def adopt(
        self, snapshot: Snapshot, plan: Plan, next_decision: float = -math.inf, seconds: float = 0.0
    ) -> None:
        """Follow a plan for the latest snapshot, and reject the new orders that it leaves out."""
        stops = self.routes_of(snapshot, plan)
        if self.rules.loads_at_depot:
            plans = {d: d.ahead for d in self.drivers.values()}
            fleet, length = self.instance.vehicles, self.horizon.length
            measured = measure(stops, self.instance.travel)
            patience = max_wait_fraction(fleet, plans | measured, self.now, length)
            self.horizon = self.horizon._replace(patience=patience)
        require_feasible(schedules := self.schedules(stops, next_decision))
        legs = {state: own.legs for state, own in schedules.items()}
        changed = {s.name: ids for s in legs if (ids := order_ids(legs[s])) != order_ids(s.ahead)}
        before = self.carriers()
        self.follow(legs)
        self.answer(carriers := self.carriers(), next_decision)
        self._watch_load(next_decision)
        moves = sum(before.get(order, name) != name for order, name in carriers.items())
        decision = Decision(self.now, self.known, self.distance(), seconds, moves, changed)
        self.decisions.append(decision)

    def _is_available(self, driver: VehicleState) -> bool:
        """A real fleet's driver who is late for home takes no further order."""
        is_going_home = len(driver.ahead) <= 1 and not driver.vehicle_type.is_plain
        is_late = is_going_home and Schedule.of(driver).violations
        return not is_late and super()._is_available(driver)

    def _watch_load(self, next_decision: float) -> None:
        """Once the day is seen to be overloaded, send the vehicles that were held."""
        if not self.horizon.watches_load(self.instance, self.rules):
            return
        states = self.drivers.values()
        self.horizon = self.horizon.with_load(
            self.instance, states, self.now, self.known, len(self.rejected)
        )
        if self.horizon.is_overloaded:
            stops = {state: stops_of(state.ahead) for state in states if state.ahead}
            self.follow({s: own.legs for s, own in self.schedules(stops, next_decision).items()})
