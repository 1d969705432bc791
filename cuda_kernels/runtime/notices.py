"""Notices that explain a wait."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cuda_kernels.runtime.backend import log


def explain_wait(message: str, **extra: object) -> None:
    """Log a notice. Where logging is not set up, as in a notebook, it is shown all the same."""
    log.log(logging.INFO if log.hasHandlers() else logging.WARNING, "%s", message, extra=extra)


@contextmanager
def announced(kernel: str, processor: str) -> Iterator[None]:
    """Say that a kernel is being compiled. The records' `compiling` lets a terminal show a bar."""
    message = f"Compiling the {kernel} kernel for this {processor} (first use only)"
    explain_wait(message, compiling=kernel)
    began = time.perf_counter()
    try:
        yield
    finally:
        log.info("Compiling took %.0f s", time.perf_counter() - began, extra={"compiling": None})
