"""A leg: the drive to a stop, and the service there."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Rest
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.validation import Windows
from gpu_dvrp.model.vehicle import Vehicle

Stops = Sequence[Order | None]  # None is a reload


class Leg(NamedTuple):
    order: Order | None  # None on the way to the depot, or to the vehicle's end
    length: float
    duration: float
    service_duration: float = 0.0  # with any set-up; at the depot, the time to reload
    is_last: bool = False
    depart: float = math.nan
    arrive: float = math.nan
    start: float = math.nan
    rests: tuple[Rest, ...] = ()  # the breaks since the last stop
    delay: float = 0.0  # the part of `duration` that travel noise added

    @property
    def end(self) -> float:
        return self.start + self.service_duration

    def target(self, vehicle_type: Vehicle) -> Site:
        if self.order:
            return self.order.site
        return vehicle_type.end_site if self.is_last else vehicle_type.site

    def leaving_at(self, depart: float) -> "Leg":
        """The leg as it goes if the vehicle sets off at this time and takes no break."""
        arrive = depart + self.duration
        return self._replace(depart=depart, arrive=arrive, start=service_start(self.order, arrive))


class Hold(NamedTuple):
    """How long a vehicle may put off a departure."""

    orders: bool  # whether it waits before orders too, and not only before its last return
    margin: float  # the time by which it sets off before it must
    until: float  # the next decision: what cannot wait for it leaves at once
    least: float = 0.0  # of the margin, what it keeps even where that has a price
    max_wait_fraction: float | None = None  # of its spare hours, with loading at the depot
    spares_waiting: bool = False  # with soft deadlines or rides, it leaves just in time
    avoids_waiting: bool = False  # it does so on any route

    @property
    def waits_before_leaving(self) -> bool:
        """Whether a vehicle that is early for a window waits where it is, and not there."""
        return self.avoids_waiting or self.until == math.inf


AT_ONCE = Hold(orders=False, margin=0.0, until=math.inf)


def service_start(order: Order | None, arrive: float) -> float:
    return start_within(order.spans, arrive) if order else arrive


def start_within(windows: Windows, clock: float) -> float:
    """The first moment from `clock` on that lies in a window; or `clock`, if all are over."""
    return next((max(clock, a) for a, b in windows if not exceeds(clock, b)), clock)


def late_by(thing: Order | Vehicle, time: float, counts_closing: bool = False) -> float:
    """How long after its `late_after` an order starts, or a vehicle's day ends.

    With `counts_closing`, as under travel noise, the time after `closes` counts too.
    """
    due = math.inf if thing.late_after is None else thing.late_after
    return max(time - (min(due, thing.closes) if counts_closing else due), 0.0)


def exceeds(value: float, limit: float) -> bool:
    """Whether a value is over a limit by more than rounding can explain."""
    return value > limit + 1e-7 + 1e-13 * abs(limit)


def stops_of(legs: Iterable[Leg]) -> list[Order | None]:
    """The stops that some legs lead to, without the way home."""
    return [leg.order for leg in legs][:-1]


def order_ids(legs: Iterable[Leg]) -> list[str | None]:
    return [stop.id if stop else None for stop in stops_of(legs)]
