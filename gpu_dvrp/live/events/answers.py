"""The answer about an order: its vehicle, its times and its promised window."""

from gpu_dvrp.live.events.context import EventContext, Reply
from gpu_dvrp.live.events.fields import EventFields
from gpu_dvrp.live.replies import with_lateness
from gpu_dvrp.live.tracking.loading import waiting_trips
from gpu_dvrp.live.tracking.records import ACCEPTED


def _expected(day: EventContext, name: str) -> tuple[str, float]:
    """Return an order's vehicle, and the time at which its service is expected to start."""
    if found := day.fleet.visit_to(name):
        return found.vehicle, found.start
    driver = day.fleet.driver(day.fleet.carriers()[name])
    return driver.name, next(
        leg.start for leg in driver.ahead if leg.order and leg.order.id == name
    )


def promise(day: EventContext, name: str) -> None:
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
            window = opens, min(opens + day.promise, latest)
            day.ledger.orders[name] = order_state._replace(promise=window)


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
