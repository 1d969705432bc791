"""ALNS and the default engine on dynamic Solomon days, each with its own budget and rules."""

import tempfile
from pathlib import Path

import click

from bench import common
from bench.papers.study import Study

MEASURES = "rejected_share", "vehicles", "distance", "answer_seconds", "seconds"


@click.command()
@common.shared_option
@common.every_option
def main(shared, every):
    rows = []
    for level in ("0.5", "1.0"):
        paths = common.files(shared, f"solomon_dynamic/*-{level}.txt")[::every]
        for method in ("alns", "sisr"):
            with tempfile.TemporaryDirectory() as folder:
                found = Study(shared, Path(folder), 1).runs(method, paths, method, group_size=1)
            runs = [run for [run] in found.values()]
            means = {name: common.mean_of(runs, name) for name in MEASURES}
            rows.append({"level": level, "days": len(paths), "method": method} | means)
    common.show(rows)


if __name__ == "__main__":
    main()
