import numpy as np
import pytest

from cuda_kernels.routing.problem import NONE
from cuda_kernels.search.savings import BESIDE, BUSY, LOAD, OTHER_END, Joins, join_routes


def joined(loads, times, pairs, room, time_limit):
    routes = {(order,): time for order, time in enumerate(times)}
    for one, other, saved in pairs:
        first, second = (next(r for r in routes if order in r) for order in (one, other))
        whole = first[:: 1 if first[-1] == one else -1] + second[:: 1 if second[0] == other else -1]
        time = routes[first] + routes[second] - saved
        are_ends = first != second and whole[len(first) - 1 : len(first) + 1] == (one, other)
        if are_ends and loads[list(whole)].sum() <= room and time <= time_limit:
            del routes[first], routes[second]
            routes[whole] = time
    return routes


@pytest.mark.parametrize("seed", range(10))
def test_routes_are_joined_as_the_reference_joins_them(cpu, seed):
    rng, count = np.random.default_rng(seed), 30
    loads, times = rng.integers(1, 10, (2, count))
    pairs = np.array([[*rng.choice(count, 2, False), rng.integers(4)] for _ in range(150)])
    table = np.full((count, BESIDE + 2), NONE)
    table[:, OTHER_END], table[:, LOAD], table[:, BUSY] = range(count), loads, times
    joins = Joins(cpu.table(table), cpu.table(pairs), len(pairs), 25, 20)
    cpu.launch(join_routes, 1, 1, joins)
    routes = joined(loads, times, pairs.tolist(), 25, 20)
    assert 3 < len(routes) < count / 2
    for route, time in routes.items():
        for end, other in (route[0], route[-1]), (route[-1], route[0]):
            assert joins.orders[end, :BESIDE].tolist() == [other, loads[list(route)].sum(), time]
        for k, order in enumerate(route):
            beside = set(route[max(k - 1, 0) : k + 2]) - {order}
            assert set(joins.orders[order, BESIDE:].tolist()) - {NONE} == beside
