"""What the built-in methods have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import count
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.routing.evaluation import COMPLETE, REPAIR, evaluate
from cuda_kernels.routing.problem import NONE, UNPLACED, UNUSABLE
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.splitting import Splitter
from cuda_kernels.runtime.team import Kernel
from gpu_dvrp.device.backends import SECONDS_AN_ORDER, Work
from gpu_dvrp.device.packing import Packed
from gpu_dvrp.device.problems import DeviceProblems
from gpu_dvrp.device.scoring import Scorer
from gpu_dvrp.methods.constraints import ROUTING
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Indices, Plan, Snapshot, part_of

SHORT_LAUNCH = 40_000  # moves that a team prices in a first launch, or in any under a time limit
TRACED_LAUNCH = 100  # iterations, at most, between the points of a trace
SWITCHES = {"true": True, "on": True, "yes": True, "1": True}
SWITCHES |= {"false": False, "off": False, "no": False, "0": False}


def parameter(default: Any, meaning: str, least: float = 0, most: float = 1) -> Any:
    """Declare a method's parameter, with its help text and its range."""
    return field(default=default, metadata={"meaning": meaning, "range": (least, most)})


@dataclass(frozen=True)
class Parameters:
    """A method's numbers. Each field is made by `parameter`, and `--set` can change it."""

    @classmethod
    def parse(cls, given: Mapping[str, Any], method: str) -> Any:
        known = {f.name: f for f in fields(cls)}
        values = {}
        for spelling, value in given.items():
            name = str(spelling).replace("-", "_")
            if name not in known:
                options = ", ".join(known) or "none"
                raise InputError(f"{method} has no parameter {spelling}; it has {options}")
            kind: Any = type(known[name].default)
            least, most = known[name].metadata["range"]
            try:
                values[name] = SWITCHES[str(value).lower()] if kind is bool else kind(str(value))
                valid = least <= values[name] <= most
            except (KeyError, ValueError):
                valid = False
            if not valid:
                number = "a whole number" if kind is int else "a number"
                wanted = "true or false" if kind is bool else f"{number} from {least:g} to {most:g}"
                hint = "; only `batch` takes a list of values" if "," in str(value) else ""
                raise InputError(f"{method}'s {name} must be {wanted}, not {value!r}{hint}")
        return cls(**values)


MethodParameters = TypeVar("MethodParameters", bound=Parameters)


class KernelMethod(ABC, Generic[MethodParameters]):
    """The base class of the built-in methods, which search by launching kernels.

    The first line of a subclass's docstring is what `gpu-dvrp methods` shows.
    """

    name: ClassVar[str]
    defaults: ClassVar[Parameters]
    kernels: ClassVar[tuple[Kernel, ...]] = (evaluate,)
    supports: ClassVar[frozenset[str]] = ROUTING
    paper_rules: ClassVar[Rules] = Rules()  # which apply unless the user chooses
    trial_iterations: ClassVar[int] = 4  # enough to launch each of its kernels
    trials: ClassVar[tuple[Mapping[str, Any], ...]] = ({},)  # with each of these parameters
    bytes_an_order: ClassVar[int] = 128  # for each team
    # By version, what its runs did in place of a default, before that became a parameter.
    unrecorded: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def __init__(self, backend: Backend, parameters: MethodParameters) -> None:
        self.backend, self.parameters = backend, parameters

    def prepare(self, budget: Budget) -> None:
        """Compile or load now every kernel that a decision with this budget can need."""
        self.backend.prepare(*self.kernels)

    @abstractmethod
    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]: ...

    def teams(self) -> int:
        """How many solutions of one day it works on at a time."""
        return 1

    def usual_iterations(self, orders: int) -> int:
        """Roughly how many iterations a decision takes when the user gives no budget."""
        return 500

    def iterations_for(self, evaluations: int) -> int:
        """The most iterations that evaluate no more plans than this; 1 at least."""
        return max(evaluations // self.teams(), 1)

    def work(self, orders: int, decisions: int, budget: Budget) -> Work:
        """Estimate the work of a whole day. With a time limit, only its teams count."""
        iterations = decisions * (budget.iterations or self.usual_iterations(orders))
        return Work(self.teams(), self.teams() * iterations * orders * SECONDS_AN_ORDER)

    def footprint(self, orders: int) -> int:
        """Roughly the bytes that a day of this size takes."""
        return self.bytes_an_order * orders * self.teams() + 48 * orders**2

    def iterations(self, budget: Budget, default: int, share: float = 1.0) -> Iterator[int]:
        """Count to the budget's iterations, or through a share of the time left; once at least."""
        if budget.seconds is None:
            for iteration in range(budget.iterations or default):
                yield iteration
                budget._report((iteration + 1) / (budget.iterations or default))
                if not budget.remaining():  # the user asked to stop
                    return
            return
        reserve = budget.remaining() * (1 - share)
        for iteration in count():
            before = budget.remaining()
            yield iteration
            self.backend.wait()
            if budget.remaining() - (before - budget.remaining()) / 2 <= reserve:
                return

    def launch_ranges(self, budget: Budget, default: int, work: int) -> Iterator[tuple[int, int]]:
        """Split the budget into the (first, last) iterations of launches of a looping kernel."""
        length = max(SHORT_LAUNCH // work, 1)
        if budget.seconds is not None:
            for launch in self.iterations(budget, default, 0.95):
                yield launch * length, (launch + 1) * length
            return
        total = budget.iterations or default
        split = _traced_ranges if budget._is_traced else Splitter(self.backend, length).ranges
        for first, last in split(total):
            yield first, last
            budget._report(last / total)
            if not budget.remaining():  # the user asked to stop
                return


def _traced_ranges(total: int) -> Iterator[tuple[int, int]]:
    """Ranges that do not depend on the clock, so that a trace repeats. Early ones are short."""
    last = 0
    while last < total:
        first, last = last, min(last + min(last // 4 + 1, TRACED_LAUNCH), total)
        yield first, last


def renumbering(old: Iterable[Any], new: Iterable[Any]) -> Indices:
    """The new index of each old id, or NONE; with a last NONE for NONE to look up."""
    index = {name: k for k, name in enumerate(new)}
    return np.array([*(index.get(name, NONE) for name in old), NONE])


def carried_over(numbers: Indices) -> tuple[Indices, Indices]:
    """The old and the new indices of those that a renumbering keeps."""
    old = np.flatnonzero(numbers != NONE)
    return old, numbers[old]


def spare_vehicles_for(orders: int) -> int:
    """How many unused vehicles a search needs to place so many orders."""
    return 4 + orders // 3


def without_surplus_vehicles(snapshot: Snapshot) -> Snapshot:
    """The snapshot without the idle vehicles that its new orders cannot need."""
    spares = spare_vehicles_for(snapshot.order_count - snapshot.accepted)
    kinds = len(np.unique(snapshot.vehicles.kind))
    return with_fleet(snapshot, vehicles_in_use(snapshot) + spares * kinds)


def with_fleet(snapshot: Snapshot, vehicles: int) -> Snapshot:
    """The snapshot with its first vehicles only, which must include all that have a plan."""
    if vehicles >= snapshot.vehicle_count:
        return snapshot
    return part_of(snapshot, np.arange(snapshot.order_count), np.arange(vehicles), snapshot.plan)


def vehicles_in_use(snapshot: Snapshot) -> int:
    return int(is_in_use(snapshot, snapshot.plan).sum())


def is_in_use(snapshot: Snapshot, plan: Plan) -> NDArray[np.bool_]:
    """Whether each vehicle is under way or has a route in the plan."""
    return np.asarray(snapshot.vehicles.under_way | np.array(list(map(bool, plan))))


def scores_of(problems: DeviceProblems, links: Any) -> NDArray[np.int64]:
    """[problems, plans] the scores of plans as they are, of which each problem has as many."""
    scorer = Scorer(problems, len(links) // len(problems))
    scorer.links(links, 0)
    return scorer.scores()


def finalise_plans(
    packed: Packed, proposals: Sequence[Plan], keep_better: Sequence[bool] = ()
) -> list[Plan]:
    """`finalise_links` for the plans of snapshots."""
    current = packed.links([snapshot.plan for snapshot in packed.snapshots])
    links, _ = finalise_links(packed, current, packed.links(proposals), keep_better or False)
    return packed.plans(links)


def finalise_links(
    problems: DeviceProblems, current: Any, proposals: Any, keep_better: Any
) -> tuple[Any, NDArray[np.bool_]]:
    """Repair and complete proposed plans, and fall back on the current plan where it is better.

    The current plan, with the new orders inserted, wins where it serves more orders; and where it
    is shorter, for the problems marked in `keep_better`. Returns the links of the plans, and which
    are the proposed ones.
    """
    proposed, kept = Scorer(problems, 1), Scorer(problems, 1)
    proposed.links(proposals, REPAIR | COMPLETE)
    kept.links(current, REPAIR | COMPLETE)
    new, old, host = proposed.scores(), kept.scores(), problems.backend.host
    is_worse = (old // UNPLACED < new // UNPLACED) | (
        np.reshape(keep_better, (-1, 1)) & (old < new)
    )
    links = np.where(is_worse, host(kept.out.links), host(proposed.out.links))
    is_lost, width = np.minimum(new, old) >= UNUSABLE, current.shape[1]
    links = np.where(is_lost, host(current), links[:, :width])
    return problems.backend.table(links), ~(is_worse | is_lost)[:, 0]
