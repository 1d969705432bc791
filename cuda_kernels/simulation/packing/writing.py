"""Write a listed decision as a `Problem`, by the rules of `gpu_dvrp.device.packing`."""

from typing import Any, NamedTuple

from cuda_kernels.constraints.layout import POINT
from cuda_kernels.routing.problem import (
    ARRAYS,
    DEADLINES,
    HEADER,
    NONE,
    SCALARS,
    UNPLACED,
    UNTIMED,
    WINDOWS,
    Problem,
    features_of,
    head,
    load_problem,
    tail,
)
from cuda_kernels.routing.random import draw
from cuda_kernels.runtime.team import Ints, Table, rank, row, size, sync, team_sum, view, wide
from cuda_kernels.runtime.variants import Problems
from cuda_kernels.search.chain import chain_words
from cuda_kernels.search.tuning import DOMINANT, SPACING_RANK
from cuda_kernels.simulation.arithmetic import INFINITE
from cuda_kernels.simulation.fields import numbered
from cuda_kernels.simulation.packing import plain_model as model
from cuda_kernels.simulation.packing.cargo import room_of
from cuda_kernels.simulation.packing.listing import ready_at
from cuda_kernels.simulation.packing.members import (
    PROBLEM,
    ROW,
    Members,
    MemberTables,
    is_further,
    members_of,
    of_row,
)
from cuda_kernels.simulation.packing.units import (
    Units,
    closes_of,
    down,
    load_unit,
    not_after,
    not_before,
    span,
    stocked,
    time_left,
    up,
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
    is_stop,
    leg_at,
    margin_of,
    order_at,
    so_far,
    type_of,
)

# For each array of a fixed shape: its entries for each order, row and place.
SHAPES = dict.fromkeys(["place", "service", "opens", "closes"], (1, 2, 0))
SHAPES |= dict.fromkeys(["demand", "promised_vehicle", "largest_first"], (1, 0, 0))
SHAPES |= dict.fromkeys(["capacity", "time_limit", "fixed_cost"], (0, 1, 0))
SHAPES |= {"first_trip": (0, 1, 0), "reload_duration": (0, 1, 0), "x": (0, 0, 1), "y": (0, 0, 1)}
Scalar: Any = numbered(Problem)  # where each of its numbers lies in its header
_ARRAYS = Problem._fields[SCALARS:]
BY_ORDER, BY_ROW, BY_PLACE = (  # as two bits an array, since kernels have no constant tables
    sum(SHAPES.get(name, (0, 0, 0))[axis] << 2 * k for k, name in enumerate(_ARRAYS))
    for axis in range(3)
)
NEAR, DATA, FIRST_MATRIX = map(_ARRAYS.index, ("near", "constraint_data", "distance"))


class PackedDays(NamedTuple):
    words: Table  # [1, any] as `Problems.words`
    links: Table  # [teams, orders + rows] the plan in hand
    first: int  # where the first problem starts
    stride: int
    neighbours: int
    mixed_fleet: int  # whether the search chooses among vehicle types
    ends_early: int  # whether routes end by the margin of held vehicles before they must
    removed: int  # these two size a chain's scratch memory
    longest: int


def write_problems(
    team: int, work: Ints, t: DayTables, tables: MemberTables, out: PackedDays
) -> None:
    d, m, words = day_of(t, team), members_of(t, tables, team), row(out.words, 0)
    is_early = out.ends_early > 0 and d.record[DAY.is_held] > 0 and d.record[DAY.until] < INFINITE
    units = model.units_for(d, m, margin_of(d) if is_early else 0)
    if rank() == 0:
        words[team] = out.first + team * out.stride
        write_header(d, m, units, out, words[team])
    sync()  # the arrays have their places
    p = load_problem(Problems(out.words, wide(0), wide(-1)), team)
    write_matrices(d, m, p, units)
    write_orders(d, m, p, units, row(out.links, team))
    write_rows(d, m, p, units, row(out.links, team))
    sync()  # the matrices and the columns are whole
    spacing = write_neighbours(
        m, p, row(tables.nearest, d.record[DAY.instance]), d.record[DAY.known]
    )
    if rank() == 0:
        record = m.record
        record[PROBLEM.spacing], record[PROBLEM.features] = spacing, features_of(p)
        record[PROBLEM.chain_words] = chain_words(p, out.removed, out.longest)
        record[PROBLEM.arc_cost], record[PROBLEM.penalty_unit] = 1 << POINT, UNPLACED
        record[PROBLEM.cost_unit] = units.cost
    model.write_constraints(d, m, p, units)
    if rank() == 0:
        longest = up(so_far(d, ORDER.longest_arc), units.distance) * m.record[PROBLEM.arc_cost]
        m.record[PROBLEM.vehicle_saving] = vehicle_saving(p, longest >> POINT)


def write_header(d: Day, m: Members, units: Units, out: PackedDays, start: int) -> None:
    """The scalars of a `Problem`, and then where each array lies."""
    record, words = m.record, view(row(out.words, 0), start, HEADER)
    orders, rows, places = record[PROBLEM.orders], record[PROBLEM.rows], record[PROBLEM.places]
    neighbours, is_symmetric = min(out.neighbours, orders - 1), so_far(d, ORDER.is_symmetric)
    is_in_step = units.timing == UNTIMED or (
        units.timing == DEADLINES and d.record[DAY.has_straight_lines] > 0
    )
    words[Scalar.orders], words[Scalar.vehicles], words[Scalar.places] = orders, rows, places
    words[Scalar.accepted] = record[PROBLEM.accepted]
    words[Scalar.under_way] = record[PROBLEM.under_way]
    words[Scalar.reloads] = record[PROBLEM.most_trips] > 1
    words[Scalar.timing], words[Scalar.reversible] = units.timing, is_symmetric * is_in_step
    words[Scalar.neighbours] = neighbours
    words[Scalar.seed] = draw(d.record[DAY.seed], d.record[DAY.decisions]) >> 1
    words[Scalar.move_cost] = up(d.record[DAY.move_cost], units.cost)
    words[Scalar.mixed_fleet] = out.mixed_fleet * model.is_mixed(d, m)
    words[Scalar.node_columns] = record[PROBLEM.node_columns]
    words[Scalar.row_columns] = record[PROBLEM.row_columns]
    entries, end = view(words, SCALARS, 2 * ARRAYS), start + HEADER
    for array in range(ARRAYS):
        length = (BY_ORDER >> 2 * array & 3) * orders + (BY_ROW >> 2 * array & 3) * rows
        length += (BY_PLACE >> 2 * array & 3) * places
        length = orders * neighbours if array == NEAR else length
        length = record[PROBLEM.data_words] if array == DATA else length
        matrix, same = array - FIRST_MATRIX, array
        if matrix >= 0:
            length = d.record[DAY.profiles] * places * places
            same = array - 1 if matrix & 1 and is_symmetric else array
            same = array - 2 if matrix >= 2 and not has_own_durations(d, units) else same
        entries[2 * array], entries[2 * array + 1] = end, length
        if same == array:
            end += length
        else:
            entries[2 * array] = entries[2 * same]


def has_own_durations(d: Day, units: Units) -> bool:
    is_alike = units.distance == units.time and units.longest_leg == INFINITE
    return units.timing != UNTIMED and not (is_alike and so_far(d, ORDER.time_is_distance) > 0)


def write_matrices(d: Day, m: Members, p: Problem, units: Units) -> None:
    is_symmetric = so_far(d, ORDER.is_symmetric) > 0
    for k in range(d.record[DAY.profiles] * (1 + has_own_durations(d, units))):
        is_time, profile = k >= d.record[DAY.profiles], k % d.record[DAY.profiles]
        source, unit = (m.duration, units.time) if is_time else (m.distance, units.distance)
        there, back = (p.duration, p.duration_into) if is_time else (p.distance, p.distance_into)
        most, first = units.longest_leg if is_time else INFINITE, profile * p.places * p.places
        for origin in range(p.places):
            arcs = (profile * m.side + m.places[origin]) * m.side
            for target in range(rank(), origin + 1 if is_symmetric else p.places, size()):
                length = up(min(source[arcs + m.places[target]], most), unit)
                there[first + origin * p.places + target] = length
                back[first + target * p.places + origin] = length


def write_orders(d: Day, m: Members, p: Problem, units: Units, links: Ints) -> None:
    load = load_unit(d, m, 0)
    for k in range(rank(), p.orders, size()):
        own, leg = order_at(d, m.orders[k]), leg_at(d, 2 * m.orders[k])
        p.place[k], p.demand[k] = k, up(stocked(d, m.orders[k], 0), load)
        p.service[k] = span(own[ORDER.service], units)
        p.opens[k] = not_before(own[ORDER.opens], units)
        p.closes[k] = not_after(own[ORDER.closes], units)
        p.promised_vehicle[k] = NONE
        for number in range(p.vehicles if p.move_cost else 0):
            if of_row(m, number, ROW.vehicle) == leg[LEG.old_vehicle]:
                p.promised_vehicle[k] = of_row(m, number, ROW.first_trip)
        if leg[LEG.vehicle] == NONE:
            links[k] = NONE


def write_rows(d: Day, m: Members, p: Problem, units: Units, links: Ints) -> None:
    """Each trip's columns, and the links of its plan."""
    load = load_unit(d, m, 0)
    for k in range(rank(), p.vehicles, size()):
        vehicle, first, last = of_row(m, k, ROW.vehicle), head(p, k), tail(p, k)
        own = type_of(d, vehicle)
        p.place[first] = of_row(m, k, ROW.start)
        p.place[last] = p.orders + own[TYPE.end if own[TYPE.reload] == NONE else TYPE.depot]
        p.service[first] = p.service[last] = p.opens[last] = 0
        p.opens[first] = not_before(ready_at(d, vehicle), units)
        p.closes[first] = p.closes[last] = not_after(closes_of(d, m, vehicle, units.early), units)
        p.capacity[k] = down(room_of(d, m, k, 0)[0], load)
        p.time_limit[k] = down(time_left(d, m, k, units.early, units.timing == WINDOWS), units.time)
        is_paid_for = k < p.under_way or is_further(m, k)
        p.fixed_cost[k] = 0 if is_paid_for else up(own[TYPE.fixed_cost], units.cost)
        p.reload_duration[k] = span(own[TYPE.reload], units) if is_further(m, k) else 0
        p.first_trip[k], node, leg = (
            of_row(m, k, ROW.first_trip),
            first,
            of_row(m, k, ROW.first_leg),
        )
        while is_stop(d, leg):
            links[node] = m.numbers[leg >> 1]
            node, leg = m.numbers[leg >> 1], after(d, leg)
        links[node] = last


def write_neighbours(m: Members, p: Problem, nearest: Ints, known: int) -> int:
    """Pick each order's open neighbours, and return the sum of the orders' spacings."""
    apart = to_depot = 0
    for k in range(rank(), p.orders, size()):
        count, at, near = 0, m.orders[k] * m.side, view(p.near, k * p.neighbours, p.neighbours)
        while count < p.neighbours:
            other, at = nearest[at], at + 1
            index = m.numbers[min(other, known - 1)]
            near[count] = index  # and overwritten unless it counts: a branch would be slower
            count += (other < known) & (index != NONE) & (index != k)
        to_depot += p.distance[k * p.places + p.place[tail(p, p.vehicles - 1)]]
        apart += p.distance[k * p.places + near[min(SPACING_RANK, count) - 1]] if count else 0
    apart, to_depot = team_sum(apart), team_sum(to_depot)
    return max(apart, to_depot // 20) if p.neighbours else to_depot


def vehicle_saving(p: Problem, longest: int) -> int:
    """Half the fixed cost, if all vehicles have one that no detour could match; and else 0."""
    cost = 0 if p.reloads else p.fixed_cost[p.vehicles - 1]
    for k in range(p.under_way, p.vehicles):
        cost = cost if p.fixed_cost[k] == cost else 0
    return cost // 2 if cost >= DOMINANT * longest else 0
