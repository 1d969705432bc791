"""The one re-planning step, which follows every event.

Afterwards each accepted order is committed, planned, or listed as unserved with a reason.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gpu_dvrp.live.replanning.insertion_gaps import Gaps
from gpu_dvrp.live.replanning.placing import displace, is_loose, place_accepted
from gpu_dvrp.live.replanning.planner import Planner, Refusals
from gpu_dvrp.live.replanning.tidying import tidy
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.lateness import planned_lateness
from gpu_dvrp.live.tracking.records import ACCEPTED, REJECTED, SENT, OrderState
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.violations import Violated

# A vehicle that is late is searched again once it is later by this share of the day.
FURTHER_DELAY = 0.01
PRICED = Violated.WINDOW, Violated.SHIFT  # the violations that a search can be paid to mend


class Disruption(NamedTuple):
    """What the step cannot tell from the ledger alone."""

    cause: str = "it lost its place"  # which begins the reason of an order that becomes unserved
    around: Sequence[str] = ()  # the vehicles whose plans are worth a new search
    new: Sequence[Order] = ()  # orders that have had no answer yet
    frees_room: bool = False
    moved: str | None = None  # a vehicle that is seen in another place


def replan(planner: Planner, change: Disruption) -> None:
    """Fit the plan to the facts, place the orders that need it, and mend what is late."""
    fleet = planner.fleet
    tidy(fleet)
    delayed = _delayed(fleet, change.frees_room)
    around, new = [*change.around, *delayed], {order.id for order in change.new}
    waiting = [*(name for name in fleet.unassigned() if name not in new), *_retried(fleet, change)]
    searches = len(fleet.ledger.decisions)
    if waiting or (around and not new):
        states = _oldest_first(fleet, waiting)
        _mark_accepted(fleet, states)
        refusals = displace(planner, place_accepted(planner, states, around))
        _note_outcome(fleet, states, refusals, change.cause)
        around = []
    if change.new:
        _answer(planner, change.new, around)
    _offer_elsewhere(planner, delayed)
    note_lateness(fleet, is_searched=len(fleet.ledger.decisions) > searches)
    fleet.touched.clear()


def make_known(fleet: FleetState, orders: Sequence[Order]) -> Disruption:
    """Enter new orders in the ledger, for the step to answer."""
    ledger = fleet.ledger
    first = max((own.number for own in ledger.orders.values()), default=-1) + 1
    horizon = ledger.clock.horizon.knowing(fleet.instance, orders)
    ledger.clock = ledger.clock._replace(horizon=horizon)
    for number, order in enumerate(orders, first):
        ledger.orders[order.id] = OrderState(order, number, known_at=fleet.now)
    return Disruption(new=orders)


def _answer(planner: Planner, orders: Sequence[Order], around: Sequence[str]) -> None:
    """Place new orders, and reject those that find no room."""
    fleet, states = planner.fleet, planner.fleet.ledger.orders
    refusals = planner.place(orders, around, may_refuse=True)
    if planner.displaces:
        refusals = displace(planner, refusals)
    for name in refusals.keys() & {order.id for order in orders}:
        states[name] = states[name]._replace(state=REJECTED, reason=refusals.pop(name))
    _note_outcome(fleet, [], refusals, "")


def _delayed(fleet: FleetState, has_room: bool) -> list[str]:
    """The vehicles whose plans are later than the last search left them; with new room, all."""
    plans, step = fleet.ledger.plans, FURTHER_DELAY * fleet.ledger.clock.horizon.length
    return [
        name
        for name, lateness in fleet.of_each(planned_lateness).items()
        if lateness and (has_room or lateness > _tolerated(plans[name].lateness, step))
    ]


def _tolerated(noted: float, step: float) -> float:
    return noted + step if noted else 0.0


def note_lateness(fleet: FleetState, is_searched: bool) -> None:
    """Note the lateness that a search could not mend, and any that has gone since."""
    plans, step = fleet.ledger.plans, FURTHER_DELAY * fleet.ledger.clock.horizon.length
    for name, lateness in fleet.of_each(planned_lateness).items():
        noted = plans[name].lateness
        has_fallen = lateness < noted and (not lateness or lateness < noted - step)
        if has_fallen or (is_searched and lateness > _tolerated(noted, step)):
            with fleet.ledger.as_consequence():
                plans[name] = plans[name]._replace(lateness=lateness)


def _retried(fleet: FleetState, change: Disruption) -> list[str]:
    """The unserved orders for which room may have appeared."""
    states = fleet.ledger.orders
    names = [
        name
        for name in fleet.index.in_state[UNSERVED]
        if all(_may_be_retried(fleet, half) for half in (name, states[name].order.partner) if half)
    ]
    if not names or change.around or change.frees_room:
        return names
    if change.moved is None or not _is_free(fleet, change.moved):
        return []
    gaps = Gaps(fleet, [change.moved])
    fits = (gaps.offers(states[name].order).fitting_detour[0] < math.inf for name in names)
    return names if any(fits) else []


def _may_be_retried(fleet: FleetState, name: str) -> bool:
    own = fleet.ledger.orders[name]
    return not (own.given_up or fleet.holder(name)) and own.order.closes >= fleet.now


def _is_free(fleet: FleetState, name: str) -> bool:
    last = fleet.last_visit(name)
    return not (fleet.out(name) or (last and last.state == SENT))


def _offer_elsewhere(planner: Planner, delayed: Iterable[str]) -> None:
    """Offer to other vehicles the orders behind a violation that has no price in the search."""
    fleet, priced = planner.fleet, PRICED if planner.fleet.rules.prices_lateness else ()
    for name in delayed:
        driver = fleet.driver(name)
        unpriced = [v for v in Schedule.of(driver).violations if v.kind not in priced]
        orders = [leg.order for leg in driver.ahead if leg.order and is_loose(fleet, leg.order.id)]
        blamed = [order for order in orders if any(v.order is order for v in unpriced)]
        if unpriced and orders:
            offered = [fleet.ledger.orders[order.id].required() for order in blamed or orders[-1:]]
            if planner.place_on(name, offered, all_or_none=True):
                planner.place(offered, without=[name])


def _oldest_first(fleet: FleetState, names: Iterable[str]) -> list[OrderState]:
    return sorted((fleet.ledger.orders[name] for name in names), key=lambda own: own.number)


def _mark_accepted(fleet: FleetState, states: Iterable[OrderState]) -> None:
    with fleet.ledger.as_consequence():
        for own in states:
            fleet.ledger.orders[own.id] = own._replace(state=ACCEPTED)


def _note_outcome(
    fleet: FleetState, tried: Iterable[OrderState], refusals: Refusals, cause: str
) -> None:
    """An order that is refused again keeps its reason, and one that is placed loses it."""
    states, before = fleet.ledger.orders, {own.id: own for own in tried}
    with fleet.ledger.as_consequence():
        for name, own in before.items():
            if name not in refusals:
                states[name] = states[name]._replace(reason="")
            elif own.state == UNSERVED:
                states[name] = own
            else:
                reason = f"{own.reason.partition('; ')[0] or cause}; {refusals[name]}"
                states[name] = own._replace(state=UNSERVED, reason=reason)
        for name in refusals.keys() - before.keys():
            states[name] = states[name]._replace(state=UNSERVED, reason=refusals[name])
