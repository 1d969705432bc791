"""Compile every kernel ahead of its first use, for images and the caches of CI."""

import logging
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

from cuda_kernels.simulation.dispatching import take_actions
from cuda_kernels.simulation.observing import observe_days
from gpu_dvrp.device.backends import NO_WORK, run_on
from gpu_dvrp.evaluator.kernels import EVALUATOR_KERNELS
from gpu_dvrp.methods import METHODS
from gpu_dvrp.simulation.array_days import DAY_KERNELS

# The default method's come first: they take longest, and should not be left for the end.
KERNELS = {kernel.__name__: kernel for method in METHODS.values() for kernel in method.kernels}
KERNELS |= {kernel.__name__: kernel for kernel in (*DAY_KERNELS, take_actions, observe_days)}
KERNELS |= {kernel.__name__: kernel for kernel in EVALUATOR_KERNELS}

Job = tuple[str, str]  # the names of a back end and of a kernel


def compile_ahead(jobs: Sequence[Job], processes: int) -> Iterator[Job]:
    """Fill the disk cache, and yield each job as it ends."""
    if processes == 1:
        yield from map(_compile, jobs)
        return
    # Numba compiles under one lock, so only processes can work side by side.
    pool = ProcessPoolExecutor(min(processes, len(jobs)), get_context("spawn"), _keep_quiet)
    try:
        for future in as_completed([pool.submit(_compile, job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _keep_quiet() -> None:
    """A worker leaves notices to its parent, and ends at Ctrl-C without a traceback."""
    logging.disable()
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _compile(job: Job) -> Job:
    backend, kernel = job
    run_on(backend, None, NO_WORK, lambda device: device.prepare(KERNELS[kernel]))
    return job
