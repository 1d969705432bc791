"""How long vehicles are held for the orders still to come."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Hold, Leg
from gpu_dvrp.schedule.state import VehicleState

IDLE, BUSY = 0.2, 0.5  # the fleet's work over its hours at which trips wait fully, and not at all
LEAD = 0.25  # of the day: the hours in which the orders in hand are taken to be served


class Horizon(NamedTuple):
    """What the margins depend on, as far as the orders known so far tell. Journals store it."""

    length: float  # of the day
    has_windows: bool = False
    patience: float = 1.0  # the latest `max_wait_fraction`

    @classmethod
    def of(cls, instance: Instance) -> "Horizon":
        return cls(instance.end - instance.start if instance.end < math.inf else 0.0)

    def knowing(self, instance: Instance, orders: Sequence[Order]) -> "Horizon":
        """The horizon once these orders are known too."""
        ends = [o.closes - instance.start for o in orders if o.closes < math.inf == instance.end]
        return self._replace(
            length=max([self.length, *ends]),
            has_windows=self.has_windows or any(map(instance.has_window, orders)),
        )

    def least_slack(self, rules: Rules) -> float:
        return rules.usual_margins.least * (self.length or 1)

    def hold(self, rules: Rules, next_decision: float = -math.inf) -> Hold:
        usual, is_late = rules.usual_margins, rules.commit == "late"
        if rules.margin is not None:
            share = rules.margin
        elif rules.loads_at_depot:
            share = usual.depot
        else:
            share = usual.windows if self.has_windows else usual.plain if is_late else 0.0
        least, wait = self.least_slack(rules), self.patience if rules.loads_at_depot else None
        return Hold(is_late, max(share * self.length, least), next_decision, least, wait)


def max_wait_fraction(
    fleet: Sequence[Vehicle], plans: Mapping[VehicleState, Sequence[Leg]], now: float, length: float
) -> float:
    """The share of its spare hours that a trip may wait at the depot: less, the busier the fleet.

    A vehicle that makes one trip, or one of any number, loses nothing by waiting.
    """
    if all(vehicle_type.reload is None for vehicle_type in fleet):
        return 1.0
    spans = ((t.count or math.inf, min(now + LEAD * length, t.closes) - t.opens) for t in fleet)
    hours = sum(count * span for count, span in spans if span > 0)
    work = sum(
        state.worked + sum(leg.duration + leg.service_duration for leg in legs)
        for state, legs in plans.items()
    )
    return min(max((BUSY - work / hours) / (BUSY - IDLE), 0.0), 1.0) if hours else 1.0
