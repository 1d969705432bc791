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
    VEHICLES,
    Offspring,
    make_offspring,
)
from cuda_kernels.routing.evaluation import evaluate
from gpu_dvrp.device.packing import Packed, pack
from gpu_dvrp.methods.base import (
    KernelMethod,
    Parameters,
    finalise_plans,
    parameter,
    without_surplus_vehicles,
)
from gpu_dvrp.methods.papers.zhang.reference_set import Traits, guides, survivors, tournament
from gpu_dvrp.model.day_rules import Rules
from gpu_dvrp.model.travel import Floats
from gpu_dvrp.simulation.budget import Budget
from gpu_dvrp.simulation.snapshot import Indices, Plan, Snapshot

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
    links: Any  # [days, plans, orders + vehicles] on the device
    traits: Traits  # [days, plans, TRAITS] on the host


class EssPso(KernelMethod[EssParameters]):
    """Evolutionary scatter search with a route-segment swarm (Zhang et al.)."""

    name = "ess-pso"
    defaults = EssParameters()
    kernels = (evaluate, make_offspring)
    paper_rules = Rules(commit="eager")
    bytes_an_order = 1024

    def teams(self) -> int:
        p = self.parameters
        return p.shortest + p.fewest + p.particles

    def usual_iterations(self, orders: int) -> int:
        return GENERATIONS

    def plan(self, snapshots: Sequence[Snapshot], budget: Budget) -> list[Plan]:
        p = self.parameters
        packed = pack(self.backend, list(map(without_surplus_vehicles, snapshots)))
        generators = [np.random.default_rng(snapshot.seed) for snapshot in snapshots]

        def draw(*shape: int) -> Floats:
            return np.array([rng.random(shape) for rng in generators])

        current = packed.links([snapshot.plan for snapshot in packed.snapshots])[:, None]
        operators = np.full(max(p.particles, p.shortest + p.fewest), op.AT_RANDOM)
        operators[:2] = op.HARDEST_FIRST, op.COPY
        first = self._make_offspring(packed, current, operators, 0, 0, launch=0)
        reference = self._updated(first)
        swarm = self._chosen(first, np.arange(p.particles)[None] * 2)
        for generation in self.iterations(budget, GENERATIONS, 0.95):
            if p.crossover or p.mutation or p.route_count:
                jobs = self._scatter_jobs(reference, draw(p.shortest + p.fewest, p.tournament + 1))
                children = self._make_offspring(
                    packed, reference.links, *jobs, launch=2 * generation + 1
                )
                reference = self._updated(reference, children)
            if p.swarm:
                jobs = self._swarm_jobs(reference, swarm, draw(p.particles, p.tournament))
                parents = self._joined(reference, swarm).links
                moved = self._make_offspring(packed, parents, *jobs, launch=2 * generation + 2)
                swarm = self._chosen(moved, np.arange(p.particles)[None] * 2)
                reference = self._updated(reference, swarm)
        return finalise_plans(pack(self.backend, snapshots), packed.plans(reference.links[:, 0]))

    def _scatter_jobs(self, reference: Plans, uniforms: Floats) -> tuple[Indices, Indices, Indices]:
        """Choose operators and parents by steps 6 and 7. With no crossover, parents mutate."""
        p, vehicles = self.parameters, reference.traits[..., VEHICLES]
        own = np.broadcast_to(np.arange(vehicles.shape[1]), vehicles.shape)
        entrants = (uniforms[..., 1:] * vehicles.shape[1]).astype(np.intp)
        mate = tournament(reference.traits, entrants, p.steering)
        surplus = (vehicles - vehicles[:, :1]) * (1 if p.towards_best else -1)
        fewer = np.where(surplus == 0, uniforms[..., 0] < 0.5, surplus > 0)
        cross = np.full(own.shape, op.CROSS if p.crossover else op.MUTATE)
        jobs = [(cross, own, mate), (cross, mate, own)] if p.crossover or p.mutation else []
        if p.route_count:
            jobs.append((np.where(fewer, op.FEWER_ROUTES, op.MORE_ROUTES), own, own))
        operators, first, second = np.concatenate(jobs, axis=2)
        return operators, first, second

    def _swarm_jobs(
        self, reference: Plans, swarm: Plans, uniforms: Floats
    ) -> tuple[Indices, Indices, Indices]:
        p = self.parameters
        guide, is_better, is_twin = guides(reference.traits, swarm.traits, uniforms, p.steering)
        operators = np.select([is_twin & p.relinking, is_better], [op.RELINK, op.LEARN], op.COPY)
        return operators, np.arange(p.particles) + reference.traits.shape[1], guide

    def _make_offspring(
        self, packed: Packed, parents: Any, operators: Any, own: Any, other: Any, launch: int
    ) -> Plans:
        """Apply the operators to their parents in one launch, with two rows for each job."""
        p, backend, (days, count, width) = self.parameters, self.backend, parents.shape
        first = np.arange(days)[:, None] * count
        jobs = np.stack(np.broadcast_arrays(operators, first + own, first + other), axis=2)
        teams = days * jobs.shape[1]
        offspring = Offspring(
            parents=backend.table(parents.reshape(-1, width)),
            jobs=backend.table(jobs.reshape(-1, 3)),
            plans=backend.zeros(2 * teams, width),
            traits=backend.zeros(2 * teams, TRAITS, np.int64),
            jobs_each=jobs.shape[1],
            mutation=round(p.mutation * ONE),
            most_deleted=p.most_deleted,
            own_sequence=round(p.own_sequence * ONE),
        )
        backend.launch(
            make_offspring, teams, EVOLUTION_SLOTS * packed.nodes, packed.table, offspring, launch
        )
        traits = backend.host(offspring.traits).reshape(days, -1, TRAITS)
        return Plans(offspring.plans.reshape(days, -1, width), traits)

    def _updated(self, *sets: Plans) -> Plans:
        everyone, p = self._joined(*sets), self.parameters
        return self._chosen(everyone, survivors(everyone.traits, p.shortest, p.fewest))

    def _joined(self, *sets: Plans) -> Plans:
        links, traits = zip(*sets, strict=True)
        return Plans(self.backend.xp.concatenate(links, axis=1), np.concatenate(traits, axis=1))

    def _chosen(self, plans: Plans, rows: Indices) -> Plans:
        xp, days = self.backend.xp, np.arange(len(plans.traits))[:, None]
        return Plans(plans.links[xp.asarray(days), xp.asarray(rows)], plans.traits[days, rows])
