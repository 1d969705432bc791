"""With loading at the depot: whose goods are on which vehicle, and which trips are to be loaded."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import ACCEPTED, BROKE_DOWN
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.legs import Leg, exceeds
from gpu_dvrp.schedule.state import VehicleState


def note_loads(fleet: FleetState) -> bool:
    """Update which vehicle each order's goods are on. Returns whether unserved goods came back.

    A vehicle that has left the depot has the goods of its whole trip on board.
    """
    if not fleet.rules.loads_at_depot:
        return False
    states, came_back = fleet.ledger.orders, False
    with fleet.ledger.as_consequence():
        for name, order_state in list(states.items()):
            if order_state.aboard and _is_unloaded(fleet, order_state.aboard):
                is_freed = order_state.state == UNSERVED and not order_state.given_up
                state = ACCEPTED if is_freed else order_state.state
                came_back = came_back or is_freed
                states[name] = order_state._replace(aboard=None, state=state)
        for driver in map(fleet.driver, fleet.names):
            if driver.is_out:
                for name in [
                    *(stop.order for stop in driver.stops),
                    *_trip(fleet, driver.name),
                ]:
                    if not states[name].aboard:
                        states[name] = states[name]._replace(aboard=driver.name)
    return came_back


def keep_loads(fleet: FleetState) -> None:
    """Keep each loaded order on the vehicle that has its goods.

    One that has dropped out of its trip is put at the trip's end, or becomes unserved if the trip
    is over or the vehicle is out of service.
    """
    states = fleet.ledger.orders
    loaded = [name for name in fleet.open_orders() if states[name].aboard]
    for name in sorted(loaded, key=lambda name: states[name].number):
        vehicle = str(states[name].aboard)
        trip, out = _trip(fleet, vehicle), fleet.out(vehicle)
        is_under_way = fleet.driver(vehicle).is_out and not out
        if is_under_way and name in trip:
            continue
        if carrier := fleet.carriers().get(name):
            fleet.set_stops(carrier, [stop for stop in fleet.stops(carrier) if stop != name])
        if is_under_way:
            fleet.set_stops(vehicle, [*trip, name, *fleet.stops(vehicle)[len(trip) :]])
            continue
        reason = f"its goods are on vehicle {vehicle}, which {out or 'is on its way home'}"
        if out == BROKE_DOWN:
            reason += "; `cancel` and `add` it once they are at the depot"
        with fleet.ledger.as_consequence():
            states[name] = states[name]._replace(state=UNSERVED, reason=reason)


def waiting_trips(fleet: FleetState) -> Iterator[tuple[str, list[Leg]]]:
    """Yield the vehicle and legs of each trip that has not left, without the leg home."""
    for driver in map(fleet.driver, fleet.names):
        trip, is_home = list[Leg](), not driver.is_out
        for leg in driver.ahead:
            if leg.order:
                trip.append(leg)
                continue
            if trip and is_home:
                yield driver.name, trip
            trip, is_home = [], True


def is_due(fleet: FleetState, first: Leg) -> bool:
    """Whether it is time to load a trip, which is one margin before its first leg departs."""
    return not exceeds(first.depart, fleet.now + fleet.hold().margin)


def is_held(fleet: FleetState, driver: VehicleState) -> bool:
    """Whether a vehicle should wait at the depot, since its next trip is not yet due."""
    first = driver.ahead[0]
    is_waiting = fleet.rules.loads_at_depot and first.order is not None and not driver.is_out
    return is_waiting and not is_due(fleet, first)


def at_the_depot(fleet: FleetState) -> dict[str, Any]:
    """List for a reply the trips to load now, and the waiting orders with their departures."""
    load, waiting = [], []
    for vehicle, trip in sorted(waiting_trips(fleet), key=lambda entry: entry[1][0].depart):
        names, depart = [leg.order.id for leg in trip if leg.order], trip[0].depart
        if is_due(fleet, trip[0]):
            load.append({"vehicle": vehicle, "depart": depart, "orders": names})
        else:
            waiting += [{"order": name, "vehicle": vehicle, "until": depart} for name in names]
    return {"load": load, "waiting": waiting}


def _trip(fleet: FleetState, vehicle: str) -> list[str]:
    """Return the ids of a vehicle's planned orders up to its next visit to the depot."""
    return [str(stop) for stop in takewhile(lambda stop: stop is not None, fleet.stops(vehicle))]


def _is_unloaded(fleet: FleetState, vehicle: str) -> bool:
    if not fleet.empty_day.vehicle(vehicle):  # its adding was undone
        return True
    driver = fleet.driver(vehicle)
    is_home = not driver.is_out and (
        not driver.routes or driver.routes[-1].back.arrive <= fleet.now
    )
    return is_home and fleet.out(vehicle) != BROKE_DOWN
