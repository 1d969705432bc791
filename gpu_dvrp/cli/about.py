"""Commands that describe the installation: doctor and methods."""

from dataclasses import fields

import click

from gpu_dvrp.backends import HOW_TO_GET_CUDA, choose_backend, find_cuda
from gpu_dvrp.cli.terminal import print_table
from gpu_dvrp.doctor import compare_kernels, versions
from gpu_dvrp.methods import DEFAULT, METHODS
from gpu_dvrp.methods.constraints import CONSTRAINTS


@click.command()
def doctor() -> int:
    """List versions and devices; on a GPU, compare every kernel with the CPU."""
    print_table(["package", "version"], versions().items())
    click.echo(f"\n{choose_backend('cpu').description}")
    cuda = find_cuda()
    if isinstance(cuda, str):
        click.echo(f"CUDA cannot be used ({cuda}). {HOW_TO_GET_CUDA}")
        return 0
    from cuda_kernels.cuda import devices

    for number, device in enumerate(devices()):
        click.echo(f"GPU {number}: {device['name'].decode()}")
    tallies = compare_kernels(cuda)
    rows = [
        (
            name,
            str(tally.launches),
            f"{tally.mismatches} DIFFER" if tally.mismatches else "same",
            f"{tally.cpu_seconds / tally.other_seconds:.2f}",
        )
        for name, tally in tallies.items()
    ]
    print_table(["kernel", "launches", "bits", "CPU time / GPU time"], rows, cuda.description)
    return int(any(tally.mismatches for tally in tallies.values()))


@click.command()
def methods() -> None:
    """List the methods, their parameters and the constraints that they support."""
    for name, method in METHODS.items():
        summary = (method.__doc__ or "").partition("\n")[0]
        click.echo(f"{name}{' (default)' * (name == DEFAULT)}: {summary}")
        click.echo(f"  supports: {', '.join(c for c in CONSTRAINTS if c in method.supports)}")
        if refused := [c for c in CONSTRAINTS if c not in method.supports]:
            click.echo(f"  refuses: {', '.join(refused)}")
        for field in fields(method.defaults):
            setting = f"{field.name}={str(field.default).lower()}"
            click.echo(f"  --set {setting:<22} {field.metadata['meaning']}")
        click.echo()
