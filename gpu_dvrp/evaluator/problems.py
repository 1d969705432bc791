"""A problem as the evaluator sees it: which route model it needs, and what its violations weigh."""

import math
from dataclasses import replace
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.runtime.backend import log
from cuda_kernels.search.tuning import USUAL_TRIPS
from gpu_dvrp.device.time_data import SoftDeadlines
from gpu_dvrp.device.trip_rows import TripRows
from gpu_dvrp.evaluator.arrays import Shape, as_array, shape_of
from gpu_dvrp.evaluator.trip_rows import with_attributes, with_trip_rows
from gpu_dvrp.methods.base import with_fleet
from gpu_dvrp.methods.constraints import (
    CONSTRAINTS,
    HISTORY,
    OF_RICH_MODEL,
    RELOADING,
    TIME_PRICES,
    require_supported,
)
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.simulation.known_day import KnownDay
from gpu_dvrp.simulation.snapshot import Snapshot


class Packing(NamedTuple):
    """How much of a problem a call puts on the device."""

    problem: "EvaluatedProblem"
    vehicles: int
    trips: int  # rows for each vehicle that may reload, or 0 for the plain route model

    def snapshot(self) -> Snapshot:
        snapshot = with_fleet(self.problem.snapshot, self.vehicles)
        return with_trip_rows(with_attributes(snapshot), self.trips) if self.trips else snapshot


class GivenPopulation(NamedTuple):
    array: Any
    shape: Shape
    packing: Packing


class Weights(NamedTuple):
    """What `objective` is made of. They are of the whole fleet, so all calls agree."""

    ceiling: float  # above the cost of any plan that breaks no rule
    all_penalties: int  # for leaving out every order
    load: float  # a usual order's
    time: float  # a usual leg's


class EvaluatedProblem:
    def __init__(self, given: Instance | Snapshot, reloads: bool) -> None:
        self.snapshot = snapshot = _snapshot_of(given)
        self.has_positions = not isinstance(given, Instance) or given.has_positions
        self.may_reload = bool((snapshot.vehicles.reload < math.inf).any())
        # Programs exist that read such a snapshot's routes as `route[route >= 0]`. A reload that
        # they did not ask for would be lost there, and their plan would break a rule.
        self.keeps_one_trip = self.may_reload and not (
            reloads or snapshot._rich or isinstance(given, Instance)
        )

    @cached_property
    def without_move_cost(self) -> "EvaluatedProblem":
        """Prices are changes in `costs`, which leave move costs out."""
        if not self.snapshot.move_cost:
            return self
        return EvaluatedProblem(replace(self.snapshot, move_cost=0.0), not self.keeps_one_trip)

    def take(self, given: Any, name: str, repair: bool = False) -> GivenPopulation:
        """Validate a population, which `name` says the kind of, and choose its route model."""
        if name != "routes":
            self._require_plain(name)
        if name == "centres" and not self.has_positions:
            raise InputError("centres need orders that have positions")
        array = as_array(given, name)
        shape = shape_of(array, name, self.snapshot)
        if repair and self.keeps_one_trip and not shape.reloads:
            _warn_of_single_trips()
        return GivenPopulation(array, shape, self._packing(shape, name, repair))

    def _packing(self, shape: Shape, name: str, repair: bool) -> Packing:
        snapshot, fleet = self.snapshot, self.snapshot.vehicles
        vehicles = max(shape.vehicles, int(fleet.under_way.sum()))
        if repair and name == "assignments":
            vehicles = snapshot.vehicle_count  # it may need more than they name
        adds_trips = repair and self.may_reload and not self.keeps_one_trip
        if not (snapshot._rich or shape.reloads or adds_trips):
            return Packing(self, vehicles, 0)
        trips = 1 << shape.reloads.bit_length()  # rounded up, so that calls share a packing
        reloading = int((fleet.reload[:vehicles] < math.inf).sum())
        if repair and reloading:
            share = 2 * math.ceil(snapshot.order_count / reloading)
            trips += min(max(share, USUAL_TRIPS), snapshot.order_count)
        # Repair keeps an empty row around each trip. An odd count spreads vehicles over a team.
        return Packing(self, vehicles, 2 * trips + 1 if repair else trips | 1)

    def _require_plain(self, name: str) -> None:
        rich = self.snapshot._rich
        if rich:
            kinds = [driver.vehicle_type for driver in rich.drivers]
            day: Any = SimpleNamespace(orders=rich.orders, vehicles=kinds, is_plain=False)
            lacking = next((own for own in OF_RICH_MODEL if CONSTRAINTS[own](day)), "real fleets")
        elif self.may_reload and (name in ("tours", "keys") or not self.keeps_one_trip):
            lacking = RELOADING
        else:
            return
        raise InputError(f"the evaluator does not support {lacking} with {name}; give it routes")

    @cached_property
    def weights(self) -> Weights:
        snapshot, fleet = with_attributes(self.snapshot), self.snapshot.vehicles
        day, sites = TripRows(snapshot), snapshot._sites
        longest = slowest = usual_leg = 0.0
        for way in day.ways:
            distance, duration = snapshot._travel.between(sites[:, None], sites[None], way)
            longest, slowest = max(longest, distance.max()), max(slowest, duration.max())
            usual_leg = float(np.median(duration[-1]))
        legs = 2 * (snapshot.order_count + snapshot.vehicle_count)  # with a trip for each order
        serving = sum(order.service + order.setup for order in day.orders)
        breaks = [pause for kind in set(day.vehicle_types) for pause in kind.breaks]
        waits = [time for order in day.orders for time in (order.spans[-1][0], order.release or 0)]
        waits += [pause.windows[-1][0] for pause in breaks]
        shift = max([fleet.free_at.max(), *waits]) - fleet.free_at.min() + serving
        shift += legs * (slowest + fleet.reload.max(initial=0, where=fleet.reload < math.inf))
        shift += sum(pause.duration for pause in breaks)
        ceiling = fleet.fixed_cost.sum() + day.prizes.sum() + 1
        ceiling += legs * longest * day.of_vehicles("distance_cost").max()
        ceiling += legs * slowest * day.of_vehicles("driving_cost").max()
        ceiling += serving * day.of_vehicles("service_cost").max()
        ceiling += shift * day.of_vehicles("time_cost").sum()
        soft, worked = SoftDeadlines.of(day), day.of_drivers("worked")
        ceiling += (fleet.free_at.min() - day.origin + shift + soft.overdue) * soft.rates.sum()
        ceiling += ((worked + shift) ** 2 * day.of_vehicles("squared_work_cost")).max()
        load = np.mean([sum(order.demands) + sum(order.pickup) for order in day.orders])
        return Weights(float(ceiling), int(day.penalties.sum()), float(load) or 1, usual_leg or 1)


@cache
def _warn_of_single_trips() -> None:
    log.warning("Repair adds no reloads on this snapshot; Evaluator(..., reloads=True) lets it")


def _snapshot_of(problem: Instance | Snapshot) -> Snapshot:
    if isinstance(problem, Snapshot):
        if problem._time_prices or problem._prompt_prices:
            raise InputError(f"the evaluator does not support {TIME_PRICES}")
        return problem
    if not isinstance(problem, Instance):
        raise InputError(f"the evaluator takes instances or snapshots, not {problem!r:.60}")
    require_supported(problem, "the evaluator", frozenset(CONSTRAINTS) - {HISTORY})
    day = KnownDay(problem, Rules(), seed=0)
    day.new = list(problem.orders)  # unscreened, so that indices are the instance's
    return day.snapshot()
