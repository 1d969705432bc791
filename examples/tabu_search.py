"""Tabu search on the evaluator's move arrays: each step prices every relocation and reversal."""

import importlib
import itertools
from dataclasses import dataclass

import numpy as np

from gpu_dvrp import Evaluator, demo_day, solve

PADDING, RELOAD = -1, -2  # in the evaluator's routes; in a plan, -1 is the reload
GAIN = 1e-6  # a smaller saving is taken for rounding


@dataclass
class TabuSearch:
    tenure: int = 15  # the steps for which a moved order stays where it is, on average
    steps: int = 100  # for each decision, unless the budget says otherwise
    arrays: str = "numpy"  # or "cupy", which keeps the move arrays on the GPU

    def plan(self, snapshots, budget):
        searches = [self.search(snapshot, budget) for snapshot in snapshots]
        limit = budget.iterations or budget.evaluations  # a step evaluates one plan
        for _ in range(limit or (10**9 if budget.seconds else self.steps)):
            plans = [next(search) for search in searches]
            if not budget.remaining():
                break
        return plans

    def search(self, snapshot, budget):
        """Yield the best plan so far after each step."""
        xp, rng = importlib.import_module(self.arrays), np.random.default_rng(snapshot.seed)
        evaluator, orders = Evaluator(snapshot, reloads=True), xp.arange(snapshot.order_count)
        routes = [[RELOAD if stop < 0 else stop for stop in route] for route in snapshot.plan]
        best, least, tabu_until = snapshot.plan, np.inf, xp.zeros(len(orders), int)
        jobs, best_cost = jobs_of(snapshot), None
        for step in itertools.count():
            # Repair inserts the new orders, and any that a move has made room for.
            found = evaluator.evaluate(routes=padded(routes, xp), improve=False, repair=True)
            routes = [[stop for stop in row if stop != PADDING] for row in found.routes[0].tolist()]
            score, vehicles = float(found.objective[0]), found.assignments[0]
            if score < least and (vehicles[: snapshot.accepted] >= 0).all():
                best, least = [[max(stop, -1) for stop in route] for route in routes], score
                best_cost = score if found.feasible[0] else None
            budget.record(snapshot, 1, best_cost)
            yield best

            deltas = evaluator.two_opt_deltas(found.routes)[0]
            if deltas.size and deltas.min() < -GAIN:
                vehicle, i, j = np.unravel_index(int(deltas.argmin()), deltas.shape)
                routes[vehicle][i : j + 1] = routes[vehicle][i : j + 1][::-1]
                continue

            moves = evaluator.insertion_costs(found.routes, orders)
            changes = moves.costs[0] - moves.removal[0][:, None]
            is_allowed = (tabu_until <= step)[:, None] | (score + changes < least - GAIN)
            is_allowed &= (vehicles[:, None] != xp.arange(len(routes))) | (changes < -GAIN)
            is_allowed &= (vehicles >= 0)[:, None]
            changes = xp.where(is_allowed, changes, np.inf)
            if changes.min() < np.inf:
                order, vehicle = divmod(int(changes.argmin()), len(routes))
                source, tenure = int(vehicles[order]), int(rng.integers(2 * self.tenure + 1))
                routes[source] = [stop for stop in routes[source] if stop not in jobs[order]]
                for stop, at in zip(
                    jobs[order], (moves.positions, moves.delivery_positions), strict=False
                ):
                    routes[vehicle].insert(int(at[0, order, vehicle]), stop)
                    tabu_until[stop] = step + 1 + tenure


def jobs_of(snapshot):
    """For each order, the stops that move with it: itself, or a pick-up and its delivery."""
    index = {name: k for k, name in enumerate(snapshot.orders.id)}
    names = [(own.picked_up_at, own.id, own.deliver_to) for own in snapshot.order_details]
    return [[index[name] for name in job if name in index] for job in names]


def padded(routes, xp):
    """A population of one member."""
    width = max(map(len, routes)) + 1
    return xp.asarray([[route + [PADDING] * (width - len(route)) for route in routes]])


if __name__ == "__main__":
    print(solve(demo_day(), TabuSearch()).summary())
