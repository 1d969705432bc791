"""Downloads the public instances behind the README's figures: python -m bench.fetch

`sources.csv` gives each file's place under data/, its address and its SHA-256. docs/data.md credits
the authors.
"""

import csv
import hashlib
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

import click

DOWNLOADS = Path(__file__).parents[1] / "downloads"
SOURCES = Path(__file__).with_name("sources.csv")
GITHUB = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30


class FetchError(Exception):
    """A file could not be had as its checksum describes it."""


def sources():
    """The rows of sources.csv."""
    with open(SOURCES, newline="") as file:
        return list(csv.DictReader(file))


def set_of(source):
    """The name of a file's set, which is its first folder."""
    return source["file"].partition("/")[0]


def fetch(url, target, sha256):
    """Download a file unless it is there already. Nothing unverified is written or replaced."""
    if target.exists():
        if hashlib.sha256(target.read_bytes()).hexdigest() != sha256:
            raise FetchError(f"{target} has another checksum; delete it to download it again")
        return
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            content = response.read()
    except (OSError, HTTPException, ValueError) as error:
        raise FetchError(f"{url}: {error}") from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise FetchError(f"{url}: the checksum differs from that of the file we measured on")
    target.parent.mkdir(parents=True, exist_ok=True)
    # A benchmark takes every file that it finds, so half a file must never have the final name.
    partial = target.with_name(f"{target.name}.part")
    partial.write_bytes(content)
    partial.replace(target)


@click.command()
@click.argument("sets", nargs=-1, type=click.Choice(sorted({set_of(s) for s in sources()})))
@click.option(
    "--shared",
    type=click.Path(file_okay=False, path_type=Path),
    default=DOWNLOADS,
    help="The folder in which to make data/. By default, downloads/ in the clone.",
)
@click.option("--mirror", default=GITHUB, show_default=True, help="The server to download from.")
def main(sets, shared, mirror):
    """Download the named sets, or all of them, and verify every file."""
    wanted = [source for source in sources() if not sets or set_of(source) in sets]
    if any(set_of(source) == "waves" for source in wanted):
        click.echo("The waves instances are ORTEC's, under CC BY-NC 4.0: no commercial use.")
    failures = 0
    for source in wanted:
        url = "/".join([mirror.rstrip("/"), source["repository"], source["commit"], source["path"]])
        try:
            fetch(url, shared / "data" / source["file"], source["sha256"])
        except (FetchError, OSError) as error:
            failures += 1
            click.echo(error, err=True)
    click.echo(f"{len(wanted) - failures} of {len(wanted)} files are verified in {shared / 'data'}")
    if failures:
        raise click.ClickException("some files are missing; docs/data.md says what to do")


if __name__ == "__main__":
    main()
