"""What the search asks of a route model. There is one search, and three models.

| model | its routes know |
|---|---|
| `plain_model` | one kind of load and one window for each order; it is the fast path |
| `rich_model` | every constraint in `cuda_kernels.constraints` |
| `departure_model` | what plain routes do, and whether each leaves the depot now or later |

A model is a module with the functions of `RouteModel`. The search calls them as `model.name`, and
`with_model` makes a kernel's copy in which that is another module. So each kernel compiles only
its own model. Costs are integers, and a change of UNPLACED or more loses the trial.
"""

from typing import Protocol

from cuda_kernels.routing.problem import Problem
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.binding import kernel_with
from cuda_kernels.runtime.team import Kernel
from cuda_kernels.search import plain_model
from cuda_kernels.search.arc_exchange import ArcExchange
from cuda_kernels.search.chain import Chain, Focus, Removal, Trial


class RouteModel(Protocol):
    """A model may leave the cost of a ruin's edits to `fill_pool`, and return 0 for them."""

    def prepare_plan(self, p: Problem, chain: Chain) -> int:
        """Load a chain's links, repair the plan, insert what is unplaced, and return the cost."""

    def remove_string(self, p: Problem, s: Routes, removal: Removal) -> int:
        """Take orders out of one route, and return the change in cost. For one thread."""

    def append(self, p: Problem, s: Routes, order: int, vehicle: int) -> int:
        """Put an order at a route's end if it fits, and return the added cost. For one thread."""

    def may_exchange_arcs(self, p: Problem) -> bool:
        """Whether 2-opt and 2-opt* moves are of use on this problem."""

    def exchange_arcs(self, p: Problem, s: Routes, exchange: ArcExchange) -> int:
        """Make such a move, feasible or not, and return the change in cost. For one thread."""

    def fill_pool(
        self, p: Problem, chain: Chain, trial: Trial, focus: Focus, is_reassignment: bool
    ) -> Trial:
        """End a ruin: see whether the routes are feasible, and list the orders to insert."""

    def sort_key(self, p: Problem, order: int, position: int, key: int) -> int:
        """The pool's orders are inserted by rising keys."""

    def insert(self, p: Problem, s: Routes, order: int, reach: int, most: int, key: int) -> int:
        """Insert an order where it is cheapest, but now and then overlook that position.

        Returns the added cost << 32, or NO_MOVE if no position costs `most` or less.
        """

    def penalty_of(self, p: Problem, order: int) -> int:
        """What leaving an order out counts for, before any cost. An optional order has 0."""

    def penalty_unit(self, p: Problem) -> int:
        """What a penalty of 1 adds to a plan's score."""

    def prize_of(self, p: Problem, order: int) -> int:
        """What leaving an order out adds to the cost."""

    def claims_of(self, p: Problem, chain: Chain, trial: Trial) -> int:
        """The `claim_of` each vehicle that a trial has changed, as bits."""


model: RouteModel = plain_model


def with_model(kernel: Kernel, other: RouteModel, name: str, module: str) -> Kernel:
    """A kernel on another route model."""
    return kernel_with(kernel, "model", other, name, module)
