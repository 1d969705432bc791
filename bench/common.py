"""What the benchmarks share: the data folder, the referee and Markdown output."""

import csv
import re
import runpy
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from statistics import fmean

import click

from gpu_dvrp.views.tables import as_markdown

shared_option = click.option(
    "--shared",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default="../shared",
    help="The folder with data/, published/ and referee.py.",
)
every_option = click.option("--every", default=1, help="Take every so many-th instance.")


def seeds_option(default):
    return click.option("--seeds", default=default, show_default=True)


def published(shared, name):
    with open(shared / "published" / name, newline="") as file:
        return list(csv.DictReader(file))


def kilby_targets(shared):
    return {
        row["instance"]: float(row["best_mean"]) for row in published(shared, "kilby_targets.csv")
    }


def kilby_files(shared):
    return [shared / "data" / "kilby" / f"{name}D.vrp" for name in kilby_targets(shared)]


def files(shared, pattern):
    def natural(path):
        return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]

    return sorted((shared / "data").glob(pattern), key=natural)


def best_known(path):
    return float(re.search(r"Cost\D*([\d.]+)", path.with_suffix(".sol").read_text())[1])


@cache
def _referee(shared):
    return runpy.run_path(str(shared / "referee.py"))


def refereed(shared, path, result):
    """The result, once the independent referee has accepted it."""
    referee, settings = _referee(shared), result.settings
    day = referee["read"](Path(path))
    day.rounding = settings["round"]
    slices = settings["slices"] if isinstance(settings["slices"], int) else None
    if faults := referee["judge"](day, result.to_dict(), slices)[1]:
        raise SystemExit(f"the referee refuses {result.summary()}: {faults[0]}")
    return result


def checkout(revision):
    """A folder with another revision's code. It stays, and with it its compiled kernels."""
    commit = subprocess.check_output(["git", "rev-parse", revision], text=True).strip()
    folder = Path(tempfile.gettempdir(), f"gpu-dvrp-{commit}")
    if not folder.exists():
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", commit])
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
    return folder


def gap(value, reference):
    return 100 * (value / reference - 1)


def mean_of(results, measure="distance"):
    return fmean(getattr(result, measure) for result in results)


def show(records, title=""):
    print(f"{title}\n\n{as_markdown(records)}".lstrip(), flush=True)
