"""The kernels of DAPSO, VNS, S-PSO-D and ACS against naive references."""

from itertools import combinations, product

import numpy as np
import pytest

from cuda_kernels.papers import exchanges, swarm
from cuda_kernels.papers.jia import arc_sets
from cuda_kernels.papers.jia.ants import TRAIL, lay_trails, walk
from cuda_kernels.papers.jia.arc_sets import ARCS, move_sets
from cuda_kernels.papers.khouadjia import neighbourhoods
from cuda_kernels.papers.khouadjia.neighbourhoods import search_neighbourhoods
from cuda_kernels.papers.khouadjia.savings import add_savings_routes
from cuda_kernels.papers.khouadjia.vehicle_swarm import elect_leaders, move_assignments
from cuda_kernels.papers.swarm import ONE
from cuda_kernels.routing.problem import NONE, UNPLACED
from cuda_kernels.routing.random import draw, draw_below
from tests.support import naive
from tests.support.days import packed_problems
from tests.support.launches import launches_of, plain

seeds = pytest.mark.parametrize("seed", range(3))


def key_of(p, purpose, particle):
    return draw(draw(draw(p.seed, 0), purpose), particle)


@seeds
def test_a_discrete_particle_moves_as_the_reference_does(seed):
    moves = 0
    for p, (_, w, swarm_move, iteration), (_, after, done, _) in launches_of(
        "dapso", move_assignments, seed
    ):
        for team in range(w.particles if iteration else 0):
            n, key = p.orders, draw(key_of(p, swarm.MOVE, team), iteration)
            plan, here = naive.plan_of(p, w.position[team, n:]), w.position[team, :n]
            routes = max((v + 1 for v, route in enumerate(plan) if route), default=1)
            led = w.best[swarm_move.leaders[0, team], :n]
            social, own = np.divmod([draw(key, order) for order in range(n)], 2**16)
            pulls = [ONE // 2 + draw_below(key, n + k, ONE // 2 + 1) for k in range(2)]
            speed = w.velocity[team, :n] + (own * pulls[0] >> 16) * (w.best[team, :n] - here)
            speed = np.clip(
                speed + (social * pulls[1] >> 16) * (led - here), -routes * ONE, routes * ONE
            )
            target = (here + np.floor(speed / ONE + 0.5)) % routes
            plan = [
                [order for order in route if target[order] == v] for v, route in enumerate(plan)
            ]
            if not naive.all_feasible(p, plan):
                continue  # a shortcut was slower, which repair handles
            for order in naive.unplaced(p, plan):
                if target[order] == led[order]:
                    naive.insert_best(p, plan, order, [led[order]])
            for order in sorted(
                naive.unplaced(p, plan), key=lambda o: draw(draw(key, n + 2), o) >> 2
            ):
                naive.insert_frugally(p, plan, order)
            plan = [naive.two_opt(p, *route) for route in enumerate(plan)]
            assert after.velocity[team, :n].tolist() == speed.tolist()
            assert naive.plan_of(p, after.position[team, n:]) == plan
            assert done.scores[team, 0] == naive.score(p, plan)
            moves += 1
    assert moves > 20


def test_particles_migrate_and_follow_the_best_of_their_swarm():
    migrated = False
    for _, (_, w, old, *_), (_, _, seats, leaders, *_) in launches_of("memso", elect_leaders, 0):
        assert sorted(seats[0]) == sorted(old[0])
        for members in seats.reshape(w.swarms, -1):
            assert set(leaders[0, members]) == {members[w.best_score[members, 0].argmin()]}
        migrated |= (seats != old).any()
    assert migrated


@seeds
def test_savings_routes_are_clarke_and_wrights(seed):
    compared = 0
    for p, (_, before), (_, after) in launches_of("vns", add_savings_routes, seed):
        plan = naive.plan_of(p, before[0])
        idle = [v for v in range(p.under_way, p.vehicles) if not plan[v]]
        chains, weight = [[order] for order in naive.unplaced(p, plan)], draw_below(p.seed, 0, 257)
        depot, d = p.place[naive.nodes(p, idle[0] if idle else 0, [])[-1]], p.distance.astype(int)
        while idle:
            options = [
                (
                    weight * d[a[-1], b[0]] // 256 - d[a[-1], depot] - d[depot, b[0]],
                    a[-1],
                    b[0],
                    a,
                    b,
                )
                for a, b in product(chains, chains)
                if a is not b and naive.feasible(p, idle[0], a + b)
            ]
            if not options or min(options)[0] >= 0:
                break
            *_, a, b = min(options)
            chains = [chain for chain in chains if chain not in (a, b)] + [a + b]
        for vehicle, chain in zip(idle, sorted(chains), strict=False):
            plan[vehicle] = chain
        assert naive.plan_of(p, after[0]) == naive.complete(p, naive.repair(p, plan))
        compared += any(len(chain) > 1 for chain in chains)
    assert compared


def neighbours(p, plan, kind):
    for a, b in combinations(range(p.vehicles), 2):
        one, other = plan[a], plan[b]
        ends = {(p.place[end], p.closes[end]) for end in np.add((a, b), p.orders + p.vehicles)}
        if kind == "tails" and len(ends) == 1:
            for i, j in product(range(len(one) + 1), range(len(other) + 1)):
                yield {a: one[:i] + other[j:], b: other[:j] + one[i:]}
        for source, target in ((a, b), (b, a)) * (kind == "shift"):
            for order in plan[source]:
                for *_, longer in naive.insertions(p, target, plan[target], order):
                    yield {source: [o for o in plan[source] if o != order], target: longer}
        for x, y in product(one, other) if kind == "exchange" else ():
            firsts = naive.insertions(p, a, [o for o in one if o != x], y)
            seconds = naive.insertions(p, b, [o for o in other if o != y], x)
            yield from ({a: first[3], b: second[3]} for first, second in product(firsts, seconds))


@seeds
@pytest.mark.parametrize("kind", ["exchange", "shift", "tails"])
def test_each_local_search_makes_the_best_move(seed, kind):
    rng, improved = np.random.default_rng(seed), 0
    for p in packed_problems(seed).problems:
        plan = naive.repair(p, naive.random_plan(p, rng))
        if p.distance is not p.distance_into:
            continue  # without the triangle inequality, a removal may break a route
        q, s = plain(p, plan)
        scratch = [[0] * len(p.place) for _ in range(2)] * (kind == "tails")
        moves = {"exchange": exchanges.exchange_orders, "shift": exchanges.shift_order}
        moves.get(kind, exchanges.exchange_tails)(q, s, *scratch)
        options = (
            [change.get(v, r) for v, r in enumerate(plan)] for change in neighbours(p, plan, kind)
        )
        best = min(
            naive.plan_cost(p, other) for other in [plan, *options] if naive.all_feasible(p, other)
        )
        found = naive.plan_of(p, s.next)
        assert naive.all_feasible(p, found)
        assert best <= naive.plan_cost(p, found) <= naive.plan_cost(p, plan)
        if kind != "exchange" or not p.timing:  # an exchange tests times on the safe side
            assert naive.plan_cost(p, found) == best
        improved += best < naive.plan_cost(p, plan)
    assert improved


def test_the_four_shakes():
    p = packed_problems(0).problems[0]
    plan = [[0, 1, 2, 3], [4, 5, 6, 7]] + [[] for _ in range(p.vehicles - 2)]

    def after(move, a, b):
        q, s = plain(p, plan)
        move(q, s, a, b)
        return naive.plan_of(p, s.next)[:2]

    assert (
        after(exchanges.swap_orders, 1, 2)
        == after(exchanges.swap_orders, 2, 1)
        == [[0, 2, 1, 3], plan[1]]
    )
    assert after(neighbourhoods.reverse, 3, 1) == [[0, 3, 2, 1], plan[1]]
    assert after(exchanges.swap_tails, 1, 7) == [[0, 1], [4, 5, 6, 7, 2, 3]]
    assert sorted(map(len, after(lambda q, s, *_: neighbourhoods.shake(q, s, 1, 3), 0, 0))) in (
        [3, 5],
        [4, 4],
    )


@seeds
def test_the_search_is_its_steps_in_turn(seed):
    for p, (_, before, first, last), (_, after, *_) in launches_of(
        "vns", search_neighbourhoods, seed
    ):
        plan, neighbourhood = naive.plan_of(p, before.links[0]), 0
        for iteration in range(first, last):
            q, s = plain(p, plan)
            neighbourhoods.shake(q, s, neighbourhood, draw(q.seed, iteration + 1))
            exchanges.exchange_orders(q, s)
            exchanges.shift_order(q, s)
            q, s = plain(
                p, [naive.two_opt(p, *r, moves=1) for r in enumerate(naive.plan_of(p, s.next))]
            )
            exchanges.exchange_tails(q, s, [0] * len(p.place), [0] * len(p.place))
            trial = naive.complete(p, naive.repair(p, naive.plan_of(p, s.next)))
            gain = naive.score(p, plan) - naive.score(p, trial)
            plan, neighbourhood = (
                trial if gain >= 0 else plan,
                0 if gain > 0 else (neighbourhood + 1) % 4,
            )
        assert (naive.plan_of(p, after.links[0]), after.neighbourhood[0, 0]) == (
            plan,
            neighbourhood,
        )


def test_the_worked_example_under_equation_23():
    velocity = np.zeros(2 * ARCS, np.int32)
    velocity[:4] = 3, 0.5 * ONE, 4, 0.3 * ONE
    arc_sets.learn(velocity, [12, 8], [12, 7], 0, round(0.9 * ONE), round(2.0 * 0.4 * ONE))
    arcs = {arc: level / ONE for arc, level in velocity.reshape(-1, 2).tolist() if level}
    assert arcs == pytest.approx({3: 0.45, 4: 0.27, 7: 0.8}, abs=1e-3)


def construct(p, choose):
    """Routes stop by stop; `choose` gets the last node and the vertices that may come next."""
    plan, depot = [[] for _ in range(p.vehicles)], p.orders + p.under_way
    for vehicle, route in enumerate(plan):
        while left := naive.unplaced(p, plan):
            last = route[-1] if route else p.orders + vehicle
            allowed = [order for order in left if naive.feasible(p, vehicle, [*route, order])]
            allowed += [depot] * (last < depot)
            if not allowed or (target := choose(vehicle, last, allowed)) == depot:
                break
            route.append(target)
    return plan


def refine(p, plan):
    """Algorithm 1, and 2-opt."""

    def lightest(vehicles):
        used = [v for v in vehicles if v < p.under_way or plan[v]]
        return min(used, key=lambda v: p.demand[plan[v]].sum() - p.capacity[v], default=None)

    home = range(p.under_way, p.vehicles)
    for keepers in range(p.under_way), home:
        while (keeper := lightest(keepers)) is not None:
            giver = lightest(v for v in home if v != keeper)
            if giver is None or not naive.feasible(p, keeper, plan[keeper] + plan[giver]):
                break
            plan[keeper], plan[giver] = plan[keeper] + plan[giver], []
    return [naive.two_opt(p, *route) for route in enumerate(naive.complete(p, plan))]


def set_chooser(p, velocity, position, key, greed):
    depot, begun = p.orders + p.under_way, {}

    def choose(vehicle, last, allowed):
        own = draw(key, last)
        cut = 1 + draw_below(own, 0, ONE)
        if last < depot:
            arcs = velocity[: 2 * ARCS * depot].reshape(depot, ARCS, 2)[last]
            sets = arcs[arcs[:, 1] >= cut, 0], position[last]
        else:
            sets = (
                np.flatnonzero(velocity[2 * ARCS * depot :] >= cut),
                np.nonzero(position == depot)[0],
            )
        if last < p.orders and begun.get(vehicle) == last and vehicle >= p.under_way:
            allowed = allowed[:-1] or [depot]
        options = next(found for s in (*sets, allowed) if (found := sorted({*s} & {*allowed})))
        customers = [target for target in options if target != depot] or options
        if draw_below(own, 1, ONE) >= greed:
            target = min(options, key=lambda target: draw(draw(own, 2), int(target)) >> 2)
        else:
            target = min(customers, key=lambda t: p.distance[p.place[last], min(t, p.orders - 1)])
        begun.setdefault(vehicle, int(target))
        return int(target)

    return choose


@seeds
def test_a_set_particle_is_built_from_its_velocity_its_position_and_the_rest(seed):
    learnt = False
    launches = launches_of("spso", move_sets, seed, partition=False)
    for p, (_, w, g, generation, _), (_, after, done, *_) in launches:
        depot = p.orders + p.under_way
        for team in range(w.particles):
            key = draw(draw(key_of(p, swarm.MOVE, team), generation), arc_sets.BUILDING)
            position = w.position[team, : 2 * depot].reshape(-1, 2)
            plan = refine(
                p, construct(p, set_chooser(p, after.velocity[team], position, key, g.greed))
            )
            assert naive.plan_of(p, after.position[team, 2 * depot :]) == plan
            assert done.scores[team, 0] == naive.score(p, plan)
        learnt |= after.velocity.any()
    assert learnt


def ant_chooser(p, appeal, key, greed):
    def choose(vehicle, last, allowed):
        weights, own = appeal[min(last, len(appeal) - 1), allowed].astype(int), draw(key, last)
        if draw_below(own, 1, ONE) < greed:
            return allowed[weights.argmax()]
        ball = draw_below(own, 0, 2**16) * weights.sum() >> 16
        return allowed[np.searchsorted(weights.cumsum(), ball, "right")]

    return choose


@seeds
def test_ants_walk_by_appeal(seed):
    for p, (_, colony, generation), (_, after, _) in launches_of("acs", walk, seed):
        appeal = colony.appeal.reshape(p.orders + p.under_way + 1, -1)
        for ant in range(colony.ants):
            key, greed = draw(draw(p.seed, generation), ant), colony.greed if generation else ONE
            plan = refine(p, construct(p, ant_chooser(p, appeal, key, greed)))
            assert naive.plan_of(p, after.links[ant]) == plan


@seeds
def test_trails_follow_the_local_and_the_global_rule(seed):
    carried = False
    for p, (_, c, generation), (_, after, _) in launches_of("acs", lay_trails, seed):
        if generation == NONE:
            carried |= (c.pheromone != TRAIL).any()
            continue
        depot, (best, greedy) = p.orders + p.under_way, after.records[0]
        assert best == min([*c.scores[:, 0], *c.records[0, :1][: bool(generation)]])
        level = p.orders * TRAIL * (greedy % UNPLACED + 1) / (best % UNPLACED + 1)
        expected = c.pheromone.reshape(depot + 1, -1).astype(float)
        for links, towards in [*((links, TRAIL) for links in c.links), (after.best[0], level)]:
            for vehicle, route in enumerate(naive.plan_of(p, links)):
                path = np.minimum(naive.nodes(p, vehicle, route), depot)
                if route or vehicle < p.under_way:
                    expected[path[:-1], path[1:]] += 0.1 * (towards - expected[path[:-1], path[1:]])
        assert after.pheromone[0] == pytest.approx(expected.ravel(), rel=0.01)
    assert carried
