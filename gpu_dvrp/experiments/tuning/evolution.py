"""Search for a policy by differential evolution, with a generation in each simulation."""

import math

import numpy as np

from gpu_dvrp.experiments.tuning.resampling import DaySample
from gpu_dvrp.experiments.tuning.search_space import SearchSpace
from gpu_dvrp.experiments.tuning.trials import PolicyTrials
from gpu_dvrp.model.policy import Policy
from gpu_dvrp.model.travel import Floats

FEWEST_POLICIES, MOST_POLICIES = 6, 48  # in a generation
GENERATIONS, MOST_GENERATIONS = 5, 40  # that the time is divided for, and that it may turn into
MOST_DAYS = 256  # that each policy plays


def evolve(
    space: SearchSpace,
    sample: DaySample,
    trials: PolicyTrials,
    usual_cost: float,
    reserve: float,
    seed: int,
) -> Policy:
    """Search until `reserve` seconds are left, or return the first guess if there is no time.

    The very best policy on a few days is partly the luckiest, so the best few are averaged.
    """
    from scipy.optimize import differential_evolution

    axes = space.axes().values()
    first_guess = [axis.first_guess for axis in axes]

    def runs_left() -> int:
        return trials.runs_in(trials.seconds_left - reserve, sample.sources)

    runs = runs_left()
    wanted = min(max(math.sqrt(runs / GENERATIONS), FEWEST_POLICIES), MOST_POLICIES)
    per_axis = math.ceil(wanted / len(axes))
    population = per_axis * len(axes)
    if runs < population:
        return space.policy_at(first_guess)
    days = sample.first(min(max(runs // (GENERATIONS * population), 1), MOST_DAYS))
    tried: list[tuple[float, list[float]]] = []

    def scores_of(columns: Floats) -> Floats:
        points = columns.T.tolist()
        if tried and runs_left() < len(points) * len(days):
            return np.full(len(points), math.inf)
        scores = trials.play([space.policy_at(point) for point in points], days).scores(usual_cost)
        tried.extend(zip(scores.tolist(), points, strict=True))
        return scores

    differential_evolution(
        scores_of,
        [(0, axis.most) for axis in axes],
        x0=np.clip(first_guess, 1e-9, [axis.most - 1e-9 for axis in axes]),
        popsize=per_axis,
        maxiter=MOST_GENERATIONS,
        tol=0,
        seed=seed,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    best = [point for _, point in sorted(tried)[: population // 3]]
    return space.policy_at(np.mean(best, axis=0).tolist())
