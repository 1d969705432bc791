"""Find places for orders: by their pins, if need be without their promises, and by priority."""

from collections.abc import Collection, Sequence
from itertools import groupby

from gpu_dvrp.live.replanning.planner import Planner, Refusals
from gpu_dvrp.live.tracking.fleet_state import FleetState
from gpu_dvrp.live.tracking.records import OrderState
from gpu_dvrp.model.order import Order

GAVE_WAY = "it gave way to order"  # begins the reason of an order that was displaced
MOST_LEVELS = 4  # of priority, that are tried in turn for an order that must displace others


def place_accepted(
    planner: Planner, states: Sequence[OrderState], around: Sequence[str] = ()
) -> Refusals:
    """Place orders that were accepted, and improve the plan around some vehicles.

    A late visit is better than none, so a promise that cannot be kept does not count. It stays on
    record, to be listed as late.
    """
    refusals = _place(planner, states, around)
    if promised := [
        own._replace(promise=None) for own in states if own.promise and own.id in refusals
    ]:
        again = _place(planner, promised)
        carriers = planner.fleet.carriers()
        refusals = {name: why for name, why in refusals.items() if name not in carriers} | again
    return refusals


def _place(planner: Planner, states: Sequence[OrderState], around: Sequence[str] = ()) -> Refusals:
    """Place pinned orders on their vehicles and the others anywhere."""
    refusals: Refusals = {}
    pinned = sorted((own for own in states if own.pin), key=lambda own: str(own.pin))
    for name, group in groupby(pinned, lambda own: str(own.pin)):
        orders = [own.required() for own in group]
        if out := planner.fleet.out(name):
            refusals |= {order.id: f"it is pinned to {name}, which {out}" for order in orders}
        else:
            refused = planner.place_on(name, orders)
            refusals |= dict.fromkeys(refused, f"it is pinned to {name}, which has no room or time")
    free = [own.required() for own in states if not own.pin]
    return refusals | planner.place(free, around) if free or around else refusals


def displace(planner: Planner, refusals: Refusals) -> Refusals:
    """Let refused orders take the places of less urgent ones, the most urgent first.

    Returns all that are left without a place, the displaced ones among them.
    """
    fleet, left, tried = planner.fleet, dict(refusals), set[str]()
    while urgent := [n for n in left if n not in tried and _job_priority(fleet, n)]:
        name = min(urgent, key=lambda n: (-_job_priority(fleet, n), fleet.ledger.orders[n].number))
        job = [own for own in _halves(fleet, name) if own.id in left]
        tried.update(own.id for own in job)
        lost = _displace_for(planner, job)
        if lost is None and any(own.promise for own in job):  # a late visit is better than none
            lost = _displace_for(planner, [own._replace(promise=None) for own in job])
        if lost is not None:
            left = {n: why for n, why in left.items() if n not in fleet.carriers()}
            left |= {n: f"{GAVE_WAY} {name}; {why}" for n, why in lost.items()}
    return left


def _displace_for(planner: Planner, job: Sequence[OrderState]) -> Refusals | None:
    """Place a job ahead of less urgent orders, and return those that lose their places.

    Returns None, with nothing changed, if that makes no room or would lose as much priority.
    """
    fleet, orders = planner.fleet, [own.required() for own in job]
    priority, states = _job_priority(fleet, job[0].id), fleet.ledger.orders
    lower = {n: own for n in fleet.carriers() if (own := _job_priority(fleet, n)) < priority}
    lower = {name: own for name, own in lower.items() if is_loose(fleet, name)}
    levels = sorted(set(lower.values()))
    for level in levels if len(levels) <= MOST_LEVELS else [*levels[: MOST_LEVELS - 1], levels[-1]]:
        yielding = {name for name, own in lower.items() if own <= level}
        vehicle = job[0].pin or planner.taker(orders, yielding)
        if vehicle is None or fleet.out(vehicle):
            continue
        with fleet.ledger.attempt() as take_back:
            lost = make_way(planner, vehicle, orders, yielding)
            if lost is not None and sum(states[n].order.priority for n in lost) < priority:
                return lost
            take_back()
    return None


def make_way(
    planner: Planner, vehicle: str, orders: Sequence[Order], yielding: Collection[str]
) -> Refusals | None:
    """Put orders on a vehicle ahead of those that yield, which are then placed anew.

    Returns those that found no place, or None if even that leaves no room.
    """
    fleet = planner.fleet
    taken = [stop for stop in fleet.stops(vehicle) if stop is not None and stop in yielding]
    fleet.set_stops(vehicle, [stop for stop in fleet.stops(vehicle) if stop not in taken])
    if planner.place_on(vehicle, orders):
        return None
    return place_accepted(planner, [fleet.ledger.orders[name] for name in taken])


def is_loose(fleet: FleetState, name: str) -> bool:
    """Whether a planned order is free to go to another vehicle."""
    return not (fleet.ledger.orders[name].pin or fleet.holder(name))


def _halves(fleet: FleetState, name: str) -> list[OrderState]:
    own = fleet.ledger.orders[name]
    return [own] if own.order.partner is None else [own, fleet.ledger.orders[own.order.partner]]


def _job_priority(fleet: FleetState, name: str) -> int:
    return sum(own.order.priority for own in _halves(fleet, name))
