"""How much lateness a safety margin removes under travel noise, and at what cost."""

from dataclasses import replace

import click
import numpy as np

import gpu_dvrp
from bench import common
from gpu_dvrp import Instance, Policy
from gpu_dvrp.experiments.generators import random_day
from gpu_dvrp.experiments.what_if import estimate

MARGINS = 0.0, 0.1, 0.2, 0.3, 0.5
RULES = {"late": {"commit": "late"}, "eager": {"commit": "eager"}, "static": {"static": True}}
SETTINGS = ("late", 0.15), ("late", 0.3), ("eager", 0.3), ("static", 0.3)  # rules and noise
SHIFT, WINDOW, NOTICE, SERVICE = 720.0, 60.0, 120.0, 10.0


def windowed_day(orders: int, seed: int) -> Instance:
    """Half of the orders come during the day, at least `NOTICE` before their windows open."""
    day, rng = random_day(orders, seed=seed, service=SERVICE), np.random.default_rng([seed, 3])
    opens = rng.uniform(NOTICE, SHIFT - NOTICE - WINDOW, orders).round()
    reveals = (rng.random(orders) * (opens - NOTICE)).round() * (rng.random(orders) < 0.5)
    rows = zip(day.orders, opens.tolist(), reveals.tolist(), strict=True)
    return replace(
        day,
        orders=[replace(o, opens=first, closes=first + WINDOW, reveal=at) for o, first, at in rows],
        vehicles=[replace(own, closes=SHIFT) for own in day.vehicles],
    )


@click.command()
@click.option("--days", default=40, show_default=True, type=click.IntRange(2))
@click.option("--orders", default=100, show_default=True)
@common.seeds_option(3)
@click.option("--iterations", default=300, show_default=True, help="For each decision.")
def main(days: int, orders: int, seeds: int, iterations: int) -> None:
    """Means for a day, and changes from no margin with 95% intervals over days."""
    instances = [windowed_day(orders, seed) for seed in range(days)]
    policies, rows = [Policy(safety_margin=margin) for margin in MARGINS], []
    for rules, noise in SETTINGS:
        found = gpu_dvrp.simulate(
            instances,
            policies=policies,
            seeds=seeds,
            travel_noise=noise,
            slices=24,
            iterations=iterations,
            backend="cpu",
            threads=1,
            **RULES[rules],
        )
        for k, margin in enumerate(MARGINS):
            lateness = estimate(found.lateness[k])
            longer = estimate(100 * (found.distance[k] / found.distance[0] - 1))
            row = {"day": rules, "noise": f"{noise:g}", "margin": f"{margin:g}"}
            row["lateness"] = "{:.1f} ± {:.1f}".format(*lateness)
            row["removed"] = f"{1 - found.lateness[k].sum() / found.lateness[0].sum():.0%}"
            row["distance"] = f"{found.distance[k].mean():.0f}"
            row["change, %"] = "{:+.1f} ± {:.1f}".format(*longer)
            row["vehicles"] = f"{found.vehicles[k].mean():.1f}"
            row["rejected"] = f"{found.rejected[k].mean():.2f}"
            rows.append(row)
    common.show(rows, f"{days} days of {orders} orders, {seeds} seeds")


if __name__ == "__main__":
    main()
