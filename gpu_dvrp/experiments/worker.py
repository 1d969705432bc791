"""What a cluster's worker does with a job: within its share of the machine, one group at a time."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from logging.handlers import BufferingHandler
from threading import Lock
from typing import Any, NamedTuple

from cpu_fallback.backend import core_count
from gpu_dvrp.device.backends import Choice, require_backend, suited_to
from gpu_dvrp.experiments.groups import Job, fitting, run_job
from gpu_dvrp.experiments.identity import Hardware
from gpu_dvrp.model.files import log
from gpu_dvrp.model.result import Result

Crowds = Mapping[str, int]  # by a worker's address, the workers on its machine
MOST_WARNINGS = 1000  # that are passed on from a group
_DEVICE = Lock()  # a group takes all that the worker has, whatever the threads that Dask gave it


class Answer(NamedTuple):
    outcomes: list[tuple[int, Result | str]]
    notices: list[tuple[int, str]]  # for the client's log, with their levels


def hardware(job: Job, crowds: Crowds, dask_worker: Any) -> Hardware:
    return _for_worker(job, crowds, dask_worker).hardware()


def group_size(job: Job, crowds: Crowds) -> int:
    from distributed import get_worker

    job = _for_worker(job, crowds, get_worker())
    return fitting(job, job.runs[0][0], _choice(job).backend)


def run_group(job: Job, crowds: Crowds) -> Answer:
    from distributed import get_worker

    worker = get_worker()
    job, heard = _for_worker(job, crowds, worker), BufferingHandler(MOST_WARNINGS)
    choice = _choice(job)
    heard.setLevel(logging.WARNING)
    with _DEVICE:
        log.addHandler(heard)
        try:
            found = list(run_job(job, choice.backend))
        finally:
            log.removeHandler(heard)
    level = logging.WARNING if choice.is_fallback else logging.INFO
    notices = [(level, f"{choice.backend.description} ({choice.reason})")]
    notices += [(record.levelno, record.getMessage()) for record in heard.buffer]
    return Answer(
        [(k, r if isinstance(r, str) else replace(r, _map=None)) for k, r in found],
        [(level, f"Worker {worker.address}: {text}") for level, text in notices],
    )


def _for_worker(job: Job, crowds: Crowds, worker: Any) -> Job:
    threads = job.threads or max(core_count() // crowds.get(worker.address, 1), 1)
    return replace(job, threads=threads, memory=worker.memory_manager.memory_limit or None)


def _choice(job: Job) -> Choice:
    asked = require_backend(job.backend, job.threads)
    return Choice(asked, "as asked") if asked else suited_to(job.work, job.threads)
