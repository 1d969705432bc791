"""Send groups of runs to a dask.distributed cluster."""

import logging
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from cuda_kernels.runtime.backend import DeviceError
from gpu_dvrp.experiments import worker
from gpu_dvrp.experiments.groups import Job, RunOutcome
from gpu_dvrp.experiments.identity import Hardware
from gpu_dvrp.experiments.shipping import packed_for_workers
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import log
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.version import VERSION

TASKS_PER_WORKER = 2  # in flight, so that a worker never waits and the client holds little
CONNECT_SECONDS = 10
POLL_SECONDS, POLLS_A_NOTICE = 0.5, 120
NO_WORKERS = "The scheduler at %s has no worker; waiting for one. Ctrl-C keeps the finished runs"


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
    with _as_run_errors():
        sent, cluster = packed_for_workers(replace(job, runs=[])), _Cluster(client)
        return list(client.run(worker.hardware, sent, cluster.workers_per_host()).values())


def run_on_cluster(job: Job, client: Any) -> Iterator[tuple[int, RunOutcome]]:
    """Like `run_job`. Dask repeats the task of a worker that dies, and answers each task once.

    When a worker's GPU fails, the groups that were sent out are finished, and no more are begun.
    """
    from distributed import KilledWorker

    with _as_run_errors():
        sent, cluster = packed_for_workers(job), _Cluster(client)
        waiting, suspects = deque[Sequence[int]](_groups(sent, cluster)), deque[int]()
        running: dict[Any, Sequence[int]] = {}
        failure = None
        while waiting or suspects or running:
            is_alone = not (waiting or running)  # then a death can only be this run's doing
            waiting += [[suspects.popleft()]] if is_alone else []
            workers_per_host = cluster.workers_per_host()
            while waiting and len(running) < TASKS_PER_WORKER * len(workers_per_host):
                part = replace(sent, runs=[job.runs[k] for k in waiting[0]])
                running[client.submit(worker.run_group, part, workers_per_host, pure=False)] = (
                    waiting.popleft()
                )
            group = running.pop(future := cluster.first_done(running))
            try:
                answer = future.result()
            except KilledWorker:
                if is_alone:
                    yield group[0], "every worker that took this run died"
                elif not failure:
                    cluster.say(
                        logging.WARNING, "Workers died on a group; its runs are tried singly"
                    )
                    suspects += group
                continue
            for notice in answer.notices:
                cluster.say(*notice)
            yield from ((group[k], _verified(job, group[k], found)) for k, found in answer.outcomes)
            if answer.failure:
                failure = answer.failure
                waiting.clear()
                suspects.clear()
        if failure:
            raise failure


class _Cluster:
    """Waits for workers and tasks, and tells the user when there is no worker."""

    def __init__(self, client: Any) -> None:
        self.client, self._said = client, set[str]()

    def say(self, level: int, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            log.log(level, "%s", text)

    def workers_per_host(self) -> worker.WorkersPerHost:
        """For each worker, the workers on its machine. Waits until there is one."""
        polls = 0
        while not (addresses := self.client.nthreads()):
            if polls % POLLS_A_NOTICE == 0:
                log.warning(NO_WORKERS, self.client.scheduler.address)
            time.sleep(POLL_SECONDS)
            polls += 1
        hosts = {address: urlsplit(address).hostname for address in addresses}
        counts = Counter(hosts.values())
        return {address: counts[host] for address, host in hosts.items()}

    def first_done(self, futures: Iterable[Any]) -> Any:
        from distributed import wait

        while not (done := [future for future in futures if future.done()]):
            try:
                with self.client.as_current():
                    wait(list(futures), POLL_SECONDS, "FIRST_COMPLETED")
            except TimeoutError:
                self.workers_per_host()
        return done[0]


def _groups(job: Job, cluster: _Cluster) -> Iterator[range]:
    workers_per_host = cluster.workers_per_host()
    largest = max(job.runs, key=lambda run: len(run[0].orders))
    asked = cluster.client.submit(
        worker.group_size, replace(job, runs=[largest]), workers_per_host, pure=False
    )
    size = min(cluster.first_done([asked]).result(), -(-len(job.runs) // len(workers_per_host)))
    return (range(at, min(at + size, len(job.runs))) for at in range(0, len(job.runs), size))


def _verified(job: Job, number: int, found: RunOutcome) -> RunOutcome:
    """The result, or an error text if its worker had another version or other settings."""
    if not isinstance(found, Result):
        return found
    if found.version != VERSION:
        return f"its worker has version {found.version}, and this is {VERSION}"
    day, _, policy = job.runs[number]
    ours, theirs = (
        {**settings["parameters"], **settings, "parameters": None}
        for settings in (job.options.with_policy(policy).record(day, job.method), found.settings)
    )
    for name in (name for name in ours | theirs if ours.get(name) != theirs.get(name)):
        return f"its worker ran it with {name}={theirs.get(name)}, where we have {ours.get(name)}"
    return found


@contextmanager
def _as_run_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, DeviceError):
        raise
    except Exception as error:  # a lost scheduler, or a worker that lacks this package
        raise RunError(f"the cluster failed: {type(error).__name__}: {error}") from None
