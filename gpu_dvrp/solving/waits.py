"""Tell the user when a run with no time limit turns out to be long."""

import math

from cuda_kernels.runtime.clock import search_clock
from cuda_kernels.runtime.notices import explain_wait

SAMPLE, LONG, APART = 2.0, 10.0, 30.0  # seconds: to measure a pace; worth a notice; between notices


class WaitNotice:
    """Is called with the share of some work that is done, and says how long the rest will take."""

    def __init__(self, work: str, is_wanted: bool = True) -> None:
        self._work = work
        self._began, self._first_share, self._last_share = 0.0, 0.0, math.inf
        self._told = -math.inf if is_wanted else math.inf

    def __call__(self, share: float) -> None:
        now = search_clock()
        if share < self._last_share:  # the work has begun, or begun anew
            self._began, self._first_share = now, share
        self._last_share = share
        if now - self._began < SAMPLE or share == self._first_share or now - self._told < APART:
            return
        left = (now - self._began) * (1 - share) / (share - self._first_share)
        if left >= LONG:
            self._told = now
            about = f"{left / 60:.0f} min" if left >= 120 else f"{left:.0f} s"
            explain_wait(f"{self._work} will take about {about} more; --time-limit sets the time")
