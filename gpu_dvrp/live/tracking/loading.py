"""With loading at the depot: whose goods are on which vehicle, and which trips are to be loaded."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import ACCEPTED, BROKE_DOWN
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.state import Leg, VehicleState, exceeds


def note_loads(fleet_state: FleetState) -> bool:
    """A vehicle that is out has its trip on board. Returns whether unserved goods came back."""
    if not fleet_state.rules.loads_at_depot:
        return False
    order_states, came_back = fleet_state.ledger.order_states, False
    with fleet_state.ledger.as_consequence():
        for name, order_state in list(order_states.items()):
            if order_state.aboard and _is_unloaded(fleet_state, order_state.aboard):
                is_freed = order_state.state == UNSERVED and not order_state.given_up
                state, came_back = (
                    ACCEPTED if is_freed else order_state.state,
                    came_back or is_freed,
                )
                order_states[name] = order_state._replace(aboard=None, state=state)
        for driver in map(fleet_state.driver, fleet_state.names):
            if driver.is_out:
                for name in [
                    *(stop.order for stop in driver.stops),
                    *_trip(fleet_state, driver.name),
                ]:
                    if not order_states[name].aboard:
                        order_states[name] = order_states[name]._replace(aboard=driver.name)
    return came_back


def keep_loads(fleet_state: FleetState) -> None:
    """An open order that fell out of its trip ends it. If the trip is over, it is unserved."""
    order_states = fleet_state.ledger.order_states
    loaded = [name for name in fleet_state.open_orders() if order_states[name].aboard]
    for name in sorted(loaded, key=lambda name: order_states[name].number):
        vehicle = str(order_states[name].aboard)
        trip, out = _trip(fleet_state, vehicle), fleet_state.out(vehicle)
        is_under_way = fleet_state.driver(vehicle).is_out and not out
        if is_under_way and name in trip:
            continue
        if carrier := fleet_state.carriers().get(name):
            fleet_state.set_stops(
                carrier, [stop for stop in fleet_state.stops(carrier) if stop != name]
            )
        if is_under_way:
            fleet_state.set_stops(vehicle, [*trip, name, *fleet_state.stops(vehicle)[len(trip) :]])
            continue
        remedy = "; `cancel` and `add` it once they are at the depot" * (out == BROKE_DOWN)
        reason = f"its goods are on vehicle {vehicle}, which {out or 'is on its way home'}{remedy}"
        with fleet_state.ledger.as_consequence():
            order_states[name] = order_states[name]._replace(state=UNSERVED, reason=reason)


def waiting_trips(fleet_state: FleetState) -> Iterator[tuple[str, list[Leg]]]:
    """Those that have not left, with their vehicles and without the way home."""
    for driver in map(fleet_state.driver, fleet_state.names):
        trip, is_home = list[Leg](), not driver.is_out
        for leg in driver.ahead:
            if leg.order:
                trip.append(leg)
                continue
            if trip and is_home:
                yield driver.name, trip
            trip, is_home = [], True


def is_due(fleet_state: FleetState, first: Leg) -> bool:
    """Loading begins one margin before a trip leaves."""
    return not exceeds(first.depart, fleet_state.now + fleet_state.hold().margin)


def is_held(fleet_state: FleetState, driver: VehicleState) -> bool:
    first = driver.ahead[0]
    is_waiting = fleet_state.rules.loads_at_depot and first.order is not None and not driver.is_out
    return is_waiting and not is_due(fleet_state, first)


def at_the_depot(fleet_state: FleetState) -> dict[str, Any]:
    """For a reply: the trips to load now, and each order that waits, with its latest departure."""
    load, waiting = [], []
    for vehicle, trip in sorted(waiting_trips(fleet_state), key=lambda entry: entry[1][0].depart):
        names, depart = [leg.order.id for leg in trip if leg.order], trip[0].depart
        if is_due(fleet_state, trip[0]):
            load.append({"vehicle": vehicle, "depart": depart, "orders": names})
        else:
            waiting += [{"order": name, "vehicle": vehicle, "until": depart} for name in names]
    return {"load": load, "waiting": waiting}


def _trip(fleet_state: FleetState, vehicle: str) -> list[str]:
    return [
        str(stop) for stop in takewhile(lambda stop: stop is not None, fleet_state.stops(vehicle))
    ]


def _is_unloaded(fleet_state: FleetState, vehicle: str) -> bool:
    if not fleet_state.fleet.vehicle(vehicle):  # its adding was undone
        return True
    driver = fleet_state.driver(vehicle)
    is_home = not driver.is_out and (
        not driver.routes or driver.routes[-1].back.arrive <= fleet_state.now
    )
    return is_home and fleet_state.out(vehicle) != BROKE_DOWN
