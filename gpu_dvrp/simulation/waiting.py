"""How long a trip may wait at the depot for company, when its vehicle has more to do that day."""

import math
from collections.abc import Mapping, Sequence

from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.state import Leg, VehicleState

IDLE, BUSY = 0.2, 0.5  # the fleet's work over its hours, at which patience is whole, and gone
LEAD = 0.25  # of the day: the hours in which the orders in hand are taken to be served


def max_wait_fraction(
    kinds: Sequence[Vehicle], plans: Mapping[VehicleState, Sequence[Leg]], now: float, length: float
) -> float:
    """A vehicle that makes one trip, or one of any number, loses nothing by waiting."""
    if all(kind.reload is None for kind in kinds):
        return 1.0
    until = now + LEAD * length
    spans = ((kind, min(until, kind.closes) - kind.opens) for kind in kinds)
    hours = sum((kind.count or math.inf) * span for kind, span in spans if span > 0)
    work = sum(
        d.worked + sum(leg.duration + leg.service_duration for leg in legs)
        for d, legs in plans.items()
    )
    return min(max((BUSY - work / hours) / (BUSY - IDLE), 0.0), 1.0) if hours else 1.0
