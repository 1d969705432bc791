"""One policy for all Kilby days, tuned on shuffled reveal times and scored on the true ones."""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray
from scipy.stats import sem, t

import gpu_dvrp
from bench import common
from gpu_dvrp import Instance, Policy

ONE_CHAIN = {"chains": 1}


def shuffled(day: Instance, rng: np.random.Generator) -> Instance:
    """The same orders at each other's reveal times, including those after the cut-off."""
    reveals = rng.permutation([order.reveal for order in day.orders]).tolist()
    orders = [replace(order, reveal=time) for order, time in zip(day.orders, reveals, strict=True)]
    return replace(day, orders=orders)


def score(shared: Path, policy: Policy, seed: int, iterations: int) -> float:
    """The mean gap to the best published means, in percent, from checked runs of the true days."""
    gaps = []
    targets = common.kilby_targets().values()
    for path, target in zip(common.kilby_files(shared), targets, strict=True):
        day = gpu_dvrp.read(path)
        result = gpu_dvrp.solve(
            day, policy=policy, seed=seed, iterations=iterations, parameters=ONE_CHAIN, threads=1
        )
        assert not result.rejected
        gaps.append(common.gap(common.refereed(shared, path, result).distance, target))
    return float(np.mean(gaps))


def with_interval(sample: NDArray[np.float64]) -> str:
    """The mean, and half the width of its 95% Student interval."""
    return f"{sample.mean():+.2f} ± {t.ppf(0.975, len(sample) - 1) * sem(sample):.2f}"


@click.command()
@common.shared_option
@click.option("--seeds", default=8, show_default=True, type=click.IntRange(2))
@click.option("--draws", default=10, show_default=True, help="Shuffled copies of each day.")
@click.option("--seconds", default=90.0, show_default=True, help="For tuning.")
@click.option("--iterations", default=3000, show_default=True, help="For a true day's decision.")
def main(shared: Path, seeds: int, draws: int, seconds: float, iterations: int) -> None:
    """The Kilby score of the default policy and of a tuned one, with intervals over seeds."""
    rng = np.random.default_rng(1)
    days = [gpu_dvrp.read(path) for path in common.kilby_files(shared)]
    past_days = [shuffled(day, rng) for _ in range(draws) for day in days]
    policy = gpu_dvrp.tune(past_days, time_limit=seconds, threads=1)
    default, tuned = (
        np.array([score(shared, own, seed + 1, iterations) for seed in range(seeds)])
        for own in (Policy(), policy)
    )
    row = {
        "default_percent": with_interval(default),
        "tuned_percent": with_interval(tuned),
        "change_points": with_interval(tuned - default),
    }
    common.show([row], f"{policy}: {len(days)} days, {seeds} seeds")


if __name__ == "__main__":
    main()
