"""The one rule for when a leg is committed: when its vehicle sets off on it.

A vehicle that reports sets off when its driver asks and the leg is due. Any other is assumed to
set off as planned. With loading at the depot, a trip's first leg ties its goods to the vehicle.
"""

import math
from itertools import takewhile

from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.ledger import Key
from gpu_dvrp.live.tracking.loading import is_due, note_loads
from gpu_dvrp.live.tracking.records import SENT, Visit, VisitReport
from gpu_dvrp.model.result import ASSUMED
from gpu_dvrp.schedule.legs import Leg, exceeds, order_ids, stops_of
from gpu_dvrp.schedule.state import VehicleState


def leg_when_asked(fleet: FleetState, name: str, time: float) -> tuple[Leg, bool]:
    """The next leg of a free vehicle whose driver asks at `time`, and whether it is due.

    Asking ends any holding for orders to come, except of a trip that waits to be loaded. A leg is
    not due while the vehicle would only wait for a window, a release or the time to go home.
    """
    driver, loads = fleet.driver(name), fleet.rules.loads_at_depot
    planned, stops = driver.ahead[0], stops_of(driver.ahead)
    if len(driver.ahead) == 1:
        return planned, planned.depart <= fleet.now and not _stays_out(fleet, driver)
    if loads and planned.order and not driver.is_out and not is_due(fleet, planned):
        return planned, False
    taken = takewhile(bool, stops) if loads else stops[:1]
    time = max([time, *(fleet.ledger.orders[order.id].known_at for order in taken if order)])
    leg = fleet.timed(driver, stops, fleet.hold()._replace(orders=False), time)[0]
    rests = (rest.end for rest in leg.rests if rest.start <= max(fleet.now, driver.free_at))
    ready = max(fleet.now, driver.free_at, *rests)
    return leg, not exceeds(leg.depart, ready + fleet.slack)


def commit(
    fleet: FleetState, name: str, legs: list[Leg], state: str, since: float = math.inf
) -> None:
    """Move a vehicle's next legs from its plan into the ledger's visits."""
    ledger, stops = fleet.ledger, order_ids(fleet.driver(name).ahead)
    for leg in legs:
        visit = Visit.of(leg, fleet.vehicle_type(name), name, state)
        ledger.add(ledger.visits, visit._replace(since=min(since, leg.depart)))
    with ledger.as_consequence():
        ledger.positions[name] = None
    fleet.set_stops(name, stops[len(legs) :])


def assume_departures(fleet: FleetState, time: float) -> None:
    """Move the clock, and commit the legs that vehicles are assumed to have begun by then."""
    departures = fleet.of_each(_assumed_from)
    for name in [name for name, depart in departures.items() if depart < time]:
        driver = fleet.driver(name)
        legs = list(driver.ahead)[: -1 if _stays_out(fleet, driver) else None]
        commit(fleet, name, [leg for leg in legs if leg.depart < time], ASSUMED)
    fleet.ledger.clock = fleet.ledger.clock._replace(now=time)
    note_loads(fleet)


def _assumed_from(fleet: FleetState, driver: VehicleState) -> float:
    """When a vehicle is assumed to set off. Of one that reports, only the drive home is assumed.

    One that is out of service stays, so that its load is not taken as gone should it come back.
    """
    last, is_going_home = fleet.last_visit(driver.name), len(driver.ahead) == 1
    if not driver.ahead or fleet.out(driver.name) or (is_going_home and _stays_out(fleet, driver)):
        return math.inf
    is_busy = (last and last.state == SENT) or driver.cargo.deliveries
    if driver.name in fleet.ledger.reporting and (is_busy or not is_going_home):
        return math.inf
    return driver.ahead[0].depart


def _stays_out(fleet: FleetState, driver: VehicleState) -> bool:
    """Whether a vehicle has no reason to drive home. One that loads at the depot always has."""
    must_load = fleet.rules.loads_at_depot and not driver.vehicle_type.may_end_elsewhere
    return driver.waits_for_ever and not must_load


def commitments(fleet: FleetState, name: str) -> dict[Key, Visit]:
    """A vehicle's legs that are committed and not reported, in the order of driving."""
    records = fleet.index.of_vehicle[name].items()
    own = [
        (k, v) for k, v in records if not isinstance(v, VisitReport) and v.state in (SENT, ASSUMED)
    ]
    return dict(sorted(own, key=lambda entry: (entry[1].turn, int(entry[0][1]))))


def reopen(fleet: FleetState, name: str, keys: list[Key]) -> None:
    """Take commitments back, and put their stops at the head of the vehicle's plan."""
    stops = [fleet.ledger.visits[key].order for _, key in keys]
    for _, key in keys:
        fleet.ledger.visits[key] = None
    if keys:
        fleet.set_stops(name, [*stops, *fleet.stops(name)])


def reopen_unfinished(fleet: FleetState, name: str, time: float) -> None:
    """Reopen the visit that a vehicle was sent to, and assumed ones that end after `time`."""
    own = commitments(fleet, name).items()
    reopen(fleet, name, [key for key, visit in own if visit.state == SENT or visit.end > time])
