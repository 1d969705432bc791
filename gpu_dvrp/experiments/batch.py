"""Instances times methods times seeds, resumable."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

from cuda_kernels.runtime.backend import DeviceError
from gpu_dvrp.device.backends import Work, require_backend
from gpu_dvrp.experiments.cluster import connect, hardware_on_cluster, run_on_cluster
from gpu_dvrp.experiments.folder import (
    Folder,
    StoredRun,
    warn_of_changed_code,
    warn_of_mixed_versions,
)
from gpu_dvrp.experiments.grids import MethodVariant, variants_of
from gpu_dvrp.experiments.groups import Job, run_job
from gpu_dvrp.experiments.identity import identity
from gpu_dvrp.formats import read
from gpu_dvrp.formats.history import PastDays
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, blame
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.validation import is_whole
from gpu_dvrp.model.version import VERSION
from gpu_dvrp.simulation.snapshot import Method
from gpu_dvrp.solving.group import Run
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of
from gpu_dvrp.views.notices import warn_of_unlimited_balance

MOST_SEEDS = 100_000


@dataclass(frozen=True)
class BatchOutcome:
    ran: int
    skipped: int  # were done before
    refused: tuple[str, ...]  # bad inputs
    failed: tuple[str, ...]


def batch(
    instances: Iterable[PathLike | Instance],
    out: PathLike,
    *,
    methods: Sequence[str | Method] = (DEFAULT,),
    seeds: int = 1,
    seed: int = 1,
    backend: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    group_size: int | None = None,
    read_options: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
    redo_old: bool = False,
    history: PastDays = None,
    **options: Any,
) -> BatchOutcome:
    """Write to `out` each run that it lacks, for `seeds` seeds from `seed` on.

    `options` are those of `solve`. A parameter or a budget goes to each method that has it, or as
    `method.name` to that one, and a list of values makes a grid. `progress` is told the runs done
    and their total. With `redo_old`, the runs of another version or of a method's earlier code are
    done again, and their files set aside; with `trace`, so are those that have none.
    A GPU that fails raises DeviceError; the finished runs are kept, and the same call resumes.
    """
    if not (is_whole(seeds, 1) and seeds <= MOST_SEEDS and is_whole(seed, 0)):
        raise InputError(f"seeds must be from 1 to {MOST_SEEDS}, starting at 0 or more")
    if group_size is not None and not is_whole(group_size, 1):
        raise InputError(f"the group size must be 1 or more, not {group_size!r}")
    is_one = isinstance(methods, str) or not isinstance(methods, Iterable)
    variants = variants_of([methods] if is_one else methods, Options(**options))
    if not scheduler:
        require_backend(backend, threads)
    folder = Folder(out)
    folder.create()

    wanted, refused = _wanted(
        instances, read_options or {}, variants, range(seed, seed + seeds), folder, history
    )
    stored, tell = folder.runs(), progress or (lambda done, total: None)
    versions = Counter(run.version for runs in stored.values() for run in runs)
    total, ran, failed = sum(map(len, wanted)), 0, []
    with _saying_how_to_resume(out), connect(scheduler) if scheduler else nullcontext() as client:
        jobs = []
        for variant, runs in zip(variants, wanted, strict=True):
            if runs:  # the method may have refused every day
                job = Job(*variant, [], backend, threads, group_size)
                jobs.append(_missing(job, runs, stored, redo_old, client))
        skipped = total - sum(len(job.runs) for job, _ in jobs)
        tell(skipped, total)
        for job, outdated in (pair for pair in jobs if pair[0].runs):
            for k, result in run_on_cluster(job, client) if client else run_job(job):
                if not isinstance(result, Result):
                    day, number, _ = job.runs[k]
                    failed.append(f"{day.name}, {job.method}, seed {number}: {result}")
                else:
                    folder.store(result, replacing=outdated[k])
                    versions[result.version] += 1
                    versions.subtract(run.version for run in outdated[k])
                    ran += 1
                tell(skipped + ran + len(failed), total)
    warn_of_mixed_versions(versions.elements())
    return BatchOutcome(ran=ran, skipped=skipped, refused=tuple(refused), failed=tuple(failed))


@contextmanager
def _saying_how_to_resume(out: PathLike) -> Iterator[None]:
    try:
        yield
    except DeviceError as error:
        summary, *compiler_log = str(error).splitlines()
        summary += f". The finished runs are kept in {out}, and the same command resumes the batch"
        raise type(error)("\n".join([summary, *compiler_log])) from error


def _wanted(
    instances: Iterable[PathLike | Instance],
    read_options: Mapping[str, Any],
    variants: Sequence[MethodVariant],
    seeds: range,
    folder: Folder,
    history: PastDays,
) -> tuple[list[dict[str, Run]], list[str]]:
    """Each variant's runs by their identity, and why any input is refused."""
    wanted: list[dict[str, Run]] = [{} for _ in variants]
    shared = variants[0].options if variants else Options()
    refused: list[str] = []
    history = list(history) if isinstance(history, Iterator) else history  # each day reads it
    for given in instances:
        try:
            instance = given if isinstance(given, Instance) else read(given, **read_options)
            with blame(instance.name if given is instance else given):
                instance = shared.with_history(instance, history)
        except InputError as error:
            refused.append(str(error))
            continue
        folder.keep(instance)
        for (method, own), runs in zip(variants, wanted, strict=True):
            try:
                with blame(instance.name if given is instance else given):
                    settings = own.record(instance, method)
            except InputError as error:
                refused += [] if str(error) in refused else [str(error)]  # once for a whole grid
                continue
            for seed in seeds:
                runs[identity(instance.name, str(method), seed, settings)] = Run(instance, seed)
    days = (run.instance for runs in wanted for run in runs.values())
    warn_of_unlimited_balance(dict.fromkeys(days), shared.balance)
    return wanted, refused


def _missing(
    job: Job,
    runs: Mapping[str, Run],
    stored: Mapping[str, list[StoredRun]],
    redo: bool,
    client: Any,
) -> tuple[Job, list[list[StoredRun]]]:
    """The job with the runs that are still to do, and the files that each of them replaces."""

    def work(keys: Iterable[str]) -> Work:
        return work_of([runs[key][0] for key in keys], job.method, job.options, job.threads)

    def is_of_other_code(run: StoredRun) -> bool:
        code = None if isinstance(job.method, str) else job.method.code
        return bool(code and run.code and code != run.code)

    def is_outdated(run: StoredRun) -> bool:
        is_old = run.version != VERSION or is_of_other_code(run)
        return (redo and is_old) or (job.options.trace and not run.has_trace)

    done, timed = {key: stored.get(key, []) for key in runs}, job.options.time_limit is not None
    if timed:  # the hardware is part of such a run, so what is done must not sway its choice
        job = replace(job, work=work(runs))
        here = hardware_on_cluster(job, client) if client else [job.hardware()]
        done = {key: [r for r in found if r.ran_on(here)] for key, found in done.items()}
    keys = [key for key in runs if all(map(is_outdated, done[key]))]
    if any(is_of_other_code(run) for key in done.keys() - keys for run in done[key]):
        warn_of_changed_code(str(job.method))
    if keys and not timed:
        job = replace(job, work=work(keys))
    return replace(job, runs=[runs[key] for key in keys]), [done[key] for key in keys]
