"""Split long work into short launches, so that Ctrl-C is prompt and no display watchdog fires.

Work is counted in steps of a search, or in waves of teams. The splits depend on measured times, so
a kernel must compute the same wherever they fall.
"""

from collections.abc import Iterator

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.clock import search_clock

LAUNCH_SECONDS = 0.25  # the aim, which leaves room for work that turns out twice as slow
GROWTH = 16  # a launch is at most so many times as large as one that was measured
FIRST_STEPS = 500  # for one wave of teams, before anything is measured
MOST_SKIPS = 15  # launches in a row that go unmeasured


class Splitter:
    """Sizes each launch by the time that the one before it took."""

    def __init__(self, backend: Backend, first_size: int) -> None:
        self._backend, self._size, self._skipped = backend, first_size, 0

    def ranges(self, total: int) -> Iterator[tuple[int, int]]:
        """Ranges (first, last) from 0 up to `total`, one at least. The caller launches each."""
        first = 0
        self._backend.wait()  # or earlier launches would count as this one's time
        while True:
            last, started = min(first + self._size, max(total, 0)), search_clock()
            yield first, last
            self._backend.wait()
            if last > first:
                self._resize(last - first, search_clock() - started)
            if last >= total:
                return
            first = last

    def skips(self, total: int) -> bool:
        """Whether to launch it all unmeasured: waiting for each brief launch would idle a GPU."""
        is_brief = 8 * total <= self._size
        self._skipped = self._skipped + 1 if is_brief and self._skipped < MOST_SKIPS else 0
        return self._skipped > 0

    def _resize(self, done: int, seconds: float) -> None:
        fitting = int(done * LAUNCH_SECONDS / max(seconds, 1e-9))
        self._size = max(min(fitting, max(self._size, GROWTH * done)), 1)


def step_splitter(backend: Backend, teams: int, width: int) -> Splitter:
    """A splitter for the steps of so many chains, of which `width` run at once."""
    waves = -(-teams // width)
    return Splitter(backend, max(FIRST_STEPS // waves, 1))
