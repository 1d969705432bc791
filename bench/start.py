"""What a user waits for: the first run's compiling, and a run with no budget."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import click

import gpu_dvrp
from bench.common import checkout, files, shared_option, show

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    "plain": ("orders.csv", "fleet.csv"),
    "courier": ("courier_orders.csv", "courier_fleet.csv"),
}
LARGE_DAYS = "cvrp/X-n1001*.vrp", "homberger/R*_10_1.vrp", "fleets/*/*.vrp", "lilim/*.txt"


@click.group()
def main():
    pass


def cpu_seconds(code, orders, fleet, cache):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    day = ROOT / "examples" / orders, "--vehicles", ROOT / "examples" / fleet
    subprocess.run(
        [sys.executable, "-m", "gpu_dvrp", "solve", *day],
        cwd=code,
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        capture_output=True,
        check=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@main.command()
@click.option("--beside", default="803af85", show_default=True, help="A revision to compare with.")
def compiling(beside):
    """CPU seconds of the README's examples with an empty kernel cache, and with a full one."""
    rows = []
    for name, example in EXAMPLES.items():
        with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
            other = cpu_seconds(checkout(beside), *example, theirs)
            first, second = (cpu_seconds(ROOT, *example, ours) for _ in range(2))
        times = {beside: other, "first run": first, "second run": second}
        row = {"example": name} | {column: f"{value:.1f}" for column, value in times.items()}
        rows.append(row | {"first run's ratio": f"{first / other:.2f}"})
    show(rows)


@main.command()
@shared_option
def budgets(shared):
    """Seconds on one core with no budget, for the largest day of each set up to 1,000 orders."""
    largest = {}
    for path in (path for pattern in LARGE_DAYS for path in files(shared, pattern)):
        day = gpu_dvrp.read(path)
        if len(largest.setdefault(path.parent.name, day).orders) < len(day.orders) <= 1060:
            largest[path.parent.name] = day
    rows = []
    for name, day in largest.items():
        result = gpu_dvrp.solve(day, static=True, backend="cpu", threads=1)
        rows.append({"set": name, "orders": len(day.orders), "seconds": f"{result.seconds:.0f}"})
    show(rows)


if __name__ == "__main__":
    main()
