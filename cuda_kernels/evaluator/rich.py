"""Evaluate given routes on a rich problem, with a thread for each vehicle."""

from typing import NamedTuple

from cuda_kernels.constraints.evaluate_route import BROKEN
from cuda_kernels.constraints.layout import LATENESS, LEGS, LOADS, at_nodes, has, of_row, width
from cuda_kernels.constraints.legs import (
    DURATIONS,
    ONTO,
    SERVICE_DURATION,
    is_driven,
    is_walked,
    last_row,
    stops_of,
    unbroken_time,
)
from cuda_kernels.constraints.shipments import pickup_of
from cuda_kernels.constraints.unassigned_penalty import job_penalty
from cuda_kernels.evaluator.populations import (
    EXCESS_LOAD,
    OTHER_VIOLATIONS,
    PENALTY,
    TIME_WARP,
    UNPLACED_ORDERS,
    Populations,
    ResultBuffers,
    count_repeats,
    first_gene,
    load_layout,
    refuse,
    report_sum,
)
from cuda_kernels.evaluator.rich_measures import excess_load, note_starts, paid_time, time_warp
from cuda_kernels.evaluator.rich_repair import (
    ADDED,
    TURNS,
    eject_misfits,
    repair_column,
    repair_routes,
    spread_trips,
)
from cuda_kernels.evaluator.rich_routes import (
    Scope,
    clear_scratch,
    link_stops,
    opened,
    reverse_until_best,
    route_cost,
    unpadded_length,
)
from cuda_kernels.routing.evaluation import IMPROVE, REPAIR
from cuda_kernels.routing.problem import NONE, UNTIMED, Problem, head, tail
from cuda_kernels.routing.routes import Routes
from cuda_kernels.runtime.team import (
    Ints,
    Longs,
    LongTable,
    Table,
    rank,
    row,
    size,
    sync,
    view,
    wide,
)
from cuda_kernels.runtime.variants import Problems

# Of each vehicle: the entries of its route; its time at stops, its paid time and its working time;
# and when its day ends, where lateness has a price.
ENTRIES, SERVING, PAID, WORKING, ENDED = range(VEHICLE_TOTALS := 5)


class RichTables(NamedTuple):
    vehicle_of: Table  # [problems, rows] the vehicle of each trip
    turns: Table  # [problems, orders] the order in which repair inserts them
    # The results, from which the host works out costs in float64:
    arcs: Table  # [teams, orders + rows] the arc driven from each node, in all ways' matrices
    starts: Table  # [teams, orders] where lateness has a price
    vehicle_totals: LongTable  # [teams, vehicles * VEHICLE_TOTALS]


def evaluate_rich_routes(
    team: int,
    work: Ints,
    problems: Problems,
    given: Populations,
    out: ResultBuffers,
    rich: RichTables,
) -> None:
    """2-opt changes the given routes in place."""
    scope = Scope(problems, wide(row(given.problem, 0)[team]), work)
    p, s = opened(scope)
    layout = load_layout(row(given.layouts, scope.problem))
    genes = view(row(given.indices, 0), first_gene(layout, team), layout.genes)
    clear_scratch(p, work)
    if count_repeats(p, genes, layout.genes, s.vehicle):
        refuse(out.refused)
        return
    for order in range(rank(), p.orders, size()):
        row(out.vehicle, team)[order] = row(out.position, team)[order] = NONE
        repair_column(p, work, TURNS)[order] = row(rich.turns, scope.problem)[order]
        repair_column(p, work, ADDED)[order] = 0
    for node in range(rank(), p.orders + p.vehicles, size()):
        row(rich.arcs, team)[node] = NONE
    for vehicle in range(rank(), p.vehicles, size()):
        if p.first_trip[vehicle] == vehicle:
            number = row(rich.vehicle_of, scope.problem)[vehicle]
            count = layout.each if number < layout.vehicles else 0
            stops = view(genes, number * count, count)
            row(out.deltas, team)[number] = load_route(scope, vehicle, stops, count, given.steps)
    sync()  # every route is linked
    if given.steps & REPAIR:
        repair_routes(scope)
    sync()  # no thread still repairs
    report_routes(scope, team, out, rich)


def load_route(scope: Scope, vehicle: int, stops: Ints, count: int, steps: int) -> int:
    """Link a vehicle's stops, improved and ready for repair if asked. Returns 2-opt's change."""
    count = unpadded_length(stops, count)
    change = reverse_until_best(scope, vehicle, stops, count if steps & IMPROVE else 0)
    link_stops(scope, vehicle, stops, count, 0, 0)
    if steps & REPAIR:
        p, s = opened(scope)
        eject_misfits(p, s, vehicle)
        spread_trips(p, s, vehicle)
    return change


def report_routes(scope: Scope, team: int, out: ResultBuffers, rich: RichTables) -> None:
    p, s = opened(scope)
    for order in range(rank(), p.orders, size()):
        row(out.added, team)[order] = repair_column(p, scope.work, ADDED)[order]
    others = warp = 0
    for vehicle in range(rank(), p.vehicles, size()):
        if p.first_trip[vehicle] != vehicle:
            continue
        is_broken = route_cost(scope, vehicle) >= BROKEN
        p, s = opened(scope)
        number = row(rich.vehicle_of, scope.problem)[vehicle]
        own = view(row(rich.vehicle_totals, team), number * VEHICLE_TOTALS, VEHICLE_TOTALS)
        own[PAID] = paid_time(p, s, vehicle, is_broken)
        own[WORKING] = unbroken_time(p, s, vehicle)
        if has(p, LATENESS):
            own[ENDED] = note_starts(p, s, vehicle, row(rich.starts, team))
        own[SERVING] = list_arcs(p, s, vehicle, row(rich.arcs, team))
        own[ENTRIES] = number_stops(
            p, s, vehicle, number, row(out.vehicle, team), row(out.position, team)
        )
        if is_broken:
            late, over = time_warp(p, s, vehicle), 0
            for kind in range(max(width(p, LOADS), 1)):
                over += excess_load(p, s, vehicle, kind)
            warp, others = warp + late, others + (late + over == 0)
    report_sum(row(out.totals, team), TIME_WARP, warp)
    p, s = opened(scope)
    report_orders_and_loads(p, s, row(out.totals, team), others)


def report_orders_and_loads(p: Problem, s: Routes, totals: Longs, others: int) -> None:
    """An optional order is not missed, unless it has a priority."""
    unplaced = penalty = 0
    for order in range(rank(), p.orders, size()):
        job = order if pickup_of(p, order) == NONE else pickup_of(p, order)
        if s.vehicle[order] == NONE and job_penalty(p, job):
            unplaced, penalty = unplaced + 1, penalty + job_penalty(p, order)
            others += order < p.accepted
    report_sum(totals, UNPLACED_ORDERS, unplaced)
    report_sum(totals, PENALTY, penalty)
    report_sum(totals, OTHER_VIOLATIONS, others)
    for kind in range(max(width(p, LOADS), 1)):
        over = 0
        for vehicle in range(rank(), p.vehicles, size()):
            over += excess_load(p, s, vehicle, kind) if p.first_trip[vehicle] == vehicle else 0
        report_sum(totals, EXCESS_LOAD + kind, over)


def number_stops(
    p: Problem, s: Routes, vehicle: int, number: int, vehicles: Ints, positions: Ints
) -> int:
    """Note each order's vehicle and position, and return the route's length. A reload counts."""
    entries, has_left = 0, False
    for trip in range(vehicle, last_row(p, vehicle) + 1):
        entries += has_left and s.stops[trip] > 0
        node, has_left = s.next[head(p, trip)], has_left or is_driven(p, s, trip)
        while node < p.orders:
            vehicles[node], positions[node] = number, entries
            node, entries = s.next[node], entries + 1
    return entries


def list_arcs(p: Problem, s: Routes, vehicle: int, arcs: Ints) -> int:
    """Note the arcs that a vehicle drives, and return its time at stops."""
    serving, first_arc = 0, of_row(p, LEGS, DURATIONS, vehicle)
    moves = stops_of(p, s, vehicle) > 0 or vehicle < p.under_way
    for trip in range(vehicle, last_row(p, vehicle) + 1):
        node = head(p, trip)
        while moves and is_walked(p, s, trip) and node != tail(p, trip):
            arcs[node] = first_arc + p.place[node] * p.places + at_nodes(p, s, LEGS, ONTO)[node]
            if p.timing != UNTIMED and node < p.orders:
                serving += at_nodes(p, s, LEGS, SERVICE_DURATION)[node]
            node = s.next[node]
    return serving
