"""The search with real-fleet constraints beside another revision's, in turns on one core."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, geometric_mean

import click
import numpy as np

from bench import common
from bench.generators.couriers import FEATURES, draw_day

# For each day: the seconds of search, the priority and the orders left out, and the cost.
SOLVING = """
import json, sys, gpu_dvrp
options = dict(backend="cpu", threads=1, **json.loads(sys.argv[1]))
for path in sys.argv[2:]:
    day = gpu_dvrp.read(path)
    result, priorities = gpu_dvrp.solve(day, **options), {o.id: o.priority for o in day.orders}
    lost = sum(priorities[entry.order] for entry in result.rejected)
    print(result.seconds, lost, len(result.rejected), result.cost or result.distance)
"""
SIZES = 80, 200, 500
beside_option = click.option("--beside", metavar="REVISION", default="803af85", show_default=True)


def written_days(folder, seeds):
    """Courier days of each size in turn. Every other one lacks a feature."""
    paths = []
    for seed in seeds:
        without = [FEATURES[seed // 2 % len(FEATURES)]] if seed % 2 else []
        tasks = SIZES[seed % len(SIZES)]
        paths.append(Path(folder, f"{tasks} tasks, seed {seed}.json"))
        paths[-1].write_text(json.dumps(draw_day(tasks, seed, without)))
    return paths


def solved(folder, paths, **options):
    line = [sys.executable, "-c", SOLVING, json.dumps(options), *map(str, paths)]
    return np.array(subprocess.check_output(line, cwd=folder).split(), float).reshape(-1, 4)


@click.group()
def main():
    pass


@main.command()
@common.shared_option
@beside_option
def pace(shared, beside):
    """Microseconds for a step of one chain, on six courier days and on R208."""
    steps, one_chain = 50_000, {"chains": 1, "part": 10_000}
    with tempfile.TemporaryDirectory() as folder:
        paths = written_days(folder, range(300, 306))
        paths += [path.resolve() for path in common.files(shared, "solomon/R208.txt")]
        turns = [
            [
                solved(code, paths, iterations=steps, parameters=one_chain)[:, 0] / steps * 1e6
                for code in (".", common.checkout(beside))
            ]
            for _ in range(3)
        ]
    ours, theirs = np.min(turns, axis=0)
    rows = [*zip((path.stem for path in paths), ours, theirs, strict=True)]
    rows.append(("courier days", geometric_mean(ours[:-1]), geometric_mean(theirs[:-1])))
    common.show([{"day": n, "microseconds": a, f"times_{beside}": b / a} for n, a, b in rows])


@main.command()
@beside_option
@click.option("--first-seed", default=400, show_default=True)
@common.seeds_option(18)
@click.option("--seconds", default=2.0, show_default=True)
def quality(beside, first_seed, seeds, seconds):
    """The plans of courier days at equal time. Costs are compared where as much is served."""
    with tempfile.TemporaryDirectory() as folder:
        paths = written_days(folder, range(first_seed, first_seed + seeds))
        ours, theirs = (
            solved(code, paths, time_limit=seconds)[:, 1:].tolist()
            for code in (".", common.checkout(beside))
        )
    pairs = list(zip(ours, theirs, strict=True))
    rows = [
        {
            "day": path.stem,
            "more_left_out": round(a[1] - b[1]),
            "gap_percent": common.gap(a[2], b[2]),
        }
        for path, (a, b) in zip(paths, pairs, strict=True)
    ]
    common.show(rows)
    gaps = [common.gap(a[2], b[2]) for a, b in pairs if a[:2] == b[:2]]
    wins, losses = sum(a < b for a, b in pairs), sum(a > b for a, b in pairs)
    print(f"better on {wins}, worse on {losses}; mean gap {fmean(gaps):+.2f}% on {len(gaps)} days")


if __name__ == "__main__":
    main()
