"""Whole days a second, on the Kilby days of 100 orders with one chain of 100 steps a decision."""

import copy
import json
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from statistics import median

import click
import numpy as np

import gpu_dvrp
from bench import common, gpu_model
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.backends import choose_backend
from gpu_dvrp.solving import totals_together
from gpu_dvrp.solving.group import Run
from gpu_dvrp.solving.options import Options

ROOT = Path(__file__).parents[1]
BUDGET = {"iterations": 100, "parameters": {"chains": 1}}
# It runs in another revision's folder too, so it uses the public interface alone.
TIMED = f"""
import json, pathlib, statistics, sys, tempfile, time
import gpu_dvrp

way, seeds, days = sys.argv[1], int(sys.argv[2]), [gpu_dvrp.read(path) for path in sys.argv[3:]]
options = dict(backend="cpu", threads=1, **{BUDGET})
gpu_dvrp.solve(days[0], **options)
with tempfile.TemporaryDirectory() as folder:
    started = time.process_time()
    found = getattr(gpu_dvrp, way)(days, *[folder] * (way == "batch"), seeds=seeds, **options)
    seconds = time.process_time() - started
    files = [json.loads(path.read_text()) for path in pathlib.Path(folder).rglob("*.json")]
distances = [file["distance"] for file in files if "distance" in file] or found.distance.flat
print(json.dumps([len(days) * seeds / seconds, statistics.fmean(distances)]))
"""


class EveryLaunch(Backend):
    """The CPU, keeping a copy of each launch and the seconds that kernels took."""

    name, description = "cpu", "recording"

    def __init__(self, keeps):
        self.keeps, self.kept, self.seconds = keeps, [], 0.0

    def prepare(self, *kernels):
        pass

    def _run(self, kernel, teams, words, arguments):
        if self.keeps:
            launch = gpu_model.RecordedLaunch(kernel, words, copy.deepcopy(arguments), teams=teams)
            self.kept.append(launch)
        started = time.process_time()
        choose_backend("cpu", 1).launch(kernel, teams, words, *arguments)
        self.seconds += time.process_time() - started


def days_of_100(shared):
    return [path.resolve() for path in common.kilby_files(shared) if "100" in path.name]


@click.group()
def main():
    pass


@main.command()
@common.shared_option
@common.seeds_option(20)
@click.option("--beside", default="803af85", show_default=True, help="A revision to compare with.")
@click.option("--rounds", default=3, show_default=True)
def speed(shared, seeds, beside, rounds):
    """Days a CPU second on one core, and their mean distance. The ways take turns."""
    ways = {
        f"batch in {beside}": (common.checkout(beside), "batch"),
        "batch": (ROOT, "batch"),
        "simulate": (ROOT, "simulate"),
    }

    def measured(code, way):
        line = [sys.executable, "-c", TIMED, way, str(seeds), *days_of_100(shared)]
        return json.loads(subprocess.check_output(line, cwd=code))

    turns = [[measured(*way) for way in ways.values()] for _ in range(rounds)]
    common.show(
        [
            {
                "way": name,
                "days_a_second": median(turn[k][0] for turn in turns),
                "ratio": median(turn[k][0] / turn[0][0] for turn in turns),
                "mean_distance": turns[0][k][1],
            }
            for k, name in enumerate(ways)
        ]
    )


@main.command()
@common.shared_option
@click.option("--every", default=7, show_default=True, help="Model every so many-th launch.")
def modelled(shared, every):
    """Modelled days a second of a full T4, and the most that this host could feed it."""
    day = gpu_dvrp.read(days_of_100(shared)[0])

    def play(seeds, backend):
        runs, started = [Run(day, seed) for seed in range(seeds)], time.process_time()
        list(totals_together(runs, "sisr", Options(**BUDGET), backend))
        return time.process_time() - started - backend.seconds

    play(gpu_model.TEAMS, recorded := EveryLaunch(keeps=True))
    multiprocessors, clock = gpu_model.GPUS["t4"]
    seconds = Counter()
    for kernel in dict.fromkeys(launch.kernel for launch in recorded.kept):
        own = [launch for launch in recorded.kept if launch.kernel is kernel]
        for launch in (sample := own[every // 2 :: every]):
            facts = gpu_model.modelled(shared, "t4", launch)
            device = facts["team_cycles"] / (multiprocessors * facts["fit"] * clock)
            seconds[kernel.__name__] += device * len(own) / len(sample) / gpu_model.TEAMS
    seconds["all kernels, modelled"] = seconds.total()
    seconds["the host, measured"] = play(1000, EveryLaunch(keeps=False)) / 1000
    common.show(
        [
            {"part": part, "microseconds_a_day": 1e6 * own, "days_a_second": round(1 / own)}
            for part, own in seconds.items()
        ]
    )


@main.command()
@common.shared_option
@click.option("--envs", default=256, show_default=True)
@click.option("--steps", default=300, show_default=True)
def environment(shared, envs, steps):
    """Decisions a CPU second in the Gymnasium environment, planning by insertion alone."""
    env = gpu_dvrp.environment(days_of_100(shared), envs, threads=1)
    actions, decisions = np.zeros(env.action_space.shape, int), 0
    env.reset(seed=1)
    is_over = env.step(actions)[2]  # loads the kernels
    started = time.process_time()
    for _ in range(steps):
        decisions += envs - is_over.sum()  # a step that only starts a new day is no decision
        is_over = env.step(actions)[2]
    common.show([{"decisions_a_second": round(decisions / (time.process_time() - started))}])


if __name__ == "__main__":
    main()
