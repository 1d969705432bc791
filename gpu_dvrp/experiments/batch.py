"""Instances times methods times seeds, resumable."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from gpu_dvrp.device.backends import require_backend
from gpu_dvrp.experiments.cluster import connect, run_on_cluster
from gpu_dvrp.experiments.folder import Folder, is_done
from gpu_dvrp.experiments.groups import Job, run_job
from gpu_dvrp.formats import read
from gpu_dvrp.methods import DEFAULT, method_named
from gpu_dvrp.model.errors import InputError, RunError
from gpu_dvrp.model.files import PathLike, blame
from gpu_dvrp.model.instance import Instance, is_whole
from gpu_dvrp.solving.options import Options
from gpu_dvrp.solving.workload import work_of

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
    methods: Sequence[str] = (DEFAULT,),
    seeds: int = 1,
    seed: int = 1,
    backend: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    group_size: int | None = None,
    read_options: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> BatchOutcome:
    """Write to `out` each run that it lacks, for `seeds` seeds from `seed` on.

    `options` are those of `solve`. A parameter goes to each method that has it, or as
    `method.name` to that one. `progress` is told the runs done and their total.
    """
    if not (is_whole(seeds, 1) and seeds <= MOST_SEEDS and is_whole(seed, 0)):
        raise InputError(f"seeds must be from 1 to {MOST_SEEDS}, starting at 0 or more")
    if group_size is not None and not is_whole(group_size, 1):
        raise InputError(f"the group size must be 1 or more, not {group_size!r}")
    chosen = _options_by_method([methods] if isinstance(methods, str) else methods, options)
    if not scheduler:
        require_backend(backend, threads)
    folder = Folder(out)
    folder.create()

    wanted: dict[str, dict[Path, tuple[Instance, int]]] = {method: {} for method in chosen}
    refused: list[str] = []
    for given in instances:
        try:
            instance = given if isinstance(given, Instance) else read(given, **read_options or {})
        except InputError as error:
            refused.append(str(error))
            continue
        folder.keep(instance)
        for method, own in chosen.items():
            try:
                with blame(instance.name if given is instance else given):
                    settings = own.record(instance, method)
            except InputError as error:
                refused.append(str(error))
                continue
            for number in range(seed, seed + seeds):
                path = folder.run_path(instance.name, method, number, settings)
                wanted[method][path] = instance, number

    missing = {m: [path for path in paths if not is_done(path)] for m, paths in wanted.items()}
    total = sum(map(len, wanted.values()))
    skipped, ran, failed = total - sum(map(len, missing.values())), 0, []
    tell = progress or (lambda done, total: None)
    tell(skipped, total)
    with connect(scheduler) if scheduler else nullcontext() as client:
        for method, paths in missing.items():
            if not paths:
                continue
            runs = [wanted[method][path] for path in paths]
            work = work_of([instance for instance, _ in runs], method, chosen[method], threads)
            job = Job(
                method=method,
                options=chosen[method],
                runs=runs,
                backend=backend,
                threads=threads,
                group_size=group_size,
                work=work,
            )
            for k, result in run_on_cluster(job, client) if client else run_job(job):
                if isinstance(result, str):
                    failed.append(f"{runs[k][0].name}, {method}, seed {runs[k][1]}: {result}")
                else:
                    try:
                        result.write(paths[k])
                    except OSError as error:
                        raise RunError(
                            f"{paths[k]} cannot be written: {error.strerror}. Finished runs are"
                            " kept, and the same command does the rest"
                        ) from None
                    ran += 1
                tell(skipped + ran + len(failed), total)
    return BatchOutcome(ran=ran, skipped=skipped, refused=tuple(refused), failed=tuple(failed))


def _options_by_method(methods: Sequence[str], options: dict[str, Any]) -> dict[str, Options]:
    given: dict[str, dict[str, Any]] = {method: {} for method in methods}
    has = {method: {f.name for f in fields(method_named(method).defaults)} for method in methods}
    for key, value in (options.get("parameters") or {}).items():
        method, _, name = key.rpartition(".")
        takers = [
            m for m in methods if m == method or (not method and name.replace("-", "_") in has[m])
        ]
        if not takers:
            raise InputError(f"none of {', '.join(methods)} has a parameter {key}")
        for taker in takers:
            given[taker][name] = value
    chosen = {method: replace(Options(**options), parameters=own) for method, own in given.items()}
    for method, own in chosen.items():
        own.parameters_of(method)
    return chosen
