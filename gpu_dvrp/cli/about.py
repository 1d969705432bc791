"""Commands that describe the installation: doctor and methods."""

from dataclasses import fields

import click

from gpu_dvrp.cli.doctor import examine
from gpu_dvrp.methods import DEFAULT, METHODS
from gpu_dvrp.methods.constraints import CONSTRAINTS


@click.command()
def doctor() -> int:
    """Write a report to paste into a bug report; on a GPU, with its results and speed."""
    return 0 if examine(click.echo) else 1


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
