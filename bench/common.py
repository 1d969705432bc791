"""What the benchmarks share: the data folder, the judge and Markdown output."""

import csv
import re
import subprocess
import tempfile
from pathlib import Path
from statistics import fmean

import click

from bench.fetch import DOWNLOADS
from bench.judges import instances
from bench.judges.results import Judge
from gpu_dvrp.experiments.labels import natural_key
from gpu_dvrp.views.tables import as_markdown

shared_option = click.option(
    "--shared",
    type=click.Path(file_okay=False, path_type=Path),
    default=DOWNLOADS,
    help="The folder with data/. By default downloads/, which `python -m bench.fetch` fills.",
)
every_option = click.option("--every", default=1, help="Take only every n-th instance.")


def seeds_option(default):
    return click.option("--seeds", default=default, show_default=True)


def published(name):
    with open(Path(__file__).parent / "published" / name, newline="") as file:
        return list(csv.DictReader(file))


def published_on_kilby(column):
    return {row["day"]: float(row[column]) for row in published("kilby_means.csv")}


def kilby_targets():
    """Each day's lowest published mean, whichever method reached it."""
    return {
        row["day"]: min(float(row[name]) for name in row.keys() - {"day", "static"})
        for row in published("kilby_means.csv")
    }


def kilby_files(shared):
    return [files(shared, f"kilby/{name}D.vrp")[0] for name in kilby_targets()]


def files(shared, pattern):
    if found := sorted((shared / "data").glob(pattern), key=lambda path: natural_key(path.name)):
        return found
    raise SystemExit(f"no {pattern} in {shared / 'data'}; docs/data.md says where to get them")


def best_known(path):
    return float(re.search(r"Cost\D*([\d.]+)", path.with_suffix(".sol").read_text())[1])


def refereed(_shared, path, result):
    """The result, once the independent judge has accepted it for the instance at `path`."""
    settings = result.settings
    slices = settings["slices"] if isinstance(settings["slices"], int) else None
    judge = Judge(instances.read(path), settings["round"], slices, settings["commit"] == "arrival")
    if violations := judge.verdict(result.to_dict()).violations:
        raise SystemExit(f"the judge refuses {result.summary()}: {violations[0]}")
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
