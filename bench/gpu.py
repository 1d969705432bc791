"""For a GPU's owner, the real table; and what breadth buys. `gpu_model` has modelled speeds."""

from collections import Counter

import click
import numpy as np

import gpu_dvrp
from bench.common import show
from bench.speed import fastest
from cuda_kernels.routing.evaluation import IMPROVE
from gpu_dvrp.device.backends import choose_backend, find_cuda
from gpu_dvrp.device.packing import pack
from gpu_dvrp.device.scoring import Scorer
from gpu_dvrp.experiments.generators import random_day
from gpu_dvrp.methods import METHODS
from gpu_dvrp.methods.base import with_fleet
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options


@click.group()
def main():
    pass


@main.command()
@click.option("--seconds", default=5.0, show_default=True)
def measure(seconds):
    """Evaluations a second by batch size, and quality at equal time, on each back end."""
    backends = [choose_backend("cpu")]
    if isinstance(cuda := find_cuda(), str):
        print(f"CPU only ({cuda})\n")
    else:
        backends.append(cuda)
    snapshot, rows = gpu_dvrp.Evaluator(random_day(200)).snapshot, []
    for members in (320, 2560, 20_480, 163_840):
        genes, row = (
            np.random.default_rng(0).integers(-4096, 4096, (members, 132)),
            {"particles": members},
        )
        for backend in backends:
            scorer = Scorer(pack(backend, [with_fleet(snapshot, 22)]), members)
            arguments = backend.table(genes), backend.table([132]), 3, IMPROVE
            time = fastest(
                lambda s=scorer, a=arguments: (s.centres(*a), s.packed.backend.wait()), 3
            )
            row[backend.description] = round(members / time)
        rows.append(row)
    show(rows, "Evaluations a second, 200 orders")
    rows = []
    for orders in (200, 1000):
        for chains in (0, 64, 1024, 8192):
            row = {"orders": orders, "chains": chains or "default"}
            for backend in backends:
                options = {"time_limit": seconds, "parameters": {"chains": chains}}
                result = gpu_dvrp.solve(random_day(orders), backend=backend.name, **options)
                row[backend.description] = result.distance
            rows.append(row)
    show(rows, f"Distance after {seconds:g} s")


@main.command()
def chains():
    """What more chains of the same length buy, as on a device that runs them all at once."""
    days, rows = [random_day(150, seed=seed) for seed in range(4)], []
    for count, selection in (1, 0), (16, 0), (16, 0.25), (128, 0), (128, 0.25):
        options = {"iterations": 10_000, "parameters": {"chains": count, "selection": selection}}
        distances = [gpu_dvrp.solve(day, **options).distance for day in days]
        rows.append(
            {"chains": count, "selection": selection, "mean_distance": float(np.mean(distances))}
        )
    show(rows)


@main.command()
def busy():
    """Not a timing: the share of a team that accesses arrays between barriers in the test team."""
    from tests.support.days import small
    from tests.support.lockstep import LockStep

    class Sampling(LockStep):
        """Runs the second launch of each kernel, which is past the set-up, or else the first."""

        def _run(self, kernel, teams, words, arguments):
            launches[kernel] += 1
            if kernel not in own or launches[kernel] > 2:
                return choose_backend("cpu").launch(kernel, teams, words, *arguments)
            scratch[kernel] = words
            self.work_done[kernel.__name__] = self.time_taken[kernel.__name__] = 0
            super()._run(kernel, teams, words, arguments)

    day, rows, scratch = random_day(200), [], {}
    for name, method in METHODS.items():
        team, own, launches = (
            Sampling(32),
            [k for k in method.kernels if k not in scratch],
            Counter(),
        )
        chosen = {"iterations": 150, "parameters": {"chains": 1}} if name == "sisr" else small(name)
        list(solve_together([(day, 1)], name, Options(**chosen), team))
        rows += [
            {
                "kernel": kernel.__name__,
                "busy_percent": round(100 * team.busy_share(kernel.__name__)),
                "scratch_bytes": 4 * scratch[kernel],
            }
            for kernel in own
        ]
    show(rows)


if __name__ == "__main__":
    main()
