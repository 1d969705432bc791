"""The device's side of the public evaluator: all that it keeps there from call to call."""

import math
import weakref
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.evaluation import CENTRES, scratch_words
from cuda_kernels.routing.evaluator import (
    COST,
    COST_UNIT,
    FACTOR_BITS,
    SCORE,
    Layout,
    Populations,
    ResultBuffers,
    evaluate_populations,
)
from cuda_kernels.routing.problem import NONE, UNPLACED
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.integers import frame_of
from gpu_dvrp.device.packing import pack
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.simulation.snapshot import Snapshot

SPARE_BUFFERS = 2  # a caller's loop holds the last evaluation while the next is made


class Shape(NamedTuple):
    """The dimensions of one problem's population."""

    members: int
    vehicles: int
    each: int  # centres or stops for each vehicle
    genes: int


class DeviceEvaluator:
    """Evaluates populations on one device, reusing its packed problems and buffers."""

    def __init__(self, backend: Backend, snapshots: Sequence[Snapshot]) -> None:
        self._backend, self._packed = backend, pack(backend, snapshots)
        parts = [part for s in snapshots for part in (s.distance.ravel(), s.vehicles.fixed_cost)]
        self._costs = backend.table(np.concatenate(parts, dtype=float).view(np.int64), np.int64)
        self._no_indices, self._no_coordinates = backend.zeros(1, 1), backend.zeros(1, 1, np.int64)
        self._launch_layout: _LaunchLayout | None = None

    def run(
        self, encoding: int, populations: Sequence[Any], shapes: Sequence[Shape], steps: int
    ) -> list["Outputs"]:
        backend, arranged = self._backend, self._launch_layout
        if not arranged or arranged.key != (encoding, shapes):
            arranged = self._launch_layout = self._lay_out(encoding, shapes)
        flat = [population.ravel() for population in populations]
        genes = flat[0] if len(flat) == 1 else backend.xp.concatenate(flat)
        centred = encoding == CENTRES
        given = Populations(
            indices=self._no_indices if centred else backend.table(genes),
            coordinates=backend.table(genes, float).view(np.int64)
            if centred
            else self._no_coordinates,
            costs=self._costs,
            layouts=arranged.layouts,
            problem=arranged.problem,
            encoding=encoding,
            steps=steps,
        )
        teams = arranged.problem.size
        try:
            out = arranged.spares.pop()
        except IndexError:
            out = self._buffers(teams)
        backend.launch(evaluate_populations, teams, arranged.words, self._packed.table, given, out)
        if backend.host(out.refused).item():
            repeat = "a member's routes visit an order twice"
            raise InputError("centres need finite coordinates" if centred else repeat)
        lease = _BufferLease(out, arranged.spares)
        ends = np.cumsum([shape.members for shape in shapes]).tolist()
        return [
            Outputs(
                backend=backend,
                lease=lease,
                teams=slice(end - shape.members, end),
                orders=p.orders,
                vehicles=p.vehicles,
                scale=scale,
            )
            for shape, end, p, scale in zip(
                shapes, ends, self._packed.problems, self._packed.cost_scales, strict=True
            )
        ]

    def _lay_out(self, encoding: int, shapes: Sequence[Shape]) -> "_LaunchLayout":
        layouts, words, team, gene, cost = [], 0, 0, 0, 0
        for shape, p, snapshot in zip(
            shapes, self._packed.problems, self._packed.snapshots, strict=True
        ):
            layouts.append(_layout(shape, snapshot, team, gene, cost))
            words = max(words, scratch_words(p, shape.genes // 2 if encoding == CENTRES else 0))
            team, gene = team + shape.members, gene + shape.members * shape.genes
            cost += p.places**2 + p.vehicles
        problem = np.repeat(np.arange(len(shapes)), [shape.members for shape in shapes])
        return _LaunchLayout(
            key=(encoding, shapes),
            layouts=self._backend.table(layouts, np.int64),
            problem=self._backend.table(problem),
            words=words,
            spares=deque(maxlen=SPARE_BUFFERS),
        )

    def _buffers(self, teams: int) -> ResultBuffers:
        zeros, orders = self._backend.zeros, self._packed.orders
        return ResultBuffers(
            refused=zeros(1, 1),
            totals=zeros(teams, 3, np.int64),
            vehicle=zeros(teams, orders),
            position=zeros(teams, orders),
            added=zeros(teams, orders),
            deltas=zeros(teams, self._packed.vehicles, np.int64),
        )


class _LaunchLayout(NamedTuple):
    key: tuple[int, Sequence[Shape]]
    layouts: Any
    problem: Any
    words: int
    spares: deque[ResultBuffers]


class _BufferLease:
    """A launch's buffers, which serve another only when nothing can read them any more."""

    def __init__(self, out: ResultBuffers, spares: deque[ResultBuffers]) -> None:
        self.out = out
        weakref.finalize(self, spares.append, out)


class Outputs(NamedTuple):
    """One problem's share of a launch. Each output is a new array, never a view of the buffers."""

    backend: Backend
    lease: _BufferLease
    teams: slice
    orders: int
    vehicles: int
    scale: float

    def assignments(self) -> Any:
        return self.lease.out.vehicle[self.teams, : self.orders].copy()

    def insertion_costs(self) -> Any:
        return self.lease.out.added[self.teams, : self.orders] / self.scale

    def two_opt_deltas(self) -> Any:
        return self.lease.out.deltas[self.teams, : self.vehicles] / self.scale

    def costs(self) -> Any:
        totals = self.lease.out.totals[self.teams]
        return totals[:, COST] * totals.view(float)[:, COST_UNIT]

    def feasible(self) -> Any:
        return self.lease.out.totals[self.teams, SCORE] < UNPLACED

    def routes(self) -> Any:
        """With flat indices and in place: otherwise it would take as long as the kernel."""
        xp, out, own = self.backend.xp, self.lease.out, np.s_[self.teams, : self.orders]
        vehicle, position = out.vehicle[own], out.position[own]
        members, stops = len(vehicle), int(position.max()) + 1
        routes = xp.full(members * self.vehicles * stops + 1, NONE, np.int32)
        entries = vehicle + xp.arange(members)[:, None] * self.vehicles
        entries *= stops
        entries += position
        xp.copyto(entries, len(routes) - 1, where=vehicle == NONE)  # an extra entry takes those
        routes[entries] = xp.arange(self.orders, dtype=np.int32)
        return routes[:-1].reshape(members, self.vehicles, stops)


def _layout(shape: Shape, snapshot: Snapshot, team: int, gene: int, cost: int) -> Layout:
    """Locate a population in the launch's tables, and scale its coordinates to the grid.

    The unit gives the grid's reach 30 bits, unless the middle would then need over 60.
    """
    frame = frame_of(snapshot)
    reach = REACH / frame.scale
    unit = math.frexp(max(reach, np.abs(frame.centre).max() / 2**30))[1] - 30
    return Layout(
        first_team=team,
        first_gene=gene,
        genes=shape.genes,
        vehicles=shape.vehicles,
        each=shape.each,
        first_cost=cost,
        unit=unit,
        middle_x=int(frame.centre[0] / 2.0**unit),
        middle_y=int(frame.centre[1] / 2.0**unit),
        reach=math.ceil(reach / 2.0**unit),
        factor=round(min(frame.scale * 2.0**unit, REACH) * 2**FACTOR_BITS),
    )
