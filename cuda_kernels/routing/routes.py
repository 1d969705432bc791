"""A team's routes as linked lists, with what it takes to test an insertion in constant time.

Functions on one route are for one thread and touch only that route. Those on a whole plan are for
the whole team and end in a barrier. Outside a team, a plan is its `links`: the successor of each
order and head, or NONE for an order that is not placed.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import (
    ENDLESS,
    NONE,
    UNPLACED,
    UNTIMED,
    UNUSABLE,
    WINDOWS,
    Problem,
    head,
    node_array,
    node_count,
    tail,
)
from cuda_kernels.runtime.team import Ints, LongTable, rank, row, size, sync, team_sum, view, wide

ROUTE_SLOTS = 9
COPY_BATCH = 12


class Routes(NamedTuple):
    next: Ints  # [nodes]
    previous: Ints  # [nodes]
    vehicle: Ints  # [nodes] NONE for an order that is not placed
    edge: Ints  # [nodes] distance to the next node; an empty route's cancels its fixed cost
    leg: Ints  # [nodes] travel time to the next node
    leave: Ints  # [nodes] earliest departure; kept only with windows
    latest: Ints  # [nodes] latest start of service at the next node; kept only with windows
    remaining_capacity: Ints  # [vehicles] capacity left
    remaining_duration: Ints  # [vehicles] time limit left
    lateness: Ints  # [vehicles] the worst lateness on the route
    stops: Ints  # [vehicles]
    model_state: Ints  # what other route models keep: columns for nodes, then for vehicles


def routes_in(p: Problem, work: Ints) -> Routes:
    """It takes `route_words`, ROUTE_SLOTS at most. The clock's arrays are empty unless needed."""
    tallies, vehicles = 4 * node_count(p), p.vehicles
    legs = node_count(p) if p.timing != UNTIMED else 0
    times, clock = node_count(p) if p.timing == WINDOWS else 0, tallies + 4 * vehicles
    return Routes(
        next=node_array(p, work, 0),
        previous=node_array(p, work, 1),
        vehicle=node_array(p, work, 2),
        edge=node_array(p, work, 3),
        remaining_capacity=view(work, tallies, vehicles),
        remaining_duration=view(work, tallies + vehicles, vehicles),
        lateness=view(work, tallies + 2 * vehicles, vehicles),
        stops=view(work, tallies + 3 * vehicles, vehicles),
        leg=view(work, clock, legs),
        leave=view(work, clock + legs, times),
        latest=view(work, clock + legs + times, times),
        model_state=view(work, clock + legs + 2 * times, model_words(p)),
    )


def route_words(p: Problem) -> int:
    arrays = 7 if p.timing == WINDOWS else 4 if p.timing == UNTIMED else 5
    return arrays * node_count(p) + 4 * p.vehicles + model_words(p)


def model_words(p: Problem) -> int:
    return p.node_columns * node_count(p) + p.row_columns * p.vehicles


def link(p: Problem, s: Routes, node: int, following: int) -> None:
    arc = p.place[node] * p.places + p.place[following]
    s.next[node], s.previous[following] = following, node
    s.edge[node] = p.distance[arc]
    if node >= p.orders and following >= p.orders:
        s.edge[node] -= p.fixed_cost[node - p.orders]
    if p.timing != UNTIMED:
        s.leg[node] = p.duration[arc]


def charge(p: Problem, order: int, vehicle: int) -> int:
    """What it costs to have an order on another vehicle than the one it was promised to."""
    if not p.move_cost:
        return 0
    return (
        0
        if p.promised_vehicle[order] == NONE or p.promised_vehicle[order] == p.first_trip[vehicle]
        else p.move_cost
    )


def first_share(p: Problem) -> int:
    """Where a thread's share of routes to edit starts. With reloads, thread 0 takes all."""
    return rank() if not p.reloads else rank() * ENDLESS


def share_stride(p: Problem) -> int:
    return 1 if p.reloads else size()


def tally(p: Problem, s: Routes, vehicle: int) -> int:
    """Derive all about a route but its times from `next`, and return its cost."""
    node, last = head(p, vehicle), tail(p, vehicle)
    cost = p.fixed_cost[vehicle]
    load = busy = stops = 0
    while node != last:
        s.vehicle[node] = vehicle
        link(p, s, node, s.next[node])
        cost += s.edge[node]
        if p.timing != UNTIMED:
            busy += p.service[node] + s.leg[node]
        if node < p.orders:
            load += p.demand[node]
            stops += 1
        node = s.next[node]
    s.vehicle[last] = vehicle
    s.remaining_capacity[vehicle], s.remaining_duration[vehicle] = (
        p.capacity[vehicle] - load,
        p.time_limit[vehicle] - busy,
    )
    s.stops[vehicle], s.lateness[vehicle] = stops, 0
    return cost


def refresh(p: Problem, s: Routes, vehicle: int) -> int:
    """Derive everything about a route from `next`, and return its cost."""
    cost = tally(p, s, vehicle)
    retime(p, s, vehicle)
    return cost


def time_forwards(p: Problem, s: Routes, vehicle: int, clock: int) -> int:
    """Set the earliest departures and the lateness, and return when the route is back."""
    node, last, late = head(p, vehicle), tail(p, vehicle), 0
    while node != last:
        s.leave[node] = clock
        clock += s.leg[node]
        node = s.next[node]
        clock = max(clock, p.opens[node])
        late = max(late, clock - p.closes[node])
        clock += p.service[node]
    s.lateness[vehicle] = late
    return clock


def time_backwards(p: Problem, s: Routes, vehicle: int, clock: int) -> int:
    """Set the latest starts for a route that is back by `clock`, and return when it must leave."""
    node, first = tail(p, vehicle), head(p, vehicle)
    while node != first:
        node = s.previous[node]
        s.latest[node] = clock
        clock = min(clock - s.leg[node] - p.service[node], p.closes[node])
    return clock


def retime(p: Problem, s: Routes, vehicle: int) -> None:
    """Recompute a vehicle's earliest and latest times, after `attach` or `detach`."""
    if p.timing != WINDOWS:
        return
    first = last = wide(p.first_trip[vehicle]) if p.reloads else vehicle
    while p.reloads and last + 1 < p.vehicles and p.first_trip[last + 1] == first:
        last += 1
    clock, late = wide(p.opens[head(p, first)]), 0
    for trip in range(first, last + 1):
        back = time_forwards(p, s, trip, clock + p.reload_duration[trip])
        if trip == first or s.stops[trip]:
            clock, late = back, max(late, s.lateness[trip])
        if p.reloads and p.fixed_cost[trip] and not s.stops[trip]:
            clock = ENDLESS + 1  # the first trip pays for the vehicle, so no other goes without it
    clock = p.closes[tail(p, first)]
    for trip in range(last, first - 1, -1):
        leave, s.lateness[trip] = time_backwards(p, s, trip, clock), late
        clock = leave - p.reload_duration[trip] if s.stops[trip] else clock


def retime_around(p: Problem, s: Routes, order: int) -> None:
    """`retime` after a feasible `attach`: it goes only as far as the times change."""
    before = s.previous[order]
    s.latest[order] = s.latest[before]
    node, clock = order, s.leave[before] + s.leg[before]
    while node < p.orders:
        clock = max(clock, p.opens[node]) + p.service[node]
        if node != order and clock == s.leave[node]:
            break
        s.leave[node] = clock
        clock, node = clock + s.leg[node], s.next[node]
    node, clock = order, s.latest[order]
    while node < p.orders:
        clock = min(clock - s.leg[node] - p.service[node], p.closes[node])
        node = s.previous[node]
        if clock == s.latest[node]:
            break
        s.latest[node] = clock


def retime_after(p: Problem, s: Routes, order: int) -> None:
    """The quickest way to `retime` after a feasible `attach`."""
    if p.reloads:
        retime(p, s, s.vehicle[order])
    elif p.timing == WINDOWS:
        retime_around(p, s, order)


def attach(p: Problem, s: Routes, order: int, after: int) -> int:
    """Put an order after a node and return the added cost. The route then needs `retime`."""
    vehicle, old_edge = s.vehicle[after], s.edge[after]
    old_leg = s.leg[after] if p.timing != UNTIMED else 0
    link(p, s, order, s.next[after])
    link(p, s, after, order)
    s.vehicle[order] = vehicle
    s.remaining_capacity[vehicle] -= p.demand[order]
    s.stops[vehicle] += 1
    if p.timing != UNTIMED:
        s.remaining_duration[vehicle] -= s.leg[after] + p.service[order] + s.leg[order] - old_leg
    return s.edge[after] + s.edge[order] - old_edge + charge(p, order, vehicle)


def detach(p: Problem, s: Routes, order: int) -> int:
    """Take an order out and return the change in cost. The route then needs `retime`."""
    return detach_run(p, s, order, 1)


def detach_run(p: Problem, s: Routes, order: int, count: int) -> int:
    """`detach` for so many orders in a row, from this one on."""
    vehicle, before = s.vehicle[order], s.previous[order]
    saved, load = wide(s.edge[before]), 0
    busy = wide(s.leg[before]) if p.timing != UNTIMED else 0
    for _ in range(count):
        saved, load = saved + s.edge[order] + charge(p, order, vehicle), load + p.demand[order]
        if p.timing != UNTIMED:
            busy += p.service[order] + s.leg[order]
        following = s.next[order]
        s.vehicle[order] = s.next[order] = NONE
        order = following
    link(p, s, before, order)
    s.remaining_capacity[vehicle] += load
    s.stops[vehicle] -= count
    if p.timing != UNTIMED:
        s.remaining_duration[vehicle] += busy - s.leg[before]
    return s.edge[before] - saved


def overtime(s: Routes, vehicle: int) -> int:
    return max(s.lateness[vehicle], -s.remaining_duration[vehicle])


def is_feasible(s: Routes, vehicle: int) -> bool:
    return s.remaining_capacity[vehicle] >= 0 and overtime(s, vehicle) <= 0


def in_use(p: Problem, s: Routes, vehicle: int) -> bool:
    return vehicle < p.under_way or s.stops[vehicle] > 0


def copy_words(source: Ints, target: Ints, count: int) -> None:
    sync()  # nobody reads what is about to be overwritten
    word = rank()
    while word + (COPY_BATCH - 1) * size() < count and size() > 1:
        for k in range(COPY_BATCH):  # unrolled, so that a GPU waits for them all at once
            target[word + k * size()] = source[word + k * size()]
        word += COPY_BATCH * size()
    for rest in range(word, count, size()):
        target[rest] = source[rest]
    sync()  # the copy is whole


def copy_node(p: Problem, source: Routes, s: Routes, node: int) -> None:
    s.next[node], s.previous[node] = source.next[node], source.previous[node]
    s.vehicle[node], s.edge[node] = source.vehicle[node], source.edge[node]
    if p.timing != UNTIMED:
        s.leg[node] = source.leg[node]
    if p.timing == WINDOWS:
        s.leave[node], s.latest[node] = source.leave[node], source.latest[node]
    for column in range(p.node_columns):
        word = column * node_count(p) + node
        s.model_state[word] = source.model_state[word]


def copy_tallies(p: Problem, source: Routes, s: Routes, vehicle: int) -> None:
    s.remaining_capacity[vehicle], s.remaining_duration[vehicle] = (
        source.remaining_capacity[vehicle],
        source.remaining_duration[vehicle],
    )
    s.lateness[vehicle], s.stops[vehicle] = source.lateness[vehicle], source.stops[vehicle]
    for column in range(p.row_columns):
        word = p.node_columns * node_count(p) + column * p.vehicles + vehicle
        s.model_state[word] = source.model_state[word]


def clear_plan(p: Problem, s: Routes) -> None:
    for order in range(rank(), p.orders, size()):
        s.vehicle[order] = s.next[order] = NONE
    for vehicle in range(rank(), p.vehicles, size()):
        s.next[head(p, vehicle)] = tail(p, vehicle)
        refresh(p, s, vehicle)
    sync()  # the empty routes are ready


def load_plan(p: Problem, s: Routes, links: Ints) -> None:
    for node in range(rank(), p.orders + p.vehicles, size()):
        s.next[node], s.vehicle[node] = links[node], NONE
    sync()  # a route's links were copied by many threads
    for vehicle in range(rank(), p.vehicles, size()):
        tally(p, s, vehicle)
    sync()  # a vehicle's times may depend on several routes
    for vehicle in range(rank(), p.vehicles, size()):
        if p.first_trip[vehicle] == vehicle:
            retime(p, s, vehicle)
    sync()  # every route is ready


def store_plan(p: Problem, s: Routes, links: Ints) -> None:
    for node in range(rank(), p.orders + p.vehicles, size()):
        links[node] = s.next[node]
    sync()  # the routes may change again


def plan_cost(p: Problem, s: Routes) -> int:
    cost = 0
    for node in range(rank(), p.orders + p.vehicles, size()):
        if s.vehicle[node] != NONE:
            cost += s.edge[node] + (charge(p, node, s.vehicle[node]) if node < p.orders else 0)
    for vehicle in range(rank(), p.vehicles, size()):
        cost += p.fixed_cost[vehicle]
    return team_sum(cost)


def shortfall(p: Problem, s: Routes) -> int:
    """The part of a plan's score that comes from the orders it leaves out."""
    missing = dropped = 0
    for order in range(rank(), p.orders, size()):
        if s.vehicle[order] == NONE:
            missing += 1
            dropped += order < p.accepted
    return team_sum(missing) * UNPLACED + (UNUSABLE if team_sum(dropped) else 0)


def broken_routes(p: Problem, s: Routes) -> int:
    broken = 0
    for vehicle in range(rank(), p.vehicles, size()):
        broken += not is_feasible(s, vehicle)
    return team_sum(broken)


def plan_score(p: Problem, s: Routes) -> int:
    return (plan_cost(p, s) + shortfall(p, s)) | (UNUSABLE if broken_routes(p, s) else 0)


def report(scores: LongTable, team: int, score: int) -> None:
    if rank() == 0:
        row(scores, team)[0] = score
