"""A vehicle's state during the day, and how legs and trips are committed."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Rest, Return, Route, Stop
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.vehicle import Break, Vehicle
from gpu_dvrp.schedule.cargo import Cargo
from gpu_dvrp.schedule.legs import Leg, late_by, start_within


@dataclass(eq=False)
class VehicleState:
    """A vehicle at the end of its last committed leg, with the legs that are only planned."""

    name: str
    vehicle_type: Vehicle
    site: Site
    free_at: float
    cargo: Cargo = Cargo()  # noqa: RUF009 (it is immutable)
    busy: float = 0.0  # driving and service on the trip under way
    driven: float = 0.0  # the distance
    driving: float = 0.0
    serving: float = 0.0
    worked: float = 0.0  # driving, service and reloading
    lateness_cost: float = 0.0  # of the stops behind it
    rested: int = 0  # breaks
    frozen: bool = False  # left out of decisions for the moment
    strayed: bool = False  # away from its depot, though with no stop behind it
    has_ended: bool = False  # at an end that is not its depot
    is_sealed: bool = False  # the trip under way takes no further order
    set_off: float | None = None  # on a leg that may still be given another target
    # By delivery, when each ride with a limit must end. It is replaced, never changed.
    rides: Mapping[str, float] = field(default_factory=dict)
    stops: list[Stop] = field(default_factory=list)  # of the trip under way
    rests: list[Rest] = field(default_factory=list)  # likewise
    routes: list[Route] = field(default_factory=list)
    ahead: deque[Leg] = field(default_factory=deque)  # planned, and not committed

    @classmethod
    def at_depot(cls, name: str, kind: Vehicle) -> "VehicleState":
        return cls(name, kind, site=kind.start_site, free_at=kind.opens)

    @property
    def used(self) -> bool:
        """Whether it has left its depot at some time."""
        return self.is_out or bool(self.routes)

    @property
    def is_out(self) -> bool:
        return self.strayed or bool(self.stops)

    @property
    def retired(self) -> bool:
        """Whether it can make no further trip."""
        return self.has_ended or (bool(self.routes) and self.vehicle_type.reload is None)

    @property
    def must_move_on(self) -> bool:
        """Whether it has yet to go to an end that is not its depot."""
        return (
            self.used and not self.retired and self.vehicle_type.end_site != self.vehicle_type.site
        )

    @property
    def began(self) -> float | None:
        stops = next((route.stops for route in self.routes if route.stops), self.stops)
        return stops[0].depart if stops else None

    @property
    def left_at(self) -> float:
        """When the trip under way left the depot."""
        return self.stops[0].depart if self.stops else math.inf

    @property
    def deadline(self) -> float:
        """When its day must end, by its shift and by its limit on the time out."""
        began = self.began
        return min(
            self.vehicle_type.closes,
            math.inf if began is None else began + self.vehicle_type.max_elapsed,
        )

    @property
    def waits_for_ever(self) -> bool:
        """Whether it has no reason to go home: no deadline, and no price on waiting."""
        own = self.vehicle_type
        is_paid = own.time_cost or own.late_after is not None
        return self.deadline == math.inf and not (is_paid and own.returns)

    @property
    def visited(self) -> int:
        return len(self.stops) + sum(len(route.stops) for route in self.routes)

    @property
    def breaks_due(self) -> tuple[Break, ...]:
        return self.vehicle_type.breaks[self.rested :]

    def ready_at(self, now: float) -> float:
        """When its next leg may start. A diverted one counts as if it had gone there at once."""
        return max(self.free_at, now) if self.set_off is None else self.set_off

    def is_plain_with(self, orders: Iterable[Order | None]) -> bool:
        return self.vehicle_type.is_plain and all(o.is_plain for o in orders if o)

    def is_due(self, time: float) -> bool:
        """Whether the next leg starts before this time."""
        if not self.ahead or self.ahead[0].depart >= time:
            return False
        return len(self.ahead) > 1 or not self.waits_for_ever or time == math.inf

    def commit(self) -> Order | None:
        """Commit the next leg: the vehicle sets off on it, and it can no longer change."""
        leg = self.ahead.popleft()
        self.drive(leg, leg.target(self.vehicle_type))
        return leg.order

    def commit_trip(self) -> list[Order]:
        """Commit the whole of the next trip, or the way home if no order is left."""
        if self.ahead[0].order:
            return self.seal()
        self.commit()
        return []

    def seal(self) -> list[Order]:
        """Commit the rest of a trip. The way to a last end stays open, since a reload may come."""
        loaded = []
        while self.ahead and (order := self.ahead[0].order):
            loaded.append(order)
            self.commit()
        self.is_sealed = len(self.ahead) == 1 and self.vehicle_type.may_end_elsewhere
        if self.ahead and not self.is_sealed:
            self.commit()
        return loaded

    def copy(self) -> "VehicleState":
        lists = {name: list(getattr(self, name)) for name in ("stops", "rests", "routes")}
        return replace(self, ahead=deque(self.ahead), **lists)  # type: ignore[arg-type]

    def drive(self, leg: Leg, site: Site, failed: bool = False) -> None:
        """Add a leg to the past. A stop that `failed` leaves the cargo as it is."""
        self.driven, self.driving = self.driven + leg.length, self.driving + leg.duration
        self.worked += leg.duration + leg.service_duration
        self.rests += leg.rests
        self.rested += len(leg.rests)
        if leg.order:
            times = leg.depart, leg.arrive, leg.start
            self.stops.append(Stop(leg.order.id, *times, failed, leg.delay))
            if not failed:
                self._serve(leg.order, leg)
            self.serving += leg.service_duration
            self.busy += leg.duration + leg.service_duration
        elif self.stops or leg.is_last:
            stays = (
                leg.is_last and not self.vehicle_type.returns
            )  # its day ended with its last service
            times_back = (self.free_at, self.free_at) if stays else (leg.depart, leg.arrive)
            back = Return(*times_back, leg.delay)
            if self.stops or self.must_move_on:
                self.routes.append(Route(self.name, tuple(self.stops), back, tuple(self.rests)))
                self.rests = []
            self.stops, self.cargo, self.busy, self.rides = [], Cargo(), 0.0, {}
            self.has_ended, self.is_sealed = site != self.vehicle_type.site, False
        self.site, self.free_at, self.strayed = site, leg.end, False

    def _serve(self, order: Order, leg: Leg) -> None:
        self.cargo = self.cargo.after(order)
        if order.late_after is not None:
            self.lateness_cost += order.lateness_cost * late_by(order, leg.start)
        if order.max_ride < math.inf and order.deliver_to is not None:
            self.rides = {**self.rides, order.deliver_to: leg.end + order.max_ride}
        elif order.id in self.rides:
            self.rides = {name: end for name, end in self.rides.items() if name != order.id}

    def finished_routes(self) -> list[Route]:
        """The trips for a result. A driver who is home before a break is due takes it there."""
        if not (self.routes and self.vehicle_type.breaks):
            return self.routes
        *earlier, last = self.routes
        rests = [*last.breaks, *self.rests]
        for pause in self.breaks_due:
            clock = max([last.back.arrive, *(rest.end for rest in rests)])
            rests.append(Rest(start := start_within(pause.windows, clock), start + pause.duration))
        return [*earlier, replace(last, breaks=tuple(rests))]
