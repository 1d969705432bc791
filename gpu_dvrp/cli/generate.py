"""Commands that make days."""

from pathlib import Path
from typing import Any

import click

import gpu_dvrp
from gpu_dvrp.cli import options
from gpu_dvrp.experiments import generators
from gpu_dvrp.formats import native
from gpu_dvrp.formats.benchmarks import solomon
from gpu_dvrp.model.files import require_writable, write_atomically
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.views import outputs

common = options.together(
    click.option("--degree", default=0.5, show_default=True, help="Share of orders revealed late."),
    options.seed,
    click.option("--out", required=True, metavar="FILE"),
)
reveals = click.option(
    "--reveals", type=click.Choice(generators.REVEALS), default="uniform", show_default=True
)
revealing = options.together(
    reveals,
    click.option(
        "--horizon", default=0.5, show_default=True, help="Share of the day with reveals."
    ),
)
layout = click.option(
    "--layout", type=click.Choice(generators.LAYOUTS), default="uniform", show_default=True
)


@click.group()
def generate() -> None:
    """Write a seeded day that `solve` reads.

    The file is in Solomon's format with reveal times, or in JSON if its name ends in .json or the
    day needs more than that format holds.
    """


@generate.command()
@click.argument("file")
@options.together(revealing, common)
def dynamic(file: str, out: str, **choices: Any) -> None:
    """Make the static day in FILE dynamic."""
    outputs.require_distinct(out, file)
    _write(generators.make_dynamic(gpu_dvrp.read(file), **choices), out)


@generate.command()
@click.argument("file")
@common
def lackner(file: str, out: str, **choices: Any) -> None:
    """Reveal orders of the time-window day in FILE while they can still be reached."""
    outputs.require_distinct(out, file)
    _write(generators.lackner_day(gpu_dvrp.read(file), **choices), out)


@generate.command()
@click.argument("file")
@click.option(
    "--fixed-cost",
    default=generators.CHEN_FIXED_COST,
    show_default=True,
    help="For vehicles that have none.",
)
@common
def chen(file: str, out: str, **choices: Any) -> None:
    """Reveal orders of FILE before their windows open, and price vehicles, after Chen et al."""
    outputs.require_distinct(out, file)
    _write(generators.chen_day(gpu_dvrp.read(file), **choices), out)


@generate.command()
@click.argument("file", required=False)
@click.option("--orders", type=click.IntRange(min=1), help="Of a new day, in place of FILE.")
@options.together(layout, reveals, common)
def jia(file: str | None, orders: int | None, layout: str, out: str, **choices: Any) -> None:
    """Make the day in FILE, or a new one, dynamic by the recipe of Jia et al."""
    if file and not orders:
        outputs.require_distinct(out, file)
        day = gpu_dvrp.read(file)
    elif orders and not file:
        day = generators.random_day(orders, layout, choices["seed"])
    else:
        raise click.UsageError("give either FILE or --orders")
    _write(generators.jia_day(day, **choices), out)


@generate.command()
@click.option("--orders", type=click.IntRange(min=1), required=True)
@layout
@click.option("--service", default=0.0, help="At each order; the map's side takes 100.")
@click.option(
    "--stops",
    type=click.IntRange(1, 10**5),
    default=12,
    show_default=True,
    help="Orders that fill a vehicle.",
)
@options.together(revealing, common)
def random(orders: int, layout: str, stops: int, service: float, out: str, **choices: Any) -> None:
    """Make a new day of any size."""
    day = generators.random_day(orders, layout, choices["seed"], stops, service)
    _write(generators.make_dynamic(day, **choices), out)


def _write(instance: Instance, out: str) -> None:
    require_writable(out)
    text = None if Path(out).suffix.lower() == ".json" else solomon.render(instance)
    write_atomically(out, text or native.render(instance))
    late = sum(order.reveal > instance.start for order in instance.orders)
    click.echo(f"{out}: {len(instance.orders)} orders, {late} revealed during the day")
