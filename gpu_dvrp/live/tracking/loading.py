"""With loading at the depot: whose goods are on which vehicle, and which trips are to be loaded."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import ACCEPTED, BROKE_DOWN
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.legs import Leg, exceeds
from gpu_dvrp.schedule.state import VehicleState


def note_loads(fleet: FleetState) -> None:
    """Update which vehicle each order's goods are on.

    A vehicle that has left the depot has the goods of its whole trip on board. What it brings back
    is unloaded, and can go with any trip.
    """
    if not fleet.rules.loads_at_depot:
        return
    states, aboard = fleet.ledger.orders, fleet.index.aboard
    with fleet.ledger.as_consequence():
        for vehicle in sorted(name for name in aboard if name and aboard[name]):
            for name in sorted(aboard[vehicle]) if _is_unloaded(fleet, vehicle) else ():
                is_freed = states[name].state == UNSERVED and not states[name].given_up
                state = ACCEPTED if is_freed else states[name].state
                states[name] = states[name]._replace(aboard=None, state=state)
        for vehicle in sorted(fleet.touched & fleet.ledger.plans.keys()):
            if fleet.empty_day.vehicle(vehicle) and (past := fleet.past(vehicle).state).is_out:
                for name in [*(stop.order for stop in past.stops), *next_trip(fleet, vehicle)]:
                    if name in states and not states[name].aboard:
                        states[name] = states[name]._replace(aboard=vehicle)


def waiting_trips(fleet: FleetState) -> Iterator[tuple[str, list[Leg]]]:
    """Yield the vehicle and legs of each trip that has not left, without the leg home."""
    for name, trips in fleet.of_each(_waiting_trips).items():
        yield from ((name, trip) for trip in trips)


def _waiting_trips(fleet: FleetState, driver: VehicleState) -> list[list[Leg]]:
    trips, trip, is_home = [], list[Leg](), not driver.is_out
    for leg in driver.ahead:
        if leg.order:
            trip.append(leg)
            continue
        if trip and is_home:
            trips.append(trip)
        trip, is_home = [], True
    return trips


def is_due(fleet: FleetState, first: Leg) -> bool:
    """Whether it is time to load a trip, which is one margin before its first leg departs."""
    return not exceeds(first.depart, fleet.now + fleet.hold().margin)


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


def next_trip(fleet: FleetState, vehicle: str) -> list[str]:
    """Return the ids of a vehicle's planned orders up to its next visit to the depot."""
    return [str(stop) for stop in takewhile(lambda stop: stop is not None, fleet.stops(vehicle))]


def _is_unloaded(fleet: FleetState, vehicle: str) -> bool:
    if not fleet.empty_day.vehicle(vehicle):  # its adding was undone
        return True
    past = fleet.past(vehicle)
    is_back = not past.state.routes or past.state.routes[-1].back.arrive <= fleet.now
    is_home = is_back and not (past.state.is_out or past.held)
    return is_home and fleet.out(vehicle) != BROKE_DOWN
