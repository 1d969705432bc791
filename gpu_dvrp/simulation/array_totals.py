"""Add up a run that kernels planned from start to end, in float64 and without a Result."""

import math

import numpy as np

from cuda_kernels.routing.problem import NONE
from cuda_kernels.simulation.records import DAY, LEG, TYPE, VEHICLE
from gpu_dvrp.simulation.array_days import ArrayRun, HostTables
from gpu_dvrp.simulation.columns.problems import RATES
from gpu_dvrp.simulation.totals import RunTotals


def totals_of(t: HostTables, number: int, run: ArrayRun) -> RunTotals:
    assert run.packing
    columns, packing, legs = run.columns, run.packing, t.legs[number]
    fleet, following = columns.instance.vehicles, legs[:, LEG.next]
    is_served = legs[: 2 * len(columns.orders) : 2, LEG.vehicle] != NONE
    stops, heads = (
        2 * np.flatnonzero(is_served),
        2 * (t.width + np.arange(t.days[number, DAY.offered])),
    )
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

    # A vehicle's hours run from its first departure to its last arrival, or to its last service.
    before = legs[origins]
    ended = np.where(
        types[:, TYPE.returns],
        legs[driven, LEG.arrive],
        before[:, LEG.start] + before[:, LEG.service_duration],
    )
    elapsed = np.zeros(len(driven), np.int64)
    began = legs[following[2 * (t.width + legs[driven[is_last], LEG.vehicle])], LEG.depart]
    elapsed[is_last] = ended[is_last] - began
    times = (
        np.array([legs[driven, LEG.service_duration] * (driven % 2 == 0), elapsed])
        / columns.clock.scale
    )
    rates = np.array([[getattr(own, name) for name in RATES] for own in fleet])[type_numbers]
    costs = (rates.T * [lengths, durations, *times]).sum(axis=0).tolist()
    costs += [fleet[own].fixed_cost for own in type_numbers[: len(heads)].tolist()]

    rejected = [columns.orders[k] for k in np.flatnonzero(~is_served)]
    optional = {name for o in rejected if o.prize is not None for name in (o.id, o.partner)}
    return RunTotals(
        cost=math.fsum([*costs, *(order.prize or 0 for order in rejected)]),
        distance=math.fsum(lengths.tolist()),
        rejected=len(rejected),
        unserved=sum(order.id not in optional for order in rejected),
        lateness=0.0,
        vehicles=len(heads),
    )
