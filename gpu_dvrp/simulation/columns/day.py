"""An instance as the records that `cuda_kernels.simulation` reads to reveal, commit and time."""

import hashlib
import math
from collections.abc import Iterable, Sequence

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation.advancing import slice_time
from cuda_kernels.simulation.arithmetic import INFINITE, UNIT
from cuda_kernels.simulation.records import DAY, ON_EVENTS, ORDER, TYPE
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.model.validation import Windows
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.timetable import has_rich_times
from gpu_dvrp.simulation.columns.fixed_point import (
    RANGE,
    DayClock,
    Fixed,
    Lists,
    fill,
    rounded_down,
    rounded_up,
)
from gpu_dvrp.simulation.waiting import Horizon, last_deadline

LONGEST_GAP = 0.02  # of the day: with a time limit, so long without an event brings a decision
MOST_WATCHED = 10**5  # vehicles; more could overflow the rule for overload


class DayColumns:
    """What the runs of one instance share, whatever their seeds and policies."""

    def __init__(self, instance: Instance, rules: Rules) -> None:
        self.instance, self.clock = instance, DayClock.of(instance)
        known = [(rules.known_from(instance, order), order) for order in instance.orders]
        known.sort(key=lambda entry: entry[0])
        self.known_at = [time for time, _ in known]
        self.orders = [order for _, order in known]
        self.lists = Lists()
        self._add_windows(((-math.inf, math.inf),))  # at ANY_TIME
        self._slices = ON_EVENTS if isinstance(rules.slices, str) else int(rules.slices or 1)
        self._start, self._end = self.clock.not_before([instance.start, instance.end]).tolist()
        self.order_records = self._order_records(rules)
        self.type_records = self._type_records()
        # While no more orders than so many are known, the plain timetable is enough.
        is_rich = any(map(_has_rich_hours, instance.vehicles))
        self.plain_times = NONE if is_rich else count_until(map(has_rich_times, self.orders))

    def day_record(self, rules: Rules, has_time_limit: bool) -> Fixed:
        """A day's record before its first decision, without its seed."""
        instance, fleet, record = (
            self.instance,
            self.instance.vehicles,
            np.zeros(DAY.words, np.int64),
        )
        horizons = Horizon(1.0), Horizon(1.0, is_overloaded=True), Horizon(1.0, has_windows=True)
        shares = [round(horizon.hold(rules).margin * UNIT) for horizon in horizons]
        record[[DAY.held_share, DAY.eager_share, DAY.windows_share]] = shares
        is_watched = Horizon.of(instance).watches_load(instance, rules)
        searches_in_gaps = has_time_limit and not rules.looks_ahead  # which saves its time for news
        gap = LONGEST_GAP * (instance.end - instance.start) if searches_in_gaps else 0
        columns = {
            DAY.orders: len(self.orders),
            DAY.types: len(fleet),
            DAY.time_scale: self.clock.scale,
            DAY.start: self._start,
            DAY.end: self._end,
            DAY.slices: self._slices,
            DAY.longest_gap: rounded_up(gap, self.clock.scale) or INFINITE,
            DAY.loads_at_depot: rules.loads_at_depot,
            DAY.diverts: rules.diverts,
            DAY.watched_fleet: min(sum(v.count or 0 for v in fleet), MOST_WATCHED) * is_watched,
            DAY.reloading_types: sum(v.reload is not None for v in fleet),
            DAY.is_late_rule: rules.commit == "late",
            DAY.expected: -INFINITE,
            DAY.upcoming: self._start,
            DAY.is_held: rules.commit == "late",
            DAY.max_wait_fraction: UNIT,
        }
        fill(record, columns)
        return record

    def _order_records(self, rules: Rules) -> Fixed:
        instance, clock, count = self.instance, self.clock, len(self.orders)
        rows = [
            (o.reveal, o.opens, -math.inf if o.release is None else o.release, o.closes)
            for o in self.orders
        ]
        times = np.array(rows, np.float64).reshape(-1, 4)
        (reveal, opens, release), closes = clock.not_before(times[:, :3].T), times[:, 3]
        windows = self.lists.add_rows(np.column_stack([opens, clock.not_after(closes)]))
        for k, order in enumerate(self.orders):
            if order.windows:
                windows[k] = self._add_windows(order.windows)
        length = np.full(count, instance.end - instance.start)
        if instance.end == math.inf:
            length = np.maximum(np.array(list(map(last_deadline, self.orders))) - instance.start, 0)
        length = np.maximum.accumulate(length)
        least_slack = rules.usual_margins.least * np.where(length > 0, length, 1)
        has_window = (times[:, 1] > instance.start) | (closes < instance.end)
        late_after = _or_never([order.late_after for order in self.orders])
        has_window |= late_after < math.inf
        numbers: dict[str | None, int] = {order.id: k for k, order in enumerate(self.orders)}
        table = np.zeros((count, ORDER.words), np.int64)
        columns = {
            ORDER.known_at: self._decision_times(),
            ORDER.reveal: reveal,
            ORDER.opens: opens,
            ORDER.closes: clock.not_after(closes),
            ORDER.windows: windows,
            ORDER.release: release,
            ORDER.late_after: clock.not_after(late_after),
            ORDER.max_ride: rounded_down([order.max_ride for order in self.orders], clock.scale),
            ORDER.is_pickup: [order.is_pickup for order in self.orders],
            ORDER.delivery: [numbers.get(order.deliver_to, NONE) for order in self.orders],
            ORDER.pickup: [numbers.get(order.picked_up_at, NONE) for order in self.orders],
            ORDER.day_length: rounded_up(length, clock.scale),
            ORDER.least_slack: rounded_up(least_slack, clock.scale),
            ORDER.has_windows: np.logical_or.accumulate(has_window),
        }
        fill(table, columns)
        return table

    def _decision_times(self) -> Fixed:
        """When each order becomes known, by the kernels' own clock."""
        known, start, end = np.array(self.known_at), self.instance.start, self.instance.end
        fixed = self.clock.not_before(known)
        if self._slices != ON_EVENTS and start < end < math.inf:
            numbers = np.rint((np.minimum(known, end) - start) / (end - start) * self._slices)
            slices = slice_time(self._start, self._end, self._slices, numbers.astype(np.int64))
            fixed = np.where(known <= end, slices, fixed)
        # Moments long after the day's end are beyond the clock, and only keep their order.
        return fixed + (fixed >= RANGE) * np.unique(known, return_inverse=True)[1]

    def _type_records(self) -> Fixed:
        fleet, clock = self.instance.vehicles, self.clock
        table, no_breaks = np.zeros((len(fleet), TYPE.words), np.int64), self.lists.add([])
        reloads = rounded_up([v.reload or 0 for v in fleet], clock.scale)
        columns = {
            TYPE.count: [v.count or 0 for v in fleet],
            TYPE.opens: clock.not_before([v.opens for v in fleet]),
            TYPE.closes: clock.not_after([v.closes for v in fleet]),
            TYPE.reload: np.where([v.reload is None for v in fleet], NONE, reloads),
            TYPE.returns: [v.returns for v in fleet],
            TYPE.ends_elsewhere: [v.end_site != v.site for v in fleet],
            TYPE.is_paid: [v.time_cost > 0 for v in fleet],
            TYPE.max_elapsed: rounded_down([v.max_elapsed for v in fleet], clock.scale),
            TYPE.late_after: clock.not_after(_or_never([v.late_after for v in fleet])),
            TYPE.last_pickup: clock.not_after(_or_never([v.last_pickup for v in fleet])),
            TYPE.breaks: no_breaks,
        }
        fill(table, columns)
        for record, vehicle_type in zip(table, fleet, strict=True):
            if breaks := vehicle_type.breaks:
                durations = rounded_up([pause.duration for pause in breaks], clock.scale)
                windows = [self._add_windows(pause.windows) for pause in breaks]
                record[TYPE.breaks] = self.lists.add(np.column_stack([durations, windows]))
        return table

    def _add_windows(self, windows: Windows) -> int:
        opens, closes = np.array(windows).T
        ends: Sequence[Fixed] = self.clock.not_before(opens), self.clock.not_after(closes)
        return self.lists.add(np.column_stack(ends))


def _has_rich_hours(own: Vehicle) -> bool:
    has_limits = own.max_elapsed < math.inf or (own.late_after, own.last_pickup) != (None, None)
    return has_limits or bool(own.breaks or own.time_cost) or not own.returns


def _or_never(times: Sequence[float | None]) -> Floats:
    return np.array([math.inf if time is None else time for time in times], np.float64)


def count_until(flags: Iterable[bool]) -> int:
    """How many flags come before the first that is set."""
    count = 0
    for is_set in flags:
        if is_set:
            break
        count += 1
    return count


def stream_of(seed: int) -> int:
    """The key of a run's random numbers."""
    return int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:4])
