"""Speed and memory. Compare the figures of one run with each other, not across machines."""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from operator import attrgetter
from pathlib import Path
from statistics import geometric_mean

import click
import numpy as np

import gpu_dvrp
from bench import common, numpy_evaluator
from bench.common import show
from cpu_fallback.compiler import compile_afresh
from cuda_kernels.papers.swarm import move
from cuda_kernels.routing.evaluation import IMPROVE, evaluate
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.builds import Build
from gpu_dvrp import Evaluation
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.device.integers import frame_of
from gpu_dvrp.device.packing import pack
from gpu_dvrp.device.scoring import Scorer
from gpu_dvrp.experiments import generators
from gpu_dvrp.formats import native
from gpu_dvrp.formats.benchmarks import solomon
from gpu_dvrp.methods import METHODS
from gpu_dvrp.methods.base import with_fleet
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options

# Linux's own high-water mark, since `getrusage` would count that of the parent process too.
MEASURED = """
import sys
from gpu_dvrp.cli import run
status = run(sys.argv[1:])
print(int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) / 1024)
sys.exit(status)
"""
ONE_CHAIN = """
import sys, gpu_dvrp
for path in sys.argv[1:]:
    chosen = dict(backend="cpu", threads=1, parameters={"chains": 1, "part": 10_000})
    print(300_000 / gpu_dvrp.solve(gpu_dvrp.read(path), iterations=300_000, **chosen).seconds)
"""
# For each method, the kernel that scores solutions, and how many one launch scores.
SCORING = {
    "anneal": lambda teams, a: (
        int((np.clip(a[2][:, 0] * (a[2][:, 4] == 1), a[-2], a[-1]) - a[-2]).sum()) * a[1].members
    ),
    "search_neighbourhoods": lambda teams, a: teams * (a[-1] - a[-2]),
    "adapt": lambda teams, a: teams * (a[-1] - a[-2]),
    "make_offspring": lambda teams, a: int((a[1].traits[:, 0] < 2**62).sum()),
} | dict.fromkeys(
    ["propose", "evaluate", "order_by_keys", "move_assignments", "move_sets", "walk"],
    lambda teams, a: teams,
)


class Metered(Backend):
    """The CPU back end, counting the time in kernels and the solutions that they score."""

    def __init__(self):
        self._cpu, self.seconds, self.evaluations = choose_backend("cpu"), 0.0, 0
        self.name, self.processors = "cpu", self._cpu.processors

    def prepare(self, *kernels):
        self._cpu.prepare(*kernels)

    def _run(self, kernel, teams, words, arguments):
        started = time.perf_counter()
        self._cpu.launch(kernel, teams, words, *arguments)
        self.seconds += time.perf_counter() - started
        self.evaluations += SCORING.get(kernel.__name__, lambda *_: 0)(teams, arguments)


def fastest(work, repeats=5):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def command(*arguments):
    """Wall seconds and peak megabytes of a whole process."""
    started = time.perf_counter()
    line = [sys.executable, "-c", MEASURED, *map(str, arguments), "--backend", "cpu"]
    output = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    return {
        "wall_seconds": time.perf_counter() - started,
        "peak_MB": round(float(output.split()[-1])),
    }


@click.group()
def main():
    pass


@main.command()
@common.shared_option
def evaluator(shared):
    """2,560 particles on c199, beside NumPy; then the whole c199 day."""
    path = shared / "data" / "kilby" / "c199D.vrp"
    public = gpu_dvrp.Evaluator(gpu_dvrp.read(path), backend="cpu", threads=2)
    snapshot, points = with_fleet(public.snapshot, 20), public.snapshot.positions
    centres = np.random.default_rng(0).uniform(points.min(0), points.max(0), (2560, 20, 3, 2))
    ours, theirs = public.evaluate(centres=centres).costs, numpy_evaluator.costs(snapshot, centres)
    assert abs(ours.mean() / theirs.mean() - 1) < 0.01, "the two do not do the same work"

    def kernel(threads):
        backend = choose_backend("cpu", threads)
        scorer, genes = Scorer(pack(backend, [snapshot]), 2560), frame_of(snapshot).to_grid(centres)
        arguments = backend.table(genes.reshape(2560, -1)), backend.table([120]), 3, IMPROVE
        return lambda: scorer.centres(*arguments)

    def read(*outputs):
        return attrgetter(*outputs)(public.evaluate(centres=centres))

    ways = {
        "NumPy": lambda: numpy_evaluator.costs(snapshot, centres),
        "kernel, 1 thread": kernel(1),
        "kernel, 2 threads": kernel(2),
        "Evaluator, costs and feasible, 2 threads": lambda: read("costs", "feasible"),
        "Evaluator, all its outputs, 2 threads": lambda: read(*Evaluation.__dataclass_fields__),
    }
    # In turns, so that a busy spell of the machine slows them all.
    rounds = [[fastest(work, 2) for work in ways.values()] for _ in range(15)]
    seconds = dict(zip(ways, np.median(rounds, axis=0).tolist(), strict=True))
    show(
        [
            {"way": way, "ms": 1000 * s, "times_numpy": seconds["NumPy"] / s}
            for way, s in seconds.items()
        ]
    )
    solve = "solve", path, "--method", "2mpso"
    command(*solve, "--static", "--iterations", 1)
    costs = {"start-up": command(*solve, "--static", "--iterations", 1), "day": command(*solve)}
    show([{"2mpso on c199": name} | figures for name, figures in costs.items()])


@main.command()
@common.shared_option
def methods(shared):
    """Each method at its own budget on one Kilby day."""
    day, rows = gpu_dvrp.read(shared / "data" / "kilby" / "c100D.vrp"), []
    for method in METHODS:
        meter = Metered()
        [(_, result)] = solve_together([(day, 1)], method, Options(), meter)
        rows.append(
            {
                "method": method,
                "seconds": result.seconds,
                "evaluations_a_second": round(meter.evaluations / result.seconds),
                "in_kernels_percent": round(100 * meter.seconds / result.seconds),
            }
        )
    show(rows)


@main.command()
def vectors():
    """Count the packed integer instructions in this CPU's machine code."""
    rows = []
    for kernel in (evaluate, move):
        code = compile_afresh(Build(kernel)).library.get_asm_str()
        names = Counter(
            re.findall(r"^\s*(vp(?:mul|min|add|gather|blend)\w*)\s.*%[yz]mm", code, re.MULTILINE)
        )
        rows.append({"kernel": kernel.__name__, "instructions": str(dict(names.most_common(8)))})
    show(rows)


@main.command()
def steps():
    """The default engine's pace on routes of twelve stops."""
    rows = []
    for orders in (100, 1000, 10_000):
        meter, options = Metered(), Options(time_limit=5)
        [(_, result)] = solve_together([(generators.random_day(orders), 1)], "sisr", options, meter)
        rows.append({"orders": orders, "steps_a_second": round(meter.evaluations / result.seconds)})
    show(rows)


@main.command()
@common.shared_option
def batch(shared):
    """Launches and host time in a group's first decisions."""
    days, rows = list(map(gpu_dvrp.read, common.kilby_files(shared))), []
    for seeds in (1, 30):
        meter, marks = Metered(), []

        def mark(share, meter=meter, marks=marks):
            marks.append((time.perf_counter(), meter.seconds, meter.launches))
            if len(marks) == 3:
                raise TimeoutError

        group = [(day, seed) for day in days for seed in range(seeds)]
        try:
            list(solve_together(group, "2mpso", Options(), meter, mark))
        except TimeoutError:
            wall, kernels, launches = np.subtract(marks[-1], marks[0]) / (len(marks) - 1)
        row = {
            "days": len(group),
            "launches_a_decision": round(launches),
            "seconds_a_decision": wall,
        }
        rows.append(row | {"host_percent": 100 * (1 - kernels / wall)})
    show(rows)


@main.command()
@common.shared_option
def runs(shared):
    """Time and memory for ten times the runs."""
    rows, path = [], common.kilby_files(shared)[0]
    for seeds in (16, 160):
        with tempfile.TemporaryDirectory() as folder:
            figures = command("batch", path, "--iterations", 100, "--seeds", seeds, "--out", folder)
        rows.append({"runs": seeds} | figures)
    show(rows)


@main.command()
def scale():
    """Generated days of 50 slices."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "day.txt"), Path(folder, "out.json")
        for orders, limit in (100, 2), (1000, 10), (10_000, 30):
            day = generators.make_dynamic(generators.random_day(orders))
            file.write_text(solomon.render(day))
            figures = command("solve", file, "--slices", 50, "--time-limit", limit, "--out", out)
            result = json.loads(out.read_text())
            row = {"orders": orders, "time_limit": limit, "search_seconds": result["seconds"]}
            rows.append(row | figures | {"rejected": len(result["rejected"])})
    show(rows)


@main.command()
def tables():
    """Seconds to read a CSV file of nine columns."""
    rng, rows = np.random.default_rng(0), []
    header = "Order,Customer,Address,Latitude,Longitude,Weight (kg),Service,Window,Order time\n"
    with tempfile.TemporaryDirectory() as folder:
        for count in (1000, 10_000, 100_000):
            lines = (
                f"M{k},Café {k},{k} High St,{53 + a:.5f},{b - 2:.5f},{30 * c:.2f},5,"
                f"{8 + k % 5}:00-16:00,{7 + k % 4}:{k % 60:02}\n"
                for k, (a, b, c) in enumerate(rng.random((count, 3)))
            )
            (file := Path(folder, "orders.csv")).write_text(header + "".join(lines), "utf-8")
            seconds = fastest(lambda f=file: gpu_dvrp.read(f, depot="53.5,-1.5"), 3)
            rows.append({"rows": count, "seconds": seconds})
    show(rows)


@main.command()
@common.shared_option
def large(shared):
    """Peak memory on the largest static days."""
    paths = common.files(shared, "cvrp/[LG]*[12].vrp")
    show([{"day": path.stem} | command("solve", path, "--time-limit", 10) for path in paths])


@main.command()
@click.option("--orders", default=100_000, show_default=True)
def huge(orders):
    """A limit of 2 s on a day that is far too large for it."""
    points, rows = np.random.default_rng(0).integers(0, 10_000, (orders, 2)).tolist(), []
    stops = [gpu_dvrp.Order(k, x, y, demand=1) for k, (x, y) in enumerate(points)]
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "day.json"), Path(folder, "out.json")
        for capacity in (np.inf, 1000, 10):
            fleet = [gpu_dvrp.Vehicle("van", 5000, 5000, capacity=capacity, count=None)]
            file.write_text(native.render(gpu_dvrp.Instance(stops, fleet)))
            figures = command("solve", file, "--time-limit", 2, "--out", out)
            seconds = json.loads(out.read_text())["seconds"]
            rows.append({"capacity": capacity, "search_seconds": seconds} | figures)
    show(rows)


@main.command()
@common.shared_option
@click.option("--beside", metavar="REVISION", default="3f2f7b3", show_default=True)
def pace(shared, beside):
    """Steps a second of one chain on one core, taking turns with another revision."""
    paths = common.files(shared, "cvrp/X-*.vrp")[::3] + common.files(shared, "solomon/*.txt")[::9]
    line = [sys.executable, "-c", ONE_CHAIN, *(path.resolve() for path in paths)]

    def rates(folder):
        return np.array(subprocess.check_output(line, cwd=folder).split(), float)

    ours, theirs = np.max([[rates("."), rates(common.checkout(beside))] for _ in range(3)], axis=0)
    rows = zip((path.stem for path in paths), ours, theirs, strict=True)
    rows = [*rows, ("geometric mean", geometric_mean(ours), geometric_mean(theirs))]
    show([{"day": n, "steps_a_second": round(a), f"times_{beside}": a / b} for n, a, b in rows])


if __name__ == "__main__":
    main()
