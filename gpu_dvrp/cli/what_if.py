"""The command for what-if questions: simulate."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

import gpu_dvrp
from gpu_dvrp.cli import options
from gpu_dvrp.cli.terminal import print_table, progress_bar
from gpu_dvrp.experiments.what_if import what_if
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log, require_writable, write_atomically
from gpu_dvrp.solving.options import Options
from gpu_dvrp.views import tables
from gpu_dvrp.views.figures import require_picture, save_figure
from gpu_dvrp.views.what_if_plot import what_if_plot
from gpu_dvrp.views.what_if_table import notes, numeric_records, readable_records

PLAYING = ("method", "seeds", "backend", "threads", "scheduler", "history")


def _variations(
    context: click.Context, option: click.Parameter, given: Sequence[str]
) -> dict[str, list[str]]:
    varied: dict[str, list[str]] = {}
    for text in given:
        name, _, listed = (part.strip() for part in text.rpartition("="))
        values = [value.strip() for value in listed.split(",")]
        if not (name and all(values)):
            raise click.BadParameter(f"expected {option.metavar}, not {text!r}")
        if name in varied:
            raise click.BadParameter(f"{name} is varied twice")
        if len(set(values)) < len(values):
            raise click.BadParameter(f"{text!r} repeats a value")
        varied[name] = values
    return varied


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--vary",
    "varied",
    multiple=True,
    metavar="NAME=V1,V2,...",
    callback=_variations,
    help="A vehicle's [TYPE.]FIELD, a policy's number, slices or travel_noise. Repeats.",
)
@click.option(
    "--seeds", type=int, default=1, show_default=True, help="Runs of each day and choice."
)
@click.option("--out", metavar="FILE", help="The table: .csv or .md.")
@click.option("--plot", metavar="FILE", help="A picture: .png, .svg or .pdf.")
@click.option("--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler.")
@options.together(options.method, options.device, options.search)
@options.together(options.evaluations, options.day, options.reading)
def simulate(
    files: tuple[str, ...],
    varied: dict[str, list[str]],
    out: str | None,
    plot: str | None,
    **choices: Any,
) -> None:
    """Compare fleets, policies or slices on the same days, one in each FILE."""
    suffix = Path(out or "").suffix.lower()
    if out is not None:
        if suffix not in (".csv", ".md"):
            raise InputError("a table's name ends in .csv or .md", file=out)
        if Path(out).resolve() in _inputs(files, choices):
            raise InputError("this is an input, and the table would replace it", file=out)
        require_writable(out)
    if plot is not None:
        require_picture(plot)
    reading = options.take_reading(choices)
    playing = {name: choices.pop(name) for name in PLAYING}
    chosen = Options(**choices)
    with _each_notice_once(), progress_bar("runs", lines_in_a_pipe=True) as bar:
        days = [gpu_dvrp.read(file, **reading) for file in files]
        summaries = what_if(
            days, varied, chosen, progress=lambda share: bar(share, "playing days"), **playing
        )

    records, remarks = readable_records(summaries), notes(summaries, len(days), playing["seeds"])
    try:
        if out and suffix == ".csv":
            write_atomically(out, tables.as_csv(numeric_records(summaries)))
        elif out:
            write_atomically(out, "\n".join([tables.as_markdown(records), *remarks, ""]))
        if plot:
            save_figure(what_if_plot(summaries, len(days), playing["seeds"]), plot)
    finally:  # neither a full disk nor a closed pipe loses the findings
        header = [name.split()[-1] if name.endswith(" change") else name for name in records[0]]
        print_table(header, (list(record.values()) for record in records))
        click.echo("\n".join(["", *remarks]))


@contextmanager
def _each_notice_once() -> Iterator[None]:
    """Show a notice only for the first of the many days that give it."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        is_repeat = record.getMessage() in seen and not hasattr(record, "compiling")
        seen.add(record.getMessage())
        return not is_repeat

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def _inputs(files: Sequence[str], choices: dict[str, Any]) -> set[Path]:
    named = (choices[name] for name in ("vehicles", "depots", "distances", "durations"))
    return {Path(file).resolve() for file in (*files, *choices["history"], *named) if file}
