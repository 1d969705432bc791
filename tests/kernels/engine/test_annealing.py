import numpy as np
import pytest

from cuda_kernels.engine import annealing, merging, recreation, refitting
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


def refit(p, plan, key):
    centre, key = draw_below(key, annealing.CENTRE, p.orders), draw(key, annealing.CUTS)
    plan, shape = list(plan), draw(key, refitting.SHAPE)

    def carrier(order):
        return next((v for v, route in enumerate(plan) if order in route), None)

    source, first = carrier(centre), draw_below(key, refitting.TARGET, p.vehicles)
    others = (v % p.vehicles for v in range(first, first + p.vehicles))
    target = next((v for v in others if v != source and p.room[v] >= p.demand[centre]), first)
    moved, plan[source] = plan[source], []
    cleared, plan[target] = plan[target], []
    staying = draw_below(key, refitting.SPLIT, len(moved)) if shape & 3 == 0 else 0
    turns = moved[:: -1 if shape & 8 else 1]
    wishes = [(order, source if k < staying else target) for k, order in enumerate(turns)]
    for order, vehicle in wishes + [(o, source) for o in cleared if shape & 4 and not staying]:
        if naive.feasible(p, vehicle, [*plan[vehicle], order]):
            plan[vehicle] = [*plan[vehicle], order]
    pool, room = moved + cleared, p.room[target] - p.demand[plan[target]].sum()
    for k in range(draw_below(key, refitting.MERGED, refitting.MOST_MERGED + 1)):
        own = draw(key, refitting.MERGED + 1 + k)
        near = p.near[pool[draw_below(own, 0, len(pool))], draw_below(own, 1, p.neighbours)]
        if room > 0 and (vehicle := carrier(near)) not in (None, target):
            room -= p.demand[plan[vehicle]].sum()
            if vehicle != source:
                pool, plan[vehicle] = pool + plan[vehicle], []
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
    refits = p.refits and draw_below(key, annealing.REFIT, annealing.REFIT_EVERY) == 0
    trial, pool = refit(p, plan, key) if refits else cut_strings(p, plan, key, longest)
    if not naive.all_feasible(p, trial):
        return plan
    for order in in_turn(p, pool, draw(key, annealing.SORTING)):
        if order not in naive.unplaced(p, trial):
            continue
        blinks = draw_below(draw(key, annealing.BLINKS), order, recreation.BLINK) == 0
        options = naive.feasible_insertions(p, trial, order)[blinks:]
        if not options:
            return plan
        trial[options[0][2]] = options[0][3]
        if naive.plan_cost(p, trial) > limit:
            return plan
    return trial if naive.plan_cost(p, trial) <= limit else plan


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


@pytest.mark.parametrize("seed", range(3))
def test_a_group_keeps_each_of_the_references_steps_that_shares_no_route(cpu, seed):
    snapshots, teams, both = packed_problems(seed, 30).snapshots, 6, 0
    pool = ChainPool(cpu, snapshots, teams, ChainParameters(removed=10, reach=64))
    pool.form_groups(np.full(len(snapshots), teams))
    pool.run(12, 2, 2, False, launch=3)
    for k, (p, snapshot) in enumerate(zip(pool.packed.problems, snapshots, strict=True)):
        plan = naive.complete(p, list(snapshot.plan))
        if naive.unplaced(p, plan):
            continue
        for number in range(12):
            longest, taken, merged = min(p.orders // sum(map(bool, plan)), 10), set(), list(plan)
            for team in range(teams):
                key = draw(draw(draw(p.seed, 3), team), number)
                trial = step(p, plan, key, int(256 * pool.units[k] * 2), longest)
                changed = {v for v, route in enumerate(trial) if route != plan[v]}
                if not (claims := {v % (merging.CLAIMS - 1) for v in changed}) & taken:
                    both += bool(taken and claims)
                    taken |= claims
                    merged = [trial[v] if v in changed else r for v, r in enumerate(merged)]
            plan = merged
        assert naive.plan_of(p, pool.state.links[k * teams]) == plan
    assert both


@pytest.mark.parametrize("group", [1, 3])
@pytest.mark.parametrize("hunting", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_running_scores_stay_true_with_unplaced_orders_and_neighbour_lists(
    cpu, seed, hunting, group
):
    pool = ChainPool(cpu, packed_problems(seed, 30).snapshots, 3, ChainParameters(reach=3))
    pool.form_groups(np.full(len(pool.packed), group))
    pool.run(500, 1, 0.1, hunting, launch=0)
    problems = [p for p in pool.packed.problems for _ in range(3 // group)]
    for p, links, best, scores in zip(problems, *(t[::group] for t in pool.state[:3]), strict=True):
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
