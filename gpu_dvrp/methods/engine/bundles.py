"""Let the parcels for one address move as one, since moving them one by one never pays."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpu_dvrp.methods.engine.rich_bundles import bundle_keys, merged_order, weighted_by_size
from gpu_dvrp.methods.engine.route_checks import feasible_routes
from gpu_dvrp.simulation.columns.problems import CROWDED
from gpu_dvrp.simulation.snapshot import RELOAD, Indices, Plan, Snapshot, part_of


class Bundled(NamedTuple):
    snapshot: Snapshot
    members: list[list[int]]  # of each of its orders, in the order of driving

    def unfolded(self, plan: Plan) -> Plan:
        members = [*self.members, [RELOAD]]
        return [[order for bundle in route for order in members[bundle]] for route in plan]


def addresses(snapshot: Snapshot) -> Indices:
    """Label the orders, so that those which may be bundled share a label.

    They have the same site and time window, and in the rich model the same other constraints.
    """
    orders, sites = snapshot.orders, snapshot._sites[: snapshot.order_count]
    columns: list[ArrayLike] = [sites, orders.opens, orders.closes]
    if snapshot._rich:
        columns.append(bundle_keys(snapshot._rich))
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def is_crowded(snapshot: Snapshot) -> bool:
    """Whether some address has too many orders for one string removal to move them all."""
    if snapshot._prompt_prices:  # a bundle would pay them for one stop only
        return False
    if snapshot._travel._keeps_diagonal:  # a bundle has no legs within it
        return False
    x = np.sort(snapshot._sites[: snapshot.order_count].sum(axis=1))
    return bool(
        (x[CROWDED:] == x[:-CROWDED]).any() and np.bincount(addresses(snapshot)).max() > CROWDED
    )


def bundled(snapshot: Snapshot, share: float, rng: np.random.Generator) -> Bundled:
    """Join this share of the successive stops that have one address. The plan stays feasible."""
    driven = np.array(list(chain(*([*route, RELOAD] for route in snapshot.plan))), np.intp)
    address = np.append(addresses(snapshot), -1)[driven]
    carrier = np.array([*snapshot.orders.vehicle, None])[driven]
    joins = (address[1:] == address[:-1]) & (carrier[1:] == carrier[:-1])
    joins &= rng.random(len(joins)) < share
    found = _joined(snapshot, driven, joins)
    if not snapshot._rich:
        return found
    # A route may need a break, or a gap between windows, in the middle of a bundle.
    is_feasible = feasible_routes(found.snapshot, dict(enumerate(found.snapshot.plan)))
    if all(is_feasible):
        return found
    may_join = np.repeat(is_feasible, [len(route) + 1 for route in snapshot.plan])
    return _joined(snapshot, driven, joins & may_join[1:])


def _joined(snapshot: Snapshot, driven: Indices, joins: NDArray[np.bool_]) -> Bundled:
    """`driven` is the plan's stops in a row, and `joins` says which of them join the next."""
    orders = snapshot.orders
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
    if not (snapshot._rich and part._rich):
        return Bundled(replace(part, orders=merged), members)
    whole = [merged_order(snapshot._rich.orders[own]) for own in members]
    if snapshot.order_count > (driven != RELOAD).sum():
        whole = weighted_by_size(whole, list(map(len, members)))
    opens, closes = np.array([(order.opens, order.closes) for order in whole]).T
    rich = part._rich._replace(orders=np.array(whole, object))
    merged = merged._replace(opens=opens, closes=closes)
    return Bundled(replace(part, orders=merged, _rich=rich), members)
