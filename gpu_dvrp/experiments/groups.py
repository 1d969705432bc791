"""Run many days on one device, in groups that share their launches."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cuda_kernels.papers.swarm import remember
from cuda_kernels.runtime.backend import Backend, DeviceError, log
from cuda_kernels.runtime.cuda_errors import device_errors
from gpu_dvrp.device.backends import (
    NO_WORK,
    Work,
    choose_backend,
    fall_back,
    require_backend,
    run_or_fall_back,
    suited_to,
)
from gpu_dvrp.experiments.identity import Hardware
from gpu_dvrp.methods import method_named
from gpu_dvrp.methods.own import ChosenMethod
from gpu_dvrp.methods.own.memory import SharedMemoryError
from gpu_dvrp.methods.own.source_code import place_of
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.simulation.totals import RunTotals
from gpu_dvrp.solving import solve_together, totals_together
from gpu_dvrp.solving.group import Run
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import MOST_DAYS, work_of

DAYS_PER_TEAM = 4  # of the device's width; more would gain nothing and lose more in a crash
GROUP_SECONDS = 2  # but quick days go in larger groups, which share the host's work for a slice
WORDS_AN_ORDER = 10  # of a team's scratch memory, roughly
OWN_DAYS, OWN_BYTES = 256, 128  # for a user's method: days at a time, and bytes a pair of orders


RunOutcome = Result | RunTotals | str  # the text says why a run failed


@dataclass(frozen=True)
class Job:
    """The runs of one method. It holds its instances whole, so a worker needs no files."""

    method: ChosenMethod
    options: Options
    runs: Sequence[Run]
    backend: str = "auto"
    threads: int | None = None
    group_size: int | None = None
    work: Work = NO_WORK  # of the whole batch, of which a worker gets a part
    memory: int | None = None  # the bytes that a worker may use
    totals_only: bool = False  # no Result is wanted
    pickled_method: bytes | None = None  # a user's own, on its way to a worker

    def device(self) -> Backend:
        return choose_backend(self.backend, self.threads, self.work)

    def hardware(self) -> Hardware:
        """What the runs will be made on. A GPU is tried first, since it may give way to the CPU."""
        asked = require_backend(self.backend, self.threads)
        backend = asked or suited_to(self.work, self.threads).backend
        return run_or_fall_back(backend, self.backend, self.threads, _tried_hardware)


def _tried_hardware(backend: Backend) -> Hardware:
    if backend.name == "cuda":
        backend.prepare(remember)  # any kernel would do, and this one is quick to build
    return Hardware(backend.name, backend.processors)


def days_per_group(job: Job, instance: Instance, backend: Backend) -> int:
    """How many days as large as this one advance together."""
    if job.options.time_limit is not None:
        return 1  # each has the whole device for its time, as in `solve`
    free = backend.free_bytes()
    if job.memory and backend.name == "cpu":
        free = min(free, job.memory // 2)  # Dask pauses a worker well before its limit
    if not isinstance(job.method, str):
        fitting = free // 2 // (OWN_BYTES * (len(instance.orders) + 1) ** 2)
        return job.group_size or max(min(fitting, OWN_DAYS), 1)
    method = method_named(job.method)(backend, job.options.parameters_of(job.method))
    in_memory = free // 2 // method.footprint(len(instance.orders) + 1)
    width = backend.width(method.kernels[0], WORDS_AN_ORDER * (len(instance.orders) + 1))
    day = work_of([instance], job.method, job.options, job.threads).seconds
    wanted = max(DAYS_PER_TEAM * width, int(GROUP_SECONDS * backend.processors / day))
    return job.group_size or max(min(in_memory, wanted, MOST_DAYS), 1)


def run_job(job: Job, backend: Backend | None = None) -> Iterator[tuple[int, RunOutcome]]:
    """Each run's index with its result, or with why it failed, as it ends.

    A GPU that fails is no fault of a run: the rest go to the CPU, or a DeviceError ends the job.
    """
    backend, unfinished = backend or job.device(), set(range(len(job.runs)))
    try:
        with backend.activated():
            for k, outcome in _run_in_groups(job, sorted(unfinished), backend):
                unfinished.remove(k)
                yield k, outcome
    except DeviceError as error:
        backend = fall_back(backend, job.backend, job.threads, error)
    yield from _run_in_groups(job, sorted(unfinished), backend)


def _run_in_groups(
    job: Job, indices: Iterable[int], backend: Backend
) -> Iterator[tuple[int, RunOutcome]]:
    waiting = deque(sorted(indices, key=lambda k: -len(job.runs[k][0].orders)))
    ceiling = len(waiting)
    suspects = 0  # so many runs go one by one after a failure, to find whose it was
    while waiting:
        size = (
            1 if suspects else min(days_per_group(job, job.runs[waiting[0]][0], backend), ceiling)
        )
        group = [waiting.popleft() for _ in range(min(size, len(waiting)))]
        unfinished, suspects = list(group), max(suspects - 1, 0)
        try:
            runs = [job.runs[k] for k in group]
            with device_errors():
                play = totals_together if job.totals_only else solve_together
                for k, result in play(runs, job.method, job.options, backend):
                    unfinished.remove(group[k])
                    yield group[k], result
        except DeviceError:
            raise
        except Exception as error:  # whatever went wrong in one run, the others must finish
            if len(group) == 1:
                yield group[0], _failure(error, job.method)
                continue
            waiting.extendleft(reversed(unfinished))
            if isinstance(error, MemoryError):  # CuPy's is one too
                ceiling = len(group) // 2
                log.info("Out of memory; going on with %d days at a time", ceiling)
            elif isinstance(error, SharedMemoryError):
                ceiling = 1
                log.warning("%s", error)
            else:
                suspects = len(unfinished)


def _failure(error: Exception, method: ChosenMethod) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    place = None if isinstance(method, str) else place_of(error, method.target)
    return f"{type(error).__name__}: {error}" + (f" ({place})" if place else "")
