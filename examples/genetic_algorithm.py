"""A genetic algorithm on giant tours, after Prins. The evaluator splits and scores them.

Giant tours know nothing of reloads or the other constraints of real fleets. For those, see
tabu_search.py.
"""

import importlib
import math
from dataclasses import dataclass

import numpy as np

from gpu_dvrp import Evaluator, demo_day, solve


@dataclass
class GeneticAlgorithm:
    population: int = 32
    generations: int = 100  # for each decision, unless the budget says otherwise
    arrays: str = "numpy"  # or "cupy", which keeps the population on the GPU

    def plan(self, snapshots, budget):
        searches = [self.evolve(snapshot, budget) for snapshot in snapshots]
        limit = budget.iterations or math.ceil((budget.evaluations or 0) / self.population)
        for _ in range(limit or (10**9 if budget.seconds else self.generations)):
            best_tours = [next(search) for search in searches]
            if not budget.remaining():
                break
        return [as_plan(*best) for best in best_tours]

    def evolve(self, snapshot, budget):
        """Yield the evaluator and the best tour after each generation."""
        xp, rng = importlib.import_module(self.arrays), np.random.default_rng(snapshot.seed)
        evaluator, size, orders = Evaluator(snapshot), self.population, snapshot.order_count
        members = xp.arange(size)
        nearest = xp.asarray(snapshot.distance[:orders, :orders].argsort(axis=1)[:, :10])

        def draw(count):
            return xp.asarray(rng.integers(count, size=size))

        # It starts from the plan in hand, with the new orders inserted greedily.
        held = np.full((1, snapshot.vehicle_count, max(map(len, snapshot.plan))), -1)
        for row, route in zip(held[0], snapshot.plan, strict=True):
            row[: len(route)] = route
        found = evaluator.evaluate(routes=xp.asarray(held), repair=True)
        tours, scores = as_tours(found, xp), found.objective
        least_cost = float(found.costs[0]) if found.feasible[0] else math.inf
        while True:
            # Binary tournaments: the population is sorted, so the lower index wins.
            mothers, fathers = (tours[xp.minimum(draw(len(tours)), draw(len(tours)))] for _ in "mf")
            # Order crossover: a stretch of the mother goes where the father has its first order.
            start, length = draw(orders), draw(orders // 3 + 1)
            offset, keys = xp.argsort(mothers, axis=1) - start[:, None], xp.argsort(fathers, axis=1)
            stretch = keys[members, mothers[members, start]][:, None] + offset / orders
            keys = xp.where((offset >= 0) & (offset < length[:, None]), stretch, keys)
            # Mutation: an order moves beside a near one, or the two change places.
            moved = draw(orders)
            near = nearest[moved, draw(nearest.shape[1])]
            here, there = keys[members, moved], keys[members, near]
            keys[members, near] = xp.where(draw(2) == 1, here, there)
            keys[members, moved] = there + (draw(2) - 0.5) / orders
            found = evaluator.evaluate(keys=keys)
            # The best of parents and children survive, one for each score.
            tours = xp.concatenate([tours, as_tours(found, xp)])
            scores, ranked = xp.unique(xp.concatenate([scores, found.objective]), return_index=True)
            tours, scores = tours[ranked[:size]], scores[:size]
            cheapest = xp.where(found.feasible, found.costs, xp.inf).min()
            least_cost = min(least_cost, float(cheapest))
            budget.record(snapshot, size, least_cost)  # a trace leaves out inf
            yield evaluator, tours[:1]


def as_tours(found, xp):
    """Each member's routes end to end, so that what 2-opt gained is inherited."""
    (members, orders), stops = found.assignments.shape, found.routes.reshape(len(found.routes), -1)
    places = xp.full((members, orders + 1), stops.shape[1])  # the last column takes the padding
    places[xp.arange(members)[:, None], stops] = xp.arange(stops.shape[1])
    return xp.argsort(places[:, :-1], axis=1, kind="stable")


def as_plan(evaluator, tour):
    found, snapshot = evaluator.evaluate(tours=tour, repair=True), evaluator.snapshot
    if (found.assignments[0, : snapshot.accepted] < 0).any():  # a promise must be kept
        return snapshot.plan
    return [[order for order in route if order >= 0] for route in found.routes[0].tolist()]


if __name__ == "__main__":
    print(solve(demo_day(), GeneticAlgorithm()).summary())
