"""A decision at the depot, on which a method can try out sending some orders and holding others."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.legs import AT_ONCE, Hold
from gpu_dvrp.schedule.route import Schedule, schedule_all
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.forecast import Forecast
from gpu_dvrp.simulation.snapshot import RELOAD, Plan, Snapshot
from gpu_dvrp.simulation.snapshot_columns import SpareVehicle, snapshot_of

Trips = dict[str, list[Order | None]]  # by vehicle; None is a reload


@dataclass(frozen=True)
class DispatchDecision:
    fleet: Instance  # with no orders
    forecast: Forecast
    now: float
    hold: Hold
    orders: Sequence[Order]  # these three are the snapshot's
    drivers: Sequence[VehicleState]
    spares: Sequence[SpareVehicle]

    def trips_of(self, plan: Plan) -> Trips:
        names = [driver.name for driver in self.drivers] + [name for name, _ in self.spares]
        routes = ((name, route) for name, route in zip(names, plan, strict=True) if route)
        return {n: [None if k == RELOAD else self.orders[k] for k in route] for n, route in routes}

    def plan_of(self, trips: Trips) -> Plan:
        index = {order.id: k for k, order in enumerate(self.orders)}
        names = [driver.name for driver in self.drivers] + [name for name, _ in self.spares]
        return [[index[o.id] if o else RELOAD for o in trips.get(name, ())] for name in names]

    def is_feasible(self, trips: Trips) -> bool:
        return not any(own.violations for own in self._schedules(trips, self.hold).values())

    def due(self, trips: Trips) -> Trips:
        """Each vehicle's first trips, as far as they cannot wait for more orders."""
        found: Trips = {}
        for driver, own in self._schedules(trips, self.hold).items():
            is_home, stops = not driver.is_out, list[Order | None]()
            for leg in own.legs:
                if is_home and leg.depart >= self.hold.until:
                    break
                is_home = leg.order is None
                stops.append(leg.order)
            if any(stops):
                found[driver.name] = stops[:-1]
        return found

    def with_orders(self, orders: Sequence[Order]) -> "DispatchDecision":
        """With no plan, and none of the orders optional."""
        required = [
            order if order.prize is None else replace(order, prize=None) for order in orders
        ]
        drivers = {driver.copy(): () for driver in self.drivers}
        for driver, own in schedule_all(drivers, self.fleet.travel, self.now, self.hold).items():
            driver.ahead = deque(own.legs)
        return replace(self, orders=required, drivers=list(drivers))

    def after(self, trips: Trips, time: float) -> "DispatchDecision":
        """At a later time, when these trips have left."""
        gone = self._schedules(trips, AT_ONCE._replace(max_wait_fraction=0.0))
        for driver, own in gone.items():
            driver.ahead = deque(own.legs)
            while any(leg.order for leg in driver.ahead):
                driver.commit_trip()
        drivers = [*gone, *(driver for driver in self.drivers if driver.name not in trips)]
        drivers = [d for d in drivers if not d.retired and max(d.free_at, time) < d.deadline]
        kinds = self.fleet.vehicles
        spares = [(n, k) for n, k in self.spares if n not in trips and time < kinds[k].closes]
        drivers.sort(key=lambda driver: not driver.used)
        return replace(self, now=time, drivers=drivers, spares=spares)

    def snapshot(self, whole: Snapshot) -> Snapshot:
        return snapshot_of(
            self.fleet,
            self.orders,
            self.drivers,
            self.spares,
            day=whole.day,
            time=self.now,
            seed=whole.seed,
            carriers={},
            move_cost=0.0,
        )

    def joined(self, first: Trips, then: Trips) -> Trips:
        both = {name: [*first[name], None, *then[name]] for name in first if name in then}
        return first | then | both

    def _schedules(self, trips: Trips, hold: Hold) -> dict[VehicleState, Schedule]:
        drivers = {driver.name: driver.copy() for driver in self.drivers if driver.name in trips}
        kinds = self.fleet.vehicles
        drivers |= {n: VehicleState.at_depot(n, kinds[k]) for n, k in self.spares if n in trips}
        stops = {drivers[name]: own for name, own in trips.items()}
        return schedule_all(stops, self.fleet.travel, self.now, hold)
