"""Take a search's plans into the days, as legs with their lengths and durations."""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE, UNUSABLE
from cuda_kernels.runtime.team import Ints, LongTable, Table, rank, row, size, sync
from cuda_kernels.simulation.packing.listing import ready_at
from cuda_kernels.simulation.packing.members import (
    PROBLEM,
    ROW,
    Members,
    MemberTables,
    arc_of,
    is_further,
    members_of,
    of_row,
    place_after,
    site_of,
)
from cuda_kernels.simulation.records import (
    DAY,
    LEG,
    ORDER,
    TYPE,
    Day,
    DayTables,
    after,
    day_of,
    has_begun,
    head_leg,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    type_of,
)


class FoundPlans(NamedTuple):
    links: Table  # [teams * members, orders + rows]
    scores: LongTable  # [teams * members, columns]
    column: int  # of the scores
    members: int
    may_turn: int  # whether a route that has not begun goes to its far end first


def take_plans(
    team: int, work: Ints, t: DayTables, tables: MemberTables, found: FoundPlans
) -> None:
    """Make the best of a problem's plans its day's plan. An unusable one changes nothing."""
    d, m, best = day_of(t, team), members_of(t, tables, team), team * found.members
    for member in range(best, best + found.members):
        if row(found.scores, member)[found.column] < row(found.scores, best)[found.column]:
            best = member
    if row(found.scores, best)[found.column] >= UNUSABLE // 2:
        return
    links, rows = row(found.links, best), m.record[PROBLEM.rows]
    for k in range(rank(), m.record[PROBLEM.orders], size()):
        leg_at(d, 2 * m.orders[k])[LEG.vehicle] = NONE
    sync()  # each vehicle now claims its own orders
    for first in range(rank(), rows, size()):
        if not is_further(m, first):
            vehicle, end = of_row(m, first, ROW.vehicle), first + 1
            while end < rows and is_further(m, end):
                end += 1
            link_trips(d, m, links, first, end)
            if found.may_turn and d.record[DAY.has_straight_lines]:
                turn_far_end_first(d, m, vehicle)
            measure_legs(d, m, vehicle)


def link_trips(d: Day, m: Members, links: Ints, first: int, end: int) -> None:
    """Chain a vehicle's rows behind its committed legs. It never drives from depot to depot."""
    vehicle, orders = of_row(m, first, ROW.vehicle), m.record[PROBLEM.orders]
    leg = last_committed(d, vehicle)
    for number in range(first, end):
        node = links[orders + number]
        while node < orders:
            leg, node = append(d, leg, 2 * m.orders[node]), links[node]
        if is_stop(d, leg):
            leg = append(d, leg, leg + 1)
    is_at_depot = leg == last_committed(d, vehicle) and has_begun(d, vehicle)
    if is_at_depot and type_of(d, vehicle)[TYPE.ends_elsewhere]:
        leg = append(d, leg, head_leg(d, vehicle) + 1)
    append(d, leg, NONE)


def append(d: Day, leg: int, following: int) -> int:
    leg_at(d, leg)[LEG.next] = following
    return following


def turn_far_end_first(d: Day, m: Members, vehicle: int) -> None:
    """Reverse a single trip that has not begun, so that its stops near the depot stay open."""
    own, head = type_of(d, vehicle), head_leg(d, vehicle)
    first = last = leg = after(d, head)
    if has_begun(d, vehicle) or first == NONE:
        return
    while is_stop(d, leg):
        order = order_at(d, leg >> 1)
        if order[ORDER.opens] > ready_at(d, vehicle) or order[ORDER.closes] < own[TYPE.closes]:
            return
        last, leg = leg, after(d, leg)
    arcs = arc_of(d, m, vehicle, own[TYPE.depot], d.record[DAY.first_place])
    if after(d, leg) == NONE and m.distance[arcs + (first >> 1)] < m.distance[arcs + (last >> 1)]:
        behind, leg = first + 1, first
        append(d, behind, NONE)
        while is_stop(d, leg):
            following = after(d, leg)
            append(d, leg, behind)
            behind, leg = leg, following
        append(d, head, last)


def measure_legs(d: Day, m: Members, vehicle: int) -> None:
    own, leg = type_of(d, vehicle), last_committed(d, vehicle)
    origin, leg = place_after(d, vehicle, leg), after(d, leg)
    while leg != NONE:
        record = leg_at(d, leg)
        target = own[TYPE.end] if record[LEG.next] == NONE else place_after(d, vehicle, leg)
        arc, service = arc_of(d, m, vehicle, origin, target), max(own[TYPE.reload], 0)
        if is_stop(d, leg):
            order, is_there = order_at(d, leg >> 1), site_of(m, origin) == site_of(m, target)
            service = order[ORDER.service] + (0 if is_there else order[ORDER.setup])
        record[LEG.vehicle], record[LEG.service_duration] = vehicle, service
        record[LEG.length], record[LEG.duration] = m.distance[arc], m.duration[arc]
        origin, leg = target, record[LEG.next]
