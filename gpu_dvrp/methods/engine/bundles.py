"""Let the parcels for one address move as one, since moving them one by one never pays."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpu_dvrp.simulation.columns.problems import CROWDED
from gpu_dvrp.simulation.snapshot import RELOAD, Plan, Snapshot, part_of


class Bundled(NamedTuple):
    snapshot: Snapshot
    members: list[list[int]]  # of each of its orders, in the order of driving

    def unfolded(self, plan: Plan) -> Plan:
        members = [*self.members, [RELOAD]]
        return [[order for bundle in route for order in members[bundle]] for route in plan]


def addresses(snapshot: Snapshot) -> np.ndarray:
    """Label the orders, so that those with the same site and time window share a label."""
    orders, sites = snapshot.orders, snapshot._sites[: snapshot.order_count]
    labels: np.ndarray = np.unique(
        np.column_stack([sites, orders.opens, orders.closes]), axis=0, return_inverse=True
    )[1]
    return labels.ravel()


def is_crowded(snapshot: Snapshot) -> bool:
    """Whether some address has too many orders for one string removal to move them all."""
    if snapshot._rich:  # a bundle has no way to hold these
        return False
    x = np.sort(snapshot._sites[: snapshot.order_count].sum(axis=1))
    return bool(
        (x[CROWDED:] == x[:-CROWDED]).any() and np.bincount(addresses(snapshot)).max() > CROWDED
    )


def bundled(snapshot: Snapshot, share: float, rng: np.random.Generator) -> Bundled:
    """Join this share of the successive stops that have one address. The plan stays feasible."""
    orders = snapshot.orders
    driven = np.array(list(chain(*([*route, RELOAD] for route in snapshot.plan))), np.intp)
    address = np.append(addresses(snapshot), -1)[driven]
    carrier = np.array([*orders.vehicle, None])[driven]
    joins = (address[1:] == address[:-1]) & (carrier[1:] == carrier[:-1])
    joins &= rng.random(len(joins)) < share
    runs = (
        run.tolist() for run in np.split(driven, np.flatnonzero(~joins) + 1) if run[0] != RELOAD
    )
    by_leader = {
        order: [order] for order in np.setdiff1d(np.arange(snapshot.order_count), driven).tolist()
    }
    by_leader |= {min(run): run for run in runs}  # an accepted order, if it has one
    leaders = np.array(sorted(by_leader), np.intp)
    members = [by_leader[leader] for leader in leaders.tolist()]
    plan = [[k for k in route if k == RELOAD or k in by_leader] for route in snapshot.plan]
    part = part_of(snapshot, leaders, np.arange(snapshot.vehicle_count), plan)
    listed, starts = list(chain(*members)), np.cumsum([0, *map(len, members)])
    demand, service = (
        np.add.reduceat(own[listed], starts[:-1]) for own in (orders.demand, orders.service)
    )
    head_start = service - orders.service[listed][starts[1:] - 1]  # the last must start in time too
    closes = np.maximum(part.orders.closes - head_start, part.orders.opens)
    merged = part.orders._replace(demand=demand, service=service, closes=closes)
    return Bundled(replace(part, orders=merged), members)
