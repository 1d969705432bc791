"""One vehicle through the day: what it has committed to, and the timetable of what is planned."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gpu_dvrp.model.instance import Order, Vehicle
from gpu_dvrp.model.result import Return, Route, Stop
from gpu_dvrp.model.travel import Site


class Leg(NamedTuple):
    order: Order | None  # None on the way to the depot
    length: float
    duration: float
    depart: float = math.nan
    arrive: float = math.nan
    start: float = math.nan


class Hold(NamedTuple):
    """How long a vehicle may put off a departure."""

    orders: bool  # whether it waits before orders too, and not only before its last return
    margin: float
    until: float  # what cannot wait for this next decision leaves at once


def exceeds(value: float, limit: float) -> bool:
    return value > limit + 1e-7 + 1e-13 * abs(limit)


@dataclass(eq=False)
class Driver:
    name: str
    kind: Vehicle
    site: Site
    free_at: float
    load: float = 0.0
    busy: float = 0.0
    driven: float = 0.0
    frozen: bool = False  # left out of decisions for the moment
    strayed: bool = False  # away from its depot, though with no stop behind it
    stops: list[Stop] = field(default_factory=list)  # of the trip under way
    routes: list[Route] = field(default_factory=list)
    ahead: deque[Leg] = field(default_factory=deque)

    @classmethod
    def at_depot(cls, name: str, kind: Vehicle) -> "Driver":
        return cls(name, kind, site=kind.site, free_at=kind.opens)

    @property
    def used(self) -> bool:
        return self.is_out or bool(self.routes)

    @property
    def is_out(self) -> bool:
        return self.strayed or bool(self.stops)

    @property
    def retired(self) -> bool:
        return bool(self.routes) and self.kind.reload is None

    def timetable(self, legs: Sequence[Leg], now: float, hold: Hold) -> list[Leg]:
        """Give each leg its times."""
        due: list[float] = []
        latest = math.inf
        for leg in reversed(legs):
            latest = min(latest - self._stay(leg), (leg.order or self.kind).closes) - leg.duration
            waits = hold.orders or not due
            due.append(latest - hold.margin if waits else -math.inf)
        timed, free = [], max(self.free_at, now)
        for leg, leave_by in zip(legs, reversed(due), strict=True):
            # With no deadline, holding an order back would be for ever.
            held = hold.until <= leave_by < math.inf
            depart = max(free, leave_by) if held else free
            if leg.order and hold.until == math.inf:  # no news can come, so wait here, not there
                depart = max(depart, leg.order.opens - leg.duration)
            arrive = depart + leg.duration
            start = max(arrive, leg.order.opens) if leg.order else arrive
            timed.append(Leg(leg.order, leg.length, leg.duration, depart, arrive, start))
            free = start + self._stay(leg)
        return timed

    def fault(self, legs: Sequence[Leg]) -> str | None:
        """The first rule that timed legs would break."""
        load, busy = self.load, self.busy
        for number, leg in enumerate(legs, 1):
            target = leg.order or self.kind
            if exceeds(leg.start, target.closes):
                return f"is late for {leg.order.label if leg.order else 'its depot'}"
            busy += leg.duration
            if leg.order:
                load, busy = load + leg.order.demand, busy + leg.order.service
            elif exceeds(load, self.kind.capacity):
                return f"carries {load:g} of {self.kind.capacity:g}"
            elif exceeds(busy, self.kind.max_duration):
                return f"works {busy:g} of {self.kind.max_duration:g}"
            elif number < len(legs) and self.kind.reload is None:
                return "may not reload"
            else:
                load = busy = 0.0
        return None

    def is_due(self, time: float) -> bool:
        """Whether the next leg starts before this time. A day without end has no last return."""
        if not self.ahead or self.ahead[0].depart >= time:
            return False
        return len(self.ahead) > 1 or self.kind.closes < math.inf or time == math.inf

    def commit(self) -> Order | None:
        """Set off on the next leg."""
        leg = self.ahead.popleft()
        self.driven += leg.length
        self.free_at = leg.start + self._stay(leg)
        self.site, self.strayed = (leg.order or self.kind).site, False
        if leg.order:
            self.stops.append(Stop(leg.order.id, leg.depart, leg.arrive, leg.start))
            self.load += leg.order.demand
            self.busy += leg.duration + leg.order.service
        else:
            self.routes.append(Route(self.name, tuple(self.stops), Return(leg.depart, leg.arrive)))
            self.stops, self.load, self.busy = [], 0.0, 0.0
        return leg.order

    def _stay(self, leg: Leg) -> float:
        return leg.order.service if leg.order else self.kind.reload or 0.0
