"""With loading at the depot: whose goods are on which vehicle, and which trips are to be loaded."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from gpu_dvrp.live.tracking.fleet_state import Roster
from gpu_dvrp.live.tracking.records import ACCEPTED, BROKE_DOWN
from gpu_dvrp.model.result import UNSERVED
from gpu_dvrp.schedule.state import Driver, Leg, exceeds


def note_loads(roster: Roster) -> bool:
    """A vehicle that is out has its trip on board. Returns whether unserved goods came back."""
    if not roster.rules.loads_at_depot:
        return False
    tickets, came_back = roster.ledger.tickets, False
    with roster.ledger.as_consequence():
        for name, ticket in list(tickets.items()):
            if ticket.aboard and _is_unloaded(roster, ticket.aboard):
                is_freed = ticket.state == UNSERVED and not ticket.given_up
                state, came_back = ACCEPTED if is_freed else ticket.state, came_back or is_freed
                tickets[name] = ticket._replace(aboard=None, state=state)
        for driver in map(roster.driver, roster.names):
            if driver.is_out:
                for name in [*(stop.order for stop in driver.stops), *_trip(roster, driver.name)]:
                    if not tickets[name].aboard:
                        tickets[name] = tickets[name]._replace(aboard=driver.name)
    return came_back


def keep_loads(roster: Roster) -> None:
    """An open order that fell out of its trip ends it. If the trip is over, it is unserved."""
    tickets = roster.ledger.tickets
    loaded = [name for name in roster.open_orders() if tickets[name].aboard]
    for name in sorted(loaded, key=lambda name: tickets[name].number):
        vehicle = str(tickets[name].aboard)
        trip, out = _trip(roster, vehicle), roster.out(vehicle)
        is_under_way = roster.driver(vehicle).is_out and not out
        if is_under_way and name in trip:
            continue
        if carrier := roster.carriers().get(name):
            roster.set_stops(carrier, [stop for stop in roster.stops(carrier) if stop != name])
        if is_under_way:
            roster.set_stops(vehicle, [*trip, name, *roster.stops(vehicle)[len(trip) :]])
            continue
        remedy = "; `cancel` and `add` it once they are at the depot" * (out == BROKE_DOWN)
        reason = f"its goods are on vehicle {vehicle}, which {out or 'is on its way home'}{remedy}"
        with roster.ledger.as_consequence():
            tickets[name] = tickets[name]._replace(state=UNSERVED, reason=reason)


def waiting_trips(roster: Roster) -> Iterator[tuple[str, list[Leg]]]:
    """Those that have not left, with their vehicles and without the way home."""
    for driver in map(roster.driver, roster.names):
        trip, is_home = list[Leg](), not driver.is_out
        for leg in driver.ahead:
            if leg.order:
                trip.append(leg)
                continue
            if trip and is_home:
                yield driver.name, trip
            trip, is_home = [], True


def is_due(roster: Roster, first: Leg) -> bool:
    """Loading begins one margin before a trip leaves."""
    return not exceeds(first.depart, roster.now + roster.hold().margin)


def is_held(roster: Roster, driver: Driver) -> bool:
    first = driver.ahead[0]
    is_waiting = roster.rules.loads_at_depot and first.order is not None and not driver.is_out
    return is_waiting and not is_due(roster, first)


def at_the_depot(roster: Roster) -> dict[str, Any]:
    """For a reply: the trips to load now, and each order that waits, with its latest departure."""
    load, waiting = [], []
    for vehicle, trip in sorted(waiting_trips(roster), key=lambda entry: entry[1][0].depart):
        names, depart = [leg.order.id for leg in trip if leg.order], trip[0].depart
        if is_due(roster, trip[0]):
            load.append({"vehicle": vehicle, "depart": depart, "orders": names})
        else:
            waiting += [{"order": name, "vehicle": vehicle, "until": depart} for name in names]
    return {"load": load, "waiting": waiting}


def _trip(roster: Roster, vehicle: str) -> list[str]:
    return [str(stop) for stop in takewhile(lambda stop: stop is not None, roster.stops(vehicle))]


def _is_unloaded(roster: Roster, vehicle: str) -> bool:
    if not roster.fleet.vehicle(vehicle):  # its adding was undone
        return True
    driver = roster.driver(vehicle)
    is_home = not driver.is_out and (
        not driver.routes or driver.routes[-1].back.arrive <= roster.now
    )
    return is_home and roster.out(vehicle) != BROKE_DOWN
