"""Events about orders: add, update, cancel and pin."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from gpu_dvrp.formats import native
from gpu_dvrp.live.events.context import Day, Reply
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.events.fields import Fields
from gpu_dvrp.live.replanning import repair
from gpu_dvrp.live.tracking.loading import waiting_trips
from gpu_dvrp.live.tracking.records import ACCEPTED, CANCELLED, REJECTED, Ticket, Visit, stocked
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order, paired
from gpu_dvrp.model.result import DONE, UNSERVED
from gpu_dvrp.schedule.violations import fault

UPDATED = "it was changed"


def add(day: Day, event: Event) -> Reply:
    name, given = event.described("order")
    orders = [_order(day, {"id": name}, given)]
    if "delivery" in event.data:
        other, own = event.described("delivery")
        if other == name:
            raise InputError("a shipment's pick-up and delivery need ids of their own")
        orders.append(replace(_order(day, {"id": other}, own), picked_up_at=name))
        given.warnings.extend(own.warnings)
    orders = list(paired(_as_shipment(orders)))
    earlier = [day.ledger.tickets.get(order.id) for order in orders]
    for order, ticket in zip(orders, earlier, strict=True):
        _require_free_id(day, order, ticket)
    if not any(ticket and ticket.state == ACCEPTED for ticket in earlier):
        limits.require_at_most(len(day.ledger.tickets) + len(orders), limits.ORDERS, "orders")
        repair.admit(day.placer, orders)
        for order, ticket in zip(orders, earlier, strict=True):
            again = day.ticket(order.id)
            if ticket and ticket.state != CANCELLED and again.state == REJECTED:
                # Refused as before. An order that was once accepted stays listed as unserved.
                day.ledger.tickets[order.id] = ticket._replace(order=order, reason=again.reason)
        _promise(day, name)
    return answer(day, name, given)


def _as_shipment(orders: list[Order]) -> list[Order]:
    """The amount may stand as the demand of either half."""
    first = orders[0]
    is_pickup = first.picked_up_at is None and (first.deliver_to is not None or len(orders) > 1)
    if first.pickup or not is_pickup:
        return orders
    return [replace(first, pickup=first.demands, demand=0.0, other_demands=()), *orders[1:]]


def _require_free_id(day: Day, order: Order, ticket: Ticket | None) -> None:
    name = order.id
    known = ticket.order if ticket and ticket.state == ACCEPTED else day.coming(name)
    if known and known != order:
        raise InputError(f"there is already another order {name}; `update` changes it")
    if ticket and ticket.order.partner not in (None, order.partner):
        raise InputError(f"order {name} is half of a shipment with order {ticket.order.partner}")
    if order.reveal > day.roster.now and not known:
        raise InputError('an order is known when it is added; give the event a "time"')


def update(day: Day, event: Event) -> Reply:
    name, given = event.described("order")
    order, *partner = _updated(day, name, given)
    if day.coming(name):
        repair.admit(day.placer, [order, *partner])
        return answer(day, name, given)
    ticket = day.ticket(name)
    if ticket.state == CANCELLED:
        raise InputError(f"order {name} is cancelled; `add` brings it back")
    for other in partner:
        _update_partner(day, other)
    if ticket.state == REJECTED:
        repair.admit(day.placer, [order, *partner])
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
    halves = day.with_partner(name)
    if name in tickets and tickets[name].state == REJECTED:
        return {"order": name, "cancelled": False, "reason": "it was rejected"}
    if any(map(day.roster.visit_to, halves)):
        return {"order": name, "cancelled": False, "reason": "a vehicle has set off for it"}
    carrier = day.roster.carriers().get(name)
    for half in halves:
        coming = day.coming(half)
        ticket = Ticket(coming, len(tickets), day.roster.now) if coming else tickets[half]
        tickets[half] = ticket._replace(state=CANCELLED, reason="")
    if carrier:
        repair.reopen_unserved(day.roster)
        day.mend(UPDATED, around=[carrier])
    return {"order": name, "cancelled": True}


def pin(day: Day, event: Event) -> Reply:
    """Other orders make way for it if other vehicles can take them. A vehicle of null unpins."""
    roster, tickets = day.roster, day.ledger.tickets
    name, vehicle = event.name("order"), event.name_if_any("vehicle")
    ticket, halves = day.ticket(name), day.with_partner(name)
    found = next(filter(None, map(roster.visit_to, halves)), None)
    if "vehicle" not in event.data:
        raise InputError('"vehicle" must be given; null lets any vehicle have the order')
    if ticket.state in (REJECTED, CANCELLED):
        raise InputError(f"order {name} is {ticket.state}")
    if vehicle and roster.kind(vehicle) and roster.out(vehicle):
        raise InputError(f"vehicle {vehicle} {roster.out(vehicle)}")
    if found and vehicle not in (None, found[1].vehicle):
        raise InputError(f"vehicle {found[1].vehicle} has set off for order {name}")
    if vehicle and ticket.aboard not in (None, vehicle):
        raise InputError(f"vehicle {ticket.aboard} has left the depot with order {name}")
    unserved = {n for n, t in tickets.items() if t.state == UNSERVED}
    for half in halves:
        if vehicle and not roster.kind(vehicle).may_serve(tickets[half].order, vehicle):
            raise InputError(f"vehicle {vehicle} may not serve order {half}")
        state = ACCEPTED if vehicle else tickets[half].state
        tickets[half] = tickets[half]._replace(pin=vehicle, state=state)
    if vehicle and not found and roster.carriers().get(name) != vehicle:
        _make_way(day, vehicle, tickets[name].wanted())
    elif name in unserved:
        repair.reopen_unserved(roster)
    day.mend(UPDATED)
    if lost := sorted({n for n, t in tickets.items() if t.state == UNSERVED} - unserved):
        raise InputError(f"with order {name} on {vehicle}, no vehicle could serve order {lost[0]}")
    return answer(day, name) | {"pinned": vehicle}


def _make_way(day: Day, vehicle: str, order: Order) -> None:
    roster, tickets = day.roster, day.ledger.tickets
    if not day.placer.place_on(vehicle, [order]):
        return
    loose = [s for s in roster.stops(vehicle) if s and not (tickets[s].pin or tickets[s].aboard)]
    others = [tickets[name].wanted() for name in loose]
    roster.set_stops(vehicle, [s for s in roster.stops(vehicle) if s not in loose])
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
    late = repair.late_orders(roster).keys()
    ledger.tickets[name] = ticket = ticket._replace(
        order=order, state=ACCEPTED, reason="", promise=promise, given_up=False
    )
    if carrier:
        driver = roster.driver(carrier)
        stays = not fault(driver, driver.ahead) or (
            name in late and repair.late_orders(roster).keys() <= late
        )
        if not (stays or ticket.aboard):
            roster.set_stops(carrier, [s for s in roster.stops(carrier) if s != name])
    day.mend(UPDATED, around=[carrier] if carrier else [])
    if name in repair.late_orders(roster) and name not in late:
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
        demand=stocked(order), start=start, end=start + order.service
    )
    day.roster.require_room(visit.vehicle)
    day.mend(f"order {order.id} was changed")


def _updated(day: Day, name: str, given: Fields) -> Sequence[Order]:
    """The order, and the other half of its shipment with the same amounts."""
    old, *partner = (day.coming(half) or day.ticket(half).order for half in day.with_partner(name))
    is_pickup = old.deliver_to is not None
    cleared = {"pickup": None} if is_pickup and given.values.get("demand") else {}
    order = _order(day, native.describe(old) | cleared, given)
    if (order.deliver_to, order.picked_up_at) != (old.deliver_to, old.picked_up_at):
        raise InputError("an update cannot make or undo a shipment; cancel it and add it anew")
    emptied = (replace(other, demand=0.0, other_demands=(), pickup=()) for other in partner)
    return paired(_as_shipment([order, *emptied]))


def _update_partner(day: Day, order: Order) -> None:
    ticket = day.ticket(order.id)
    if order != ticket.order and day.roster.visit_to(order.id):
        raise InputError(f"a vehicle has set off for order {order.id}, so the amount stays")
    state = ACCEPTED if ticket.state == UNSERVED else ticket.state
    day.ledger.tickets[order.id] = ticket._replace(order=order, state=state)


def _order(day: Day, old: dict[str, Any], given: Fields) -> Order:
    if given.values.keys() & {"opens", "closes", "windows"} and "windows" in old | given.values:
        old = old | dict.fromkeys(["opens", "closes", "windows"])
    values = old | given.values
    extra = {k: v for k, v in (dict(old.get("extra", {})) | given.extra).items() if v is not None}
    values = {f.name: values[f.name] for f in fields(Order) if values.get(f.name) is not None}
    order: Order = replace(native.build(Order, values), extra=extra)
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
    for half in day.with_partner(name):
        _promise_one(day, half)


def _promise_one(day: Day, name: str) -> None:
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
        if (other := ticket.order.deliver_to) is not None and day.ticket(other).state == ACCEPTED:
            own = answer(day, other)
            reply["delivery"] = {
                key: own[key] for key in ("order", "arrival", "promise") if key in own
            }
        if day.roster.rules.commit == "late":
            reply["held"] = True
        if day.roster.rules.loads_at_depot:
            trips = (trip for _, trip in waiting_trips(day.roster))
            for trip in (t for t in trips if any(leg.order and leg.order.id == name for leg in t)):
                reply["leaves"] = trip[0].depart
    else:
        reply["reason"] = ticket.reason
    if warnings := given and given.warnings:
        reply["warnings"] = warnings
    return reply
