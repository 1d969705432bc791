"""Events about goods on board: they are handed over, returned to a depot, or written off."""

from dataclasses import replace
from functools import partial

from gpu_dvrp.live.events.answers import answer
from gpu_dvrp.live.events.context import Effect, EventContext
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.replanning.step import Disruption
from gpu_dvrp.live.tracking.commitment import commitments, reopen
from gpu_dvrp.live.tracking.records import (
    ACCEPTED,
    CANCELLED,
    REJECTED,
    Cancellation,
    OrderState,
    Transfer,
)
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.result import DONE


def handover(day: EventContext, event: Event) -> Effect:
    """Record that an order's goods are now on another vehicle."""
    fleet, vehicle = day.fleet, event.name("vehicle")
    reply = partial(answer, day, _receiver(day, event.name("order")).id)
    if _is_old_news(day, event, vehicle):
        return Effect(reply)
    own, holder = _on_board(day, event.name("order"))
    if holder == vehicle:
        return Effect(reply)
    if not fleet.vehicle_type(vehicle).may_serve(own.order, vehicle):
        raise InputError(f"vehicle {vehicle} may not serve order {own.id}")
    if fleet.out(vehicle) or fleet.past(vehicle).state.retired:
        raise InputError(f"vehicle {vehicle} {fleet.out(vehicle) or 'has ended its day'}")
    planned = set(fleet.stops(vehicle))
    _unload(day, own._replace(moved_at=event.time, moved_to=vehicle), holder, aboard=vehicle)

    def checked_reply() -> dict[str, object]:
        is_parcel = own.order.picked_up_at is None and fleet.holder(own.id) is None
        lost = [n for n in planned if n and fleet.holder(n) and fleet.carriers().get(n) != vehicle]
        is_taken = is_parcel or fleet.carriers().get(own.id) == vehicle
        if lost or fleet.past(vehicle).state.frozen or not is_taken:
            raise InputError(f"vehicle {vehicle} has no room for the goods of order {own.id}")
        return reply()

    return Effect(checked_reply, Disruption("its goods were handed over", [holder, vehicle]))


def give_back(day: EventContext, event: Event) -> Effect:
    """Record that an order's goods are at a depot, from where any trip may take them."""
    reply = partial(answer, day, _receiver(day, event.name("order")).id)
    if _is_old_news(day, event, None):
        return Effect(reply)
    own, holder = _on_board(day, event.name("order"))
    _unload(day, own._replace(moved_at=event.time, moved_to=None), holder, aboard=None)
    states = day.ledger.orders
    if (pickup := own.order.picked_up_at) is not None:  # the shipment becomes two single orders
        single = {"deliver_to": None, "picked_up_at": None, "max_ride": float("inf")}
        for name, release in (pickup, states[pickup].order.release), (own.id, event.time):
            order = replace(states[name].order, release=release, **single)  # type: ignore[arg-type]
            states[name] = states[name]._replace(order=order)
    return Effect(reply, Disruption("its goods were returned", [holder]))


def write_off(day: EventContext, name: str) -> Disruption:
    """Cancel an order whose goods are on board. They take no more room."""
    own, holder = _on_board(day, name)
    _unload(day, own, holder, aboard=None)
    taken = Cancellation(day.fleet.now, holder, own.aboard)
    day.ledger.orders[own.id] = day.order_state(own.id)._replace(
        state=CANCELLED, cancellation=taken
    )
    return Disruption("its goods were written off", [holder])


def revoke_cancellation(day: EventContext, name: str) -> None:
    """Accept an order or shipment again, with any goods that were written off back on board."""
    states = day.ledger.orders
    for half in day.with_partner(name):
        own = states[half]
        if taken := own.cancellation:
            states[half] = own._replace(state=ACCEPTED, aboard=taken.aboard, cancellation=None)
        else:  # the pick-up, whose last transfer was the write-off
            states[half] = own._replace(transfers=own.transfers[:-1])


def _receiver(day: EventContext, name: str) -> OrderState:
    """The order that the goods are for: of a shipment, its delivery."""
    return day.order_state(day.order_state(name).order.deliver_to or name)


def _is_old_news(day: EventContext, event: Event, vehicle: str | None) -> bool:
    """Whether this move of an order's goods is known already, or a later one is."""
    own = _receiver(day, event.name("order"))
    if own.moved_at is None or not event.is_timed:
        return False
    return event.time < own.moved_at or (event.time, vehicle) == (own.moved_at, own.moved_to)


def _on_board(day: EventContext, name: str) -> tuple[OrderState, str]:
    """The order that the goods are for, and the vehicle that has them."""
    fleet, own = day.fleet, _receiver(day, name)
    if own.state in (REJECTED, CANCELLED):
        raise InputError(f"order {own.id} is {own.state}")
    if (visit := fleet.visit_to(own.id)) and visit.state == DONE:
        raise InputError(f"order {own.id} is done")
    pickup = own.order.picked_up_at
    is_fetched = pickup is None or ((visit := fleet.visit_to(pickup)) and visit.end <= fleet.now)
    holder = fleet.holder(own.id)
    if not (holder and is_fetched):
        raise InputError(f"no vehicle has the goods of order {own.id} on board")
    return own, holder


def _unload(day: EventContext, own: OrderState, holder: str, aboard: str | None) -> None:
    """Take an order's goods off their holder, and put them on the vehicle `aboard`, if any."""
    fleet, states = day.fleet, day.ledger.orders
    reopen(fleet, holder, [k for k, v in commitments(fleet, holder).items() if v.order == own.id])
    fleet.set_stops(holder, [stop for stop in fleet.stops(holder) if stop != own.id])
    if (pickup := own.order.picked_up_at) is not None:
        states[pickup] = states[pickup].with_transfer(Transfer(fleet.now, holder, aboard))
    states[own.id] = own._replace(
        state=ACCEPTED, reason="", given_up=False, pin=None, aboard=aboard
    )
