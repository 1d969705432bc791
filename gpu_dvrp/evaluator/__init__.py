"""The public batch evaluator, for users' own metaheuristics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from cuda_kernels.routing.evaluation import ASSIGNMENTS, CENTRES, COMPLETE, IMPROVE, LINKS, REPAIR
from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.cuda_errors import device_errors
from gpu_dvrp.device.backends import (
    SECONDS_AN_ORDER,
    Work,
    announce,
    require_backend,
    run_or_fall_back,
    suited_to,
)
from gpu_dvrp.evaluator.device_state import DeviceEvaluator, Outputs, Shape
from gpu_dvrp.methods.base import with_fleet
from gpu_dvrp.methods.constraints import ROUTING, require_supported
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.simulation.known_day import KnownDay
from gpu_dvrp.simulation.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Arrays over the population, of the kind that was passed in. Costs are in the user's units.

    Each is computed when it is first read, and stays valid whatever is evaluated later.
    """

    assignments: Any  # [members, orders] each order's vehicle, or -1
    insertion_costs: Any  # [members, orders] what each order added when it was inserted
    two_opt_deltas: Any  # [members, vehicles] what 2-opt changed in each route's length
    routes: Any  # [members, vehicles, stops] orders by index, padded with -1
    costs: Any  # [members] distance plus fixed costs, in float64
    feasible: Any  # [members] every order is served and every rule is kept

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluation, tuple(getattr(self, field.name) for field in fields(self))

    if not TYPE_CHECKING:  # or type checkers would let any name pass

        def __getattr__(self, name: str) -> Any:
            if name not in self.__dataclass_fields__:
                raise AttributeError(f"an Evaluation has no attribute {name!r}")
            return vars(self).setdefault(name, self._compute(name))


class Evaluator:
    """Evaluates whole populations for an instance (with all orders known) or a snapshot.

    With a list of those, `evaluate_each` takes a population for each, all in one launch.
    On CUDA, each call uses the GPU that is current then, and its results stay on that one.
    """

    def __init__(
        self,
        problem: Instance | Snapshot | Sequence[Instance | Snapshot],
        *,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        problems = [problem] if isinstance(problem, Instance | Snapshot) else list(problem)
        self._positioned = all(p.has_positions for p in problems if isinstance(p, Instance))
        self.snapshots = tuple(map(_snapshot_of, problems))
        if not (problems and all(s.order_count and s.vehicle_count for s in self.snapshots)):
            raise InputError("there is nothing to evaluate without orders and vehicles")
        self.snapshot = self.snapshots[0]
        require_backend(backend, threads)
        self._asked, self._threads = backend, threads
        self._announced: Backend | None = None
        self._seconds = 0.0  # of one core, by estimate, for all calls so far
        self._on_device: dict[tuple[Backend, tuple[int, ...]], DeviceEvaluator] = {}

    def evaluate(
        self,
        *,
        centres: Any = None,
        assignments: Any = None,
        routes: Any = None,
        improve: bool = True,
        repair: bool = False,
    ) -> Evaluation:
        """Give one of:

        - `centres` [members, vehicles, 2] or [members, vehicles, clusters, 2], on the plane of
          `snapshot.positions`: each order goes to the nearest centre whose vehicle has room;
        - `assignments` [members, orders]: each order's vehicle, or -1;
        - `routes` [members, vehicles, stops]: orders by index, padded with -1.

        The first two are routed by greedy insertion. `improve` takes routes to a 2-opt optimum.
        `repair` moves what breaks a rule, and what is unplaced, to its cheapest feasible position.
        """
        given = {"centres": centres, "assignments": assignments, "routes": routes}
        listed = {name: [array] for name, array in given.items() if array is not None}
        return self.evaluate_each(**listed, improve=improve, repair=repair)[0]

    @device_errors()  # CuPy reads a population before any back end is chosen
    def evaluate_each(
        self,
        *,
        centres: Sequence[Any] | None = None,
        assignments: Sequence[Any] | None = None,
        routes: Sequence[Any] | None = None,
        improve: bool = True,
        repair: bool = False,
    ) -> list[Evaluation]:
        """`evaluate` for a list with a population for each problem. Their shapes may differ."""
        kinds = {CENTRES: centres, ASSIGNMENTS: assignments, LINKS: routes}
        given = [(kind, listed) for kind, listed in kinds.items() if listed is not None]
        if len(given) != 1:
            raise InputError("give exactly one of centres, assignments and routes")
        [(encoding, listed)] = given
        if len(listed) != len(self.snapshots):
            raise InputError(f"give evaluate_each {len(self.snapshots)} populations, one a problem")
        if encoding == CENTRES and not self._positioned:
            raise InputError("centres need orders that have positions")
        on_device = [hasattr(array, "__cuda_array_interface__") for array in listed]
        arrays = [_as_array(array, encoding) for array in listed]
        shapes = [_shape(a, encoding, s) for a, s in zip(arrays, self.snapshots, strict=True)]
        # Repair may need more vehicles than the assignments name.
        fleets = tuple(
            s.vehicle_count
            if repair and encoding == ASSIGNMENTS
            else max(shape.vehicles, int(s.vehicles.under_way.sum()))
            for shape, s in zip(shapes, self.snapshots, strict=True)
        )
        steps = IMPROVE * bool(improve) | (REPAIR | COMPLETE) * bool(repair)

        def evaluate_on(backend: Backend) -> list[Outputs]:
            self._announced = backend  # `fall_back` says so itself if it changes the choice
            moved = [_moved(array, to_device=backend.xp is not np) for array in arrays]
            return self._device_evaluator(backend, fleets).run(encoding, moved, shapes, steps)

        chosen = require_backend(self._asked, self._threads) or self._choose_backend(
            shapes, any(on_device)
        )
        found = run_or_fall_back(chosen, self._asked, self._threads, evaluate_on)
        return list(map(_evaluation, found, on_device))

    def _choose_backend(self, shapes: Sequence[Shape], on_device: bool) -> Backend:
        """Choose by the work of all calls so far, so that a long loop moves to a GPU."""
        sizes = zip(shapes, self.snapshots, strict=True)
        self._seconds += sum(shape.members * s.order_count for shape, s in sizes) * SECONDS_AN_ORDER
        work = Work(sum(shape.members for shape in shapes), self._seconds, on_device)
        choice = suited_to(work, self._threads)
        if choice.backend is not self._announced:
            announce(choice)
        return choice.backend

    def _device_evaluator(self, backend: Backend, fleets: tuple[int, ...]) -> DeviceEvaluator:
        if not (evaluator := self._on_device.get((backend, fleets))):
            evaluator = DeviceEvaluator(backend, list(map(with_fleet, self.snapshots, fleets)))
            self._on_device = {(backend, fleets): evaluator}
        return evaluator


def _snapshot_of(problem: Instance | Snapshot) -> Snapshot:
    if isinstance(problem, Snapshot):
        return problem
    if not isinstance(problem, Instance):
        raise InputError(f"the evaluator takes instances or snapshots, not {problem!r}")
    require_supported(problem, "the evaluator", ROUTING)
    day = KnownDay(problem, Rules(), seed=0)
    day.new = list(problem.orders)  # unscreened, so that indices are the instance's
    return day.snapshot()


def _as_array(given: Any, encoding: int) -> Any:
    try:
        array = _moved(given, to_device=hasattr(given, "__cuda_array_interface__"))
    except ValueError:
        raise InputError("a population must be a rectangular array") from None
    if array.dtype.kind not in ("iuf" if encoding == CENTRES else "iu"):
        raise InputError(f"this population cannot be an array of {array.dtype}")
    return array


def _moved(array: Any, to_device: bool) -> Any:
    if not (to_device or hasattr(array, "__cuda_array_interface__")):
        return np.asarray(array)
    from cuda_kernels.runtime.cuda import CudaBackend

    array = CudaBackend.xp.asarray(array)
    return array if to_device else array.get()


def _shape(array: Any, encoding: int, snapshot: Snapshot) -> Shape:
    """Validate a population's shape and index range. The kernel checks the rest."""
    orders, each = snapshot.order_count, 1
    least, most = (0, 0) if encoding == CENTRES or not array.size else (array.min(), array.max())
    if encoding == CENTRES:
        if array.ndim not in (3, 4) or array.shape[-1] != 2 or not all(array.shape[1:]):
            raise InputError(f"centres are [members, vehicles, (clusters,) 2], not {array.shape}")
        vehicles, each = array.shape[1], math.prod(array.shape[2:-1])
    elif encoding == ASSIGNMENTS:
        if array.shape[1:] != (orders,) or int(least) < NONE:
            raise InputError(f"assignments are [members, {orders}] vehicle indices, or -1")
        vehicles = max(int(most) + 1, 1)
    else:
        if array.ndim != 3 or int(least) < NONE or int(most) >= orders:
            raise InputError(f"routes are [members, vehicles, stops] indices below {orders}, or -1")
        vehicles, each = array.shape[1:]
    if not len(array):
        raise InputError("the population is empty")
    if not 0 < vehicles <= snapshot.vehicle_count:
        raise InputError(f"there are {snapshot.vehicle_count} vehicles, not {vehicles}")
    return Shape(len(array), vehicles, each, genes=math.prod(array.shape[1:]))


def _evaluation(outputs: Outputs, on_device: bool) -> Evaluation:
    def compute(name: str) -> Any:
        with outputs.backend.activated():
            array = getattr(outputs, name)()
            outputs.backend.wait()  # the buffers may next serve a launch on another stream
            return _moved(array, on_device)

    evaluation = object.__new__(Evaluation)
    vars(evaluation)["_compute"] = compute
    return evaluation
