"""The cheapest position for an order, or pair of positions for a shipment, a thread per trip.

A move is `cost << 32 | after << 16 | until`.
"""

from cuda_kernels.constraints.compatibility import is_compatible
from cuda_kernels.constraints.costs import at_rates, entry_price, price_of
from cuda_kernels.constraints.evaluate_route import admits, fits
from cuda_kernels.constraints.lateness import cost_of_start, lateness_price
from cuda_kernels.constraints.layout import LATENESS, LEGS, NEVER, Insertion, at_nodes, has, of_row
from cuda_kernels.constraints.legs import DISTANCES, DURATIONS, ONTO, stops_of
from cuda_kernels.constraints.loads import may_carry_past
from cuda_kernels.constraints.releases import leaves_at
from cuda_kernels.constraints.setups import service_between
from cuda_kernels.constraints.shipments import delivery_of
from cuda_kernels.constraints.windows import departure_from, first_start, last_start
from cuda_kernels.routing.problem import NONE, NOWHERE, UNTIMED, Problem, head, tail
from cuda_kernels.routing.routes import Routes, charge
from cuda_kernels.runtime.binding import outlined
from cuda_kernels.runtime.team import rank, size, team_min, view, wide

NODE_BITS = 16
NODE = (1 << NODE_BITS) - 1
ROW_BITS, EVERY_ROW = 63, -1  # a set of rows is a word, in which rows 64 apart share a bit


def rows_near(p: Problem, s: Routes, order: int, wanted: int) -> int:
    """The rows of so many nearest orders to each half of a job, among rows that may take it."""
    rows, delivery = 0, delivery_of(p, order)
    for half in range(1 + (delivery != NONE)):
        near = view(p.near, (delivery if half else order) * p.neighbours, p.neighbours)
        found = k = 0
        while (found < wanted) & (k < p.neighbours):
            row = s.vehicle[near[k]]
            counts = wide((row != NONE) & is_compatible(p, order, max(row, 0)))
            rows, found, k = rows | counts << (row & ROW_BITS), found + counts, k + 1
    return rows


@outlined
def cheapest_above(p: Problem, s: Routes, order: int, rows: int, floor: int, ceiling: int) -> int:
    """The best move between two others that seems to fit, or `ceiling`.

    It tries the empty rows, and those whose bit is set in `rows`.
    """
    best, delivery = ceiling, delivery_of(p, order)
    for row in range(rank(), p.vehicles, size()):
        if rows != EVERY_ROW and (rows >> (row & ROW_BITS) & 1 == 0) & (s.stops[row] > 0):
            continue
        if admits(p, s, order, row, 1 + (delivery != NONE)) and may_pay_its_way(p, s, row, best):
            entry = entry_price(p, s, order, row) + (
                0 if delivery == NONE else charge(p, delivery, row)
            )
            best = (entry << 32) + better_in(
                p, s, order, row, floor - (entry << 32), best - (entry << 32)
            )
    return team_min(best)


def may_pay_its_way(p: Problem, s: Routes, row: int, best: int) -> bool:
    """False for an unused vehicle whose fixed cost alone is more than the best move's."""
    vehicle = p.first_trip[row]
    fixed_cost = 0 if stops_of(p, s, vehicle) else p.fixed_cost[vehicle]
    return fixed_cost == 0 or fixed_cost <= best >> 32


def better_in(p: Problem, s: Routes, order: int, row: int, floor: int, best: int) -> int:
    node, vehicle, delivery = head(p, row), wide(p.first_trip[row]), delivery_of(p, order)
    onto, is_timed = at_nodes(p, s, LEGS, ONTO), p.timing != UNTIMED
    distances = of_row(p, LEGS, DISTANCES, row) + order * p.places
    durations = of_row(p, LEGS, DURATIONS, row) + order * p.places
    while is_timed and node < tail(p, 0) and s.latest[node] < p.opens[order] + p.service[order]:
        node = s.next[node]
    while node < tail(p, 0) and not (is_timed and s.leave[node] > p.closes[order]):
        origin, target, there, onward, driving = p.place[node], onto[node], 0, 0, 0
        distance = (
            p.distance_into[distances + origin] + p.distance[distances + target] - s.edge[node]
        )
        if is_timed:
            there, onward = p.duration_into[durations + origin], p.duration[durations + target]
            driving = there + onward - s.leg[node]
        if at_rates(p, vehicle, distance, driving, 0, 0) << 32 < best:
            service_duration = done = leave_by = 0
            if is_timed:
                service_duration = service_between(p, order, origin, target)
                done = (
                    first_start(p, order, leaves_at(p, s, order, node) + there) + service_duration
                )
                leave_by = last_start(p, order, s.latest[node] - onward - service_duration) - there
            i = Insertion(
                order,
                node,
                order,
                node,
                row,
                vehicle,
                distance,
                driving,
                service_duration,
                done + onward,
                leave_by,
            )
            if delivery != NONE and done < NEVER:
                best = better_with_delivery(p, s, i, floor, best)
            elif delivery == NONE and not (is_timed and i.reached > s.latest[node]):
                best = better(p, s, i, -NOWHERE, floor, best)
        node = s.next[node]
    return best


def better_with_delivery(p: Problem, s: Routes, first: Insertion, floor: int, best: int) -> int:
    """Carry the goods on from a pick-up, and try the delivery before each further stop."""
    pickup, order, node = first.order, wide(delivery_of(p, first.order)), first.after
    onto, is_timed = at_nodes(p, s, LEGS, ONTO), p.timing != UNTIMED
    distances, durations = (
        of_row(p, LEGS, DISTANCES, first.row),
        of_row(p, LEGS, DURATIONS, first.row),
    )
    origin, arc = pickup, pickup * p.places + onto[node]
    edge, leg = p.distance[distances + arc], p.duration[durations + arc] if is_timed else 0
    clock, arcs = first.reached - leg, order * p.places
    alone = least = wide(-NOWHERE)  # with lateness: the price of the pick-up, and a bound on both
    if has(p, LATENESS):
        alone = at_rates(p, first.vehicle, first.distance, first.driving, 0, 0)
        alone += lateness_price(p, s, first, (best >> 32) - alone)
    while may_carry_past(p, s, pickup, node) and clock <= p.closes[order]:
        if has(p, LATENESS):
            least = max(least, alone + cost_of_start(p, order, max(clock, p.opens[order])))
            if least > best >> 32:
                break
        target, there, onward, service_duration, reached = onto[node], 0, 0, 0, 0
        distance = (
            p.distance_into[distances + arcs + origin] + p.distance[distances + arcs + target]
        )
        if is_timed:
            there, onward = (
                p.duration_into[durations + arcs + origin],
                p.duration[durations + arcs + target],
            )
        distance += first.distance - edge
        driving = first.driving + there + onward - leg
        is_worthy = at_rates(p, first.vehicle, distance, driving, 0, 0) << 32 < best
        if is_timed and is_worthy:
            service_duration = service_between(p, order, origin, target)
            reached = first_start(p, order, clock + there) + service_duration + onward
        if is_worthy and (not is_timed or reached <= s.latest[node]):
            both = Insertion(
                order=pickup,
                after=first.after,
                last=order,
                until=node,
                row=first.row,
                vehicle=first.vehicle,
                distance=distance,
                driving=driving,
                service=first.service + service_duration,
                reached=reached,
                leave_by=first.leave_by,
            )
            best = better(p, s, both, least, floor, best)
        if s.next[node] >= p.orders or (is_timed and clock + leg > s.latest[node]):
            break
        origin = node = wide(s.next[node])
        if is_timed:
            clock, leg = max(departure_from(p, s, node, clock + leg), s.leave[node]), s.leg[node]
        edge = s.edge[node]
    return best


def better(p: Problem, s: Routes, i: Insertion, least: int, floor: int, best: int) -> int:
    """No price is under `least`, so the choice is the same whatever that bound has cut off."""
    price = price_of(p, s, i)
    if has(p, LATENESS) and price <= best >> 32:
        price = min(max(price + lateness_price(p, s, i, (best >> 32) - price), least), NOWHERE)
    move = price << 32 | i.after << NODE_BITS | i.until
    return move if floor < move < best and fits(p, s, i) else best
