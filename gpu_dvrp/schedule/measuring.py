"""Give planned stops their times."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Site, Travel, TravelProfile
from gpu_dvrp.schedule.state import AT_ONCE, Hold, Leg, VehicleState
from gpu_dvrp.schedule.timetable import chosen
from gpu_dvrp.schedule.violations import fault

Stops = Sequence[Order | None]  # None is a reload


class Horizon(NamedTuple):
    """What the margins depend on, as far as the orders known so far tell."""

    length: float
    has_windows: bool = False
    patience: float = 1.0

    @classmethod
    def of(cls, instance: Instance) -> "Horizon":
        return cls(instance.end - instance.start if instance.end < math.inf else 0.0)

    def knowing(self, instance: Instance, orders: Sequence[Order]) -> "Horizon":
        ends = [o.closes - instance.start for o in orders if o.closes < math.inf == instance.end]
        return self._replace(
            length=max([self.length, *ends]),
            has_windows=self.has_windows or any(map(instance.has_window, orders)),
        )

    def least_slack(self, rules: Rules) -> float:
        return rules.usual_margins.least * (self.length or 1)

    def hold(self, rules: Rules, next_decision: float = -math.inf) -> Hold:
        usual, late = rules.usual_margins, rules.commit == "late"
        share = usual.windows if self.has_windows else usual.plain * late
        share = usual.depot if rules.loads_at_depot else share
        share = share if rules.margin is None else rules.margin
        least, patience = self.least_slack(rules), self.patience if rules.loads_at_depot else None
        return Hold(late, max(share * self.length, least), next_decision, least, patience)


def timetables(
    travel: Travel, stops: Mapping[VehicleState, Stops], now: float, hold: Hold
) -> dict[VehicleState, list[Leg]]:
    """Time each driver's stops and the way home."""
    timed = timetable if hold.max_wait_fraction is None else held_at_the_depot
    return {
        driver: timed(driver, legs, now, hold) for driver, legs in measured(travel, stops).items()
    }


def held_at_the_depot(
    driver: VehicleState, legs: Sequence[Leg], now: float, hold: Hold
) -> list[Leg]:
    """Each trip waits before it leaves, and nowhere else: on the road it can gain no order."""
    going, timed = driver.copy(), list[Leg]()
    while left := legs[len(timed) :]:
        own = timetable(going, left, now, hold)
        if left[0].order:
            depart = min(own[0].depart, _patient_until(going, left, hold.max_wait_fraction or 0))
            is_held = hold.orders and not going.is_out and depart >= max(hold.until, now)
            prompt = timetable(going, left, depart if is_held else now, AT_ONCE)
            own = own if fault(going, prompt) and not fault(going, own) else prompt
        going.ahead = deque(own)
        going.commit_trip()
        timed += own[: len(own) - len(going.ahead)]
    return timed


def _patient_until(driver: VehicleState, legs: Sequence[Leg], patience: float) -> float:
    """A share of the hours that the vehicle has to spare, from the trip's oldest order on."""
    trip = takewhile(lambda leg: leg.order, legs)
    ready = max(driver.free_at, min(leg.order.reveal for leg in trip if leg.order))
    spare = driver.deadline - ready - sum(leg.duration + leg.service_duration for leg in legs)
    return math.inf if patience == 1 or spare == math.inf else ready + patience * spare


def measured(travel: Travel, stops: Mapping[VehicleState, Stops]) -> dict[VehicleState, list[Leg]]:
    """Legs without their times."""
    found: dict[VehicleState, list[Leg]] = {driver: [] for driver in stops}
    by_way = defaultdict[TravelProfile, list[VehicleState]](list)
    for driver in stops:
        by_way[driver.vehicle_type.way].append(driver)
    for way, drivers in by_way.items():
        targets = [_with_returns(driver, stops[driver]) for driver in drivers]
        paths = list(map(_path, drivers, targets))
        ends = [site for p in paths for site in p[:-1]], [site for p in paths for site in p[1:]]
        origins, goals = np.array(ends).reshape(2, -1, 3)
        lengths, durations = travel.between(origins, goals, way)
        arcs = zip(lengths.tolist(), durations.tolist(), strict=True)
        for driver, route, path in zip(drivers, targets, paths, strict=True):
            found[driver] = legs_of(driver, route, path, arcs)
    return found


def legs_of(
    driver: VehicleState, route: Stops, path: Sequence[Site], arcs: Iterator[tuple[float, float]]
) -> list[Leg]:
    turn = driver.vehicle_type.reload or 0.0
    return [
        Leg(order, *next(arcs), order.stay_after(path[k]) if order else turn, k == len(route) - 1)
        for k, order in enumerate(route)
    ]


def timetable(driver: VehicleState, legs: Sequence[Leg], now: float, hold: Hold) -> list[Leg]:
    """For plain vehicles and orders this is what `chosen` gives, many times as fast."""
    if legs and not driver.is_plain_with(leg.order for leg in legs):
        return chosen(driver, legs, now, hold)
    due: list[float] = []
    latest = math.inf
    for leg in reversed(legs):
        latest = (
            min(latest - leg.service_duration, (leg.order or driver.vehicle_type).closes)
            - leg.duration
        )
        waits = hold.orders or not due
        due.append(latest - hold.margin if waits else -math.inf)
    timed, free = [], driver.ready_at(now)
    for leg, leave_by in zip(legs, reversed(due), strict=True):
        # With no deadline, holding an order back would be for ever.
        held = hold.until <= leave_by < math.inf
        depart = max(free, leave_by) if held else free
        if leg.order and hold.until == math.inf:  # no news can come, so wait here, not there
            depart = max(depart, leg.order.opens - leg.duration)
        arrive = max(depart + leg.duration, now if leg.order else -math.inf)  # if diverted
        start = max(arrive, leg.order.opens) if leg.order else arrive
        timed.append(Leg(*leg[:5], depart, arrive, start))
        free = start + leg.service_duration
    return timed


def order_ids(legs: Iterable[Leg]) -> list[str | None]:
    """Without the way home."""
    return [leg.order.id if leg.order else None for leg in legs][:-1]


def _with_returns(driver: VehicleState, stops: Stops) -> list[Order | None]:
    """End at the depot, and never drive there from the depot."""
    route: list[Order | None] = []
    out = driver.is_out
    for order in (*stops, None):
        if order or out:
            route.append(order)
        out = order is not None
    return route or [None] * driver.must_move_on


def _path(driver: VehicleState, route: Stops) -> list[Site]:
    kind = driver.vehicle_type
    return [driver.site, *((o or kind).site for o in route[:-1]), *[kind.end_site] * bool(route)]
