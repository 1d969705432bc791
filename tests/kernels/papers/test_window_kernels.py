"""The kernels of ALNS and ESS-PSO against naive references and the papers' examples."""

from itertools import pairwise

import numpy as np
import pytest

from cuda_kernels.papers.chen import adaptive, regret, removal
from cuda_kernels.papers.chen.adaptive import adapt, answer_orders
from cuda_kernels.papers.swarm import ONE
from cuda_kernels.papers.zhang import evolution, segments
from cuda_kernels.papers.zhang.evolution import make_offspring
from cuda_kernels.routing.problem import NONE, WORST
from cuda_kernels.routing.random import draw, draw_below
from gpu_dvrp.device.packing import pack
from tests.support import naive
from tests.support.days import packed_problems
from tests.support.launches import launches_of, plain
from tests.support.reference_set import guides, survivors, tournament

seeds = pytest.mark.parametrize("seed", range(3))


def with_times(seed):
    packed = packed_problems(seed)
    return pack(packed.backend, packed.snapshots, with_times=True).problems


def starts(p, vehicle, route):
    path = naive.nodes(p, vehicle, route)
    times = {path[0]: int(p.opens[path[0]])}
    for here, there in pairwise(path):
        arrival = times[here] + int(p.service[here] + p.duration[p.place[here], p.place[there]])
        times[there] = max(arrival, int(p.opens[there]))
    return times


def sequential_start(p, time_weight):
    plan = [[] for _ in range(p.vehicles)]
    for vehicle in range(p.vehicles):
        while True:
            route, options = plan[vehicle], []
            for order in naive.unplaced(p, plan):
                for cost, after, _, longer in naive.insertions(p, vehicle, route, order):
                    following = naive.nodes(p, vehicle, longer)[longer.index(order) + 2]
                    delay = (
                        starts(p, vehicle, longer)[following] - starts(p, vehicle, route)[following]
                    )
                    merit = cost + (delay * time_weight >> 16) if route else -cost
                    options += [(merit, order, after, longer)] * int(
                        naive.feasible(p, vehicle, longer)
                    )
            if not options:
                break
            plan[vehicle] = min(options)[3]
    return plan


@seeds
def test_the_first_plan_is_sequential_and_later_orders_face_the_insertion_test(seed):
    refused = 0
    for p, (_, before, _), (_, after, _) in launches_of("alns", answer_orders, seed):
        if before.facts[0, adaptive.OPENING]:
            plan = sequential_start(p, int(before.facts[0, adaptive.TIME_WEIGHT]))
        else:
            plan = naive.complete(p, naive.plan_of(p, before.links[0]))
            assert np.flatnonzero(after.refused[0]).tolist() == naive.unplaced(p, plan)
            refused += after.refused.sum()
        assert naive.plan_of(p, after.links[0]) == plan
    assert refused


@seeds
@pytest.mark.parametrize("level", [1, 2, 3])
def test_greedy_and_regret_insertion(seed, level):
    for p in with_times(seed):
        plan = naive.repair(p, naive.random_plan(p, np.random.default_rng(seed), 2))
        pool, (q, s) = naive.unplaced(p, plan), plain(p, plan)
        tables = [[0] * (len(pool) * p.vehicles) for _ in range(2)]
        regret.insert_pool(q, s, regret.InsertionCosts(*tables, 0), pool, len(pool), level, 0)
        for _ in pool:
            options = []
            for order in naive.unplaced(p, plan):
                offers = {o[2]: o for o in reversed(naive.feasible_insertions(p, plan, order))}
                if offers := sorted(offers.values(), key=lambda offer: (offer[0], offer[2])):
                    costs = [offer[0] for offer in offers] + [regret.UNREACHABLE] * 2
                    merit = costs[0] if level == 1 else -sum(c - costs[0] for c in costs[1:level])
                    options.append((merit, order, offers[0]))
            if options:
                _, _, vehicle, route = min(options)[2]
                plan[vehicle] = route
        assert naive.plan_of(p, s.next) == plan


@seeds
def test_removals_take_the_first_of_their_ranking(seed):
    p = with_times(seed)[2]
    plan = naive.complete(p, [[] for _ in range(p.vehicles)])
    placed = {order: v for v, route in enumerate(plan) for order in route}
    scales = removal.RelatednessScales(int(p.distance.max()), int(p.closes.max()))

    def removed(rule, count):
        (q, s), pool = plain(p, plan), [0] * p.orders
        removal.remove_orders(q, s, scales, rule, count, 100, pool, 0, [0] * p.orders, seed)
        assert sorted(pool[:count]) == sorted(
            placed.keys() - set().union(*naive.plan_of(p, s.next))
        )
        return pool[:count]

    def without(order):
        return naive.plan_cost(p, [[o for o in route if o != order] for route in plan])

    assert removed(removal.WORST_FIRST, 1) == [min(sorted(placed), key=without)]
    first, second = removed(removal.RELATED, 2)
    related = (
        p.distance[first, : p.orders] / scales[0]
        + abs(p.closes - p.closes[first])[: p.orders] / scales[1]
    )
    assert second == min(placed.keys() - {first}, key=related.__getitem__)
    moment, s = draw_below(seed, 0, scales.latest), plain(p, plan)[1]
    away = {
        order: max(starts(p, v, plan[v])[order] - moment, moment - s.latest[s.previous[order]], 0)
        for order, v in sorted(placed.items())
    }
    assert removed(removal.SIMULTANEOUS, 1) == [min(away, key=away.get)]
    assert len(set(removed(removal.RANDOM, 5))) == 5


@seeds
def test_the_adaptive_search_keeps_true_scores_and_drops_nothing(seed):
    improved = adapted = False
    for p, (_, before, tuning, first, last), (_, after, *_) in launches_of("alns", adapt, seed):
        plans = [naive.plan_of(p, table[0]) for table in (after.links, after.best, before.best)]
        current, best, start = (naive.score(p, plan) for plan in plans)
        assert after.state[0, :2].tolist() == [current, best]
        assert best <= min(start, current)
        assert not after.refused[0, [order for route in plans[1] for order in route]].any()
        end_temperature = before.state[0, adaptive.TEMPERATURE] * 0.99975 ** (last - first)
        assert after.state[0, adaptive.TEMPERATURE] == pytest.approx(
            end_temperature, rel=1e-4, abs=last
        )
        assert after.state[0, adaptive.USES :].sum() == last % tuning.segment
        improved |= best < start
        adapted |= (after.state[0, adaptive.WEIGHTS : adaptive.GAINS] != ONE).any()
    assert improved
    assert adapted


def test_weights_follow_equation_15():
    state = [0] * adaptive.STATE_WORDS
    state[adaptive.WEIGHTS : adaptive.GAINS] = [ONE] * adaptive.PAIRS
    tuning = adaptive.Tuning(*[0] * 14)._replace(segment=2, reaction=round(0.9 * ONE))
    adaptive.reward(state, tuning, 1, round(0.4 * ONE), 1)
    adaptive.reward(state, tuning, 1, 0, 2)
    weights = np.array(state[adaptive.WEIGHTS :][:3]) / ONE
    assert weights == pytest.approx([1, 0.9 * 0.4 / 2 + 0.1, 1], abs=1e-3)


def carriers(routes):
    return [next((v for v, r in enumerate(routes) if order in r), NONE) for order in range(11)]


def test_the_papers_auxiliary_code():
    code = [0] * 11
    segments.auxiliary_code(11, 3, carriers([[1, 4, 9], [3, 5, 6, 8], [2, 7, 10]]), code, [0] * 3)
    assert code[1:] == [9, 10, 8, 1, 3, 5, 2, 6, 4, 7]


def test_the_papers_segment_scores():
    routes, end = [[4, 7, 2], [8, 1, 10, 3], [5, 9, 6]], 99
    own = {a: b for route in routes for a, b in pairwise([*route, end])}
    guide = dict(pairwise(["head", 1, 4, 8, 5, 9, end]))
    scores = [segments.segment_score(11, guide, "head", own, carriers(routes), v) for v in range(3)]
    assert scores == [0, 2, 3]  # so the two that count are drawn with 0.4 and 0.6


def ruined(p, operator, own, other, key):
    """The partial plans of the operators that lists can state briefly; None for the others."""

    def random_route(plan, key):
        used = [v for v, route in enumerate(plan) if route]
        return [v for k, v in enumerate(used, 1) if draw_below(key, v, k) == 0][-1]

    if operator <= evolution.AT_RANDOM:
        return [[] for _ in own]
    if operator in (evolution.COPY, evolution.MUTATE):
        return own
    if operator == evolution.CROSS and any(own) and any(other):
        given, vehicle = random_route(other, draw(key, 0)), random_route(own, draw(key, 1))
        vehicle = given if min(given, vehicle) < p.under_way else vehicle
        plan = [[order for order in route if order not in other[given]] for route in own]
        plan[vehicle] = other[given]
        return plan if naive.all_feasible(p, plan) and p.reversible else None
    return None


@seeds
def test_offspring_are_ruined_and_recreated_as_the_reference_does(seed):
    compared, seen = set(), set()
    for p, (_, offspring, launch), (_, after, _) in launches_of("ess-pso", make_offspring, seed):
        for team, (operator, *rows) in enumerate(offspring.jobs.tolist()):
            key, found = draw(draw(p.seed, launch), team), naive.plan_of(p, after.plans[2 * team])
            used = sum(bool(route) or v < p.under_way for v, route in enumerate(found))
            assert after.traits[2 * team, :2].tolist() == [naive.score(p, found), used]
            assert (after.traits[2 * team + 1, 0] < WORST) == (operator == evolution.CROSS)
            seen.add(operator)
            plan = ruined(
                p, operator, *(naive.plan_of(p, offspring.parents[r]) for r in rows), draw(key, 0)
            )
            if plan is None:
                continue
            own = draw(key, 1)
            hardest = operator == 0 or (operator != evolution.AT_RANDOM and draw(own, 1) & 1)
            turn = (
                p.closes - p.opens
                if hardest
                else [draw(draw(own, 2), o) >> 2 for o in range(p.orders)]
            )
            for order in sorted(naive.unplaced(p, plan), key=turn.__getitem__):
                naive.insert_frugally(p, plan, order)
            assert found == plan
            compared.add(operator)
    assert compared == {
        evolution.HARDEST_FIRST,
        evolution.AT_RANDOM,
        evolution.COPY,
        evolution.CROSS,
    }
    assert seen >= {evolution.MORE_ROUTES, evolution.FEWER_ROUTES, evolution.LEARN}


def test_route_plus_and_minus_segments_and_relinking():
    p = packed_problems(0).problems[0]
    p = p._replace(capacity=p.capacity * 0 + 2**30)

    def filled(*routes):
        return [*routes, *([] for _ in range(p.vehicles - len(routes)))]

    def links(plan):
        return naive.links_of(p, plan, len(p.place)).tolist()

    def owners(plan):
        return [next((v for v, r in enumerate(plan) if o in r), NONE) for o in range(p.orders)]

    own, guide = filled([0, 1, 2], [3, 4, 5], [6, 7]), filled([2, 1, 3], [5, 4, 0], [6])
    for seeded, lengths in (3, [1, 1, 1]), (1, [1]):
        q, s = plain(p, own)
        evolution.reseed_routes(q, s, 2, seeded, 0)
        assert sorted(len(route) for route in naive.plan_of(p, s.next) if route)[:-1] == lengths
    for keep, kept in (0, [[2, 1], [5, 4], []]), (ONE, [[1, 2], [4, 5], []]):
        q, s = plain(p, filled())
        segments.keep_segments(q, s, links(guide), links(own), owners(guide), owners(own), keep, 0)
        assert naive.plan_of(p, s.next)[:3] == kept

    poor = filled(list(range(8)))
    good = filled(naive.two_opt(p, 0, poor[0]))
    for start, target, shorter in (poor, good, True), (good, good, False):
        q, s = plain(p, start)
        segments.relink_paths(q, s, links(target), links(start), owners(target))
        found = naive.plan_of(p, s.next)
        assert sorted(found[0]) == poor[0]
        assert (naive.plan_cost(p, found) < naive.plan_cost(p, start)) == shorter


def test_the_reference_set_its_tournament_and_guides():
    # score, vehicles, code
    traits = np.array([[[50, 3, 5], [10, 6, 1], [11, 6, 1], [20, 5, 2], [30, 5, 3], [40, 4, 4]]])
    assert survivors(traits, 2, 1).tolist() == [[1, 3, 0]]
    reference, entrants = traits[:, [1, 3, 0]], np.array([[[0, 1], [1, 2]]])
    assert tournament(reference, entrants, threshold=1).tolist() == [[0, 1]]
    assert tournament(reference, entrants, threshold=3).tolist() == [[1, 2]]
    swarm = np.array([[[25, 5, 2], [15, 5, 9], [5, 5, 1]]])
    guide, better, twin = guides(reference, swarm, np.full((1, 3, 3), 0.99), 1)
    assert (guide[0, :2].tolist(), better.tolist(), twin.tolist()) == (
        [1, 0],
        [[1, 1, 0]],
        [[1, 0, 0]],
    )
