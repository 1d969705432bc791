"""Methods as a user would write them, on public names and NumPy alone."""

from dataclasses import dataclass, field

import numpy as np

from gpu_dvrp import Instance, Order, Vehicle


def open_day(seed, orders=8):
    """A dynamic day on which every sequence of the orders is feasible."""
    rng = np.random.default_rng(seed)
    day = [Order(f"o{k}", *rng.integers(0, 50, 2), reveal=k % 3 * 900) for k in range(orders)]
    return Instance(day, [Vehicle("van", 0, 0, closes=10_000)], name=f"day{seed}", slices=4)


@dataclass
class Sampling:
    """The shortest of some random sequences. It remembers each day's decisions so far."""

    samples: int = 5
    bias: float = 0
    decisions: dict = field(default_factory=dict, init=False)

    widths = []  # noqa: RUF012 (the snapshots of each call, which no copy keeps to itself)

    def plan(self, snapshots, budget):
        Sampling.widths.append(len(snapshots))
        return [[self.route(snapshot, budget)] for snapshot in snapshots]

    def generator(self, snapshot):
        self.decisions[snapshot.day] = self.decisions.get(snapshot.day, 0) + 1
        return np.random.default_rng([snapshot.seed, self.decisions[snapshot.day]])

    def route(self, snapshot, budget):
        rng, fleet, best = self.generator(snapshot), snapshot.vehicles, (np.inf, [])
        for _ in range(budget.evaluations or self.samples):
            route = rng.permutation(snapshot.order_count).tolist()
            path = [fleet.start[0], *route, fleet.depot[0]]
            best = min(best, (snapshot.distance[path[:-1], path[1:]].sum(), route))
            budget.record(snapshot, 1, best[0])
        return best[1]


class OneGenerator(Sampling):
    """It draws from one stream, whichever day it plans."""

    def __init__(self, samples=5):
        self.samples, self.xp, self.rng = samples, np, np.random.default_rng(0)

    def generator(self, snapshot):
        return self.rng
