"""Commands on one day: solve, inspect, check, plot and demo."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import fields
from typing import Any

import click

import gpu_dvrp
from gpu_dvrp.cli import options
from gpu_dvrp.cli.demo import DEFAULT_PORT, serve_demo
from gpu_dvrp.cli.interrupts import INTERRUPTED, interrupt_stops_search
from gpu_dvrp.cli.saving import saving
from gpu_dvrp.cli.terminal import notices_as_output, progress_bar
from gpu_dvrp.formats.benchmarks import solution
from gpu_dvrp.formats.demo import demo_day
from gpu_dvrp.formats.tables.mapping import saved
from gpu_dvrp.live.journal.restoring import day_in_journal
from gpu_dvrp.model.adjusted import with_rounding, with_settings
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import blame, log, read_text, write_atomically
from gpu_dvrp.model.instance import Instance
from gpu_dvrp.model.result import Result
from gpu_dvrp.model.travel import ROUNDINGS
from gpu_dvrp.solving.choice import chosen
from gpu_dvrp.solving.options import Options
from gpu_dvrp.views import outputs, overview
from gpu_dvrp.views.notices import warn_of_unlimited_balance
from gpu_dvrp.views.pictures import VIEWS
from gpu_dvrp.views.tables import printable


@click.command()
@click.argument("file")
@options.together(options.method, options.device, options.seed, options.search)
@options.together(options.evaluations, options.trace, options.day, options.reading)
@click.option(
    "--out", metavar="FILE", help="The result: .json, .sol, .vroom.json, .csv, .xlsx or .geojson."
)
def solve(file: str, out: str | None, **choices: Any) -> int:
    """Run the day in FILE."""
    reading = options.take_reading(choices)
    outputs.require_distinct(
        out, file, options.policy_file(), *reading.values(), *choices["history"]
    )
    return _solve(gpu_dvrp.read(file, **reading), out, choices)


@click.command()
@click.argument("file")
@options.together(options.method, options.device, options.seed, options.search)
@options.together(options.evaluations, options.trace, options.day, options.reading)
@click.option("--out", hidden=True)  # so that a line for `solve` serves as it is
@click.option("--save-mapping", metavar="FILE", help="Write each column's field and unit.")
def inspect(file: str, save_mapping: str | None, **choices: Any) -> None:
    """Show how the day in FILE is understood, without solving it."""
    reading = options.take_reading(choices)
    inputs = (value for name, value in reading.items() if name != "mapping")
    outputs.require_distinct(save_mapping, file, *inputs)
    with notices_as_output():
        instance = gpu_dvrp.read(file, **reading)
        given = Options(**{field.name: choices[field.name] for field in fields(Options)})
        method, own = chosen(choices["method"], given)
        instance = own.with_history(instance, choices["history"])
        warn_of_unlimited_balance([instance], own.balance)
    settings = own.record(instance, method)
    instance = with_settings(instance, settings)
    columns = instance._source.get("columns", [])
    lines = *saved.as_lines(columns), *overview.day_lines(instance)
    for line in (*lines, *_rules_in_force(instance, settings)):
        click.echo(printable(line))
    if save_mapping:
        if not columns:
            raise InputError("this is not a table, so it has no mapping to save", file=file)
        write_atomically(save_mapping, saved.render(columns))
        click.echo(printable(f"Saved the mapping; use it with --mapping {save_mapping}"))


@click.command()
@options.together(options.method, options.device, options.seed)
@click.option("--out", metavar="FILE", help="Where to write the result.")
@click.option("--serve", is_flag=True, help="Play a day on the board, with simulated drivers.")
@click.option(
    "--port", type=click.IntRange(0, 65535), help=f"With --serve.  [default: {DEFAULT_PORT}]"
)
@click.option("--roads", metavar="FILE", help="With --serve: an OpenStreetMap file to play on.")
def demo(out: str | None, serve: bool, port: int | None, roads: str | None, **choices: Any) -> int:
    """Run a bundled day of 80 orders, or with --serve, play a day on the board."""
    if serve and out:
        raise click.UsageError("--serve keeps no result, so it takes no --out")
    if serve:
        serve_demo(port, roads, choices)
        return 0
    if port is not None or roads:
        raise click.UsageError("--port and --roads need --serve")
    return _solve(demo_day(), out, choices)


@click.command()
@click.argument("file")
@click.argument("result_file", metavar="RESULT")
@options.together(options.rounding, options.balance, options.reading)
def check(file: str, result_file: str, round: str | None, balance: float, **choices: Any) -> int:
    """Verify a RESULT against the day in FILE: a .json or .sol file, or a stop list.

    For a live day, FILE is its journal.
    """
    instance, result = _load(file, result_file, round, balance, choices)
    with blame(result_file):
        violations = gpu_dvrp.check(instance, result)
    _list(violations)
    if _misstates_distance(violations) and "round" not in result.settings:
        _name_rounding(instance, read_text(result_file), result)
    if not violations:
        click.echo(overview.valid_line(instance, result))
    return int(bool(violations))


@click.command()
@click.argument("file")
@click.argument("result_file", metavar="RESULT")
@click.option("--out", required=True, metavar="FILE", help=".png, .svg or .pdf; .html replays.")
@click.option("--view", type=click.Choice(VIEWS), default="all", show_default=True)
@options.together(options.rounding, options.balance, options.reading)
def plot(
    file: str,
    result_file: str,
    out: str,
    view: str,
    round: str | None,
    balance: float,
    **choices: Any,
) -> None:
    """Draw a RESULT of the day in FILE. For a live day, FILE is its journal."""
    instance, result = _load(file, result_file, round, balance, choices)
    gpu_dvrp.plot(instance, result, out, view=view)


def _load(
    file: str, result_file: str, rounding: str | None, balance: float, choices: dict[str, Any]
) -> tuple[Instance, Result]:
    reading, day = options.take_reading(choices), day_in_journal(file)
    if day and reading:
        raise InputError(
            "a journal holds its own day, so it takes no options for tables", file=file
        )
    return outputs.load(file, result_file, rounding, reading, balance, day)


def _solve(instance: Instance, out: str | None, choices: dict[str, Any]) -> int:
    if out is not None:
        outputs.require_savable(instance, out)
    # Half of a dynamic day is no plan for it, so there Ctrl-C just aborts.
    is_static = choices.get("static") or not (choices.get("slices") or instance.slices)
    with (
        progress_bar(instance.name) as progress,
        interrupt_stops_search() if is_static else nullcontext(),
    ):
        result = gpu_dvrp.solve(instance, progress=progress, **choices)
    with saving(instance, result, out):
        for line in _rules_in_force(instance, result.settings):
            log.info("%s", line)
        if is_cut_short := "interrupted" in result.settings:
            log.warning("The search was cut short; this is its best plan so far")
        click.echo(printable(result.summary()))
        _list(overview.vehicle_lines(instance, result), 100)
        _list(
            overview.rejection_lines(
                list(result.rejected), len(instance.orders) + len(instance._set_aside)
            )
        )
    return INTERRUPTED if is_cut_short else 0


def _rules_in_force(instance: Instance, settings: Mapping[str, Any]) -> list[str]:
    lines = [f"Rounding: {settings['round']}; --round changes it"]
    if settings["slices"] and settings["commit"] == "late" and settings["loading"] == "depot":
        lines.append(
            "Trips wait at the depot for further orders as long as their windows and shifts allow,"
            " and leave at once if they have neither; --margin keeps time in hand"
        )
    elif settings["slices"] and settings["commit"] == "late" and instance.end < math.inf:
        lines.append(
            "Vehicles are held as long as they can be, for orders still to come;"
            " --static plans all at the start, and --commit eager sends them at once"
        )
    if numbers := settings.get("policy"):
        lines.append(f"Policy: {', '.join(f'{name} {own:g}' for name, own in numbers.items())}")
    return lines


def _name_rounding(instance: Instance, text: str, result: Result) -> None:
    """Suggest the rounding that a solution with none recorded may have been made with."""
    for name in (name for name in ROUNDINGS if name != instance.travel.rounding):
        other = with_rounding(instance, name)
        again = solution.parse(text, other) if not text.lstrip().startswith("{") else result
        if not _misstates_distance(gpu_dvrp.check(other, again)):
            used = instance.travel.rounding
            click.echo(f"the stated cost holds with --round {name}; this check had --round {used}")
            return


def _misstates_distance(violations: list[str]) -> bool:
    return any(violation.startswith(("the distance", "the cost")) for violation in violations)


def _list(lines: list[str], most: int = overview.LISTED) -> None:
    for line in lines[:most]:
        click.echo(printable(line))
    if len(lines) > most:
        click.echo(f"and {len(lines) - most} more")
