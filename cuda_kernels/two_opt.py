"""Best-improvement 2-opt on all routes at once, with the pairs of arcs split over the team."""

from typing import NamedTuple

from cuda_kernels.problem import INDEX, UNTIMED, Problem, head, node_array, tail
from cuda_kernels.routes import Routes, refresh
from cuda_kernels.team import Ints, Longs, narrow, rank, size, sync, team_sum

TOUR_SLOTS = 7


class Tours(NamedTuple):
    """The routes laid end to end, each from its start place to its depot."""

    place: Ints  # [positions]
    gap: Ints  # [positions] distance to the next position
    owner: Ints  # [positions] the vehicle
    delta: Ints  # [positions] the best move that cuts the arc after this position
    partner: Ints  # [positions] and the other arc it cuts
    first: Ints  # [vehicles] the route's first position
    end: Ints  # [vehicles] its last position, or 0 once it is at a local optimum


def tours_in(p: Problem, work: Ints, slot: int) -> Tours:
    return Tours(
        node_array(p, work, slot),
        node_array(p, work, slot + 1),
        node_array(p, work, slot + 2),
        node_array(p, work, slot + 3),
        node_array(p, work, slot + 4),
        node_array(p, work, slot + 5),
        node_array(p, work, slot + 6),
    )


def lay_out(p: Problem, s: Routes, t: Tours) -> int:
    """Copy the routes of two stops or more into `t`, and return the number of positions."""
    start = counted = own = 0
    for vehicle in range(rank(), p.vehicles, size()):
        while counted < vehicle:  # each thread sums up the routes before its own
            stops, counted = s.stops[counted], counted + 1
            start += stops + 2 if stops > 1 else 0
        stops = s.stops[vehicle]
        t.first[vehicle], t.end[vehicle] = start, start + stops + 1 if stops > 1 else 0
        if stops > 1:
            node, own = head(p, vehicle), own + stops + 2
            for at in range(start, start + stops + 1):
                t.place[at], t.gap[at], t.owner[at] = p.place[node], s.edge[node], vehicle
                node = s.next[node]
            t.place[start + stops + 1], t.owner[start + stops + 1] = p.place[node], vehicle
    return team_sum(own)


def exchange_delta(p: Problem, t: Tours, i: int, j: int) -> int:
    """The change in the two arcs that reversing positions i + 1 to j replaces."""
    first = p.distance[t.place[i] * p.places + t.place[j]]
    second = p.distance[t.place[i + 1] * p.places + t.place[j + 1]]
    return narrow(first + second - t.gap[i] - t.gap[j])


def reversed_overtime(p: Problem, t: Tours, vehicle: int, i: int, j: int) -> int:
    """The route's overtime with positions i + 1 to j reversed, or 0 if there is none."""
    here, clock = t.place[t.first[vehicle]], p.opens[head(p, vehicle)]
    busy = late = 0
    for at in range(t.first[vehicle] + 1, t.end[vehicle] + 1):
        there = t.place[i + 1 + j - at if i < at <= j else at]
        node = there if at < t.end[vehicle] else tail(p, vehicle)
        leg = p.duration[here * p.places + there]
        clock = max(clock + leg, p.opens[node])
        late = max(late, clock - p.closes[node])
        clock, busy, here = clock + p.service[node], busy + leg + p.service[node], there
    return max(late, busy - p.time_limit[vehicle])


def best_reversal(p: Problem, t: Tours, i: int, end: int) -> int:
    """The best move (delta << 32 | j) that starts after position i, or 0 if none improves."""
    best = 0
    if p.reversible:
        for j in range(i + 2, end):
            best = min(best, exchange_delta(p, t, i, j) << 32 | j)
        return best
    vehicle, turned = t.owner[i], 0  # `turned`: what the inner arcs cost more the other way round
    for j in range(i + 2, end):
        turned += p.distance[t.place[j] * p.places + t.place[j - 1]] - t.gap[j - 1]
        move = max(min(exchange_delta(p, t, i, j) + turned, 0), -(1 << 30)) << 32 | j
        if move < best and (
            p.timing == UNTIMED
            or reversed_overtime(p, t, vehicle, i, j) <= reversed_overtime(p, t, vehicle, i, i)
        ):
            best = move
    return best


def apply_best(p: Problem, t: Tours, vehicle: int) -> int:
    """Make a route's best move, if one improves it, and return the change in its length."""
    i = least = 0
    for at in range(t.first[vehicle], t.end[vehicle] - 2):
        delta = t.delta[at]
        if delta < least:
            i, least = at, delta
    if not least:
        return 0
    j = t.partner[i]
    for step in range((j - i) // 2):
        t.place[i + 1 + step], t.place[j - step] = t.place[j - step], t.place[i + 1 + step]
    here, change = t.place[i], 0
    for at in range(i, j + 1):
        there = t.place[at + 1]
        gap = p.distance[here * p.places + there]
        change, t.gap[at], here = change + gap - t.gap[at], gap, there
    return change


def relink(p: Problem, s: Routes, t: Tours, vehicle: int) -> None:
    node = head(p, vehicle)
    for at in range(t.first[vehicle] + 1, t.end[vehicle]):
        s.next[node] = t.place[at]
        node = t.place[at]
    s.next[node] = tail(p, vehicle)
    refresh(p, s, vehicle)


def two_opt(p: Problem, s: Routes, t: Tours, deltas: Longs, moves: int) -> None:
    """Improve each route by up to so many moves, and write its change in length to `deltas`.

    No move makes a route later than its windows and time limit allow, or than it already was.
    """
    for vehicle in range(rank(), p.vehicles, size()):
        deltas[vehicle] = 0
    positions = improving = lay_out(p, s, t)
    while improving:
        for i in range(rank(), positions, size()):
            end = t.end[t.owner[i]]
            if i + 2 < end:
                move = best_reversal(p, t, i, end)
                t.delta[i], t.partner[i] = move >> 32, move & INDEX
        sync()  # all deltas are in before a route picks its best
        improving, moves = 0, moves - 1
        for vehicle in range(rank(), p.vehicles, size()):
            if t.end[vehicle]:
                change = apply_best(p, t, vehicle)
                deltas[vehicle] += change
                if change and moves:
                    improving += 1
                    continue
                if deltas[vehicle]:
                    relink(p, s, t, vehicle)
                t.end[vehicle] = 0
        improving = team_sum(improving)
