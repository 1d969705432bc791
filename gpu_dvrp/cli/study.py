"""Commands on many days: batch and report."""

from pathlib import Path
from statistics import fmean
from typing import Any

import click

import gpu_dvrp
from gpu_dvrp.cli import options
from gpu_dvrp.cli.terminal import print_table, progress_bar
from gpu_dvrp.experiments.report import TABLES, Report, tables_of
from gpu_dvrp.formats.benchmarks.reference import read_reference
from gpu_dvrp.methods import DEFAULT
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import log, require_writable, write_atomically
from gpu_dvrp.views import tables
from gpu_dvrp.views.box_plot import box_plot
from gpu_dvrp.views.figures import require_picture, save_figure
from gpu_dvrp.views.study_plots import NO_TRACES, convergence_plot, dynamism_plot

# The tables that each plot is drawn from.
VIEWS = {"gaps": ("runs", "summary"), "convergence": ("traces", "runs"), "dynamism": ("runs",)}
NEEDS = {
    "tests": "two methods that ran the same days",
    "ranks": "three methods that ran the same days",
}


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--method",
    "methods",
    metavar="NAME",
    multiple=True,
    default=[DEFAULT],
    help=options.METHOD_HELP,
)
@click.option("--seeds", type=int, default=1, show_default=True, help="How many, from --seed on.")
@click.option("--out", required=True, metavar="DIR")
@click.option("--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler.")
@click.option("--group-size", type=int, help="Days that share launches.  [default: what fits]")
@click.option("--redo-old", is_flag=True, help="Run again what an older version or code made.")
@options.together(options.device, options.seed, options.search)
@options.together(options.evaluations, options.trace, options.day, options.reading)
def batch(files: tuple[str, ...], out: str, **choices: Any) -> int:
    """Run each FILE with each method and seed; the same command resumes.

    --set sisr.iterations=500 is for one method, and --set hot=0.5,1.5 makes a grid.
    """
    choices["read_options"] = options.take_reading(choices)
    with progress_bar("runs", lines_in_a_pipe=True) as progress:

        def tell(done: int, total: int) -> None:
            progress(done / max(total, 1), f"{done} of {total} runs")

        outcome = gpu_dvrp.batch(files, out, progress=tell, **choices)
    for message in (*outcome.refused, *outcome.failed):
        click.echo(f"Error: {message}", err=True)
    click.echo(
        f"{outcome.ran} runs done, {outcome.skipped} done before, {len(outcome.failed)} failed,"
        f" {len(outcome.refused)} inputs refused"
    )
    return 2 if outcome.refused else int(bool(outcome.failed))


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--table",
    "names",
    type=click.Choice(TABLES),
    multiple=True,
    help="[default: summary, tests, ranks]",
)
@click.option(
    "--format", "style", type=click.Choice(["table", *tables.FORMATS]), help="[default: by --out]"
)
@click.option("--reference", metavar="FILE", help="A table of distances by instance, for gaps.")
@click.option("--reference-column", metavar="NAME", help="[default: the second]")
@click.option("--out", metavar="FILE", help="Ending in .csv, .md or .tex.")
@click.option("--plot", metavar="FILE", help="A picture: .png, .svg or .pdf.")
@click.option("--view", type=click.Choice(list(VIEWS)), help="What --plot shows.  [default: gaps]")
@options.device
def report(
    folder: str,
    names: tuple[str, ...],
    style: str | None,
    reference: str | None,
    reference_column: str | None,
    out: str | None,
    plot: str | None,
    view: str | None,
    **device: Any,
) -> None:
    """Summarise and compare the runs in DIR."""
    style = style or tables.SUFFIXES.get(Path(out or "").suffix.lower(), "table")
    if out and style == "table":
        raise InputError("name a --format, or end --out in .csv, .md or .tex")
    if style == "csv" and len(names) > 1:
        raise InputError("a CSV file holds one --table")
    if view and not plot:
        raise InputError("--view says what --plot FILE shows, and there is no --plot")
    if out:
        require_writable(out)
    if plot:
        require_picture(plot)
    known = read_reference(reference, reference_column) if reference else None
    shown = names or (("summary",) if style == "csv" else ("summary", "tests", "ranks"))
    view = view or "gaps"
    made = tables_of(folder, [*shown, *(VIEWS[view] if plot else ())], known, **device)
    found = {name: made.tables[name] for name in shown if made.tables[name]}
    if "traces" in names and "traces" not in found:
        raise InputError(NO_TRACES)
    for name in (name for name in names if name in NEEDS and name not in found):
        log.warning("The table %s is empty, since it needs %s", name, NEEDS[name])
    text = "" if style == "table" else "\n".join(map(tables.FORMATS[style], found.values()))
    try:
        if out:
            write_atomically(out, text)
        if plot:
            save_figure(_figure(view, made), plot)
    finally:  # files first, since a closed pipe ends the command
        if style == "table":
            for name, records in found.items():
                _print(name, records)
        elif not out:
            click.echo(text, nl=False)


def _figure(view: str, made: Report) -> Any:
    rows = made.tables[VIEWS[view][0]]
    absent = {run["method"] for run in made.tables["runs"]} - {row["method"] for row in rows}
    if rows and absent:
        log.warning("The plot leaves out methods with no trace: %s", ", ".join(sorted(absent)))
    rows = [row | {"method": made.marks.title(row["method"])} for row in rows]
    if view == "gaps":
        return box_plot(rows, {r["instance"]: r.get("reference") for r in made.tables["summary"]})
    return convergence_plot(rows) if view == "convergence" else dynamism_plot(rows)


def _print(name: str, records: tables.Records) -> None:
    records = [{k: v for k, v in own.items() if k != "shorter"} for own in records]  # as `better`
    rows = ([tables.shown(value) for value in record.values()] for record in records)
    print_table(list(map(tables.heading, records[0])), rows, name)
    gaps = [record for record in records if name == "summary" and record.get("reference")]
    for method in dict.fromkeys(record["method"] for record in gaps):
        own = [record["gap_percent"] for record in gaps if record["method"] == method]
        click.echo(f"{method}: mean gap {fmean(own):+.2f}% over {len(own)} instances")
    click.echo()
