"""The immutable records that a live day consists of."""

from dataclasses import replace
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


class Transfer(NamedTuple):
    """Goods leave a vehicle other than by being delivered."""

    time: float
    source: str
    target: str | None  # None if they are written off, or returned to a depot


class Cancellation(NamedTuple):
    """What a `cancel` took away, in case a report from before it is still to come."""

    time: float
    vehicle: str | None  # that was to serve the order
    aboard: str | None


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
    aboard: str | None = None  # the vehicle that left the depot with its goods, or was handed them
    transfers: tuple[Transfer, ...] = ()  # of the goods that were picked up here
    taken_from: tuple[str, float] | None = None  # a vehicle that dropped out on its way here
    moved_at: float | None = None  # the time of the latest `handover` or `return` of its goods
    moved_to: str | None = None  # the vehicle that got them then
    cancellation: Cancellation | None = None

    @property
    def id(self) -> str:
        return self.order.id

    @property
    def is_unloaded(self) -> bool:
        """Whether the goods of this pick-up have left the vehicle that made it."""
        return bool(self.transfers)

    def with_transfer(self, transfer: Transfer) -> "OrderState":
        return self._replace(transfers=(*self.transfers, transfer))

    @property
    def closes(self) -> float:
        return self.promise[1] if self.promise else self.order.closes

    def wanted(self) -> Order:
        """Return the order with its window narrowed by a promise or a retry time."""
        if not self.promise and self.retry_at is None:
            return self.order
        opens = self.promise[0] if self.promise else max(self.order.opens, self.retry_at or 0)
        return self.order.within(min(opens, self.closes), self.closes)

    def wanted_at(self, time: float) -> Order:
        """The same for a visit that ended at this time, which a later retry does not bear on."""
        is_first_try = self.retry_at is not None and time < self.retry_at
        return self.order if is_first_try else self.wanted()

    def required(self) -> Order:
        """The same for placing it anew. Once accepted, an order is no longer optional."""
        order = self.wanted()
        return order if order.prize is None else replace(order, prize=None)


class Fix(NamedTuple):
    """A reported position."""

    time: float
    site: Site
    vehicle: str


class VisitReport(NamedTuple):
    """A driver's word that a visit has ended, with what the vehicle had been told about it."""

    vehicle: str
    order: str | None  # None at the depot
    state: str  # DONE or FAILED
    site: Site
    time: float
    since: float  # the earliest that it may have set off
    set_off: float | None = None  # when it was sent, or assumed to leave
    rests: tuple[Rest, ...] = ()  # the breaks that were planned on the way
    follows_reload: bool = False  # one was planned just before, and is not reported
    is_last: bool = False  # at the vehicle's end

    @property
    def turn(self) -> tuple[bool, float]:
        return False, self.time


class Visit(NamedTuple):
    """A leg that is committed or reported. A vehicle has at most one that is SENT: its last.

    The ledger holds each commitment with the times that were planned for it.
    """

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

    @property
    def turn(self) -> tuple[bool, float]:
        """A key that sorts a vehicle's visits and reports into the order of driving."""
        return self.state == SENT, self.end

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
    lateness: float = 0.0  # of those stops, as the last search left it
