"""Choose the orders that leave now, by progressive hedging (Rockafellar and Wets, 1991).

Each known order has a price for leaving now in each scenario. After every round the price moves
towards what most scenarios do, until they agree.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuda_kernels.runtime.backend import Backend
from cuda_kernels.search.scenarios import anneal_scenarios
from gpu_dvrp.methods.engine.pacing import USUAL_SPEED
from gpu_dvrp.methods.engine.scenarios import ScenarioPool, scenarios_of
from gpu_dvrp.simulation.budget import Budget, stop_request
from gpu_dvrp.simulation.forecast import Forecast
from gpu_dvrp.simulation.snapshot import Snapshot

# Temperatures and the step of a price are shares of the mean distance from the depot.
HOT, COLD, PRICE_STEP = 0.2, 0.01, 0.15
URGENCY = 3  # times as much again is the step in the last round, so that the scenarios agree
PULL = 1.5  # steps, between an order that all scenarios send and one that none does
WAITING_BIAS = 0.05  # of a step, towards waiting, since a scenario ends sooner than the day does
ROUNDS, UNPRICED = 40, 1 / 6  # and the share of them in which the scenarios only settle
USUAL_SCENARIOS, USUAL_DEPTH, MOST_SCENARIOS = 32, 40, 1024  # the depth is in steps per order
DEPTH_A_SCENARIO = 2.2  # time goes to more scenarios and to deeper ones alike
MOST_ENTRIES = 30_000_000  # in the matrices of all scenarios
ENTRIES_A_SECOND = 8_000_000  # that may be packed, for each second of the budget
FEWEST_STEPS = 8  # of a round


class HedgingRound(NamedTuple):
    steps: int
    progress: float


def leaving_now(
    backend: Backend, known: Snapshot, forecast: Forecast, later: float, wanted: int, budget: Budget
) -> NDArray[np.bool_]:
    """Whether each known order should leave now. The snapshot's plan must hold them all.

    `wanted` is the number of scenarios, or 0 to choose it from the budget.
    """
    coming = forecast.expected(known.time)
    count = wanted or _scenario_count(backend, known.order_count + coming, budget)
    scenarios = scenarios_of(known, forecast.futures(known.time, count, known.seed), later)
    pool = ScenarioPool(backend, scenarios, later)
    depots = np.unique(known.vehicles.depot)[:, None]
    unit = known.legs(depots, np.arange(known.order_count))[0].min(axis=0).mean()
    weights, prices = np.zeros((2, count, known.order_count))
    steps = budget.iterations or USUAL_DEPTH * (known.order_count + coming)
    share = np.ones(known.order_count)  # stands if the user stops the first round
    for own in _by_steps(steps) if budget.seconds is None else _by_clock(budget):
        votes = pool.votes(prices, unit * HOT * (COLD / HOT) ** own.progress, own.steps)
        budget._count([known.day], count * own.steps)
        if stop_request.is_set():
            break
        share = votes.mean(axis=0)
        if own.progress >= UNPRICED:
            step = 1 + URGENCY * own.progress**2
            weights += step * (votes - share)
            prices = PRICE_STEP * unit * (weights + step * PULL * (0.5 - share) + WAITING_BIAS)
    return np.asarray(share > 0.5)


def _scenario_count(backend: Backend, orders: int, budget: Budget) -> int:
    count: float = USUAL_SCENARIOS
    if budget.seconds is not None:
        seconds, cores = budget.remaining(), backend.processors
        count = math.sqrt(USUAL_SPEED * cores * seconds / (DEPTH_A_SCENARIO * orders)) + 1
        if (width := backend.width(anneal_scenarios, 10 * orders)) > cores:
            count = width  # a scenario that is left out would make no other one faster
        count = min(count, max(ENTRIES_A_SECOND * seconds / orders**2, 2), MOST_SCENARIOS)
        count = math.ceil(count / min(cores, count)) * min(cores, count)
    return int(max(min(count, MOST_ENTRIES / orders**2), 2))


def _by_steps(steps: int) -> Iterator[HedgingRound]:
    rounds = min(max(steps // 32, 2), ROUNDS)
    return (HedgingRound(steps // rounds, number / rounds) for number in range(rounds))


def _by_clock(budget: Budget) -> Iterator[HedgingRound]:
    """Yield rounds that fill a time limit, sized by the speed of the round before."""
    steps, progress = FEWEST_STEPS, 0.0
    while progress < 1:
        before = budget.remaining()
        yield HedgingRound(steps, progress)
        left = budget.remaining()
        lasted = max(before - left, 1e-6)
        rounds = max(round((1 - progress) * ROUNDS) - 1, 1)
        wanted = steps * left / rounds / lasted
        used = lasted / (left + lasted) if wanted < FEWEST_STEPS else 0.0
        progress += max(1 / ROUNDS + 1e-9, (1 - progress) * used)
        steps = max(round(wanted), FEWEST_STEPS)
