"""The constraints that a vehicle's legs violate. A new constraint adds its clause here."""

import math
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from gpu_dvrp.model.order import Order
from gpu_dvrp.schedule.cargo import Cargo
from gpu_dvrp.schedule.legs import Leg, Stops, exceeds
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.time_bounds import arrival_with_breaks
from gpu_dvrp.schedule.totals import DayTotals, end_of_day

LIMITS = "max_distance", "max_driving", "max_stops", "max_reloads", "max_elapsed"


class Violated(Enum):
    """What is violated. Each value says so in words, to follow a vehicle's name."""

    COMPATIBILITY = "may not serve {order}"
    RELEASE = "left its depot before {order} was released"
    NOT_PICKED_UP = "has not picked up the goods of {order}"
    NOT_DELIVERED = "does not deliver what it picks up at {order}"
    CAPACITY = "carries {value:g} of {limit:g}"
    RELOAD = "may not reload"
    WINDOW = "is late for {order}"
    RIDE = "gives {order} a ride of {value:g}, where max_ride is {limit:g}"
    LAST_PICKUP = "would pick up {order} after its last_pickup"
    SHIFT = "is late for its depot"
    TRIP_DURATION = "works {value:g} of {limit:g}"
    DAY_LIMIT = "needs {value:g}, where {field} is {limit:g}"
    BREAK = "has no time for a break"


class Violation(NamedTuple):
    kind: Violated
    stop: int  # the leg on which it happens
    order: Order | None = None  # of that leg
    value: float = 1.0
    limit: float = 0.0
    field: str = ""  # the vehicle's field that sets the limit, for a limit on a total

    @property
    def amount(self) -> float:
        """By how much the limit is missed, or 1 where there is nothing to measure."""
        return self.value - self.limit

    def __str__(self) -> str:
        return self.kind.value.format(**self._asdict() | {"order": self.order and self.order.label})


def violations_of(state: VehicleState, legs: Sequence[Leg]) -> Iterator[Violation]:
    """Those of cargo come first, since no other timetable could mend them."""
    yield from cargo_violations(state, [leg.order for leg in legs])
    yield from _of_trips(state, legs)
    yield from _of_pickups(state, legs)
    if legs and not state.vehicle_type.is_plain:
        yield from _of_the_day(state, legs)
        yield from _missed_break_windows(state, legs)


def cargo_violations(state: VehicleState, stops: Stops) -> Iterator[Violation]:
    """The violations that do not depend on the timetable, for stops that end at the depot."""
    vehicle_type, cargo, left_at = state.vehicle_type, state.cargo, state.left_at
    trip: list[tuple[int, Order, Cargo]] = []  # each stop, and the cargo after it
    for stop, order in enumerate(stops):
        if order:
            if not order.is_plain:
                yield from _of_an_order(state, stop, order, cargo, left_at)
            trip.append((stop, order, cargo := cargo.after(order)))
            continue
        yield from _of_loads(vehicle_type.capacities, trip)
        if vehicle_type.reload is None and stop + 1 < len(stops):
            yield Violation(Violated.RELOAD, stop)
        trip, cargo, left_at = [], Cargo(), math.inf


def _of_an_order(
    state: VehicleState, stop: int, order: Order, cargo: Cargo, left_at: float
) -> Iterator[Violation]:
    if not state.vehicle_type.may_serve(order, state.name):
        yield Violation(Violated.COMPATIBILITY, stop, order)
    if order.release is not None and exceeds(order.release, left_at):
        yield Violation(Violated.RELEASE, stop, order, order.release, left_at)
    if order.picked_up_at is not None and order.id not in cargo.deliveries:
        yield Violation(Violated.NOT_PICKED_UP, stop, order)


def _of_loads(
    capacities: Sequence[float], trip: Sequence[tuple[int, Order, Cargo]]
) -> Iterator[Violation]:
    """An overload is laid on the first stop that the trip cannot take, with the whole excess."""
    if not trip:
        return
    last = trip[-1][2]
    for stop, order, _ in trip if last.deliveries else ():
        if order.deliver_to in last.deliveries:
            yield Violation(Violated.NOT_DELIVERED, stop, order)
    for kind, (peak, capacity) in enumerate(zip(last.peak, capacities, strict=False)):
        if exceeds(peak, capacity):
            over = (at for at in trip if exceeds(sum(at[2].peak[kind : kind + 1]), capacity))
            yield Violation(Violated.CAPACITY, *next(over)[:2], peak, capacity)


def _of_trips(state: VehicleState, legs: Sequence[Leg]) -> Iterator[Violation]:
    vehicle_type, busy = state.vehicle_type, state.busy
    for stop, leg in enumerate(legs):
        closes = (leg.order or vehicle_type).closes
        if leg.start > closes and exceeds(leg.start, closes):
            kind = Violated.WINDOW if leg.order else Violated.SHIFT
            yield Violation(kind, stop, leg.order, leg.start, closes)
        busy += leg.duration
        if leg.order:
            busy += leg.service_duration
            continue
        if exceeds(busy, limit := vehicle_type.max_duration):
            yield Violation(Violated.TRIP_DURATION, stop, None, busy, limit, "max_duration")
        busy = 0.0


def _of_pickups(state: VehicleState, legs: Sequence[Leg]) -> Iterator[Violation]:
    last_pickup, ends = state.vehicle_type.last_pickup, dict(state.rides)
    for stop, leg in enumerate(legs):
        if not (order := leg.order):
            continue
        if last_pickup is not None and order.is_pickup and exceeds(leg.start, last_pickup):
            yield Violation(Violated.LAST_PICKUP, stop, order, leg.start, last_pickup)
        if order.deliver_to is not None:
            ends[order.deliver_to] = leg.end + order.max_ride
        elif order.id in ends and exceeds(leg.start, ends[order.id]):
            ride = order.max_ride + leg.start - ends[order.id]
            yield Violation(Violated.RIDE, stop, order, ride, order.max_ride)


def _of_the_day(state: VehicleState, legs: Sequence[Leg]) -> Iterator[Violation]:
    totals = DayTotals.of(state, legs)
    for field in LIMITS:
        total, limit = (
            getattr(totals, field.removeprefix("max_")),
            getattr(state.vehicle_type, field),
        )
        if limit is not None and exceeds(total, limit):
            yield Violation(Violated.DAY_LIMIT, len(legs) - 1, None, total, limit, field)


def _missed_break_windows(state: VehicleState, legs: Sequence[Leg]) -> Iterator[Violation]:
    """Each break starts within its windows. Those that are left are taken at the end."""
    due, closes = state.breaks_due, state.vehicle_type.closes
    rests = [(stop, rest) for stop, leg in enumerate(legs) for rest in leg.rests]
    for (stop, rest), pause in zip(rests, due, strict=False):
        if exceeds(rest.start, latest := pause.windows[-1][1]):
            yield Violation(Violated.BREAK, stop, legs[stop].order, rest.start, latest)
    clock = max([end_of_day(state, legs), *(rest.end for _, rest in rests)])
    end = arrival_with_breaks(due[len(rests) :], clock, 0.0).clock
    if due and (end == math.inf or exceeds(end, closes)):
        yield Violation(Violated.BREAK, len(legs) - 1, None, end, closes if end < math.inf else 0.0)
