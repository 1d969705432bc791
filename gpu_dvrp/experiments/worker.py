"""What a cluster's worker does with a job: within its share of the machine, one group at a time."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from logging.handlers import BufferingHandler
from threading import Lock
from typing import Any, NamedTuple

from cpu_fallback.backend import core_count
from cuda_kernels.runtime.backend import DeviceError
from gpu_dvrp.device.backends import Choice, require_backend, run_or_fall_back, suited_to
from gpu_dvrp.experiments.groups import Job, RunOutcome, days_per_group, run_job
from gpu_dvrp.experiments.identity import Hardware
from gpu_dvrp.experiments.shipping import unpacked
from gpu_dvrp.model.files import log
from gpu_dvrp.model.result import Result

WorkersPerHost = Mapping[str, int]  # by a worker's address, the workers on its machine
MOST_WARNINGS = 1000  # that are passed on from a group
_DEVICE = Lock()  # a group takes all that the worker has, whatever the threads that Dask gave it


class Answer(NamedTuple):
    outcomes: list[tuple[int, RunOutcome]]
    notices: list[tuple[int, str]]  # for the client's log, with their levels
    failure: DeviceError | None  # of the GPU, which ended the group after these outcomes


def hardware(job: Job, workers_per_host: WorkersPerHost, dask_worker: Any) -> Hardware:
    return _for_worker(job, workers_per_host, dask_worker).hardware()


def group_size(job: Job, workers_per_host: WorkersPerHost) -> int:
    from distributed import get_worker

    job = _for_worker(job, workers_per_host, get_worker())
    fit = partial(days_per_group, job, job.runs[0][0])
    return run_or_fall_back(_choice(job).backend, job.backend, job.threads, fit)


def run_group(job: Job, workers_per_host: WorkersPerHost) -> Answer:
    from distributed import get_worker

    worker = get_worker()
    job, heard = _for_worker(job, workers_per_host, worker), BufferingHandler(MOST_WARNINGS)
    choice, found, failure = _choice(job), [], None
    heard.setLevel(logging.WARNING)
    with _DEVICE:
        log.addHandler(heard)
        try:
            for outcome in run_job(job, choice.backend):
                found.append(outcome)  # one by one, so that a failure keeps them
        except DeviceError as error:
            failure = type(error)(f"on worker {worker.address}, {error}")
        finally:
            log.removeHandler(heard)
    level = logging.WARNING if choice.is_fallback else logging.INFO
    notices = [(level, f"{choice.backend.description} ({choice.reason})")]
    notices += [(record.levelno, record.getMessage()) for record in heard.buffer]
    return Answer(
        [(k, replace(r, _map=None) if isinstance(r, Result) else r) for k, r in found],
        [(level, f"Worker {worker.address}: {text}") for level, text in notices],
        failure,
    )


def _for_worker(job: Job, workers_per_host: WorkersPerHost, worker: Any) -> Job:
    threads = job.threads or max(core_count() // workers_per_host.get(worker.address, 1), 1)
    return replace(
        unpacked(job), threads=threads, memory=worker.memory_manager.memory_limit or None
    )


def _choice(job: Job) -> Choice:
    asked = require_backend(job.backend, job.threads)
    return Choice(asked, "as asked") if asked else suited_to(job.work, job.threads)
