"""Every limit on time that a vehicle has missed, or is expected to miss."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import FAILED
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.validation import Windows
from gpu_dvrp.schedule.legs import exceeds, late_by
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.totals import end_of_day


class Missed(NamedTuple):
    order: str | None  # None for a shift or a break
    by: float
    is_planned: bool  # another plan could still mend it
    break_number: int | None = None  # counting from 1


def missed_limits(fleet: FleetState, driver: VehicleState) -> list[Missed]:
    """Windows, promises, rides and last pick-ups; then breaks; then the end of the shift."""
    missed = [*_of_stops(fleet, driver), *_of_breaks(fleet, driver)]
    returns = [leg.arrive for leg in driver.ahead] or [r.back.arrive for r in driver.routes]
    if driver.ahead and not driver.vehicle_type.returns:
        returns = [end_of_day(driver, driver.ahead)]
    if returns and not fleet.out(driver.name):
        missed.append(Missed(None, _after(returns[-1], driver.deadline), len(driver.ahead) > 1))
    return [own for own in missed if own.by]


def planned_lateness(fleet: FleetState, driver: VehicleState) -> float:
    """By how much a vehicle's planned stops and its return are late in all, at a price or not."""
    soft = sum(late_by(leg.order, leg.start) for leg in driver.ahead if leg.order)
    if len(driver.ahead) > 1:
        soft += late_by(driver.vehicle_type, end_of_day(driver, driver.ahead))
    return _after(soft, 0.0) + sum(own.by for own in missed_limits(fleet, driver) if own.is_planned)


def _of_stops(fleet: FleetState, driver: VehicleState) -> Iterator[Missed]:
    states, last_pickup = fleet.ledger.orders, driver.vehicle_type.last_pickup
    visits = [v for v in fleet.visits(driver.name) if v.order is not None and v.state != FAILED]
    stops = [(str(visit.order), visit.start, visit.end, False) for visit in visits]
    stops += [(leg.order.id, leg.start, leg.end, True) for leg in driver.ahead if leg.order]
    ends: dict[str | None, float] = {name: end for name, _, end, _ in stops}
    for name, start, _, is_planned in stops:
        order, by = states[name].order, _after(start, states[name].closes)
        if not order.is_plain:
            latest = _latest_start(order, last_pickup, ends)
            by = max(by, _after(start, latest), _outside(start, order.spans))
        yield Missed(name, by, is_planned)


def _latest_start(
    order: Order, last_pickup: float | None, ends: Mapping[str | None, float]
) -> float:
    """By a limit on its ride, or by the last pick-up time. `ends` has when each service ends."""
    if order.picked_up_at is not None:
        return ends.get(order.picked_up_at, math.inf) + order.max_ride
    return last_pickup if order.is_pickup and last_pickup is not None else math.inf


def _of_breaks(fleet: FleetState, driver: VehicleState) -> Iterator[Missed]:
    """A break that is left at the end of the day is taken then."""
    if not (breaks := driver.vehicle_type.breaks) or not (
        driver.stops or driver.routes or driver.ahead
    ):
        return
    taken = [rest for route in driver.routes for rest in route.breaks] + driver.rests
    starts = [rest.start for rest in (*taken, *(r for leg in driver.ahead for r in leg.rests))]
    if not fleet.out(driver.name):
        starts += [end_of_day(driver, driver.ahead)] * len(breaks)
    for number, (pause, start) in enumerate(zip(breaks, starts, strict=False)):
        is_left = number >= len(taken) + sum(len(leg.rests) for leg in driver.ahead)
        by = _after(start, pause.windows[-1][1]) if is_left else _outside(start, pause.windows)
        yield Missed(None, by, number >= len(taken) and len(driver.ahead) > 1, number + 1)


def _after(time: float, limit: float) -> float:
    return time - limit if time > limit and exceeds(time, limit) else 0.0


def _outside(time: float, windows: Windows) -> float:
    """How long after a window a time is, if it lies in none."""
    begun = [closes for opens, closes in windows if not exceeds(opens, time)]
    return _after(time, begun[-1]) if begun else 0.0
