"""How long vehicles are held for the orders still to come."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cuda_kernels.simulation.overload import LEAD, TICKS, is_overloaded, wait_fraction
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import Hold, Leg
from gpu_dvrp.schedule.state import VehicleState


class Horizon(NamedTuple):
    """What the margins depend on, as far as the orders known so far tell. Journals store it."""

    length: float  # of the day
    has_windows: bool = False
    patience: float = 1.0  # the latest `max_wait_fraction`
    first_work: float | None = None  # the driving and service planned at the first decision
    is_overloaded: bool = False  # from then on, no vehicle is held

    @classmethod
    def of(cls, instance: Instance) -> "Horizon":
        return cls(instance.end - instance.start if instance.end < math.inf else 0.0)

    def knowing(self, instance: Instance, orders: Sequence[Order]) -> "Horizon":
        """The horizon once these orders are known too."""
        ends = [last_deadline(o) - instance.start for o in orders if instance.end == math.inf]
        return self._replace(
            length=max([self.length, *ends]),
            has_windows=self.has_windows or any(map(instance.has_window, orders)),
        )

    def watches_load(self, instance: Instance, rules: Rules) -> bool:
        """Whether vehicles are held, and their number and hours could turn out too few."""
        is_held = rules.commit == "late" and rules.slices is not None and not self.is_overloaded
        is_limited = instance.end < math.inf and all(v.count for v in instance.vehicles)
        return is_held and is_limited and rules.heeds_overload

    def with_load(
        self,
        instance: Instance,
        states: Iterable[VehicleState],
        now: float,
        known: int,
        rejected: int,
    ) -> "Horizon":
        """The horizon after a decision, on a day whose load it watches."""
        work = sum(map(_driving_and_service, states))
        first_work = work if self.first_work is None else self.first_work
        tick = (instance.end - instance.start or 1) / TICKS
        overloaded = is_overloaded(
            elapsed=int((now - instance.start) / tick),
            vehicles=sum(vehicle_type.count or 0 for vehicle_type in instance.vehicles),
            work=int(work / tick),
            first_work=int(first_work / tick),
            known=known,
            rejected=rejected,
            reloads=all(vehicle_type.reload is not None for vehicle_type in instance.vehicles),
        )
        return self._replace(first_work=first_work, is_overloaded=self.is_overloaded or overloaded)

    def least_slack(self, rules: Rules) -> float:
        return rules.usual_margins.least * (self.length or 1)

    def hold(self, rules: Rules, next_decision: float = -math.inf) -> Hold:
        usual, is_late = rules.usual_margins, rules.commit == "late" and not self.is_overloaded
        if rules.margin is not None:
            share = rules.margin
        elif rules.loads_at_depot:
            share = usual.depot
        else:
            share = usual.windows if self.has_windows else usual.plain if is_late else 0.0
        least, wait = self.least_slack(rules), self.patience if rules.loads_at_depot else None
        margin = max(share * self.length, least)
        in_time = rules.commit == "late", rules.avoids_waiting
        return Hold(is_late, margin, next_decision, least, wait, *in_time)


def last_deadline(order: Order) -> float:
    """How long a day with no end is known to last because of an order."""
    if order.closes < math.inf:
        return order.closes
    return -math.inf if order.late_after is None else order.late_after


def _driving_and_service(state: VehicleState) -> float:
    planned = (leg.duration + (leg.service_duration if leg.order else 0) for leg in state.ahead)
    return state.driving + state.serving + sum(planned)


def max_wait_fraction(
    fleet: Sequence[Vehicle], plans: Mapping[VehicleState, Sequence[Leg]], now: float, length: float
) -> float:
    """The share of its spare hours that a trip may wait at the depot: less, the busier the fleet.

    A vehicle that makes one trip, or one of any number, loses nothing by waiting.
    """
    if all(vehicle_type.reload is None for vehicle_type in fleet):
        return 1.0
    spans = ((t.count or math.inf, min(now + length / LEAD, t.closes) - t.opens) for t in fleet)
    hours = sum(count * span for count, span in spans if span > 0)
    work = sum(
        state.worked + sum(leg.duration + leg.service_duration for leg in legs)
        for state, legs in plans.items()
    )
    return wait_fraction(round(work / hours * TICKS), TICKS, TICKS) / TICKS if hours else 1.0
