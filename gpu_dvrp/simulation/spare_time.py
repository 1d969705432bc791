"""The price of a vehicle's working time: what its spare time is worth, and its `balance`.

Spare time is worth the prizes of the orders that the vehicle may still serve. The price of a unit
of time rises in a straight line as a vehicle's hours fill, so the search also shares out the work.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import Snapshot


class PriceCurves(NamedTuple):
    """For each vehicle of a snapshot, the price of a unit of time: `first + slope * busy`."""

    first: Floats
    slope: Floats
    available: Floats  # the time from when it is next free until its day ends

    @classmethod
    def of(cls, snapshot: Snapshot, horizon: float = math.inf) -> "PriceCurves | None":
        """None if working time has no price. No vehicle works for longer than `horizon`."""
        drivers = snapshot._rich.drivers if snapshot._rich else ()
        by_square = np.array([driver.vehicle_type.squared_work_cost for driver in drivers])
        if not by_square.any():
            return cls._of_spare_time(snapshot) if snapshot._time_prices else None
        spare: Any = cls._of_spare_time(snapshot) if snapshot._time_prices else (0, 0, 0)
        first = spare[0] + 2 * by_square * [driver.worked for driver in drivers]
        return cls(first, spare[1] + 2 * by_square, np.where(by_square, horizon, spare[2]))

    @classmethod
    def _of_spare_time(cls, snapshot: Snapshot) -> "PriceCurves":
        """Time is free on a vehicle whose day has no end, or of which there are any number."""
        prices, fleet, rich = snapshot._time_prices, snapshot.vehicles, snapshot._rich
        assert prices
        assert rich
        vehicle_types = [driver.vehicle_type for driver in rich.drivers]
        left = fleet.closes - np.maximum([own.opens for own in vehicle_types], snapshot.time)
        is_limited = np.array([own.count is not None for own in vehicle_types])
        is_scarce = is_limited & np.isfinite(left) & (left > 0)
        left = np.where(is_scarce, left, 1.0)
        available = np.clip(fleet.closes - fleet.free_at, 0, left)
        when_full = is_scarce * prices.price * left / (left + prices.taper)
        slope = when_full * prices.idle_discount / left
        return cls(np.maximum(when_full - slope * available, 0), slope, available)

    @property
    def when_full(self) -> Floats:
        return self.first + self.slope * self.available

    def cost(self, busy: Floats) -> Floats:
        """What so much driving and service costs on each vehicle."""
        busy = np.minimum(busy, self.available)
        return busy * (self.first + self.slope * busy / 2)
