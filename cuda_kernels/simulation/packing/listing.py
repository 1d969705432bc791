"""List a decision's open orders, the vehicles that are on offer, and their trips and places."""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Table, rank, row, view
from cuda_kernels.search.tuning import SPARES, USUAL_TRIPS
from cuda_kernels.simulation.packing.members import (
    NAMED,
    NEEDS_NAMES,
    PROBLEM,
    ROW,
    Members,
    MemberTables,
    arc_of,
    members_of,
    place_after,
)
from cuda_kernels.simulation.packing.screening import screen_orders
from cuda_kernels.simulation.records import (
    ANSWERED,
    DAY,
    LEG,
    NEW,
    ORDER,
    TYPE,
    VEHICLE,
    Day,
    DayTables,
    after,
    day_of,
    deadline_after,
    end_of,
    first_planned,
    has_begun,
    is_in_use,
    is_stop,
    last_committed,
    leg_at,
    order_at,
    so_far,
    type_of,
    vehicle_at,
)

FEW_SPARES = 0  # as a fleet size: of each type, as many spares as the unplaced orders may need


class Offer(NamedTuple):
    fleet_sizes: Table  # [1, teams] the most vehicles, with spares of each type in turn
    is_rich: int
    sets_aside: int  # see `screen_orders`


def list_problems(team: int, work: Ints, t: DayTables, tables: MemberTables, offer: Offer) -> None:
    """It needs a word of scratch memory for each vehicle type and each vehicle."""
    d, m = day_of(t, team), members_of(t, tables, team)
    doubtful = screen_orders(d, m, offer.sets_aside)
    if rank() == 0:
        m.record[PROBLEM.doubtful] = doubtful
        types = d.record[DAY.types]
        vehicles = view(work, types, d.record[DAY.vehicles])
        needs, fleet_size = list_orders(d, m), row(offer.fleet_sizes, 0)[team]
        count = list_vehicles(d, m, vehicles, work, fleet_size, needs & NEEDS_NAMES)
        list_rows(d, m, vehicles, count, offer.is_rich)


def list_orders(d: Day, m: Members) -> int:
    """Those that were accepted come first, and then the new ones. Returns what they need."""
    record, orders = m.record, 0
    for order in range(d.record[DAY.known]):
        leg, m.numbers[order] = leg_at(d, 2 * order), NONE
        is_open = leg[LEG.vehicle] != NONE and leg[LEG.committed_at] == NONE
        if is_open and leg[LEG.status] == ANSWERED:
            m.orders[orders], orders = order, orders + 1
    record[PROBLEM.accepted] = orders
    for order in range(d.record[DAY.answered], d.record[DAY.known]):
        if leg_at(d, 2 * order)[LEG.status] == NEW:
            m.orders[orders], orders = order, orders + 1
    unplaced, needs, kinds = 0, 0, 1
    for k in range(orders):
        order, own = m.orders[k], order_at(d, m.orders[k])
        m.numbers[order], m.places[k] = k, d.record[DAY.first_place] + order
        unplaced += leg_at(d, 2 * order)[LEG.vehicle] == NONE
        needs, kinds = needs | own[ORDER.needs], max(kinds, d.lists[own[ORDER.amounts]] // 2)
    record[PROBLEM.orders], record[PROBLEM.unplaced] = orders, unplaced
    record[PROBLEM.needs], record[PROBLEM.kinds] = needs, kinds
    return needs


def list_vehicles(
    d: Day, m: Members, vehicles: Ints, spares: Ints, fleet_size: int, has_names: int
) -> int:
    """Those under way come first, then those with a plan, then spares. Returns their number."""
    count = used = 0
    for is_waiting in range(2):
        for vehicle in range(d.record[DAY.offered]):
            if is_in_use(d, vehicle) and has_begun(d, vehicle) != is_waiting:
                vehicles[count], used = vehicle, used + 1
                count += is_available(d, m, vehicle)
    wanted = m.record[PROBLEM.orders]
    if fleet_size == FEW_SPARES:
        wanted = min(m.record[PROBLEM.unplaced] + SPARES + used // 8, wanted)
    for group in range(d.record[DAY.types]):
        spares[group] = 0
    for vehicle in range(d.record[DAY.vehicles]):
        own, state = type_of(d, vehicle), vehicle_at(d, vehicle)
        # A day has records for as many spares as it has orders, and some of those are not known.
        is_wanted = spares[own[TYPE.group]] < wanted and state[VEHICLE.number] < d.record[DAY.known]
        is_wanted = is_wanted or (has_names > 0 and is_named(d, m, state[VEHICLE.role]))
        has_room = fleet_size == FEW_SPARES or count < fleet_size
        is_on_shift = d.record[DAY.now] <= own[TYPE.closes]
        if is_wanted and has_room and is_on_shift and not is_in_use(d, vehicle):
            vehicles[count], count = vehicle, count + 1
            spares[own[TYPE.group]] += 1
            d.record[DAY.offered] = max(d.record[DAY.offered], vehicle + 1)
    return count


def is_available(d: Day, m: Members, vehicle: int) -> bool:
    """Whether a vehicle that is in use has stops ahead, or time for one."""
    own, last, leg = type_of(d, vehicle), last_committed(d, vehicle), first_planned(d, vehicle)
    if leg != NONE and after(d, leg) != NONE:
        return True
    if leg == NONE and (own[TYPE.reload] == NONE or own[TYPE.ends_elsewhere] > 0):
        return False
    way_home = m.duration[arc_of(d, m, vehicle, place_after(d, vehicle, last), own[TYPE.end])]
    slack = deadline_after(d, vehicle, last) - ready_at(d, vehicle) - way_home
    return slack > so_far(d, ORDER.least_slack) // 2


def is_named(d: Day, m: Members, role: int) -> bool:
    for k in range(m.record[PROBLEM.orders]):
        if d.lists[order_at(d, m.orders[k])[ORDER.roles] + 1 + role] == NAMED:
            return True
    return False


def ready_at(d: Day, vehicle: int) -> int:
    return max(end_of(d, last_committed(d, vehicle)), d.record[DAY.now])


def list_rows(d: Day, m: Members, vehicles: Ints, count: int, is_rich: int) -> None:
    """Give each trip a row. A reloading vehicle gets empty ones between and after its trips."""
    record, reloading = m.record, 0
    for k in range(count):
        reloading += type_of(d, vehicles[k])[TYPE.reload] != NONE
    unplaced, places = record[PROBLEM.unplaced], record[PROBLEM.orders]
    extra = min(unplaced, max((unplaced + reloading - 1) // max(reloading, 1), USUAL_TRIPS))
    for place in range(d.record[DAY.first_place]):
        m.places[places + place] = place
    places += d.record[DAY.first_place]
    rows = under_way = in_use = most_trips = 0
    for k in range(count):
        vehicle, first = vehicles[k], rows
        start = place_after(d, vehicle, last_committed(d, vehicle))
        if start >= d.record[DAY.first_place]:  # at an order that is no longer open
            m.places[places], start, places = start, places - record[PROBLEM.orders], places + 1
        rows = list_trips(d, m, vehicle, first, is_rich, extra)
        m.rows[first * ROW.words + ROW.start] = record[PROBLEM.orders] + start
        under_way = rows if has_begun(d, vehicle) else under_way
        in_use, most_trips = (
            rows if is_in_use(d, vehicle) else in_use,
            max(most_trips, rows - first),
        )
        record[PROBLEM.needs] |= type_of(d, vehicle)[TYPE.needs]
    record[PROBLEM.rows], record[PROBLEM.places] = rows, places
    record[PROBLEM.under_way], record[PROBLEM.in_use] = under_way, in_use
    record[PROBLEM.most_trips] = most_trips


def list_trips(d: Day, m: Members, vehicle: int, first: int, is_rich: int, extra: int) -> int:
    """List a vehicle's rows from `first` on, and return the number of the next row."""
    reloads, leg = type_of(d, vehicle)[TYPE.reload] != NONE, first_planned(d, vehicle)
    # In the rich model any trip may be empty, so one can also go before the first.
    is_home = is_stop(d, leg) and not is_stop(d, last_committed(d, vehicle))
    gap, rows = 2 if is_rich and reloads and is_home else 0, first
    while gap >= 0:
        for k in range(gap + 1):
            own = view(m.rows, (rows + k) * ROW.words, ROW.words)
            own[ROW.vehicle], own[ROW.first_trip] = vehicle, first
            own[ROW.first_leg] = leg if k == gap and is_stop(d, leg) else NONE
            own[ROW.start] = m.record[PROBLEM.orders] + type_of(d, vehicle)[TYPE.depot]
        rows += gap + 1
        while is_stop(d, leg):
            leg = after(d, leg)
        leg = NONE if leg == NONE else after(d, leg)
        if leg != NONE:
            gap = 1 + is_rich
        else:
            gap, reloads = 1 + extra if reloads else -1, False
    return rows
