"""The clock of time limits. It stands still while its thread compiles or loads a kernel."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses(threading.local):
    depth = 0
    began = 0.0
    total = 0.0


_pauses = _Pauses()


def search_clock() -> float:
    """Seconds since an arbitrary moment, without those that this thread spent compiling."""
    return (_pauses.began if _pauses.depth else time.perf_counter()) - _pauses.total


def pause_clock() -> None:
    """Stop the clock until `resume_clock`. Pauses may nest."""
    if not _pauses.depth:
        _pauses.began = time.perf_counter()
    _pauses.depth += 1


def resume_clock() -> None:
    _pauses.depth -= 1
    if not _pauses.depth:
        _pauses.total += time.perf_counter() - _pauses.began


@contextmanager
def clock_paused() -> Iterator[None]:
    pause_clock()
    try:
        yield
    finally:
        resume_clock()
