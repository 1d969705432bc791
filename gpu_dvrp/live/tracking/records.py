"""The immutable records that a live day consists of."""

from typing import NamedTuple

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import DONE, Rest
from gpu_dvrp.model.travel import Site
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Leg
from gpu_dvrp.simulation.waiting import Horizon

ACCEPTED, REJECTED, CANCELLED = "accepted", "rejected", "cancelled"  # or UNSERVED
SENT, FAILED = "sent", "failed"  # or DONE, or ASSUMED
REPORTED = DONE, FAILED
BROKE_DOWN, ENDED = "broke down", "ended its day"


class Clock(NamedTuple):
    """The time of a live day, with the other facts that hold for the day as a whole."""

    now: float
    horizon: Horizon
    date: str | None
    zone: float | None
    is_simulated: bool = True  # no event but `advance` has changed anything yet
    reloads_are_reported: bool = False
    is_weighed: bool = False  # the look-ahead has run, and no other search has since


class OrderState(NamedTuple):
    """An order as it was given, and what was said about it since."""

    order: Order
    number: int  # in the order of becoming known
    known_at: float
    state: str = ACCEPTED
    reason: str = ""
    pin: str | None = None
    promise: tuple[float, float] | None = None
    retry_at: float | None = None
    given_up: bool = False  # it failed, and is not to be tried again
    aboard: str | None = None  # the vehicle that left the depot with its goods

    @property
    def closes(self) -> float:
        return self.promise[1] if self.promise else self.order.closes

    def wanted(self) -> Order:
        """Return the order with its window narrowed by a promise or a retry time."""
        if not self.promise and self.retry_at is None:
            return self.order
        opens = self.promise[0] if self.promise else max(self.order.opens, self.retry_at or 0)
        return self.order.within(min(opens, self.closes), self.closes)


class Visit(NamedTuple):
    """A committed leg. A vehicle has at most one that is SENT: its last, not yet reported."""

    vehicle: str
    order: str | None  # None at the depot
    state: str
    site: Site
    demand: float
    depart: float
    arrive: float
    start: float
    end: float
    since: float  # the earliest that it may really have set off
    rests: tuple[Rest, ...] = ()  # the breaks that it is assumed to take on the way
    is_last: bool = False  # at the vehicle's end

    @classmethod
    def to(cls, target: Order | Vehicle, vehicle: str, state: str, *times: float) -> "Visit":
        """Make a visit to an order or a depot, from its times of departure, arrival and start."""
        depart, arrive, start = times
        order = target if isinstance(target, Order) else None
        service_duration = target.service if isinstance(target, Order) else target.reload or 0.0
        return cls(
            vehicle=vehicle,
            order=order.id if order else None,
            state=state,
            site=target.site,
            demand=stocked(order) if order and state != FAILED else 0.0,
            depart=depart,
            arrive=arrive,
            start=start,
            end=start + service_duration,
            since=depart,
        )

    @classmethod
    def of(cls, leg: Leg, vehicle_type: Vehicle, vehicle: str, state: str) -> "Visit":
        visit = cls.to(leg.order or vehicle_type, vehicle, state, leg.depart, leg.arrive, leg.start)
        return visit._replace(
            site=leg.target(vehicle_type),
            end=leg.end,
            rests=leg.rests,
            is_last=leg.is_last and vehicle_type.end_site != vehicle_type.site,
        )


def stocked(order: Order) -> float:
    """Return how much of the first kind of load an order takes from the depot."""
    return order.demand if order.picked_up_at is None else 0.0


class Duty(NamedTuple):
    """The early end of a vehicle's day."""

    until: float
    out: str = ""  # why it takes no more orders


class Itinerary(NamedTuple):
    """A vehicle's planned stops."""

    rank: int  # among the vehicles, by when it came into use
    stops: tuple[str | None, ...]  # not committed; None is a reload
