"""Split a problem into groups of neighbouring routes, each a small problem of its own.

Parts need no matrix of the whole, stay in cache, and are searched side by side.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpu_dvrp.day.snapshot import RELOAD, Indices, Plan, Snapshot, part_of
from gpu_dvrp.methods.engine.bundles import Bundled, bundled, is_crowded
from gpu_dvrp.methods.engine.plane import along_curve, bisect, fanned, points_of
from gpu_dvrp.methods.engine.stretches import Stretched, in_stretches
from gpu_dvrp.model.travel import Floats

FEWEST_ROUTES = 6  # in a part: fewer leave too little to exchange
SPARES = 4  # of each kind in a part, beyond one for each unplaced order
STRETCHES = 3  # a stretch of a route has this fraction of a part's orders
MOST_ENTRIES = 8_000_000  # in the matrices of one problem's parts that are searched at once
SQUEEZES = 0, 4  # a split is on the plane, or else in sectors so many times as long as wide
BUNDLED_SHARES = 1, 1, 0.9, 0.8, 0.6, 0


class Part(NamedTuple):
    snapshot: Snapshot
    orders: Indices  # in the whole
    vehicles: Indices

    def copy_into(self, whole: Plan, plan: Plan) -> None:
        orders = [*self.orders.tolist(), RELOAD]
        for vehicle, route in zip(self.vehicles.tolist(), plan, strict=True):
            whole[vehicle] = [orders[order] for order in route]


class Record(NamedTuple):
    """A plan as it stood. The better of two is the smaller."""

    unplaced: int
    cost: float
    plan: Plan


class Wave(NamedTuple):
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
        self.snapshot, self.plan, self._part_size = snapshot, list(snapshot.plan), part_size
        self._chance, self._splits = np.random.default_rng(snapshot.seed), 0
        self.is_crowded = is_crowded(snapshot)

    @cached_property
    def _points(self) -> Floats:
        return points_of(self.snapshot)

    @cached_property
    def _turns(self) -> Indices:
        """Accepted orders first, and neighbours in a row, so that their arcs share cache lines."""
        orders = np.arange(self.snapshot.order_count)
        return np.lexsort([along_curve(self._points[orders]), orders >= self.snapshot.accepted])

    def record(self) -> Record:
        fleet, accepted = self.snapshot.vehicles, self.snapshot.accepted
        stops, driven = _flat(self.plan)
        used = np.flatnonzero((stops > 0) | fleet.under_way)
        places = np.where(driven == RELOAD, np.repeat(fleet.depot, stops), driven)
        ends = np.cumsum(stops)[used]
        origins = np.insert(places, ends - stops[used], fleet.start[used])
        distance = self.snapshot.legs(origins, np.insert(places, ends, fleet.depot[used]))[0].sum()
        carriers = _carriers(self.snapshot, self.plan)
        moves = (fleet.id[carriers[:accepted]] != self.snapshot.orders.vehicle[:accepted]).sum()
        cost = float(distance + fleet.fixed_cost[used].sum() + moves * self.snapshot.move_cost)
        return Record(unplaced=int((carriers < 0).sum()), cost=cost, plan=list(self.plan))

    def unplaced(self) -> int:
        return self.snapshot.order_count - sum(len(r) - r.count(RELOAD) for r in self.plan if r)

    def part_count(self) -> int:
        routes = min(sum(map(bool, self.plan)) + self.unplaced(), self.snapshot.vehicle_count)
        routes += sum(len(self.plan[v]) for v in self._too_long()) * STRETCHES // self._part_size
        return max(min(self.snapshot.order_count // self._part_size, routes // FEWEST_ROUTES), 1)

    def split(self, count: int, entries: float = MOST_ENTRIES) -> Iterator[Wave]:
        """Into about so many parts, in waves whose matrices have about so many entries."""
        length = self._part_size // STRETCHES
        whole = in_stretches(self.snapshot, self.plan, self._too_long(), length, self._chance)
        order_part, vehicle_part = self._labels(whole, count)
        turns = self._turns if count > 1 else np.arange(len(order_part))
        groups = (turns[own] for own in _groups(order_part[turns], count))
        members = list(zip(groups, _groups(vehicle_part, count), strict=True))
        first, taken = int(self._chance.integers(count)), 0
        parts: list[Part] = []
        for orders, vehicles in members[first:] + members[:first]:
            if len(orders) and len(vehicles):
                if taken > min(entries, MOST_ENTRIES):
                    yield Wave(self, whole, parts)
                    parts, taken = [], 0
                part = part_of(whole.snapshot, orders, vehicles, whole.snapshot.plan)
                part = replace(part, seed=int(self._chance.integers(2**31)))
                parts.append(Part(part, orders, vehicles))
                taken += len(orders) ** 2
        yield Wave(self, whole, parts)

    def _too_long(self) -> list[int]:
        """The routes to cut. A move's cost depends on the vehicle, which a stretch is not."""
        size = self._part_size
        if self.snapshot.order_count <= FEWEST_ROUTES * size or self.snapshot.move_cost:
            return []
        return [v for v, route in enumerate(self.plan) if len(route) > size and RELOAD not in route]

    def _labels(self, whole: Stretched, count: int) -> tuple[Indices, Indices]:
        """The part of each order and of each vehicle, or -1."""
        snapshot, fleet = whole.snapshot, whole.snapshot.vehicles
        carriers = _carriers(snapshot, snapshot.plan)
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
            if squeeze := self._chance.choice(SQUEEZES):
                depot = points[self.snapshot.vehicles.depot[0]]
                spots = fanned(spots - depot, squeeze, self._chance)
            labels = bisect(spots, weights, count, self._chance)
            vehicle_part[busy], order_part[loose] = np.split(labels, [busy.sum()])
            self._splits += 1
            if self._splits % 3 == 0:  # what found no room nearby may find it elsewhere
                order_part[loose] = self._chance.integers(count, size=loose.sum())
            order_part[placed] = vehicle_part[carriers[placed]]

        wanted = np.bincount(order_part[loose], minlength=count) + SPARES
        wanted += np.bincount(vehicle_part[busy], minlength=count) // 8
        # Scarce spares go round in proportion to what each part wants.
        takers = np.repeat(np.arange(count), wanted)
        turns = np.concatenate([(np.arange(n) + self._chance.random()) / n for n in wanted])
        takers = takers[np.argsort(turns, kind="stable")]
        for kind in np.unique(fleet.kind[idle]):
            spares = np.flatnonzero(idle & (fleet.kind == kind))[: len(takers)]
            vehicle_part[spares] = takers[: len(spares)]
            takers = np.roll(takers, -len(spares))
        return order_part, vehicle_part

    def bundle(self, part: Snapshot) -> Bundled | None:
        """Mostly whole, at times in pieces so that an address can be shared out, or not at all."""
        share = self._chance.choice(BUNDLED_SHARES) if self.is_crowded else 0
        return bundled(part, share, self._chance) if share else None


def _flat(plan: Plan) -> tuple[Indices, Indices]:
    """Each route's length, and all their stops in a row."""
    return np.fromiter(map(len, plan), np.intp), np.fromiter(chain.from_iterable(plan), np.intp)


def _carriers(snapshot: Snapshot, plan: Plan) -> Indices:
    """Each order's vehicle, or -1."""
    vehicles = np.full(snapshot.order_count + 1, -1)  # the last entry takes the reloads
    stops, driven = _flat(plan)
    vehicles[driven] = np.repeat(np.arange(len(plan)), stops)
    return vehicles[:-1]


def _groups(labels: Indices, count: int) -> list[Indices]:
    ranking = np.argsort(labels, kind="stable")
    return np.split(ranking, np.searchsorted(labels[ranking], np.arange(count)))[1:]
