"""Events about orders: add, update, cancel and pin."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from gpu_dvrp.formats import native, soft_windows
from gpu_dvrp.live.events import goods
from gpu_dvrp.live.events.answers import answer, promise
from gpu_dvrp.live.events.context import Effect, EventContext, Reply, saying
from gpu_dvrp.live.events.event import Event
from gpu_dvrp.live.events.fields import EventFields
from gpu_dvrp.live.events.visits import require_room
from gpu_dvrp.live.replanning.placing import is_loose, make_way
from gpu_dvrp.live.replanning.step import Disruption, make_known
from gpu_dvrp.live.tracking.lateness import missed_limits
from gpu_dvrp.live.tracking.records import (
    ACCEPTED,
    CANCELLED,
    FAILED,
    REJECTED,
    Cancellation,
    OrderState,
    Visit,
    stocked,
)
from gpu_dvrp.model import limits
from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.order import Order, paired
from gpu_dvrp.model.result import DONE, UNSERVED
from gpu_dvrp.schedule.legs import service_start
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.violations import Violated

UPDATED = "it was changed"


def add(day: EventContext, event: Event) -> Effect:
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
    if any(order_state and order_state.state == ACCEPTED for order_state in earlier):
        return Effect(partial(answer, day, name, given))
    limits.require_at_most(len(day.ledger.orders) + len(orders), limits.ORDERS, "orders")

    def reply() -> Reply:
        for order, order_state in zip(orders, earlier, strict=True):
            again = day.order_state(order.id)
            if order_state and order_state.state != CANCELLED and again.state == REJECTED:
                # Refused as before. An order that was once accepted stays listed as unserved.
                day.ledger.orders[order.id] = order_state._replace(order=order, reason=again.reason)
        return _promised(day, name, given)

    return Effect(reply, make_known(day.fleet, orders))


def _promised(day: EventContext, name: str, given: EventFields) -> Reply:
    promise(day, name)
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


def update(day: EventContext, event: Event) -> Effect:
    """Change an order's fields. A rejected order is tried again."""
    name, given = event.described("order")
    order, *partner = _updated(day, name, given)
    if day.coming(name):
        return Effect(partial(answer, day, name, given), make_known(day.fleet, [order, *partner]))
    order_state, reply = day.order_state(name), partial(_promised, day, name, given)
    if order_state.state == CANCELLED:
        raise InputError(f"order {name} is cancelled; `add` brings it back")
    for other in partner:
        _update_partner(day, other, is_tried_again=order != order_state.order)
    if order_state.state == REJECTED:
        return Effect(reply, make_known(day.fleet, [order, *partner]))
    if order == order_state.order:  # only its extra keys differ, if anything
        day.ledger.orders[name] = order_state._replace(order=order)
        return Effect(reply)
    if visit := day.fleet.visit_to(name):
        _update_committed(day, order_state, order, visit)
        return Effect(reply, Disruption(f"order {name} was changed", frees_room=True))
    return _update_open(day, order_state, order, reply)


def cancel(day: EventContext, event: Event) -> Effect:
    """Cancel an order or a whole shipment, unless a vehicle has set off for it.

    Goods on board that could not be delivered are written off.
    """
    name, fleet, states = event.name("order"), day.fleet, day.ledger.orders
    if name in fleet.set_aside() or (name in states and states[name].state == REJECTED):
        return Effect(saying(order=name, cancelled=False, reason="it was rejected"))
    halves, reply = day.with_partner(name), saying(order=name, cancelled=True)
    if any(map(fleet.visit_to, halves)):
        [last] = (states[half] for half in halves if states[half].order.deliver_to is None)
        if last.state == CANCELLED:
            return Effect(reply)
        has_failed = last.state == UNSERVED or last.retry_at is not None
        if fleet.visit_to(last.id) or not (has_failed and fleet.holder(last.id)):
            return Effect(
                saying(order=name, cancelled=False, reason="a vehicle has set off for it")
            )
        return Effect(reply, goods.write_off(day, last.id))
    carrier = fleet.carriers().get(name)
    for half in halves:
        coming = day.coming(half)
        order_state = OrderState(coming, len(states), fleet.now) if coming else states[half]
        if order_state.state != CANCELLED:
            vehicle = carrier or order_state.aboard or _last_tried_by(day, half)
            taken = Cancellation(fleet.now, vehicle, order_state.aboard)
            states[half] = order_state._replace(state=CANCELLED, reason="", cancellation=taken)
    return Effect(reply, Disruption(UPDATED, [carrier] if carrier else []))


def _last_tried_by(day: EventContext, name: str) -> str | None:
    """The vehicle that last visited an order in vain."""
    tries = sorted(day.fleet.index.of_order.get(name, {}).values(), key=lambda own: own.turn)
    return tries[-1].vehicle if tries else None


def pin(day: EventContext, event: Event) -> Effect:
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
    if found and vehicle not in (None, order_state.aboard or found.vehicle):
        raise InputError(f"vehicle {found.vehicle} has set off for order {name}")
    if vehicle and order_state.aboard not in (None, vehicle):
        raise InputError(f"vehicle {order_state.aboard} has left the depot with order {name}")
    for half in halves:
        if vehicle and not fleet.vehicle_type(vehicle).may_serve(states[half].order, vehicle):
            raise InputError(f"vehicle {vehicle} may not serve order {half}")
        state = ACCEPTED if vehicle else states[half].state
        states[half] = states[half]._replace(pin=vehicle, state=state)
    if vehicle and not (found or fleet.holder(name)) and fleet.carriers().get(name) != vehicle:
        _move_to(day, vehicle, states[name].required())
    change = Disruption(UPDATED, frees_room=order_state.state == UNSERVED)
    return Effect(lambda: answer(day, name) | {"pinned": vehicle}, change)


def _move_to(day: EventContext, vehicle: str, order: Order) -> None:
    if not day.planner.place_on(vehicle, [order]):
        return
    loose = [stop for stop in day.fleet.stops(vehicle) if stop and is_loose(day.fleet, stop)]
    lost = make_way(day.planner, vehicle, [order], loose)
    if lost is None:
        raise InputError(f"vehicle {vehicle} has no room or time for order {order.id}")
    if lost:
        raise InputError(
            f"with order {order.id} on {vehicle}, no vehicle could serve order {min(lost)}"
        )


def _update_open(
    day: EventContext, order_state: OrderState, order: Order, reply: Callable[[], Reply]
) -> Effect:
    """Change an order that no vehicle has set off for.

    It keeps its place unless that breaks a further rule. Its promised window is dropped if the
    change rules it out, so that it gets a new one.
    """
    fleet, ledger, name = day.fleet, day.ledger, order.id
    horizon = ledger.clock.horizon.knowing(fleet.instance, [order])
    ledger.clock = ledger.clock._replace(horizon=horizon)
    carrier, window = fleet.carriers().get(name), order_state.promise
    if window and not order.opens <= window[0] <= window[1] <= order.closes:
        window = None
    before = _violated(day, carrier)
    ledger.orders[name] = order_state._replace(
        order=order, state=ACCEPTED, reason="", promise=window, given_up=False
    )
    if carrier and not fleet.holder(name) and not _violated(day, carrier) <= before:
        halves = name, order.partner or name
        fleet.set_stops(carrier, [stop for stop in fleet.stops(carrier) if stop not in halves])

    def reply_with_new_promise() -> Reply:
        driver = fleet.driver(vehicle) if (vehicle := fleet.carriers().get(name)) else None
        is_late = driver and any(own.order == name for own in missed_limits(fleet, driver))
        if is_late and (Violated.WINDOW, name) not in before:
            ledger.orders[name] = ledger.orders[name]._replace(promise=None)
        return reply()

    return Effect(reply_with_new_promise, Disruption(UPDATED, [carrier] if carrier else []))


def _violated(day: EventContext, vehicle: str | None) -> set[tuple[Violated, str | None]]:
    violations = Schedule.of(day.fleet.driver(vehicle)).violations if vehicle else []
    return {(own.kind, own.order.id if own.order else None) for own in violations}


def _update_committed(
    day: EventContext, order_state: OrderState, order: Order, visit: Visit
) -> None:
    """Change an order that a vehicle has set off for, and the times planned for that visit."""
    found = day.fleet.index.serving(order.id)
    if visit.state == DONE or not (found and isinstance(planned := found[1], Visit)):
        raise InputError(f"order {order.id} is done")
    if order.site != visit.site:
        raise InputError(
            f"vehicle {visit.vehicle} has set off for order {order.id}, and is not diverted;"
            " report the stop as `failed` first"
        )
    day.ledger.orders[order.id] = changed = order_state._replace(order=order)
    own = day.fleet.visits(visit.vehicle)
    sites = [day.fleet.vehicle_type(visit.vehicle).start_site, *(v.site for v in own)]
    origin = sites[next(k for k, v in enumerate(own) if v.order == order.id and v.state != FAILED)]
    start = service_start(changed.wanted(), planned.arrive)
    times = {"start": start, "end": start + order.stay_after(origin), "demand": stocked(order)}
    day.ledger.visits[found[0][1]] = planned._replace(**times)  # type: ignore[arg-type]
    require_room(day.fleet, visit.vehicle)


def _updated(day: EventContext, name: str, given: EventFields) -> Sequence[Order]:
    """Return the changed order, and for a shipment its other half with its amounts and ride."""
    old, *partner = (
        day.coming(half) or day.order_state(half).order for half in day.with_partner(name)
    )
    is_pickup = old.deliver_to is not None
    cleared = {"pickup": None} if is_pickup and given.values.get("demand") else {}
    order = _order(day, native.describe(old) | cleared, given)
    is_moved = order.site != old.site and order.place == old.place
    if is_moved and day.fleet.instance.travel.all_matrices:
        raise InputError(
            f"the matrix has no row for the new position of order {name}; give its `place` too, or"
            " start the day with --roads"
        )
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
    if roads := day.fleet.instance.travel._roads:
        roads.cover([order.site[:2]])
    if usual_cost is not None:
        order = soft_windows.softened(order, None if is_priced else usual_cost)
    given.warnings.extend(soft_windows.void_prices(order, given.values))
    return order
