"""What a method may spend on one decision, and its account of what it has spent."""

import math
import threading
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cuda_kernels.runtime.clock import search_clock
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.simulation.search_log import BestPlans, SearchLog

if TYPE_CHECKING:
    from gpu_dvrp.simulation.snapshot import Snapshot

stop_request = threading.Event()  # while it is set, every budget is used up


@dataclass(frozen=True)
class Budget:
    """What one call of `plan` may spend. With no limit, the method chooses.

    `seconds` are for all of the snapshots, and `iterations` or `evaluations` for each.
    """

    seconds: float | None = None
    iterations: int | None = None
    _started: float = field(default_factory=search_clock, repr=False)
    # The built-in methods call this with the share of their search that is done.
    _report: Callable[[float], None] = field(default=lambda share: None, repr=False, compare=False)
    _: KW_ONLY
    evaluations: int | None = None
    _log: SearchLog | None = field(default=None, repr=False, compare=False)
    _is_traced: bool = field(default=False, repr=False)
    _first_day: int = field(default=0, repr=False)  # the `day` of the log's first run

    def remaining(self) -> float:
        """The seconds left: infinite without a time limit, and 0 once the user asks to stop.

        Time spent compiling kernels is not counted.
        """
        if stop_request.is_set():
            return 0.0
        if self.seconds is None:
            return math.inf
        return max(self._started + self.seconds - search_clock(), 0.0)

    def record(self, snapshot: "Snapshot", evaluations: int, cost: float | None = None) -> None:
        """Count so many further plans as evaluated. `cost` is the best one's, for the trace."""
        if not is_whole(evaluations, 0):
            raise RunError(f"the method recorded {evaluations!r:.40} as its number of evaluations")
        best = None if cost is None else lambda: BestPlans([0], [float(cost)])
        self._count([snapshot.day], evaluations, best)

    def _count(
        self, days: Any, evaluations: Any, best: Callable[[], BestPlans] | None = None
    ) -> None:
        """`record` for several days at once. `best` is called only if a trace is wanted."""
        if self._log is not None:
            runs = np.asarray(days, np.intp) - self._first_day
            self._log.count(runs, evaluations)
            if self._is_traced and best:
                self._log.trace(runs, best())

    def _for_part(self, seconds: float | None, iterations: int | None) -> "Budget":
        """A budget from now on for a part of the decision, whose costs do not go in the trace."""
        return Budget(seconds, iterations, _log=self._log, _first_day=self._first_day)
