"""Give planned stops their times."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gpu_dvrp.day.driver import Driver, Hold, Leg
from gpu_dvrp.day.rules import Rules
from gpu_dvrp.model.instance import Instance, Order
from gpu_dvrp.model.travel import Site, Travel

Stops = Sequence[Order | None]  # None is a reload


class Horizon(NamedTuple):
    """What the margins depend on, as far as the orders known so far tell."""

    length: float
    has_windows: bool = False

    @classmethod
    def of(cls, instance: Instance) -> "Horizon":
        return cls(instance.end - instance.start if instance.end < math.inf else 0.0)

    def knowing(self, instance: Instance, orders: Sequence[Order]) -> "Horizon":
        ends = [o.closes - instance.start for o in orders if o.closes < math.inf == instance.end]
        return Horizon(
            length=max([self.length, *ends]),
            has_windows=self.has_windows or any(map(instance.has_window, orders)),
        )

    def least_slack(self, rules: Rules) -> float:
        return rules.usual_margins.least * (self.length or 1)

    def hold(self, rules: Rules, next_decision: float = -math.inf) -> Hold:
        usual, late = rules.usual_margins, rules.commit == "late"
        share = usual.windows if self.has_windows else usual.plain * late
        share = share if rules.margin is None else rules.margin
        return Hold(late, max(share * self.length, self.least_slack(rules)), next_decision)


def timetables(
    travel: Travel, stops: Mapping[Driver, Stops], now: float, hold: Hold
) -> dict[Driver, list[Leg]]:
    """Time each driver's stops and the way home."""
    targets = {driver: _with_returns(driver, route) for driver, route in stops.items()}
    origins: list[Site] = []
    ends: list[Site] = []
    for driver, route in targets.items():
        path = [driver.site, *((order or driver.kind).site for order in route)]
        origins += path[:-1]
        ends += path[1:]
    measured = travel.between(*np.array([origins, ends]).reshape(2, -1, 3))
    arcs = zip(measured[0].tolist(), measured[1].tolist(), strict=True)
    return {
        driver: driver.timetable([Leg(order, *next(arcs)) for order in route], now, hold)
        for driver, route in targets.items()
    }


def order_ids(legs: Iterable[Leg]) -> list[str | None]:
    """Without the way home."""
    return [leg.order.id if leg.order else None for leg in legs][:-1]


def _with_returns(driver: Driver, stops: Stops) -> list[Order | None]:
    """End at the depot, and never drive there from the depot."""
    route: list[Order | None] = []
    out = driver.is_out
    for order in (*stops, None):
        if order or out:
            route.append(order)
        out = order is not None
    return route
