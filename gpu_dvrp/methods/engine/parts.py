"""Split a problem into groups of neighbouring routes, each a small problem of its own.

Parts need no matrix of the whole, stay in cache, and are searched side by side.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.search.tuning import SPARES
from gpu_dvrp.methods.base import is_in_use
from gpu_dvrp.methods.engine.bundles import Bundled, bundled, is_crowded
from gpu_dvrp.methods.engine.geometry import along_curve, bisect, fanned, points_of
from gpu_dvrp.methods.engine.plan_scores import ScoredPlan, carriers_of, score_plan
from gpu_dvrp.methods.engine.stretches import Stretched, in_stretches
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.snapshot import RELOAD, Indices, Plan, Snapshot, part_of
from gpu_dvrp.simulation.vehicle_types import vehicle_types_of

FEWEST_ROUTES = 6  # in a part: fewer leave too little to exchange
FEWEST_NEW = 30  # orders, for the search to change the fleet by more than those
STRETCHES = 3  # a stretch of a route has this fraction of a part's orders
MOST_ENTRIES = 8_000_000  # in the matrices of one problem's parts that are searched at once
SQUEEZES = 0, 4  # a split is on the plane, or else in sectors so many times as long as wide
RICH_PARTS = 1.5  # times as large, since fewer vehicles suit each order
OPTIONAL_SHARE = 3  # optional orders left out that weigh as much as one that is placed
BUNDLED_SHARES = 1, 1, 0.9, 0.8, 0.6, 0


class Part(NamedTuple):
    """A subproblem, with the indices that its orders and vehicles have in the whole problem."""

    snapshot: Snapshot
    orders: Indices  # in the whole
    vehicles: Indices

    def copy_into(self, whole: Plan, plan: Plan) -> None:
        orders = [*self.orders.tolist(), RELOAD]
        for vehicle, route in zip(self.vehicles.tolist(), plan, strict=True):
            whole[vehicle] = [orders[order] for order in route]


class PartBatch(NamedTuple):
    """Those parts of a split that are searched at once."""

    draft: "Draft"
    whole: Stretched
    parts: list[Part]

    def join(self, plans: Iterator[Plan]) -> None:
        for part in self.parts:
            part.copy_into(self.whole.snapshot.plan, next(plans))
        self.draft.plan = self.whole.stitched()


class Draft:
    """A plan for a snapshot that is improved part by part."""

    def __init__(self, snapshot: Snapshot, part_size: int) -> None:
        self.snapshot, self._part_size = snapshot, part_size
        self.plan = list(snapshot._starting_plan or snapshot.plan)
        self._rng, self._splits = np.random.default_rng(snapshot.seed), 0
        self.is_crowded = is_crowded(snapshot)

    @cached_property
    def _points(self) -> Floats:
        return points_of(self.snapshot)

    @cached_property
    def _vehicle_types(self) -> Indices:
        return vehicle_types_of(self.snapshot)

    @cached_property
    def _cache_order(self) -> Indices:
        """The orders, accepted ones first and neighbours in a row, for cache locality."""
        orders = np.arange(self.snapshot.order_count)
        return np.lexsort([along_curve(self._points[orders]), orders >= self.snapshot.accepted])

    def scored(self) -> ScoredPlan:
        return score_plan(self.snapshot, self.plan)

    def unplaced(self) -> int:
        return self.snapshot.order_count - sum(len(r) - r.count(RELOAD) for r in self.plan if r)

    def part_count(self) -> int:
        orders, own = self.snapshot.order_count, self.snapshot._rich
        unplaced, size = self.unplaced(), int(self._part_size * (RICH_PARTS if own else 1))
        optional = min(sum(order.prize is not None for order in own.orders), unplaced) if own else 0
        routes = min(sum(map(bool, self.plan)) + unplaced, self.snapshot.vehicle_count)
        routes += sum(len(self.plan[v]) for v in self._too_long()) * STRETCHES // size
        counted = orders - optional + optional // OPTIONAL_SHARE
        return max(min(counted // size, routes // FEWEST_ROUTES), 1)

    def needs_rounds(self) -> bool:
        """Whether the search needs several rounds, with a new split for each.

        Besides large and crowded problems, a new plan for a mixed fleet does: it may need more
        vehicles of a type than one round offers.
        """
        if self.part_count() > 1 or self.is_crowded:
            return True
        is_idle = ~is_in_use(self.snapshot, self.plan)
        is_new = self.snapshot.order_count - self.snapshot.accepted > FEWEST_NEW
        return bool(
            is_new
            and self._vehicle_types.any()
            and np.bincount(self._vehicle_types, is_idle).max() > SPARES
        )

    def split(
        self, count: int, entries: float = MOST_ENTRIES, only_unplaced: bool = False
    ) -> Iterator[PartBatch]:
        """Split into about `count` parts, in batches whose matrices have about `entries` entries.

        `only_unplaced` leaves out the parts that have no unplaced order.
        """
        length = self._part_size // STRETCHES
        whole = in_stretches(self.snapshot, self.plan, self._too_long(), length, self._rng)
        order_part, vehicle_part = self._labels(whole, count)
        turns = self._cache_order if count > 1 else np.arange(len(order_part))
        groups = (turns[own] for own in _groups(order_part[turns], count))
        members = list(zip(groups, _groups(vehicle_part, count), strict=True))
        first, taken = int(self._rng.integers(count)), 0
        parts: list[Part] = []
        is_wanted = (carriers_of(whole.snapshot, whole.snapshot.plan) < 0) | (not only_unplaced)
        for orders, vehicles in members[first:] + members[:first]:
            if is_wanted[orders].any() and len(vehicles):
                if taken > min(entries, MOST_ENTRIES):
                    yield PartBatch(self, whole, parts)
                    parts, taken = [], 0
                part = part_of(whole.snapshot, orders, vehicles, whole.snapshot.plan)
                part = replace(part, seed=int(self._rng.integers(2**31)))
                parts.append(Part(part, orders, vehicles))
                taken += len(orders) ** 2
        if parts or not only_unplaced:
            yield PartBatch(self, whole, parts)

    def _too_long(self) -> list[int]:
        """The routes to cut into stretches. Move costs and rich constraints need whole routes."""
        size = self._part_size
        is_own = self.snapshot.move_cost or self.snapshot._rich
        if self.snapshot.order_count <= FEWEST_ROUTES * size or is_own:
            return []
        return [v for v, route in enumerate(self.plan) if len(route) > size and RELOAD not in route]

    def _labels(self, whole: Stretched, count: int) -> tuple[Indices, Indices]:
        """The part of each order and of each vehicle, or -1."""
        snapshot, fleet = whole.snapshot, whole.snapshot.vehicles
        carriers = carriers_of(snapshot, snapshot.plan)
        placed, loose = carriers >= 0, carriers < 0
        loose[list(chain(*whole.anchors.values()))] = False
        stops = np.bincount(carriers[placed], minlength=snapshot.vehicle_count)
        busy, idle = (stops > 0) | fleet.under_way, (stops == 0) & ~fleet.under_way
        busy[list(whole.anchors)] = idle[list(whole.anchors)] = False
        order_part, vehicle_part = np.where(placed | loose, 0, -1), np.where(busy, 0, -1)
        if count > 1:
            points = self._points
            own, centres = points[: len(placed)], points[fleet.start] * (stops == 0)[:, None]
            np.add.at(centres, carriers[placed], own[placed])
            centres /= np.maximum(stops, 1)[:, None]
            weights = np.concatenate([stops[busy], np.ones(loose.sum())], dtype=np.float64)
            spots = np.concatenate([centres[busy], own[loose]])
            if squeeze := self._rng.choice(SQUEEZES):
                depot = points[self.snapshot.vehicles.depot[0]]
                spots = fanned(spots - depot, squeeze, self._rng)
            labels = bisect(spots, weights, count, self._rng)
            vehicle_part[busy], order_part[loose] = np.split(labels, [busy.sum()])
            self._splits += 1
            if self._splits % 3 == 0:  # what found no room nearby may find it elsewhere
                order_part[loose] = self._rng.integers(count, size=loose.sum())
            order_part[placed] = vehicle_part[carriers[placed]]

        wanted = np.bincount(order_part[loose], minlength=count) + SPARES
        wanted += np.bincount(vehicle_part[busy], minlength=count) // 8
        takers = self._share_out_spares(wanted)
        vehicle_types = self._vehicle_types[
            np.minimum(np.arange(len(idle)), len(self._vehicle_types) - 1)
        ]
        for vehicle_type in np.unique(vehicle_types[idle]):
            spares = np.flatnonzero(idle & (vehicle_types == vehicle_type))[: len(takers)]
            vehicle_part[spares] = takers[: len(spares)]
            takers = np.roll(takers, -len(spares))
        if count > 1 and snapshot._rich:
            self._assign_to_compatible_parts(order_part, vehicle_part, np.flatnonzero(loose))
        return order_part, vehicle_part

    def _share_out_spares(self, wanted: Indices) -> Indices:
        """The part that takes each spare vehicle, in proportion to what the parts want."""
        turns = np.concatenate([(np.arange(n) + self._rng.random()) / n for n in wanted])
        takers: Indices = np.repeat(np.arange(len(wanted)), wanted)[
            np.argsort(turns, kind="stable")
        ]
        return takers

    def _assign_to_compatible_parts(
        self, order_part: Indices, vehicle_part: Indices, loose: Indices
    ) -> None:
        """Move each unassigned order to a part that may serve it, and a delivery to its pick-up."""
        assert self.snapshot._rich
        orders, drivers, _ = self.snapshot._rich
        offered, names = np.flatnonzero(vehicle_part >= 0), self.snapshot.vehicles.id
        parts: dict[Any, list[int]] = {}
        index = {orders[k].id: k for k in loose.tolist()}
        for k in index.values():
            order = orders[k]
            is_aboard = order.picked_up_at is not None and order.picked_up_at not in index
            if (key := (order.skills, order.vehicles, is_aboard and order.id)) not in parts:
                parts[key] = [
                    vehicle_part[v]
                    for v in offered.tolist()
                    if drivers[v].vehicle_type.may_serve(order, names[v])
                    and (not is_aboard or order.id in drivers[v].cargo.deliveries)
                ]
            if parts[key] and order_part[k] not in parts[key]:
                order_part[k] = self._rng.choice(parts[key])
        for k in index.values():
            order_part[k] = order_part[index.get(orders[k].picked_up_at, k)]

    def bundle(self, part: Snapshot) -> Bundled | None:
        """Bundle a random share of the orders at each address, so that addresses can split."""
        share = self._rng.choice(BUNDLED_SHARES) if self.is_crowded else 0
        return bundled(part, share, self._rng) if share else None


def _groups(labels: Indices, count: int) -> list[Indices]:
    ranking = np.argsort(labels, kind="stable")
    return np.split(ranking, np.searchsorted(labels[ranking], np.arange(count)))[1:]
