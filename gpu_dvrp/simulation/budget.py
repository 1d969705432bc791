"""What a method may spend on one decision."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from cuda_kernels.runtime.clock import search_clock

stop_request = threading.Event()  # while it is set, every budget is used up


@dataclass(frozen=True)
class Budget:
    """What one call of `plan` may spend. With neither limit, the method chooses."""

    seconds: float | None = None
    iterations: int | None = None
    _started: float = field(default_factory=search_clock, repr=False)
    # The built-in methods call this with the share of their search that is done.
    _report: Callable[[float], None] = field(default=lambda share: None, repr=False, compare=False)

    def remaining(self) -> float:
        """The seconds left: infinite without a time limit, and 0 once the user asks to stop.

        Time spent compiling kernels is not counted.
        """
        if stop_request.is_set():
            return 0.0
        if self.seconds is None:
            return math.inf
        return max(self._started + self.seconds - search_clock(), 0.0)
