"""Split a problem into groups of neighbouring routes, each a small problem of its own.

Parts need no matrix of the whole, stay in cache, and are searched side by side.
"""

import math
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpu_dvrp.day.snapshot import RELOAD, Indices, Plan, Snapshot, part_of
from gpu_dvrp.methods.engine.bundles import Bundled, bundled, is_crowded
from gpu_dvrp.model.travel import Floats

FEWEST_ROUTES = 6  # in a part: fewer leave too little to exchange
SPARES = 4  # of each kind in a part, beyond one for each unplaced order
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


class Draft:
    """A plan for a snapshot that is improved part by part."""

    def __init__(self, snapshot: Snapshot, part_size: int) -> None:
        self.snapshot, self.plan, self._part_size = snapshot, list(snapshot.plan), part_size
        self._chance, self._splits = np.random.default_rng(snapshot.seed), 0
        self.is_crowded = is_crowded(snapshot)

    def carriers(self) -> Indices:
        """Each order's vehicle, or -1."""
        vehicles = np.full(self.snapshot.order_count + 1, -1)  # the last entry takes the reloads
        lengths = list(map(len, self.plan))
        vehicles[list(chain(*self.plan))] = np.repeat(np.arange(len(lengths)), lengths)
        return vehicles[:-1]

    def record(self) -> Record:
        fleet, fixed = self.snapshot.vehicles, 0.0
        path: list[tuple[int, int]] = []
        for vehicle, route in enumerate(self.plan):
            if route or fleet.under_way[vehicle]:
                depot, fixed = fleet.depot[vehicle], fixed + fleet.fixed_cost[vehicle]
                stops = [depot if order == RELOAD else order for order in route]
                path += zip([fleet.start[vehicle], *stops], [*stops, depot], strict=True)
        distance = self.snapshot.legs(*np.array(path, np.intp).reshape(-1, 2).T)[0].sum()
        carriers, accepted = self.carriers(), self.snapshot.accepted
        moves = (fleet.id[carriers[:accepted]] != self.snapshot.orders.vehicle[:accepted]).sum()
        cost = float(distance + fixed + moves * self.snapshot.move_cost)
        return Record(unplaced=int((carriers < 0).sum()), cost=cost, plan=list(self.plan))

    def part_count(self) -> int:
        routes = sum(map(bool, self.plan)) + int((self.carriers() < 0).sum())
        routes = min(routes, self.snapshot.vehicle_count)
        return max(min(self.snapshot.order_count // self._part_size, routes // FEWEST_ROUTES), 1)

    def split(self, count: int) -> list[Part]:
        carriers, fleet = self.carriers(), self.snapshot.vehicles
        placed = carriers >= 0
        stops = np.bincount(carriers[placed], minlength=len(self.plan))
        busy = (stops > 0) | fleet.under_way
        order_part, vehicle_part = np.zeros(len(carriers), np.intp), np.where(busy, 0, -1)
        if count > 1:
            points = _points(self.snapshot)
            centres = points[fleet.start] * (stops == 0)[:, None]
            np.add.at(centres, carriers[placed], points[: len(placed)][placed])
            centres /= np.maximum(stops, 1)[:, None]
            loose = points[: len(placed)][~placed]
            weights = np.concatenate([stops[busy], np.ones(len(loose))], dtype=np.float64)
            labels = self._bisect(np.concatenate([centres[busy], loose]), weights, count)
            vehicle_part[busy], order_part[~placed] = np.split(labels, [busy.sum()])
            self._splits += 1
            if self._splits % 3 == 0:  # what found no room nearby may find it elsewhere
                order_part[~placed] = self._chance.integers(count, size=len(loose))
            order_part[placed] = vehicle_part[carriers[placed]]

        wanted = np.bincount(order_part[~placed], minlength=count) + SPARES
        wanted += np.bincount(vehicle_part[busy], minlength=count) // 8
        # Scarce spares go round in proportion to what each part wants.
        takers = np.repeat(np.arange(count), wanted)
        turns = np.concatenate([(np.arange(n) + self._chance.random()) / n for n in wanted])
        takers = takers[np.argsort(turns, kind="stable")]
        for kind in np.unique(fleet.kind[~busy]):
            spares = np.flatnonzero(~busy & (fleet.kind == kind))[: len(takers)]
            vehicle_part[spares] = takers[: len(spares)]
            takers = np.roll(takers, -len(spares))
        members = (
            (np.flatnonzero(order_part == k), np.flatnonzero(vehicle_part == k))
            for k in range(count)
        )
        return [
            Part(self._part(orders, vehicles), orders, vehicles)
            for orders, vehicles in members
            if len(orders) and len(vehicles)
        ]

    def bundle(self, part: Snapshot) -> Bundled | None:
        """Mostly whole, at times in pieces so that an address can be shared out, or not at all."""
        share = self._chance.choice(BUNDLED_SHARES) if self.is_crowded else 0
        return bundled(part, share, self._chance) if share else None

    def _part(self, orders: Indices, vehicles: Indices) -> Snapshot:
        part = part_of(self.snapshot, orders, vehicles, self.plan)
        return replace(part, seed=int(self._chance.integers(2**31)))

    def _bisect(self, points: Floats, weights: Floats, count: int) -> Indices:
        """Labels of `count` groups of equal weight, cut along random lines."""
        labels = np.zeros(len(points), np.intp)
        if count == 1 or len(points) < 2:
            return labels
        angle = self._chance.random() * 2 * math.pi
        direction = np.array([math.cos(angle), math.sin(angle)]) * points.std(axis=0)
        ranking = np.argsort((points * direction).sum(axis=1), kind="stable")
        reached = np.cumsum(weights[ranking]) - weights[ranking] / 2
        low, high = np.split(
            ranking, [np.searchsorted(reached, weights.sum() * (count // 2) / count)]
        )
        labels[low] = self._bisect(points[low], weights[low], count // 2)
        labels[high] = count // 2 + self._bisect(points[high], weights[high], count - count // 2)
        return labels


def _points(snapshot: Snapshot) -> Floats:
    """Positions; where there are none, distances from two places that lie far apart."""
    if snapshot.positions.any():
        return snapshot.positions
    places = np.arange(len(snapshot.positions))
    first = snapshot.legs(snapshot.legs(places[-1], places)[0].argmax(), places)[0]
    return np.column_stack([first, snapshot.legs(np.argsort(first)[len(first) // 2], places)[0]])
