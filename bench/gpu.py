"""For a GPU's owner, the real table; and what breadth buys. `gpu_model` has modelled speeds."""

from collections import Counter

import click
import numpy as np

import gpu_dvrp
from bench import common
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
        genes = np.random.default_rng(0).integers(-4096, 4096, (members, 132))
        row = {"particles": members}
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
@common.shared_option
@common.every_option
@click.option("--teams", default=256, show_default=True)
@click.option("--steps", default=4000, show_default=True)
@click.option("--group", "groups", multiple=True, default=[1, 0], show_default=True)
def chains(shared, every, teams, steps, groups):
    """What many short chains reach on X instances of 180 to 700 orders. It is the same anywhere."""
    rows = []
    for path in common.files(shared, "cvrp/X-n*.vrp"):
        if 180 <= int(path.stem.split("-")[1][1:]) <= 700:
            rows.append({"instance": path.stem, "path": path})
    rows = rows[::every]
    for row in rows:
        path = row.pop("path")
        for group in groups:
            parameters = {"chains": teams, "group": group}
            result = gpu_dvrp.solve(gpu_dvrp.read(path), iterations=steps, parameters=parameters)
            row[f"group_{group}_gap_percent"] = common.gap(result.distance, common.best_known(path))
    means = {name: float(np.mean([row[name] for row in rows])) for name in list(rows[0])[1:]}
    show([*rows, {"instance": "mean"} | means])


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
        team = Sampling(32)
        own = [k for k in method.kernels if k not in scratch]
        launches = Counter()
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
