"""The constraint data for lateness, overtime, rides and last pick-ups."""

import math
from typing import NamedTuple

import numpy as np

from cuda_kernels.constraints import layout
from cuda_kernels.constraints.windows import RIDE_COLUMNS
from cuda_kernels.routing.problem import ENDLESS
from cuda_kernels.search.tuning import LONGEST_DAY, MOST_DELAYED
from gpu_dvrp.device.integers import NOISE, down
from gpu_dvrp.device.trip_rows import Block, Scales, TripRows, moments
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.schedule.totals import lateness_rate, overtime_rate


class SoftDeadlines(NamedTuple):
    """Of each row and then each order. Times count from the problem's origin."""

    late_after: Floats
    rates: Floats
    start_price: float
    rows: int

    @classmethod
    def of(cls, day: TripRows) -> "SoftDeadlines":
        prices = day.snapshot._prompt_prices
        start_price = prices.start if prices else 0.0
        times = [own.late_after for own in day.vehicle_types] + [o.late_after for o in day.orders]
        if times.count(None) == len(times):
            never, no_rates = np.full(len(times), math.inf), np.zeros(len(times))
            return cls(never, no_rates, start_price, len(day.drivers))
        late_after = np.array([math.inf if time is None else time for time in times]) - day.origin
        rates = [*map(overtime_rate, day.vehicle_types), *map(lateness_rate, day.orders)]
        return cls(late_after, np.array(rates), start_price, len(day.drivers))

    @property
    def matter(self) -> bool:
        return bool(self.start_price or (self.late_after < math.inf).any())

    @property
    def highest_rate(self) -> float:
        return max(float(self.rates.max()), self.start_price)

    @property
    def overdue(self) -> float:
        """How long ago the earliest of them was, if it is past."""
        return max(-float(self.late_after.min()), 0.0)

    def dearest_insertion(self, horizon: float) -> float:
        total = self.rates[: self.rows].max() + (self.rates[self.rows :] + self.start_price).sum()
        return float(min(total, MOST_DELAYED * self.highest_rate) * (horizon + self.overdue))


def lateness_block(day: TripRows, scales: Scales) -> Block:
    if not (soft := SoftDeadlines.of(day)).matter:
        return Block()
    unit, rows = scales.cost / scales.time * 2**layout.POINT, soft.rows
    times = np.clip(np.floor(soft.late_after * scales.time + NOISE), -LONGEST_DAY, ENDLESS)
    rates = np.ceil(soft.rates * unit)
    columns = times[:rows], rates[:rows], times[rows:], rates[rows:]
    return Block(columns, node_columns=1, row_columns=1, width=math.ceil(soft.start_price * unit))


def has_ride_limits(day: TripRows) -> bool:
    has_last_pickup = any(own.last_pickup is not None for own in day.vehicle_types)
    return has_last_pickup or any(order.max_ride < math.inf for order in day.orders)


def rides_block(day: TripRows, scales: Scales) -> Block:
    if not has_ride_limits(day):
        return Block()
    begun = {name: end for driver in day.drivers for name, end in driver.rides.items()}
    ends = np.array([begun.get(order.id, math.inf) for order in day.orders])
    limits = np.array([order.max_ride for order in day.orders])
    columns = (
        down(day.of_vehicles("last_pickup") - day.origin, scales.time),
        np.minimum(down(limits, scales.time), ENDLESS - (limits < math.inf)),
        # Rounded up like the end of its pick-up, or a ride that just fits would no longer do so.
        np.minimum(moments(ends - day.origin, scales), ENDLESS),
        [order.is_pickup for order in day.orders],
    )
    return Block(columns, node_columns=RIDE_COLUMNS)
