"""Cut very long routes into stretches between stops that stay, so that parts can be small.

Each stretch stands as a vehicle of its own, with its share of what the route has to spare.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpu_dvrp.model.travel import Floats
from gpu_dvrp.schedule.arrays import earliest_starts, unbroken_arrivals
from gpu_dvrp.simulation.snapshot import Fleet, Indices, Plan, Snapshot


class Stretched(NamedTuple):
    snapshot: Snapshot  # its plan has the stretches, and its fleet a further row for each
    anchors: dict[int, list[int]]  # of each vehicle that was cut, the stops between its stretches

    def stitched(self) -> Plan:
        plan = self.snapshot.plan
        rows = len(plan) - sum(len(stops) + 1 for stops in self.anchors.values())
        whole, stretches = plan[:rows], iter(plan[rows:])
        for vehicle, stops in self.anchors.items():
            whole[vehicle] = [*next(stretches), *(k for a in stops for k in (a, *next(stretches)))]
        return whole


def in_stretches(
    snapshot: Snapshot, plan: Plan, vehicles: list[int], length: int, rng: np.random.Generator
) -> Stretched:
    """Cut these vehicles' one-trip routes into stretches. Their own rows must stay unused."""
    plan, anchors, fleets = list(plan), {}, [snapshot.vehicles]
    for vehicle in vehicles:
        route, plan[vehicle] = plan[vehicle], []
        cuts = np.arange(rng.integers(length), len(route), length)
        anchors[vehicle] = [route[cut] for cut in cuts.tolist()]
        plan += (route[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, None], strict=True))
        fleets.append(
            _as_vehicles(snapshot, vehicle, np.array(route), cuts, np.ones(len(cuts) + 1))
        )
    fleet = Fleet._make(map(np.concatenate, zip(*fleets, strict=True)))
    return Stretched(replace(snapshot, vehicles=fleet, plan=plan), anchors)


def with_one_stretch(snapshot: Snapshot, plan: Plan, vehicle: int, span: slice) -> Snapshot:
    """Reduce a vehicle to one stretch of its route, with all of the route's slack."""
    route, fleet = np.array(plan[vehicle]), Fleet._make(map(np.copy, snapshot.vehicles))
    cuts = np.array([cut for cut in (span.start - 1, span.stop) if 0 <= cut < len(route)], int)
    index = int(span.start > 0)
    stretches = _as_vehicles(snapshot, vehicle, route, cuts, np.eye(len(cuts) + 1)[index])
    for column, values in zip(fleet, stretches, strict=True):
        column[vehicle] = values[index]
    plan = [*plan[:vehicle], plan[vehicle][span], *plan[vehicle + 1 :]]
    return replace(snapshot, vehicles=fleet, plan=plan, move_cost=0.0)


def _as_vehicles(
    snapshot: Snapshot, vehicle: int, route: Indices, cuts: Indices, weights: Floats
) -> Fleet:
    """A fleet row for each stretch. The route's slack is shared out by the weights."""
    own: Any = Fleet._make(column[vehicle] for column in snapshot.vehicles)
    orders, count = snapshot.orders, len(cuts) + 1
    path, ends = np.r_[own.start, route, own.depot], np.r_[0, cuts + 1, len(route) + 1]
    service = np.r_[0, orders.service[route], 0]
    driving = np.r_[0, snapshot.legs(path[:-1], path[1:])[1]]
    busy = unbroken_arrivals(driving, service)
    opens = np.r_[-math.inf, orders.opens[route], -math.inf]
    start = earliest_starts(own.free_at, driving, service, opens)
    delay = max((np.r_[math.inf, orders.closes[route], own.closes] - start).min(), 0)
    delays = np.r_[0, np.cumsum(weights)] * ((delay if delay < math.inf else 0) / weights.sum())
    load = np.cumsum(np.r_[0, orders.demand[route], 0])

    def with_share(used: Floats, spare: float) -> Floats:
        share: Floats = np.where(weights, max(spare, 0), 0) / weights.sum()
        return used + share

    return Fleet._make(np.repeat(value, count) for value in own)._replace(
        id=np.array([f"{own.id}\n{k}" for k in range(count)], object),
        start=path[ends[:-1]],
        depot=path[ends[1:]],
        under_way=np.ones(count, bool),
        free_at=(start + service)[ends[:-1]] + delays[:-1],
        closes=start[ends[1:]] + (delays[1:] if delay < math.inf else math.inf),
        room=with_share(load[ends[1:] - 1] - load[ends[:-1]], own.room - load[-1]),
        time_left=with_share(np.diff(busy[ends]) - service[ends[:-1]], own.time_left - busy[-1]),
        fixed_cost=np.zeros(count),
        reload=np.full(count, math.inf),
    )
