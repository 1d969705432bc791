"""Repair the plan after an event. Each accepted order stays planned or is listed as unserved."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from gpu_dvrp.schedule.legs import Leg, exceeds, late_by, stops_of
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState
from gpu_dvrp.schedule.violations import Violated, cargo_violations

MOST_RESCUES = 16  # late orders that are looked at for one event
OF_ONE_STOP = Violated.WINDOW, Violated.RIDE, Violated.LAST_PICKUP


def tidy(fleet: FleetState) -> None:
    """Take out of the plans what is not open, or no longer fits on its vehicle."""
    note_loads(fleet)
    ledger, still_open = fleet.ledger, fleet.open_orders()
    moved = {visit.vehicle for visit in ledger.visits.values()} | ledger.positions.keys()
    for name in [*fleet.names, *sorted(moved - ledger.plans.keys())]:
        stops = [s for s in fleet.stops(name) if s is None or s in still_open]
        if fleet.out(name) or not fleet.empty_day.vehicle(name):
            stops = []
        fleet.set_stops(name, stops)
        if stops:
            fleet.set_stops(name, _loadable(fleet, name))
    keep_loads(fleet)


def _loadable(fleet: FleetState, name: str) -> list[str | None]:
    """Return a vehicle's stops without those that it cannot carry, or with a reload added."""
    driver, states = fleet.driver(name), fleet.ledger.orders
    may_reload = driver.vehicle_type.reload is not None
    stops = [
        stop
        for stop in stops_of(driver.ahead)
        if (not driver.retired and states[stop.id].pin in (None, name) if stop else may_reload)
    ]
    while (found := next(cargo_violations(driver, [*stops, None]), None)) and found.order:
        reloaded = [*stops[: found.stop], None, *stops[found.stop :]]
        left = cargo_violations(driver, [*reloaded, None])
        helps = may_reload and all(violation.stop > found.stop + 1 for violation in left)
        stops = reloaded if helps and driver.is_plain_with(stops) else _without(stops, found.order)
    return [stop.id if stop else None for stop in stops]


def _without(stops: Sequence[Order | None], order: Order) -> list[Order | None]:
    return [stop for stop in stops if not (stop and stop.id in (order.id, order.partner))]


def reinsert(planner: Planner, cause: str, around: Sequence[str] = ()) -> None:
    """Place the accepted orders that have no vehicle, and improve the plan around some vehicles."""
    fleet, states = planner.fleet, planner.fleet.ledger.orders
    tidy(fleet)
    unassigned = _by_age(states[name] for name in fleet.open_orders() - fleet.carriers().keys())
    if not (unassigned or around):
        return
    refusals = _place(planner, unassigned, around)
    # A late visit is better than none. The promise stays on record, to be listed as late.
    promised = [states[name] for name in refusals if states[name].promise]
    if promised:
        again = _place(planner, [order_state._replace(promise=None) for order_state in promised])
        refusals = {n: why for n, why in refusals.items() if n not in fleet.carriers()} | again
    with fleet.ledger.as_consequence():
        for name, why in refusals.items():
            reason = f"{states[name].reason.partition('; ')[0] or cause}; {why}"
            states[name] = states[name]._replace(state=UNSERVED, reason=reason)
        for order_state in unassigned:
            if order_state.order.id not in refusals:
                states[order_state.order.id] = order_state._replace(reason="")


def reopen_unserved(fleet: FleetState) -> None:
    """Mark unserved orders as accepted again, so that the next repair tries to place them.

    Those that still find no place keep their first cause in their reason.
    """
    states = fleet.ledger.orders
    with fleet.ledger.as_consequence():
        for name in [n for n, t in states.items() if t.state == UNSERVED and not t.given_up]:
            states[name] = states[name]._replace(state=ACCEPTED)


def admit(planner: Planner, orders: Sequence[Order]) -> None:
    """Make orders known, and accept or reject them."""
    fleet, ledger = planner.fleet, planner.fleet.ledger
    first = max((order_state.number for order_state in ledger.orders.values()), default=-1) + 1
    ledger.clock = ledger.clock._replace(
        horizon=ledger.clock.horizon.knowing(fleet.instance, orders)
    )
    for number, order in enumerate(orders, first):
        ledger.orders[order.id] = OrderState(order, number, known_at=fleet.now)
    for name, reason in planner.place(orders, may_refuse=True).items():
        ledger.orders[name] = ledger.orders[name]._replace(state=REJECTED, reason=reason)


def _place(planner: Planner, states: list[OrderState], around: Sequence[str] = ()) -> Refusals:
    """Place pinned orders on their vehicles and the others anywhere. Returns the refusals."""
    refusals: Refusals = {}
    pinned = sorted((t for t in states if t.pin), key=lambda order_state: str(order_state.pin))
    for name, own in groupby(pinned, lambda order_state: str(order_state.pin)):
        orders = [order_state.wanted() for order_state in own]
        if out := planner.fleet.out(name):
            refusals |= {order.id: f"it is pinned to {name}, which {out}" for order in orders}
        else:
            refused = planner.place_on(name, orders)
            refusals |= dict.fromkeys(refused, f"it is pinned to {name}, which has no room or time")
    free = [order_state.wanted() for order_state in states if not order_state.pin]
    return refusals | planner.place(free, around) if free or around else refusals


def late_orders(fleet: FleetState) -> dict[str, str]:
    """Map each open order that is late, or makes a day too long, to its vehicle."""
    return {
        order: driver.name
        for driver in map(fleet.driver, fleet.names)
        for order in fleet.kept(("late", driver.name), driver, partial(_late_on, driver))
    }


def rescue(planner: Planner, late_before: Iterable[str]) -> None:
    """Resequence late orders, or move them to a vehicle that is on time or much sooner."""
    fleet = planner.fleet
    late = _late_and_movable(fleet)
    for name in dict.fromkeys(late[order] for order in sorted(late.keys() - set(late_before))):
        orders = overflow(fleet, fleet.driver(name))
        if orders and all(order.closes >= fleet.now for order in orders):
            planner.place_on(name, orders, all_or_none=True)
    offered: set[str] = set()
    for fewest in (True, False):  # first those without which the others would be on time
        late = _late_and_movable(fleet)
        names = list(dict.fromkeys(late.values()))
        if fewest:
            culprits = {o.id for name in names for o in overflow(fleet, fleet.driver(name))}
            late = {order: name for order, name in late.items() if order in culprits}
        movable = [o for o in late if o not in offered and not fleet.ledger.orders[o].pin]
        if len(movable) > MOST_RESCUES:  # each gets its turn, even behind hopeless ones
            movable = np.roll(movable, len(fleet.ledger.decisions))[:MOST_RESCUES].tolist()
        offered.update(movable)
        if movable and (orders := list(_savable(planner, {o: late[o] for o in movable}))):
            planner.place(orders, without={late[order.id] for order in orders})


def lateness_costs(fleet: FleetState) -> dict[str, float]:
    """Map each open order that is planned to start after its `late_after` to what that costs."""

    def of(driver: VehicleState) -> dict[str, float]:
        soft = ((o, leg.start) for leg in driver.ahead if (o := leg.order) and not o.is_plain)
        return {o.id: o.lateness_cost * time for o, start in soft if (time := late_by(o, start))}

    drivers = map(fleet.driver, fleet.names)
    costs = (fleet.kept(("lateness", d.name), d, partial(of, d)) for d in drivers)
    return {order: cost for own in costs for order, cost in own.items()}


def relieve(planner: Planner, costs_before: Mapping[str, float]) -> None:
    """Search around the vehicles whose delay has made their open orders' lateness dearer."""
    costs, carriers = lateness_costs(planner.fleet), planner.fleet.carriers()
    worse = [order for order, cost in costs.items() if exceeds(cost, costs_before.get(order, 0.0))]
    if worse:
        planner.place([], around=dict.fromkeys(carriers[order] for order in worse))


def _late_and_movable(fleet: FleetState) -> dict[str, str]:
    return {o: name for o, name in late_orders(fleet).items() if not fleet.ledger.orders[o].aboard}


def overflow(fleet: FleetState, driver: VehicleState) -> list[Order]:
    """Return the orders to remove so that a vehicle's others are feasible in their sequence."""

    def make() -> list[Order]:
        kept, dropped = stops_of(driver.ahead), []
        while any(kept) and (late := _late_on(driver, fleet.timed(driver, kept))):
            [order] = (stop for stop in kept if stop and stop.id == late[0])
            kept = _without(kept, order)
            dropped.append(order)
        return dropped

    return fleet.kept(("overflow", driver.name), driver, make)


def _late_on(driver: VehicleState, legs: Sequence[Leg] | None = None) -> list[str]:
    """Return the ids of the orders to blame for a route's violations.

    Those that miss their own limits come first. If the route violates more than these and breaks,
    all its other orders follow, from the last to the first.
    """
    own = Schedule(driver, list(driver.ahead) if legs is None else legs)
    if len(own.legs) < 2:
        return []
    late = [v.order.id for v in own.violations if v.kind in OF_ONE_STOP and v.order]
    if any(v.kind not in (*OF_ONE_STOP, Violated.BREAK) for v in own.violations):
        late += [leg.order.id for leg in own.legs[::-1] if leg.order and leg.order.id not in late]
    return late


def _savable(planner: Planner, late: dict[str, str]) -> Iterator[Order]:
    """Yield the late orders that seem to fit on another vehicle.

    Each keeps its window if that can be met. Otherwise it closes halfway between now and the
    order's planned start.
    """
    fleet = planner.fleet
    gaps = Gaps.with_spares(fleet, planner.in_service(), fleet.ledger.orders[min(late)].order)
    for name, vehicle in late.items():
        leg = next(leg for leg in fleet.driver(vehicle).ahead if leg.order and leg.order.id == name)
        assert leg.order
        others = np.array([other != vehicle for other in gaps.names], bool)
        sooner = max(leg.order.closes, (fleet.now + leg.start) / 2)
        for closes in dict.fromkeys([leg.order.closes, sooner]):
            order = leg.order.within(leg.order.opens, closes)
            if closes >= fleet.now and (gaps.offers(order).fitting_detour[others] < np.inf).any():
                yield order
                break


def _by_age(states: Iterable[OrderState]) -> list[OrderState]:
    return sorted(states, key=lambda order_state: order_state.number)
