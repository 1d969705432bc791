"""ESS-PSO's selection kernels against NumPy, on traits with many ties."""

from itertools import product

import numpy as np
import pytest

from cuda_kernels.papers.zhang import evolution as op
from cuda_kernels.routing.problem import UNPLACED, WORST
from gpu_dvrp import solve
from gpu_dvrp.methods.papers.zhang.ess_pso import EssParameters, EssPso, Plans
from tests.support.days import random_day, small
from tests.support.lockstep import LockStep
from tests.support.reference_set import guides, survivors, tournament

DAYS = 3
SIZES = [(1, 0, 2), (2, 1, 7), (5, 3, 16), (40, 5, 131)]  # shortest, fewest, and other plans
sizes = pytest.mark.parametrize(("shortest", "fewest", "others"), SIZES)


@pytest.fixture(params=["cpu", "team"])
def backend(request, cpu):
    return cpu if request.param == "cpu" else LockStep(32)


def random_traits(rng, count, in_order=False):
    scores, unplaced, vehicles, codes = (rng.integers(0, n, (DAYS, count)) for n in (9, 2, 5, 30))
    scores += unplaced * UNPLACED
    return np.stack([np.sort(scores) if in_order else scores, vehicles, codes << 45], axis=2)


def as_rows(operators, own, other, plans_each):
    first = np.arange(DAYS)[:, None] * plans_each
    return np.stack(np.broadcast_arrays(operators, first + own, first + other), axis=2)


@sizes
@pytest.mark.parametrize("seed", range(2))
def test_the_survivors_are_those_of_the_reference(backend, shortest, fewest, others, seed):
    rng, count = np.random.default_rng(seed), shortest + fewest + others
    traits, links = random_traits(rng, count), rng.integers(0, 999, (DAYS, count, 5), np.int32)
    traits[rng.random((DAYS, count)) < 0.2] = WORST, 0, 0  # the rows of jobs with one child
    method = EssPso(backend, EssParameters(shortest=shortest, fewest=fewest))
    kept = method._survivors(Plans(links, traits))
    rows = np.arange(DAYS)[:, None], survivors(traits, shortest, fewest)
    assert kept.links.tolist() == links[rows].tolist()
    assert kept.traits.tolist() == traits[rows].tolist()


@sizes
def test_the_mates_are_those_of_the_reference(backend, shortest, fewest, others):
    rng, count = np.random.default_rng(others), shortest + fewest
    for crossover, mutation, route_count, towards_best in product([True, False], repeat=4):
        traits, uniforms = random_traits(rng, count, True), rng.random((DAYS, count, 4))
        own, vehicles = np.arange(count), traits[..., op.VEHICLES]
        mate = tournament(traits, (uniforms[..., 1:] * count).astype(int), threshold=1)
        surplus = (vehicles - vehicles[:, :1]) * (1 if towards_best else -1)
        fewer = np.where(surplus == 0, uniforms[..., 0] < 0.5, surplus > 0)
        pairing = op.CROSS if crossover else op.MUTATE
        jobs = [(pairing, own, mate), (pairing, mate, own)] if crossover or mutation else []
        if route_count:
            jobs.append((np.where(fewer, op.FEWER_ROUTES, op.MORE_ROUTES), own, own))
        if jobs:
            parameters = EssParameters(
                shortest=shortest,
                fewest=fewest,
                crossover=crossover,
                mutation=mutation / 10,
                route_count=route_count,
                towards_best=towards_best,
            )
            found = EssPso(backend, parameters)._scatter_jobs(Plans(None, traits), uniforms)
            expected = np.hstack([as_rows(*job, count) for job in jobs])
            assert found.tolist() == expected.reshape(-1, 3).tolist()


@sizes
def test_the_guides_are_those_of_the_reference(backend, shortest, fewest, others):
    rng, count = np.random.default_rng(others), shortest + fewest
    for relinking, steering in product([True, False], [-1, 1, 9]):
        reference, swarm = random_traits(rng, count, True), random_traits(rng, others)
        uniforms = rng.random((DAYS, others, 3))
        guide, is_better, is_twin = guides(reference, swarm, uniforms, steering)
        operators = np.select([is_twin & relinking, is_better], [op.RELINK, op.LEARN], op.COPY)
        expected = as_rows(operators, count + np.arange(others), guide, count + others)
        parameters = EssParameters(
            shortest=shortest,
            fewest=fewest,
            particles=others,
            relinking=relinking,
            steering=steering,
        )
        plans = Plans(None, np.hstack([reference, swarm]))
        found = EssPso(backend, parameters)._swarm_jobs(plans, uniforms)
        assert found.tolist() == expected.reshape(-1, 3).tolist()


@pytest.mark.virtual
def test_copies_to_the_host_do_not_grow_with_the_generations(device):
    day, copies, launches = random_day(1, "windows", dynamic=False), [], []
    for generations in (1, 6):
        options = small("ess-pso") | {"iterations": generations}
        device.copies_to_host.clear()
        device.launches.clear()
        result = solve(day, "ess-pso", backend="cuda", **options)
        copies.append(list(device.copies_to_host))
        launches.append(len(device.launches))
        assert result.routes == solve(day, "ess-pso", backend="cpu", **options).routes
    assert copies[0] == copies[1] != []
    assert launches[0] < launches[1]
