"""What the evaluator returns."""

from dataclasses import dataclass, field, fields
from types import NoneType
from typing import TYPE_CHECKING, Any

from gpu_dvrp.evaluator.arrays import moved
from gpu_dvrp.evaluator.outputs import Outputs


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Arrays over the population, in the user's units: CuPy's if it was on a GPU, else NumPy's.

    Each is computed when it is first read, and stays valid whatever is evaluated later.
    """

    assignments: Any  # [members, orders] each order's vehicle, or -1
    insertion_costs: Any  # [members, orders] what each order added when it was inserted
    two_opt_deltas: Any  # [members, vehicles] what 2-opt changed in each route's cost
    routes: Any  # [members, vehicles, stops] orders by index, padded with -1; -2 is a reload
    costs: Any  # [members] distance (or vehicles' rates), fixed costs and lost prizes, in float64
    feasible: Any  # [members] every required order is served and every rule is kept
    # A plain default would be a class attribute, and hide that an array is yet to be computed.
    unplaced: Any = field(default_factory=NoneType)  # [members] required orders on no route
    excess_load: Any = field(default_factory=NoneType)  # [members] over all trips and kinds of load
    time_warp: Any = field(default_factory=NoneType)  # [members] by how much windows are missed
    objective: Any = field(default_factory=NoneType)  # [members] the lowest is the best plan

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluation, tuple(getattr(self, own.name) for own in fields(self))

    if not TYPE_CHECKING:  # or type checkers would let any name pass

        def __getattr__(self, name: str) -> Any:
            if name not in self.__dataclass_fields__:
                raise AttributeError(f"an Evaluation has no attribute {name!r}")
            return vars(self).setdefault(name, self._compute(name))


@dataclass(frozen=True, eq=False)
class Insertions:
    """The cheapest feasible insertion of each order asked into each route, once it is taken out."""

    costs: Any  # [members, asked, vehicles] inf if there is none
    positions: Any  # [members, asked, vehicles] the stops before it, reloads included; or -1
    removal: Any  # [members, asked] what taking it out saves; 0 if it is on no route
    delivery_positions: Any  # like `positions`, for a shipment's delivery once its pick-up is in


def evaluation_of(outputs: Outputs, on_device: bool) -> Evaluation:
    def compute(name: str) -> Any:
        with outputs.backend.activated():
            array = getattr(outputs, name)()
            outputs.backend.wait()  # the buffers may next serve a launch on another stream
            return moved(array, on_device)

    evaluation = object.__new__(Evaluation)
    vars(evaluation)["_compute"] = compute
    return evaluation
