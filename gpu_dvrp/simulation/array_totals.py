"""Add up a run that kernels planned from start to end, in float64 and without a Result."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation.records import DAY, LEG, PARTS, TYPE, VEHICLE
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.model.vehicle import Vehicle
from gpu_dvrp.schedule.legs import late_by
from gpu_dvrp.schedule.totals import DayTotals
from gpu_dvrp.simulation.array_days import ArrayRun, HostTables
from gpu_dvrp.simulation.snapshot import Indices
from gpu_dvrp.simulation.totals import RunTotals


class DrivenLegs(NamedTuple):
    """Columns of a run's legs. Each vehicle's first leg comes before all others."""

    numbers: Indices
    before: Indices  # the leg that the vehicle drove before, or its head
    types: Indices
    lengths: Floats
    durations: Floats  # the true ones


def totals_of(t: HostTables, number: int, run: ArrayRun) -> RunTotals:
    columns, legs = run.columns, t.legs[number]
    is_served = legs[: 2 * len(columns.orders) : 2, LEG.vehicle] != NONE
    driven = _driven_legs(t, number, run, 2 * np.flatnonzero(is_served))
    lateness, lateness_costs = np.zeros((2, len(driven.numbers)))
    if run.rules.travel_noise or any(order.late_after is not None for order in columns.orders):
        for k in np.flatnonzero(driven.numbers % 2 == 0).tolist():
            leg = driven.numbers[k]
            order, start = columns.orders[leg // 2], columns.clock.time(int(legs[leg, LEG.start]))
            lateness[k] = late_by(order, start, bool(run.rules.travel_noise))
            lateness_costs[k] = order.lateness_cost * lateness[k]
    days = list(_vehicle_days(t, number, run, driven, lateness_costs))
    rejected = [columns.orders[k] for k in np.flatnonzero(~is_served)]
    optional = {name for o in rejected if o.prize is not None for name in (o.id, o.partner)}
    costs = [totals.cost(vehicle_type) for vehicle_type, totals in days]
    set_aside = len(columns.instance._set_aside)
    return RunTotals(
        cost=math.fsum([*costs, *(order.prize or 0 for order in rejected)]),
        distance=math.fsum(driven.lengths.tolist()),
        rejected=len(rejected) + set_aside,
        unserved=sum(order.id not in optional for order in rejected) + set_aside,
        lateness=math.fsum(lateness.tolist()),
        vehicles=len(days),
        overtime=math.fsum(totals.overtime for _, totals in days),
    )


def _driven_legs(t: HostTables, number: int, run: ArrayRun, stops: Indices) -> DrivenLegs:
    assert run.packing
    columns, packing, legs = run.columns, run.packing, t.legs[number]
    following, heads = legs[:, LEG.next], 2 * (t.width + np.arange(t.days[number, DAY.offered]))
    heads, returns = heads[following[heads] != NONE], stops[following[stops] == stops + 1] + 1
    origins = np.concatenate([heads, stops, returns[following[returns] != NONE]])
    driven = following[origins]
    type_numbers = t.vehicles[number, legs[driven, LEG.vehicle], VEHICLE.type]
    types, is_last = columns.type_records[type_numbers], following[driven] == NONE
    starts, ends = (
        np.where(own % 2, types[:, TYPE.depot], packing.first_place + own // 2)
        for own in (origins, driven)
    )
    starts[: len(heads)], ends[is_last] = types[: len(heads), TYPE.start], types[is_last, TYPE.end]
    lengths, durations = np.zeros((2, len(driven)))
    for profile, way in enumerate(packing.profiles):
        own = types[:, TYPE.profile] == profile
        sites = packing.sites[starts[own]], packing.sites[ends[own]]
        lengths[own], durations[own] = columns.instance.travel.between(*sites, way)
    durations *= (PARTS + legs[driven, LEG.delay]) / (PARTS + t.days[number, DAY.padding])
    return DrivenLegs(driven, origins, type_numbers, lengths, durations)


def _vehicle_days(
    t: HostTables, number: int, run: ArrayRun, driven: DrivenLegs, lateness_costs: Floats
) -> Iterator[tuple[Vehicle, DayTotals]]:
    """The type and the totals of each vehicle that was used."""
    columns, clock, legs = run.columns, run.columns.clock, t.legs[number]
    own, is_stop = legs[driven.numbers], driven.numbers % 2 == 0
    vehicles, is_last = own[:, LEG.vehicle], own[:, LEG.next] == NONE
    services = own[:, LEG.service_duration] * is_stop / clock.scale
    ends_trip = ~is_stop & (driven.before % 2 == 0)
    amounts = driven.lengths, driven.durations, services, is_stop, ends_trip, lateness_costs
    sums = np.array([np.bincount(vehicles, amount)[vehicles[is_last]] for amount in amounts])

    # A vehicle's hours run from its first departure to its last arrival, or to its last service.
    types, before = driven.types[is_last], legs[driven.before[is_last]]
    starts = legs[legs[2 * (t.width + vehicles[is_last]), LEG.next], LEG.depart]
    ends = np.where(
        columns.type_records[types, TYPE.returns],
        own[is_last, LEG.arrive],
        before[:, LEG.start] + before[:, LEG.service_duration],
    )
    rows = zip(types.tolist(), starts.tolist(), ends.tolist(), *sums.tolist(), strict=True)
    for kind, start, end, distance, driving, service, stops, trips, lateness_cost in rows:
        vehicle_type = columns.instance.vehicles[kind]
        totals = DayTotals(
            distance=distance,
            driving=driving,
            service=service,
            elapsed=(end - start) / clock.scale,
            stops=int(stops),
            reloads=int(trips) - 1,
            lateness_cost=lateness_cost,
            overtime=late_by(vehicle_type, clock.time(end), bool(run.rules.travel_noise)),
        )
        yield vehicle_type, totals
