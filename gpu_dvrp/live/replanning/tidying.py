"""Make the plans of some vehicles fit the facts again, with no search.

Afterwards each plan has only open orders that its vehicle can carry, and every order whose goods
are on board. So it can be late, but breaks no other rule, and a search can start from it.
"""

from collections.abc import Sequence

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.loading import note_loads
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.reasons import NOT_ABOARD
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.violations import Violated, cargo_violations

Stops = list[Order | None]


def tidy(fleet: FleetState) -> None:
    """Tidy the vehicles that have changed, and those that hold an unassigned order's goods."""
    for name in sorted(fleet.touched):
        is_there = fleet.empty_day.vehicle(name) and not fleet.out(name)
        stops = [stop for stop in fleet.stops(name) if stop is None or fleet.is_open(stop)]
        stops = [s for s in stops if s is None or fleet.holder(s) in (None, name)]
        fleet.set_stops(name, stops if is_there else ())
    note_loads(fleet)
    for name in sorted(fleet.touched & fleet.ledger.plans.keys()):
        _fit_load(fleet, name)
    states = fleet.ledger.orders
    for order in sorted(fleet.unassigned(), key=lambda order: states[order].number):
        if holder := fleet.holder(order):
            _keep_on(fleet, holder, order)


def _keep_on(fleet: FleetState, vehicle: str, name: str) -> None:
    """Put an order at the end of the trip that has its goods, or list it as unserved."""
    states, past, out = fleet.ledger.orders, fleet.past(vehicle).state, fleet.out(vehicle)
    is_under_way = past.is_out or (name in past.cargo.deliveries and not past.retired)
    if is_under_way and not out:
        stops = [*fleet.stops(vehicle), None]
        at = stops.index(None)
        fleet.set_stops(vehicle, [*stops[:at], name, *stops[at:-1]])
        _fit_load(fleet, vehicle)
    if name not in fleet.carriers():
        why = out or ("cannot deliver them" if is_under_way else "is on its way home")
        reason = f"its goods are on vehicle {vehicle}, which {why}"
        if out and states[name].order.picked_up_at is not None:
            reason = f"vehicle {vehicle} {out}; {NOT_ABOARD}"
        if out:
            reason += "; send `handover`, `return` or `cancel` for it"
        with fleet.ledger.as_consequence():
            states[name] = states[name]._replace(state=UNSERVED, reason=reason)


def _fit_load(fleet: FleetState, name: str) -> None:
    """Drop the stops that a vehicle cannot carry, or add a reload for them."""
    driver, states = fleet.past(name).state, fleet.ledger.orders
    may_reload = driver.vehicle_type.reload is not None
    stops: Stops = [
        None if stop is None else states[stop].order
        for stop in fleet.stops(name)
        if (may_reload if stop is None else states[stop].pin in (None, name) or fleet.holder(stop))
    ]
    stops = [] if driver.retired else stops
    while (found := next(cargo_violations(driver, [*stops, None]), None)) and found.order:
        reloaded = [*stops[: found.stop], None, *stops[found.stop :]]
        left = cargo_violations(driver, [*reloaded, None])
        helps = may_reload and all(violation.stop > found.stop + 1 for violation in left)
        if helps and driver.is_plain_with(stops) and not fleet.holder(found.order.id):
            stops = reloaded
            continue
        blamed = found.order
        if found.kind is Violated.CAPACITY:  # goods on board stay, if another stop can go
            loose = (s for s in stops[found.stop :: -1] if s and not fleet.holder(s.id))
            blamed = next(loose, blamed)
        stops = _without(stops, blamed)
    fleet.set_stops(name, [stop.id if stop else None for stop in stops])


def _without(stops: Sequence[Order | None], order: Order) -> Stops:
    return [stop for stop in stops if not (stop and stop.id in (order.id, order.partner))]
