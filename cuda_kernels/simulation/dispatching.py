"""Let a learned policy answer each new order: plan it, put it off, or refuse it."""

from cuda_kernels.routing.problem import NONE
from cuda_kernels.runtime.team import Ints, Table, rank, row, size, team_sum
from cuda_kernels.simulation.arithmetic import INFINITE, plus
from cuda_kernels.simulation.records import (
    ANSWERED,
    DAY,
    LEG,
    NEW,
    ORDER,
    PUT_OFF,
    REFUSED,
    Day,
    DayTables,
    day_of,
    leg_at,
    order_at,
    run_of,
)

PATIENCE = 50  # on events, an order that is put off is asked about again this often in a day


def take_actions(team: int, work: Ints, t: DayTables, actions: Table) -> None:
    """An action is an order's new status. One that is not allowed plans the order.

    A shipment takes the action of its pick-up.
    """
    d, own, put_off = day_of(t, team), row(actions, run_of(t, team)), 0
    for order in range(d.record[DAY.answered] + rank(), d.record[DAY.known], size()):
        leg, pickup = leg_at(d, 2 * order), order_at(d, order)[ORDER.pickup]
        action = own[order if pickup == NONE else pickup]
        if leg[LEG.status] != ANSWERED:
            is_allowed = action == REFUSED or (action == PUT_OFF and may_put_off(d))
            leg[LEG.status] = action if is_allowed else NEW
            put_off += leg[LEG.status] == PUT_OFF
    if team_sum(put_off) and rank() == 0:
        d.record[DAY.later] = next_chance(d)


def may_put_off(d: Day) -> bool:
    return next_chance(d) < d.record[DAY.end]


def next_chance(d: Day) -> int:
    """A decision that is sure to come if an order waits for it, or INFINITE."""
    record = d.record
    if record[DAY.slices]:
        return record[DAY.until]
    if record[DAY.end] == INFINITE:
        return INFINITE
    return plus(record[DAY.now], (record[DAY.end] - record[DAY.start]) // PATIENCE + 1)
