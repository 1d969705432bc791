"""Split giant tours on the device, over a graph of the states that the fleet can be in.

A state counts the vehicles used of each type. The first try takes every type of several vehicles
as unlimited, which needs far fewer states; only the tours that then use too many are split again.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from cuda_kernels.evaluator.split import LABEL_WORDS, FleetGraph, GiantTours, split_tours
from cuda_kernels.routing.problem import UNPLACED, UNUSABLE
from gpu_dvrp.evaluator.device_state import DeviceEvaluator
from gpu_dvrp.model.errors import InputError

MOST_STATES = 64  # for a mixed fleet; beyond this its vehicles take pieces in their own order
TRAITS = "start depot under_way free_at closes room time_left fixed_cost".split()

VehicleType = list[int]  # interchangeable vehicles


class TourSplitter:
    """For a single plain problem."""

    def __init__(self, device: DeviceEvaluator) -> None:
        self._device, self._backend, self._orders = device, device.backend, device.packed.orders
        fleet, types = device.packed.snapshots[0].vehicles, dict[Any, VehicleType]()
        columns = (getattr(fleet, name).tolist() for name in TRAITS)
        for vehicle, traits in enumerate(zip(*columns, strict=True)):
            types.setdefault(traits, []).append(vehicle)
        self._types = list(types.values())
        self._relaxed = self._graph(unlimited_from=2)

    def links(self, tours: Any) -> Any:
        """[members, orders + vehicles] the best split of each tour."""
        backend, packed, members = self._backend, self._device.packed, len(tours)
        new_orders = self._orders - packed.snapshots[0].accepted
        given = GiantTours(
            tours=backend.table(tours),
            links=backend.zeros(members, self._orders + packed.vehicles),
            pending=backend.xp.ones((members, 1), np.int32),
            refused=backend.zeros(1, 1),
            first=0,
            accepted_weight=min(new_orders + 1, UNUSABLE // UNPLACED // (self._orders + 1)),
        )
        self._launch(self._relaxed, given)
        self._device.require_sound(given.refused, "a member's tour visits an order twice")
        if int(given.pending.max()):
            self._launch(self._limited, given)
        return given.links

    @cached_property
    def _limited(self) -> FleetGraph:
        return self._graph(unlimited_from=self._orders)

    def _launch(self, fleet: FleetGraph, given: GiantTours) -> None:
        backend, members = self._backend, len(given.tours)
        words = fleet.types + LABEL_WORDS * (self._orders + 1) * fleet.states
        at_once = backend.free_bytes() // (8 * words) if words < 2**31 else 0
        if not at_once:
            size = f"{self._orders:,} orders over {fleet.states - 1:,} vehicles"
            raise InputError(f"splitting {size} needs more memory than is free; give routes")
        for first in range(0, members, at_once):
            teams, part = min(at_once, members - first), given._replace(first=first)
            backend.launch(split_tours, teams, words, self._device.packed.table, fleet, part)

    def _graph(self, unlimited_from: int) -> FleetGraph:
        """An unlimited type leads from each state to itself."""
        unlimited = [own for own in self._types if len(own) >= unlimited_from]
        limited = [own for own in self._types if len(own) < unlimited_from]
        states = math.prod(len(own) + 1 for own in limited)
        in_order = len(limited) > 1 and states > MOST_STATES
        if in_order:  # state k has the first k vehicles behind it
            limited = sorted([vehicle] for own in limited for vehicle in own)
            edges: list[list[tuple[int, int]]] = [[], *([(k, k)] for k in range(len(limited)))]
        else:  # a state's digits are the vehicles used of each type
            edges, digit = [[] for _ in range(states)], 1
            for number, own in enumerate(limited):
                for state in range(states):
                    if state // digit % (len(own) + 1):
                        edges[state].append((state - digit, number))
                digit *= len(own) + 1
        for state, entering in enumerate(edges):
            entering += [(state, len(limited) + k) for k in range(len(unlimited))]
        types, table = limited + unlimited, self._backend.table
        return FleetGraph(
            vehicles=table([vehicle for own in types for vehicle in own]),
            first_vehicle=table(np.cumsum([0, *map(len, types)])),
            edges=table([edge for entering in edges for edge in entering]),
            first_edge=table(np.cumsum([0, *map(len, edges)])),
            types=len(types),
            states=len(edges),
            may_skip=int(in_order),
        )
