"""Take a search's plans into the days: time their departures, score them, and answer the orders."""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE, UNUSABLE
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    team_sum,
    wide,
)
from cuda_kernels.simulation.overload import TICKS, is_overloaded
from cuda_kernels.simulation.records import (
    ANSWERED,
    BUSY,
    CLOSES,
    DECISIONS,
    DEPART,
    DEPOT,
    DISTANCE,
    DRIVEN,
    EAGER_MARGIN,
    END,
    FINITE,
    FIRST,
    FIRST_WORK,
    GOES_HOME,
    HANDOVER,
    HAS_STRAIGHT_LINES,
    HELD_MARGIN,
    INFINITE,
    IS_HELD,
    IS_HOME,
    KNOWN,
    KNOWN_AT,
    LAST,
    MOVES,
    NEW,
    NEXT,
    NOW,
    ON_EVENTS,
    OPEN,
    OPENS,
    ORDERS,
    PLACE,
    PLANNED,
    PROMISED,
    REJECTED,
    ROWS,
    SERVICE,
    SHIFT_END,
    SLICES,
    START,
    STATUS,
    UNTIL,
    VEHICLE,
    VEHICLES,
    WATCHED_FLEET,
    Day,
    DayTables,
    day_of,
    members_of,
    next_stop,
    order_at,
    place_of,
    ready_at,
    run_of,
    set_next_stop,
    so_far,
    vehicle_at,
)


class FoundPlans(NamedTuple):
    links: Table  # [teams * members, orders + vehicles]
    scores: LongTable  # [teams * members, columns]
    column: int  # of the scores
    members: int


def take_plans(team: int, work: Ints, t: DayTables, found: FoundPlans) -> None:
    """Make the best of a problem's plans its day's plan. An unusable one changes nothing."""
    run = run_of(t, team)
    d, m, best = day_of(t, run), members_of(t, run), team * found.members
    for member in range(best, best + found.members):
        if row(found.scores, member)[found.column] < row(found.scores, best)[found.column]:
            best = member
    if row(found.scores, best)[found.column] >= UNUSABLE // 2:
        return
    links, orders = row(found.links, best), d.record[OPEN]
    for k in range(rank(), orders, size()):
        order_at(d, m.orders[k])[VEHICLE] = NONE
    sync()  # each route now claims its own orders
    for k in range(rank(), d.record[ROWS], size()):
        node, vehicle = links[orders + k], vehicle_at(d, m.vehicles[k])
        set_next_stop(d, vehicle, m.orders[node] if node < orders else NONE)
        while node < orders:
            own, node = order_at(d, m.orders[node]), links[node]
            own[VEHICLE], own[NEXT] = m.vehicles[k], m.orders[node] if node < orders else NONE


def close_decisions(team: int, work: Ints, t: DayTables) -> None:
    """Time the plan, accept or reject the new orders, and find the next decision."""
    run = run_of(t, team)
    d, plan = day_of(t, run), row(t.plans, run)
    distance = busy = moves = planned = rejected = 0
    for number in range(rank(), d.record[VEHICLES], size()):
        vehicle = vehicle_at(d, number)
        if vehicle[FIRST] != NONE:
            turn_far_end_first(d, vehicle)
            length, duration = time_route(d, vehicle, work)
            distance, busy = distance + vehicle[DRIVEN] + length, busy + vehicle[BUSY] + duration
        plan[t.width + number] = next_stop(d, vehicle)
    sync()  # the routes are final
    for order in range(rank(), d.record[KNOWN], size()):
        own = order_at(d, order)
        if own[STATUS] == NEW:
            own[STATUS] = REJECTED if own[VEHICLE] == NONE else PLANNED
        rejected += own[STATUS] == REJECTED
        if own[STATUS] == PLANNED:
            is_moved = own[PROMISED] != NONE and own[PROMISED] != own[VEHICLE]
            planned, moves = planned + 1, moves + is_moved
            own[PROMISED], plan[order] = own[VEHICLE], own[NEXT]
    distance, moves, planned = team_sum(distance), team_sum(moves), team_sum(planned)
    watch_load(d, team_sum(busy), team_sum(rejected), work)
    if rank() == 0:
        record = d.record
        record[DISTANCE], record[MOVES], record[ANSWERED] = distance, moves, record[KNOWN]
        record[NOW], record[DECISIONS] = next_decision(d, planned), record[DECISIONS] + 1


def watch_load(d: Day, busy: int, rejected: int, work: Ints) -> None:
    """Once the day is seen to be overloaded, send the vehicles that were held."""
    is_sent = has_become_overloaded(d, busy, rejected)
    sync()  # the day's record may change
    if rank() == 0:
        d.record[IS_HELD] = 0 if is_sent else d.record[IS_HELD]
        d.record[FIRST_WORK] = d.record[FIRST_WORK] if d.record[DECISIONS] else busy
    sync()  # every thread sees whether vehicles are held
    for number in range(rank(), d.record[VEHICLES] if is_sent else 0, size()):
        if vehicle_at(d, number)[FIRST] != NONE:
            time_route(d, vehicle_at(d, number), work)
    sync()  # the clock may move on


def has_become_overloaded(d: Day, work: int, rejected: int) -> bool:
    record = d.record
    if not (record[IS_HELD] and record[WATCHED_FLEET]):
        return False
    first_work = record[FIRST_WORK] if record[DECISIONS] else work
    tick = max((record[END] - record[START]) // TICKS, 1)
    elapsed, vehicles = (record[NOW] - record[START]) // tick, record[WATCHED_FLEET]
    work, first_work = work // tick, first_work // tick
    return is_overloaded(elapsed, vehicles, work, first_work, record[KNOWN], rejected, False)


def next_decision(d: Day, planned: int) -> int:
    """The next slice or reveal; or INFINITE, if nothing is left to decide."""
    record = d.record
    is_known = record[KNOWN] == record[ORDERS]
    reveal = record[HANDOVER] if is_known else order_at(d, record[KNOWN])[KNOWN_AT]
    if record[SLICES] == ON_EVENTS or (reveal == INFINITE and not planned):
        return reveal
    return min(record[UNTIL], reveal)


def turn_far_end_first(d: Day, vehicle: Longs) -> None:
    """Reverse a route that has not begun, so that its stops near the depot stay open longest."""
    if vehicle[LAST] != NONE or not d.record[HAS_STRAIGHT_LINES]:
        return
    ready, order, last = ready_at(d, vehicle), vehicle[FIRST], wide(NONE)
    while order != NONE:
        own = order_at(d, order)
        if own[OPENS] > ready or own[CLOSES] < vehicle[SHIFT_END]:
            return
        last, order = order, own[NEXT]
    arcs, order = vehicle[DEPOT] * d.side, vehicle[FIRST]
    if d.distance[arcs + order_at(d, order)[PLACE]] < d.distance[arcs + order_at(d, last)[PLACE]]:
        vehicle[FIRST], last = last, NONE
        while order != NONE:
            own = order_at(d, order)
            following, own[NEXT] = own[NEXT], last
            last, order = order, following


def time_route(d: Day, vehicle: Longs, previous: Ints) -> tuple[int, int]:
    """Set the departures of a vehicle's planned legs, and return their length and work.

    It is `plain_timetable` of the host. `previous` is scratch memory with a word for each order.
    """
    place, order, last, length = place_of(d, vehicle), next_stop(d, vehicle), wide(NONE), 0
    start, busy = place, 0
    while order != NONE:
        own = order_at(d, order)
        length += d.distance[place * d.side + own[PLACE]]
        busy += d.duration[place * d.side + own[PLACE]] + own[SERVICE]
        previous[order], last, place, order = last, order, own[PLACE], own[NEXT]
    home = place * d.side + vehicle[DEPOT]
    if vehicle[IS_HOME]:
        return d.distance[home], d.duration[home]

    latest = home_by = vehicle[SHIFT_END] - d.duration[home]
    while last != NONE:  # each stop's DEPART becomes its latest departure
        own, last = order_at(d, last), wide(previous[last])
        origin = start if last == NONE else order_at(d, last)[PLACE]
        latest = min(latest - own[SERVICE], own[CLOSES]) - d.duration[origin * d.side + own[PLACE]]
        own[DEPART] = latest

    free, place, order = ready_at(d, vehicle), start, next_stop(d, vehicle)
    while order != NONE:
        own = order_at(d, order)
        leg = d.duration[place * d.side + own[PLACE]]
        depart = departure(d, free, own[DEPART]) if d.record[IS_HELD] else free
        if d.record[UNTIL] == INFINITE:  # no news can come, so wait here, not there
            depart = max(depart, own[OPENS] - leg)
        own[DEPART], free = depart, max(depart + leg, own[OPENS]) + own[SERVICE]
        place, order = own[PLACE], own[NEXT]
    vehicle[GOES_HOME] = departure(d, free, home_by)
    return length + d.distance[home], busy + d.duration[home]


def departure(d: Day, free: int, latest: int) -> int:
    """A held vehicle keeps a margin. It goes at once if it has no deadline, or cannot wait."""
    held = latest - so_far(d, HELD_MARGIN if d.record[IS_HELD] else EAGER_MARGIN)
    return max(free, held) if d.record[UNTIL] <= held < FINITE else free
