import numpy as np
import pytest

from cuda_kernels.engine import annealing, recreation
from cuda_kernels.routing.chance import draw, draw_below, exponential
from cuda_kernels.routing.problem import WINDOWS
from gpu_dvrp.methods.engine.chains import ChainParameters, ChainPool
from tests.support import naive
from tests.support.days import packed_problems


def cut_strings(p, plan, key, longest):
    most = max(10240 // (1 + longest) - 256, 256)
    wanted = 1 + (draw_below(key, annealing.STRINGS, most) >> 8)
    centre, targets = draw_below(key, annealing.CENTRE, p.orders), {}
    for order in [centre, *p.near[centre].tolist()]:
        targets.setdefault(next(v for v, route in enumerate(plan) if order in route), order)
    plan, pool = list(plan), []
    for string, (vehicle, order) in enumerate(list(targets.items())[:wanted]):
        route, own = plan[vehicle], draw(draw(key, annealing.CUTS), string)
        length = 1 + draw_below(draw(key, annealing.LENGTHS), string, min(len(route), longest))
        split = 1 < length < len(route) and draw(own, 0) & 1
        spared = 1 + draw_below(own, 1, len(route) - length) if split else 0
        last = min(route.index(order) + draw_below(own, 2, length + spared), len(route) - 1)
        span = route[max(last + 1 - length - spared, 0) :][: length + spared]
        gap = 1 + draw_below(own, 3, length - 1)
        pool += span[:gap] + span[gap + spared :]
        plan[vehicle] = [stop for stop in route if stop not in pool]
    return plan, pool


def in_turn(p, pool, key):
    rule = draw_below(key, 0, 17 if p.timing == WINDOWS else 11)
    away = p.distance[:, p.place[p.orders + p.vehicles]]
    shuffled = {order: draw(key, 1 + k) >> 1 for k, order in enumerate(pool)}
    keys = [shuffled] * 4 + [-p.demand] * 4 + [-away, -away, away]
    keys += [p.closes - p.opens] * 2 + [p.opens] * 2 + [-p.closes] * 2
    return sorted(pool, key=keys[rule].__getitem__)


def step(p, plan, key, heat, longest):
    limit = naive.plan_cost(p, plan) + (heat * exponential(draw(key, annealing.ACCEPTANCE)) >> 16)
    trial, pool = cut_strings(p, plan, key, longest)
    if not naive.all_feasible(p, trial):
        return plan
    for order in in_turn(p, pool, draw(key, annealing.SORTING)):
        blinks = draw_below(draw(key, annealing.BLINKS), order, recreation.BLINK) == 0
        options = naive.feasible_insertions(p, trial, order)[blinks:]
        if not options:
            return plan
        trial[options[0][2]] = options[0][3]
        if naive.plan_cost(p, trial) > limit:
            return plan
    return trial


@pytest.mark.parametrize("seed", range(3))
def test_a_chain_takes_the_steps_of_the_reference(cpu, seed):
    pool = ChainPool(cpu, packed_problems(seed).snapshots, 1, ChainParameters())
    pool.run(40, 0.5, 0.5, False, launch=3)
    moved = 0
    for k, (p, snapshot) in enumerate(
        zip(pool.packed.problems, pool.packed.snapshots, strict=True)
    ):
        plan = start = naive.complete(p, list(snapshot.plan))
        if naive.unplaced(p, plan):
            continue
        longest, best = min(p.orders // sum(map(bool, plan)), 10), naive.score(p, plan)
        for number in range(40):
            key = draw(draw(draw(p.seed, 3), 0), number)
            plan = step(p, plan, key, int(256 * pool.units[k] * 0.5), longest)
            best = min(best, naive.score(p, plan))
        assert naive.plan_of(p, pool.state.links[k]) == plan
        assert pool.state.scores[k].tolist() == [naive.score(p, plan), best]
        moved += plan != start
    assert moved


@pytest.mark.parametrize("hunting", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_running_scores_stay_true_with_unplaced_orders_and_neighbour_lists(cpu, seed, hunting):
    pool = ChainPool(cpu, packed_problems(seed, 30).snapshots, 3, ChainParameters(reach=3))
    pool.run(500, 1, 0.1, hunting, launch=0)
    problems = [p for p in pool.packed.problems for _ in range(3)]
    for p, links, best, scores in zip(problems, *pool.state[:3], strict=True):
        assert scores.tolist() == [naive.score(p, naive.plan_of(p, row)) for row in (links, best)]
    assert pool.state.absences.any()


def test_selection_copies_the_best_chains_over_the_worst(cpu):
    snapshots = packed_problems(0, 30).snapshots[:1]
    pool = ChainPool(cpu, snapshots, 8, ChainParameters(selection=0.25))
    pool.run(20, 3, 3, False, launch=0)
    ranking, before = np.argsort(pool.state.scores[:, 0], kind="stable"), pool.state.links.copy()
    pool.select(hunting=False, copying=True)
    assert (pool.state.links[ranking] == before[[*ranking[:6], *ranking[:2]]]).all()
    assert (pool.state.links != before).any()
