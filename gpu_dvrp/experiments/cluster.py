"""Send groups of runs to a dask.distributed cluster."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from gpu_dvrp.experiments.groups import Job, fitting, run_whole_job
from gpu_dvrp.experiments.identity import Hardware
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.result import Result

TASKS_PER_WORKER = 2  # in flight, so that a worker never waits and the client holds little
CONNECT_SECONDS = 10


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError("a scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"there is no Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def hardware_on_cluster(job: Job, client: Any) -> list[Hardware]:
    with _failures_told():
        client.wait_for_workers(1)
        return list(client.run(Job.hardware, job).values())


def run_on_cluster(job: Job, client: Any) -> Iterator[tuple[int, Result | str]]:
    """Like `run_job`. Dask repeats the task of a worker that dies, and answers each task once."""
    from distributed import KilledWorker, as_completed

    with _failures_told():
        largest = max(job.runs, key=lambda run: len(run[0].orders))
        size = client.submit(_group_size, replace(job, runs=[largest]), pure=False).result()
        size = min(size, -(-len(job.runs) // max(len(client.nthreads()), 1)))
        waiting = deque(
            range(at, min(at + size, len(job.runs))) for at in range(0, len(job.runs), size)
        )
        flying: dict[Any, range] = {}
        finished = as_completed(loop=client.loop)
        while waiting or flying:
            while waiting and len(flying) < TASKS_PER_WORKER * max(len(client.nthreads()), 1):
                group = waiting.popleft()
                part = replace(job, runs=job.runs[group.start : group.stop])
                future = client.submit(run_whole_job, part, pure=False)
                flying[future] = group
                finished.add(future)
            future = next(finished)
            group = flying.pop(future)
            try:
                yield from ((group[k], outcome) for k, outcome in future.result())
            except KilledWorker:
                yield from ((k, "every worker that took this run died") for k in group)


@contextmanager
def _failures_told() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a lost scheduler, or a worker that lacks this package
        raise RunError(f"the cluster failed: {type(error).__name__}: {error}") from None


def _group_size(job: Job) -> int:
    return fitting(job, job.runs[0][0], job.device())
