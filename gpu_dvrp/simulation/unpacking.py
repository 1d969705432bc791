"""Read runs back from their arrays: as totals, or as a dispatcher that can go on with the day."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation import records
from cuda_kernels.simulation.records import UNIT
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.reasons import NO_ROOM
from gpu_dvrp.model.result import Decision, Rejection
from gpu_dvrp.schedule.legs import Leg, exceeds
from gpu_dvrp.schedule.measuring import measure
from gpu_dvrp.schedule.screening import obstacles
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.simulation.array_days import ArrayDays
from gpu_dvrp.simulation.day_columns import DayColumns, Fixed
from gpu_dvrp.simulation.days import SimulatedDay
from gpu_dvrp.simulation.totals import RunTotals


class PlayedDays:
    """The state in which the runs of an `ArrayDays` ended, on the host."""

    def __init__(self, days: ArrayDays) -> None:
        self._days = days
        self._orders = days.backend.host(days.tables.orders)
        self._vehicles = days.backend.host(days.tables.vehicles)

    def is_over(self, run: int) -> bool:
        return bool(self._days.records[run, records.NOW] == records.INFINITE)

    def totals(self, run: int) -> RunTotals:
        """The totals of a run that is over, recomputed in float64."""
        columns, (orders, vehicles) = self._days.runs[run].columns, self._records(run)
        served = orders[orders[:, records.STATUS] != records.REJECTED]
        used = np.flatnonzero(vehicles[:, records.FIRST] != NONE)
        places, homes = orders[:, records.PLACE], vehicles[:, records.DEPOT]
        following = served[:, records.NEXT]
        targets = np.where(following == NONE, homes[served[:, records.VEHICLE]], places[following])
        onward = columns.distance[served[:, records.PLACE], targets]
        outward = columns.distance[homes[used], places[vehicles[used, records.FIRST]]]
        distance = math.fsum([*outward.tolist(), *onward.tolist()])
        fixed_cost = sum(columns.vehicles[number][1].fixed_cost for number in used)
        rejected = len(orders) - len(served)
        return RunTotals(distance + fixed_cost, distance, rejected, rejected, 0.0, len(used))

    def hand_over(self, run: int, day: SimulatedDay) -> None:
        """Bring a day that has not begun to where its run has got."""
        columns, record = self._days.runs[run].columns, self._days.records[run]
        orders, vehicles = (table.tolist() for table in self._records(run))
        dispatcher, known = day.dispatcher, int(record[records.KNOWN])
        routes = {}
        for (name, vehicle_type), own in zip(columns.vehicles, vehicles, strict=True):
            if stops := _linked(own[records.FIRST], lambda k: orders[k][records.NEXT]):
                routes[VehicleState.at_depot(name, vehicle_type)] = stops, own
        stops_of = {
            state: [columns.orders[k] for k in stops] for state, (stops, _) in routes.items()
        }
        timed = {}
        for state, legs in measure(stops_of, columns.instance.travel).items():
            stops, own = routes[state]
            departures = [*(orders[k][records.DEPART] for k in stops), own[records.GOES_HOME]]
            known_at = [*(columns.known_at[k] for k in stops), -math.inf]
            timed[state] = list(_timed(state, legs, departures, known_at, columns.origin))
            state.ahead, dispatcher.drivers[state.name] = deque(timed[state]), state
            committed = sum(orders[k][records.STATUS] == records.COMMITTED for k in stops)
            for _ in range(committed + own[records.IS_HOME]):
                state.commit()
        status = [own[records.STATUS] for own in orders[:known]]
        planned = (columns.orders[k] for k in range(known) if status[k] == records.PLANNED)
        rejected = [k for k in range(known) if status[k] == records.REJECTED]
        dispatcher.open = {order.id: order for order in planned}
        dispatcher.rejected = list(_rejections(columns, rejected, timed))
        dispatcher.decisions = list(self._decisions(run, day.rules))
        dispatcher.known, dispatcher.now = known, dispatcher.decisions[-1].time
        dispatcher.horizon = columns.horizons[known - 1] if known else dispatcher.horizon
        if record[records.WATCHED_FLEET]:
            dispatcher.horizon = dispatcher.horizon._replace(
                first_work=record[records.FIRST_WORK] / UNIT,
                is_overloaded=not record[records.IS_HELD],
            )
        day.skip_to(None if self.is_over(run) else columns.handover, float(self._days.seconds[run]))

    def _records(self, run: int) -> tuple[Fixed, Fixed]:
        columns = self._days.runs[run].columns
        orders = self._orders[run, : len(columns.orders) * records.ORDER_FIELDS]
        vehicles = self._vehicles[run, : len(columns.vehicles) * records.VEHICLE_FIELDS]
        orders = orders.reshape(-1, records.ORDER_FIELDS)
        return orders, vehicles.reshape(-1, records.VEHICLE_FIELDS)

    def _decisions(self, run: int, rules: Rules) -> Iterator[Decision]:
        columns, width = self._days.runs[run].columns, self._days.tables.width
        ids, before = [order.id for order in columns.orders], dict[int, list[int]]()
        count = self._days.records[run, records.DECISIONS]
        for number, entry in enumerate(self._days.log[:count]):
            at = entry.runs.searchsorted(run)
            record, links = entry.records[at].tolist(), entry.plans[at].tolist()
            heads = enumerate(links[width : width + len(columns.vehicles)])
            plans = {v: _linked(first, links.__getitem__) for v, first in heads if first != NONE}
            still_open = set().union(*plans.values())
            changed = {
                columns.vehicles[v][0]: [ids[k] for k in plans.get(v, ())]
                for v in sorted(plans.keys() | before.keys())
                if plans.get(v, []) != [k for k in before.get(v, ()) if k in still_open]
            }
            known, before = record[records.KNOWN], plans
            time = columns.known_at[known - 1] if number else columns.instance.start
            if number < record[records.SLICES]:
                time = rules.slice_time(columns.instance, number)
            distance = record[records.DISTANCE] / UNIT
            yield Decision(time, known, distance, entry.seconds, record[records.MOVES], changed)


def _linked(first: int, following: Callable[[int], int]) -> list[int]:
    stops = []
    while first != NONE:
        stops.append(first)
        first = following(first)
    return stops


def _timed(
    state: VehicleState, legs: list[Leg], departures: list[int], known_at: list[float], origin: int
) -> Iterator[Leg]:
    """The legs with the kernels' departures. One held by a rounding error leaves at once."""
    free = state.free_at
    for leg, departure, known in zip(legs, departures, known_at, strict=True):
        depart, soonest = origin + departure / UNIT, max(free, known)
        yield (leg := leg.leaving_at(depart if exceeds(depart, soonest) else soonest))
        free = leg.end


def _rejections(
    columns: DayColumns, rejected: list[int], routes: dict[VehicleState, list[Leg]]
) -> Iterator[Rejection]:
    """Each rejected order with its reason, from where the vehicles were when it became known."""
    instance = columns.instance
    for now, numbers in groupby(rejected, columns.known_at.__getitem__):
        states = [VehicleState.at_depot("", vehicle_type) for vehicle_type in instance.vehicles]
        for state, legs in routes.items():
            driven = legs[:-1] if state.waits_for_ever else legs
            begun = [leg for leg in driven if exceeds(now, leg.depart)]
            if begun and (last := begun[-1].order):
                free_at = begun[-1].end
                states.append(VehicleState(state.name, state.vehicle_type, last.site, free_at))
        orders = [columns.orders[k] for k in numbers]
        found = obstacles(orders, states, instance.travel, now, instance.clock)
        for order in orders:
            yield Rejection(order.id, found[order.id].reason if order.id in found else NO_ROOM)
