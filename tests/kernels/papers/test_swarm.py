import math

import numpy as np
import pytest

from cuda_kernels.papers import swarm
from cuda_kernels.papers.okulewicz.forest import FOREST_SLOTS, grow_forest
from cuda_kernels.papers.okulewicz.route_keys import KeyedRoutes, order_by_keys
from cuda_kernels.papers.swarm import ONE, Pull
from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.problem import UNPLACED, WORST
from cuda_kernels.routing.random import draw, draw_below, exponential
from cuda_kernels.routing.routes import ROUTE_SLOTS
from gpu_dvrp.methods.papers.particles import Particles
from tests.support import naive
from tests.support.days import packed_problems

PARTICLES, DIMENSIONS, RADIUS = 12, 9, 3000


def test_random_numbers_are_even_and_exponential():
    bits = np.array([draw(draw(5, k % 100), k // 100) for k in range(40_000)])
    counts = np.bincount(bits >> 28)
    assert abs(counts - 2500).max() < 200
    assert abs(np.corrcoef(bits[1:], bits[:-1])[0, 1]) < 0.02
    for value in bits[:500].tolist():
        assert exponential(value) / 256 == pytest.approx(-math.log(value / 2**32), abs=0.015)


@pytest.fixture
def scattered(cpu):
    packed, rng = packed_problems(0), np.random.default_rng(0)
    groups = cpu.table(rng.integers(0, 2, (len(packed), DIMENSIONS)))
    particles = Particles(packed, 1, PARTICLES, [DIMENSIONS] * len(packed), 7, groups)
    anchors, guides = rng.integers(-REACH, REACH, (2, len(packed), DIMENSIONS))
    particles.scatter(cpu.table(anchors), cpu.table(guides), [RADIUS] * len(packed))
    return packed, particles, anchors, guides


def key_of(packed, team, purpose):
    seed = packed.problems[team // PARTICLES].seed
    return draw(draw(draw(seed, 7), purpose), team % PARTICLES)


def test_scatter_starts_on_the_guide_the_anchor_and_around_it(scattered):
    packed, particles, anchors, guides = scattered
    for team, position in enumerate(particles.state.position):
        problem, particle = divmod(team, PARTICLES)
        key, anchor = key_of(packed, team, swarm.SCATTER), anchors[problem]
        offsets = np.array([draw_below(key, k, 2 * RADIUS + 1) for k in range(2 * DIMENSIONS)])
        around = np.clip(anchor + offsets[::2] - RADIUS, -REACH, REACH)
        expected = {0: guides[problem], 1: anchor, 11: anchor}.get(particle, around)
        assert position.tolist() == expected.tolist()
        velocity = (anchor + offsets[1::2] - RADIUS - expected) // 2
        assert particles.state.velocity[team].tolist() == velocity.tolist()
    assert (particles.state.best_score[:, :2] == WORST).all()


def test_swarms_follow_the_papers_equations(cpu, scattered):
    packed, particles, *_ = scattered
    w, rng = particles.state, np.random.default_rng(1)
    pull = Pull(*(round(value * ONE) for value in (0.63, 2.2, 0.6, 0.5)))
    groups, everywhere = np.repeat(w.group, PARTICLES, axis=0), np.arange(DIMENSIONS)
    for iteration in range(4):
        scores = cpu.table(rng.integers(0, 10**12, w.best_score.shape), np.int64)
        improved = np.take_along_axis(scores < w.best_score, groups, axis=1)
        best = np.where(improved, w.position, w.best)
        particles.remember(scores)
        assert (w.best == best).all()

        position, velocity = w.position.copy(), w.velocity.copy()
        particles.move(pull, iteration)
        for team, here in enumerate(position):
            first, inform = team - team % PARTICLES, key_of(packed, team, swarm.INFORM)
            heard = [first + k for k in range(PARTICLES) if draw_below(inform, k, ONE) < ONE / 2]
            heard = np.array([team, *heard])
            leader = best[heard[w.best_score[heard].argmin(axis=0)][groups[team]], everywhere]
            key = draw(key_of(packed, team, swarm.MOVE), iteration)
            social, own = np.divmod([draw(key, d) for d in range(DIMENSIONS)], 2**16)
            own, social = own * pull.own // 2**16, social * pull.social // 2**16
            force = (
                pull.inertia * velocity[team] + own * (best[team] - here) + social * (leader - here)
            )
            speed = np.floor(force / ONE + 0.5)
            assert (w.position[team] == np.clip(here + speed, -REACH, REACH)).all()
            assert (w.velocity[team] == speed * (abs(here + speed) <= REACH)).all()

    for problem, champion in enumerate(particles.best_positions()):
        own = slice(problem * PARTICLES, (problem + 1) * PARTICLES)
        winners = w.best_score[own].argmin(axis=0)[w.group[problem]]
        assert (champion == w.best[own][winners, everywhere]).all()


@pytest.mark.parametrize("seed", range(3))
def test_keys_sort_each_route(cpu, seed):
    packed, rng = packed_problems(seed), np.random.default_rng(seed)
    plans = [naive.random_plan(p, rng) for p in packed.problems]
    keys = cpu.table(rng.integers(-5, 5, (len(packed), packed.orders)))
    links, scores = packed.links(plans), cpu.zeros(len(packed), packed.vehicles, np.int64)
    given, words = KeyedRoutes(keys, links.copy(), 1, 1), ROUTE_SLOTS * packed.nodes
    cpu.launch(order_by_keys, len(packed), words, packed.table, given, links, scores)
    for k, p in enumerate(packed.problems):
        plan = [sorted(route, key=keys[k].__getitem__) for route in plans[k]]
        assert naive.plan_of(p, links[k]) == plan
        expected = [
            naive.cost(p, *route) + UNPLACED * (not naive.feasible(p, *route))
            for route in enumerate(plan)
        ]
        assert scores[k, : p.vehicles].tolist() == expected


@pytest.mark.parametrize("seed", range(4))
def test_the_forest_is_kruskals_within_capacity(cpu, seed):
    packed = packed_problems(seed)
    trees = cpu.zeros(len(packed), packed.nodes)
    cpu.launch(grow_forest, len(packed), FOREST_SLOTS * packed.nodes, packed.table, trees)
    for p, found in zip(packed.problems, trees, strict=True):
        tree = np.arange(p.orders + p.under_way)
        arcs = [(p.distance[p.place[b], a], a, b) for a in range(p.orders) for b in tree]
        for _, a, b in sorted(arcs):
            low, high = sorted((tree[a], tree[b]))
            load = p.demand[np.isin(tree[: p.orders], (low, high))].sum()
            if low < p.orders and load <= (
                p.capacity[high - p.orders] if high >= p.orders else p.capacity.max()
            ):
                tree[tree == low] = high
        assert found[: len(tree)].tolist() == tree.tolist()
