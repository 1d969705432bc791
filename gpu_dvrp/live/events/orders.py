"""Events about orders: add, update, cancel and pin."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from gpu_dvrp.formats import native, soft_windows
from gpu_dvrp.live.events.context import EventContext, Reply
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.events.fields import EventFields
from gpu_dvrp.live.replanning import repair
from gpu_dvrp.live.replies import with_lateness
from gpu_dvrp.live.tracking.loading import waiting_trips
from gpu_dvrp.live.tracking.records import ACCEPTED, CANCELLED, REJECTED, OrderState, Visit, stocked
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order, paired
from gpu_dvrp.model.result import DONE, UNSERVED
from gpu_dvrp.schedule.route import Schedule

UPDATED = "it was changed"


def add(day: EventContext, event: Event) -> Reply:
    """Accept or reject a new order or shipment. Repeating an accepted one changes nothing."""
    name, given = event.described("order")
    orders = [_order(day, {"id": name}, given)]
    if "delivery" in event.data:
        other, own = event.described("delivery")
        if other == name:
            raise InputError("a shipment's pick-up and delivery need ids of their own")
        orders.append(replace(_order(day, {"id": other}, own), picked_up_at=name))
        given.warnings.extend(own.warnings)
    orders = list(paired(_as_shipment(orders)))
    earlier = [day.ledger.orders.get(order.id) for order in orders]
    for order, order_state in zip(orders, earlier, strict=True):
        _require_free_id(day, order, order_state)
    if not any(order_state and order_state.state == ACCEPTED for order_state in earlier):
        limits.require_at_most(len(day.ledger.orders) + len(orders), limits.ORDERS, "orders")
        repair.admit(day.planner, orders)
        for order, order_state in zip(orders, earlier, strict=True):
            again = day.order_state(order.id)
            if order_state and order_state.state != CANCELLED and again.state == REJECTED:
                # Refused as before. An order that was once accepted stays listed as unserved.
                day.ledger.orders[order.id] = order_state._replace(order=order, reason=again.reason)
        _promise(day, name)
    return answer(day, name, given)


def _as_shipment(orders: list[Order]) -> list[Order]:
    """Turn a demand given on a shipment's pick-up into the amount that it picks up."""
    first = orders[0]
    is_pickup = first.picked_up_at is None and (first.deliver_to is not None or len(orders) > 1)
    if first.pickup or not is_pickup:
        return orders
    return [replace(first, pickup=first.demands, demand=0.0, other_demands=()), *orders[1:]]


def _require_free_id(day: EventContext, order: Order, order_state: OrderState | None) -> None:
    """Refuse an order whose id belongs to another, or whose reveal time is still to come."""
    name = order.id
    known = order_state.order if order_state and order_state.state == ACCEPTED else day.coming(name)
    if known and known != order:
        raise InputError(f"there is already another order {name}; `update` changes it")
    if order_state and order_state.order.partner not in (None, order.partner):
        raise InputError(
            f"order {name} is half of a shipment with order {order_state.order.partner}"
        )
    if order.reveal > day.fleet.now and not known:
        raise InputError('an order is known when it is added; give the event a "time"')


def update(day: EventContext, event: Event) -> Reply:
    """Change an order's fields, and repair the plan. A rejected order is tried again."""
    name, given = event.described("order")
    order, *partner = _updated(day, name, given)
    if day.coming(name):
        repair.admit(day.planner, [order, *partner])
        return answer(day, name, given)
    order_state = day.order_state(name)
    if order_state.state == CANCELLED:
        raise InputError(f"order {name} is cancelled; `add` brings it back")
    for other in partner:
        _update_partner(day, other, is_tried_again=order != order_state.order)
    if order_state.state == REJECTED:
        repair.admit(day.planner, [order, *partner])
    elif order == order_state.order:  # only its extra keys differ, if anything
        day.ledger.orders[name] = order_state._replace(order=order)
    elif found := day.fleet.visit_to(name):
        _update_committed(day, order_state, order, *found)
    else:
        _update_open(day, order_state, order)
    _promise(day, name)
    return answer(day, name, given)


def cancel(day: EventContext, event: Event) -> Reply:
    """Cancel an order or a whole shipment, unless a vehicle has set off for it."""
    name, states = event.name("order"), day.ledger.orders
    halves = day.with_partner(name)
    if name in states and states[name].state == REJECTED:
        return {"order": name, "cancelled": False, "reason": "it was rejected"}
    if any(map(day.fleet.visit_to, halves)):
        return {"order": name, "cancelled": False, "reason": "a vehicle has set off for it"}
    carrier = day.fleet.carriers().get(name)
    for half in halves:
        coming = day.coming(half)
        order_state = OrderState(coming, len(states), day.fleet.now) if coming else states[half]
        states[half] = order_state._replace(state=CANCELLED, reason="")
    if carrier:
        repair.reopen_unserved(day.fleet)
        day.repair_plan(UPDATED, around=[carrier])
    return {"order": name, "cancelled": True}


def pin(day: EventContext, event: Event) -> Reply:
    """Fix an order to a vehicle, or release it if the vehicle is null.

    The vehicle's other orders make way for it, provided that other vehicles can take them.
    """
    fleet, states = day.fleet, day.ledger.orders
    name, vehicle = event.name("order"), event.name_if_any("vehicle")
    order_state, halves = day.order_state(name), day.with_partner(name)
    found = next(filter(None, map(fleet.visit_to, halves)), None)
    if "vehicle" not in event.data:
        raise InputError('"vehicle" must be given; null lets any vehicle have the order')
    if order_state.state in (REJECTED, CANCELLED):
        raise InputError(f"order {name} is {order_state.state}")
    if vehicle and fleet.vehicle_type(vehicle) and fleet.out(vehicle):
        raise InputError(f"vehicle {vehicle} {fleet.out(vehicle)}")
    if found and vehicle not in (None, found[1].vehicle):
        raise InputError(f"vehicle {found[1].vehicle} has set off for order {name}")
    if vehicle and order_state.aboard not in (None, vehicle):
        raise InputError(f"vehicle {order_state.aboard} has left the depot with order {name}")
    unserved = {n for n, t in states.items() if t.state == UNSERVED}
    for half in halves:
        if vehicle and not fleet.vehicle_type(vehicle).may_serve(states[half].order, vehicle):
            raise InputError(f"vehicle {vehicle} may not serve order {half}")
        state = ACCEPTED if vehicle else states[half].state
        states[half] = states[half]._replace(pin=vehicle, state=state)
    if vehicle and not found and fleet.carriers().get(name) != vehicle:
        _make_way(day, vehicle, states[name].wanted())
    elif name in unserved:
        repair.reopen_unserved(fleet)
    day.repair_plan(UPDATED)
    if lost := sorted({n for n, t in states.items() if t.state == UNSERVED} - unserved):
        raise InputError(f"with order {name} on {vehicle}, no vehicle could serve order {lost[0]}")
    return answer(day, name) | {"pinned": vehicle}


def _make_way(day: EventContext, vehicle: str, order: Order) -> None:
    """Place an order on a vehicle, if need be by unassigning orders that are free to move."""
    fleet, states = day.fleet, day.ledger.orders
    if not day.planner.place_on(vehicle, [order]):
        return
    loose = [s for s in fleet.stops(vehicle) if s and not (states[s].pin or states[s].aboard)]
    others = [states[name].wanted() for name in loose]
    fleet.set_stops(vehicle, [s for s in fleet.stops(vehicle) if s not in loose])
    if day.planner.place_on(vehicle, [order]):
        raise InputError(f"vehicle {vehicle} has no room or time for order {order.id}")
    day.planner.place_on(vehicle, others)


def _update_open(day: EventContext, order_state: OrderState, order: Order) -> None:
    """Change an order that no vehicle has set off for.

    Its promised window is dropped if the change rules it out, so that it gets a new one.
    """
    fleet, ledger, name = day.fleet, day.ledger, order.id
    ledger.clock = ledger.clock._replace(
        horizon=ledger.clock.horizon.knowing(fleet.instance, [order])
    )
    carrier, promise = fleet.carriers().get(name), order_state.promise
    if promise and not order.opens <= promise[0] <= promise[1] <= order.closes:
        promise = None
    late = repair.late_orders(fleet).keys()
    ledger.orders[name] = order_state = order_state._replace(
        order=order, state=ACCEPTED, reason="", promise=promise, given_up=False
    )
    if carrier:
        driver = fleet.driver(carrier)
        keeps_vehicle = not Schedule.of(driver).violations or (
            name in late and repair.late_orders(fleet).keys() <= late
        )
        if not (keeps_vehicle or order_state.aboard):
            fleet.set_stops(carrier, [s for s in fleet.stops(carrier) if s != name])
    day.repair_plan(UPDATED, around=[carrier] if carrier else [])
    if name in repair.late_orders(fleet) and name not in late:
        ledger.orders[name] = ledger.orders[name]._replace(promise=None)


def _update_committed(
    day: EventContext, order_state: OrderState, order: Order, key: str, visit: Visit
) -> None:
    """Change an order that a vehicle has set off for, and retime that visit."""
    if visit.state == DONE:
        raise InputError(f"order {order.id} is done")
    if order.site != visit.site:
        raise InputError(
            f"vehicle {visit.vehicle} has set off for order {order.id}, and is not diverted;"
            " report the stop as `failed` first"
        )
    day.ledger.orders[order.id] = order_state._replace(order=order)
    retimed = day.fleet.retimed(key, visit.arrive)
    day.ledger.visits[key] = retimed._replace(demand=stocked(order))
    day.fleet.require_room(visit.vehicle)
    day.repair_plan(f"order {order.id} was changed")


def _updated(day: EventContext, name: str, given: EventFields) -> Sequence[Order]:
    """Return the changed order, and for a shipment its other half with its amounts and ride."""
    old, *partner = (
        day.coming(half) or day.order_state(half).order for half in day.with_partner(name)
    )
    is_pickup = old.deliver_to is not None
    cleared = {"pickup": None} if is_pickup and given.values.get("demand") else {}
    order = _order(day, native.describe(old) | cleared, given)
    if (order.deliver_to, order.picked_up_at) != (old.deliver_to, old.picked_up_at):
        raise InputError("an update cannot make or undo a shipment; cancel it and add it anew")
    shared: Any = {"demand": 0.0, "other_demands": (), "pickup": (), "max_ride": math.inf}
    emptied = (replace(other, **shared) for other in partner)
    return paired(_as_shipment([order, *emptied]))


def _update_partner(day: EventContext, order: Order, is_tried_again: bool) -> None:
    order_state = day.order_state(order.id)
    is_same_load = replace(order, max_ride=order_state.order.max_ride) == order_state.order
    if not is_same_load and day.fleet.visit_to(order.id):
        raise InputError(f"a vehicle has set off for order {order.id}, so the amount stays")
    state = ACCEPTED if is_tried_again and order_state.state == UNSERVED else order_state.state
    day.ledger.orders[order.id] = order_state._replace(order=order, state=state)


def _order(day: EventContext, old: dict[str, Any], given: EventFields) -> Order:
    usual_cost = soft_windows.usual_cost(day.fleet.instance)
    is_priced = "late_after" in old or (old | given.values).get("lateness_cost") is not None
    if (
        usual_cost is not None
        and given.values.keys() & {"closes", "windows"}
        and "closes" not in old
    ):
        old = old | {"late_after": None}  # it stood for the old window's end
    if given.values.keys() & {"opens", "closes", "windows"} and "windows" in old | given.values:
        old = old | dict.fromkeys(["opens", "closes", "windows"])
    values = old | given.values
    extra = {k: v for k, v in (dict(old.get("extra", {})) | given.extra).items() if v is not None}
    values = {f.name: values[f.name] for f in fields(Order) if values.get(f.name) is not None}
    order: Order = replace(native.build(Order, values), extra=extra)
    day.fleet.instance.require_reachable(order)
    if usual_cost is None:
        return order
    return soft_windows.softened(order, None if is_priced else usual_cost)


def _expected(day: EventContext, name: str) -> tuple[str, float]:
    """Return an order's vehicle, and the time at which its service is expected to start."""
    if found := day.fleet.visit_to(name):
        return found[1].vehicle, found[1].start
    driver = day.fleet.driver(day.fleet.carriers()[name])
    return driver.name, next(
        leg.start for leg in driver.ahead if leg.order and leg.order.id == name
    )


def _promise(day: EventContext, name: str) -> None:
    """Promise each half of a job a window around its expected start, within its own window."""
    for half in day.with_partner(name):
        _promise_one(day, half)


def _promise_one(day: EventContext, name: str) -> None:
    order_state = day.order_state(name)
    if day.promise and order_state.state == ACCEPTED and not order_state.promise:
        order, start = order_state.wanted(), _expected(day, name)[1]
        earliest, latest = (
            max(order.opens, min(day.fleet.now, start)),
            max(order.closes, start),
        )
        opens = max(min(start - day.promise / 2, latest - day.promise), earliest)
        if start <= order.closes:
            promise = opens, min(opens + day.promise, latest)
            day.ledger.orders[name] = order_state._replace(promise=promise)


def answer(day: EventContext, name: str, given: EventFields | None = None) -> Reply:
    """Build the reply about an order: its vehicle and times, or why it is not accepted."""
    order_state = day.order_state(name)
    reply: Reply = {"order": name, "accepted": order_state.state == ACCEPTED}
    if order_state.state == ACCEPTED:
        reply |= zip(("vehicle", "arrival"), _expected(day, name), strict=True)
        reply |= with_lateness(order_state.order, reply["arrival"])
        if order_state.promise:
            reply["promise"] = {"opens": order_state.promise[0], "closes": order_state.promise[1]}
        if (other := order_state.order.deliver_to) is not None and day.order_state(
            other
        ).state == ACCEPTED:
            own = answer(day, other)
            reply["delivery"] = {
                key: own[key] for key in ("order", "arrival", "lateness", "promise") if key in own
            }
        if day.fleet.hold().orders:
            reply["held"] = True
        if day.fleet.rules.loads_at_depot:
            trips = (trip for _, trip in waiting_trips(day.fleet))
            for trip in (t for t in trips if any(leg.order and leg.order.id == name for leg in t)):
                reply["leaves"] = trip[0].depart
    else:
        reply["reason"] = order_state.reason
    if warnings := given and given.warnings:
        reply["warnings"] = warnings
    return reply
