"""Each constraint's block of data for the kernels. One that a problem lacks is empty."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.constraints import layout as layout
from cuda_kernels.constraints import loads
from cuda_kernels.routing.problem import NONE
from cuda_kernels.search.tuning import LONGEST_DAY
from gpu_dvrp.device.integers import Words, down, scale_for, up
from gpu_dvrp.device.time_data import lateness_block, rides_block
from gpu_dvrp.device.trip_rows import Block, Scales, TripRows, moments
from gpu_dvrp.model.fields import Unit, declared
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.validation import Windows
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.cargo import amount_columns, kinds_of_load
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.time_bounds import clock_after_breaks, departure_with_breaks
from gpu_dvrp.schedule.totals import DayTotals
from gpu_dvrp.simulation.spare_time import PriceCurves


class Amounts(NamedTuple):
    of_orders: Words  # [orders, kinds, fields]
    of_rows: Words  # [rows, kinds, fields]
    scales: tuple[float, ...]  # for each kind


def packed(day: TripRows, scales: Scales, amounts: Amounts, penalty_bit: int) -> Block:
    """All blocks as one, behind their headers."""
    optional = (day.penalties == 0) & (day.job == np.arange(len(day.job)))
    penalties = np.column_stack([day.penalties, up(day.prizes, scales.cost)]), [optional.any()]
    found = {
        layout.LEGS: _legs(day),
        layout.COSTS: _costs(day, scales),
        layout.PENALTIES: Block(penalties, width=penalty_bit),
        layout.SITES: _sites(day),
        layout.GAPS: _gaps(day, scales),
        layout.BREAKS: _breaks(day, scales),
        layout.RELEASES: _releases(day, scales),
        layout.SHIFT_DURATION: _shift_duration(day, scales),
        layout.LOADS: _loads(amounts),
        layout.SHIPMENTS: Block([day.partners]) if (day.partners != NONE).any() else Block(),
        layout.COMPATIBILITY: _compatibility(day),
        layout.SPARE_TIME: _spare_time(day, scales),
        layout.LATENESS: lateness_block(day, scales),
        layout.RIDES: rides_block(day, scales),
    }
    found |= {layout.block_of(name): _field(day, scales, name) for name in layout.FIELDS}
    header, arrays = list[int](), list[Any]()
    start, node_column, row_column = len(found) * layout.HEADER, 0, 0
    for block in map(found.__getitem__, range(len(found))):
        arrays += map(np.ravel, block.data)
        length = sum(map(np.size, block.data))
        header += start, length, block.width, node_column, row_column
        start += length
        node_column += block.node_columns
        row_column += block.row_columns
    words = np.concatenate([header, *arrays], dtype=np.int32, casting="unsafe")
    return Block([words], node_column, row_column)


def _field(day: TripRows, scales: Scales, name: str) -> Block:
    """A field's values, scaled by its declared unit and rounded against the plan."""
    is_of_orders = name in declared(Order)
    field = declared(Order if is_of_orders else Vehicle)[name]
    values = list(map(attrgetter(name), day.orders if is_of_orders else day.distinct_types))
    if values.count(field.default) == len(values):
        return Block()
    by_unit = dict.fromkeys([Unit.DURATION, Unit.TIME], scales.time)
    by_unit |= {Unit.DISTANCE: scales.distance, Unit.MONEY: scales.cost}
    scale, zero = by_unit.get(field.unit, 1), day.origin if field.unit is Unit.TIME else 0
    if is_of_orders:
        amounts = np.array([zero if value is None else value for value in values], float) - zero
        return Block([up(np.clip(amounts, 0, layout.NEVER / scale), scale)])
    total = name.removeprefix("max_")
    used = {driver: getattr(DayTotals.of(driver), total, zero) for driver in set(day.drivers)}
    left = day.of_vehicles(name) - [used[driver] for driver in day.drivers]
    return Block([down(left, scale)], row_columns=1)


def _sites(day: TripRows) -> Block:
    if not any(order.setup for order in day.orders):
        return Block()
    return Block([np.unique(day.snapshot._sites, axis=0, return_inverse=True)[1]])


def _legs(day: TripRows) -> Block:
    size = len(day.snapshot._sites) ** 2
    columns = (
        day.by_type([size * day.profiles.index(kind.profile) for kind in day.distinct_types], int),
        day.by_type([size * day.ways.index(kind.way) for kind in day.distinct_types], int),
        day.ends,
        day.first_trip + np.bincount(day.first_trip)[day.first_trip] - 1,
        (day.of_drivers("is_out") > 0) & ~day.is_further,
    )
    return Block(columns, node_columns=3, row_columns=4)


def _costs(day: TripRows, scales: Scales) -> Block:
    units = {"distance": scales.distance} | dict.fromkeys(
        ("driving", "service", "time"), scales.time
    )
    given = {name: day.of_vehicles(f"{name}_cost") for name in units} | {
        "driving": day.driving_rates
    }
    rates = (given[name] * scales.cost / unit for name, unit in units.items())
    return Block([np.ceil(rate * 2**layout.POINT) for rate in rates], row_columns=2)


def _spare_time(day: TripRows, scales: Scales) -> Block:
    if not (curves := PriceCurves.of(day.snapshot, scales.horizon + 1)):
        return Block()
    unit = scales.cost / scales.time * 2**layout.POINT
    slopes = curves.slope / 2 * unit / scales.time  # the mean price rises half as fast as the last
    points = np.clip(30 - np.frexp(slopes)[1], 0, 62)  # so that each slope keeps 30 bits
    slopes = np.minimum(np.ldexp(slopes, points), 2**30)
    return Block([curves.first * unit, slopes, points, down(curves.available, scales.time)])


def _spans(day: TripRows, scales: Scales, lists: Sequence[Windows]) -> list[Any]:
    """Where each list starts, and then all of them. A window that rounding closes is left out."""
    ends = (
        np.array([end for own in lists for window in own for end in window]).reshape(-1, 2)
        - day.origin
    )
    ends = np.column_stack([moments(ends[:, 0], scales), down(ends[:, 1], scales.time)])
    is_open = ends[:, 0] <= ends[:, 1]
    firsts = np.append(0, np.cumsum(is_open))[np.cumsum([0, *map(len, lists)])]
    return [len(lists) + 1 + 2 * firsts, ends[is_open]]


def _gaps(day: TripRows, scales: Scales) -> Block:
    has_gaps = any(order.windows for order in day.orders)
    return Block(_spans(day, scales, [order.spans for order in day.orders]) if has_gaps else ())


def _counts_elapsed(day: TripRows) -> bool:
    return any(kind.time_cost or kind.max_elapsed < math.inf for kind in day.distinct_types)


def _breaks(day: TripRows, scales: Scales) -> Block:
    """The search for the least elapsed time through gaps between windows needs it too."""
    counts = [len(driver.breaks_due) for driver in day.drivers]
    if not (any(counts) or (_counts_elapsed(day) and any(order.windows for order in day.orders))):
        return Block()
    width, numbers = max(counts) + 1, dict[VehicleState, int]()
    rows = [numbers.setdefault(driver, len(numbers)) for driver in day.drivers]  # spares share one
    windows = [
        [b.windows for b in d.breaks_due] + [()] * (width - len(d.breaks_due)) for d in numbers
    ]
    lengths, ready, home_by = times = np.zeros((3, len(numbers), width))
    for driver, row in numbers.items():
        due = driver.breaks_due
        lengths[row, : len(due)] = [pause.duration for pause in due]
        for k in range(len(due) + 1):
            ready[row, k] = max(clock_after_breaks(due[:k], driver.free_at, 0), day.snapshot.time)
            home_by[row, k] = min(
                departure_with_breaks(due[k:], driver.vehicle_type.closes, 0), driver.deadline
            )
    lengths, ready, home_by = times[:, rows]
    lists = [own for row in rows for own in windows[row]]
    table = (
        moments(lengths, scales),
        moments(ready - day.origin, scales),
        down(home_by - day.origin, scales.time),
    )
    return Block([counts, np.dstack(table), *_spans(day, scales, lists)], 2 * width, width=width)


def _releases(day: TripRows, scales: Scales) -> Block:
    releases = day.job_releases
    is_awaited = (releases > day.snapshot.time).any()
    return Block([moments(releases - day.origin, scales)], row_columns=1) if is_awaited else Block()


def _shift_duration(day: TripRows, scales: Scales) -> Block:
    """Once a vehicle has begun, its limit is part of its closing time."""
    if not _counts_elapsed(day):
        return Block()
    has_begun = np.array([driver.began is not None for driver in day.drivers])
    limit = down(np.where(has_begun, math.inf, day.of_vehicles("max_elapsed")), scales.time)
    return Block([limit, has_begun, day.of_vehicles("time_cost") > 0], row_columns=2)


def amounts_of(day: TripRows) -> Amounts:
    """Goods on board take space until they are delivered, whether or not that is planned."""
    orders, cargoes = day.orders, [driver.cargo for driver in day.drivers]
    kinds = kinds_of_load(orders)
    demands = amount_columns([order.demands for order in orders], kinds)
    pickups = amount_columns([order.pickup for order in orders], kinds)
    capacities = day.by_type(
        amount_columns([kind.capacities for kind in day.distinct_types], kinds, math.inf)
    )
    is_first = ~day.is_further[:, None]
    for_depot_goods = capacities - amount_columns([c.peak for c in cargoes], kinds) * is_first
    free_now = capacities - amount_columns([c.collected for c in cargoes], kinds) * is_first
    totals = (demands + pickups).sum(axis=0)
    scale: Any = np.array([scale_for(total, LONGEST_DAY) for total in totals])
    is_delivery = np.array([order.picked_up_at is not None for order in orders])[:, None]
    # A shipment's delivery frees what its pick-up took. Goods on board were never rounded up.
    freed = np.where(day.partners[:, 1:] != NONE, up(demands, scale), down(demands, scale))
    of_orders = up(demands, scale) * ~is_delivery, up(pickups, scale) - freed * is_delivery
    of_rows = [down(np.maximum(own, 0), scale) for own in (for_depot_goods, free_now)]
    return Amounts(np.dstack(of_orders), np.dstack(of_rows), tuple(scale.tolist()))


def _loads(amounts: Amounts) -> Block:
    orders, rows, kinds = amounts.of_orders, amounts.of_rows, len(amounts.scales)
    has_pickups = orders[..., loads.TAKEN].any()
    if kinds == 1 and not has_pickups:
        return Block()
    return Block([[has_pickups], orders, rows], loads.KEPT * kinds * int(has_pickups), kinds, kinds)


def _rows_that_may_serve(day: TripRows, order: Order) -> Any:
    if order.vehicles is None:
        return day.by_type([kind.may_serve(order, "") for kind in day.distinct_types], bool)
    rows = zip(day.vehicle_types, day.snapshot.vehicles.id, strict=True)
    return [kind.may_serve(order, name) for kind, name in rows]


def _compatibility(day: TripRows) -> Block:
    names, needs = day.snapshot.vehicles.id, [(o.skills, o.vehicles) for o in day.orders]
    examples = dict(zip(needs, day.orders, strict=True))  # an order for each distinct need
    numbers = {need: k for k, need in enumerate(examples)}
    allowed = np.array([_rows_that_may_serve(day, order) for order in examples.values()])
    allowed = allowed[[numbers[need] for need in needs]]
    left_at = np.where(day.is_further, math.inf, day.of_drivers("left_at"))
    allowed &= day.job_releases[:, None] <= left_at + 1e-7
    allowed &= day.is_further | (day.of_drivers("is_sealed") == 0)
    carriers = {
        n: row
        for row, d in enumerate(day.drivers)
        if not day.is_further[row]
        for n in d.cargo.deliveries
    }
    for k in np.flatnonzero(day.partners.max(axis=1) == NONE).tolist():
        if (order := day.orders[k]).partner is not None:
            allowed[k] &= np.arange(len(names)) == carriers.get(order.id, NONE)
    deliveries = np.flatnonzero(day.partners[:, 1] != NONE)
    allowed[day.job[deliveries]] &= allowed[deliveries]
    return Block() if allowed.all() else Block([allowed[day.job]])
