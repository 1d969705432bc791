"""After the facts have changed, make the plan fit them again. No accepted order is lost."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from gpu_dvrp.live.replanning.insertion_gaps import Gaps
from gpu_dvrp.live.replanning.planner import Planner, Refusals
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.loading import keep_loads, note_loads
from gpu_dvrp.live.tracking.records import ACCEPTED, REJECTED, OrderState
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.cargo import misfit
from gpu_dvrp.schedule.state import Leg, VehicleState, exceeds
from gpu_dvrp.schedule.violations import NO_BREAK, fault

MOST_RESCUES = 16  # late orders that are looked at for one event


def tidy(fleet_state: FleetState) -> None:
    """Take out of the plans what is not open, or no longer fits on its vehicle."""
    note_loads(fleet_state)
    ledger, still_open = fleet_state.ledger, fleet_state.open_orders()
    moved = {visit.vehicle for visit in ledger.visits.values()} | ledger.positions.keys()
    for name in [*fleet_state.names, *sorted(moved - ledger.plans.keys())]:
        stops = [s for s in fleet_state.stops(name) if s is None or s in still_open]
        if fleet_state.out(name) or not fleet_state.fleet.vehicle(name):
            stops = []
        fleet_state.set_stops(name, stops)
        if stops:
            fleet_state.set_stops(name, _loadable(fleet_state, name))
    keep_loads(fleet_state)


def _loadable(fleet_state: FleetState, name: str) -> list[str | None]:
    driver, stops = fleet_state.driver(name), list[str | None]()
    kind, load = driver.vehicle_type, driver.load
    if not driver.is_plain_with(leg.order for leg in driver.ahead):
        return _without_misfits(fleet_state, driver)
    for leg in list(driver.ahead)[:-1]:
        if not leg.order:
            if kind.reload is not None:
                stops, load = [*stops, None], 0.0
            continue
        pin = fleet_state.ledger.order_states[leg.order.id].pin
        if driver.retired or pin not in (None, name) or exceeds(leg.order.demand, kind.capacity):
            continue
        if exceeds(load + leg.order.demand, kind.capacity):
            if kind.reload is None:
                continue
            stops, load = [*stops, None], 0.0
        stops.append(leg.order.id)
        load += leg.order.demand
    return stops


def _without_misfits(fleet_state: FleetState, driver: VehicleState) -> list[str | None]:
    def may_stay(order: Order | None) -> bool:
        if not order:
            return driver.vehicle_type.reload is not None
        return not driver.retired and fleet_state.ledger.order_states[order.id].pin in (
            None,
            driver.name,
        )

    stops = list(filter(may_stay, [leg.order for leg in driver.ahead][:-1]))
    while found := misfit(driver, stops):
        stops = _without(stops, found.order)
    return [None if stop is None else stop.id for stop in stops]


def _without(stops: Sequence[Order | None], order: Order) -> list[Order | None]:
    return [stop for stop in stops if not (stop and stop.id in (order.id, order.partner))]


def reinsert(planner: Planner, cause: str, around: Sequence[str] = ()) -> None:
    """Place the accepted orders that have no vehicle, and improve the plan around some vehicles."""
    fleet_state, order_states = planner.fleet_state, planner.fleet_state.ledger.order_states
    tidy(fleet_state)
    unassigned = _by_age(
        order_states[name] for name in fleet_state.open_orders() - fleet_state.carriers().keys()
    )
    if not (unassigned or around):
        return
    refusals = _place(planner, unassigned, around)
    # A broken promise is better than no visit. The ticket keeps it, so the order is listed as late.
    promised = [order_states[name] for name in refusals if order_states[name].promise]
    if promised:
        again = _place(planner, [order_state._replace(promise=None) for order_state in promised])
        refusals = {
            n: why for n, why in refusals.items() if n not in fleet_state.carriers()
        } | again
    with fleet_state.ledger.as_consequence():
        for name, why in refusals.items():
            reason = f"{order_states[name].reason.partition('; ')[0] or cause}; {why}"
            order_states[name] = order_states[name]._replace(state=UNSERVED, reason=reason)
        for order_state in unassigned:
            if order_state.order.id not in refusals:
                order_states[order_state.order.id] = order_state._replace(reason="")


def reopen_unserved(fleet_state: FleetState) -> None:
    """For when there may be room again. Those that still find none keep their first cause."""
    order_states = fleet_state.ledger.order_states
    with fleet_state.ledger.as_consequence():
        for name in [n for n, t in order_states.items() if t.state == UNSERVED and not t.given_up]:
            order_states[name] = order_states[name]._replace(state=ACCEPTED)


def admit(planner: Planner, orders: Sequence[Order]) -> None:
    """Make orders known, and accept or reject them."""
    fleet_state, ledger = planner.fleet_state, planner.fleet_state.ledger
    first = (
        max((order_state.number for order_state in ledger.order_states.values()), default=-1) + 1
    )
    ledger.clock = ledger.clock._replace(
        horizon=ledger.clock.horizon.knowing(fleet_state.instance, orders)
    )
    for number, order in enumerate(orders, first):
        ledger.order_states[order.id] = OrderState(order, number, known_at=fleet_state.now)
    for name, reason in planner.place(orders).items():
        ledger.order_states[name] = ledger.order_states[name]._replace(
            state=REJECTED, reason=reason
        )


def _place(
    planner: Planner, order_states: list[OrderState], around: Sequence[str] = ()
) -> Refusals:
    refusals: Refusals = {}
    pinned = sorted(
        (t for t in order_states if t.pin), key=lambda order_state: str(order_state.pin)
    )
    for name, own in groupby(pinned, lambda order_state: str(order_state.pin)):
        orders = [order_state.wanted() for order_state in own]
        if out := planner.fleet_state.out(name):
            refusals |= {order.id: f"it is pinned to {name}, which {out}" for order in orders}
        else:
            refused = planner.place_on(name, orders)
            refusals |= dict.fromkeys(refused, f"it is pinned to {name}, which has no room or time")
    free = [order_state.wanted() for order_state in order_states if not order_state.pin]
    return refusals | planner.place(free, around) if free or around else refusals


def late_orders(fleet_state: FleetState) -> dict[str, str]:
    """The vehicles of the open orders that are late, or that make a vehicle's day too long."""
    return {
        order: driver.name
        for driver in map(fleet_state.driver, fleet_state.names)
        for order in fleet_state.kept(("late", driver.name), driver, partial(_late_on, driver))
    }


def rescue(planner: Planner, late_before: Iterable[str]) -> None:
    """Save late orders by another sequence, or by a vehicle that is on time or much sooner."""
    fleet_state = planner.fleet_state
    late = _late_and_movable(fleet_state)
    for name in dict.fromkeys(late[order] for order in sorted(late.keys() - set(late_before))):
        orders = overflow(fleet_state, fleet_state.driver(name))
        if orders and all(order.closes >= fleet_state.now for order in orders):
            planner.place_on(name, orders, all_or_none=True)
    offered: set[str] = set()
    for fewest in (True, False):  # first those without which the others would be on time
        late = _late_and_movable(fleet_state)
        names = list(dict.fromkeys(late.values()))
        if fewest:
            culprits = {
                o.id for name in names for o in overflow(fleet_state, fleet_state.driver(name))
            }
            late = {order: name for order, name in late.items() if order in culprits}
        movable = [
            o for o in late if o not in offered and not fleet_state.ledger.order_states[o].pin
        ]
        if len(movable) > MOST_RESCUES:  # each gets its turn, even behind hopeless ones
            movable = np.roll(movable, len(fleet_state.ledger.decisions))[:MOST_RESCUES].tolist()
        offered.update(movable)
        if movable and (orders := list(_savable(planner, {o: late[o] for o in movable}))):
            planner.place(orders, without={late[order.id] for order in orders})


def _late_and_movable(fleet_state: FleetState) -> dict[str, str]:
    return {
        o: name
        for o, name in late_orders(fleet_state).items()
        if not fleet_state.ledger.order_states[o].aboard
    }


def overflow(fleet_state: FleetState, driver: VehicleState) -> list[Order]:
    """The orders that have to go, for the others to keep their sequence and break no rule."""

    def make() -> list[Order]:
        kept, dropped = [leg.order for leg in driver.ahead][:-1], []
        while any(kept) and (late := _late_on(driver, fleet_state.timed(driver, kept))):
            [order] = (stop for stop in kept if stop and stop.id == late[0])
            kept = _without(kept, order)
            dropped.append(order)
        return dropped

    return fleet_state.kept(("overflow", driver.name), driver, make)


def _late_on(driver: VehicleState, legs: Sequence[Leg] | None = None) -> list[str]:
    """After those that miss their windows come all others, last first, if the day is too long."""
    legs = list(driver.ahead) if legs is None else legs
    if len(legs) < 2 or not fault(driver, legs):
        return []
    late = [leg.order.id for leg in legs if leg.order and exceeds(leg.start, leg.order.closes)]
    rest = [leg._replace(start=-np.inf) if leg.order else leg for leg in legs]
    if fault(driver, rest) not in (None, NO_BREAK):
        late += [leg.order.id for leg in legs[::-1] if leg.order and leg.order.id not in late]
    return late


def _savable(planner: Planner, late: dict[str, str]) -> Iterator[Order]:
    """Each with its own window if another vehicle can keep it, or else with half the wait."""
    fleet_state = planner.fleet_state
    gaps = Gaps.with_spares(
        fleet_state, planner.in_service(), fleet_state.ledger.order_states[min(late)].order
    )
    for name, vehicle in late.items():
        leg = next(
            leg for leg in fleet_state.driver(vehicle).ahead if leg.order and leg.order.id == name
        )
        assert leg.order
        others = np.array([other != vehicle for other in gaps.names], bool)
        sooner = max(leg.order.closes, (fleet_state.now + leg.start) / 2)
        for closes in dict.fromkeys([leg.order.closes, sooner]):
            order = leg.order.within(leg.order.opens, closes)
            if (
                closes >= fleet_state.now
                and (gaps.offers(order).fitting_detour[others] < np.inf).any()
            ):
                yield order
                break


def _by_age(order_states: Iterable[OrderState]) -> list[OrderState]:
    return sorted(order_states, key=lambda order_state: order_state.number)
