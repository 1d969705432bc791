"""The public batch evaluator, for users' own metaheuristics."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cuda_kernels.assignment import REACH
from cuda_kernels.evaluation import COMPLETE, IMPROVE, REPAIR
from cuda_kernels.problem import NONE, UNPLACED
from gpu_dvrp.backends import choose_backend
from gpu_dvrp.day.dispatcher import Dispatcher
from gpu_dvrp.day.rules import Rules
from gpu_dvrp.day.snapshot import Snapshot
from gpu_dvrp.errors import InputError
from gpu_dvrp.methods.base import with_fleet
from gpu_dvrp.methods.constraints import ROUTING, require_supported
from gpu_dvrp.model import Instance
from gpu_dvrp.packing import frame_of, pack
from gpu_dvrp.scoring import Scorer


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Arrays over the population, of the kind that was passed in. Costs are in the user's units."""

    assignments: Any  # [members, orders] each order's vehicle, or -1
    insertion_costs: Any  # [members, orders] what each order added when it was inserted
    two_opt_deltas: Any  # [members, vehicles] what 2-opt changed in each route's length
    routes: Any  # [members, vehicles, stops] orders by index, padded with -1
    costs: Any  # [members] distance plus fixed costs, in float64
    feasible: Any  # [members] every order is served and every rule is kept


class Evaluator:
    """Evaluates whole populations for an instance (with all orders known) or a snapshot."""

    def __init__(
        self, problem: Instance | Snapshot, *, backend: str = "auto", threads: int | None = None
    ) -> None:
        self._positioned = problem.has_positions if isinstance(problem, Instance) else True
        if isinstance(problem, Instance):
            require_supported(problem, "the evaluator", ROUTING)
            dispatcher = Dispatcher(problem, Rules(), seed=0)
            dispatcher.new = list(problem.orders)  # unscreened, so that indices are the instance's
            problem = dispatcher.snapshot()
        if not (problem.order_count and problem.vehicle_count):
            raise InputError("there is nothing to evaluate without orders and vehicles")
        self.snapshot = problem
        self._backend = choose_backend(backend, threads)
        self._fleets: dict[int, Any] = {}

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
        given = [array for array in (centres, assignments, routes) if array is not None]
        if len(given) != 1:
            raise InputError("give exactly one of centres, assignments and routes")
        on_device = hasattr(given[0], "__cuda_array_interface__")
        xp = self._backend.xp
        try:
            genes = xp.asarray(given[0].get() if on_device and xp is np else given[0])
        except ValueError:
            raise InputError("a population must be a rectangular array") from None
        if genes.dtype.kind not in ("iuf" if centres is not None else "iu"):
            raise InputError(f"this population cannot be an array of {genes.dtype}")
        steps = IMPROVE * improve | (REPAIR | COMPLETE) * repair
        run = self._centres if centres is not None else self._routes
        arrays = _describe((run if assignments is None else self._assignments)(genes, steps))
        if not on_device:
            return Evaluation(*map(self._backend.host, arrays))
        from cuda_kernels.cuda import CudaBackend

        return Evaluation(*map(CudaBackend.xp.asarray, arrays))

    def _centres(self, centres: Any, steps: int) -> Scorer:
        xp = self._backend.xp
        if centres.ndim not in (3, 4) or centres.shape[-1] != 2 or not all(centres.shape[1:]):
            raise InputError(f"centres are [members, vehicles, (clusters,) 2], not {centres.shape}")
        if not self._positioned or not xp.isfinite(centres).all():
            raise InputError("centres need finite coordinates, and orders that have positions")
        scorer = self._scorer(len(centres), centres.shape[1])
        frame, genes = frame_of(scorer.packed.snapshots[0]), int(np.prod(centres.shape[1:]))
        # `Frame.to_grid`, but on the device, in place and along whole rows, for speed.
        grid = centres.reshape(-1, genes) - xp.asarray(np.tile(frame.centre, genes // 2))
        grid *= frame.scale
        xp.clip(xp.rint(grid, out=grid), -REACH, REACH, out=grid)
        table, clusters = self._backend.table, genes // 2 // centres.shape[1]
        scorer.centres(table(grid), table([genes]), clusters, steps)
        return scorer

    def _assignments(self, assignments: Any, steps: int) -> Scorer:
        orders = self.snapshot.order_count
        if assignments.shape[1:] != (orders,) or (assignments < NONE).any():
            raise InputError(f"assignments are [members, {orders}] vehicle indices, or -1")
        vehicles = int(assignments.max()) + 1 if assignments.size else 1
        # Repair may need more vehicles than the population names.
        spare = self.snapshot.vehicle_count if steps & REPAIR else 1
        scorer = self._scorer(len(assignments), max(vehicles, spare))
        scorer.assignments(self._backend.table(assignments), steps)
        return scorer

    def _routes(self, routes: Any, steps: int) -> Scorer:
        xp, orders = self._backend.xp, self.snapshot.order_count
        if routes.ndim != 3 or ((routes < NONE) | (routes >= orders)).any():
            raise InputError(f"routes are [members, vehicles, stops] indices below {orders}, or -1")
        scorer = self._scorer(len(routes), routes.shape[1])
        vehicles = scorer.packed.vehicles
        member, vehicle, position = xp.nonzero(routes >= 0)
        order = routes[member, vehicle, position].astype(np.int64)
        if len(xp.unique(member * orders + order)) != len(order):
            raise InputError("a member's routes visit an order twice")
        links = xp.full((len(routes), orders + vehicles), NONE, np.int32)
        links[:, orders:] = xp.arange(vehicles) + orders + vehicles
        route = member * vehicles + vehicle
        first = xp.concatenate([route[:1] >= 0, route[1:] != route[:-1]])
        links[member[first], orders + vehicle[first]] = order[first]
        links[member, order] = xp.where(
            xp.roll(first, -1), orders + vehicles + vehicle, xp.roll(order, -1)
        )
        scorer.links(links, steps)
        return scorer

    def _scorer(self, members: int, vehicles: int) -> Scorer:
        if not members:
            raise InputError("the population is empty")
        if not 0 < vehicles <= self.snapshot.vehicle_count:
            raise InputError(f"there are {self.snapshot.vehicle_count} vehicles, not {vehicles}")
        vehicles = max(vehicles, int(self.snapshot.vehicles.under_way.sum()))
        if vehicles not in self._fleets:
            self._fleets = {vehicles: pack(self._backend, [with_fleet(self.snapshot, vehicles)])}
        return Scorer(self._fleets[vehicles], members, detailed=True)


def _describe(scorer: Scorer) -> tuple[Any, ...]:
    out, [scale] = scorer.out, scorer.packed.cost_scales
    routes, costs, feasible = _padded_routes(scorer), _costs(scorer), out.scores[:, 0] < UNPLACED
    return out.vehicle, out.added / scale, out.deltas / scale, routes, costs, feasible


# These two use flat indices and work in place: otherwise they would take as long as the kernel.
def _padded_routes(scorer: Scorer) -> Any:
    xp, out, vehicles = scorer.packed.backend.xp, scorer.out, scorer.packed.vehicles
    stops = int(out.position.max()) + 1
    routes = xp.full(scorer.members * vehicles * stops + 1, NONE, np.int32)
    entries = out.vehicle + xp.arange(scorer.members)[:, None] * vehicles
    entries *= stops
    entries += out.position
    entries[out.vehicle == NONE] = len(routes) - 1  # an extra entry takes the unplaced orders
    routes[entries] = xp.arange(scorer.packed.orders, dtype=np.int32)
    return routes[:-1].reshape(scorer.members, vehicles, stops)


def _costs(scorer: Scorer) -> Any:
    xp, links = scorer.packed.backend.xp, scorer.out.links
    [problem], [snapshot] = scorer.packed.problems, scorer.packed.snapshots
    place = xp.asarray(problem.place, np.intp)
    arcs = place[links]
    arcs += place[: links.shape[1]] * problem.places
    arcs[links == NONE] = 0  # the diagonal
    fixed = (links[:, problem.orders :] < problem.orders) * xp.asarray(snapshot.vehicles.fixed_cost)
    return xp.asarray(snapshot.distance).take(arcs).sum(axis=1) + fixed.sum(axis=1)
