"""The device's side of the public evaluator: all that it keeps there from call to call."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.evaluator.centres import FACTOR_BITS, assign_orders
from cuda_kernels.evaluator.plain import evaluate_populations
from cuda_kernels.evaluator.populations import EXCESS_LOAD, Layout, Populations, ResultBuffers
from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.evaluation import CENTRES, scratch_words
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.integers import frame_of
from gpu_dvrp.device.packing import pack
from gpu_dvrp.evaluator.arrays import Shape
from gpu_dvrp.evaluator.memory import require_memory
from gpu_dvrp.evaluator.outputs import BufferLease, Buffers, Outputs
from gpu_dvrp.evaluator.problems import Packing
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.simulation.snapshot import Snapshot

SPARE_BUFFERS = 2  # a caller's loop holds the last evaluation while the next is made
ORDER_BYTES = 12  # of a member's buffers: each order's vehicle, position and insertion cost
REPEATED_ORDER = "a member's routes visit an order twice"
NOT_FINITE = "centres need finite coordinates"


class DeviceEvaluator:
    """Evaluates populations of plain problems on one device, reusing its tables and buffers."""

    kernel: Any = staticmethod(evaluate_populations)

    def __init__(self, backend: Backend, packings: Sequence[Packing]) -> None:
        self.backend, self.packings = backend, packings
        self.packed = pack(backend, [packing.snapshot() for packing in packings])
        self.no_ints, self.no_longs = backend.zeros(1, 1), backend.zeros(1, 1, np.int64)
        self._launch_layout: _LaunchLayout | None = None

    def run(
        self, encoding: int, populations: Sequence[Any], shapes: Sequence[Shape], steps: int
    ) -> list[Outputs]:
        arranged = self._arranged(encoding, shapes)
        given = self._tables(arranged, populations, self._costs, steps)
        teams = arranged.problem.size
        try:
            buffers = arranged.spares.pop()
        except IndexError:
            require_memory(self.backend, (teams, self.packed.orders), ORDER_BYTES)
            buffers = self._buffers(teams)
        self.backend.launch(self.kernel, teams, arranged.words, self.packed.table, given, *buffers)
        self.require_sound(
            buffers[0].refused, NOT_FINITE if encoding == CENTRES else REPEATED_ORDER
        )
        lease = BufferLease(buffers, arranged.spares)
        ends = np.cumsum([shape.members for shape in shapes]).tolist()
        return [
            self._outputs(k, lease, slice(end - shape.members, end))
            for k, (shape, end) in enumerate(zip(shapes, ends, strict=True))
        ]

    def assign(self, centres: Any, shape: Shape) -> Any:
        """For a single problem."""
        backend, packed = self.backend, self.packed
        require_memory(backend, (shape.members, packed.orders), np.int32().itemsize)
        given = self._tables(self._arranged(CENTRES, [shape]), [centres], self.no_longs, 0)
        refused, vehicles = backend.zeros(1, 1), backend.zeros(shape.members, packed.orders)
        words = packed.orders + packed.vehicles + shape.genes // 2
        backend.launch(assign_orders, shape.members, words, packed.table, given, refused, vehicles)
        self.require_sound(refused, NOT_FINITE)
        return vehicles

    def require_sound(self, refused: Any, cause: str) -> None:
        """Raise if a kernel has refused a member."""
        if self.backend.host(refused).item():
            raise InputError(cause)

    @cached_property
    def _costs(self) -> Any:
        snapshots = self.packed.snapshots
        parts = [part for s in snapshots for part in (s.distance.ravel(), s.vehicles.fixed_cost)]
        return self.backend.table(np.concatenate(parts, dtype=float).view(np.int64), np.int64)

    def _tables(
        self, arranged: "_LaunchLayout", populations: Sequence[Any], costs: Any, steps: int
    ) -> Populations:
        backend, flat = self.backend, [population.ravel() for population in populations]
        genes = flat[0] if len(flat) == 1 else backend.xp.concatenate(flat)
        centred = arranged.encoding == CENTRES
        return Populations(
            indices=self.no_ints if centred or not genes.size else backend.table(genes),
            coordinates=backend.table(genes, float).view(np.int64) if centred else self.no_longs,
            costs=costs,
            layouts=arranged.layouts,
            problem=arranged.problem,
            encoding=arranged.encoding,
            steps=steps,
        )

    def _arranged(self, encoding: int, shapes: Sequence[Shape]) -> "_LaunchLayout":
        arranged = self._launch_layout
        if arranged and (arranged.encoding, arranged.shapes) == (encoding, shapes):
            return arranged
        layouts, words, team, gene, cost = [], 0, 0, 0, 0
        for shape, p, snapshot in zip(
            shapes, self.packed.problems, self.packed.snapshots, strict=True
        ):
            layouts.append(_layout(shape, snapshot, team, gene, cost))
            words = max(words, scratch_words(p, shape.genes // 2 if encoding == CENTRES else 0))
            team, gene = team + shape.members, gene + shape.members * shape.genes
            cost += p.places**2 + p.vehicles
        problem = np.repeat(np.arange(len(shapes)), [shape.members for shape in shapes])
        self._launch_layout = arranged = _LaunchLayout(
            encoding=encoding,
            shapes=shapes,
            layouts=self.backend.table(layouts, np.int64),
            problem=self.backend.table(problem),
            words=words,
            spares=deque(maxlen=SPARE_BUFFERS),
        )
        return arranged

    def _buffers(self, teams: int) -> Buffers:
        zeros, orders = self.backend.zeros, self.packed.orders
        out = ResultBuffers(
            refused=zeros(1, 1),
            totals=zeros(teams, EXCESS_LOAD + max(map(len, self.packed.load_scales)), np.int64),
            vehicle=zeros(teams, orders),
            position=zeros(teams, orders),
            added=zeros(teams, orders),
            deltas=zeros(teams, max(packing.vehicles for packing in self.packings), np.int64),
        )
        return (out,)

    def _outputs(self, k: int, lease: BufferLease, teams: slice) -> Outputs:
        packed = self.packed
        scales = packed.cost_scales[k], packed.time_scales[k], packed.load_scales[k]
        return Outputs(self.backend, lease, teams, self.packings[k], *scales)


class _LaunchLayout(NamedTuple):
    encoding: int
    shapes: Sequence[Shape]
    layouts: Any
    problem: Any
    words: int
    spares: deque[Buffers]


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
