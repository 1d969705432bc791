"""Let Ctrl-C end a search without losing its plan."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gpu_dvrp.simulation.budget import stop_request

INTERRUPTED = 130  # the exit status that shells expect
ECHO = 0.3  # seconds in which a repeat is the same signal: `timeout` and `make` send it twice


@contextmanager
def interrupt_stops_search() -> Iterator[None]:
    """The first Ctrl-C makes the search end with its best plan so far. A second one aborts."""
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    first = time.monotonic()

    def stop(*_: object) -> None:
        nonlocal first
        if not stop_request.is_set():
            first = time.monotonic()
            stop_request.set()
            # `print` is not safe in a signal handler, which may have interrupted it.
            with suppress(OSError):  # Ctrl-C has also ended the reader of a pipe
                os.write(2, b"\nEnding the search; press Ctrl-C again to abort without a plan\n")
        elif time.monotonic() - first > ECHO:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop_request.clear()
