"""Commands on one day: solve, check and demo."""

from typing import Any

import click

import gpu_dvrp
from gpu_dvrp.cli import options
from gpu_dvrp.cli.terminal import progress_bar
from gpu_dvrp.formats.demo import demo_day
from gpu_dvrp.model.files import blame
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.views import outputs
from gpu_dvrp.views.pictures import VIEWS

LISTED = 20  # rejections or faults, before the rest is only counted


@click.command()
@click.argument("file")
@options.together(
    options.method, options.device, options.seed, options.search, options.day, options.reading
)
@click.option("--out", metavar="FILE", help="The result: .json, .sol, .csv, .xlsx or .geojson.")
def solve(file: str, out: str | None, **choices: Any) -> None:
    """Run the day in FILE."""
    reading = options.take_reading(choices)
    outputs.require_distinct(out, file, *reading.values())
    _solve(gpu_dvrp.read(file, **reading), out, choices)


@click.command()
@options.together(options.method, options.device, options.seed)
@click.option("--out", metavar="FILE", help="Where to write the result.")
def demo(out: str | None, **choices: Any) -> None:
    """Run a bundled day of 80 orders."""
    _solve(demo_day(), out, choices)


@click.command()
@click.argument("file")
@click.argument("result_file", metavar="RESULT")
@options.together(options.rounding, options.reading)
def check(file: str, result_file: str, round: str | None, **choices: Any) -> int:
    """Verify a .json or .sol RESULT against the day in FILE."""
    instance, result = outputs.load(file, result_file, round, options.take_reading(choices))
    with blame(result_file):
        faults = gpu_dvrp.check(instance, result)
    _list(faults)
    if not faults:
        click.echo(f"valid: distance {result.distance:.2f}, {len(result.rejected)} rejected")
    return int(bool(faults))


@click.command()
@click.argument("file")
@click.argument("result_file", metavar="RESULT")
@click.option("--out", required=True, metavar="FILE", help=".png, .svg or .pdf; .html replays.")
@click.option("--view", type=click.Choice(VIEWS), default="all", show_default=True)
@options.together(options.rounding, options.reading)
def plot(
    file: str, result_file: str, out: str, view: str, round: str | None, **choices: Any
) -> None:
    """Draw a RESULT of the day in FILE."""
    instance, result = outputs.load(file, result_file, round, options.take_reading(choices))
    gpu_dvrp.plot(instance, result, out, view=view)


def _solve(instance: Instance, out: str | None, choices: dict[str, Any]) -> None:
    if out is not None:
        outputs.require_savable(instance, out)
    with progress_bar(instance.name) as progress:
        result = gpu_dvrp.solve(instance, progress=progress, **choices)
    click.echo(result.summary())
    _list([f"rejected order {entry.order}: {entry.reason}" for entry in result.rejected])
    if out is not None:
        outputs.save(instance, result, out)


def _list(lines: list[str]) -> None:
    for line in lines[:LISTED]:
        click.echo(line)
    if len(lines) > LISTED:
        click.echo(f"and {len(lines) - LISTED} more")
