"""The first rule that a timetable would break."""

import math
from collections.abc import Iterator, Sequence

from gpu_dvrp.schedule.cargo import misfit
from gpu_dvrp.schedule.state import Leg, VehicleState, exceeds
from gpu_dvrp.schedule.time_bounds import arrival_with_breaks

LATE_HOME, NO_BREAK = "is late for its depot", "has no time for a break"


def fault(driver: VehicleState, legs: Sequence[Leg]) -> str | None:
    stops = [leg.order for leg in legs]
    is_plain = driver.is_plain_with(stops)
    if not is_plain and (found := misfit(driver, stops)):
        return found.cause
    cause = _of_the_trips(driver, legs, is_plain)
    return cause or (None if is_plain or not legs else next(_of_the_day(driver, legs), None))


def _of_the_trips(driver: VehicleState, legs: Sequence[Leg], counts_load: bool) -> str | None:
    kind, load, busy = driver.vehicle_type, driver.load, driver.busy
    for number, leg in enumerate(legs, 1):
        if exceeds(leg.start, (leg.order or kind).closes):
            return f"is late for {leg.order.label}" if leg.order else LATE_HOME
        busy += leg.duration
        if leg.order:
            load, busy = load + leg.order.demand, busy + leg.service_duration
        elif counts_load and exceeds(load, kind.capacity):
            return f"carries {load:g} of {kind.capacity:g}"
        elif exceeds(busy, kind.max_duration):
            return f"works {busy:g} of {kind.max_duration:g}"
        elif number < len(legs) and kind.reload is None:
            return "may not reload"
        else:
            load = busy = 0.0
    return None


def totals(driver: VehicleState, legs: Sequence[Leg]) -> dict[str, float]:
    """Of the vehicle's whole day, by the field that limits each."""
    began = legs[0].depart if driver.began is None else driver.began
    return {
        "max_distance": driver.driven + sum(leg.length for leg in legs),
        "max_driving": driver.driving + sum(leg.duration for leg in legs),
        "max_stops": driver.visited + sum(bool(leg.order) for leg in legs),
        "max_reloads": len(driver.routes) + _trips(driver, legs) - 1,
        "max_elapsed": end_of(driver, legs) - began,
    }


def end_of(driver: VehicleState, legs: Sequence[Leg]) -> float:
    if driver.vehicle_type.returns:
        return legs[-1].arrive
    return legs[-2].start + legs[-2].service_duration if len(legs) > 1 else driver.free_at


def _trips(driver: VehicleState, legs: Sequence[Leg]) -> int:
    is_out = [driver.is_out, *(bool(leg.order) for leg in legs)]
    return sum(out and not leg.order for out, leg in zip(is_out, legs, strict=False))


def _of_the_day(driver: VehicleState, legs: Sequence[Leg]) -> Iterator[str]:
    kind, rests = driver.vehicle_type, [rest for leg in legs for rest in leg.rests]
    for name, total in totals(driver, legs).items():
        if (limit := getattr(kind, name)) is not None and exceeds(total, limit):
            yield f"needs {total:g}, where {name} is {limit:g}"
    due = driver.breaks_due
    is_late = any(exceeds(r.start, b.windows[-1][1]) for r, b in zip(rests, due, strict=False))
    clock = max([end_of(driver, legs), *(rest.end for rest in rests)])
    clock = arrival_with_breaks(due[len(rests) :], clock, 0.0).clock
    if is_late or clock == math.inf or exceeds(clock, kind.closes):
        yield NO_BREAK
