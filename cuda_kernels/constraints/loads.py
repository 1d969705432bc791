"""Several kinds of load, and goods that come on board on the way. The block's width is the kinds.

Goods from the depot were on board from the start, so a trip under way has less room for them than
it has space now. Goods already picked up stay on board until the route delivers them.
"""

from cuda_kernels.constraints.layout import (
    LOADS,
    NEVER,
    Insertion,
    at_nodes,
    at_rows,
    given,
    has,
    width,
)
from cuda_kernels.constraints.legs import is_offered, last_row
from cuda_kernels.routing.problem import Problem, head, tail
from cuda_kernels.routing.routes import Routes

# Given: whether anything is picked up; then for each order and kind, and for each row and kind.
STOCKED, TAKEN = range(OF_ORDERS := 2)  # a shipment's delivery takes a negative amount
ROOM, SPACE = range(OF_ROWS := 2)
# Kept for each kind: a row's room; and, with pick-ups, the space after each node, and its least.
HERE, BEFORE, AFTER = range(KEPT := 3)


def amount(p: Problem, order: int, kind: int, field: int) -> int:
    return given(p, LOADS)[1 + (order * width(p, LOADS) + kind) * OF_ORDERS + field]


def hold(p: Problem, row: int, kind: int, field: int) -> int:
    first = 1 + p.orders * width(p, LOADS) * OF_ORDERS
    return given(p, LOADS)[first + (row * width(p, LOADS) + kind) * OF_ROWS + field]


def has_pickups(p: Problem) -> bool:
    return has(p, LOADS) and given(p, LOADS)[0] > 0


def evaluate_loads(p: Problem, s: Routes, vehicle: int) -> bool:
    holds = True
    for row in range(vehicle, last_row(p, vehicle) + 1):
        if not is_offered(p, s, row):
            continue
        holds &= s.remaining_capacity[row] >= 0  # for the first kind's goods from the depot
        for kind in range(width(p, LOADS)):
            stocked, node = 0, s.next[head(p, row)]
            while node < p.orders:
                stocked, node = stocked + amount(p, node, kind, STOCKED), s.next[node]
            at_rows(p, s, LOADS, kind)[row] = room = hold(p, row, kind, ROOM) - stocked
            space = hold(p, row, kind, SPACE) - stocked
            holds &= room >= 0 and (not has_pickups(p) or follow_load(p, s, row, kind, space))
    return holds


def follow_load(p: Problem, s: Routes, row: int, kind: int, space: int) -> bool:
    here = at_nodes(p, s, LOADS, kind * KEPT + HERE)
    node, least = head(p, row), NEVER
    while node != tail(p, row):
        if node < p.orders:
            space += amount(p, node, kind, STOCKED) - amount(p, node, kind, TAKEN)
        here[node], least = space, min(least, space)
        at_nodes(p, s, LOADS, kind * KEPT + BEFORE)[node], node = least, s.next[node]
    least = NEVER
    while node != head(p, row):
        node = s.previous[node]
        at_nodes(p, s, LOADS, kind * KEPT + AFTER)[node] = least = min(least, here[node])
    return least >= 0


def load_admitted(p: Problem, s: Routes, order: int, row: int) -> bool:
    for kind in range(width(p, LOADS)):
        if amount(p, order, kind, STOCKED) > at_rows(p, s, LOADS, kind)[row]:
            return False
    return True


def may_carry_past(p: Problem, s: Routes, pickup: int, node: int) -> bool:
    for kind in range(width(p, LOADS) if has_pickups(p) else 0):
        if amount(p, pickup, kind, TAKEN) > at_nodes(p, s, LOADS, kind * KEPT + HERE)[node]:
            return False
    return True


def load_fits(p: Problem, s: Routes, i: Insertion) -> bool:
    """A shipment has passed `may_carry_past` on its way."""
    for kind in range(width(p, LOADS) if has_pickups(p) and i.last == i.order else 0):
        before, after = (
            at_nodes(p, s, LOADS, kind * KEPT + BEFORE),
            at_nodes(p, s, LOADS, kind * KEPT + AFTER),
        )
        if amount(p, i.order, kind, STOCKED) > before[i.after]:
            return False
        if amount(p, i.order, kind, TAKEN) > after[i.after]:
            return False
    return True
