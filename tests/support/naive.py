"""The kernels' jobs done the slow, obvious way: routes are lists, and all is computed afresh."""

from itertools import pairwise

import numpy as np

from cuda_kernels.routing.problem import NONE, UNPLACED, UNTIMED, UNUSABLE


def nodes(p, vehicle, route):
    return [p.orders + vehicle, *route, p.orders + p.vehicles + vehicle]


def cost(p, vehicle, route):
    places = p.place[nodes(p, vehicle, route)]
    return int(p.distance[places[:-1], places[1:]].sum() + p.fixed_cost[vehicle] * bool(route))


def overtime(p, vehicle, route):
    if p.timing == UNTIMED:
        return 0
    clock, busy, late = int(p.opens[p.orders + vehicle]), 0, 0
    for here, there in pairwise(nodes(p, vehicle, route)):
        leg = int(p.duration[p.place[here], p.place[there]])
        clock = max(clock + leg, int(p.opens[there]))
        late = max(late, clock - int(p.closes[there]))
        clock, busy = clock + int(p.service[there]), busy + leg + int(p.service[there])
    return max(late, busy - int(p.time_limit[vehicle]))


def feasible(p, vehicle, route):
    return p.demand[route].sum() <= p.capacity[vehicle] and overtime(p, vehicle, route) == 0


def all_feasible(p, plan):
    return all(feasible(p, vehicle, route) for vehicle, route in enumerate(plan))


def plan_cost(p, plan):
    return sum(cost(p, vehicle, route) for vehicle, route in enumerate(plan))


def unplaced(p, plan):
    return sorted(set(range(p.orders)).difference(*plan))


def score(p, plan):
    missing = unplaced(p, plan)
    broken = not all_feasible(p, plan)
    dropped = any(order < p.accepted for order in missing)
    return plan_cost(p, plan) + len(missing) * UNPLACED + UNUSABLE * (broken or dropped)


def insertions(p, vehicle, route, order):
    """(added cost, node before, vehicle, new route) for each position."""
    for at, after in enumerate(nodes(p, vehicle, route)[:-1]):
        longer = [*route[:at], order, *route[at:]]
        yield cost(p, vehicle, longer) - cost(p, vehicle, route), after, vehicle, longer


def feasible_insertions(p, plan, order):
    options = (o for v, route in enumerate(plan) for o in insertions(p, v, route, order))
    return sorted(option for option in options if feasible(p, *option[2:]))


def insert_best(p, plan, order, vehicles=None):
    """Whether the order found a feasible position, in any vehicle or in these."""
    options = [
        o for o in feasible_insertions(p, plan, order) if vehicles is None or o[2] in vehicles
    ]
    if options:
        plan[options[0][2]] = options[0][3]
    return bool(options)


def insert_frugally(p, plan, order):
    in_use = [vehicle for vehicle, route in enumerate(plan) if route or vehicle < p.under_way]
    if not insert_best(p, plan, order, in_use):
        insert_best(p, plan, order)


def complete(p, plan):
    for order in unplaced(p, plan):
        insert_best(p, plan, order)
    return plan


def repair(p, plan):
    for vehicle, route in enumerate(plan):
        if not feasible(p, vehicle, route):
            plan[vehicle] = []
            for order in route:
                if feasible(p, vehicle, [*plan[vehicle], order]):
                    plan[vehicle].append(order)
    return plan


def build(p, assignment):
    """Greedy insertion, largest first. Returns the plan and what each order added."""
    plan, added = [[] for _ in range(p.vehicles)], {}
    for order in p.largest_first.tolist():
        if (vehicle := assignment[order]) != NONE:
            options = sorted(insertions(p, vehicle, plan[vehicle], order))
            timely = [option for option in options if overtime(p, vehicle, option[3]) == 0]
            added[order], _, _, plan[vehicle] = (timely or options)[0]
    return plan, added


def two_opt(p, vehicle, route, moves=10**6):
    for _ in range(moves):
        options = [(cost(p, vehicle, route), -1, -1, route)]
        for i in range(len(route)):
            for j in range(i + 2, len(route) + 1):
                turned = route[:i] + route[i:j][::-1] + route[j:]
                if p.reversible or overtime(p, vehicle, turned) <= overtime(p, vehicle, route):
                    options.append((cost(p, vehicle, turned), i, j, turned))
        if min(options)[3] is route:
            break
        route = min(options)[3]
    return route


def assign(p, centres, clusters):
    """Each order's vehicle: largest orders first, to the nearest centre that has room."""
    room, vehicles = p.capacity.copy(), np.full(p.orders, NONE)
    for order in p.largest_first:
        squared = ((centres - [p.x[order], p.y[order]]) ** 2).sum(axis=1)
        for centre in np.argsort(squared, kind="stable"):
            if room[centre // clusters] >= p.demand[order]:
                vehicles[order] = centre // clusters
                room[centre // clusters] -= p.demand[order]
                break
    return vehicles


def plan_of(p, links):
    plan = [[] for _ in range(p.vehicles)]
    for vehicle, route in enumerate(plan):
        node = links[p.orders + vehicle]
        while node < p.orders:
            route.append(int(node))
            node = links[node]
    return plan


def links_of(p, plan, width):
    links = np.full(width, NONE)
    for vehicle, route in enumerate(plan):
        path = nodes(p, vehicle, route)
        links[path[:-1]] = path[1:]
    return links


def random_plan(p, rng, vehicles=4):
    """Seldom feasible, and with some orders left out."""
    plan = [[] for _ in range(p.vehicles)]
    for order in rng.permutation(p.orders).tolist():
        if rng.random() < 0.9:
            plan[rng.integers(min(vehicles, p.vehicles))].append(order)
    return plan
