from importlib import import_module
from pathlib import Path

import click

from bench import common
from bench.papers.study import Study

SEEDS = {"jia": 30, "chen": 10, "khouadjia": 30, "okulewicz": 30, "zhang": 10}


@click.command()
@click.argument("paper", type=click.Choice(list(SEEDS)))
@click.argument("parts", nargs=-1)
@common.shared_option
@click.option("--seeds", type=click.IntRange(min=1), help="[default: the paper's]")
@click.option("--out", default="build/papers", type=Path, show_default=True, help="To resume from.")
def main(paper, parts, shared, seeds, out):
    """Print a paper's tables, or some PARTS, and whether each of its claims holds here."""
    module = import_module(f"bench.papers.{paper}")
    known = {part.__name__: part for part in module.PARTS}
    extras = {part.__name__: part for part in getattr(module, "ON_REQUEST", ())}
    if strangers := set(parts) - {*known, *extras}:
        raise click.UsageError(f"{min(strangers)} is not one of {', '.join(known | extras)}")
    study = Study(shared, out / paper, seeds or SEEDS[paper])
    claims = [found for name in parts or known for found in (known | extras)[name](study)]
    common.show(
        claims, f"{paper}: findings, with {study.seeds} of the paper's {SEEDS[paper]} seeds"
    )


main()
