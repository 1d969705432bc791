"""Best-improvement 2-opt on all routes at once, with the pairs of arcs split over the team."""

from cuda_kernels.routing.problem import INDEX, UNTIMED, Problem, head, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.routing.tours import Tours, exchange_arcs, lay_out
from cuda_kernels.runtime.team import Longs, rank, size, sync, team_sum, view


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
    """The best move (delta << 32 | j) that reverses positions i + 1 to j, or 0 if none improves."""
    from_before = view(p.distance, t.place[i] * p.places, p.places)
    from_first = view(p.distance, t.place[i + 1] * p.places, p.places)
    best, cut, j, last = 0, t.gap[i], i + 2, t.place[i + 2]
    if p.reversible:
        best = cut << 32
        while j < end:
            after = t.place[j + 1]
            best = min(best, (from_before[last] + from_first[after] - t.gap[j]) << 32 | j)
            j, last = j + 1, after
        return best - (cut << 32)
    vehicle, turned = t.owner[i], 0  # `turned`: what the inner arcs cost more the other way round
    for j in range(i + 2, end):
        turned += p.distance[t.place[j] * p.places + t.place[j - 1]] - t.gap[j - 1]
        delta = from_before[t.place[j]] + from_first[t.place[j + 1]] - cut - t.gap[j] + turned
        move = max(min(delta, 0), -(1 << 30)) << 32 | j
        if move < best and (
            p.timing == UNTIMED
            or reversed_overtime(p, t, vehicle, i, j) <= reversed_overtime(p, t, vehicle, i, i)
        ):
            best = move
    return best


def update_moves(p: Problem, t: Tours) -> None:
    """Find the best move after each position that is stale."""
    i, positions = rank(), t.end[p.vehicles - 1]
    while i < positions:
        vehicle = t.owner[i]
        stale, end = t.stale[vehicle], t.end[vehicle]
        while i < stale:
            move = best_reversal(p, t, i, end)
            t.delta[i], t.partner[i] = move >> 32, move & INDEX
            i += size()
        i += (end - i + size()) // size() * size()  # this thread's next position past the route
    sync()  # all deltas are in before a route picks its best


def reverse_stretch(p: Problem, t: Tours, i: int, j: int) -> int:
    """Reverse positions i + 1 to j, and return the change in the route's length."""
    for step in range((j - i) // 2):
        t.place[i + 1 + step], t.place[j - step] = t.place[j - step], t.place[i + 1 + step]
    here, change = t.place[i], 0
    for at in range(i, j + 1):
        there = t.place[at + 1]
        gap = p.distance[here * p.places + there]
        change, t.gap[at], here = change + gap - t.gap[at], gap, there
    return change


def apply_best(p: Problem, t: Tours, vehicle: int) -> int:
    """Make a route's best move, if one improves it, and return the change in its length."""
    best, rows = 0, t.end[vehicle] - 2
    for at in range(t.first[vehicle], rows):
        best = min(best, t.delta[at] << 32 | at)
    if not best:
        return 0
    i = best & INDEX
    j = t.partner[i]
    change = reverse_stretch(p, t, i, j)
    t.stale[vehicle] = min(j + 1, rows) if p.reversible else rows  # times change further on
    return change


def shorten(p: Problem, t: Tours, deltas: Longs, moves: int) -> None:
    """Improve each tour by up to so many moves, and write its change in length to `deltas`.

    No move makes a route later than its windows and time limit allow, or than it already was.
    """
    improving = 0
    for vehicle in range(rank(), p.vehicles, size()):
        rows = t.end[vehicle] - 2
        deltas[vehicle], t.stale[vehicle] = 0, rows if rows > t.first[vehicle] else 0
        improving += rows > t.first[vehicle]
    while team_sum(improving):
        update_moves(p, t)
        improving, moves = 0, moves - 1
        for vehicle in range(rank(), p.vehicles, size()):
            if t.stale[vehicle]:
                change = apply_best(p, t, vehicle)
                deltas[vehicle] += change
                if change and moves:
                    improving += 1
                else:
                    t.stale[vehicle] = 0


def two_opt(p: Problem, s: Routes, t: Tours, deltas: Longs, moves: int) -> None:
    """`shorten` for routes in linked lists."""
    lay_out(p, s, t)
    shorten(p, t, deltas, moves)
    for vehicle in range(rank(), p.vehicles, size()):
        if deltas[vehicle]:
            exchange_arcs(p, s, t, vehicle)
    sync()  # the lists are up to date
