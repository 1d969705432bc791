"""Evolutionary scatter search with a route-segment swarm, after Zhang et al. (2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cuda_kernels.papers.swarm import ONE
from cuda_kernels.papers.zhang import evolution as op
from cuda_kernels.papers.zhang.evolution import (
    EVOLUTION_SLOTS,
    TRAITS,
    Offspring,
    make_offspring,
)
from cuda_kernels.papers.zhang.parents import UNIFORM_BITS, Parents, choose_guides, choose_mates
from cuda_kernels.papers.zhang.reference_set import SURVIVAL_SLOTS, Survival, select_survivors
from cuda_kernels.routing.evaluation import evaluate
from cuda_kernels.routing.problem import NONE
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
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Plan, Snapshot

GENERATIONS = 50


@dataclass(frozen=True)
class EssParameters(Parameters):
    shortest: int = parameter(45, "plans in the reference set for their distance", 1, 2048)
    fewest: int = parameter(5, "and for their few vehicles", 0, 2048)
    particles: int = parameter(50, "particles in the swarm", 2, 4096)
    tournament: int = parameter(3, "k, the plans in a tournament", 1, 100)
    steering: int = parameter(1, "Vs: within so many vehicles, tournaments go by vehicles", -1, 100)
    mutation: float = parameter(0.1, "an order's chance of extraction; 0 switches it off")
    most_deleted: int = parameter(3, "routes that route+/- deletes, at most", 1, 100)
    own_sequence: float = parameter(0.5, "pW, the chance that a segment keeps the particle's order")
    towards_best: bool = parameter(True, "route+/- moves towards the best plan's vehicle count")
    crossover: bool = parameter(True, "the route-exchange crossover")
    route_count: bool = parameter(True, "route+/-")
    swarm: bool = parameter(True, "the route-segment swarm")
    relinking: bool = parameter(True, "local path relinking")


class Plans(NamedTuple):
    """Some plans of each day, on the device."""

    links: Any  # [days, plans, orders + vehicles]
    traits: Any  # [days, plans, TRAITS]

    def first_children(self, jobs: int) -> "Plans":
        """Of offspring, the first of the two rows that each of so many jobs has."""
        return Plans(self.links[:, : 2 * jobs : 2], self.traits[:, : 2 * jobs : 2])


class EssPso(KernelMethod[EssParameters]):
    """Evolutionary scatter search with a route-segment swarm (Zhang et al.)."""

    name = "ess-pso"
    defaults = EssParameters()
    kernels = (evaluate, make_offspring, select_survivors, choose_mates, choose_guides)
    paper_rules = Rules(commit="eager")
    bytes_an_order = 1024

    def teams(self) -> int:
        p = self.parameters
        return p.shortest + p.fewest + p.particles

    def usual_iterations(self, orders: int) -> int:
        return GENERATIONS

    def iterations_for(self, evaluations: int) -> int:
        return max((evaluations - self._first_plans()) // max(self._new_plans(), 1), 1)

    def _first_plans(self) -> int:
        return max(self.parameters.particles, self.parameters.shortest + self.parameters.fewest)

    def _new_plans(self) -> int:
        """The children, mutants and moved particles of one generation."""
        p = self.parameters
        children = 4 if p.mutation else 2 if p.crossover else 0  # for each reference plan
        return (children + p.route_count) * (p.shortest + p.fewest) + p.swarm * p.particles

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        p = self.parameters
        packed = pack(self.backend, list(map(without_surplus_vehicles, snapshots)))
        generators = [np.random.default_rng(snapshot.seed) for snapshot in snapshots]

        def draw(*shape: int) -> Floats:
            return np.array([rng.random(shape) for rng in generators])

        current = packed.links([snapshot.plan for snapshot in packed.snapshots])[:, None]
        operators = np.full(self._first_plans(), op.AT_RANDOM)
        operators[:2] = op.HARDEST_FIRST, op.COPY
        jobs = np.zeros((len(snapshots), len(operators), 3), np.int32)
        jobs[..., 0], jobs[..., 1:] = operators, np.arange(len(snapshots))[:, None, None]
        first = self._make_offspring(packed, current, self._rows(jobs), launch=0)
        reference, swarm = self._survivors(first), first.first_children(p.particles)
        meter = Meter.of_snapshots(budget, packed)

        def scores() -> Any:
            return self.backend.host(reference.traits[:, 0, op.SCORE])

        meter.add(self._first_plans(), scores)
        for generation in self.iterations(budget, GENERATIONS, 0.95):
            if p.crossover or p.mutation or p.route_count:
                jobs = self._scatter_jobs(reference, draw(p.shortest + p.fewest, p.tournament + 1))
                children = self._make_offspring(packed, reference.links, jobs, 2 * generation + 1)
                reference = self._survivors(self._joined(reference, children))
            if p.swarm:
                parents = self._joined(reference, swarm)
                jobs = self._swarm_jobs(parents, draw(p.particles, p.tournament))
                moved = self._make_offspring(packed, parents.links, jobs, 2 * generation + 2)
                swarm = moved.first_children(p.particles)
                reference = self._survivors(self._joined(reference, swarm))
            meter.add(self._new_plans(), scores)
        return finalise_plans(pack(self.backend, snapshots), packed.plans(reference.links[:, 0]))

    def _scatter_jobs(self, reference: Plans, uniforms: Floats) -> Any:
        """Choose operators and parents by steps 6 and 7. With no crossover, parents mutate."""
        p, (days, count, _) = self.parameters, reference.traits.shape
        pairing = op.CROSS if p.crossover else op.MUTATE if p.mutation else NONE
        direction = (1 if p.towards_best else -1) if p.route_count else 0
        jobs_a_plan = (0 if pairing == NONE else 2) + abs(direction)
        parents = self._parents(reference, uniforms, jobs_a_plan * count)
        self.backend.launch(choose_mates, days, 0, parents, pairing, direction)
        return parents.jobs

    def _swarm_jobs(self, reference_and_swarm: Plans, uniforms: Floats) -> Any:
        p = self.parameters
        parents = self._parents(reference_and_swarm, uniforms, p.particles)
        self.backend.launch(choose_guides, len(uniforms), 0, parents, int(p.relinking))
        return parents.jobs

    def _parents(self, plans: Plans, uniforms: Floats, jobs_each: int) -> Parents:
        p, (days, count, _) = self.parameters, plans.traits.shape
        return Parents(
            traits=self._rows(plans.traits),
            uniforms=self._rows((uniforms * 2**UNIFORM_BITS).astype(np.int64)),
            jobs=self.backend.zeros(days * jobs_each, 3),
            plans_each=count,
            jobs_each=jobs_each,
            references=p.shortest + p.fewest,
            tournament=p.tournament,
            steering=p.steering,
        )

    def _make_offspring(self, packed: Packed, parents: Any, jobs: Any, launch: int) -> Plans:
        """Apply the operators to their parents in one launch, with two rows for each job."""
        p, backend, (days, _, width) = self.parameters, self.backend, parents.shape
        teams = len(jobs)
        offspring = Offspring(
            parents=backend.table(parents.reshape(-1, width)),
            jobs=jobs,
            plans=backend.zeros(2 * teams, width),
            traits=backend.zeros(2 * teams, TRAITS, np.int64),
            jobs_each=teams // days,
            mutation=round(p.mutation * ONE),
            most_deleted=p.most_deleted,
            own_sequence=round(p.own_sequence * ONE),
        )
        backend.launch(
            make_offspring, teams, EVOLUTION_SLOTS * packed.nodes, packed.table, offspring, launch
        )
        return _by_day(days, offspring.plans, offspring.traits)

    def _survivors(self, candidates: Plans) -> Plans:
        """The next reference set, in order of score."""
        p, backend, (days, count, width) = self.parameters, self.backend, candidates.links.shape
        kept = days * (p.shortest + p.fewest)
        survival = Survival(
            plans=self._rows(candidates.links),
            traits=self._rows(candidates.traits),
            keys=backend.zeros(days, count, np.int64),
            kept_plans=backend.zeros(kept, width),
            kept_traits=backend.zeros(kept, TRAITS, np.int64),
            candidates=count,
            width=width,
            shortest=p.shortest,
            fewest=p.fewest,
        )
        backend.launch(select_survivors, days, SURVIVAL_SLOTS * count, survival)
        return _by_day(days, survival.kept_plans, survival.kept_traits)

    def _joined(self, *sets: Plans) -> Plans:
        return Plans(*(self.backend.xp.concatenate(own, axis=1) for own in zip(*sets, strict=True)))

    def _rows(self, by_day: Any) -> Any:
        """An array [days, rows, columns] as one table on the device."""
        return self.backend.table(by_day.reshape(-1, by_day.shape[2]), by_day.dtype)


def _by_day(days: int, links: Any, traits: Any) -> Plans:
    return Plans(links.reshape(days, -1, links.shape[1]), traits.reshape(days, -1, TRAITS))
