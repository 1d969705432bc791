"""Handle delays as format 1 did: retime a vehicle, and reassign the orders that it would miss."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from gpu_dvrp.live.replanning.dispatcher import Dispatcher
from gpu_dvrp.model.order import Order
from gpu_dvrp.model.result import Return, Stop
from gpu_dvrp.schedule.legs import Leg
from gpu_dvrp.schedule.relaxing import stretch
from gpu_dvrp.schedule.route import Schedule
from gpu_dvrp.schedule.state import VehicleState


def record_done(driver: VehicleState, orders: Mapping[str, Order], name: str, time: float) -> None:
    """Set the end of a committed stop to `time`, and delay later committed legs as needed."""
    free: float | None = None

    def shifted(stops: Sequence[Stop]) -> list[Stop]:
        nonlocal free
        result = []
        for stop in stops:
            order = orders[stop.order]
            if order.id == name:
                start = time - order.service
                stop = Stop(name, min(stop.depart, start), min(stop.arrive, start), start)
            elif free is not None and free > stop.depart:
                arrive = stop.arrive + free - stop.depart
                stop = Stop(order.id, free, arrive, max(arrive, stop.start))
            if order.id == name or free is not None:
                free = stop.start + order.service
            result.append(stop)
        return result

    for k, route in enumerate(driver.routes):
        stops, back = tuple(shifted(route.stops)), route.back
        if free is not None:
            delay = max(free - back.depart, 0)
            back = Return(back.depart + delay, back.arrive + delay)
            free = back.arrive + (driver.vehicle_type.reload or 0)
        driver.routes[k] = replace(route, stops=stops, back=back)
    driver.stops = shifted(driver.stops)
    assert free is not None
    driver.free_at = free


def timed(dispatcher: Dispatcher, driver: VehicleState, stops: list[Order | None]) -> list[Leg]:
    return list(dispatcher.schedules({driver: stops})[driver].legs)


def repair_plan(
    dispatcher: Dispatcher,
    driver: VehicleState,
    stops: list[Order | None],
    decide: Callable[[], None],
) -> None:
    """Give a driver these stops. Those that it would now be late for go to others if they can.

    The rest stay, with their windows and the shift stretched just enough to be feasible again.
    """
    kept: list[Order | None] = []
    for stop in stops:
        if stop is None or not dispatcher.schedules({driver: [*kept, stop]})[driver].violations:
            kept.append(stop)
    if at_risk := [stop for stop in stops if stop and stop not in kept]:
        rejections, driver.frozen = len(dispatcher.rejected), True
        driver.ahead = deque(timed(dispatcher, driver, kept))
        for stop in filter(None, stops):
            del dispatcher.open[stop.id]
        dispatcher.new = at_risk
        decide()
        moved = {order.id for order in at_risk} & dispatcher.open.keys()
        last = dispatcher.decisions[-1]
        dispatcher.decisions[-1] = replace(last, moves=last.moves + len(moved))
        del dispatcher.rejected[rejections:]
        stops = [stop for stop in stops if not (stop and stop.id in moved)]
        driver.frozen, dispatcher.drivers[driver.name] = False, driver
    legs = timed(dispatcher, driver, stops)
    if any(stops) and Schedule(driver, legs).violations:
        legs = timed(dispatcher, driver, stretch(driver, legs, dispatcher.least_slack))
    driver.ahead = deque(legs)
    dispatcher.open |= {leg.order.id: leg.order for leg in legs if leg.order}
