"""A vehicle's state after its visits: where it is, when it is free, and what it has on board."""

from collections.abc import Collection, Sequence
from itertools import zip_longest

import numpy as np

from gpu_dvrp.live.tracking.records import FAILED, SENT, Visit
from gpu_dvrp.live.tracking.timeline import Facts, last_trip
from gpu_dvrp.live.tracking.trail import is_near
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.travel import Site, Travel
from gpu_dvrp.schedule.cargo import Cargo
from gpu_dvrp.schedule.legs import Leg, exceeds
from gpu_dvrp.schedule.state import VehicleState


def state_after(facts: Facts, visits: Sequence[Visit], travel: Travel) -> VehicleState:
    """Drive the visits, with the breaks that were reported."""
    driver = VehicleState.at_depot(facts.name, facts.vehicle_type)
    path = np.array([driver.site, *(visit.site for visit in visits)])
    lengths, durations = travel.between(path[:-1], path[1:], facts.vehicle_type.way)
    reported = list(facts.rests)
    for visit, length, duration in zip(visits, lengths.tolist(), durations.tolist(), strict=True):
        order = None if visit.order is None else facts.orders[visit.order].order
        rests = [*visit.rests, *(rest for rest in reported if rest.start < visit.end)]
        rests.sort(key=lambda rest: rest.start)
        reported = [rest for rest in reported if rest.start >= visit.end]
        if order and order.picked_up_at is not None and visit.state != FAILED:
            driver.cargo = _with_goods(driver.cargo, order)
        times = visit.depart, visit.arrive, visit.start
        leg = Leg(order, length, duration, visit.end - visit.start, visit.is_last, *times)
        driver.drive(leg._replace(rests=tuple(rests)), visit.site, failed=visit.state == FAILED)
        driver.free_at = visit.end
    driver.rests, driver.rested = driver.rests + reported, driver.rested + len(reported)
    driver.free_at = max([driver.free_at, *(rest.end for rest in reported)])
    return driver


def settle_cargo(
    driver: VehicleState, facts: Facts, visits: Sequence[Visit], held: Collection[str]
) -> None:
    """Take off the goods that have left the vehicle, and put on the deliveries that it holds.

    While a report is missing, it may seem to hold too much. It is then frozen.
    """
    cargo = driver.cargo
    for visit in last_trip(visits):
        own = facts.orders[str(visit.order)]
        is_counted = own.order.deliver_to in (None, *cargo.deliveries)
        if own.is_unloaded and is_counted and visit.state != FAILED:
            left = zip_longest(cargo.collected, own.order.pickup, fillvalue=0.0)
            deliveries = cargo.deliveries - {own.order.deliver_to}
            cargo = Cargo(tuple(max(a - b, 0.0) for a, b in left), cargo.peak, deliveries)
    for name in sorted(held):
        cargo = _with_goods(cargo, facts.orders[name].order)
    capacities = facts.vehicle_type.capacities
    peak = (*map(min, cargo.peak, capacities), *cargo.peak[len(capacities) :])
    driver.cargo = cargo._replace(peak=peak)
    driver.frozen = any(map(exceeds, cargo.collected, capacities))
    driver.rides = {name: end for name, end in driver.rides.items() if name in cargo.deliveries}


def _with_goods(cargo: Cargo, delivery: Order) -> Cargo:
    """The cargo with a delivery's goods, which may have come from another vehicle."""
    if delivery.id in cargo.deliveries:
        return cargo
    return cargo.after(Order("", pickup=delivery.demands, deliver_to=delivery.id))


def follow_position(
    driver: VehicleState,
    facts: Facts,
    visits: Sequence[Visit],
    travel: Travel,
    loads_at_depot: bool,
    stored: Site | None,
) -> bool:
    """Move a free vehicle to where it was last seen, and return whether that is elsewhere.

    One that must load first is free once it can be at its depot. `stored` is a position with no
    time, from an older journal.
    """
    if driver.retired or (visits and visits[-1].state == SENT):
        return False
    fix = facts.trail.latest(visits[-1].end) if visits else facts.trail.latest()
    site = fix.site if fix else stored
    if site is None or (not stored and _is_there(travel, site, driver)):
        return False
    if fix and loads_at_depot and not driver.is_out:
        driver.free_at = max(driver.free_at, fix.time + facts.travel_time(site, driver.site))
    else:
        driver.site, driver.strayed = site, not is_near(travel, site, facts.vehicle_type.site)
    return True


def _is_there(travel: Travel, site: Site, driver: VehicleState) -> bool:
    has_a_place = bool(driver.stops or driver.routes) or driver.vehicle_type.starts_at_depot
    return has_a_place and is_near(travel, site, driver.site)
