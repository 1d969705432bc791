"""What the default engine reaches in one second of a modelled GPU: not a timing.

The search runs on the CPU, by a clock that a launch moves on by what the model gives for it. The
host's own work counts as it is measured. It needs what `gpu_model` needs.
"""

import copy
import json
import subprocess
import sys
import time
from collections import Counter, defaultdict
from statistics import fmean
from unittest import mock

import click
import numpy as np

import gpu_dvrp
from bench import common
from bench.gpu_model import GPUS, RecordedLaunch, modelled
from cuda_kernels.runtime.backend import Backend
from cuda_kernels.runtime.builds import shared_bytes
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options

SETS = {  # files, rounding, and which of them
    "x": ("cvrp/X-*.vrp", None, slice(3, 14, 2)),  # 180 to 700 orders
    "solomon": ("solomon/*.txt", "dimacs", slice(10, None, 9)),
    "homberger": ("homberger/R*.vrp", "dimacs", slice(None, None, 3)),
}
# Assumed: the device's pause between two launches, and Python's time to queue one.
GAP_SECONDS, QUEUE_SECONDS = 5e-6, 30e-6
SHAPES = {"t4": (64, 0), "a100": (164, 1024)}  # KiB of shared memory, and bytes more for a block
FIRST_SAMPLES, SAMPLE_EVERY = 3, {"propose": 200, "merge": 400}
CORE_SECONDS = 2, 10, 30
ON_ONE_CORE = """
import sys, json, gpu_dvrp
for path, rounding, seconds in json.loads(sys.argv[1]):
    chosen = dict(backend="cpu", threads=1, round=rounding, time_limit=seconds)
    print(gpu_dvrp.solve(gpu_dvrp.read(path), **chosen).distance)
"""
real_clock = time.perf_counter


class ModelledGpu(Backend):
    name, description = "cpu", "a modelled GPU"

    def __init__(self, shared, gpu):
        self._shared, self._gpu, self._ahead = shared, gpu, 0.0
        self.processors, self._hertz = GPUS[gpu]
        self._cycles, self.seconds, self.counts = defaultdict(list), Counter(), Counter()

    def clock(self):
        return real_clock() + self._ahead

    def budget(self, seconds):
        return Budget(seconds, None, self.clock())

    def prepare(self, *kernels):
        pass

    def width(self, kernel, words, *arguments):
        """As the driver counts them, at the cap of 128 registers."""
        kib, more = SHAPES[self._gpu]
        each = -(-shared_bytes(words) // 256) * 256 + more
        return self.processors * min(16, kib * 1024 // max(each, 1))

    def _run(self, kernel, teams, words, arguments):
        started, name = real_clock(), kernel.__name__
        fit = self.width(kernel, words) // self.processors
        samples, self.counts[name] = self._cycles[name], self.counts[name] + 1
        if len(samples) < FIRST_SAMPLES or self.counts[name] % SAMPLE_EVERY.get(name, 4) == 0:
            own = min(fit, -(-teams // self.processors))
            launch = RecordedLaunch(kernel, words, copy.deepcopy(arguments), teams=own)
            samples.append(modelled(self._shared, self._gpu, launch)["cycles"])
        # A sample is one multiprocessor's, and a launch waits for the slowest of them.
        cycles = max(samples[-self.processors :]) if name == "propose" else samples[-1]
        waves = max(teams / (fit * self.processors), 1)
        seconds = max(waves * cycles / self._hertz + GAP_SECONDS, QUEUE_SECONDS)
        choose_backend("cpu", 1).launch(kernel, teams, words, *arguments)
        self.seconds[name] += seconds
        self._ahead += seconds - (real_clock() - started)


def in_one_second(shared, gpu, path, rounding):
    device, options = ModelledGpu(shared, gpu), Options(time_limit=1, round=rounding)
    usual = mock.patch("gpu_dvrp.methods.engine.pacing.Budget", device.budget)
    with mock.patch("time.perf_counter", device.clock), usual:
        [(_, result)] = solve_together([(gpu_dvrp.read(path), 1)], "sisr", options, device)
    print(gpu, result.summary(), dict(device.counts), dict(device.seconds), file=sys.stderr)
    return result.distance


def core_seconds_for(gap, gaps):
    """Between the measured limits, gaps are taken to fall as a power of the time."""
    if not min(gaps) <= gap <= max(gaps):
        return f"over {CORE_SECONDS[-1]}" if gap < min(gaps) else f"under {CORE_SECONDS[0]}"
    return f"{np.exp(np.interp(-np.log(gap), -np.log(gaps), np.log(CORE_SECONDS))):.0f}"


@click.command()
@common.shared_option
@click.option("--beside", metavar="REVISION", default="3f2f7b3", show_default=True)
@click.argument("names", nargs=-1, type=click.Choice(list(SETS)))
def main(shared, beside, names):
    """Mean gaps, and the seconds that one core of another revision needs for as much."""
    for name in names or SETS:
        pattern, rounding, which = SETS[name]
        paths = common.files(shared, pattern)[which]

        def mean_gap(distances, paths=paths):
            return fmean(map(common.gap, distances, map(common.best_known, paths)))

        runs = [(str(path.resolve()), rounding, s) for s in CORE_SECONDS for path in paths]
        line = [sys.executable, "-c", ON_ONE_CORE, json.dumps(runs)]
        core = subprocess.Popen(line, cwd=common.checkout(beside), stdout=subprocess.PIPE)
        gaps = {g: mean_gap([in_one_second(shared, g, p, rounding) for p in paths]) for g in GPUS}
        distances = np.array(core.communicate()[0].split(), float).reshape(len(CORE_SECONDS), -1)
        theirs = list(map(mean_gap, distances))
        row = {"set": name, "instances": len(paths)}
        row |= {f"core_{s}_s_gap": gap for s, gap in zip(CORE_SECONDS, theirs, strict=True)}
        for gpu, gap in gaps.items():
            row |= {f"{gpu}_gap": gap, f"{gpu}_in_core_seconds": core_seconds_for(gap, theirs)}
        common.show([row])


if __name__ == "__main__":
    main()
