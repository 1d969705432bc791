"""Write what is known at a decision as a `Problem`, by the rules of `gpu_dvrp.device.packing`.

Each quantity gets a unit that is a power of ten, and is rounded against the plan.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import (
    DEADLINES,
    ENDLESS,
    NONE,
    SCALARS,
    UNTIMED,
    WINDOWS,
    Problem,
    features_of,
    head,
    load_problem,
    tail,
)
from cuda_kernels.routing.random import draw
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    Table,
    rank,
    row,
    size,
    sync,
    team_sum,
    view,
    wide,
)
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search.chain import chain_words
from cuda_kernels.search.tuning import DOMINANT, LONGEST_ARC, LONGEST_DAY, NEIGHBOURS, SPACING_RANK
from cuda_kernels.simulation.records import (
    ACCEPTED,
    BUSY,
    CAPACITY,
    CLOSES,
    DECISIONS,
    DEMAND,
    DEPOT,
    DEPOTS,
    FEATURES,
    FIRST,
    FIXED_COST,
    HAS_STRAIGHT_LINES,
    INDEX,
    INFINITE,
    IS_HOME,
    IS_MIXED,
    IS_SYMMETRIC,
    KNOWN,
    LAST,
    LEAST_SLACK,
    LOAD,
    LONGEST_KNOWN_ARC,
    LONGEST_KNOWN_LEG,
    MATRIX,
    MAX_DURATION,
    MOVE_COST,
    NEW,
    NEXT,
    NOW,
    OPEN,
    OPENS,
    PLACE,
    PLANNED,
    PROMISED,
    ROWS,
    SEED,
    SERVICE,
    SHIFT_END,
    SPACING,
    STATUS,
    TIME_IS_DISTANCE,
    TYPE,
    UNIT,
    VEHICLE,
    VEHICLE_SAVING,
    VEHICLES,
    WORDS,
    Day,
    DayTables,
    Members,
    day_of,
    members_of,
    next_stop,
    order_at,
    place_of,
    ready_at,
    run_of,
    so_far,
    vehicle_at,
)

NOISE = 10**6  # one part in so many of a unit
SPARES = 4  # idle vehicles of each type, beyond one for each unplaced order
ARRAYS = len(Problem._fields) - SCALARS
HEADER = SCALARS + 2 * ARRAYS
# For each array but the four matrices: its entries for each order, and for each vehicle.
_SHAPES = dict.fromkeys(["place", "service", "opens", "closes"], (1, 2))
_SHAPES |= dict.fromkeys(["demand", "promised_vehicle"], (1, 0))
_SHAPES |= dict.fromkeys(
    ["capacity", "time_limit", "fixed_cost", "first_trip", "reload_duration"], (0, 1)
)
BY_ORDER, BY_VEHICLE = (  # as two bits an array, since kernels have no constant tables
    sum(
        _SHAPES.get(name, (0, 0))[axis] << 2 * k for k, name in enumerate(Problem._fields[SCALARS:])
    )
    for axis in range(2)
)
NEAR, FIRST_MATRIX = (Problem._fields.index(name) - SCALARS for name in ("near", "distance"))


class PackedDays(NamedTuple):
    words: Table  # [1, teams * (1 + stride)] as `Problems.words`
    links: Table  # [teams, width + fleet] the plan in hand
    first: int  # where the first problem starts
    stride: int
    removed: int  # these two size a chain's scratch memory
    longest: int


class Units(NamedTuple):
    cost: int
    time: int
    load: int
    origin: int  # of times
    timing: int


def problem_words(orders: int, vehicles: int, places: int, matrices: int) -> int:
    """The most words that a problem of this size takes."""
    return HEADER + (6 + NEIGHBOURS) * orders + 13 * vehicles + matrices * places * places


def pack_days(team: int, work: Ints, t: DayTables, out: PackedDays) -> None:
    run, start = run_of(t, team), out.first + team * out.stride
    d, m, words = day_of(t, run), members_of(t, run), row(out.words, 0)
    if rank() == 0:
        words[team], work[0] = start, list_members(d, m)
    sync()  # the members are listed
    if not (d.record[OPEN] and d.record[ROWS]):
        return
    units = units_for(d, m)
    if rank() == 0:
        write_header(d, units, words, start, work[0])
    sync()  # the arrays have their places
    p = load_problem(Problems(out.words, wide(0), wide(-1)), team)
    write_matrices(d, m, p, units)
    write_orders(d, m, p, units, row(out.links, team))
    write_vehicles(d, m, p, units, row(out.links, team))
    sync()  # the matrices are whole
    spacing = write_neighbours(d, m, p, row(t.nearest, d.record[MATRIX]), t.width)
    if rank() == 0:
        cost = wide(p.fixed_cost[p.vehicles - 1])
        is_dominant = cost >= DOMINANT * up(so_far(d, LONGEST_KNOWN_ARC), units.cost)
        d.record[SPACING], d.record[VEHICLE_SAVING] = spacing, cost // 2 if is_dominant else 0
        d.record[WORDS] = chain_words(p, out.removed, out.longest)
        d.record[FEATURES] = features_of(p)


def list_members(d: Day, m: Members) -> int:
    """List the open orders, the vehicles and the places, and return the number of places.

    Vehicles that are out come first. Of idle ones, each type offers only as many as may be of use.
    """
    orders = accepted = unplaced = 0
    for order in range(d.record[KNOWN]):
        own = order_at(d, order)
        own[INDEX] = NONE
        if own[STATUS] == NEW or own[STATUS] == PLANNED:
            m.orders[orders], m.places[orders], own[INDEX] = order, own[PLACE], orders
            orders, accepted = orders + 1, accepted + (own[STATUS] == PLANNED)
            unplaced += own[VEHICLE] == NONE
    rows = used = 0
    for number in range(d.record[VEHICLES]):
        vehicle = vehicle_at(d, number)
        used += vehicle[FIRST] != NONE
        if vehicle[LAST] != NONE and is_available(d, vehicle):
            m.vehicles[rows], m.places[orders + rows], rows = number, place_of(d, vehicle), rows + 1
    under_way, wanted, spares, last_type = rows, min(unplaced + SPARES + used // 8, orders), 0, NONE
    for number in range(d.record[VEHICLES]):
        vehicle = vehicle_at(d, number)
        spares, last_type = spares if vehicle[TYPE] == last_type else 0, vehicle[TYPE]
        is_spare = (
            vehicle[FIRST] == NONE and spares < wanted and d.record[NOW] <= vehicle[SHIFT_END]
        )
        if is_spare or (vehicle[FIRST] != NONE and vehicle[LAST] == NONE):
            m.vehicles[rows], rows, spares = number, rows + 1, spares + is_spare
    for depot in range(d.record[DEPOTS]):
        m.places[orders + under_way + depot] = depot
    d.record[OPEN], d.record[ACCEPTED], d.record[ROWS] = orders, accepted, rows
    return orders + under_way + d.record[DEPOTS]


def is_available(d: Day, vehicle: Longs) -> bool:
    """Whether a vehicle that is out has stops ahead, or time for one."""
    way_home = d.duration[place_of(d, vehicle) * d.side + vehicle[DEPOT]]
    slack = vehicle[SHIFT_END] - ready_at(d, vehicle) - way_home
    has_time = not vehicle[IS_HOME] and slack > so_far(d, LEAST_SLACK) // 2
    return has_time or next_stop(d, vehicle) != NONE


def units_for(d: Day, m: Members) -> Units:
    """The finest units in which no sum overflows, and how much of the clock the problem needs."""
    work = so_far(d, LONGEST_KNOWN_LEG) * (d.record[OPEN] + 1)
    load, last_opens, first_closes = 0, -INFINITE, INFINITE
    for k in range(d.record[OPEN]):
        own = order_at(d, m.orders[k])
        work, load = work + own[SERVICE], load + own[DEMAND]
        last_opens, first_closes = max(last_opens, own[OPENS]), min(first_closes, own[CLOSES])
    dearest = max(so_far(d, LONGEST_KNOWN_ARC), d.record[MOVE_COST])
    soonest, last_ready, last_end, least_time = INFINITE, -INFINITE, -INFINITE, INFINITE
    for k in range(d.record[ROWS]):
        vehicle = vehicle_at(d, m.vehicles[k])
        ready, dearest = ready_at(d, vehicle), max(dearest, vehicle[FIXED_COST])
        soonest, last_ready = min(soonest, ready), max(last_ready, ready)
        last_end = max(last_end, vehicle[SHIFT_END])
        least_time = min(least_time, time_left(d, vehicle, False))
    origin, horizon = soonest - soonest % UNIT, max(last_ready, last_opens) + work
    timing = DEADLINES if least_time < work else UNTIMED
    if last_opens > soonest or first_closes < min(last_end, horizon):
        timing = WINDOWS
    cost, time = unit_for(dearest, LONGEST_ARC), unit_for(horizon - origin, LONGEST_DAY)
    if so_far(d, TIME_IS_DISTANCE) and timing != UNTIMED:
        cost = max(cost, time)  # so that one matrix may serve as both
    return Units(cost, time, unit_for(load, LONGEST_DAY), origin, wide(timing))


def time_left(d: Day, vehicle: Longs, has_windows: bool) -> int:
    """For driving and service. Without windows, this limit also keeps the end of the shift."""
    left = vehicle[MAX_DURATION] - vehicle[BUSY]
    return left if has_windows else min(left, vehicle[SHIFT_END] - ready_at(d, vehicle))


def write_header(d: Day, units: Units, words: Ints, start: int, places: int) -> None:
    """The scalars of a `Problem` in their order, and then where each array lies."""
    record, orders, rows = d.record, d.record[OPEN], d.record[ROWS]
    neighbours, is_symmetric = min(NEIGHBOURS, orders - 1), so_far(d, IS_SYMMETRIC)
    is_in_step = units.timing == UNTIMED or (
        units.timing == DEADLINES and record[HAS_STRAIGHT_LINES] > 0
    )
    words[start], words[start + 1], words[start + 2] = orders, rows, places
    words[start + 3], words[start + 4] = record[ACCEPTED], places - orders - record[DEPOTS]
    words[start + 5], words[start + 6] = 0, units.timing
    words[start + 7] = is_symmetric * is_in_step
    words[start + 8], words[start + 9] = neighbours, draw(record[SEED], record[DECISIONS]) >> 1
    words[start + 10], words[start + 11] = up(record[MOVE_COST], units.cost), record[IS_MIXED]
    words[start + 12] = words[start + 13] = 0
    entries, end = view(words, start + SCALARS, 2 * ARRAYS), start + HEADER
    for array in range(ARRAYS):
        length = (BY_ORDER >> 2 * array & 3) * orders + (BY_VEHICLE >> 2 * array & 3) * rows
        length = orders * neighbours if array == NEAR else length
        matrix, same = array - FIRST_MATRIX, array
        if matrix >= 0:
            length = places * places
            same = array - 1 if matrix & 1 and is_symmetric else array
            same = array - 2 if matrix >= 2 and not has_own_durations(d, units) else same
        entries[2 * array], entries[2 * array + 1] = end, length
        if same == array:
            end += length
        else:
            entries[2 * array] = entries[2 * same]


def has_own_durations(d: Day, units: Units) -> bool:
    is_shared = so_far(d, TIME_IS_DISTANCE) > 0 and units.cost == units.time
    return units.timing != UNTIMED and not is_shared


def write_matrices(d: Day, m: Members, p: Problem, units: Units) -> None:
    is_symmetric = so_far(d, IS_SYMMETRIC) > 0
    for k in range(1 + has_own_durations(d, units)):
        source, unit = (d.duration, units.time) if k else (d.distance, units.cost)
        there, back = (p.duration, p.duration_into) if k else (p.distance, p.distance_into)
        for origin in range(p.places):
            arcs = m.places[origin] * d.side
            for target in range(rank(), origin + 1 if is_symmetric else p.places, size()):
                length = up(source[arcs + m.places[target]], unit)
                there[origin * p.places + target] = back[target * p.places + origin] = length


def write_orders(d: Day, m: Members, p: Problem, units: Units, links: Ints) -> None:
    for k in range(rank(), p.orders, size()):
        own = order_at(d, m.orders[k])
        p.place[k], p.demand[k] = k, up(own[DEMAND], units.load)
        p.service[k] = up(own[SERVICE], units.time)
        p.opens[k] = up(max(own[OPENS] - units.origin, 0), units.time)
        p.closes[k] = down(own[CLOSES] - units.origin, units.time)
        p.promised_vehicle[k] = NONE
        for vehicle in range(p.vehicles if p.move_cost else 0):
            if m.vehicles[vehicle] == own[PROMISED]:
                p.promised_vehicle[k] = vehicle
        if own[VEHICLE] == NONE:
            links[k] = NONE


def write_vehicles(d: Day, m: Members, p: Problem, units: Units, links: Ints) -> None:
    """Each vehicle's columns, and the links of its plan."""
    for k in range(rank(), p.vehicles, size()):
        vehicle, first, last = vehicle_at(d, m.vehicles[k]), head(p, k), tail(p, k)
        p.place[last] = depot = p.orders + p.under_way + vehicle[DEPOT]
        p.place[first] = p.orders + k if k < p.under_way else depot
        p.service[first] = p.service[last] = p.opens[last] = p.reload_duration[k] = 0
        p.opens[first] = up(ready_at(d, vehicle) - units.origin, units.time)
        p.closes[first] = p.closes[last] = down(vehicle[SHIFT_END] - units.origin, units.time)
        p.capacity[k] = down(max(vehicle[CAPACITY] - vehicle[LOAD], 0), units.load)
        p.time_limit[k] = down(time_left(d, vehicle, units.timing == WINDOWS), units.time)
        p.fixed_cost[k] = 0 if k < p.under_way else up(vehicle[FIXED_COST], units.cost)
        p.first_trip[k], node, order = k, first, next_stop(d, vehicle)
        while order != NONE:
            links[node] = order_at(d, order)[INDEX]
            node, order = order_at(d, order)[INDEX], order_at(d, order)[NEXT]
        links[node] = last


def write_neighbours(d: Day, m: Members, p: Problem, nearest: Ints, width: int) -> int:
    """Pick each order's open neighbours, and return the sum of the orders' spacings."""
    apart = to_depot = 0
    for k in range(rank(), p.orders, size()):
        count, at, near = 0, m.orders[k] * width, view(p.near, k * p.neighbours, p.neighbours)
        while count < p.neighbours:
            index, at = order_at(d, nearest[at])[INDEX], at + 1
            near[count] = index  # with no branch, which would be a guess
            count += (index != NONE) & (index != k)
        to_depot += p.distance[k * p.places + p.place[tail(p, p.vehicles - 1)]]
        apart += p.distance[k * p.places + near[min(SPACING_RANK, count) - 1]] if count else 0
    apart, to_depot = team_sum(apart), team_sum(to_depot)
    return max(apart, to_depot // 20) if p.neighbours else to_depot


def unit_for(largest: int, room: int) -> int:
    unit = 1
    while largest // unit > room:
        unit *= 10
    return unit


def up(value: int, unit: int) -> int:
    """Round up, but not for what float64 may have added to a decimal number."""
    return (value + unit - 1 - unit // NOISE) // unit


def down(value: int, unit: int) -> int:
    return max(min((value + unit // NOISE) // unit, ENDLESS), -1)
