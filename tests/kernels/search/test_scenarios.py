"""Routes that leave now or later, against driving them stop by stop."""

import itertools
import math

import numpy as np
import pytest

from cuda_kernels.routing.problem import (
    MODEL_STATE,
    NO_MOVE,
    NOWHERE,
    SCALARS,
    WINDOWS,
    Problem,
    load_problem,
)
from cuda_kernels.runtime.binding import with_module
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search import departure_model, departures, scenarios
from cuda_kernels.search.chain import chain_in
from cuda_kernels.search.ruin_and_recreate import Limits, ruin
from cuda_kernels.search.trials import start_chain
from gpu_dvrp.solving import solve_together
from gpu_dvrp.solving.options import Options
from tests.support.days import FLAVOURS
from tests.support.launches import Recording, as_arrays, with_history


def launches(flavour, orders):
    recording = Recording(None)
    run, seen = recording._run, []

    def watch(kernel, teams, words, arguments):
        run(kernel, teams, words, arguments)
        if kernel is scenarios.anneal_scenarios and arguments[3] == 0:
            problems = Problems(arguments[0], WINDOWS | MODEL_STATE, WINDOWS | MODEL_STATE)
            seen.append((as_arrays(load_problem(problems, 0)), words, arguments))

    recording._run = watch
    options = Options(loading="depot", iterations=40, slices=8, parameters={"futures": 1})
    list(solve_together([(with_history(flavour, orders), 1)], "sisr", options, recording))
    assert seen
    return seen


def route_cost(p, vehicle, stops, prices, later):
    """And whether it leaves now."""
    head, options = p.orders + vehicle, []
    path = [head, *stops, head + p.vehicles]
    arcs = list(itertools.pairwise(p.place[path]))
    busy = sum(int(p.duration[arc]) for arc in arcs) + p.service[path].sum()
    length = sum(int(p.distance[arc]) for arc in arcs) + int(p.fixed_cost[vehicle]) * bool(stops)
    for is_now in [False] + [True] * all(stop < p.accepted for stop in stops):
        clock = int(p.opens[head] if is_now else max(p.opens[head], later))
        holds = p.demand[stops].sum() <= p.capacity[vehicle] and busy <= p.time_limit[vehicle]
        for arc, node in zip(arcs, path[1:], strict=True):
            clock = max(clock + p.duration[arc], p.opens[node])
            holds, clock = holds and clock <= p.closes[node], clock + p.service[node]
        price = int(prices[stops].sum()) * departures.PRICE_UNIT if is_now else 0
        options += [(length + price, is_now)] * bool(holds)
    return min(options, default=(math.inf, False))


def routes_of(p, links):
    def stops(node):
        return [] if node >= p.orders else [node, *stops(int(links[node]))]

    return [stops(int(links[p.orders + vehicle])) for vehicle in range(p.vehicles)]


def random_prices(p, seed):
    most = int(np.median(p.distance)) // departures.PRICE_UNIT // 2
    return np.random.default_rng(seed).integers(-most, most, p.accepted).astype(np.int32)


@pytest.mark.parametrize("flavour", FLAVOURS[2:])
def test_an_insertion_costs_what_driving_the_route_gives(flavour):
    start, cut = (with_module(step, "model", departure_model) for step in (start_chain, ruin))
    for p, words, (_, chains, f, *_) in launches(flavour, 16):
        prices, later = random_prices(p, 1), int(f.prices[0, -1])
        q = Problem(*map(int, p[:SCALARS]), *(np.ravel(array).tolist() for array in p[SCALARS:]))
        q = q._replace(constraint_data=[*prices.tolist(), later])
        chain = chain_in(q, memoryview(np.zeros(words, np.int32)), chains, 0)
        start(q, chain)
        s, d = chain.routes, departures.departures_in(q, chain.routes)
        for key in range(4):
            if cut(q, chain, Limits(10, 768, 0, 0, 0), 0, key * 4).change >= NOWHERE:
                break
            routes, order = routes_of(p, s.next), chain.pool.orders[0]
            moves = [
                (
                    route_cost(p, v, [*stops[:k], order, *stops[k:]], prices, later)[0]
                    - route_cost(p, v, stops, prices, later)[0],
                    [p.orders + v, *stops][k],
                )
                for v, stops in enumerate(routes)
                for k in range(len(stops) + 1)
                if route_cost(p, v, stops, prices, later)[0] < math.inf
            ]
            cost, node = min(moves)
            move = departures.cheapest_within(q, s, d, order, NOWHERE, -1)
            assert move == (NO_MOVE if cost == math.inf else cost << 32 | node)


@pytest.mark.parametrize("flavour", ["windows", "mixed"])
def test_cold_steps_never_raise_the_cost_and_the_votes_are_the_routes_own(cpu, flavour):
    for p, words, (problems, chains, f, *_) in launches(flavour, 20):
        f.prices[0, :-1], f.temperatures[0], costs = random_prices(p, 2), 0, []
        for launch, steps in enumerate([0, 5, 20, 0]):
            arguments = (
                problems,
                chains,
                f._replace(steps=steps),
                launch,
                0,
                scenarios.POLLS * steps,
            )
            cpu.launch(scenarios.anneal_scenarios, 1, words, *arguments)
            routes, prices, later = routes_of(p, chains.links[0]), f.prices[0], f.prices[0, -1]
            found = [route_cost(p, v, stops, prices, later) for v, stops in enumerate(routes)]
            costs.append(sum(own[0] for own, stops in zip(found, routes, strict=True) if stops))
        assert math.inf > costs[0] >= costs[1] >= costs[2] == costs[3]
        for (_, is_now), stops in zip(found, routes, strict=True):
            assert {f.votes[0, k] for k in stops if k < p.accepted} <= {is_now * scenarios.POLLS}
