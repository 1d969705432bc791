"""The tune command."""

from typing import Any

import click

import gpu_dvrp
from gpu_dvrp.cli import options
from gpu_dvrp.cli.terminal import progress_bar
from gpu_dvrp.experiments.tuning import SECONDS, run_tuning
from gpu_dvrp.model.files import require_writable
from gpu_dvrp.views import outputs
from gpu_dvrp.views.notices import warn_of_unlimited_balance


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--out", required=True, metavar="FILE", help="The policy, as JSON.")
@click.option("--time-limit", default=SECONDS, show_default=True, metavar="SECONDS", help="In all.")
@options.together(options.method, options.device, options.seed, options.decisions)
@options.together(options.evaluations, options.day, options.reading)
def tune(files: tuple[str, ...], out: str, **choices: Any) -> None:
    """Choose a policy by playing the past days in the FILEs under many."""
    reading = options.take_reading(choices)
    outputs.require_distinct(out, *files, *reading.values(), *choices["history"])
    require_writable(out)
    days = [gpu_dvrp.read(file, **reading) for file in files]
    warn_of_unlimited_balance(days, choices["balance"])
    with progress_bar("tuning") as progress:
        found = run_tuning(days, progress=progress, **choices)
    for line in found.lines:
        click.echo(line)
    found.policy.write(out)
