"""The state of a run: records for its day, its vehicles and their legs, and what is given.

Orders are numbered as they become known. A vehicle's day is one linked list of legs, of which the
first are committed. Leg 2k leads to order k, and leg 2k + 1 from there to the depot or the end.
Each vehicle has a pair too: the head of its list, and a last move from its depot to its end.
"""

from typing import NamedTuple

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Longs, LongTable, Table, row, view, wide
from cuda_kernels.simulation.arithmetic import INFINITE, plus, share_of
from cuda_kernels.simulation.fields import Record, numbered

ON_EVENTS = 0  # as `DAY.slices`
MOST_BREAKS = 8
PARTS = 10**6  # of a driving time
# An order's status. The first three are also a learned policy's actions.
NEW, PUT_OFF, REFUSED, DOUBTFUL, ANSWERED = range(5)
ANY_TIME = 0  # where the list of one endless window starts


@numbered
class DAY(Record):
    instance: int  # the row of the tables that runs of one instance share
    seed: int
    orders: int
    types: int
    time_scale: int  # units in one of the instance's own
    start: int
    end: int
    slices: int
    longest_gap: int  # on events, so long without news brings a decision
    loads_at_depot: int
    diverts: int
    held_share: int  # these three are the margin, as a share of the day
    eager_share: int
    windows_share: int
    watched_fleet: int  # the vehicles that may turn out too few; 0 if the load is not watched
    reloading_types: int
    is_late_rule: int  # the commitment rule is `late`, even if overload has ended the holding
    is_noisy: int
    padding: int  # the safety margin that planned durations include, in PARTS
    # These are for packing problems.
    move_cost: int
    has_straight_lines: int
    is_mixed: int
    has_mixed_prices: int
    first_place: int  # of the orders
    profiles: int
    fields: int  # the list that describes `layout.FIELDS`
    last_reveal: int
    time_price: int  # these six are the policy's
    idle_discount: int
    taper: int
    expected_prize: int
    start_price: int
    driving_price: int
    usual_start_share: int  # of the mean lateness cost, where the policy sets no `start_price`
    # These change.
    now: int
    until: int  # the next slice; INFINITE after the last, and -INFINITE on events
    expected: int  # when a forecast expects orders that are worth waiting for
    later: int  # on events, the next decision if no order comes
    upcoming: int  # the next decision, or INFINITE
    decisions: int
    vehicles: int  # that have records
    offered: int  # vehicles from here on were never part of a problem
    known: int
    answered: int  # the first order that is not
    open: int
    rejected: int
    distance: int  # driven and planned
    moves: int
    first_work: int
    is_held: int
    max_wait_fraction: int
    late_plans: int  # that delays may have made infeasible


@numbered
class ORDER(Record):
    known_at: int
    reveal: int
    opens: int
    closes: int
    windows: int  # a list of the opening and the closing of each
    release: int
    late_after: int  # INFINITE if it has none, like the next
    max_ride: int
    is_pickup: int
    delivery: int  # these two are its partner in a shipment, or NONE
    pickup: int
    # These hold of all orders up to this one.
    day_length: int
    least_slack: int
    has_windows: int
    # These are for packing problems.
    needs: int  # a bit for each block of `constraints.layout`
    service: int
    setup: int
    amounts: int  # a list of the demand and the pick-up of each kind of load
    fields: int  # a list of its values of `layout.FIELDS`
    lateness_cost: int
    priority: int
    prize: int  # NONE if it is required
    roles: int  # a list of whether a vehicle in each role may serve it
    # These too hold of all orders up to this one.
    longest_arc: int
    longest_leg: int
    is_symmetric: int
    time_is_distance: int
    mean_prize: int  # NONE until a prize is known


@numbered
class TYPE(Record):
    count: int  # 0 for any number
    opens: int
    closes: int
    reload: int  # NONE if it makes one trip
    returns: int
    ends_elsewhere: int
    is_paid: int  # by the hour
    max_elapsed: int
    late_after: int  # INFINITE if it has none, like the next
    last_pickup: int
    breaks: int  # a list of the duration and the windows of each
    # These are for packing problems.
    needs: int
    group: int  # its spare vehicles are interchangeable
    start: int  # these three are places
    depot: int
    end: int
    profile: int  # which of the matrices
    capacities: int  # a list
    fields: int
    max_duration: int
    fixed_cost: int
    distance_cost: int  # these four are in the order of `constraints.costs`
    driving_cost: int
    service_cost: int
    time_cost: int
    overtime_cost: int
    balance: int
    shift: int  # the length that `balance` goes by


@numbered
class VEHICLE(Record):
    type: int
    number: int  # within its group, from 0
    role: int  # its type, unless an order names it
    last: int  # its last committed leg, or its head
    trip: int  # the first leg of the trip under way
    set_off: int  # on a leg that may still be given another target; else -INFINITE
    has_changed: int
    # These are totals of the committed legs.
    busy: int  # driving and service on the trip under way
    distance: int
    driving: int
    serving: int
    worked: int  # driving, service and reloading
    stops: int
    reloads: int  # -1 until a trip has ended
    rests: int  # when each break starts; this is the first of MOST_BREAKS words


@numbered
class LEG(Record):
    next: int
    vehicle: int  # NONE for an order that is not placed
    status: int  # of its order
    committed_at: int  # the number of a decision, or NONE
    length: int
    duration: int
    service_duration: int  # set-up and service, or reloading
    depart: int
    arrive: int
    start: int
    rested: int  # the breaks of its vehicle's day that come before its start
    previous: int
    not_before: int
    opens: int  # these two narrow its windows; see `timing/narrowing.py`
    closes: int
    is_riding: int  # a load with a limit on its ride is on board
    old_next: int  # these two are as the last decision left them
    old_vehicle: int
    # These are for `driving.py`.
    delay: int  # the true driving time less the expected, in PARTS of the expected
    waits_until: int  # its planned departure if it was to wait for that; else -INFINITE
    planned_rests: int  # `rested`, as the timetable had it
    has_arrived: int  # its times and its duration are the true ones


VEHICLE_WORDS = VEHICLE.rests + MOST_BREAKS


class DayTables(NamedTuple):
    active: Table  # [1, teams] the run of each team
    days: LongTable  # [runs, DAY.words]
    vehicles: LongTable  # [runs, vehicles * VEHICLE_WORDS]
    legs: LongTable  # [runs, 2 * (width + vehicles) * LEG.words]
    orders: LongTable  # [instances, width * ORDER.words]
    types: LongTable  # [instances, types * TYPE.words]
    lists: LongTable  # [instances, any] each list has its length before it
    width: int  # the most orders of any run


class Day(NamedTuple):
    """One run's rows of the tables."""

    record: Longs
    vehicles: Longs
    legs: Longs
    orders: Longs
    types: Longs
    lists: Longs
    width: int


def run_of(t: DayTables, team: int) -> int:
    return wide(row(t.active, 0)[team])


def day_of(t: DayTables, team: int) -> Day:
    run = run_of(t, team)
    record = row(t.days, run)
    given = record[DAY.instance]
    vehicles, legs = row(t.vehicles, run), row(t.legs, run)
    orders, types, lists = row(t.orders, given), row(t.types, given), row(t.lists, given)
    return Day(record, vehicles, legs, orders, types, lists, t.width)


def order_at(d: Day, order: int) -> Longs:
    return view(d.orders, order * ORDER.words, ORDER.words)


def vehicle_at(d: Day, vehicle: int) -> Longs:
    return view(d.vehicles, vehicle * VEHICLE_WORDS, VEHICLE_WORDS)


def leg_at(d: Day, leg: int) -> Longs:
    return view(d.legs, leg * LEG.words, LEG.words)


def type_of(d: Day, vehicle: int) -> Longs:
    return view(d.types, vehicle_at(d, vehicle)[VEHICLE.type] * TYPE.words, TYPE.words)


def so_far(d: Day, field: int) -> int:
    """A field that holds of all known orders."""
    return order_at(d, d.record[DAY.known] - 1)[field] if d.record[DAY.known] else 0


def head_leg(d: Day, vehicle: int) -> int:
    return 2 * (d.width + vehicle)


def is_stop(d: Day, leg: int) -> bool:
    """Whether a leg leads to an order. NONE does not."""
    return leg & 1 == 0 and leg < 2 * d.width


def after(d: Day, leg: int) -> int:
    return d.legs[leg * LEG.words + LEG.next]


def last_committed(d: Day, vehicle: int) -> int:
    return d.vehicles[vehicle * VEHICLE_WORDS + VEHICLE.last]


def first_planned(d: Day, vehicle: int) -> int:
    return after(d, last_committed(d, vehicle))


def has_begun(d: Day, vehicle: int) -> bool:
    return last_committed(d, vehicle) != head_leg(d, vehicle)


def is_in_use(d: Day, vehicle: int) -> bool:
    return after(d, head_leg(d, vehicle)) != NONE


def end_of(d: Day, leg: int) -> int:
    """When a leg's vehicle is free again. For a head, that is when its shift starts."""
    return plus(leg_at(d, leg)[LEG.start], leg_at(d, leg)[LEG.service_duration])


def deadline_after(d: Day, vehicle: int, leg: int) -> int:
    """When a vehicle's day must end, once it has driven its legs up to this one."""
    own, head = type_of(d, vehicle), head_leg(d, vehicle)
    if leg == head or own[TYPE.max_elapsed] == INFINITE:
        return own[TYPE.closes]
    return min(own[TYPE.closes], plus(leg_at(d, after(d, head))[LEG.depart], own[TYPE.max_elapsed]))


def margin_of(d: Day) -> int:
    """The time by which a held vehicle sets off before it must."""
    field = DAY.held_share if d.record[DAY.is_held] else DAY.eager_share
    share = d.record[DAY.windows_share if so_far(d, ORDER.has_windows) else field]
    return max(share_of(so_far(d, ORDER.day_length), share), so_far(d, ORDER.least_slack))
