"""What a learned policy is shown of a day, and what the day has cost so far."""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Longs, LongTable, rank, row, size, sync, team_sum, view
from cuda_kernels.simulation.arithmetic import LARGEST, plus, scaled
from cuda_kernels.simulation.dispatching import may_put_off
from cuda_kernels.simulation.fields import Record, numbered
from cuda_kernels.simulation.packing.cargo import room_on_trip
from cuda_kernels.simulation.packing.members import (
    PLACE,
    Members,
    MemberTables,
    arc_of,
    members_of,
    place_after,
)
from cuda_kernels.simulation.packing.rich_model import cost_of
from cuda_kernels.simulation.packing.units import amount_of
from cuda_kernels.simulation.records import (
    ANSWERED,
    DAY,
    LEG,
    ORDER,
    TYPE,
    Day,
    DayTables,
    after,
    day_of,
    deadline_after,
    end_of,
    head_leg,
    is_in_use,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    type_of,
)


@numbered
class DayView(Record):
    cost: int  # of what is driven, planned and rejected
    rejected: int
    may_put_off: int
    time: int
    closes: int


@numbered
class OrderView(Record):
    asked: int  # it waits for an action
    planned: int
    committed: int
    vehicle: int  # its row among the vehicles seen, counted from 1
    x: int
    y: int
    demand: int
    prize: int  # what rejecting it costs
    detour: int  # the least distance that it would add, if loads and times allowed it anywhere
    service: int
    reveal: int
    opens: int
    closes: int


@numbered
class VehicleView(Record):
    used: int
    stops: int  # that are planned
    x: int  # where it is next free
    y: int
    room: int  # on its present trip, after the stops planned for that
    free_at: int
    work: int  # the driving and service that are planned
    closes: int


class Observations(NamedTuple):
    """Tables of zeros with a row for each team. Times count from the start of the day."""

    days: LongTable
    orders: LongTable
    vehicles: LongTable  # those in use only: a day has as many idle ones as orders, known or not
    rejection_cost: int  # for an order that has no prize


def observe_days(
    team: int, work: Ints, t: DayTables, tables: MemberTables, out: Observations
) -> None:
    """It needs two words of scratch memory for each vehicle, and one more."""
    d, m = day_of(t, team), members_of(t, tables, team)
    offered = d.record[DAY.offered]
    used, rows = view(work, 1, offered), view(work, 1 + offered, offered)
    if rank() == 0:
        work[0] = 0
        for vehicle in range(offered):
            if is_in_use(d, vehicle):
                used[work[0]], rows[vehicle] = vehicle, work[0] + 1
                work[0] += 1
    sync()  # the vehicles in use are listed
    cost = rejected = 0
    for k in range(rank(), work[0], size()):
        seen = view(row(out.vehicles, team), k * VehicleView.words, VehicleView.words)
        describe_vehicle(d, m, used[k], seen)
        cost = plus(cost, vehicle_cost(d, used[k]))
    for order in range(rank(), d.record[DAY.known], size()):
        seen = view(row(out.orders, team), order * OrderView.words, OrderView.words)
        leg = leg_at(d, 2 * order)
        describe_order(d, m, order, out.rejection_cost, seen)
        if leg[LEG.vehicle] != NONE:
            seen[OrderView.vehicle] = rows[leg[LEG.vehicle]]
        elif leg[LEG.status] == ANSWERED:
            cost, rejected = plus(cost, seen[OrderView.prize]), rejected + 1
        else:
            seen[OrderView.detour] = least_detour(d, m, order, used, work[0])
    cost, rejected = team_sum(cost), team_sum(rejected)
    if rank() == 0:
        seen = row(out.days, team)
        seen[DayView.cost], seen[DayView.rejected] = cost, rejected
        seen[DayView.may_put_off] = may_put_off(d)
        seen[DayView.time] = since_start(d, d.record[DAY.now])
        seen[DayView.closes] = since_start(d, d.record[DAY.end])


def since_start(d: Day, time: int) -> int:
    return max(min(time, LARGEST) - d.record[DAY.start], 0)


def describe_order(d: Day, m: Members, order: int, rejection_cost: int, seen: Longs) -> None:
    own, leg = order_at(d, order), leg_at(d, 2 * order)
    partner = max(own[ORDER.pickup], own[ORDER.delivery])
    is_optional = (
        max(own[ORDER.prize], order_at(d, order if partner == NONE else partner)[ORDER.prize]) >= 0
    )
    seen[OrderView.asked] = leg[LEG.status] != ANSWERED and own[ORDER.pickup] == NONE
    seen[OrderView.committed] = leg[LEG.committed_at] != NONE
    seen[OrderView.planned] = leg[LEG.vehicle] != NONE and leg[LEG.committed_at] == NONE
    at = (d.record[DAY.first_place] + order) * PLACE.words
    seen[OrderView.x], seen[OrderView.y] = m.sites[at + PLACE.x], m.sites[at + PLACE.y]
    seen[OrderView.demand] = max(amount_of(d, order, 0, 0), amount_of(d, order, 0, 1))
    seen[OrderView.prize] = max(own[ORDER.prize], 0) if is_optional else rejection_cost
    seen[OrderView.service] = own[ORDER.service]
    seen[OrderView.reveal] = since_start(d, own[ORDER.known_at])
    seen[OrderView.opens] = since_start(d, own[ORDER.opens])
    seen[OrderView.closes] = since_start(d, min(own[ORDER.closes], d.record[DAY.end]))


def describe_vehicle(d: Day, m: Members, vehicle: int, seen: Longs) -> None:
    leg = last_committed(d, vehicle)
    at = place_after(d, vehicle, leg) * PLACE.words
    seen[VehicleView.used] = 1
    seen[VehicleView.x], seen[VehicleView.y] = m.sites[at + PLACE.x], m.sites[at + PLACE.y]
    seen[VehicleView.free_at] = since_start(d, max(end_of(d, leg), d.record[DAY.now]))
    seen[VehicleView.closes] = since_start(d, deadline_after(d, vehicle, leg))
    room, leg, is_first_trip = room_on_trip(d, vehicle, 0, True)[0], after(d, leg), True
    while leg != NONE:
        own, is_order = leg_at(d, leg), is_stop(d, leg)
        is_first_trip &= is_order
        room = plus(room, -amount_of(d, leg >> 1, 0, 0)) if is_first_trip else room
        seen[VehicleView.stops] += is_order
        seen[VehicleView.work] += own[LEG.duration] + is_order * own[LEG.service_duration]
        leg = own[LEG.next]
    seen[VehicleView.room] = max(min(room, LARGEST), 0)


def vehicle_cost(d: Day, vehicle: int) -> int:
    """The cost of a vehicle's whole day, as it is driven and planned."""
    own, leg = type_of(d, vehicle), after(d, head_leg(d, vehicle))
    distance = driving = service = work = cost = 0
    began = ended = leg_at(d, leg)[LEG.depart]
    while leg != NONE:
        times = leg_at(d, leg)
        distance, driving = distance + times[LEG.length], driving + times[LEG.duration]
        service += times[LEG.service_duration] if is_stop(d, leg) else 0
        work += times[LEG.duration] + (
            0 if times[LEG.next] == NONE else times[LEG.service_duration]
        )
        if is_stop(d, leg):
            order = order_at(d, leg >> 1)
            late = max(times[LEG.start] - order[ORDER.late_after], 0)
            cost = plus(cost, cost_of(order[ORDER.lateness_cost], late))
        if is_stop(d, leg) or own[TYPE.returns]:
            ended = end_of(d, leg) if is_stop(d, leg) else times[LEG.arrive]
        leg = times[LEG.next]
    cost = plus(cost + own[TYPE.fixed_cost], cost_of(own[TYPE.distance_cost], distance))
    cost = plus(cost, cost_of(own[TYPE.overtime_cost], max(ended - own[TYPE.late_after], 0)))
    cost = plus(cost, cost_of(scaled(own[TYPE.balance], work, own[TYPE.shift], 0), work))
    cost = plus(cost, cost_of(own[TYPE.driving_cost], driving))
    cost = plus(cost, cost_of(own[TYPE.service_cost], service))
    return plus(cost, cost_of(own[TYPE.time_cost], ended - began))


def least_detour(d: Day, m: Members, order: int, used: Ints, count: int) -> int:
    """On a leg that is not committed, or on a trip of its own."""
    place, least = d.record[DAY.first_place] + order, LARGEST
    for number in range(d.record[DAY.types]):
        own = view(d.types, number * TYPE.words, TYPE.words)
        matrix = view(m.distance, own[TYPE.profile] * m.side * m.side, m.side * m.side)
        alone = matrix[own[TYPE.start] * m.side + place] + matrix[place * m.side + own[TYPE.end]]
        least = min(least, alone)
    for k in range(count):
        vehicle, leg = used[k], last_committed(d, used[k])
        origin, leg = place_after(d, vehicle, leg), after(d, leg)
        while leg != NONE:
            is_last = after(d, leg) == NONE
            target = type_of(d, vehicle)[TYPE.end] if is_last else place_after(d, vehicle, leg)
            there = m.distance[arc_of(d, m, vehicle, origin, place)]
            onward = m.distance[arc_of(d, m, vehicle, place, target)]
            least = min(least, there + onward - leg_at(d, leg)[LEG.length])
            origin, leg = target, after(d, leg)
    return least
