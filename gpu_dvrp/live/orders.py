"""Events about orders: add, update, cancel and pin."""

from dataclasses import fields, replace
from typing import Any

from gpu_dvrp.formats import native
from gpu_dvrp.live import mending
from gpu_dvrp.live.day import Day, Reply
from gpu_dvrp.live.events import Event
from gpu_dvrp.live.fields import Fields
from gpu_dvrp.live.records import ACCEPTED, CANCELLED, REJECTED, Ticket, Visit
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.instance import Order
from gpu_dvrp.model.result import DONE, UNSERVED

UPDATED = "it was changed"


def add(day: Day, event: Event) -> Reply:
    name, given = event.described("order")
    order, ticket = _order(day, {"id": name}, given), day.ledger.tickets.get(name)
    known = ticket.order if ticket and ticket.state == ACCEPTED else day.coming(name)
    if known and known != order:
        raise InputError(f"there is already another order {name}; `update` changes it")
    if order.reveal > day.roster.now and not known:
        raise InputError('an order is known when it is added; give the event a "time"')
    if not (ticket and ticket.state == ACCEPTED):
        limits.require_at_most(len(day.ledger.tickets) + 1, limits.ORDERS, "orders")
        mending.admit(day.placer, [order])
        again = day.ticket(name)
        if ticket and ticket.state != CANCELLED and again.state == REJECTED:
            # Refused as before. An order that was once accepted stays listed as unserved.
            day.ledger.tickets[name] = ticket._replace(order=order, reason=again.reason)
        _promise(day, name)
    return answer(day, name, given)


def update(day: Day, event: Event) -> Reply:
    name, given = event.described("order")
    if coming := day.coming(name):
        mending.admit(day.placer, [_order(day, native.describe(coming), given)])
        return answer(day, name, given)
    ticket = day.ticket(name)
    order = _order(day, native.describe(ticket.order), given)
    if ticket.state == CANCELLED:
        raise InputError(f"order {name} is cancelled; `add` brings it back")
    if ticket.state == REJECTED:
        mending.admit(day.placer, [order])
    elif order == ticket.order:  # only its extra keys differ, if anything
        day.ledger.tickets[name] = ticket._replace(order=order)
    elif found := day.roster.visit_to(name):
        _update_committed(day, ticket, order, *found)
    else:
        _update_open(day, ticket, order)
    _promise(day, name)
    return answer(day, name, given)


def cancel(day: Day, event: Event) -> Reply:
    name, tickets = event.name("order"), day.ledger.tickets
    coming = day.coming(name)
    ticket = Ticket(coming, len(tickets), day.roster.now) if coming else day.ticket(name)
    if ticket.state == REJECTED or day.roster.visit_to(name):
        reason = "it was rejected" if ticket.state == REJECTED else "a vehicle has set off for it"
        return {"order": name, "cancelled": False, "reason": reason}
    carrier = day.roster.carriers().get(name)
    tickets[name] = ticket._replace(state=CANCELLED, reason="")
    if carrier:
        mending.reopen_unserved(day.roster)
        day.mend(UPDATED, around=[carrier])
    return {"order": name, "cancelled": True}


def pin(day: Day, event: Event) -> Reply:
    """Other orders make way for it if other vehicles can take them. A vehicle of null unpins."""
    roster, tickets = day.roster, day.ledger.tickets
    name, vehicle = event.name("order"), event.name_if_any("vehicle")
    ticket, found = day.ticket(name), roster.visit_to(name)
    if "vehicle" not in event.data:
        raise InputError('"vehicle" must be given; null lets any vehicle have the order')
    if ticket.state in (REJECTED, CANCELLED):
        raise InputError(f"order {name} is {ticket.state}")
    if vehicle and roster.kind(vehicle) and roster.out(vehicle):
        raise InputError(f"vehicle {vehicle} {roster.out(vehicle)}")
    if found and vehicle not in (None, found[1].vehicle):
        raise InputError(f"vehicle {found[1].vehicle} has set off for order {name}")
    unserved = {n for n, t in tickets.items() if t.state == UNSERVED}
    tickets[name] = ticket._replace(pin=vehicle, state=ACCEPTED if vehicle else ticket.state)
    if vehicle and not found and roster.carriers().get(name) != vehicle:
        _make_way(day, vehicle, tickets[name].wanted())
    elif name in unserved:
        mending.reopen_unserved(roster)
    day.mend(UPDATED)
    if lost := sorted({n for n, t in tickets.items() if t.state == UNSERVED} - unserved):
        raise InputError(f"with order {name} on {vehicle}, no vehicle could serve order {lost[0]}")
    return answer(day, name) | {"pinned": vehicle}


def _make_way(day: Day, vehicle: str, order: Order) -> None:
    roster, tickets = day.roster, day.ledger.tickets
    if not day.placer.place_on(vehicle, [order]):
        return
    others = [tickets[s].wanted() for s in roster.stops(vehicle) if s and not tickets[s].pin]
    roster.set_stops(vehicle, [s for s in roster.stops(vehicle) if not s or tickets[s].pin])
    if day.placer.place_on(vehicle, [order]):
        raise InputError(f"vehicle {vehicle} has no room or time for order {order.id}")
    day.placer.place_on(vehicle, others)


def _update_open(day: Day, ticket: Ticket, order: Order) -> None:
    """A promise is kept where it can be. Otherwise the order gets a new one."""
    roster, ledger, name = day.roster, day.ledger, order.id
    ledger.clock = ledger.clock._replace(
        horizon=ledger.clock.horizon.knowing(roster.instance, [order])
    )
    carrier, promise = roster.carriers().get(name), ticket.promise
    if promise and not order.opens <= promise[0] <= promise[1] <= order.closes:
        promise = None
    late = mending.late_orders(roster).keys()
    ledger.tickets[name] = ticket = ticket._replace(
        order=order, state=ACCEPTED, reason="", promise=promise, given_up=False
    )
    if carrier:
        driver = roster.driver(carrier)
        stays = not driver.fault(driver.ahead) or (
            name in late and mending.late_orders(roster).keys() <= late
        )
        if not stays:
            roster.set_stops(carrier, [stop for stop in roster.stops(carrier) if stop != name])
    day.mend(UPDATED, around=[carrier] if carrier else [])
    if name in mending.late_orders(roster) and name not in late:
        ledger.tickets[name] = ledger.tickets[name]._replace(promise=None)


def _update_committed(day: Day, ticket: Ticket, order: Order, key: str, visit: Visit) -> None:
    if visit.state == DONE:
        raise InputError(f"order {order.id} is done")
    if order.site != visit.site:
        raise InputError(
            f"vehicle {visit.vehicle} has set off for order {order.id}, and is not diverted;"
            " report the stop as `failed` first"
        )
    start = max(visit.arrive, order.opens)
    day.ledger.tickets[order.id] = ticket._replace(order=order)
    day.ledger.visits[key] = visit._replace(
        demand=order.demand, start=start, end=start + order.service
    )
    day.roster.require_room(visit.vehicle)
    day.mend(f"order {order.id} was changed")


def _order(day: Day, old: dict[str, Any], given: Fields) -> Order:
    values = old | given.values
    extra = {k: v for k, v in (dict(old.get("extra", {})) | given.extra).items() if v is not None}
    values = {f.name: values[f.name] for f in fields(Order) if values.get(f.name) is not None}
    order = replace(Order(**values), extra=extra)
    day.roster.instance.require_reachable(order)
    return order


def _expected(day: Day, name: str) -> tuple[str, float]:
    """The vehicle, and the time at which it will begin the stop."""
    if found := day.roster.visit_to(name):
        return found[1].vehicle, found[1].start
    driver = day.roster.driver(day.roster.carriers()[name])
    return driver.name, next(
        leg.start for leg in driver.ahead if leg.order and leg.order.id == name
    )


def _promise(day: Day, name: str) -> None:
    """A window around the expected arrival, within the order's own."""
    ticket = day.ticket(name)
    if day.promise and ticket.state == ACCEPTED and not ticket.promise:
        order, start = ticket.wanted(), _expected(day, name)[1]
        earliest, latest = max(order.opens, min(day.roster.now, start)), max(order.closes, start)
        opens = max(min(start - day.promise / 2, latest - day.promise), earliest)
        if start <= order.closes:
            promise = opens, min(opens + day.promise, latest)
            day.ledger.tickets[name] = ticket._replace(promise=promise)


def answer(day: Day, name: str, given: Fields | None = None) -> Reply:
    ticket = day.ticket(name)
    reply: Reply = {"order": name, "accepted": ticket.state == ACCEPTED}
    if ticket.state == ACCEPTED:
        reply |= zip(("vehicle", "arrival"), _expected(day, name), strict=True)
        if ticket.promise:
            reply["promise"] = {"opens": ticket.promise[0], "closes": ticket.promise[1]}
        if day.roster.rules.commit == "late":
            reply["held"] = True
    else:
        reply["reason"] = ticket.reason
    if warnings := given and given.warnings:
        reply["warnings"] = warnings
    return reply
