"""ALNS for dynamic days, after Chen et al. (2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuda_kernels.papers.chen.adaptive import (
    ADAPTIVE_SLOTS,
    BEST,
    FINE,
    ITERATIONS,
    STALLED,
    STATE_WORDS,
    Adaptation,
    Tuning,
    adapt,
    answer_orders,
)
from cuda_kernels.papers.swarm import ONE
from cuda_kernels.routing.evaluation import evaluate
from cuda_kernels.routing.problem import ENDLESS, NOWHERE
from cuda_kernels.routing.routes import ROUTE_SLOTS
from cuda_kernels.runtime.backend import Backend
from gpu_dvrp.device.packing import Packed, pack
from gpu_dvrp.methods.base import (
    KernelMethod,
    Parameters,
    finalise_plans,
    parameter,
    without_surplus_vehicles,
)
from gpu_dvrp.methods.meter import Meter
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Plan, Snapshot


@dataclass(frozen=True)
class AlnsParameters(Parameters):
    fewest: int = parameter(10, "orders removed in an iteration, from this", 1, 500)
    most: int = parameter(40, "up to this", 2, 500)
    bias: int = parameter(8, "d, how strongly a removal prefers its first ranks", 1, 100)
    segment: int = parameter(200, "iterations between updates of the weights", 1, 10**9)
    perturbation: int = parameter(200, "iterations between uses of 2-opt and 2-opt*", 1, 10**9)
    patience: int = parameter(500, "iterations without a new best, with no other budget", 1, 10**9)
    noise: float = parameter(0.25, "eta, in longest distances")
    best_gain: float = parameter(1.0, "an operator pair's score for a new best plan")
    better_gain: float = parameter(0.4, "for a better one")
    accepted_gain: float = parameter(0.25, "for a worse one that is accepted")
    reaction: float = parameter(0.9, "rho, how fast weights follow scores")
    penalty: float = parameter(0.1, "lambda, for an unplaced order, in first costs")
    worse: float = parameter(0.05, "tau: a plan so much worse is first accepted half the time")
    cooling: float = parameter(0.99975, "the temperature's factor per iteration")


class Alns(KernelMethod[AlnsParameters]):
    """Adaptive large neighbourhood search with a decision on every reveal (Chen et al.)."""

    name = "alns"
    defaults = AlnsParameters()
    kernels = (evaluate, answer_orders, adapt)
    paper_rules = Rules(slices="events", commit="eager")

    def __init__(self, backend: Backend, parameters: AlnsParameters) -> None:
        super().__init__(backend, parameters)
        self._begun: set[int] = set()

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        backend = self.backend
        packed = pack(self.backend, list(map(without_surplus_vehicles, snapshots)), with_times=True)
        days, links = len(packed), packed.links([s.plan for s in packed.snapshots])
        search = Adaptation(
            links=links,
            best=links.copy(),
            refused=backend.zeros(days, packed.orders),
            facts=backend.table([self._facts(packed, k) for k in range(days)], np.int64),
            state=backend.zeros(days, STATE_WORDS, np.int64),
            deltas=backend.zeros(days, packed.vehicles, np.int64),
        )
        self._begun.update(snapshot.day for snapshot in snapshots)
        tuning = self.tuning(patient=budget.seconds is not None or budget.iterations is not None)
        backend.launch(
            answer_orders, days, ROUTE_SLOTS * packed.nodes, packed.table, search, tuning
        )
        words = ADAPTIVE_SLOTS * packed.nodes + 2 * tuning.most * packed.vehicles
        meter = Meter.of_snapshots(budget, packed)
        for first, last in self.launch_ranges(budget, NOWHERE, 2 * tuning.most * packed.orders):
            backend.launch(adapt, days, words, packed.table, search, tuning, first, last)
            state = backend.host(search.state)
            meter.add(np.maximum(state[:, ITERATIONS] - first, 0), state[:, BEST].copy)
            if state[:, STALLED].min() >= tuning.patience:
                break
        return finalise_plans(pack(backend, snapshots), packed.plans(search.best))

    def tuning(self, patient: bool) -> Tuning:
        p = self.parameters
        return Tuning(
            fewest=min(p.fewest, p.most),
            most=p.most,
            bias=p.bias,
            segment=p.segment,
            perturbation=p.perturbation,
            patience=NOWHERE if patient else p.patience,
            noise=round(p.noise * ONE),
            best_gain=round(p.best_gain * ONE),
            better_gain=round(p.better_gain * ONE),
            accepted_gain=round(p.accepted_gain * ONE),
            reaction=round(p.reaction * ONE),
            penalty=round(p.penalty * ONE),
            temperature_factor=round(p.worse / math.log(2) * ONE),
            cooling=round(p.cooling * 2**FINE),
        )

    def _facts(self, packed: Packed, k: int) -> list[int]:
        problem, opening = packed.problems[k], packed.snapshots[k].day not in self._begun
        closes = problem.closes[problem.closes < ENDLESS]
        latest = closes.max() if len(closes) else problem.opens.max() + problem.duration.max()
        time_weight = min(packed.cost_scales[k] / packed.time_scales[k], 2**14) * 2**16
        return [max(problem.distance.max(), 1), max(latest, 1), round(time_weight), opening]
