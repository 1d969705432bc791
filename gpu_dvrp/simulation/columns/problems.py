"""The further records and the matrices from which kernels pack a day's problems.

They cover a day's first orders, up to one that does not fit them. The decisions that know such an
order get snapshots, so what comes later changes nothing before it.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.constraints import layout
from cuda_kernels.routing.problem import NONE
from cuda_kernels.search.tuning import MOST_DELAYED
from cuda_kernels.simulation.arithmetic import RATE_POINT, UNIT
from cuda_kernels.simulation.packing import blocks
from cuda_kernels.simulation.packing.members import PLACE
from cuda_kernels.simulation.records import DAY, ORDER, TYPE, VEHICLE
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.fields import Unit, declared
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.cargo import amount_columns, kinds_of_load
from gpu_dvrp.schedule.totals import lateness_rate, overtime_rate
from gpu_dvrp.simulation.columns.day import DayColumns, count_until
from gpu_dvrp.simulation.columns.fixed_point import (
    Fixed,
    fill,
    matrix_rounded_up,
    rounded_down,
    rounded_up,
)
from gpu_dvrp.simulation.columns.fleet import FleetRecords
from gpu_dvrp.simulation.columns.needs import order_needs, type_needs

MOST_ORDERS = 1200  # that are known, with one travel profile
MOST_PLACES, MOST_PROFILES, MOST_VEHICLES = 400, 9, 20_000  # of a fleet
LARGEST_AMOUNT = 1e6  # of an arc, a duration or an amount, so that the sum of a day's fits 64 bits
SMALLEST_AMOUNT = 1e-6  # of an amount or a rate that the kernels' units still resolve
DEAREST = 1e9  # of a cost
HIGHEST_PRICE = DEAREST / LARGEST_AMOUNT  # of a policy's, in prizes
OUTLIER = 1e4  # times a usual arc: such entries only say "no way", and must not set the scale
CROWDED = 8  # more orders at one address are too many for a string, and move as bundles
ORDER_BITS = MOST_ORDERS.bit_length()
POSITION_SCALE = 10**6
RATES = "distance_cost", "driving_cost", "service_cost", "time_cost"
FIELD_UNITS = {Unit.DISTANCE: blocks.IN_DISTANCE, Unit.MONEY: blocks.IN_MONEY}
FIELD_UNITS |= {Unit.DURATION: blocks.IN_TIME, Unit.TIME: blocks.A_MOMENT}


def may_pack(instance: Instance, rules: Rules) -> bool:
    """Whether a day's fleet and rules let kernels pack its problems. It reads no order.

    A static day has one decision. The look-ahead, diversions and starting plans work on snapshots.
    """
    fleet, prices = instance.vehicles, rules.time_prices
    rates = [getattr(v, name) for v in fleet for name in (*RATES, "overtime_cost", "balance")]
    rates += rules.prompt_prices or ()
    durations = [
        time for v in fleet for time in (v.reload or 0, *(pause.duration for pause in v.breaks))
    ]
    return not (
        rules.slices is None
        or rules.looks_ahead
        or rules.diverts
        or instance._starting_plan
        or len({v.way for v in fleet}) > MOST_PROFILES
        or len({site for v in fleet for site in (v.site, v.end_site)}) > MOST_PLACES
        or sum(min(v.count or MOST_ORDERS, MOST_ORDERS) for v in fleet) > MOST_VEHICLES
        or any(0 < rate < SMALLEST_AMOUNT for rate in rates)
        or max([*rates, *durations]) > LARGEST_AMOUNT
        or max(rules.move_cost, *(v.fixed_cost for v in fleet)) > DEAREST
        or (prices and (prices.price > HIGHEST_PRICE or prices.expected_prize > LARGEST_AMOUNT))
    )


class ProblemColumns:
    """A day's matrices and vehicles. Making them fills in its other records for packing too."""

    def __init__(self, day: DayColumns) -> None:
        self._day, instance = day, day.instance
        fleet = instance.vehicles
        profiles = list(dict.fromkeys(v.way for v in fleet))
        ends = (site for v in fleet for site in (v.site, v.start_site, v.end_site))
        self._places = {site: k for k, site in enumerate(dict.fromkeys(ends))}
        most = int(MOST_ORDERS / math.sqrt(len(profiles)))
        is_large_at_once = day.known_at[most // 2 : most // 2 + 1] == [instance.start]
        orders = day.orders[: 0 if is_large_at_once else most]
        is_plain = all(v.is_plain for v in fleet)
        # While no more orders than so many are known, the day's problems are plain.
        self.plain = count_until(not order.is_plain for order in orders) if is_plain else NONE
        sites = np.array([*self._places, *(order.site for order in orders)], np.float64)
        found = [instance.travel.between(sites[:, None], sites[None], way) for way in profiles]
        longest = np.max([self._largest_so_far(own[None]) for own in _distinct(found)], axis=0)
        if not instance.travel._is_straight:  # a leg longer than the day may need a way round
            slowest = self._largest_so_far(np.array([duration for _, duration in found]))
            longest = np.where(slowest > instance.end - instance.start, math.inf, longest)
        self.orders = orders = orders[: self._fitting(orders, longest)]
        self.side = side = self.first_place + len(orders)
        self.sites, self.profiles = sites[:side], profiles

        def stacked(axis: int, scale: int) -> Fixed:
            return np.array([matrix_rounded_up(own[axis][:side, :side], scale) for own in found])

        self.distance = self.duration = stacked(0, UNIT)  # [profiles, from place, to place]
        if day.clock.scale != UNIT or any(own[0] is not own[1] for own in found):
            self.duration = stacked(1, day.clock.scale)
        self.place_records = self._place_records(self.sites)
        self.fleet = FleetRecords(fleet, orders)
        self._fields = day.lists.add(list(map(_field_record, layout.FIELDS)))
        self._fill_orders(day.order_records[: len(orders)])
        self._fill_types(day.type_records)

    @property
    def first_place(self) -> int:
        return len(self._places)

    @property
    def matrices(self) -> int:
        """The most that one of its problems holds. One that is not symmetric is held both ways."""
        is_symmetric = self._day.order_records[: len(self.orders), ORDER.is_symmetric].all()
        return len(self.profiles) * (2 if is_symmetric else 4)

    def fill_day(self, record: Fixed, rules: Rules) -> None:
        instance, fleet = self._day.instance, self._day.instance.vehicles
        has_types, has_prices = len({v.traits for v in fleet}) > 1, any(v.fixed_cost for v in fleet)
        columns = {
            DAY.move_cost: rounded_up(rules.move_cost),
            DAY.has_straight_lines: instance.travel._is_straight,
            DAY.is_mixed: has_types or has_prices,
            DAY.has_mixed_prices: has_types and has_prices,
            DAY.first_place: self.first_place,
            DAY.profiles: len(self.distance),
            DAY.fields: self._fields,
            DAY.vehicles: len(self.fleet.names),
        }
        fill(record, columns)
        record[DAY.last_reveal] = self._day.clock.not_before(rules.last_reveal(instance))
        record[DAY.usual_start_share] = rounded_up(rules.usual_start_share)
        if rules.prompt_prices:
            record[[DAY.start_price, DAY.driving_price]] = self._time_rates(rules.prompt_prices)
        if rules.time_prices and instance.start < instance.end < math.inf:
            prices = [DAY.time_price, DAY.idle_discount, DAY.taper, DAY.expected_prize]
            record[prices] = rounded_up(rules.time_prices)

    def nearest(self) -> Fixed:
        """For each order, all orders by their distance from it, and then by their numbers."""
        first = self.first_place
        keys = self.distance[0, first:, first:] << ORDER_BITS | np.arange(len(self.orders))
        keys.sort(axis=1)
        return keys & (1 << ORDER_BITS) - 1

    def _time_rates(self, rates: Sequence[float]) -> Fixed:
        return rounded_up(np.multiply(rates, UNIT // self._day.clock.scale), 2**RATE_POINT)

    def _largest_so_far(self, matrices: NDArray[Any]) -> NDArray[Any]:
        """For each order, the largest entry among the vehicles' places and the orders up to it."""
        matrix, numbers = matrices.max(axis=0), np.arange(matrices.shape[1])
        is_earlier = numbers <= numbers[:, None]
        by_row = np.maximum(
            matrix.max(axis=1, where=is_earlier, initial=0),
            matrix.max(axis=0, where=is_earlier.T, initial=0),
        )
        largest: NDArray[Any] = np.maximum.accumulate(by_row)[self.first_place :]
        return largest

    def _fitting(self, orders: Sequence[Order], longest: Floats) -> int:
        """How many orders come before the first that the kernels cannot pack."""
        instance, seen = self._day.instance, Counter[Any]()
        usual = math.inf if instance.travel._is_straight else longest[longest > 0][:1].sum()
        rate = max(sum(getattr(v, name) for name in RATES[1:]) for v in instance.vehicles)
        rate += max(map(overtime_rate, instance.vehicles))
        by_square = max(v.squared_work_cost for v in instance.vehicles)
        rate_by_length, work = max(v.distance_cost for v in instance.vehicles), 0.0
        for k, (order, arc) in enumerate(zip(orders, longest.tolist(), strict=True)):
            seen[order.site] += 1
            amounts = *order.demands, *order.pickup, order.prize or 0, lateness_rate(order)
            work += 2 * arc + order.service + order.setup
            wait = max(self._day.known_at[k], order.spans[-1][0], order.release or 0)
            hours = min(wait + work, instance.end) - instance.start
            late = hours + max(instance.start - (order.late_after or 0), 0)
            if (
                any(0 < amount < SMALLEST_AMOUNT for amount in amounts)
                or max(arc, order.service, order.setup, *amounts) > LARGEST_AMOUNT
                or max((rate + by_square * hours) * hours, rate_by_length * arc) > DEAREST
                or lateness_rate(order) * late * MOST_DELAYED > DEAREST
                or arc > OUTLIER * usual
                or (seen[order.site] > CROWDED and k < self.plain)
            ):
                return k
        return len(orders)

    def _place_records(self, sites: Floats) -> Fixed:
        labels: dict[tuple[float, ...], int] = {}
        table, first = np.zeros((len(sites), PLACE.words), np.int64), self.first_place
        table[:, PLACE.site] = [labels.setdefault(tuple(s), len(labels)) for s in sites.tolist()]
        # A map of the Earth is flattened about its last site, which must not be an order.
        positions = self._day.instance.travel.flatten(np.vstack([sites, sites[first - 1]]))[:-1]
        table[:, [PLACE.x, PLACE.y]] = rounded_up(positions, POSITION_SCALE)
        return table

    def _fill_orders(self, table: Fixed) -> None:
        orders, lists, scale = self.orders, self._day.lists, self._day.clock.scale
        kinds = kinds_of_load(orders)
        loads = ([o.demands for o in orders], [o.pickup for o in orders])
        amounts = np.dstack([amount_columns(own, kinds) for own in loads]).reshape(-1, 2 * kinds)
        lengths = [2 * max(len(order.demands), len(order.pickup)) for order in orders]
        is_optional = np.array([order.prize is not None for order in orders], bool)
        prizes, offers = np.array([order.prize or 0 for order in orders]), np.cumsum(is_optional)
        mean_prizes = rounded_up(np.cumsum(prizes) / np.maximum(offers, 1))
        distance, duration = self.distance, self.duration
        is_one_way = np.logical_or.reduce(
            [m != m.swapaxes(1, 2) for m in _distinct([(distance, duration)])]
        )
        longest = self._largest_so_far(distance)
        columns = {
            ORDER.needs: list(map(order_needs, orders)),
            ORDER.service: rounded_up([order.service for order in orders], scale),
            ORDER.setup: rounded_up([order.setup for order in orders], scale),
            ORDER.amounts: lists.add_rows(rounded_up(amounts), lengths),
            ORDER.fields: self._field_lists(Order, orders),
            ORDER.lateness_cost: self._time_rates(list(map(lateness_rate, orders))),
            ORDER.priority: [order.priority for order in orders],
            ORDER.prize: np.where(is_optional, rounded_up(prizes), NONE),
            ORDER.roles: self.fleet.role_lists(orders, lists),
            ORDER.longest_arc: longest,
            ORDER.longest_leg: longest if duration is distance else self._largest_so_far(duration),
            ORDER.is_symmetric: ~self._largest_so_far(is_one_way),
            ORDER.time_is_distance: duration is distance
            or ~self._largest_so_far(distance != duration),
            ORDER.mean_prize: np.where(offers > 0, mean_prizes, NONE),
        }
        fill(table, columns)

    def _fill_types(self, table: Fixed) -> None:
        fleet, lists, scale = self._day.instance.vehicles, self._day.lists, self._day.clock.scale
        kinds = [len(v.capacities) for v in fleet]
        capacities = amount_columns([v.capacities for v in fleet], max(kinds))
        rates = np.array([[getattr(v, name) for name in RATES] for v in fleet], np.float64)
        rates[:, 1:] *= UNIT // scale
        table[:, TYPE.distance_cost : TYPE.time_cost + 1] = rounded_up(rates, 2**RATE_POINT)
        columns = {
            TYPE.needs: list(map(type_needs, fleet)),
            TYPE.group: self.fleet.groups,
            TYPE.start: [self._places[v.start_site] for v in fleet],
            TYPE.depot: [self._places[v.site] for v in fleet],
            TYPE.end: [self._places[v.end_site] for v in fleet],
            TYPE.profile: [self.profiles.index(v.way) for v in fleet],
            TYPE.capacities: lists.add_rows(rounded_down(capacities), kinds),
            TYPE.fields: self._field_lists(Vehicle, fleet),
            TYPE.max_duration: rounded_down([v.max_duration for v in fleet], scale),
            TYPE.fixed_cost: rounded_up([v.fixed_cost for v in fleet]),
            TYPE.overtime_cost: self._time_rates(list(map(overtime_rate, fleet))),
            TYPE.balance: self._time_rates([v.balance for v in fleet]),
            TYPE.shift: rounded_up([v.shift_length for v in fleet], scale),
        }
        fill(table, columns)

    def _field_lists(self, owner: type, things: Sequence[Any]) -> NDArray[np.intp]:
        """Each one's values of `layout.FIELDS`: an order's rounded up, and a vehicle's down."""
        clock, table = self._day.clock, np.zeros((len(things), len(layout.FIELDS)), np.int64)
        for column, name in zip(table.T, layout.FIELDS, strict=True):
            if field := declared(owner).get(name):
                is_limit = owner is Vehicle
                missing = math.inf if is_limit else -math.inf
                values = [missing if (own := getattr(t, name)) is None else own for t in things]
                scales = dict.fromkeys([Unit.DURATION, Unit.TIME], clock.scale)
                scale = scales.get(field.unit, UNIT) if field.unit in FIELD_UNITS else 1
                given = np.subtract(values, clock.origin * (field.unit is Unit.TIME))
                column[:] = (rounded_down if is_limit else rounded_up)(given, scale)
        return self._day.lists.add_rows(table)


def _distinct(pairs: Sequence[tuple[Any, Any]]) -> list[Any]:
    """The matrices of distances and of durations, but once where one serves as both."""
    return list({id(matrix): matrix for pair in pairs for matrix in pair}.values())


def _field_record(name: str) -> tuple[int, int, int]:
    """A `blocks.FIELD`."""
    is_of_orders = name in declared(Order)
    unit = FIELD_UNITS.get(declared(Order if is_of_orders else Vehicle)[name].unit, blocks.COUNTED)
    return is_of_orders, unit, getattr(VEHICLE, name.removeprefix("max_"), NONE)
