"""The public batch evaluator, for users' own metaheuristics."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from cuda_kernels.evaluator.populations import ROUTES
from cuda_kernels.routing.evaluation import ASSIGNMENTS, CENTRES, COMPLETE, IMPROVE, LINKS, REPAIR
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.cuda_errors import device_errors
from gpu_dvrp.evaluator import moves
from gpu_dvrp.evaluator.arrays import is_on_device, moved, orders_asked
from gpu_dvrp.evaluator.device_state import DeviceEvaluator
from gpu_dvrp.evaluator.devices import Devices
from gpu_dvrp.evaluator.outputs import Outputs
from gpu_dvrp.evaluator.problems import EvaluatedProblem, GivenPopulation, Packing
from gpu_dvrp.evaluator.results import Evaluation as Evaluation
from gpu_dvrp.evaluator.results import Insertions, evaluation_of
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.simulation.snapshot import Snapshot

# What the kernel is given for each kind of population. Giant tours are split into links first.
ENCODINGS = {"centres": CENTRES, "assignments": ASSIGNMENTS, "routes": ROUTES}
ENCODINGS |= {"tours": LINKS, "keys": LINKS}


class Evaluator:
    """Evaluates whole populations for an instance (with all orders known) or a snapshot.

    With a list of those, `evaluate_each` takes a population for each, all in one launch, and the
    other calls take the index of their `problem`. On CUDA, each call uses the GPU that is current
    then, and its results stay on that one. Give `reloads=True` to let repair add trips on a
    snapshot whose only constraint of real fleets is reloading; on other problems it always may.
    """

    def __init__(
        self,
        problem: Instance | Snapshot | Sequence[Instance | Snapshot],
        *,
        backend: str = "auto",
        threads: int | None = None,
        reloads: bool = False,
    ) -> None:
        problems = _as_list(problem)
        self._problems = [EvaluatedProblem(own, reloads) for own in problems]
        self.snapshots = tuple(own.snapshot for own in self._problems)
        if not (problems and all(s.order_count and s.vehicle_count for s in self.snapshots)):
            raise InputError("there is nothing to evaluate without orders and vehicles")
        self.snapshot = self.snapshots[0]
        self._devices = Devices(backend, threads, len(problems))

    @device_errors()  # CuPy reads a population before any back end is chosen
    def evaluate(
        self,
        *,
        centres: Any = None,
        assignments: Any = None,
        routes: Any = None,
        tours: Any = None,
        keys: Any = None,
        improve: bool = True,
        repair: bool = False,
        problem: int | None = None,
    ) -> Evaluation:
        """Give one of:

        - `centres` [members, vehicles, 2] or [members, vehicles, clusters, 2], on the plane of
          `snapshot.positions`: each order goes to the nearest centre whose vehicle has room;
        - `assignments` [members, orders]: each order's vehicle, or -1;
        - `routes` [members, vehicles, stops]: orders by index, padded with -1; -2 is a reload;
        - `tours` [members, orders]: giant tours, each split into routes at the least cost. If the
          fleet is too small, the split leaves as few orders `unplaced` as it can;
        - `keys` [members, orders]: real numbers, which sorted upward give such tours.

        The first two are routed by greedy insertion. `improve` takes routes to a 2-opt optimum.
        `repair` moves what breaks a rule, and what is unplaced, to its cheapest feasible position.
        """
        name, population = _encoding_given(centres, assignments, routes, tours, keys)
        count = len(self._problems)
        if problem is None and count > 1:
            choice = f"give the index of a problem, from 0 to {count - 1}, as problem="
            raise InputError(f"{choice}, or give evaluate_each {count} populations")
        taken = self._problem(problem).take(population, name, repair)
        return self._evaluate(name, [taken], improve, repair)[0]

    @device_errors()
    def evaluate_each(
        self,
        *,
        centres: Sequence[Any] | None = None,
        assignments: Sequence[Any] | None = None,
        routes: Sequence[Any] | None = None,
        tours: Sequence[Any] | None = None,
        keys: Sequence[Any] | None = None,
        improve: bool = True,
        repair: bool = False,
    ) -> list[Evaluation]:
        """`evaluate` for a list with a population for each problem. Their shapes may differ."""
        name, populations = _encoding_given(centres, assignments, routes, tours, keys)
        listed, count = _as_list(populations), len(self._problems)
        if len(listed) != count:
            raise InputError(f"give evaluate_each a list of {count} populations, one a problem")
        taken = [
            own.take(array, name, repair) for own, array in zip(self._problems, listed, strict=True)
        ]
        return self._evaluate(name, taken, improve, repair)

    @device_errors()
    def assign(self, centres: Any, *, problem: int | None = None) -> Any:
        """[members, orders] each order's vehicle or -1, as in `evaluate`, with no routing done."""
        taken = self._problem(problem).take(centres, "centres")
        return self._answer(taken, lambda device, array: [device.assign(array, taken.shape)])[0]

    @device_errors()
    def insertion_costs(
        self, routes: Any, orders: Any, *, problem: int | None = None
    ) -> Insertions:
        """The cheapest feasible insertion of some orders into each route.

        `orders` is [asked] or [members, asked], and -1 there asks for nothing. An order that is on
        a route is first taken out. Either half of a shipment stands for both.
        """
        taken = self._problem(problem).without_move_cost.take(routes, "routes")
        asked = orders_asked(orders, taken.shape.members, taken.packing.problem.snapshot)

        def price(device: DeviceEvaluator, array: Any) -> Sequence[Any]:
            found = moves.insertion_costs(device, array, moved(asked, is_on_device(array)))
            return list(vars(found).values())

        return Insertions(*self._answer(taken, price))

    @device_errors()
    def two_opt_deltas(self, routes: Any, *, problem: int | None = None) -> Any:
        """[members, vehicles, stops, stops] the change in cost from reversing stops i to j.

        It is inf if the route would then break a rule, if i ≥ j, or if either is padding.
        """
        taken = self._problem(problem).take(routes, "routes")
        return self._answer(taken, lambda device, array: [moves.two_opt_deltas(device, array)])[0]

    def _problem(self, index: int | None) -> EvaluatedProblem:
        count = len(self._problems)
        if index is None and count == 1:
            return self._problems[0]
        if index is None or not is_whole(index, 0) or index >= count:
            raise InputError(f"give the index of a problem, from 0 to {count - 1}, as problem=")
        return self._problems[index]

    def _evaluate(
        self, name: str, taken: Sequence[GivenPopulation], improve: bool, repair: bool
    ) -> list[Evaluation]:
        steps = IMPROVE * bool(improve) | (REPAIR | COMPLETE) * bool(repair)

        def evaluate_on(backend: Backend) -> dict[Packing, Outputs]:
            found: dict[Packing, Outputs] = {}
            for is_rich in False, True:
                ready = [
                    self._decoded(backend, name, own)
                    for own in taken
                    if bool(own.packing.trips) == is_rich
                ]
                if ready:
                    arrays, shapes, packings = zip(*ready, strict=True)
                    device = self._devices.evaluator(backend, *packings)
                    found |= zip(
                        packings, device.run(ENCODINGS[name], arrays, shapes, steps), strict=True
                    )
            return found

        found = self._run(evaluate_on, taken)
        return [evaluation_of(found[own.packing], is_on_device(own.array)) for own in taken]

    def _run(self, job: Callable[[Backend], Any], taken: Sequence[GivenPopulation]) -> Any:
        members = sum(own.shape.members for own in taken)
        orders = sum(own.shape.members * own.packing.problem.snapshot.order_count for own in taken)
        return self._devices.run(
            job, members, orders, any(is_on_device(own.array) for own in taken)
        )

    def _answer(
        self, taken: GivenPopulation, call: Callable[[DeviceEvaluator, Any], Sequence[Any]]
    ) -> Any:
        """Make a call on one problem, and bring its arrays to where the population was."""

        def job(backend: Backend) -> list[Any]:
            device = self._devices.evaluator(backend, taken.packing)
            found = call(device, moved(taken.array, backend.xp is not np))
            return [moved(array, is_on_device(taken.array)) for array in found]

        return self._run(job, [taken])

    def _decoded(self, backend: Backend, name: str, taken: GivenPopulation) -> GivenPopulation:
        """A population on the back end, as the evaluating kernel takes it."""
        array, shape = moved(taken.array, backend.xp is not np), taken.shape
        if name == "keys":
            array = backend.xp.argsort(array, axis=1, kind="stable")
        if ENCODINGS[name] == LINKS:
            array = self._devices.splitter(backend, taken.packing).links(array)
            shape = shape._replace(genes=array.shape[1])
        return GivenPopulation(array, shape._replace(reloads=0), taken.packing)


def _as_list(given: Any) -> list[Any]:
    """The items of a collection; anything else, a text too, is one item."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _encoding_given(*arguments: Any) -> tuple[str, Any]:
    """The name and value of the one argument that is not None, in the order of ENCODINGS."""
    given = [pair for pair in zip(ENCODINGS, arguments, strict=True) if pair[1] is not None]
    if len(given) != 1:
        raise InputError("give exactly one of centres, assignments, routes, tours and keys")
    return given[0]
