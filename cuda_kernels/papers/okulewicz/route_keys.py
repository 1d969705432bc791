"""Routes ordered by real-valued keys, the encoding of 2MPSO's second phase."""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE, UNPLACED, head, load_problem, tail
from cuda_kernels.routing.routes import is_feasible, refresh, routes_in, store_plan
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, size, sync
from cuda_kernels.runtime.variants import Problems


class KeyedRoutes(NamedTuple):
    keys: Table  # [teams, orders]
    plans: Table  # [teams / per_plan, orders + vehicles] links that say who takes which order
    per_plan: int
    per_problem: int


def order_by_keys(
    team: int, work: Ints, problems: Problems, given: KeyedRoutes, links: Table, scores: LongTable
) -> None:
    """Sort each route by ascending key, and score each: its cost, and more if it is infeasible."""
    p = load_problem(problems, team // given.per_problem)
    s = routes_in(p, work)
    keys = row(given.keys, team)
    plan = row(given.plans, team // given.per_plan)
    for order in range(rank(), p.orders, size()):
        if plan[order] == NONE:
            s.next[order] = NONE
    for vehicle in range(rank(), p.vehicles, size()):
        first, last = head(p, vehicle), tail(p, vehicle)
        s.next[first], order = last, plan[first]
        while order != last:
            node = first
            while s.next[node] != last and keys[s.next[node]] <= keys[order]:
                node = s.next[node]
            s.next[order], s.next[node] = s.next[node], order
            order = plan[order]
        cost = refresh(p, s, vehicle)
        row(scores, team)[vehicle] = cost if is_feasible(s, vehicle) else cost + UNPLACED
    sync()  # every route is sorted
    store_plan(p, s, row(links, team))
