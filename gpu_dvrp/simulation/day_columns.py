"""An instance as the columns that the kernels of `cuda_kernels.simulation` read.

The kernels play plain days of moderate size whose vehicles make one trip. A day's columns end
before the first decision that would know more than that, so what comes later changes nothing
before it. The dispatcher takes over from there.
"""

import hashlib
import math
from bisect import bisect_left
from collections import Counter
from functools import cache, cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation import records
from cuda_kernels.simulation.records import INFINITE, UNIT
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.waiting import Horizon

Fixed = NDArray[np.int64]  # in multiples of 1 / UNIT

MOST_ORDERS = 399  # that are known; larger problems are searched in parts
MOST_VEHICLES, MOST_SLICES = 2000, 2000
MOST_WATCHED = 10**5  # vehicles; the orders of a day on the arrays cannot overload more
LARGEST = 2e6  # of an arc, a service or a demand, so that the sum of a day's fits 64 bits
LIGHTEST = 1e-6  # demand that the kernels' unit still resolves
LATEST = 1e9  # of a time or a limit; a larger limit never binds
OUTLIER = 1e4  # times the first order's way: such an arc only says "no way"
CROWDED = 8  # more orders at one address are searched as bundles


def suits_arrays(instance: Instance, rules: Rules) -> bool:
    """Whether a day's fleet and rules let it begin on the arrays. It reads no order."""
    fleet = instance.vehicles
    has_mixed_prices = len({v.traits for v in fleet}) > 1 and any(v.fixed_cost for v in fleet)
    times = [abs(time - instance.start) for v in fleet for time in (v.opens, v.closes)]
    costs = [rules.move_cost, *(v.fixed_cost for v in fleet)]
    return not (
        rules.slices is None
        or (rules.slices != "events" and int(rules.slices) > MOST_SLICES)
        or rules.loads_at_depot
        or rules.diverts
        or (rules.time_prices and rules.time_prices.expected_prize)  # else free until a prize comes
        or any(not v.is_plain or v.reload is not None for v in fleet)
        or has_mixed_prices
        or len(fleet) > MOST_VEHICLES
        or any(LATEST < value < math.inf for value in (*times, *costs))
    )


class DayColumns:
    """What the runs of one instance share, whatever their seeds and policies."""

    def __init__(self, instance: Instance, rules: Rules, most_orders: int) -> None:
        self.instance, self.origin = instance, math.floor(instance.start)
        known = [(rules.known_from(instance, order), order) for order in instance.orders]
        known.sort(key=lambda entry: entry[0])
        self.known_at = [time for time, _ in known]
        self.orders = [order for _, order in known[:most_orders]]
        self._depots = list(dict.fromkeys(v.site for v in instance.vehicles))
        sites = np.array([*self._depots, *(order.site for order in self.orders)])
        self.distance, self.duration = instance.travel.between(sites[:, None], sites[None])
        count = self._playable()
        self.handover = self.known_at[count] if count < len(known) else math.inf
        del self.orders[bisect_left(self.known_at, self.handover) :]
        side = len(self._depots) + len(self.orders)
        self.distance, self.duration = self.distance[:side, :side], self.duration[:side, :side]
        numbers: dict[str, int] = {}
        by_type = sorted(
            instance.vehicles, key=lambda v: numbers.setdefault(v.traits, len(numbers))
        )
        self._types = numbers
        self.vehicles = [
            (v.name(number), v)
            for v in by_type
            for number in range(1, min(v.count or most_orders, max(len(self.orders), 1)) + 1)
        ]

    def fixed(self, times: Any) -> Fixed:
        return as_fixed(np.asarray(times, np.float64) - self.origin)

    def day_record(self, rules: Rules, seed: int) -> Fixed:
        """A day's record at its start, followed by the time of each slice."""
        slices = records.ON_EVENTS if isinstance(rules.slices, str) else rules.slices or 0
        fleet = self.instance.vehicles
        record = np.zeros(records.DAY_FIELDS + slices, np.int64)
        start, length = self.instance.start, self.instance.end - self.instance.start
        if slices:
            record[records.DAY_FIELDS :] = self.fixed(start + np.arange(slices) * length / slices)
        times = [records.START, records.NOW, records.HANDOVER, records.END]
        record[times] = self.fixed([start, start, self.handover, self.instance.end])
        is_watched = Horizon.of(self.instance).watches_load(self.instance, rules)
        count = sum(v.count or 0 for v in fleet)
        given = {
            records.SEED: int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4]),
            records.ORDERS: len(self.orders),
            records.VEHICLES: len(self.vehicles),
            records.DEPOTS: len(self._depots),
            records.SLICES: slices,
            records.MOVE_COST: round(rules.move_cost * UNIT),
            records.HAS_STRAIGHT_LINES: not self.instance.travel.matrices,
            records.IS_MIXED: len(self._types) > 1 or any(v.fixed_cost for v in fleet),
            records.WATCHED_FLEET: min(count, MOST_WATCHED) if is_watched else 0,
            records.IS_HELD: rules.commit == "late",
        }
        record[list(given)] = list(given.values())
        return record

    def order_records(self, rules: Rules) -> Fixed:
        @cache
        def margins(horizon: Horizon) -> tuple[float, float, float]:
            held, eager = horizon.hold(rules), horizon._replace(is_overloaded=True).hold(rules)
            return held.margin, eager.margin, held.least

        table = self._order_records.copy()
        fields = [records.HELD_MARGIN, records.EAGER_MARGIN, records.LEAST_SLACK]
        table[:, fields] = as_fixed(np.array(list(map(margins, self.horizons))).reshape(-1, 3))
        return table

    @cached_property
    def horizons(self) -> list[Horizon]:
        """The day's horizon once each order is known."""
        first, know = Horizon.of(self.instance), lambda h, o: h.knowing(self.instance, [o])
        return list(accumulate(self.orders, know, initial=first))[1:]

    @cached_property
    def _order_records(self) -> Fixed:
        table = np.zeros((len(self.orders), records.ORDER_FIELDS), np.int64)
        rows = [(o.demand, o.service, o.opens, o.closes) for o in self.orders]
        demand, service, opens, closes = np.array(rows).reshape(-1, 4).T
        distance, duration = self.distance, self.duration
        is_one_way = (distance != distance.T) | (duration != duration.T)
        columns = {
            records.PLACE: len(self._depots) + np.arange(len(table)),
            records.KNOWN_AT: self.fixed(self.known_at[: len(table)]),
            records.DEMAND: as_fixed(demand),
            records.SERVICE: as_fixed(service),
            records.OPENS: self.fixed(np.maximum(opens, self.origin)),
            records.CLOSES: self.fixed(closes),
            records.LONGEST_KNOWN_ARC: as_fixed(self._largest_so_far(distance)),
            records.LONGEST_KNOWN_LEG: as_fixed(self._largest_so_far(duration)),
            records.IS_SYMMETRIC: ~self._largest_so_far(is_one_way),
            records.TIME_IS_DISTANCE: ~self._largest_so_far(distance != duration),
        }
        for field, values in columns.items():
            table[:, field] = values
        table[:, [records.VEHICLE, records.PROMISED, records.NEXT, records.INDEX]] = NONE
        return table

    @cached_property
    def vehicle_records(self) -> Fixed:
        table = np.zeros((len(self.vehicles), records.VEHICLE_FIELDS), np.int64)
        fleet = [vehicle for _, vehicle in self.vehicles]
        places = {site: place for place, site in enumerate(self._depots)}
        table[:, [records.DEPOT, records.TYPE]] = [
            (places[v.site], self._types[v.traits]) for v in fleet
        ]
        times = [records.SHIFT_START, records.FREE_AT, records.SHIFT_END]
        table[:, times] = self.fixed([(v.opens, v.opens, v.closes) for v in fleet])
        amounts = [records.CAPACITY, records.MAX_DURATION, records.FIXED_COST]
        table[:, amounts] = as_fixed(
            np.array([(v.capacity, v.max_duration, v.fixed_cost) for v in fleet])
        )
        table[:, [records.FIRST, records.LAST]] = NONE
        return table

    def nearest(self) -> NDArray[np.intp]:
        """For each order, all orders by their distance from it."""
        first = len(self._depots)
        return np.argsort(self.distance[first:, first:], axis=1, kind="stable")

    def _largest_so_far(self, matrix: NDArray[Any]) -> NDArray[Any]:
        """For each order, the largest entry among the depots and the orders up to it."""
        by_row = np.tril(np.maximum(matrix, matrix.T)).max(axis=1)
        largest: NDArray[Any] = np.maximum.accumulate(by_row)[len(self._depots) :]
        return largest

    def _playable(self) -> int:
        """How many orders come before the first that the kernels cannot take."""
        longest = self._largest_so_far(np.maximum(self.distance, self.duration))
        usual = longest[longest > 0][:1].sum()
        seen = Counter[Any]()
        for k, order in enumerate(self.orders):
            seen[order.site] += 1
            closes = 0 if order.closes == math.inf else abs(order.closes - self.origin)
            if (
                not order.is_plain
                or 0 < order.demand < LIGHTEST
                or seen[order.site] > CROWDED
                or max(longest[k], order.demand, order.service) > LARGEST
                or max(self.known_at[k] - self.origin, order.opens - self.origin, closes) > LATEST
                or (self.instance.travel.matrices and longest[k] > OUTLIER * usual)
            ):
                return k
        return len(self.orders)


def as_fixed(values: Floats) -> Fixed:
    scaled = np.rint(np.minimum(values, 2 * LATEST) * UNIT).astype(np.int64)
    return np.where(values > 2 * LATEST, INFINITE, scaled)
