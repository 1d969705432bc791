"""Follow the goods that changed hands, from their pick-up to their delivery."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import GoodsTransfer, Result

TOLERANCE = 1e-6


class _Call(NamedTuple):
    """The stop that served an order."""

    vehicle: str
    start: float


def transfer_violations(orders: Mapping[str, Order], result: Result) -> Iterator[str]:
    """Each transfer must be from the vehicle that has the goods, and the last must deliver them."""
    calls = {
        stop.order: _Call(route.vehicle, stop.start)
        for route in result.routes
        for stop in route.stops
        if not stop.failed
    }
    by_pickup = defaultdict[str, list[GoodsTransfer]](list)
    for transfer in result.transfers:
        by_pickup[transfer.order].append(transfer)
    for name, transfers in by_pickup.items():
        if name in calls and orders[name].is_pickup:
            yield from _violations(orders[name], transfers, calls)
        else:
            yield f"the goods of order {name} change hands, but are not picked up"


def _violations(
    pickup: Order, transfers: Sequence[GoodsTransfer], calls: Mapping[str, _Call]
) -> Iterator[str]:
    first = calls[pickup.id]
    holder: str | None = first.vehicle
    since = first.start
    for transfer in transfers:
        if transfer.source != holder or transfer.time < since - TOLERANCE:
            yield f"vehicle {transfer.source} hands over what it does not have (order {pickup.id})"
        holder, since = transfer.target, transfer.time
    name = pickup.deliver_to
    if not (last := calls.get(name or "")):
        if holder is not None:
            yield f"vehicle {holder} does not deliver what it picks up (order {pickup.id})"
        return
    if last.vehicle != holder or last.start < since - TOLERANCE:
        yield f"vehicle {last.vehicle} delivers what it has not picked up (order {name})"
    ride, limit = last.start - first.start - pickup.service - pickup.setup, pickup.max_ride
    if last.vehicle != first.vehicle and ride > limit + TOLERANCE:
        cause = f"gives a ride of {ride:g}, where {limit:g} is the limit"
        yield f"vehicle {last.vehicle} {cause} (order {name})"
