"""Read a launch's buffers as the arrays of an `Evaluation`, on the device that they are on."""

import weakref
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.evaluator.populations import (
    COST,
    COST_UNIT,
    EXCESS_LOAD,
    OTHER_VIOLATIONS,
    PENALTY,
    RELOAD_STOP,
    TIME_WARP,
    UNPLACED_ORDERS,
    ResultBuffers,
)
from cuda_kernels.evaluator.rich import ENDED, ENTRIES, PAID, SERVING, VEHICLE_TOTALS, WORKING
from cuda_kernels.routing.problem import ENDLESS, NONE
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.evaluator.memory import require_memory
from gpu_dvrp.evaluator.problems import Packing

Buffers = tuple[Any, ...]  # a ResultBuffers, and for a rich problem its RichTables


class BufferLease:
    """A launch's buffers, which serve another only when nothing can read them any more."""

    def __init__(self, buffers: Buffers, spares: deque[Buffers]) -> None:
        self.buffers = buffers
        weakref.finalize(self, spares.append, buffers)


class Prices(NamedTuple):
    """What a rich problem's costs are made of, in float64 on the device."""

    distance: Any  # each way's matrix, flat, and then a 0 for no arc
    duration: Any
    vehicle_of: Any  # [rows]
    rates: Any  # [5, vehicles] fixed, and for distance, driving, service and paid time
    prizes: Any  # [orders]
    lateness: Any  # [2, vehicles + orders] soft deadlines and their rates, or None
    balance: Any  # [2, vehicles] the cost of the squared work, and the work done; or None


@dataclass(frozen=True, eq=False)
class Outputs:
    """One problem's share of a launch. Each output is a new array, never a view of the buffers."""

    backend: Backend
    lease: BufferLease
    teams: slice
    packing: Packing
    cost_scale: float
    time_scale: float
    load_scales: tuple[float, ...]

    @property
    def _out(self) -> ResultBuffers:
        out: ResultBuffers = self.lease.buffers[0]
        return out

    def _by_order(self, table: Any) -> Any:
        return table[self.teams, : self.packing.problem.snapshot.order_count]

    def _total(self, column: int) -> Any:
        return self._out.totals[self.teams, column]

    def assignments(self) -> Any:
        return self._by_order(self._out.vehicle).copy()

    def insertion_costs(self) -> Any:
        return self._by_order(self._out.added) / self.cost_scale

    def two_opt_deltas(self) -> Any:
        return self._out.deltas[self.teams, : self.packing.vehicles] / self.cost_scale

    def costs(self) -> Any:
        return self._total(COST) * self._out.totals[self.teams].view(float)[:, COST_UNIT]

    def feasible(self) -> Any:
        """NumPy reduces short rows slowly, so the few columns become rows first."""
        violations = self._out.totals[self.teams, UNPLACED_ORDERS:]
        return self.backend.xp.ascontiguousarray(violations.T).max(axis=0) == 0

    def unplaced(self) -> Any:
        return self._total(UNPLACED_ORDERS).copy()

    def excess_load(self) -> Any:
        return sum(self._total(EXCESS_LOAD + k) / own for k, own in enumerate(self.load_scales))

    def time_warp(self) -> Any:
        return self._total(TIME_WARP) / self.time_scale

    def objective(self) -> Any:
        """Any plan that breaks a rule ranks below any that only leaves new orders out."""
        weights = self.packing.problem.weights
        violation = self.excess_load() / weights.load + self.time_warp() / weights.time
        violation += self._total(OTHER_VIOLATIONS)
        level = self._total(PENALTY) + violation + (violation > 0) * (weights.all_penalties + 1.0)
        return self.costs() + weights.ceiling * level

    def routes(self) -> Any:
        """With flat indices and in place: otherwise it would take as long as the kernel."""
        xp, vehicles = self.backend.xp, self.packing.vehicles
        vehicle, position = self._by_order(self._out.vehicle), self._by_order(self._out.position)
        (members, orders), stops = vehicle.shape, int(position.max()) + 1
        require_memory(self.backend, (members, vehicles, stops), np.int32().itemsize)
        routes = xp.full(members * vehicles * stops + 1, NONE, np.int32)
        entries = vehicle + xp.arange(members)[:, None] * vehicles
        entries *= stops
        entries += position
        xp.copyto(entries, len(routes) - 1, where=vehicle == NONE)  # an extra entry takes those
        routes[entries] = xp.arange(orders, dtype=np.int32)
        return routes[:-1].reshape(members, vehicles, stops)


@dataclass(frozen=True, eq=False)
class RichOutputs(Outputs):
    prices: Prices

    def _of_vehicles(self, column: int) -> Any:
        totals = self.lease.buffers[1].vehicle_totals[self.teams]
        return totals[:, column::VEHICLE_TOTALS][:, : self.packing.vehicles]

    def costs(self) -> Any:
        xp, vehicle, prices = self.backend.xp, self._by_order(self._out.vehicle), self.prices
        fixed, by_distance, by_driving, by_service, by_time = prices.rates
        rows = xp.broadcast_to(prices.vehicle_of, (len(vehicle), len(prices.vehicle_of)))
        driver = xp.concatenate([vehicle, rows], axis=1)
        arcs = self.lease.buffers[1].arcs[self.teams, : driver.shape[1]]
        wages = self._of_vehicles(SERVING) * by_service + self._of_vehicles(PAID) * by_time
        terms = [
            prices.distance[arcs] * by_distance[driver]
            + prices.duration[arcs] * by_driving[driver],
            wages / self.time_scale + (self._of_vehicles(ENTRIES) > 0) * fixed,
            (vehicle == NONE) * prices.prizes,
        ]
        if prices.lateness is not None:
            starts = self._by_order(self.lease.buffers[1].starts)
            times = [self._of_vehicles(ENDED), xp.where(vehicle == NONE, -ENDLESS, starts)]
            late_after, rates = prices.lateness
            late = xp.concatenate(times, axis=1) / self.time_scale - late_after
            terms.append(xp.maximum(late, 0) * rates)
        if prices.balance is not None:
            (rates, done), work = prices.balance, self._of_vehicles(WORKING) / self.time_scale
            terms.append(rates * work * (work + 2 * done))
        return _row_sums(xp.concatenate(terms, axis=1))

    def routes(self) -> Any:
        routes, xp = super().routes(), self.backend.xp
        is_within = xp.arange(routes.shape[2]) < self._of_vehicles(ENTRIES)[..., None]
        xp.copyto(routes, RELOAD_STOP, where=is_within & (routes == NONE))
        return routes


def _row_sums(terms: Any) -> Any:
    """By halves and in place. Each library's own sum has its own order, and so its own rounding."""
    width = terms.shape[1]
    while width > 1:
        half, width = width // 2, width - width // 2
        terms[:, :half] += terms[:, width : width + half]
    return terms[:, 0].copy()
