import math

import numpy as np
import pytest

from cuda_kernels.routing.assignment import REACH
from cuda_kernels.routing.evaluation import COMPLETE, IMPROVE, REPAIR, SPREAD_ONLY
from cuda_kernels.routing.problem import DEADLINES, EXTENT, NONE, UNTIMED, WINDOWS
from gpu_dvrp.device.packing import pack
from gpu_dvrp.device.scoring import Scorer
from tests.support import naive
from tests.support.days import packed_problems
from tests.support.lockstep import LockStep

MEMBERS = 6
pytestmark = pytest.mark.parametrize("seed", range(4))


def members(packed):
    return enumerate(p for p in packed.problems for _ in range(MEMBERS))


def test_the_problems_cover_every_branch(seed):
    problems = packed_problems(seed).problems
    assert {p.timing for p in problems} == {UNTIMED, DEADLINES, WINDOWS}
    assert {p.reversible for p in problems} == {0, 1}
    assert any(p.under_way for p in problems)


@pytest.mark.parametrize("clusters", [1, 3])
def test_orders_go_to_the_nearest_centre_with_room(cpu, seed, clusters):
    packed = packed_problems(seed)
    scorer = Scorer(packed, MEMBERS, detailed=True)
    sizes = [2 * clusters * min(p.vehicles, 3) for p in packed.problems]
    genes = np.random.default_rng(seed).integers(-REACH, REACH, (scorer.teams, max(sizes)))
    genes[::2] //= 4
    scorer.centres(cpu.table(genes), cpu.table(sizes), clusters, 0)
    for team, p in members(packed):
        centres = genes[team, : sizes[team // MEMBERS]].reshape(-1, 2)
        expected = naive.assign(p, centres, clusters)
        assert scorer.out.vehicle[team, : p.orders].tolist() == expected.tolist()


def test_more_centres_than_nodes_fit_the_scratch_memory(seed):
    packed, team = packed_problems(seed), LockStep(3)  # which checks every index
    scorer = Scorer(pack(team, packed.snapshots[:1]), 1, detailed=True)
    [p], clusters = scorer.packed.problems, 4 * packed.nodes
    centres = np.random.default_rng(seed).integers(-EXTENT, EXTENT, (2 * clusters, 2))
    scorer.centres(team.table(centres.ravel()), team.table([centres.size]), clusters, 0)
    assert scorer.out.vehicle[0].tolist() == naive.assign(p, centres, clusters).tolist()


def test_cluster_spread_is_the_papers_first_cost(cpu, seed):
    packed = packed_problems(seed)
    scorer = Scorer(packed, MEMBERS)
    genes = np.random.default_rng(seed).integers(-EXTENT, EXTENT, (scorer.teams, 4))
    scorer.centres(cpu.table(genes), cpu.table([4] * len(packed)), 1, SPREAD_ONLY)
    for team, p in members(packed):
        centres = genes[team].reshape(2, 2)
        vehicles = naive.assign(p, centres, 1)
        ends = [(p.place[node], v) for v in {*vehicles} - {NONE} for node in naive.nodes(p, v, [])]
        expected = sum(
            4 * EXTENT if v == NONE else int(math.dist(centres[v], (p.x[place], p.y[place])))
            for place, v in [*enumerate(vehicles), *ends]
        )
        assert scorer.out.scores[team, 0] == expected


def test_greedy_insertion_matches_trying_every_position(cpu, seed):
    packed, compared = packed_problems(seed), 0
    scorer, rng = Scorer(packed, MEMBERS), np.random.default_rng(seed)
    genes = [rng.integers(-1, min(p.vehicles, 6), packed.orders) for _, p in members(packed)]
    scorer.assignments(cpu.table(genes), 0)
    for team, p in members(packed):
        found = naive.plan_of(p, scorer.out.links[team])
        assert scorer.out.scores[team, 0] == naive.score(p, found)
        plan, added = naive.build(p, genes[team])
        for vehicle, route in enumerate(plan):
            assert sorted(found[vehicle]) == sorted(route)
            # On a route that is late already, the constant-time test asks only for no new harm.
            if all(
                naive.overtime(p, vehicle, [o for o in route if o in [*added][:k]]) == 0
                for k in range(p.orders + 1)
            ):
                assert found[vehicle] == route
                assert scorer.out.added[team, route].tolist() == [added[o] for o in route]
                compared += len(route) > 1
    assert compared > 30


@pytest.mark.parametrize("steps", [0, IMPROVE, REPAIR, IMPROVE | REPAIR | COMPLETE])
def test_two_opt_repair_and_completion_match_the_reference(cpu, seed, steps):
    packed = packed_problems(seed)
    scorer, rng = Scorer(packed, MEMBERS), np.random.default_rng(seed)
    plans = [naive.random_plan(p, rng, 1 + team % 3) for team, p in members(packed)]
    width = packed.orders + packed.vehicles
    scorer.links(cpu.table([naive.links_of(p, plans[t], width) for t, p in members(packed)]), steps)
    for team, p in members(packed):
        plan = plans[team]
        if steps & IMPROVE:
            before, plan = plan, [naive.two_opt(p, v, route) for v, route in enumerate(plan)]
            deltas = [naive.cost(p, v, plan[v]) - naive.cost(p, v, r) for v, r in enumerate(before)]
            assert scorer.out.deltas[team, : p.vehicles].tolist() == deltas
        plan = naive.repair(p, plan) if steps & REPAIR else plan
        plan = naive.complete(p, plan) if steps & COMPLETE else plan
        assert naive.plan_of(p, scorer.out.links[team]) == plan
        assert scorer.out.scores[team, 0] == naive.score(p, plan)
