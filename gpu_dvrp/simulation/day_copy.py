"""A copy of one run as objects, for the methods that get snapshots and for its Result.

The arrays hold the day. The copy follows what their kernels have revealed, committed and timed.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation.arithmetic import INFINITE, UNIT
from cuda_kernels.simulation.records import DAY, LEG, VEHICLE
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Decision, Route
from gpu_dvrp.model.safety_margin import without_safety_margin
from gpu_dvrp.schedule.legs import Leg, stops_of
from gpu_dvrp.schedule.measuring import measure, measure_routes
from gpu_dvrp.schedule.relaxing import stretch
from gpu_dvrp.schedule.route import schedule_all
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.array_days import ArrayDays, HostTables, enter_vehicles
from gpu_dvrp.simulation.columns.fixed_point import rounded_up
from gpu_dvrp.simulation.columns.fleet import vehicle_records
from gpu_dvrp.simulation.known_day import KnownDay, require_feasible
from gpu_dvrp.simulation.leg_times import LegTimes, committed_after
from gpu_dvrp.simulation.snapshot import Plan, Snapshot
from gpu_dvrp.simulation.true_times import TrueTimes

Changes = dict[VehicleState, list[Leg]]


class DayCopy(KnownDay):
    """Its vehicles' planned legs have no times: those are read as each leg is committed."""

    def __init__(self, days: ArrayDays, run: int) -> None:
        rules, seed, self._columns, packing = days.runs[run]
        super().__init__(self._columns.instance, rules, seed, run)
        self._days, self._times = days, LegTimes(self._columns, rules)
        self._names = list(packing.fleet.names) if packing else []  # of the vehicles' records
        self._records = {name: k for k, name in enumerate(self._names)}
        self._numbers = {order.id: k for k, order in enumerate(self._columns.orders)}
        self._last: dict[str, int] = {}  # of each vehicle, the last leg that the copy has driven
        self._decided = NONE  # the last decision that was made on this copy
        leaves_plan = days.records[run, [DAY.is_noisy, DAY.padding]].any()
        self._true_times = TrueTimes(self._columns, rules, self._times) if leaves_plan else None

    @property
    def next_slice(self) -> float:
        """When the next slice falls: infinity after the last, and minus infinity on events."""
        slices, number = self.rules.slices, len(self.decisions) + 1
        if isinstance(slices, str):
            return -math.inf
        is_last = slices is None or number >= slices
        return math.inf if is_last else self.rules.slice_time(self.instance, number)

    def open_decision(self, t: HostTables) -> None:
        """Catch up with the decision that the run has advanced to."""
        record = t.days[self._day].tolist()
        self._catch_up(t)
        self._decided = len(self.decisions)
        self.now = self._time_of(record[DAY.now], record[DAY.known])
        self._drive(t, self._decided)
        self.horizon = self.horizon._replace(
            patience=record[DAY.max_wait_fraction] / UNIT,
            is_overloaded=self.rules.commit == "late" and not record[DAY.is_held],
        )
        for name, state in self.drivers.items() if self.rules.diverts else ():
            set_off = int(t.vehicles[self._day, self._records[name], VEHICLE.set_off])
            is_diverted = set_off > -INFINITE
            state.set_off = max(self._times.moment(set_off), state.free_at) if is_diverted else None
        self.add(self._columns.orders[self.known : record[DAY.known]])
        if self.rules.travel_noise:
            self._relax_late_plans()

    def snapshot(self, next_decision: float = -math.inf) -> Snapshot:
        snapshot = super().snapshot(next_decision)
        return replace(snapshot, _is_static=True) if self.rules.slices is None else snapshot

    def adopt(self, snapshot: Snapshot, plan: Plan, is_trusted: bool) -> Changes:
        """Follow a plan for the latest snapshot, and return the legs of the routes that change."""
        routes = self.routes_of(snapshot, plan)
        changed = {own: stops for own, stops in routes.items() if stops != stops_of(own.ahead)}
        if not is_trusted:  # the checker would find a fault too, but only once the day is over
            require_feasible(self.schedules(changed, self.next_slice))
        self.follow(legs := measure(changed, self.instance.travel))
        if self.new:
            placed = {order.id for stops in changed.values() for order in stops if order}
            self.answer(placed, self.next_slice)
        return legs

    def records_needed(self, changes: Changes) -> int:
        return len(self._names) + sum(state.name not in self._records for state in changes)

    def write(self, t: HostTables, changes: Changes) -> None:
        """Put the decision into the arrays, whose kernels will time it."""
        record, clock = t.days[self._day], self._columns.clock
        self._enter([state for state in changes if state.name not in self._records], t)
        links, rows = list[tuple[int, int]](), list[tuple[float, ...]]()
        for state, legs in changes.items():
            vehicle = self._records[state.name]
            head = 2 * (t.width + vehicle)
            path = [self._last.get(state.name, head)]
            for leg in legs:
                path.append(self._leg_after(path[-1], leg.order, head))
                rows.append((path[-1], vehicle, leg.length, leg.duration, leg.service_duration))
            links += zip(path, [*path[1:], NONE], strict=True)
            record[DAY.offered] = max(record[DAY.offered], vehicle + 1)
        table, values = t.legs[self._day], np.array(rows).reshape(-1, 5)
        origins, targets = np.array(links, np.intp).reshape(-1, 2).T
        table[origins, LEG.next], own = targets, values[:, 0].astype(np.intp)
        table[own, LEG.vehicle], table[own, LEG.length] = values[:, 1], rounded_up(values[:, 2])
        table[own, LEG.duration], table[own, LEG.service_duration] = rounded_up(
            values[:, 3:].T, clock.scale
        )
        soon = self.forecast.soon(self.now) if self.forecast else -math.inf
        record[DAY.expected] = clock.not_before(soon)
        if self.forecast:  # should the orders fail to come
            record[DAY.later] = later = int(clock.not_before(time := self.forecast.later(self.now)))
            self._times.moments[later] = time

    def finish(self, t: HostTables) -> tuple[Route, ...]:
        """Let the vehicles of a run that is over drive all that is planned."""
        self._catch_up(t)
        return self._drive_home(t)

    def routes_driven(self, t: HostTables) -> tuple[Route, ...]:
        """`finish` for a run with no log of decisions. What it did not serve stays `open`."""
        self._read_routes(t)
        self.open = {order.id: order for order in self._columns.orders}
        return self._drive_home(t)

    def _drive_home(self, t: HostTables) -> tuple[Route, ...]:
        self._drive(t, None)
        self.instance = without_safety_margin(self.instance)  # a result goes by the real times
        return tuple(route for state in self.drivers.values() for route in state.finished_routes())

    def _relax_late_plans(self) -> None:
        """Make the plans that delays have broken feasible again, for this decision alone.

        A late vehicle with no stop ahead just goes home.
        """
        plans = {state: stops_of(state.ahead) for state in self.drivers.values() if state.ahead}
        self.open = {name: self._columns.orders[self._numbers[name]] for name in self.open}
        for state, own in schedule_all(plans, self.instance.travel, self.now).items():
            if own.violations and any(plans[state]):
                stops = stretch(state, own.legs, self.least_slack, self.rules.prices_lateness)
                legs = zip(state.ahead, [*stops, None], strict=True)
                state.ahead = deque(leg._replace(order=order) for leg, order in legs)
                self.open |= {order.id: order for order in stops if order}
            elif own.violations:
                state.frozen = True

    def _leg_after(self, leg: int, order: Order | None, head: int) -> int:
        if order:
            return 2 * self._numbers[order.id]
        is_at_a_stop = leg % 2 == 0 and leg != head
        return leg + 1 if is_at_a_stop else head + 1

    def _enter(self, states: Sequence[VehicleState], t: HostTables) -> None:
        """Give records to vehicles that have none. Kernels will not offer them as spares."""
        if not states:
            return
        numbers = {own.id: k for k, own in enumerate(self.instance.vehicles)}
        types = [numbers[state.vehicle_type.id] for state in states]
        records = vehicle_records(types, INFINITE, types)
        enter_vehicles(t, self._day, len(self._names), records, self._columns)
        for state in states:
            self._records[state.name] = len(self._names)
            self._names.append(state.name)
        t.days[self._day, DAY.vehicles] = len(self._names)

    def _catch_up(self, t: HostTables) -> None:
        """Take in the decisions that have been closed since the last call."""
        first, count = len(self.decisions), int(t.days[self._day, DAY.decisions])
        own_distance = self.distance() if self._decided == first else None
        if count > self._decided + 1:
            self._read_routes(t)
        known = self.known
        for number, entry in enumerate(self._days.log[first:count], first):
            at = entry.runs.searchsorted(self._day)
            now, known, rejected, distance, moves = entry.records[at].tolist()
            self.now = self._time_of(now, known)
            if rejected > len(self.rejected):
                self._answer_up_to(t, known, number)
            length = distance / UNIT if number > first or own_distance is None else own_distance
            plans = {} if entry.changes is None else self._changed_plans(entry.changes[at].tolist())
            self.decisions.append(Decision(self.now, known, length, entry.seconds, moves, plans))
        self._answer_up_to(t, known, None)

    def _answer_up_to(self, t: HostTables, known: int, number: int | None) -> None:
        """Learn how kernels answered some orders. Those rejected were so at this decision."""
        if not (orders := self._columns.orders[self.known : known]):
            return
        vehicles = t.legs[self._day, 2 * self.known : 2 * known : 2, LEG.vehicle].tolist()
        answers = list(zip(orders, vehicles, strict=True))
        self._learn(orders)
        self.open |= {order.id: order for order, vehicle in answers if vehicle != NONE}
        if number is not None:
            self._drive(t, number)
            self._screen([order for order, vehicle in answers if vehicle == NONE])
            self.answer((), self.next_slice)

    def _time_of(self, now: int, known: int) -> float:
        """The next decision's time, as exactly as the rules or the orders give it."""
        number, slices, times = len(self.decisions), self.rules.slices, self._times
        if not number:
            times.moments[now] = self.instance.start
        elif not isinstance(slices, str | None) and number < slices:
            times.moments[now] = self.rules.slice_time(self.instance, number)
        elif known > self.decisions[-1].known:
            times.moments[now] = self._columns.known_at[known - 1]
        return times.moment(now)

    def _changed_plans(self, log: list[int]) -> Mapping[str, list[str | None]]:
        plans: dict[str, list[str | None]] = {}
        for word in log[1 : log[0]]:
            if word < 0:
                stops = plans[self._names[~word]] = []
            else:
                stops.append(None if word % 2 else self._columns.orders[word // 2].id)
        return plans

    def _read_routes(self, t: HostTables) -> None:
        """Copy the legs that kernels have planned, as far as the copy has not driven them."""
        following, routes = t.legs[self._day, :, LEG.next].tolist(), {}
        types = t.vehicles[self._day, : t.days[self._day, DAY.offered], VEHICLE.type].tolist()
        for vehicle, (name, own) in enumerate(zip(self._names, types, strict=False)):
            legs = list(_linked(following, self._last.get(name, 2 * (t.width + vehicle))))
            if legs or name in self.drivers:
                vehicle_type = self.instance.vehicles[own]
                state = self.drivers.get(name) or VehicleState.at_depot(name, vehicle_type)
                routes[state] = [None if k % 2 else self._columns.orders[k // 2] for k in legs]
        self.follow(measure_routes(routes, self.instance.travel))

    def _drive(self, t: HostTables, number: int | None) -> None:
        """Commit the legs that were committed by this decision, or all of them."""
        legs, true_times = t.legs[self._day], self._true_times
        for name, state in self.drivers.items():
            vehicle = self._records[name]
            head, rests = 2 * (t.width + vehicle), t.vehicles[self._day, vehicle, VEHICLE.rests :]
            last = self._last.get(name, head)
            if true_times:
                since = true_times.last_arrivals.get(name, head)
                committed = list(committed_after(legs, since, number))
                self.drivers[name] = state = true_times.drive(state, committed, rests)
            elif number is None or last != t.vehicles[self._day, vehicle, VEHICLE.last]:
                committed = list(committed_after(legs, last, number))
                for records in committed:
                    state.ahead[0] = self._times.timed(state, *records, rests)
                    state.commit()
            else:
                continue
            for leg, _, _ in committed:
                self._last[name] = leg
                if leg % 2 == 0:
                    self.open.pop(self._columns.orders[leg // 2].id, None)
            state.is_sealed = self.rules.loads_at_depot and state.is_out


def _linked(following: list[int], leg: int) -> Iterator[int]:
    while (leg := following[leg]) != NONE:
        yield leg
