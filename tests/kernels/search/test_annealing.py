import numpy as np
import pytest

from cuda_kernels.routing.problem import WINDOWS
from cuda_kernels.routing.random import draw, draw_below, exponential
from cuda_kernels.search import arc_exchange, chain, plain_model, route_reassignment
from cuda_kernels.search import ruin_and_recreate as streams
from gpu_dvrp.methods.engine.chain_pool import ChainPool
from gpu_dvrp.methods.engine.chains import ChainParameters
from tests.support import naive
from tests.support.days import packed_problems
from tests.support.launches import plain


def cut_strings(p, plan, key, longest):
    most = max(10240 // (1 + longest) - 256, 256)
    wanted = 1 + (draw_below(key, streams.STRINGS, most) >> 8)
    centre, targets = draw_below(key, streams.CENTRE, p.orders), {}
    for order in [centre, *p.near[centre].tolist()]:
        targets.setdefault(next(v for v, route in enumerate(plan) if order in route), order)
    plan, pool = list(plan), []
    for string, (vehicle, order) in enumerate(list(targets.items())[:wanted]):
        route, own = plan[vehicle], draw(draw(key, streams.CUTS), string)
        length = 1 + draw_below(draw(key, streams.LENGTHS), string, min(len(route), longest))
        split = 1 < length < len(route) and draw(own, 0) & 1
        spared = 1 + draw_below(own, 1, len(route) - length) if split else 0
        last = min(route.index(order) + draw_below(own, 2, length + spared), len(route) - 1)
        span = route[max(last + 1 - length - spared, 0) :][: length + spared]
        gap = 1 + draw_below(own, 3, length - 1)
        pool += span[:gap] + span[gap + spared :]
        plan[vehicle] = [stop for stop in route if stop not in pool]
    return plan, pool


def reassign_routes(p, plan, key):
    centre, key = draw_below(key, streams.CENTRE, p.orders), draw(key, streams.CUTS)
    plan, shape = list(plan), draw(key, route_reassignment.SHAPE)

    def carrier(order):
        return next((v for v, route in enumerate(plan) if order in route), None)

    source, first = carrier(centre), draw_below(key, route_reassignment.TARGET, p.vehicles)
    others = (v % p.vehicles for v in range(first, first + p.vehicles))
    target = next((v for v in others if v != source and p.capacity[v] >= p.demand[centre]), first)
    moved, plan[source] = plan[source], []
    cleared, plan[target] = plan[target], []
    staying = draw_below(key, route_reassignment.SPLIT, len(moved)) if shape & 3 == 0 else 0
    turns = moved[:: -1 if shape & 8 else 1]
    wishes = [(order, source if k < staying else target) for k, order in enumerate(turns)]
    for order, vehicle in wishes + [(o, source) for o in cleared if shape & 4 and not staying]:
        if naive.feasible(p, vehicle, [*plan[vehicle], order]):
            plan[vehicle] = [*plan[vehicle], order]
    pool, room = moved + cleared, p.capacity[target] - p.demand[plan[target]].sum()
    for k in range(draw_below(key, route_reassignment.MERGED, route_reassignment.MOST_MERGED + 1)):
        own = draw(key, route_reassignment.MERGED + 1 + k)
        near = p.near[pool[draw_below(own, 0, len(pool))], draw_below(own, 1, p.neighbours)]
        if room > 0 and (vehicle := carrier(near)) not in (None, target):
            room -= p.demand[plan[vehicle]].sum()
            if vehicle != source:
                pool, plan[vehicle] = pool + plan[vehicle], []
    return plan, pool


def exchange_arcs(p, plan, key):
    """The plan with two arcs exchanged, and the vehicles whose arcs they were."""
    if not key & 2 or p.move_cost:
        return plan, set()
    centre, key = draw_below(key, streams.CENTRE, p.orders), draw(key, streams.EXCHANGE)
    partner = p.near[centre, draw_below(key, 0, min(p.neighbours, arc_exchange.PARTNERS))]
    v, w = (next(v for v, r in enumerate(plan) if order in r) for order in (centre, partner))
    one, other, shape = plan[v], plan[w], draw(key, 1)
    turned = v == w or bool(shape & 2 and p.reversible)
    i, j = one.index(centre) + (shape & 1), other.index(partner) + (shape & 1 == turned)
    (a, b), (c, d) = naive.nodes(p, v, one)[i : i + 2], naive.nodes(p, w, other)[j : j + 2]

    def length(*arcs):
        return sum(int(p.distance[p.place[start], p.place[end]]) for start, end in arcs)

    new = [(a, c), (b, d)] if turned else [(a, d), (c, b)]
    if turned > p.reversible or b == c or d == a or length(*new) > 2 * length((a, b), (c, d)):
        return plan, set()
    trial = list(plan)
    if v == w:
        i, j = sorted((i, j))
        trial[v] = one[:i] + one[i:j][::-1] + one[j:]
        return trial, {v}
    start, end = (other[j:][::-1], other[:j][::-1]) if turned else (other[:j], other[j:])
    trial[v], trial[w] = one[:i] + end, start + one[i:]
    excess = max(p.demand[trial[k]].sum() - p.capacity[k] for k in (v, w))
    if excess * len(other) > arc_exchange.EXCESS * p.demand[other].sum():
        return plan, set()
    if p.timing == WINDOWS:
        q, s = plain(p, plan)
        if any(
            s.leave[m] + p.duration[q.place[m], q.place[n]] > s.latest[k]
            for (m, n), k in zip(new, (c, a), strict=True)
        ):
            return plan, set()
    return trial, {v, w}


def in_turn(p, pool, key):
    rule = draw_below(key, 0, 17 if p.timing == WINDOWS else 11)
    away = p.distance[:, p.place[p.orders + p.vehicles]]
    shuffled = {order: draw(key, 1 + k) >> 1 for k, order in enumerate(pool)}
    keys = [shuffled] * 4 + [-p.demand] * 4 + [-away, -away, away]
    keys += [p.closes - p.opens] * 2 + [p.opens] * 2 + [-p.closes] * 2
    return sorted(pool, key=keys[rule].__getitem__)


def step(p, plan, key, temperature, longest):
    """The plan afterwards, and the vehicles that the step claims."""
    limit = naive.plan_cost(p, plan) + (
        temperature * exponential(draw(key, streams.ACCEPTANCE)) >> 16
    )
    mixed_fleet = p.mixed_fleet and draw_below(key, streams.REASSIGN, streams.REASSIGN_EVERY) == 0
    trial, exchanged = (plan, set()) if mixed_fleet else exchange_arcs(p, plan, key)
    trial, pool = (
        reassign_routes(p, plan, key) if mixed_fleet else cut_strings(p, trial, key, longest)
    )
    if not naive.all_feasible(p, trial):
        return plan, set()
    for order in in_turn(p, pool, draw(key, streams.SORTING)):
        if order not in naive.unplaced(p, trial):
            continue
        blinks = draw_below(draw(key, streams.BLINKS), order, plain_model.BLINK) == 0
        options = naive.feasible_insertions(p, trial, order)[blinks:]
        if not options:
            return plan, set()
        trial[options[0][2]] = options[0][3]
        if naive.plan_cost(p, trial) > limit:
            return plan, set()
    changed = exchanged | {v for v, route in enumerate(trial) if route != plan[v]}
    return (trial, changed) if naive.plan_cost(p, trial) <= limit else (plan, set())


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
            plan = step(p, plan, key, int(256 * pool.units[k] * 0.5), longest)[0]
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
                trial, changed = step(p, plan, key, int(256 * pool.units[k] * 2), longest)
                if not (claims := {v % (chain.CLAIMS - 1) for v in changed}) & taken:
                    both += bool(taken and claims)
                    taken |= claims
                    merged = [trial[v] if v in changed else r for v, r in enumerate(merged)]
            plan = merged
        assert naive.plan_of(p, pool.state.links[k * teams]) == plan
    assert both


@pytest.mark.parametrize("group", [1, 3])
@pytest.mark.parametrize("by_absences", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_running_scores_stay_true_with_unplaced_orders_and_neighbour_lists(
    cpu, seed, by_absences, group
):
    pool = ChainPool(cpu, packed_problems(seed, 30).snapshots, 3, ChainParameters(reach=3))
    pool.form_groups(np.full(len(pool.packed), group))
    pool.run(500, 1, 0.1, by_absences, launch=0)
    problems = [p for p in pool.packed.problems for _ in range(3 // group)]
    for p, links, best, scores in zip(problems, *(t[::group] for t in pool.state[:3]), strict=True):
        assert scores.tolist() == [naive.score(p, naive.plan_of(p, row)) for row in (links, best)]
    assert pool.state.absences.any()


def test_selection_copies_the_best_chains_over_the_worst(cpu):
    snapshots = packed_problems(0, 30).snapshots[:1]
    pool = ChainPool(cpu, snapshots, 8, ChainParameters(selection=0.25))
    pool.run(20, 3, 3, False, launch=0)
    ranking, before = np.argsort(pool.state.scores[:, 0], kind="stable"), pool.state.links.copy()
    pool.select(by_absences=False, copying=True)
    assert (pool.state.links[ranking] == before[[*ranking[:6], *ranking[:2]]]).all()
    assert (pool.state.links != before).any()
