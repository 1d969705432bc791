"""Commands on the installation: doctor, compile and methods."""

from dataclasses import fields

import click

from cuda_kernels.runtime.backend import log
from cuda_kernels.runtime.code_cache import writable_folder
from gpu_dvrp.cli.doctor import examine
from gpu_dvrp.cli.terminal import progress_bar
from gpu_dvrp.device.backends import BACKENDS, cpu_backend, find_cuda, require_backend
from gpu_dvrp.methods import DEFAULT, METHODS
from gpu_dvrp.methods.constraints import CONSTRAINTS
from gpu_dvrp.model.errors import RunError
from gpu_dvrp.solving.compiling import KERNELS, compile_ahead


@click.command()
def doctor() -> int:
    """Write a report to paste into a bug report; on a GPU, with its results and speed.

    The speeds are stored in your cache folder, and `--backend auto` then goes by them.
    """
    return 0 if examine(click.echo) else 1


@click.command("compile")
@click.option(
    "--backend",
    type=click.Choice(BACKENDS),
    default="auto",
    show_default=True,
    help="auto is the CPU, and also the GPU if there is one.",
)
@click.option("--threads", type=int, help="Kernels compiled at a time.  [default: all cores]")
def compile_kernels(backend: str, threads: int | None) -> None:
    """Compile every kernel now, so that no later run has to."""
    require_backend(backend, threads)
    backends = [backend] if backend != "auto" else ["cpu"]
    if backend == "auto" and not isinstance(find_cuda(), str):
        backends.append("cuda")
    jobs = [(name, kernel) for name in backends for kernel in KERNELS]  # a GPU may fail
    with progress_bar("kernels") as progress:
        done = compile_ahead(jobs, cpu_backend(threads).processors)
        for number, (name, kernel) in enumerate(done, 1):
            log.info("%d of %d: %s for %s", number, len(jobs), kernel, name)
            progress(number / len(jobs))
    if not (folder := writable_folder()):
        raise RunError("no folder can hold the kernels; set NUMBA_CACHE_DIR to a writable one")
    click.echo(f"{len(KERNELS)} kernels are ready for {' and '.join(backends)}, in {folder}")


@click.command()
def methods() -> None:
    """List the methods, their parameters and the constraints that they support."""
    for name, method in METHODS.items():
        summary = (method.__doc__ or "").partition("\n")[0]
        click.echo(f"{name} (default): {summary}" if name == DEFAULT else f"{name}: {summary}")
        click.echo(f"  supports: {', '.join(c for c in CONSTRAINTS if c in method.supports)}")
        if refused := [c for c in CONSTRAINTS if c not in method.supports]:
            click.echo(f"  refuses: {', '.join(refused)}")
        for field in fields(method.defaults):
            setting = f"{field.name}={str(field.default).lower()}"
            click.echo(f"  --set {setting:<22} {field.metadata['meaning']}")
        click.echo()
